"""Refute p by vertices with few possible classes, if those classes get in each other's way.

Only their classes are listed, so this works where the rest of the graph has far too many.
"""

from collections.abc import Collection, Generator
from dataclasses import dataclass

import numpy as np

from eqexp.graphs.graph import Graph
from eqexp.kernels.jit import Array
from eqexp.search import Board, Work, Yielded, pause
from eqexp.techniques import parameter
from eqexp.techniques.classes.master import add_columns, silent_highs, solution, solved
from eqexp.techniques.cliques.maximum import AllCliques
from eqexp.techniques.cliques.stable_sets import complement_of
from eqexp.techniques.weights import WEIGHT_SCALE, Weighing, class_counts

VERTEX_COST, INDUCED_EDGE_COST = 1e-4, 8e-9
LIGHTEST = -1_000  # keeps the sums of the rounded duals far from an overflow


@dataclass(frozen=True)
class ScarceParams:
    scarce_vertices: int = parameter(
        60, low=0, high=3_000, meaning="Vertices, by falling degree, whose classes may be scarce"
    )
    scarce_non_neighbors: int = parameter(
        60, low=0, high=3_000, meaning="It stops at a vertex with more non-neighbors"
    )
    scarce_classes: int = parameter(
        500, low=1, high=100_000, meaning="The most classes of one size that count as scarce"
    )


def from_scarce_vertices(board: Board, p: int, params: ScarceParams) -> Work:
    graph, sizes = board.graph, class_counts(board.graph.n, p)
    classes = {}
    for v in np.argsort(-graph.degrees, kind="stable")[: params.scarce_vertices].tolist():
        if graph.n - 1 - graph.degrees[v] > params.scarce_non_neighbors:
            break
        if of_v := (yield from _classes_with(graph, v, sizes, params.scarce_classes)):
            classes[v] = of_v
    if not classes:
        return
    listed = {
        size: np.unique(np.sort(np.concatenate([of_v[size] for of_v in classes.values()])), axis=0)
        for size in sizes
    }
    weights = yield from _weights(graph.n, list(classes), listed)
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
    yield from pause(VERTEX_COST + INDUCED_EDGE_COST * graph.m)
    classes = {}
    for size in sizes:
        # The search gives up on a forecast, so it needs room. It also finds the sets without v.
        search = AllCliques(complement, size, 20 * most)
        while search.has_work:
            yield search.stint()
        sets = others[search.cliques]
        classes[size] = sets[(sets == v).any(axis=1)]
        if not search.complete or len(classes[size]) > most:
            return None
    return classes


def _weights(n: int, scarce: list[int], listed: dict[int, Array]) -> Generator[None, None, Array]:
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
