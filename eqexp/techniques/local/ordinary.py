"""Color with as few classes as can be, whatever their sizes, for other techniques to reshape.

Such a coloring holds a reserve of large classes, which can pay for equity at a few more colors.
"""

import math
from dataclasses import dataclass

import numpy as np

from eqexp.facts import Colored
from eqexp.kernels.bits import pack
from eqexp.kernels.jit import Array
from eqexp.search import GAIN, IDLE, WAKE, Board, Work, Yielded, spend
from eqexp.techniques import Side, Technique, by_density, parameter
from eqexp.techniques.local.conflict_table import SizeParams, adjacency_bits, too_large
from eqexp.techniques.local.descent import largest_classes
from eqexp.techniques.local.memetic import EvolutionParams, MemeticSearch
from eqexp.techniques.local.plain_tabu import PlainTabuParams, PlainTabuSearch
from eqexp.techniques.local.searches import offer_greedy, spread
from eqexp.techniques.local.slices import in_slices
from eqexp.techniques.warm_up import sample

ROUND_COST, ROUND_VERTEX_COST = 4.9e-5, 9.6e-8


@dataclass(frozen=True)
class Params(SizeParams, EvolutionParams, PlainTabuParams):
    depth_per_vertex: float = parameter(
        0.6,
        low=0,
        high=100_000,
        meaning="Tabu moves that improve a child at first, for each vertex",
    )


def ordinary(board: Board, params: Params) -> Work:
    graph, rng = board.graph, board.new_rng()
    board.shared(offer_greedy)
    first_depth = depth = 1 + int(params.depth_per_vertex * graph.n)
    yield WAKE
    while True:
        spend(ROUND_COST + ROUND_VERTEX_COST * graph.n)
        fewest = board.fewest_proper()
        assert fewest is not None
        if even := spread(board, fewest, rng, "ordinary"):
            yield even
        k = int(fewest.max())  # one class less
        if k < max(2, len(board.clique), board.lb - 1):
            yield IDLE
            continue
        tabu = PlainTabuSearch(board.shared(adjacency_bits), k, rng, params)
        search = MemeticSearch(tabu, largest_classes(fewest, k, rng), first_depth, params)
        search.depth = depth  # what was too short for more classes is too short for fewer
        for _ in in_slices(search, math.inf):
            yield None
            if min(*board.proper_colorings, board.best.p if board.best else graph.n) <= k:
                break
            if k < board.lb - 1:
                break
        else:
            yield offered(board, tabu.best, "ordinary")
        depth = search.depth


def offered(board: Board, color: Array, technique: str) -> Yielded:
    """Hand a proper coloring to the other techniques. Returns what to yield for it."""
    color = np.unique(color, return_inverse=True)[1].astype(np.int32)
    fewest, k = board.fewest_proper(), int(color.max()) + 1
    board.offer_proper_coloring(k, color)
    if np.ptp(np.bincount(color)) <= 1:
        return Colored.from_classes(color, technique)
    return GAIN if fewest is None or k <= fewest.max() else WAKE


def _warm_up() -> None:
    tabu = PlainTabuSearch(pack(sample().adjacency()), 3, np.random.default_rng(0))
    MemeticSearch(tabu, np.full(sample().n, -1, np.int32), depth=10).run(100)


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
