"""Stable sets: how large they get, and complete lists of those of one size."""

import threading
from collections.abc import Generator, Iterable
from dataclasses import dataclass

import numpy as np

from eqexp.facts import Colored, Refuted, ceil_div, weight_certificate
from eqexp.graphs.graph import Graph
from eqexp.kernels.jit import Array
from eqexp.search import Board, Skip, Work, Yielded, spend
from eqexp.techniques import Side, Technique, parameter
from eqexp.techniques.cliques.maximum import AllCliques, LargestClique, quick_clique
from eqexp.techniques.weights import class_counts

MAX_VERTICES = 3_000  # the complement is built outright
MAX_LISTED = 4_000_000
MAX_LISTED_SIZE = 24
MIN_LISTED_DENSITY = 0.2

# The work of one of each.
COMPLEMENT_COST, PAIR_COST, COMPLEMENT_EDGE_COST = 2e-4, 1e-8, 4e-8


@dataclass(frozen=True)
class StabilityParams:
    max_vertices: int = parameter(
        MAX_VERTICES, low=1, high=MAX_VERTICES, meaning="It declines a graph with more vertices"
    )
    min_density: float = parameter(
        0.12, low=0, high=1, meaning="It declines a sparser graph, unless that graph is small"
    )
    small_graph: int = parameter(
        300, low=0, high=MAX_VERTICES, meaning="A graph of up to so many vertices counts as small"
    )


STABILITY_DEFAULTS = StabilityParams()


class StableSets:
    """The searches in the complement graph, shared so that none is made twice."""

    def __init__(self, board: Board) -> None:
        graph = board.graph
        self.complement = complement_of(graph)
        start = quick_clique(self.complement, board.new_rng(), effort=3)
        self.largest = LargestClique(self.complement, start)
        self._lists: dict[int, AllCliques] = {}
        self._lock = threading.Lock()

    def of_size(self, size: int) -> AllCliques:
        with self._lock:
            if size not in self._lists:
                self._lists[size] = AllCliques(self.complement, size, MAX_LISTED)
            return self._lists[size]


def list_classes(
    board: Board, p: int, is_needed: bool = True, sizes: Iterable[int] = ()
) -> Generator[Yielded, None, dict[int, Array] | None]:
    """Every possible class of an equitable p-coloring, by size; None if they are too many.

    With `sizes`, only the classes of those.
    """
    graph = board.graph
    too_many = Skip(p, "its classes are too many to list") if is_needed else None
    if cannot_list(graph) or graph.n > MAX_LISTED_SIZE * p:
        yield too_many
        return None
    listed = {}
    for size in sorted(sizes or class_counts(graph.n, p), reverse=True):
        search = board.shared(StableSets).of_size(size)
        while board.is_open(p) and not (search.complete or search.hopeless):
            yield search.stint(can_finish=search.work_to_go < 1.5 * board.shared_work_left())
        if not search.complete:
            yield too_many if search.hopeless else None
            return None
        if not len(search.cliques):
            yield too_large(graph.n, size)
            return None
        listed[size] = search.cliques
    return listed


def cannot_list(graph: Graph) -> str | None:
    """Why no p has classes that can be listed."""
    if graph.n > MAX_VERTICES:
        return f"more than {MAX_VERTICES:,} vertices"
    if graph.density < MIN_LISTED_DENSITY and graph.n > MAX_LISTED_SIZE:
        return f"a density below {MIN_LISTED_DENSITY} leaves too many classes to list"
    return None


def padded(listed: dict[int, Array], n: int) -> Array:
    """All the classes as rows of one width: a small class ends in n, which is no vertex."""
    margins = {size: ((0, 0), (0, max(listed) - size)) for size in listed}
    return np.concatenate([np.pad(listed[s], margins[s], constant_values=n) for s in listed])


def coloring_of(classes: Array, n: int, technique: str) -> Colored:
    """The coloring whose classes are these padded rows."""
    class_of = np.zeros(n + 1, np.int64)
    class_of[classes] = np.arange(len(classes))[:, None]
    return Colored.from_classes(class_of[:n], technique)


def too_large(n: int, size: int) -> Refuted:
    """No stable set has `size` vertices, so every p that needs such a class is refuted."""
    return Refuted(1, ceil_div(n, size - 1) - 1, "stability", weight_certificate([1] * n))


def stability_number(board: Board) -> Work:
    """Prove the stability number α whenever the bound ⌈n/α⌉ would be news."""
    n = board.graph.n
    search = board.shared(StableSets).largest
    while search.has_work:
        if ceil_div(n, len(search.clique)) <= board.lb:
            return
        yield search.stint()
    if search.complete and len(search.clique) < n:
        yield too_large(n, len(search.clique) + 1)


def complement_of(graph: Graph) -> Graph:
    complement = Graph.from_edges(graph.n, np.argwhere(np.triu(~graph.adjacency(), 1)))
    spend(COMPLEMENT_COST + PAIR_COST * graph.n**2 + COMPLEMENT_EDGE_COST * complement.m)
    return complement


def _stability_declines(graph: Graph, params: StabilityParams = STABILITY_DEFAULTS) -> str | None:
    is_sparse = graph.n > params.small_graph and graph.density < params.min_density
    out_of_reach = graph.n > params.max_vertices or is_sparse
    return "too large and sparse for an exact stability number" if out_of_reach else None


STABILITY = Technique(
    name="stability",
    proves=Side.LOWER,
    work=stability_number,
    params=StabilityParams,
    share=1.5,
    declines=_stability_declines,
)
