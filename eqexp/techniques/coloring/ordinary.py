"""`ordinary`: Moalic and Gondran's HEAD for a proper coloring with classes of any size.

Its result is mostly not equitable, and is then no bound. It is a start for `annealing` and
`insertion`, which can use up its large classes to reach equity with a few more colors.
"""

import math
from dataclasses import dataclass

import numpy as np

from eqexp._util.work_meter import sort_work
from eqexp.facts import Colored
from eqexp.kernels.bits import pack
from eqexp.kernels.jit import Array
from eqexp.search import GAIN, IDLE, WAKE, Board, Work, Yielded, spend
from eqexp.techniques import Side, Technique, by_density, parameter
from eqexp.techniques.coloring.conflict_table import SizeParams, adjacency_bits, too_large
from eqexp.techniques.coloring.local_search import in_slices, largest_classes, offer_greedy
from eqexp.techniques.coloring.memetic import EvolutionParams, MemeticSearch
from eqexp.techniques.coloring.rebalance import spread
from eqexp.techniques.coloring.tabucol import TabuCol, TabuColParams
from eqexp.techniques.subroutines.warm_up import sample


@dataclass(frozen=True)
class Params(SizeParams, EvolutionParams, TabuColParams):
    """The parameters of `ordinary`."""

    depth_per_vertex: float = parameter(
        0.6,
        low=0,
        high=100_000,
        meaning="Tabu moves that improve a child at first, for each vertex",
    )


def ordinary(board: Board, params: Params) -> Work:
    """Look for a proper coloring with one class less than the best, again and again."""
    graph, rng = board.graph, board.new_rng()
    board.shared(offer_greedy)
    first_depth = depth = 1 + int(params.depth_per_vertex * graph.n)
    yield WAKE
    while True:
        spend(sort_work(graph.n))
        fewest = board.fewest_proper()
        assert fewest is not None
        if even := spread(board, fewest, rng, "ordinary"):
            yield even
        k = int(fewest.max())  # one class less
        if k < max(2, len(board.clique), board.lb - 1):
            yield IDLE
            continue
        tabu = TabuCol(board.shared(adjacency_bits), k, rng, params)
        search = MemeticSearch(tabu, largest_classes(fewest, k, rng), first_depth, params)
        search.depth = depth  # what was too short for more classes is too short for fewer
        for _ in in_slices(search, math.inf):
            yield None
            incumbent = board.best.p if board.best else graph.n
            if min(*board.proper_colorings, incumbent) <= k or k < board.lb - 1:
                break
        else:
            yield offer(board, tabu.best, "ordinary")
        depth = search.depth


def offer(board: Board, color: Array, technique: str) -> Yielded:
    """Hand a proper coloring to the other techniques. Returns what to yield for it."""
    color = np.unique(color, return_inverse=True)[1].astype(np.int32)
    fewest, k = board.fewest_proper(), int(color.max()) + 1
    board.offer_proper_coloring(k, color)
    if np.ptp(np.bincount(color)) <= 1:
        return Colored.from_classes(color, technique)
    return GAIN if fewest is None or k <= fewest.max() else WAKE


def _warm_up() -> None:
    tabu = TabuCol(pack(sample().adjacency()), 3, np.random.default_rng(0), Params())
    MemeticSearch(tabu, np.full(sample().n, -1, np.int32), 10, Params()).run(300)


ORDINARY = Technique(
    name="ordinary",
    proves=Side.UPPER,
    work=ordinary,
    params=Params,
    share_factor=by_density(sparse=0.7, dense=3.0),
    declines=too_large,
    warm_up=_warm_up,
    prepares_for="annealing",
    is_random=True,
)
