"""Reshape a proper coloring into an equitable one, under a rising pressure on the class sizes.

Conflicts stay so dear that the start is not forgotten. The classes that it lacks begin empty.
"""

import math
import time
from bisect import bisect_left
from collections.abc import Generator

import numpy as np

from eqexp.facts import Colored
from eqexp.kernels.jit import Array
from eqexp.search import IDLE, SLICE_SECONDS, Board, Work, Yielded
from eqexp.techniques import Side, Technique, by_density, more_vertices_than
from eqexp.techniques.local.annealing_kernel import misfit_costs, sweep
from eqexp.techniques.local.conflict_table import MAX_VERTICES, ConflictTable, adjacency_bits
from eqexp.techniques.local.descent import largest_classes
from eqexp.techniques.warm_up import run_on_sample

FIRST_SWEEPS = 8_000  # for one round of a tournament
MAX_SWEEPS = 30_000_000
NEAREST, LEAPS = 4, 4  # the values of p in a tournament: just below the best, and drawn at random
STAGES = 100
BETAS = (8.8, 13.0)  # each round draws its own, mostly a low one
FRESH_BETAS = (6.0, 10.0)  # without a reserve, conflicts start cheap
MUS = (2.0, 7.5)  # at the start and the end


def annealing(board: Board) -> Work:
    rng, sweeps = board.new_rng(), FIRST_SWEEPS
    while True:
        if not board.open:
            yield IDLE
        elif (yield from _tournament(board, sweeps, rng)):
            sweeps = max(FIRST_SWEEPS, sweeps // 2)
        else:
            sweeps = min(MAX_SWEEPS, sweeps * 3 // 2)


def _tournament(
    board: Board, sweeps: int, rng: np.random.Generator
) -> Generator[Yielded, None, bool]:
    """Try several p, then the half that came closest for twice as long, until one is colored.

    Where n/p is nearly whole, a p far below the best can be easier than the next one.
    """
    field = _field(board, rng)
    while field := [p for p in field if board.is_open(p)]:
        beta, flaws = rng.triangular(BETAS[0], *BETAS), {}
        for p in field:
            flaws[p] = yield from _attempt(board, p, beta, sweeps // len(field), rng)
            if not board.is_open(p):
                return True
        field = sorted(field, key=lambda p: (flaws[p], p))[: len(field) // 2]
    return False


def _field(board: Board, rng: np.random.Generator) -> list[int]:
    values, reserve = board.open, board.fewest_proper()
    fewest = 1 if reserve is None else int(reserve.max()) + 1
    within_reach = list(values[bisect_left(values, fewest) :]) or list(values[-2:])
    leaps = rng.permutation(within_reach[:-NEAREST])[:LEAPS].tolist()
    return sorted(leaps + within_reach[-NEAREST:])


def _attempt(
    board: Board, p: int, beta: float, sweeps: int, rng: np.random.Generator
) -> Generator[Yielded, None, float]:
    """Returns how near it came: the least sum of conflicts and the costs of wrong sizes."""
    blank, reserve = np.full(board.graph.n, -1, np.int32), board.fewest_proper()
    start = blank if reserve is None else largest_classes(reserve, p, rng)
    betas = np.full(STAGES, beta)
    if start.min() < 0 and rng.random() < 0.5:
        betas = np.linspace(*FRESH_BETAS, STAGES)
    state = ConflictTable.empty(board.shared(adjacency_bits), p, rng)
    flaws = yield from board.while_open(p, _anneal(state, start, betas, sweeps))
    yield Colored.from_classes(state.color, "annealing") if flaws == 0 else None
    return math.inf if flaws is None else flaws


def _anneal(
    state: ConflictTable, start: Array, betas: Array, sweeps: int
) -> Generator[None, None, float]:
    p, conflicts = len(state.size), state.load(start)
    costs, odds, fewest_flaws = misfit_costs(len(start), p), np.empty((2, p)), math.inf
    stride, pause_at = 8, time.monotonic() + SLICE_SECONDS
    for beta, mu in zip(betas, np.linspace(*MUS, STAGES), strict=True):
        left = sweeps // STAGES
        while left > 0:
            began = time.monotonic()
            conflicts, misfits = sweep(state, costs, odds, conflicts, beta, mu, min(stride, left))
            if conflicts == misfits == 0:
                return 0
            left -= stride
            stride *= 2 if left > 0 and time.monotonic() - began < SLICE_SECONDS / 4 else 1
            if time.monotonic() > pause_at:
                yield
                pause_at = time.monotonic() + SLICE_SECONDS
        fewest_flaws = min(fewest_flaws, conflicts + float(costs[state.size].sum()))
    return fewest_flaws


ANNEALING = Technique(
    name="annealing",
    proves=Side.UPPER,
    work=annealing,
    share=by_density(sparse=0.7, dense=3.0),
    declines=more_vertices_than(MAX_VERTICES),
    warm_up=lambda: run_on_sample(annealing),
    is_random=True,
)
