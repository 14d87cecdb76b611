"""Reshape a proper coloring into an equitable one, under a rising pressure on the class sizes.

Conflicts stay so dear that the start is not forgotten. The classes that it lacks begin empty.
"""

import math
from bisect import bisect_left
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from eqexp.facts import Colored
from eqexp.kernels.jit import Array
from eqexp.search import IDLE, Board, Work, Yielded, spend
from eqexp.techniques import Side, Technique, by_density, parameter
from eqexp.techniques.local.annealing_kernel import misfit_costs, sweep
from eqexp.techniques.local.conflict_table import (
    ConflictTable,
    SizeParams,
    adjacency_bits,
    too_large,
)
from eqexp.techniques.local.descent import largest_classes
from eqexp.techniques.local.searches import offer_greedy
from eqexp.techniques.local.slices import in_slices
from eqexp.techniques.warm_up import run_on_sample

SETUP_COST, CALL_COST = 9.9e-5, 7.9e-6
CLASS_COST, WORD_COST = 4.2e-9, 1.9e-9  # of a sweep's pass over one class
CANDIDATE_COST, MOVE_COST, MOVE_WORD_COST = 3e-9, 8e-8, 1.1e-8


@dataclass(frozen=True)
class Params(SizeParams):
    beta: float = parameter(8.8, low=1, high=30, meaning="The price of a conflict")
    beta_spread: float = parameter(
        4.2, low=0, high=30, meaning="Each round adds up to this much to beta, and mostly little"
    )
    fresh_chance: float = parameter(
        0.5,
        low=0,
        high=1,
        meaning="How often a start with too many classes gets a rising price in place of beta",
    )
    fresh_first_beta: float = parameter(
        6.0, low=1, high=30, meaning="The rising price of a conflict in the first stage"
    )
    fresh_last_beta: float = parameter(
        10.0, low=1, high=30, meaning="The rising price of a conflict in the last stage"
    )
    stages: int = parameter(
        100, low=1, high=10_000, meaning="Steps in which the size penalty rises"
    )
    first_penalty: float = parameter(
        2.0, low=0, high=30, meaning="The price of a wrong class size in the first stage"
    )
    last_penalty: float = parameter(
        7.5, low=0, high=30, meaning="The price of a wrong class size in the last stage"
    )
    steepness: float = parameter(
        1.4,
        low=0.5,
        high=3,
        meaning="The size penalty grows as this power of a class's excess or lack",
    )
    pace: float = parameter(
        0.4, low=0.01, high=1, meaning="The chance of taking a move that does no harm"
    )
    headroom: float = parameter(
        4.0,
        low=1,
        high=100,
        meaning="How many times more often it looks for a conflicting move than it takes one",
    )
    sweeps: int = parameter(
        8_000,
        low=1,
        high=10**9,
        meaning="Passes over all classes in a round; they grow after each failure",
    )
    max_sweeps: int = parameter(
        30_000_000, low=1, high=10**9, meaning="The passes in a round stop growing at this number"
    )
    nearest: int = parameter(
        4, low=1, high=100, meaning="How many values of p just below the best coloring compete"
    )
    leaps: int = parameter(
        4, low=0, high=100, meaning="How many lower values of p, drawn at random, compete with them"
    )


def annealing(board: Board, params: Params) -> Work:
    rng, sweeps = board.new_rng(), params.sweeps
    board.shared(offer_greedy)  # the first equitable coloring may have far more classes
    while True:
        if not board.open:
            yield IDLE
        elif (yield from _tournament(board, params, sweeps, rng)):
            sweeps = max(params.sweeps, sweeps // 2)
        else:
            sweeps = max(params.sweeps, min(params.max_sweeps, (sweeps * 3 + 1) // 2))


def _tournament(
    board: Board, params: Params, sweeps: int, rng: np.random.Generator
) -> Generator[Yielded, None, bool]:
    """Try several p, then the half that came closest for twice as long, until one is colored.

    Where n/p is nearly whole, a p far below the best can be easier than the next one.
    """
    field = _field(board, params, rng)
    while field := [p for p in field if board.is_open(p)]:
        beta, flaws = params.beta + params.beta_spread * rng.triangular(0, 0, 1), {}
        for p in field:
            flaws[p] = yield from _attempt(board, params, p, beta, sweeps // len(field), rng)
            if not board.is_open(p):
                return True
        field = sorted(field, key=lambda p: (flaws[p], p))[: len(field) // 2]
    return False


def _field(board: Board, params: Params, rng: np.random.Generator) -> list[int]:
    values, reserve = board.open, board.fewest_proper()
    fewest = 1 if reserve is None else int(reserve.max()) + 1
    within_reach = list(values[bisect_left(values, fewest) :]) or list(values[-2:])
    leaps = rng.permutation(within_reach[: -params.nearest])[: params.leaps].tolist()
    return sorted(leaps + within_reach[-params.nearest :])


def _attempt(
    board: Board, params: Params, p: int, beta: float, sweeps: int, rng: np.random.Generator
) -> Generator[Yielded, None, float]:
    """Returns how near it came: the least sum of conflicts and the costs of wrong sizes."""
    blank, reserve = np.full(board.graph.n, -1, np.int32), board.fewest_proper()
    start = blank if reserve is None else largest_classes(reserve, p, rng)
    betas = np.full(params.stages, beta)
    if start.min() < 0 and rng.random() < params.fresh_chance:
        betas = np.linspace(params.fresh_first_beta, params.fresh_last_beta, params.stages)
    state = ConflictTable.empty(board.shared(adjacency_bits), p, rng)
    per_stage = max(1, sweeps // params.stages)
    search = _Annealing(state, start, params, betas, per_stage)
    color = yield from board.while_open(p, in_slices(search, per_stage * params.stages))
    yield None if color is None else Colored.from_classes(color, "annealing")
    return search.fewest_flaws


class _Annealing:
    """A local search whose moves are whole sweeps."""

    def __init__(
        self, state: ConflictTable, start: Array, params: Params, betas: Array, per_stage: int
    ) -> None:
        spend(SETUP_COST)
        self.moves, self.fewest_flaws = 0, math.inf
        self._state, self._per_stage = state, per_stage
        self._conflicts = state.load(start)
        self._costs = misfit_costs(len(start), len(state.size), float(params.steepness))
        self._odds = np.empty((2, len(state.size)))
        self._betas = betas
        self._mus = np.linspace(params.first_penalty, params.last_penalty, params.stages)
        self._rates = float(params.headroom), float(params.pace)

    def run(self, moves: int) -> Array | None:
        state, until = self._state, self.moves + moves
        p, words = state.members.shape
        while self.moves < until:
            stage, done = divmod(self.moves, self._per_stage)
            stint = min(until - self.moves, self._per_stage - done)
            prices = self._betas[stage], self._mus[stage]
            self._conflicts, misfits, sweeps, candidates, made = sweep(
                state, self._costs, self._odds, self._conflicts, *prices, *self._rates, stint
            )
            self.moves += stint
            spend(
                CALL_COST
                + sweeps * p * (CLASS_COST + WORD_COST * words)
                + candidates * CANDIDATE_COST
                + made * (MOVE_COST + MOVE_WORD_COST * words)
            )
            if self._conflicts == misfits == 0:
                self.fewest_flaws = 0
                return state.color
            if done + stint == self._per_stage:
                flaws = self._conflicts + float(self._costs[state.size].sum())
                self.fewest_flaws = min(self.fewest_flaws, flaws)
        return None


ANNEALING = Technique(
    name="annealing",
    proves=Side.UPPER,
    work=annealing,
    params=Params,
    share_factor=by_density(sparse=0.7, dense=3.0),
    declines=too_large,
    warm_up=lambda: run_on_sample(lambda board: annealing(board, Params())),
    is_random=True,
)
