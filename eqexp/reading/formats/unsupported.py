"""Forms that eqexp does not read. Most would pass for an edge list, and give a wrong graph."""

import re
from typing import Any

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


def refuse_signed(content: bytes | str) -> None:
    """The forms that their start gives away."""
    is_text = isinstance(content, str)
    start: Any = opening(content) if isinstance(content, str) else content
    for name, pattern, advice in TEXT_FORMS if is_text else BINARY_FORMS:
        if re.match(pattern, start, re.IGNORECASE * is_text):
            raise InputError(f"{name} is not supported; {advice}")


def refuse_likely(text: str, suffix: str) -> None:
    """The forms that have no signature. Naming a format overrules these."""
    suffix = ".lgl" if _is_lgl(text) else ".tgf" if _is_tgf(text) else suffix
    if suffix in SUFFIX_FORMS:
        raise InputError("{} is not supported; {}".format(*SUFFIX_FORMS[suffix]))


def _is_lgl(text: str) -> bool:
    """There "# a" starts the neighbors of a: one to a line, with or without a weight."""
    start = text[:100_000].rpartition("\n")[0] + "\n"
    if not re.fullmatch(r"(?:(?:# \S+|[^#\s,;|]+(?:[ \t]+[-+.\de]*\d)?)\s*\n)++", start):
        return False
    names = set(re.findall(r"(?m)^# (\S+)", start))
    is_heading = re.search(r"(?m)^# (\S+)\n\1\s", start)  # as a comment above a's edges is
    return start[0] == "#" and not is_heading and bool(names & {*re.findall(r"\n(\S+)", start)})


def _is_tgf(text: str) -> bool:
    """There the nodes and their names stand above a line "#", and the edges below it."""
    above, mark, below = text.partition("\n#\n")
    if not mark or "#" in above or not re.search(r"\S[ \t]+\S", above):
        return False
    ids = re.findall(r"(?m)^[ \t]*(\S+)", above)
    ends = {end for line in below.split("\n") for end in line.split()[:2]}
    return len({*ids}) == len(ids) and bool(ends) and ends <= {*ids}
