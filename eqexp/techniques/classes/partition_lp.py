"""Refute p through the paper's set-covering model, with class sizes fixed by p.

The LP only proposes weights. A refutation rests on their rounding and on an exact search, so no
tolerance of the LP solver can make it false.
"""

from collections.abc import Generator, Mapping

import numpy as np

from eqexp.facts import Refuted
from eqexp.graphs.graph import Graph
from eqexp.kernels.bits import pack
from eqexp.kernels.jit import Array
from eqexp.search import IDLE, WAKE, Board, Skip, Work
from eqexp.techniques import Side, Technique, more_vertices_than
from eqexp.techniques.classes.master import Master
from eqexp.techniques.classes.pricing import ListPricer, Pricer, SearchPricer
from eqexp.techniques.cliques.stable_sets import MAX_VERTICES, list_classes
from eqexp.techniques.warm_up import sample
from eqexp.techniques.weights import Weighing, class_counts, integer_weights

MAX_CLASS_SIZE = 64  # exact pricing is hopeless beyond this
MAX_SEARCHED_ROWS = 700  # without lists to price from, a larger master does not converge
MAX_SETS_PER_VERTEX = 8  # of the larger size; more of them cover the graph with ease
SMOOTHING = 0.8  # the share of the best weights so far in those that get priced


def partition_lp(board: Board) -> Work:
    """Refute the least open p, again and again, until the LP turns out feasible."""
    board.lp_feasible = set()
    try:
        yield from _refute_upward(board, board.lp_feasible)
    finally:
        board.lp_feasible = None


def _refute_upward(board: Board, feasible: set[int]) -> Work:
    graph, rng = board.graph, board.new_rng()
    masters: dict[int, Master] = {}
    center = np.ones(graph.n)
    groupings = _groupings(graph, board.clique)
    while True:
        p = board.lb
        if graph.n > MAX_CLASS_SIZE * p and p not in feasible:
            feasible.add(p)
            yield Skip(p, f"its classes have more than {MAX_CLASS_SIZE} vertices")
            continue
        if not board.is_open(p) or p in feasible:
            yield IDLE
            continue
        yield from board.while_open(p, from_large_classes(board, p))
        listed = yield from board.while_open(p, list_classes(board, p, is_needed=False))
        if not board.is_open(p):
            continue
        counts = class_counts(graph.n, p)
        pricers: dict[int, Pricer] = {
            size: ListPricer(listed[size]) if listed else SearchPricer(graph, size, count + 4, rng)
            for size, count in counts.items()
        }
        attempt = _Attempt(p, pricers, center)
        usable = groupings[-1:] if listed else [g for g in groupings if g.max() < MAX_SEARCHED_ROWS]
        for group in usable:
            # The next p mostly has the same class sizes, and then starts from this one's basis.
            if not (master := masters.get(id(group))) or not master.set_counts(counts):
                master = masters[id(group)] = Master.covering(group, counts)
            refuted = yield from board.while_open(p, attempt.generate_columns(master))
            if refuted:
                yield refuted
                break
        else:
            feasible.add(p)
            yield WAKE


def from_large_classes(board: Board, p: int) -> Work:
    """Refute p by the larger size alone, if its classes must cover more than they can.

    That spares listing the smaller size, whose sets can be a hundred times as many.
    """
    n = board.graph.n
    small, large_classes = divmod(n, p)
    if 2 * large_classes < p:
        return
    listed = yield from list_classes(board, p, is_needed=False, sizes=[small + 1])
    if not listed or len(listed[small + 1]) > MAX_SETS_PER_VERTEX * n:
        return
    master = Master.covering(np.arange(n), {small + 1: large_classes})
    master.add(listed[small + 1])
    while master.pivot():
        yield None
    weights = integer_weights(master.duals()[0])
    heaviest = {
        small: int(np.sort(weights)[-small:].sum()),  # as if the heaviest vertices were stable
        small + 1: int(weights[listed[small + 1]].sum(axis=1).max()),
    }
    yield Weighing(weights, heaviest).refutation(p, "partition_lp")


def _groupings(graph: Graph, clique: list[int]) -> list[Array]:
    """Ever finer partitions of the vertices into groups that may as well weigh the same.

    On sparse graphs the full LP is so degenerate that it crawls, and a coarse one often suffices.
    The last partition joins only twins, which loses nothing.
    """
    adjacency = graph.adjacency()
    toward_clique = adjacency[:, clique]
    features = [toward_clique, np.c_[toward_clique, graph.degrees], pack(adjacency)]
    groups = [np.unique(rows, axis=0, return_inverse=True)[1].ravel() for rows in features]
    return [group for group in groups[:-1] if 2 * group.max() < graph.n] + groups[-1:]


class _Attempt:
    """The search for weights that refute one p. `center` holds the best so far, and outlives it."""

    def __init__(self, p: int, pricers: Mapping[int, Pricer], center: Array) -> None:
        self._p, self._pricers, self._center = p, pricers, center
        self._counts = class_counts(len(center), p)
        self._best_surplus = -np.inf

    def generate_columns(self, master: Master) -> Generator[None, None, Refuted | None]:
        """Column generation with the duals drawn toward the center (Wentges smoothing)."""
        smoothing = 1.0
        duals, thresholds = self._center, dict.fromkeys(self._counts, 0.0)
        while True:
            refuted, sets = yield from self._try(smoothing * self._center + (1 - smoothing) * duals)
            if refuted:
                return refuted
            added = sum(
                master.add(found[duals[found].sum(axis=1) > thresholds[size] + 1e-6])
                for size, found in sets.items()
            )
            if not added and smoothing < 1:
                if smoothing == 0:
                    return None  # the surplus is too slight to survive rounding
                smoothing = max(0.0, smoothing - 0.2)
                continue
            while master.pivot():
                yield None
            if master.objective < 1e-6:
                return None
            duals, thresholds = master.duals()
            master.prune()
            smoothing = SMOOTHING
            yield None

    def _try(self, point: Array) -> Generator[None, None, tuple[Refuted | None, dict[int, Array]]]:
        """Price these weights, exactly if they look as if they refute p."""
        weights, heaviest, sets = integer_weights(point), {}, {}
        for size, pricer in self._pricers.items():
            heaviest[size], sets[size] = pricer.estimate(weights)
        if Weighing(weights, heaviest).surplus(self._p) > 0:
            for size, pricer in self._pricers.items():
                heaviest[size], heavier = yield from pricer.solve(weights, heaviest[size])
                sets[size] = np.concatenate([heavier, sets[size]])
        weighing = Weighing(weights, heaviest)
        # Equal weights always score 0, and say nothing about where to look.
        if weighing.surplus(self._p) > self._best_surplus and np.ptp(weights):
            self._center[:], self._best_surplus = point, weighing.surplus(self._p)
        return weighing.refutation(self._p, "partition_lp"), sets


def _warm_up() -> None:
    graph, weights = sample(), np.ones(sample().n, np.int64)
    searching = SearchPricer(graph, 2, 1, np.random.default_rng(0))
    for pricer in (searching, ListPricer(np.zeros((1, 2), np.uint32))):
        pricer.estimate(weights)
        list(pricer.solve(weights, None))


PARTITION_LP = Technique(
    name="partition_lp",
    proves=Side.LOWER,
    work=partition_lp,
    share=3.0,
    declines=more_vertices_than(MAX_VERTICES),
    warm_up=_warm_up,
)
