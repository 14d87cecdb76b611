"""The DIMACS graph format, as text and in binary, and PACE's, which leaves out each edge's "e"."""

import re

import numpy as np
from numpy.typing import NDArray

from eqexp.errors import InputError
from eqexp.formats.base.build import numbered_graph
from eqexp.formats.base.text import Line, data_lines, unexpected
from eqexp.graphs import catalog
from eqexp.graphs.graph import Graph, check_size

COMMENT_STARTS = ("c", "#", "%")
SIZE = r"\s+([0-9]{1,30})"
PROBLEM_LINE = re.compile(rf"p\s+(?:edges?|col|band|graph|clq){SIZE}{SIZE}")
PACE_PROBLEMS = "tw|td|tdp|tww|ds|vc|cep|ocr"
PAIR = r"([-+]?[0-9]{1,18})\s+([-+]?[0-9]{1,18})(\s+[-+.0-9][-+.e0-9]*)?(?:\s+[c#%].*)?"
WEIGHT_NOTICE = "weights are ignored"
BLOCK_LETTERS = 1 << 18  # so that the arrays for a block of lines stay in the cache


def format_of(text: str) -> str | None:
    """Return "dimacs" or "pace" if a problem line, or a run of edge lines, comes near the start."""
    start, comments = text[:100_000], r"(?:\s|[#%].*|c\b.*)*+"
    problem = rf"p[ \t]+(?:(?:{PACE_PROBLEMS})[ \t]+\d|(?:edges?|col)[ \t]+\d.*\n{comments}\d)"
    if re.match(comments + problem, start, re.IGNORECASE):
        return "pace"
    sign = r"(?im)^[ \t]*(p[ \t]+(edges?|col|band|graph|clq|cnf|sp|hs)[ \t]+\d|(e \d+ \d+\n){3})"
    return "dimacs" if re.search(sign, start) else None


def is_binary(data: bytes) -> bool:
    """Return whether the data starts with a length and then a preamble."""
    start = rb"(?i)[0-9]{1,9}\r?\n(c\b.*\n|\s)*+p\s+[a-z]+\s+\d+\s+\d"
    return re.match(start, data[:100_000]) is not None


def read_text(text: str, notices: list[str]) -> Graph:
    """Read "p edge N M", and then a line "e U V" for each edge."""
    text = text.lower()
    start = text.find("\ne") + 1
    ends = _plain_pairs(text[start:], "e") if start else None
    lines = data_lines(text if ends is None else text[:start], COMMENT_STARTS)
    size_line, n, m = _read_header([line for line in lines if line[1][0] != "e"], notices)
    others = _pairs([line for line in lines if line[1][0] == "e"], r"e\s+", "'e U V'", notices)
    ends = others if ends is None else np.concatenate([others, ends])
    return _graph(text, n, m, ends, notices, f"--skip-rows {size_line} --columns 2,3")


def read_pace(text: str, notices: list[str]) -> Graph:
    """Read "p tw N M" and then a pair on each line. "N M" or "N" may stand for the first line."""
    text = text.lower().replace(",", " ")
    header = re.search(r"(?m)^[ \t]*[^\sc#%].*", text)
    if not header:
        raise InputError("the line 'p tw N M' is missing")
    number = text.count("\n", 0, header.start()) + 1
    problem = rf"\s*(?:p\s+(?:{PACE_PROBLEMS}|edges?|col))?"
    if sides := re.fullmatch(rf"\s*p\s+ocr{SIZE}{SIZE}{SIZE}\s*", header[0]):
        n, m = int(sides[1]) + int(sides[2]), sides[3]
    elif counts := re.fullmatch(rf"{problem}{SIZE}(?:{SIZE})?\s*", " " + header[0]):
        n, m = int(counts[1]), counts[2]
    else:
        raise unexpected((number, header[0]), "'p tw N M'")
    check_size(n, int(m or 0))
    body = text[header.end() :]
    if m is None and (below := re.match(r"\s*([0-9]{1,18})[ \t]*(?=\n|$)", body)):
        m, body = below[1], "\n" * below[0].count("\n") + body[below.end() :]
    ends = _plain_pairs(body)
    if ends is None:
        ends = _pairs(data_lines("\n" * (number - 1) + body, COMMENT_STARTS), "", "'U V'", notices)
    return _graph(
        text, n, len(ends) if m is None else int(m), ends, notices, f"--skip-rows {number}"
    )


def read_binary(data: bytes, notices: list[str]) -> Graph:
    """Read a preamble, and then the lower triangle of the adjacency matrix as bits."""
    length, _, rest = data.partition(b"\n")
    preamble = rest[: int(length)].decode("latin-1").lower()
    _, n, m = _read_header(data_lines(preamble, COMMENT_STARTS), notices)
    matrix = np.frombuffer(rest, np.uint8)[int(length) :]
    row_starts = np.concatenate([[0], np.cumsum(np.arange(n) // 8 + 1)])
    if len(matrix) != row_starts[-1]:
        raise InputError(
            f"the file is truncated or damaged: {n:,} vertices take {row_starts[-1]:,} bytes "
            f"and it has {len(matrix):,}"
        )
    check_size(n, int(np.bitwise_count(matrix).sum()))
    used = np.flatnonzero(matrix)
    byte, bit = np.nonzero(np.unpackbits(matrix[used]).reshape(-1, 8))
    rows = np.searchsorted(row_starts, used[byte], side="right") - 1
    columns = 8 * (used[byte] - row_starts[rows]) + bit
    if (columns > rows).any():
        raise InputError("the file is damaged: it has bits above the matrix's diagonal")
    graph = numbered_graph(n, np.column_stack([rows, columns]), notices)
    if m not in (len(rows), graph.m, 2 * graph.m) and not catalog.by_fingerprint(graph.fingerprint):
        raise InputError(f"the header counts {m:,} edges and the file has {graph.m:,}")
    return graph


def dimacs_text(graph: Graph) -> bytes:
    """Return the graph as a DIMACS file."""
    return b"".join([b"p edge %d %d\n" % (graph.n, graph.m), *graph.edge_lines(b"e ")])


def _read_header(lines: list[Line], notices: list[str]) -> tuple[int, int, int]:
    """Return the number of the p line and its counts, from the lines that are no edges."""
    found = None
    for line in lines:
        kind = line[1].split()[0]
        if kind == "n":
            notices += {WEIGHT_NOTICE} - {*notices}
        elif kind in ("d", "v", "x"):  # how the graph was generated, and its coordinates
            continue
        elif not (match := PROBLEM_LINE.fullmatch(line[1])):
            raise unexpected(line, "'p edge N M'" if kind == "p" else "a DIMACS c, p or e line")
        elif found:
            raise InputError(f"line {line[0]}: a second p line; a file holds one graph")
        else:
            found = line[0], int(match[1]), int(match[2])
            check_size(*found[1:])
    if not found:
        raise InputError(
            "the line 'p edge N M' is missing: the file is truncated or not DIMACS. To take its "
            "e lines as the whole graph, use --input-format edges --columns 2,3 --where 1=e"
        )
    return found


def _plain_pairs(body: str, mark: str = "") -> NDArray[np.int64] | None:
    """Convert the edges at once, if each line has only the mark and two numbers."""
    blocks, start = [np.empty((0, 2), np.int64)], 0
    while start < len(body):
        stop = body.find("\n", start + BLOCK_LETTERS) + 1 or len(body)
        block = _plain_block(f"\n{body[start:stop]}\n".encode(), mark.encode())
        if block is None:
            return None
        blocks.append(block)
        start = stop
    return np.concatenate(blocks)


def _plain_block(data: bytes, mark: bytes) -> NDArray[np.int64] | None:
    """Do so for lines that have a line end before and after them. It outruns np.loadtxt."""
    letters, width = np.frombuffer(data, np.uint8), 2 + len(mark)
    is_word = letters > ord(" ")
    before, last = np.flatnonzero(is_word[1:] != is_word[:-1]).reshape(-1, 2).T
    words_in_line = np.diff(np.searchsorted(last, np.flatnonzero(letters == ord("\n"))))
    if ((words_in_line != width) & (words_in_line != 0)).any():
        return None
    lengths, last = (last - before).reshape(-1, width), last.reshape(-1, width)
    if data.translate(None, b"0123456789 \t\n") != mark * len(last) or (lengths > 18).any():
        return None
    if mark and ((lengths[:, 0] != 1) | (letters[last[:, 0]] != ord(mark))).any():
        return None
    lengths, last = lengths[:, -2:].copy(), last[:, -2:].copy()
    numbers, digits = np.zeros(last.shape, np.int64), letters - ord("0")
    for place in reversed(range(lengths.max(initial=0))):
        numbers *= 10
        numbers += digits.take(last - place, mode="clip") * (lengths > place)
    return numbers


def _pairs(lines: list[Line], mark: str, expected: str, notices: list[str]) -> NDArray[np.int64]:
    pattern, ends = re.compile(mark + PAIR), list[str]()
    for line in lines:
        if not (match := pattern.fullmatch(line[1])):
            raise unexpected(line, expected)
        ends += match[1], match[2]
        if match[3] and WEIGHT_NOTICE not in notices:
            notices.append(WEIGHT_NOTICE)
    return np.fromiter(map(int, ends), np.int64).reshape(-1, 2)


def _graph(
    text: str, n: int, m: int, ends: NDArray[np.int64], notices: list[str], as_table: str
) -> Graph:
    """Vertices count from 1, or from 0 if 0 occurs and n does not.

    `as_table` has the options that read the edges without the header.
    """
    from_zero = len(ends) > 0 and ends.min() == 0 and ends.max() < n
    pairs = ends if from_zero else ends - 1
    if len(pairs) and (pairs.min() < 0 or pairs.max() >= n):
        outside = np.argwhere((pairs < 0) | (pairs >= n))
        u, v = ends[outside[0, 0]]
        found = re.search(rf"(?m)^[e \t]*[+0]*{u}\s+[+0]*{v}\b", text)
        line = text.count("\n", 0, found.start() if found else 0) + 1
        raise InputError(f"line {line}: vertex {ends[*outside[0]]} is out of range 1 to {n}")
    if from_zero:
        notices.append("vertices are numbered from 0, not from 1")
    graph = numbered_graph(n, pairs, notices, list(map(str, range(n))) if from_zero else None)
    # Published files count their lines, their distinct edges, or each edge twice.
    if m in (len(ends), graph.m) or catalog.by_fingerprint(graph.fingerprint):
        return graph
    if m == 2 * len(ends) == 2 * graph.m and not _looks_halved(graph):
        return graph
    raise InputError(
        f"the file is truncated or its header is wrong: it counts {m:,} edges, and the file has "
        f"{graph.m:,}. If the edges are right, use --input-format edges {as_table} --vertices {n}"
    )


def _looks_halved(graph: Graph) -> bool:
    """Tell a file that was cut exactly in half from one whose header counts edges twice.

    Files are sorted. By the larger end, a cut loses the last vertex; by the smaller end, it loses
    all edges among the later vertices.
    """
    later_vertices = graph.n - 1 - int(graph.edges[-1, 0])
    return (
        graph.degrees[-1] == 0
        or later_vertices > max(2, graph.n // 2)
        or any((entry.n, entry.m) == (graph.n, 2 * graph.m) for entry in catalog.entries())
    )
