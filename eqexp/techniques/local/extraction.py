"""Take large stable sets out of a graph one by one, and color the rest, after Wu and Hao.

On a large dense graph, this gives `annealing` a far better reserve than `ordinary` does.
"""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from eqexp.graphs.graph import Graph
from eqexp.kernels.bits import pack
from eqexp.kernels.jit import Array
from eqexp.search import Board, Work, pause
from eqexp.techniques import Side, Technique, parameter
from eqexp.techniques.local.conflict_table import SizeParams, too_large
from eqexp.techniques.local.construct import greedy_coloring
from eqexp.techniques.local.descent import largest_classes
from eqexp.techniques.local.memetic import MemeticSearch
from eqexp.techniques.local.ordinary import ORDINARY, offered
from eqexp.techniques.local.plain_tabu import PlainTabuSearch
from eqexp.techniques.local.searches import spread
from eqexp.techniques.local.slices import MAX_MOVES, in_slices
from eqexp.techniques.local.stable_set_walk import MAX_ENTRIES, largest_sets
from eqexp.techniques.warm_up import sample

STEP_COST, PAIR_COST, EDGE_COST, ENTRY_COST = 2e-4, 1.5e-9, 4e-8, 2e-7


@dataclass(frozen=True)
class Params(SizeParams):
    rest: int = parameter(
        500, low=1, high=30_000, meaning="Vertices that are left for a coloring search"
    )
    first_moves: int = parameter(
        20_000, low=1, high=MAX_MOVES, meaning="Moves that look for each set in the first round"
    )
    growth: float = parameter(
        4.0, low=1, high=100, meaning="How many times longer each round is than the last"
    )
    tenure: int = parameter(
        7, low=1, high=1_000, meaning="An evicted vertex stays out for up to this many moves"
    )
    degree_weight: float = parameter(
        0.3, low=0, high=100, meaning="How much it prefers a set whose vertices have many neighbors"
    )
    rest_patience: float = parameter(
        10.0,
        low=0,
        high=1_000,
        meaning="Moves to save a color on the rest, as a multiple of those for a set",
    )
    depth: int = parameter(
        300, low=1, high=10**8, meaning="Tabu moves that improve a child on the rest at first"
    )


def extraction(board: Board, params: Params) -> Work:
    graph, rng, moves = board.graph, board.new_rng(), params.first_moves
    while True:
        color = yield from _extracted(graph, moves, params, rng)
        if len(rest := np.flatnonzero(color < 0)):
            patience = min(MAX_MOVES, int(params.rest_patience * moves))
            others = yield from _colored(graph.induced(rest), patience, params.depth, rng)
            color[rest] = color.max() + 1 + others
        yield offered(board, color, "extraction")
        yield spread(board, color, rng, "extraction")
        moves = min(MAX_MOVES, int(moves * params.growth))


def _extracted(
    graph: Graph, moves: int, params: Params, rng: np.random.Generator
) -> Generator[None, None, Array]:
    """A proper partial coloring, with -1 for the rest."""
    color, left, adjacent = np.full(graph.n, -1, np.int32), np.arange(graph.n), graph.adjacency()
    degree = graph.degrees.astype(np.float64)  # among those that are left
    known = np.zeros((0, 1), np.int64)  # the largest stable sets among them, as places in `left`
    yield from pause(STEP_COST + EDGE_COST * graph.m)
    while len(left) > params.rest:
        least = known.shape[1] if len(known) else 1
        found = yield from largest_sets(pack(adjacent), least, moves, params.tenure, rng)
        if found.shape[1] == known.shape[1]:
            found = np.unique(np.vstack([known[: 1 + MAX_ENTRIES // least], found]), axis=0)
        # Vertices that few sets hold, or that have many neighbors, are the hardest to place later.
        uses = np.bincount(found.ravel(), minlength=len(left))
        ease = np.log1p(uses) - params.degree_weight * degree / max(1.0, degree.std())
        chosen = found[np.argmin(ease[found].sum(axis=1))]
        color[left[chosen]] = color.max() + 1
        stays = color[left] < 0
        known = (np.cumsum(stays) - 1)[found[stays[found].all(axis=1)]]
        degree = (degree - adjacent[chosen].sum(axis=0))[stays]
        left, adjacent = left[stays], adjacent[stays].compress(stays, axis=1)
        yield from pause(STEP_COST + PAIR_COST * adjacent.size + ENTRY_COST * found.size)
    return color


def _colored(
    graph: Graph, patience: int, depth: int, rng: np.random.Generator
) -> Generator[None, None, Array]:
    """With one color less, again and again, until that takes more than `patience` moves."""
    color, adjacent = greedy_coloring(graph), pack(graph.adjacency())
    while (k := int(color.max())) >= 2:
        tabu, start = PlainTabuSearch(adjacent, k, rng), largest_classes(color, k, rng)
        if (fewer := (yield from in_slices(MemeticSearch(tabu, start, depth), patience))) is None:
            break
        color = np.unique(fewer, return_inverse=True)[1].astype(np.int32)
    return color


def _declines(graph: Graph, params: Params) -> str | None:
    if graph.n <= params.rest:
        return f"no more than {params.rest:,} vertices"
    return too_large(graph, params)


def _share_factor(graph: Graph, params: Params) -> float:
    """It suits a dense graph of which the rest is a small part."""
    return (3.0 if graph.density >= 0.25 else 0.1) * (1 - params.rest / (graph.n + 1)) ** 2


def _warm_up() -> None:
    ORDINARY.warm_up()
    list(largest_sets(pack(sample().adjacency()), 1, 10, 1, np.random.default_rng(0)))


EXTRACTION = Technique(
    name="extraction",
    proves=Side.UPPER,
    work=extraction,
    params=Params,
    share=3.0,
    share_factor=_share_factor,
    declines=_declines,
    warm_up=_warm_up,
    prepares_for="annealing",
    is_random=True,
)
