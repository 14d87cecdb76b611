"""`class_size`: refute p by a vertex that lies in no stable set of ⌊n/p⌋ vertices.

This is the known bound ⌈(n + 1)/(α(G - N[v]) + 2)⌉. It is sound because the class of v has at least
⌊n/p⌋ vertices, and all but v are non-neighbors of v. The certificate gives v the weight 1.

The stability number of the non-neighbors is not computed outright. To rule out a far larger set
than they hold is much cheaper, so the size comes down in steps, and each step gives a bound.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from eqexp._util.work_meter import scan_work, sort_work
from eqexp.facts import Refuted, weight_certificate
from eqexp.graphs.graph import Graph
from eqexp.search import Board, Work, Yielded, pause, spend
from eqexp.techniques import Side, Technique, parameter
from eqexp.techniques.subroutines.clique_annealing import quick_stable_set
from eqexp.techniques.subroutines.clique_search import LargestClique
from eqexp.techniques.subroutines.stable_sets import MAX_VERTICES, complement_of

CHEAP_SEARCH = 0.05  # below this work, a search's cost says nothing about the next one's
LONGEST_STEP = 0.5


@dataclass(frozen=True)
class Params:
    """The parameters of `class_size`."""

    vertices: int = parameter(
        40, low=1, high=10_000, meaning="How many vertices it tries, by falling degree"
    )
    max_non_neighbors: float = parameter(
        0.85,
        low=0,
        high=1,
        meaning="It stops at a vertex whose non-neighbors are more than this part of the graph",
    )
    few_non_neighbors: int = parameter(
        100,
        low=0,
        high=MAX_VERTICES,
        meaning="So many non-neighbors are searched, whatever part of the graph they are",
    )
    effort: float = parameter(
        0.1, low=0, high=10, meaning="The length of the annealing before each exact search"
    )
    first_size: float = parameter(
        3.0,
        low=1,
        high=100,
        meaning="The first size to rule out, as a multiple of the largest set that is known",
    )
    cost_growth: float = parameter(
        4.0, low=1.1, high=100, meaning="Each step should cost so many times as much as the last"
    )


def class_sizes(board: Board, params: Params) -> Work:
    """Bound the class of each of the vertices with the most neighbors, in turn."""
    graph, rng = board.graph, board.new_rng()
    most = min(MAX_VERTICES, max(params.few_non_neighbors, params.max_non_neighbors * graph.n))
    for v in np.argsort(-graph.degrees, kind="stable")[: params.vertices].tolist():
        yield from pause(sort_work(graph.n))
        non_neighbors = np.setdiff1d(np.arange(graph.n), [v, *graph.neighbors(v)])
        if len(non_neighbors) <= _size_to_prove(board):
            yield _refutation(graph.n, v, len(non_neighbors))
        if len(non_neighbors) > most:
            return
        if not len(non_neighbors) or _known_size(board, v) > _size_to_prove(board):
            continue
        spend(scan_work(graph.edges.size))
        others = graph.induced(non_neighbors)
        stable_set = quick_stable_set(others, rng, params.effort)
        if len(stable_set) > _size_to_prove(board):
            continue
        complement = complement_of(others)
        is_affordable = yield from _step_down(board, v, complement, stable_set, params)
        if not is_affordable:
            return  # the next vertex has more non-neighbors, so its search costs even more


def _step_down(
    board: Board, v: int, complement: Graph, stable_set: list[int], params: Params
) -> Generator[Yielded, None, bool]:
    """Prove ever smaller limits on the stable sets among the non-neighbors of v.

    `stable_set` is the largest known, as a clique of `complement`. Returns False if a search did
    not fit in the work that is left.
    """
    limit, step, last_work = math.ceil(params.first_size * len(stable_set)), 0.75, 0.0
    too_dear = 0  # a limit whose search did not fit in the work left
    while max(len(stable_set), too_dear + 1) <= _size_to_prove(board):
        if not board.work_left():
            return False
        limit = min(max(limit, len(stable_set), too_dear + 1), _size_to_prove(board))
        search = LargestClique(complement, stable_set, floor=limit)
        while search.has_work and search.limit <= _size_to_prove(board):
            left = board.shared_work_left()
            fits = search.work_to_go < left
            # A forecast from the first, easy pieces is too high.
            if not fits and search.work_done > max(last_work, left / 20, CHEAP_SEARCH):
                break
            yield search.job(slices=5, can_finish=fits)
        stable_set = search.clique
        if search.limit > _size_to_prove(board):
            continue
        if search.complete:
            yield _refutation(board.graph.n, v, search.limit)
            growth = search.work_done / last_work if last_work > CHEAP_SEARCH else 1.0
            step **= min(2.0, math.log(params.cost_growth) / math.log(max(1.01, growth)))
            step, last_work = max(step, LONGEST_STEP), search.work_done
            limit = int(search.limit * step)
            if search.limit == len(stable_set):
                return True
        else:
            too_dear, step = limit, math.sqrt(step)
            limit = (limit + _size_to_prove(board) + 1) // 2
    return not too_dear


def _size_to_prove(board: Board) -> int:
    """The least open p is refuted if a class can hold no more vertices than this beside v."""
    return board.graph.n // board.lb - 2


def _known_size(board: Board, vertex: int) -> int:
    """The other vertices in the vertex's class of the incumbent."""
    best = board.best
    return best.colors.count(best.colors[vertex]) - 1 if best else 0


def _refutation(n: int, vertex: int, others: int) -> Refuted:
    weights = np.arange(n) == vertex
    return Refuted(1, n // (others + 2), "class_size", weight_certificate(weights))


CLASS_SIZE = Technique(
    name="class_size",
    proves=Side.LOWER,
    work=class_sizes,
    params=Params,
    share=23.5,  # from +experiment=tuning
)
