"""Small graphs and the truth about them, by exhaustive search that no method uses."""

import itertools
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from eqexp.formats.objects import as_graph
from eqexp.graphs.graph import Graph
from eqexp.graphs.random_graphs import gnp


def from_networkx(graph: "nx.Graph[Any]") -> Graph:
    """Return the graph with its nodes numbered in their order."""
    graph = nx.convert_node_labels_to_integers(graph)
    return Graph.from_edges(len(graph), list(graph.edges))


NAMED = {
    "one_vertex": Graph.from_edges(1, []),
    "empty": Graph.from_edges(5, []),
    "complete": from_networkx(nx.complete_graph(5)),
    "disconnected": Graph.from_edges(7, [(0, 1), (1, 2), (0, 2), (3, 4)]),
    "star": from_networkx(nx.star_graph(6)),
    "odd_cycle": from_networkx(nx.cycle_graph(7)),
    "antihole": from_networkx(nx.complement(nx.cycle_graph(7))),
    "k33": from_networkx(nx.complete_bipartite_graph(3, 3)),
    "k333": from_networkx(nx.complete_multipartite_graph(3, 3, 3)),
    "groetzsch": from_networkx(nx.mycielski_graph(4)),
}


def is_colorable(graph: object, p: int) -> bool:
    """Return whether the graph has an equitable coloring with exactly p classes."""
    return _is_colorable(as_graph(graph)[0], p)


def _is_colorable(graph: Graph, p: int) -> bool:
    small, large_classes = divmod(graph.n, p)
    room = [small + 1] * large_classes + [small] * (p - large_classes)
    neighbors = [set(graph.neighbors(v).tolist()) for v in range(graph.n)]
    classes: list[set[int]] = [set() for _ in range(p)]

    def place(v: int) -> bool:
        if v == graph.n:
            return True
        tried_empty = set()
        for members, size in zip(classes, room, strict=True):
            if len(members) == size or members & neighbors[v]:
                continue
            if not members:
                if size in tried_empty:
                    continue
                tried_empty.add(size)
            members.add(v)
            if place(v + 1):
                return True
            members.remove(v)
        return False

    return p <= graph.n and place(0)


def colorable_counts(graph: object) -> set[int]:
    """Return every p for which the graph has an equitable coloring.

    >>> sorted(colorable_counts(NAMED["k333"]))
    [3, 6, 7, 8, 9]
    """
    simple = as_graph(graph)[0]
    return {p for p in range(1, simple.n + 1) if _is_colorable(simple, p)}


def equitable_colorings(graph: Graph, fewest: int, k: int) -> NDArray[np.int8]:
    """Return every equitable coloring with `fewest` or more of the colors 0 to k - 1, one a row.

    >>> len(equitable_colorings(NAMED["k33"], 1, 3))
    6
    """
    colorings = np.zeros((1, 0), dtype=np.int8)
    for v in range(graph.n):
        earlier = [u for u in graph.neighbors(v) if u < v]
        rows, colors = np.nonzero((colorings[:, earlier, None] != np.arange(k)).all(axis=1))
        colorings = np.column_stack([colorings[rows], colors.astype(np.int8)])
    sizes = (colorings[:, :, None] == np.arange(k)).sum(axis=1)
    smallest = np.where(sizes > 0, sizes, graph.n).min(axis=1)
    is_equitable = sizes.max(axis=1) <= smallest + 1
    return colorings.compress(is_equitable & ((sizes > 0).sum(axis=1) >= fewest), axis=0)


def has_proper_coloring(graph: Graph, p: int, colors: tuple[int, ...] = ()) -> bool:
    """Return whether p colors suffice for classes of any sizes."""
    if len(colors) == graph.n:
        return True
    taken = {colors[u] for u in graph.neighbors(len(colors)) if u < len(colors)}
    options = set(range(min(p, max(colors, default=-1) + 2))) - taken
    return any(has_proper_coloring(graph, p, (*colors, color)) for color in options)


def small_graphs(seed: int = 0) -> list[Graph]:
    """Return graphs that trip formulations, such as K₃,₃,₃, and random ones, smallest first."""
    shapes = itertools.product((5, 6, 7, 8), (0.25, 0.5, 0.75))
    drawn = [gnp(n, density, seed + i) for i, (n, density) in enumerate(shapes)]
    named = [graph.copy() for graph in NAMED.values()]
    return sorted([*named, *drawn], key=lambda graph: (graph.n, graph.m))
