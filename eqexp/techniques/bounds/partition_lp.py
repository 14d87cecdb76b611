"""`partition_lp`: refute p by the LP relaxation of the set-covering model, by column generation.

This is Mehrotra and Trick's method for the fractional chromatic number. Here a column is a stable
set of ⌊n/p⌋ or ⌈n/p⌉ vertices, and p fixes how many of each size there are. The duals are vertex
weights, and they refute p if p such classes cannot carry their sum.

The LP only proposes weights. As in Held, Cook and Sewell's safe bounds, a refutation rests on their
rounding to integers and on an exact search, so no tolerance of the LP solver can make it false.

Two cheaper LPs go first: one over the larger size alone, and one over the classes of vertices that
have few.
"""

from collections.abc import Collection, Generator, Mapping
from dataclasses import dataclass

import numpy as np

from eqexp._util.work_meter import scan_work, sort_work
from eqexp.facts import Refuted
from eqexp.graphs.graph import Graph
from eqexp.kernels.bits import pack
from eqexp.kernels.jit import Array
from eqexp.search import IDLE, WAKE, Board, Skip, Work, Yielded, pause, spend
from eqexp.techniques import Side, Technique, by_density, more_vertices_than, parameter
from eqexp.techniques.subroutines.clique_search import AllCliques
from eqexp.techniques.subroutines.lp import Master, add_columns, silent_highs, solution, solved
from eqexp.techniques.subroutines.pricing import DECAY, TABU_MOVES, ListPricer, Pricer, SearchPricer
from eqexp.techniques.subroutines.stable_sets import MAX_VERTICES, complement_of, list_classes
from eqexp.techniques.subroutines.warm_up import sample
from eqexp.techniques.subroutines.weights import (
    WEIGHT_SCALE,
    Weighing,
    class_counts,
    integer_weights,
)

MAX_CLASS_SIZE = 64  # the tabu search's sums overflow beyond this
LIGHTEST = -1_000  # keeps the sums of the rounded duals far from an overflow


@dataclass(frozen=True)
class ScarceParams:
    """The limits of `from_scarce_vertices`."""

    scarce_vertices: int = parameter(
        60, low=0, high=3_000, meaning="Vertices, by falling degree, whose classes may be scarce"
    )
    scarce_non_neighbors: int = parameter(
        60, low=0, high=3_000, meaning="It stops at a vertex with more non-neighbors"
    )
    scarce_classes: int = parameter(
        500, low=1, high=100_000, meaning="The most classes of one size that count as scarce"
    )


@dataclass(frozen=True)
class Params(ScarceParams):
    """The parameters of `partition_lp`."""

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


def partition_lp(board: Board, params: Params) -> Work:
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
        pricers: dict[int, Pricer] = {}
        for size, count in counts.items():
            if listed:
                pricers[size] = ListPricer(listed[size])
            else:
                searches, moves = count + params.extra_searches, params.search_moves
                pricers[size] = SearchPricer(graph, size, searches, rng, moves, params.decay)
        attempt = _Attempt(p, pricers, center, params)
        small = [i for i, group in enumerate(groupings) if group.max() < params.max_searched_rows]
        to_try = [len(groupings) - 1] if listed else small
        for i in to_try:
            # The next p mostly has the same class sizes, and then starts from this one's basis.
            master = masters.get(i)
            if master is None or not master.set_counts(counts):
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


def from_large_classes(board: Board, p: int, params: Params) -> Work:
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
    spend(scan_work(adjacency.size) + sum(sort_work(rows.size) for rows in features))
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
        spend(sort_work(len(weights)))
        return weighing.refutation(self._p, "partition_lp"), sets


def _warm_up() -> None:
    graph, weights = sample(), np.ones(sample().n, np.int64)
    searching = SearchPricer(graph, 2, 1, np.random.default_rng(0))
    for pricer in (searching, ListPricer(np.zeros((1, 2), np.uint32))):
        pricer.estimate(weights)
        list(pricer.solve(weights, None))


def from_scarce_vertices(board: Board, p: int, params: ScarceParams) -> Work:
    """Refute p by vertices with few possible classes, if those classes get in each other's way.

    Only their classes are listed, so this works where the rest of the graph has far too many.
    """
    graph, sizes = board.graph, class_counts(board.graph.n, p)
    classes = {}
    for v in np.argsort(-graph.degrees, kind="stable")[: params.scarce_vertices].tolist():
        if graph.n - 1 - graph.degrees[v] > params.scarce_non_neighbors:
            break
        of_v = yield from _classes_with(graph, v, sizes, params.scarce_classes)
        if of_v:
            classes[v] = of_v
    if not classes:
        return
    listed = {
        size: np.unique(np.sort(np.concatenate([of_v[size] for of_v in classes.values()])), axis=0)
        for size in sizes
    }
    weights = yield from _scarce_weights(graph.n, list(classes), listed)
    # A class that is not listed has no scarce vertex, and so weighs at most 0.
    heaviest = {s: int(weights[sets].sum(axis=1).max(initial=0)) for s, sets in listed.items()}
    # A certificate has no negative weights. To raise all alike changes no surplus.
    lift = -int(weights.min(initial=0))
    lifted = Weighing(weights + lift, {size: heaviest[size] + lift * size for size in sizes})
    yield lifted.refutation(p, "partition_lp")


def _classes_with(
    graph: Graph, v: int, sizes: Collection[int], most: int
) -> Generator[Yielded, None, dict[int, Array] | None]:
    """The stable sets with v, by size. None if there are more than `most` of a size."""
    others = np.setdiff1d(np.arange(graph.n), graph.neighbors(v))
    complement = complement_of(graph.induced(others))
    yield from pause(scan_work(graph.edges.size))
    classes = {}
    for size in sizes:
        # The search gives up on a forecast, so it needs room. It also finds the sets without v.
        search = AllCliques(complement, size, 20 * most)
        while search.has_work:
            yield search.job()
        sets = others[search.cliques]
        classes[size] = sets[(sets == v).any(axis=1)]
        if not search.complete or len(classes[size]) > most:
            return None
    return classes


def _scarce_weights(
    n: int, scarce: list[int], listed: dict[int, Array]
) -> Generator[None, None, Array]:
    """The rounded duals of covering the scarce vertices with disjoint classes, as far as can be.

    No other vertex has a positive one.
    """
    lp, is_scarce = silent_highs(), np.isin(np.arange(n), scarce)
    lp.setOptionValue("presolve", "off")
    lp.addRows(n, np.where(is_scarce, 1, -np.inf), np.ones(n), 0, np.zeros(n, np.int32), [], [])
    add_columns(lp, np.array(scarce)[:, None], np.ones(len(scarce)))
    for sets in filter(len, listed.values()):
        add_columns(lp, sets, np.zeros(len(sets)))
    yield from solved(lp)
    duals = np.clip(np.nan_to_num(solution(lp).row_dual), LIGHTEST, is_scarce)
    weights: Array = np.rint(duals * WEIGHT_SCALE).astype(np.int64)
    return weights


PARTITION_LP = Technique(
    name="partition_lp",
    proves=Side.LOWER,
    work=partition_lp,
    share=3.0,
    share_factor=by_density(sparse=0.5, dense=1.0),  # on a sparse graph it wins soon or never
    params=Params,
    declines=lambda graph, params: more_vertices_than(params.max_vertices)(graph),
    warm_up=_warm_up,
)
