"""Matrix Market: the graph of a square matrix A is the pattern of A + Aᵀ.

SciPy's reader allocates whatever the header asks for, and refuses Network Repository's dialect.
"""

import re

import numpy as np
from numpy.typing import NDArray

from eqexp.errors import InputError
from eqexp.graphs.graph import Graph, check_size
from eqexp.reading.formats.build import Reading, numbered_graph
from eqexp.reading.formats.numbers import INTEGER, Line, data_lines, floats, number_columns
from eqexp.reading.formats.text import excerpt

BANNER = re.compile(r"(?:\s|%(?!%* ?MatrixMarket).*)*+%+ ?MatrixMarket\b(.*)", re.IGNORECASE)


def read(text: str, notices: list[str]) -> Graph:
    banner = BANNER.match(text)
    kind = banner[1].lower().split() if banner else []
    lines = data_lines(text, ("%", "#"))
    if not lines:
        raise InputError("the file is truncated: the line with the matrix's size is missing")
    number, size = lines[0][0], lines[0][1].split()
    expected = "ROWS COLUMNS" if "array" in kind else "ROWS COLUMNS ENTRIES"
    if len(size) != len(expected.split()) or not all(map(INTEGER.fullmatch, size)):
        raise InputError(f"line {number}: expected '{expected}', found {excerpt(lines[0][1])}")
    n, columns, *entries = map(int, size)
    if n != columns:
        raise InputError(
            f"the matrix is rectangular, {n:,} by {columns:,}, and only a square one is a graph"
        )
    check_size(n, sum(entries) // 2)  # each edge may be listed twice
    if entries:
        pairs = _listed_entries(n, entries[0], lines[1:], notices)
    else:
        pairs = _all_entries(n, kind, lines[1:])
    return numbered_graph(n, pairs, notices)


def recognize(text: str, rows: list[tuple[str, ...]], suffix: str) -> Reading | None:
    """A file without the banner, by its line "N N ENTRIES"."""
    size = rows[0]
    if len(size) != 3 or not all(map(INTEGER.fullmatch, size)):
        return None
    is_square, is_counted = size[0] == size[1], int(size[2]) == len(rows) - 1
    notices: list[str] = []
    if suffix == ".mtx" and (is_square or is_counted):
        return Reading("mtx", read(text, notices), notices, is_certain=True)
    if not (is_square and is_counted):
        return None
    try:
        graph = read(text, notices)
    except InputError:
        return None
    return Reading("mtx", graph, notices)


def _listed_entries(n: int, count: int, lines: list[Line], notices: list[str]) -> NDArray[np.int64]:
    _check_count(count, len(lines))
    ends, values = number_columns(lines, "'ROW COLUMN [VALUE]'")
    if len(outside := np.argwhere((ends < 1) | (ends > n))):
        entry, side = outside[0]
        raise InputError(f"line {lines[entry][0]}: {ends[entry, side]} is out of range 1 to {n}")
    if values.size and not (is_edge := values.any(axis=1)).all():
        notices.append(f"entries that are stored as 0 are not edges: {(~is_edge).sum():,} of them")
        ends = ends[is_edge]
    return ends - 1


def _all_entries(n: int, kind: list[str], lines: list[Line]) -> NDArray[np.int64]:
    """An array goes by columns, and a symmetric one leaves out what is above the diagonal."""
    values = floats(" ".join(text for _, text in lines).split())
    parts = 2 if "complex" in kind else 1
    is_triangle = bool({"symmetric", "hermitian", "skew-symmetric"} & {*kind})
    gap = int("skew-symmetric" in kind)
    lengths = n - gap - np.arange(n) if is_triangle else np.full(n, n)
    _check_count(parts * int(lengths.sum()), len(values))
    positions = np.flatnonzero(values.reshape(-1, parts).any(axis=1))
    ends = np.cumsum(lengths)
    columns = np.searchsorted(ends, positions, side="right")
    return np.column_stack([n - (ends[columns] - positions), columns])


def _check_count(declared: int, found: int) -> None:
    if found != declared:
        flaw = "truncated" if found < declared else "too long"
        raise InputError(
            f"the file is {flaw}: the header asks for {declared:,} entries and it has {found:,}"
        )
