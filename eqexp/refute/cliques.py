"""Cliques: a large one quickly, the largest one exactly, or all those of one size."""

import threading
import time

import numpy as np

from eqexp.graphs.graph import Graph
from eqexp.kernels.jit import Array
from eqexp.kernels.orders import core_order
from eqexp.refute.clique_kernel import cliques_at_root
from eqexp.refute.clique_tabu import tabu_clique

SLICE_SECONDS = 0.03


class RootedSearch:
    """An exact search in pieces, one per vertex, that any number of threads can share.

    The pieces come in order of growing size. Setting `halt[0]` abandons the search.
    """

    def __init__(self, graph: Graph, halt: Array) -> None:
        self.n = graph.n
        self.halt = halt
        self.searched = 0
        self._order, _ = core_order(graph)
        later_first = graph.induced(self._order).edges[:, ::-1]
        by_later = later_first[np.argsort(later_first[:, 0], kind="stable")]
        self._earlier = by_later[:, 1].astype(np.uint32)
        self._starts = np.searchsorted(by_later[:, 0], np.arange(graph.n + 1))
        self._next_root = 0
        self._lock = threading.Lock()

    @property
    def complete(self) -> bool:
        return self.searched == self.n

    @property
    def has_work(self) -> bool:
        return self._next_root < self.n and not self.halt[0]

    def advance(self) -> None:
        """Search pieces for a moment."""
        until = time.monotonic() + SLICE_SECONDS
        position = np.full(self.n, -1)
        while time.monotonic() < until:
            with self._lock:
                if not self.has_work:
                    return
                root = self._next_root
                self._next_root += 1
            self._search(root, position)
            with self._lock:
                self.searched += not self.halt[0]

    def _search(self, root: int, position: Array) -> None:
        raise NotImplementedError

    def _cliques(self, root: int, position: Array, size: int, limit: int) -> Array:
        found = np.empty((limit, size), np.int32)
        count = cliques_at_root(self._starts, self._earlier, root, position, found, self.halt)
        return self._order[found[:count]].astype(np.uint32)


class LargestClique(RootedSearch):
    """Improves on `clique`, which is a maximum clique once the search is complete."""

    def __init__(self, graph: Graph, clique: list[int], halt: Array) -> None:
        super().__init__(graph, halt)
        self.clique = clique

    def offer(self, clique: list[int]) -> None:
        with self._lock:
            self.clique = max(self.clique, clique, key=len)

    def _search(self, root: int, position: Array) -> None:
        while self._starts[root + 1] - self._starts[root] >= len(self.clique):
            larger = self._cliques(root, position, len(self.clique) + 1, limit=1)
            if not len(larger):
                return
            self.offer(larger[0].tolist())


class AllCliques(RootedSearch):
    """Lists the cliques of one size, and gives up when it expects more than `limit`."""

    def __init__(self, graph: Graph, size: int, limit: int, halt: Array) -> None:
        super().__init__(graph, halt)
        self.size, self.limit = size, limit
        self.too_many = False
        self._count = 0
        self._batches = [np.empty((0, size), np.uint32)]

    @property
    def complete(self) -> bool:
        return super().complete and not self.too_many

    @property
    def has_work(self) -> bool:
        return super().has_work and not self.too_many

    @property
    def cliques(self) -> Array:
        """Those found so far, one per row."""
        with self._lock:
            if len(self._batches) > 1:
                self._batches = [np.concatenate(self._batches)]
            return self._batches[0]

    def _search(self, root: int, position: Array) -> None:
        batch = self._cliques(root, position, self.size, self.limit + 1)
        with self._lock:
            self._batches.append(batch)
            self._count += len(batch)
            # In a random graph the count grows with the vertices to the power of the size.
            share = ((root + 1) / self.n) ** (self.size / 2)
            if self._count > self.limit * max(share, 0.05):
                self.too_many = True
                self._batches = [batch[:0]]


def quick_clique(graph: Graph, rng: np.random.Generator, effort: float = 1.0) -> list[int]:
    """A clique from a few hundredths of a second of local search, times `effort`."""
    moves = effort * min(20 * graph.n, 2e7 / graph.n)
    return tabu_clique(graph, int(moves) + 2, rng)


def find_clique(graph: Graph, seed: int = 0, seconds: float = 1.0) -> list[int]:
    """A large clique: local search and exact search in turn. It is usually a maximum one."""
    rng = np.random.default_rng(seed)
    halt = np.zeros(1, np.uint8)
    timer = threading.Timer(seconds, halt.fill, [1])
    timer.start()
    try:
        search = LargestClique(graph, quick_clique(graph, rng), halt)
        while search.has_work:
            search.advance()
            if search.has_work:
                search.offer(quick_clique(graph, rng))
    finally:
        timer.cancel()
    return sorted(search.clique)
