"""The DIMACS graph format, as text and in binary."""

import re
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from eqexp.errors import InputError
from eqexp.graphs import catalog
from eqexp.graphs.graph import Graph, check_size
from eqexp.reading.formats.build import counted_graph, numbered_graph
from eqexp.reading.formats.text import excerpt

PROBLEM_LINE = re.compile(r"p\s+(?:edges?|col|band|graph|clq)\s+([0-9]{1,30})\s+([0-9]{1,30})")
EDGE_LINE = re.compile(
    r"e\s+([-+]?[0-9]{1,18})\s+([-+]?[0-9]{1,18})((?:\s+[-+.0-9][-+.e0-9]*)?)(?:\s+[c#%].*)?"
)
COMMENT_STARTS = ("c", "#", "%")
WEIGHT_NOTICE = "weights are ignored"


def is_text(text: str) -> bool:
    """Whether a problem line, or a run of edge lines, comes near the start."""
    sign = r"^[^\S\n]*(p[^\S\n]+(edges?|col|band|graph|clq|cnf|sp|hs)[^\S\n]+\d|(e \d+ \d+\n){3})"
    return re.search(sign, text[:100_000], re.IGNORECASE | re.MULTILINE) is not None


def is_binary(data: bytes) -> bool:
    """Whether a length is followed by a preamble."""
    return (
        re.match(rb"[0-9]{1,9}\r?\n(c\b.*\n|\s)*p\s+[a-z]+\s+\d+\s+\d", data[:100_000], re.I)
        is not None
    )


def read_text(text: str, notices: list[str]) -> Graph:
    lines = list(map(str.strip, text.lower().split("\n")))
    n, declared = _read_header(lines, notices)
    ends = _read_edges(lines, notices)

    def line_of(edge: int) -> int:
        return [i for i, line in enumerate(lines, 1) if line[:1] == "e"][edge]

    graph = counted_graph(n, ends, line_of, notices)
    _check_edge_count(graph, declared, len(ends), notices)
    may_be_cut = lines[-1][:1] == "e" and text[-1].isdigit() and 10 * ends[-1, 1] <= n
    if may_be_cut and not catalog.by_fingerprint(graph.fingerprint):
        notices.append(f"the last line, {excerpt(lines[-1])}, has no line end: is it complete?")
    return graph


def read_binary(data: bytes, notices: list[str]) -> Graph:
    length, _, rest = data.partition(b"\n")
    preamble = rest[: int(length)].decode("latin-1").lower()
    n, declared = _read_header([line.strip() for line in preamble.split("\n")], notices)
    matrix = np.frombuffer(rest, np.uint8)[int(length) :]
    row_starts = np.concatenate([[0], np.cumsum(np.arange(n) // 8 + 1)])
    if len(matrix) != row_starts[-1]:
        flaw = "truncated" if len(matrix) < row_starts[-1] else "too long"
        raise InputError(
            f"the file is {flaw}: {n:,} vertices take {row_starts[-1]:,} bytes "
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
    if declared not in (len(rows), graph.m, 2 * graph.m):
        notices.append(f"the header counts {declared:,} edges and the file has {graph.m:,}")
    return graph


def dimacs_text(graph: Graph) -> bytes:
    parts = [b"p edge %d %d\n" % (graph.n, graph.m)]
    for start in range(0, graph.m, 1 << 16):
        block = graph.edges[start : start + (1 << 16)] + 1
        parts.append(b"e %d %d\n" * len(block) % tuple(block.ravel().tolist()))
    return b"".join(parts)


def _read_header(lines: list[str], notices: list[str]) -> tuple[int, int]:
    """The declared numbers of vertices and edges, from all lines that are not edges."""
    size = None
    for number, line in [(i, line) for i, line in enumerate(lines, 1) if line[:1] != "e"]:
        if not line or line.startswith(COMMENT_STARTS):
            continue
        if line.split()[0] == "n":
            if WEIGHT_NOTICE not in notices:
                notices.append(WEIGHT_NOTICE)
        elif line[0] != "p":
            raise InputError(f"line {number}: {excerpt(line)} is not a DIMACS c, p or e line")
        elif size is not None:
            raise InputError(f"line {number}: a second p line; a file holds one graph")
        elif match := PROBLEM_LINE.fullmatch(line):
            size = int(match[1]), int(match[2])
            check_size(*size)
        else:
            raise InputError(f"line {number}: expected 'p edge N M', found {excerpt(line)}")
    if size is None:
        raise InputError("the line 'p edge N M' is missing: the file is truncated or not DIMACS")
    return size


def _read_edges(lines: list[str], notices: list[str]) -> NDArray[np.int64]:
    numbers = [line[1:] or "?" for line in lines if line[:1] == "e"]
    if not numbers:
        return np.empty((0, 2), np.int64)
    joined = " ".join(numbers)
    # Before NumPy 2.3, loadtxt takes 2.5 and 1e1 for integers, and wraps overlong ones around.
    if not any(mark in joined for mark in ".eEnN") and max(map(len, numbers)) < 20:
        with suppress(ValueError):
            ends = np.loadtxt(numbers, dtype=np.int64, comments=None, ndmin=2)
            if ends.shape[1] == 2:
                return ends
    # Only a file with weights or a flaw is read line by line.
    pairs = []
    for number, line in enumerate(lines, 1):
        if match := EDGE_LINE.fullmatch(line):
            pairs.append((int(match[1]), int(match[2])))
            if match[3] and WEIGHT_NOTICE not in notices:
                notices.append(WEIGHT_NOTICE)
        elif line[:1] == "e":
            cause = "" if any(lines[number:]) else "the file is truncated: "
            raise InputError(f"line {number}: {cause}expected 'e U V', found {excerpt(line)}")
    return np.array(pairs, np.int64)


def _check_edge_count(graph: Graph, declared: int, listed: int, notices: list[str]) -> None:
    """Published files count lines, distinct edges, or each edge twice. Fewer means truncation."""
    if declared in (listed, graph.m) or catalog.by_fingerprint(graph.fingerprint):
        return
    counts = f"the header counts {declared:,} edges and the file has {graph.m:,}"
    if graph.m > declared:
        notices.append(counts)
        return
    if not declared == 2 * listed == 2 * graph.m:
        raise InputError(f"the file is truncated: {counts}")
    if _looks_halved(graph):
        raise InputError(f"the file is truncated, or its p line needs correcting: {counts}")
    notices.append(f"{counts}: it counts each edge twice, or half of the file is missing")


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
