"""Reshape a proper coloring into an equitable one, under a rising pressure on the class sizes.

Conflicts stay so dear that the start is not forgotten. The classes that it lacks begin empty.
"""

import time
from collections.abc import Generator

import numpy as np

from eqexp.facts import Colored
from eqexp.kernels.jit import Array
from eqexp.search import IDLE, SLICE_SECONDS, Board, Work
from eqexp.techniques import Side, Technique, more_vertices_than
from eqexp.techniques.local.annealing_kernel import misfit_costs, sweep
from eqexp.techniques.local.crowds import MAX_VERTICES, Crowds, adjacency_bits
from eqexp.techniques.local.descent import Descent, largest_classes
from eqexp.techniques.rehearsal import rehearse

FIRST_SWEEPS = 3_000
MAX_SWEEPS = 10_000_000
LEAP_SHARE = 0.3  # of the sweeps, for a p that is drawn at random
STAGES = 100
BETAS = (9.5, 12.0)  # each attempt draws its own
FRESH_BETAS = (6.0, 10.0)  # without a reserve, conflicts start cheap
MU_SHARES = (0.25, 0.8)  # of the last beta, at the start and the end


def annealing(board: Board) -> Work:
    n, rng = board.graph.n, board.new_rng()
    descent, length = Descent(n), float(FIRST_SWEEPS)
    while True:
        if not (values := board.open):
            yield IDLE
            continue
        reserve = board.fewest_proper()
        fewest = 1 if reserve is None else int(reserve.max()) + 1
        # Where n/p is nearly whole, a p far below the best can be easier than the next one.
        if (within_reach := [p for p in values[:-1] if p >= fewest]) and rng.random() < 0.5:
            p = within_reach[rng.integers(len(within_reach))]
            yield from _attempt(board, p, reserve, max(FIRST_SWEEPS, length * LEAP_SHARE), rng)
            continue
        p = descent.choose(values)
        yield from _attempt(board, p, reserve, length, rng)
        if not board.is_open(p):
            length = max(FIRST_SWEEPS, length / 2)
        elif descent.stride == 1:
            length = min(MAX_SWEEPS, 1.25 * length)
        descent.note(succeeded=not board.is_open(p))


def _attempt(
    board: Board, p: int, reserve: Array | None, sweeps: float, rng: np.random.Generator
) -> Work:
    blank = np.full(board.graph.n, -1, np.int32)
    start = blank if reserve is None else largest_classes(reserve, p, rng)
    betas = np.full(STAGES, rng.uniform(*BETAS))
    if start.min() < 0 and rng.random() < 0.5:
        betas = np.linspace(*FRESH_BETAS, STAGES)
    state = Crowds.empty(board.shared(adjacency_bits), p, rng)
    color = yield from board.while_open(p, _anneal(state, start, betas, int(sweeps)))
    yield None if color is None else Colored.from_classes(color, "annealing")


def _anneal(
    state: Crowds, start: Array, betas: Array, sweeps: int
) -> Generator[None, None, Array | None]:
    p, conflicts = len(state.size), state.load(start)
    costs, odds = misfit_costs(len(start), p), np.empty((2, p))
    stride, pause_at = 8, time.monotonic() + SLICE_SECONDS
    for beta, mu in zip(betas, betas[-1] * np.linspace(*MU_SHARES, STAGES), strict=True):
        left = sweeps // STAGES
        while left > 0:
            began = time.monotonic()
            conflicts, misfits = sweep(state, costs, odds, conflicts, beta, mu, min(stride, left))
            if conflicts == misfits == 0:
                return state.color
            left -= stride
            stride *= 2 if left > 0 and time.monotonic() - began < SLICE_SECONDS / 4 else 1
            if time.monotonic() > pause_at:
                yield
                pause_at = time.monotonic() + SLICE_SECONDS
    return None


ANNEALING = Technique(
    name="annealing",
    proves=Side.UPPER,
    work=annealing,
    share=2.0,
    declines=more_vertices_than(MAX_VERTICES),
    warm_up=lambda: rehearse(annealing),
    is_random=True,
)
