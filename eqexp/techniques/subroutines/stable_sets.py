"""Complete lists of the stable sets of one size, found as cliques of the complement graph."""

import threading
from collections.abc import Generator, Iterable

import numpy as np

from eqexp._util.work_meter import sort_work
from eqexp.facts import Colored, Refuted, ceil_div, weight_certificate
from eqexp.graphs.graph import Graph
from eqexp.kernels.jit import Array
from eqexp.search import Board, Skip, Yielded, spend
from eqexp.techniques.subroutines.clique_annealing import quick_stable_set
from eqexp.techniques.subroutines.clique_search import AllCliques, LargestClique
from eqexp.techniques.subroutines.weights import class_counts

MAX_VERTICES = 3_000  # the complement is built outright
MAX_LISTED = 4_000_000
MAX_LISTED_SIZE = 24
MIN_LISTED_DENSITY = 0.2

PAIR_COST = 1e-8  # of finding the pairs that are no edges


class StableSets:
    """The searches in the complement graph, shared so that none is made twice."""

    def __init__(self, board: Board) -> None:
        graph = board.graph
        self.complement = complement_of(graph)
        start = quick_stable_set(graph, board.new_rng(), effort=3)
        self.largest = LargestClique(self.complement, start)
        self._lists: dict[int, AllCliques] = {}
        self._lock = threading.Lock()

    def of_size(self, size: int) -> AllCliques:
        """Return the one search that lists the stable sets of this size."""
        with self._lock:
            if size not in self._lists:
                self._lists[size] = AllCliques(self.complement, size, MAX_LISTED)
            return self._lists[size]


def list_classes(
    board: Board, p: int, is_needed: bool = True, sizes: Iterable[int] = ()
) -> Generator[Yielded, None, dict[int, Array] | None]:
    """Return every possible class of an equitable p-coloring, as an array for each size.

    Args:
        is_needed: Whether to yield a `Skip` if the classes are too many.
        sizes: The sizes to list, if not both.

    Returns:
        None if they are too many, or if p is decided meanwhile. If a size has no stable set, it
            yields that refutation first.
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
            yield search.job(can_finish=search.work_to_go < 1.5 * board.shared_work_left())
        if not search.complete:
            yield too_many if search.hopeless else None
            return None
        if not len(search.cliques):
            yield too_large(graph.n, size)
            return None
        listed[size] = search.cliques
    return listed


def cannot_list(graph: Graph) -> str | None:
    """Return why no p has classes that can be listed, or None."""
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
    """Return the refutation that follows if no stable set has `size` vertices."""
    return Refuted(1, ceil_div(n, size - 1) - 1, "stability", weight_certificate([1] * n))


def complement_of(graph: Graph) -> Graph:
    """Return the complement graph, and spend the work of building it."""
    complement = Graph.from_edges(graph.n, np.argwhere(np.triu(~graph.adjacency(), 1)))
    spend(PAIR_COST * graph.n**2 + sort_work(complement.m))
    return complement
