"""Forms that eqexp does not read. Most would pass for an edge list, and give a wrong graph."""

import re
from itertools import pairwise

from eqexp.errors import InputError
from eqexp.reading.formats.text import opening

AS_EDGES = "write one edge on each line, below the header source,target"
AS_GRAPHML = "export the graph as GraphML"
FROM_PYTHON = "load it in Python and pass the graph to eqexp.solve"
UNPACK = "unpack it and name the graph's file"

# Each form's name, how it starts, and what to do.
BINARY_FORMS = (
    ("an old or encrypted workbook", rb"\xd0\xcf\x11\xe0", "save it as .xlsx or CSV"),
    ("a tar archive", rb"(?s).{257}ustar[\0 ]", UNPACK),
    ("a Zstandard file", rb"\x28\xb5\x2f\xfd", UNPACK),
    ("a 7z or RAR archive", rb"7z\xbc\xaf|Rar!\x1a", UNPACK),
    ("a NumPy array", rb"\x93NUMPY", FROM_PYTHON),
    ("a Python pickle", rb"\x80[\x02-\x05]", FROM_PYTHON),
    ("a MATLAB or HDF5 file", rb"MATLAB \d\.\d MAT|\x89HDF", FROM_PYTHON),
    ("a Parquet or Arrow file", rb"PAR1\x15|ARROW1\0", "save the table as CSV"),
    ("an SQLite database", rb"SQLite format 3\0", "save the table as CSV"),
    ("an R data file", rb"RDX\d\n|X\n\0\0", "save the edges with write.csv"),
    ("a PDF or a picture", rb"%PDF-\d|\x89PNG|\xff\xd8\xff", AS_EDGES),
)
TEXT_FORMS = (
    ("DOT", r"(strict\s+)?(di)?graph\b[^\n{]*\s*\{(?!['}])", "convert it with Graphviz's gv2gml"),
    ("Mermaid", r"(graph|flowchart) (TB|TD|BT|LR|RL);?\n.*--", AS_EDGES),
    ("a Markdown table", r"\|.*\n\|( ?:?-+:? ?\|)+\n", AS_EDGES),
    ("a matrix as R prints it", r"\[,1\]\s", "save it with write.csv"),
    ("a matrix as NumPy prints it", r"\[\[ *[\d.]+ +[\d.]", "save it with numpy.savetxt"),
    ("a Python literal", r"\{\s*('[^'\n]*'|\d+)\s*:|\[\s*\(|\w+ *= *[\[{][^;]*\Z", FROM_PYTHON),
    ("AMPL data", r"(data;\s*)?(param|set)\b[^;=]*:=", AS_EDGES),
    (
        "MiniZinc",
        r"\w+\s*=\s*(-?\d+\s*;(?![^;\s]+\n)|[\[{]|array\dd)|int\s*:\s*\w+\s*[=;]|include\s+\"",
        AS_EDGES,
    ),
    ("a logic program", r"[a-z]\w*\([^()\n]*\)\.(\s|\Z)", AS_EDGES),
    ("TSPLIB", r"(?s)(name|type|comment) *:.*\b(edge|node)_\w+_section", AS_EDGES),
    ("SteinLib's STP", r"33D32945|section (graph|comment)\n", AS_EDGES),
    ("curriculum-based timetabling data", r"name:.*\ncourses: *\d", AS_EDGES),
    ("UCINET's DL", r"dl[\s,]+n[rcm]?\s*=?\s*\d+\s[^:]*data:", AS_GRAPHML),
    ("GDF", r"nodedef>", AS_GRAPHML),
    ("Tulip's TLP", r"\(tlp\s", AS_GRAPHML),
    ("LEDA", r"LEDA\.GRAPH\s", AS_GRAPHML),
    ("Ligra's adjacency format", r"(weighted)?AdjacencyGraph\n", AS_EDGES),
    ("digraph6", r">>digraph6<<|(&[?-~]+\s*)+\Z", "convert it with nauty's underlyingg"),
    ("a Git LFS pointer", r"version https://git-lfs", "fetch the graph with `git lfs pull`"),
)
SUFFIX_FORMS = {
    ".lgl": ("LGL", AS_GRAPHML),
    ".tgf": ("TGF", AS_GRAPHML),
    ".sif": ("Cytoscape's SIF", AS_GRAPHML),
    ".dzn": ("MiniZinc", AS_EDGES),
    ".mzn": ("MiniZinc", AS_EDGES),
    ".yaml": ("YAML", FROM_PYTHON),
    ".yml": ("YAML", FROM_PYTHON),
    ".hgr": ("hMETIS", "delete its first line and use --input-format memberships"),
    ".crs": ("a table of exam sizes", "it has no edges: name the .stu file that goes with it"),
}


def refuse_binary(data: bytes) -> None:
    for name, start, advice in BINARY_FORMS:
        if re.match(start, data):
            raise _refusal(name, advice)


def refuse_text(text: str) -> None:
    start = opening(text)
    for name, pattern, advice in TEXT_FORMS:
        if re.match(pattern, start, re.IGNORECASE):
            raise _refusal(name, advice)


def refuse_likely(text: str, suffix: str) -> None:
    """The forms that have no signature. Naming a format overrules these."""
    if _is_lgl(text):
        suffix = ".lgl"
    elif _is_tgf(text):
        suffix = ".tgf"
    if suffix in SUFFIX_FORMS:
        raise _refusal(*SUFFIX_FORMS[suffix])


def _is_lgl(text: str) -> bool:
    """There "# a" starts the neighbors of a: one to a line, with or without a weight."""
    if not re.match(r"# \S+\n[^#\s]", text) or re.search("[,;|]", text[:100_000]):
        return False
    lines = [line.split() for line in text[:100_000].split("\n")[:-1] if line.strip()]
    names = {line[-1] for line in lines if line[0] == "#"}
    neighbors = [line for line in lines if line[0] != "#"]
    if any(len(line) > 2 for line in lines) or any(
        above == ["#", line[0]] for above, line in pairwise(lines)
    ):
        return False
    weights = [line[1] for line in neighbors if len(line) == 2]
    return all(re.fullmatch(r"[-+.\de]*\d", weight) for weight in weights) and (
        not weights or any(line[0] in names for line in neighbors)
    )


def _is_tgf(text: str) -> bool:
    """There the nodes and their names stand above a line "#", and the edges below it."""
    above, mark, below = text.partition("\n#\n")
    if not mark or "#" in above:
        return False
    nodes = [line.split() for line in above.split("\n") if line.strip()]
    ids = {node[0] for node in nodes}
    ends = {end for line in below.split("\n") for end in line.split()[:2]}
    is_named = any(len(node) > 1 for node in nodes)
    return is_named and len(ids) == len(nodes) and bool(ends) and ends <= ids


def _refusal(name: str, advice: str) -> InputError:
    return InputError(f"{name} is not supported; {advice}")
