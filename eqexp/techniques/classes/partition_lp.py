"""Refute p through the paper's set-covering model, with class sizes fixed by p.

The LP only proposes weights. A refutation rests on their rounding and on an exact search, so no
tolerance of the LP solver can make it false.
"""

from collections.abc import Generator, Mapping
from dataclasses import dataclass

import numpy as np

from eqexp.facts import Refuted
from eqexp.graphs.graph import Graph
from eqexp.kernels.bits import pack
from eqexp.kernels.jit import Array
from eqexp.search import IDLE, WAKE, Board, Skip, Work, pause, spend
from eqexp.techniques import Side, Technique, by_density, more_vertices_than, parameter
from eqexp.techniques.classes.master import Master
from eqexp.techniques.classes.pricing import DECAY, TABU_MOVES, ListPricer, Pricer, SearchPricer
from eqexp.techniques.classes.scarce import ScarceParams, from_scarce_vertices
from eqexp.techniques.cliques.stable_sets import MAX_VERTICES, list_classes
from eqexp.techniques.warm_up import sample
from eqexp.techniques.weights import Weighing, class_counts, integer_weights

MAX_CLASS_SIZE = 64  # the tabu search's sums overflow beyond this
ROUND_COST, ROUND_VERTEX_COST = 1e-4, 1e-7  # of weighing once, without the pricing
GROUPING_COST, PAIR_COST, FEATURE_COST = 1e-3, 4e-9, 1.7e-7


@dataclass(frozen=True)
class Params(ScarceParams):
    max_vertices: int = parameter(
        MAX_VERTICES, low=1, high=MAX_VERTICES, meaning="It declines a graph with more vertices"
    )
    max_class_size: int = parameter(
        MAX_CLASS_SIZE, low=1, high=MAX_CLASS_SIZE, meaning="It skips a p with larger classes"
    )
    max_searched_rows: int = parameter(
        700,
        low=1,
        high=MAX_VERTICES,
        meaning="The most rows of an LP whose classes are too many to list",
    )
    max_sets_per_vertex: int = parameter(
        8,
        low=0,
        high=100,
        meaning="With so few large classes for each vertex, it first tries those alone",
    )
    smoothing: float = parameter(
        0.8,
        low=0,
        high=0.99,
        meaning="The part that the best weights so far have in those tried next",
    )
    smoothing_step: float = parameter(
        0.2, low=0.01, high=1, meaning="How much the smoothing falls when no useful class turns up"
    )
    extra_searches: int = parameter(
        4,
        low=0,
        high=1_000,
        meaning="Searches for heavy classes in a round, beyond one for each color",
    )
    search_moves: int = parameter(
        TABU_MOVES,
        low=0,
        high=1_000,
        meaning="Moves of one such search, beyond three for each vertex of a class",
    )
    decay: float = parameter(
        DECAY,
        low=0.5,
        high=1,
        meaning="The part of its weight that a vertex keeps once a search has used it",
    )


DEFAULTS = Params()


def partition_lp(board: Board, params: Params = DEFAULTS) -> Work:
    """Refute the least open p, again and again, until the LP turns out feasible."""
    board.lp_feasible = set()
    try:
        yield from _refute_upward(board, board.lp_feasible, params)
    finally:
        board.lp_feasible = None


def _refute_upward(board: Board, feasible: set[int], params: Params) -> Work:
    graph, rng = board.graph, board.new_rng()
    masters: dict[int, Master] = {}
    center = _first_center(board)
    groupings = _groupings(graph, board.clique)
    while True:
        p = board.lb
        if graph.n > params.max_class_size * p and p not in feasible:
            feasible.add(p)
            yield Skip(p, f"its classes have more than {params.max_class_size} vertices")
            continue
        if not board.is_open(p) or p in feasible:
            yield IDLE
            continue
        yield from board.while_open(p, from_large_classes(board, p, params))
        listed = yield from board.while_open(p, list_classes(board, p, is_needed=False))
        if not listed:
            yield from board.while_open(p, from_scarce_vertices(board, p, params))
        if not board.is_open(p):
            continue
        counts = class_counts(graph.n, p)
        pricers: dict[int, Pricer] = {
            size: ListPricer(listed[size])
            if listed
            else SearchPricer(
                graph, size, count + params.extra_searches, rng, params.search_moves, params.decay
            )
            for size, count in counts.items()
        }
        attempt = _Attempt(p, pricers, center, params)
        small = [i for i, group in enumerate(groupings) if group.max() < params.max_searched_rows]
        for i in [len(groupings) - 1] if listed else small:
            # The next p mostly has the same class sizes, and then starts from this one's basis.
            if not (master := masters.get(i)) or not master.set_counts(counts):
                master = masters[i] = Master.covering(groupings[i], counts)
            refuted = yield from board.while_open(p, attempt.generate_columns(master))
            if refuted:
                yield refuted
                break
        else:
            feasible.add(p)
            yield WAKE


def _first_center(board: Board) -> Array:
    """An earlier run's weights, scaled like duals, or else equal ones. They are only a hint."""
    hint = board.weights
    if hint is None or hint.shape != (board.graph.n,) or hint.max() <= 0:
        return np.ones(board.graph.n)
    return np.asarray(np.maximum(hint, 0) / hint.max())


def from_large_classes(board: Board, p: int, params: Params = DEFAULTS) -> Work:
    """Refute p by the larger size alone, if its classes must cover more than they can.

    That spares listing the smaller size, whose sets can be a hundred times as many.
    """
    n = board.graph.n
    small, large_classes = divmod(n, p)
    if not large_classes:
        return
    listed = yield from list_classes(board, p, is_needed=False, sizes=[small + 1])
    most = params.max_sets_per_vertex * min(n, 2 * large_classes * (small + 1))
    if not listed or len(listed[small + 1]) > most:
        return
    master = Master.covering(np.arange(n), {small + 1: large_classes})
    master.add(listed[small + 1])
    yield from master.solve()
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
    spend(GROUPING_COST + PAIR_COST * graph.n**2 + FEATURE_COST * toward_clique.size)
    return [group for group in groups[:-1] if 2 * group.max() < graph.n] + groups[-1:]


class _Attempt:
    """The search for weights that refute one p. `center` holds the best so far, and outlives it."""

    def __init__(
        self, p: int, pricers: Mapping[int, Pricer], center: Array, params: Params
    ) -> None:
        self._p, self._pricers, self._center, self._params = p, pricers, center, params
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
                smoothing = max(0.0, smoothing - self._params.smoothing_step)
                continue
            yield from master.solve()
            if master.objective < 1e-6:
                return None
            duals, thresholds = master.duals()
            master.prune()
            smoothing = self._params.smoothing

    def _try(self, point: Array) -> Generator[None, None, tuple[Refuted | None, dict[int, Array]]]:
        """Price these weights, exactly if they look as if they refute p."""
        weights, heaviest, sets = integer_weights(point), {}, {}
        for size, pricer in self._pricers.items():
            heaviest[size], sets[size] = pricer.estimate(weights)
            yield from pause()
        if Weighing(weights, heaviest).surplus(self._p) > 0:
            for size, pricer in self._pricers.items():
                heaviest[size], heavier = yield from pricer.solve(weights, heaviest[size])
                sets[size] = np.concatenate([heavier, sets[size]])
        weighing = Weighing(weights, heaviest)
        # Equal weights always score 0, and say nothing about where to look.
        if weighing.surplus(self._p) > self._best_surplus and np.ptp(weights):
            self._center[:], self._best_surplus = point, weighing.surplus(self._p)
        spend(ROUND_COST + ROUND_VERTEX_COST * len(weights))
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
    share_factor=by_density(sparse=0.5, dense=1.0),  # on a sparse graph it wins soon or never
    params=Params,
    declines=lambda graph, params=DEFAULTS: more_vertices_than(params.max_vertices)(graph),
    warm_up=_warm_up,
)
