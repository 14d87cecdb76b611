"""Adjacency lists that are no tables, since a line's place says whose neighbors it holds.

Where the i-th line is that of vertex i, every edge stands at both its ends. No other kind of file
has that by chance.
"""

import re
from itertools import chain, islice, product

import numpy as np
from numpy.typing import NDArray

from eqexp.errors import InputError
from eqexp.graphs.graph import Graph, check_size
from eqexp.reading.formats.build import labeled_graph, numbered_graph
from eqexp.reading.formats.numbers import INTEGER, are_whole, as_float, floats

Rows = list[list[str]]

NETWORKX = re.compile(r"#.*\n# GMT .*\n#.*\n")
SAMPLE = 20  # rows or edges that are tried before a whole file is split


def uncommented_lines(text: str) -> list[str]:
    """Blank lines stay, since each is an isolated vertex."""
    lines = text.removesuffix("\n").split("\n")
    return [line for line in lines if not line.lstrip().startswith(("%", "#"))]


def arcs_of(rows: Rows, n: int, first: int | None = None) -> tuple[NDArray[np.int64], int]:
    """Each (vertex, neighbor) from 0, and the number that the file gives its first vertex."""
    words = list(chain.from_iterable(rows))
    check_size(n, len(words) // 2)
    heads = floats(words)
    tails = np.repeat(np.arange(len(rows)), np.array(list(map(len, rows)), np.int64))
    if first is None:
        first = 0 if (heads == 0).any() else 1
    if len(flawed := np.flatnonzero(~are_whole(heads) | (heads < first) | (heads >= n + first))):
        raise InputError(
            f"vertex {tails[flawed[0]] + first} lists {words[flawed[0]]:.20}, "
            f"which is out of range {first} to {n - 1 + first}"
        )
    arcs = np.column_stack([tails, heads.astype(np.int64) - first])
    if len(loops := np.flatnonzero(arcs[:, 0] == arcs[:, 1])):
        raise InputError(f"vertex {tails[loops[0]] + first} lists itself")
    return arcs, first


def one_sided(arcs: NDArray[np.int64], n: int) -> NDArray[np.int64]:
    """The arcs whose reverse is missing."""
    tails, heads = arcs.T
    return arcs[~np.isin(heads * n + tails, tails * n + heads)]


def graph_of(arcs: NDArray[np.int64], n: int, first: int, notices: list[str]) -> Graph:
    if len(unmatched := one_sided(arcs, n)):
        u, v = unmatched[0] + first
        raise InputError(f"vertex {u} lists {v}, but {v} does not list {u}")
    if first == 0:
        notices.append("vertices are numbered from 0, not from 1")
    return numbered_graph(n, arcs, notices, None if first else list(map(str, range(n))))


def read_if_symmetric(text: str, notices: list[str]) -> Graph | None:
    """The rows may stand below their count, and each may start with a degree or coordinates."""
    lines = uncommented_lines(text.replace(",", " "))
    counts = lines[0].split() if lines else []
    layouts = [(lines, len(lines))]
    if len(counts) in (1, 2) and all(map(INTEGER.fullmatch, counts)):
        n = int(counts[0])
        if n <= len(lines) - 1 and not any(map(str.strip, lines[n + 1 :])):
            layouts.insert(0, (lines[1 : n + 1], n))
    for body, n in layouts:
        skips = {0, _leading_fields([line.split() for line in body[:SAMPLE]])}
        for skip, first in product(skips, (0, 1)):
            rows = list(map(str.split, body)) if _starts_symmetric(body, skip, first) else []
            if not rows or (skip and _leading_fields(rows) != skip):
                continue
            said = ["read the i-th line as the neighbors of the i-th vertex"]
            try:
                arcs, _ = arcs_of([row[skip:] for row in rows], n, first)
                graph = graph_of(arcs, n, first, said)
            except InputError:
                continue
            if len(arcs) == 2 * graph.m > 0:
                notices += said
                return graph
    return None


def read_multiline(text: str, rows: list[tuple[str, ...]], notices: list[str]) -> Graph | None:
    """networkx's multiline form: a vertex and its degree, and then a line for each neighbor."""
    vertices, tails, heads, start = set(), [], [], 0
    while start < len(rows):
        if len(rows[start]) != 2 or not INTEGER.fullmatch(rows[start][1]):
            return None
        vertex, end = rows[start][0], start + 1 + int(rows[start][1])
        if end > len(rows) or vertex in vertices or any(row[1:] for row in rows[start + 1 : end]):
            return None
        vertices.add(vertex)
        heads += [row[0] for row in rows[start + 1 : end]]
        tails += [vertex] * (end - start - 1)
        start = end
    if not (heads or NETWORKX.match(text)) or not vertices.issuperset(heads):
        return None
    return labeled_graph(vertices, tails, heads, notices)


def _leading_fields(rows: Rows) -> int:
    """How many fields stand before the neighbors: a degree, a number and a degree, or x and y."""
    if all(row[:1] == [str(len(row) - 1)] for row in rows):
        return 1
    if all(row[1:2] == [str(len(row) - 2)] for row in rows):
        return 2 * any(all(x[0] == str(i) for i, x in enumerate(rows, k)) for k in (0, 1))
    are_points = all(len(row) > 1 and None not in map(as_float, row[:2]) for row in rows)
    return 2 if are_points and any("." in row[0] for row in rows) else 0


def _starts_symmetric(lines: list[str], skip: int, first: int) -> bool:
    """Try the first edges alone, so that a long file of another kind costs little."""
    rows = enumerate(line.split()[skip:] for line in lines)
    for vertex, word in islice(((vertex, word) for vertex, row in rows for word in row), SAMPLE):
        other = int(word) - first if INTEGER.fullmatch(word) else -1
        if not (0 <= other < len(lines) and str(vertex + first) in lines[other].split()[skip:]):
            return False
    return True
