"""Cliques: a large one quickly, the largest one exactly, or all those of one size."""

import threading
import time

import numpy as np

from eqexp.facts import clique_refutation
from eqexp.graphs.graph import Graph
from eqexp.kernels.jit import Array
from eqexp.kernels.orders import core_order
from eqexp.search import SLICE_SECONDS, Board, Work
from eqexp.techniques import Side, Technique
from eqexp.techniques.cliques.clique_kernel import cliques_at_root
from eqexp.techniques.cliques.clique_tabu import tabu_clique
from eqexp.techniques.warm_up import sample

FIRST_NODES_PER_ROOT = 2**19
MAX_NODES_PER_ROOT = 2**23


class RootedSearch:
    """An exact search in pieces, one per vertex, that any number of threads can share.

    The pieces come in order of growing size. One that outgrows its allowance of nodes starts over
    with twice as many, so that no call takes long; past a limit the search is given up.
    """

    def __init__(self, graph: Graph) -> None:
        self.n = graph.n
        self._order, _ = core_order(graph)
        later_first = graph.induced(self._order).edges[:, ::-1]
        by_later = later_first[np.argsort(later_first[:, 0], kind="stable")]
        self._earlier = by_later[:, 1].astype(np.uint32)
        self._starts = np.searchsorted(by_later[:, 0], np.arange(graph.n + 1))
        self._roots = list(range(graph.n - 1, -1, -1))
        self._searched = 0
        self.hopeless = False
        self._nodes_per_root = FIRST_NODES_PER_ROOT
        self._lock = threading.Lock()

    @property
    def complete(self) -> bool:
        return self._searched == self.n

    @property
    def has_work(self) -> bool:
        return bool(self._roots) and not self.hopeless

    def stint(self) -> "Stint":
        return Stint(self)

    def advance(self) -> None:
        """Search pieces for a moment."""
        until = time.monotonic() + SLICE_SECONDS
        position = np.full(self.n, -1)
        while time.monotonic() < until:
            with self._lock:
                if not self.has_work:
                    return
                root, nodes = self._roots.pop(), self._nodes_per_root
            try:
                finished = self._search(root, position, nodes)
            except MemoryError:
                self.hopeless = True  # this piece is lost, so no one may wait for the end
                raise
            with self._lock:
                self._searched += finished
                if not finished:
                    self._roots.append(root)
                    self._nodes_per_root = min(MAX_NODES_PER_ROOT, 2 * nodes)
                    if nodes == MAX_NODES_PER_ROOT:
                        self.hopeless = True

    def _search(self, root: int, position: Array, nodes: int) -> bool:
        """Search one piece, and say whether so many nodes were enough."""
        raise NotImplementedError

    def _cliques(
        self, root: int, position: Array, nodes: int, size: int, limit: int
    ) -> Array | None:
        found, fuel = np.empty((limit, size), np.int32), np.array([nodes])
        count = cliques_at_root(self._starts, self._earlier, root, position, found, fuel)
        return self._order[found[:count]].astype(np.uint32) if fuel[0] > 0 else None


class Stint:
    """A second or so of a search, after which its technique can ask whether to go on."""

    def __init__(self, search: RootedSearch) -> None:
        self._search = search
        self._slices = 30

    @property
    def has_work(self) -> bool:
        return self._slices > 0 and self._search.has_work

    def advance(self) -> None:
        self._slices -= 1
        self._search.advance()


class LargestClique(RootedSearch):
    """Improves on `clique`, which is a maximum clique once the search is complete."""

    def __init__(self, graph: Graph, clique: list[int]) -> None:
        super().__init__(graph)
        self.clique = clique

    def offer(self, clique: list[int]) -> None:
        with self._lock:
            self.clique = max(self.clique, clique, key=len)

    def _search(self, root: int, position: Array, nodes: int) -> bool:
        while self._starts[root + 1] - self._starts[root] >= len(self.clique):
            larger = self._cliques(root, position, nodes, len(self.clique) + 1, limit=1)
            if larger is None or not len(larger):
                return larger is not None
            self.offer(larger[0].tolist())
        return True


class AllCliques(RootedSearch):
    """Lists the cliques of one size, and gives up when it expects more than `limit`."""

    def __init__(self, graph: Graph, size: int, limit: int) -> None:
        super().__init__(graph)
        self.size, self.limit = size, limit
        self._count = 0
        self._batches = [np.empty((0, size), np.uint32)]

    @property
    def cliques(self) -> Array:
        """Those found so far, one per row."""
        with self._lock:
            if len(self._batches) > 1:
                self._batches = [np.concatenate(self._batches)]
            return self._batches[0]

    def _search(self, root: int, position: Array, nodes: int) -> bool:
        batch = self._cliques(root, position, nodes, self.size, self.limit + 1)
        if batch is None:
            return False
        with self._lock:
            self._batches.append(batch)
            self._count += len(batch)
            # In a random graph the count grows with the vertices to the power of the size.
            share = ((root + 1) / self.n) ** (self.size / 2)
            if self._count > self.limit * max(share, 0.05):
                self.hopeless = True
                self._batches = [batch[:0]]
            return not self.hopeless


def quick_clique(graph: Graph, rng: np.random.Generator, effort: float = 1.0) -> list[int]:
    """A clique from a few hundredths of a second of local search, times `effort`."""
    moves = effort * min(20 * graph.n, 2e7 / graph.n)
    return tabu_clique(graph, int(moves) + 2, rng)


def find_clique(graph: Graph, seed: int = 0, seconds: float = 1.0) -> list[int]:
    """A large clique: local search and exact search in turn. It is usually a maximum one."""
    rng = np.random.default_rng(seed)
    until = time.monotonic() + seconds
    search = LargestClique(graph, quick_clique(graph, rng))
    while search.has_work and time.monotonic() < until:
        search.advance()
        if search.has_work:
            search.offer(quick_clique(graph, rng))
    return sorted(search.clique)


def maximum_clique(board: Board) -> Work:
    """Local search and exact search in turn, until the clique is proved maximum."""
    graph, rng = board.graph, board.new_rng()
    search = LargestClique(graph, board.clique)
    effort = 1.0
    while not search.complete:
        search.offer(quick_clique(graph, rng, effort))
        effort = min(2 * effort, 8)
        yield search.stint()
        board.offer_clique(search.clique)
        yield clique_refutation(search.clique) if len(search.clique) > 1 else None
        if board.lb > 1.2 * len(search.clique) + 2:
            return  # other techniques are ahead of any clique that may still turn up


def _warm_up() -> None:
    find_clique(sample(), seconds=np.inf)
    LargestClique(sample(), [0]).advance()


CLIQUE = Technique(name="clique", proves=Side.LOWER, work=maximum_clique, warm_up=_warm_up)
