"""Reshape a proper coloring into an equitable one, under a rising pressure on the class sizes.

In a cool attempt conflicts are so dear that the start is not forgotten, and a hot one melts it
first. The classes that the start lacks begin empty.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from eqexp.facts import Colored
from eqexp.kernels.jit import Array
from eqexp.search import GAIN, IDLE, Board, Work, Yielded, spend
from eqexp.techniques import Side, Technique, by_density, parameter
from eqexp.techniques.local.annealing_aims import Aim, AimParams, Attempts, candidates
from eqexp.techniques.local.annealing_kernel import misfits_by_size, sweep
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

FINAL_BETA_RISE, FINAL_PENALTY = 2.5, 8.0  # every attempt ends frozen

SETUP_COST, CALL_COST = 2e-4, 2e-5
CLASS_COST, WORD_COST = 4.2e-9, 1.9e-9  # of a sweep's pass over one class
CANDIDATE_COST, MOVE_COST, MOVE_WORD_COST = 3e-9, 8e-8, 1.1e-8


@dataclass(frozen=True)
class Params(SizeParams, AimParams):
    cool_beta: float = parameter(
        1.07,
        low=0.1,
        high=5,
        meaning="The price of a conflict in a cool attempt, over the price at which colors freeze",
    )
    hot_beta: float = parameter(
        0.82, low=0.1, high=5, meaning="A hot attempt begins at this price, and rises to the other"
    )
    beta_spread: float = parameter(
        0.08, low=0, high=0.9, meaning="Each attempt varies these prices by up to this fraction"
    )
    first_penalty: float = parameter(
        2.0, low=0.01, high=30, meaning="The price of a wrong class size as a cool attempt begins"
    )
    last_penalty: float = parameter(
        5.5, low=0.01, high=30, meaning="That price before the attempt's last, steep rise"
    )
    hot_penalty: float = parameter(
        0.4, low=0.01, high=10, meaning="A hot attempt multiplies both penalties by this"
    )
    tilting: float = parameter(
        0.4,
        low=0,
        high=2,
        meaning="How fast it learns to charge more for classes that stay too large, or too small",
    )
    steepness: float = parameter(
        1.2,
        low=0.5,
        high=3,
        meaning="The size penalty grows as this power of a class's excess or lack",
    )
    stages: int = parameter(100, low=1, high=10_000, meaning="Steps in which the prices rise")
    pace: float = parameter(
        0.4, low=0.01, high=1, meaning="The chance of taking a move that does no harm"
    )
    headroom: float = parameter(
        4.0,
        low=1,
        high=100,
        meaning="How many times more often it looks for a conflicting move than it takes one",
    )
    near_miss: int = parameter(
        6,
        low=0,
        high=1_000,
        meaning="To end with fewer flaws than this, and than before, earns a larger share",
    )


def annealing(board: Board, params: Params) -> Work:
    rng, attempts = board.new_rng(), board.shared(Attempts)
    board.shared(offer_greedy)  # the first equitable coloring may have far more classes
    while True:
        if not (values := candidates(board, params, rng)):
            yield IDLE
            continue
        if board.proper_colorings:
            attempts.start_from(min(board.proper_colorings))
        aim = attempts.most_promising(values, params)
        flaws = yield from _attempt(board, params, aim, attempts, rng)
        if board.is_open(aim.p) and attempts.note(aim, flaws) and flaws < params.near_miss:
            yield GAIN


def _attempt(
    board: Board, params: Params, aim: Aim, attempts: Attempts, rng: np.random.Generator
) -> Generator[Yielded, None, float]:
    """Returns its fewest flaws: conflicts, and vertices that classes lack or have in excess."""
    n, p, reserve = board.graph.n, aim.p, board.fewest_proper()
    start = np.full(n, -1, np.int32) if reserve is None else largest_classes(reserve, p, rng)
    state = ConflictTable.empty(board.shared(adjacency_bits), p, rng)
    per_stage = max(1, attempts.begin(aim, params) // params.stages)
    prices = _prices(n, aim, attempts.tilt(p), params, rng)
    search = _Annealing(state, start, params, prices, per_stage)
    color = yield from board.while_open(p, in_slices(search, per_stage * params.stages))
    attempts.lean(p, params.tilting * search.imbalance)
    yield None if color is None else Colored.from_classes(color, "annealing")
    return search.fewest_flaws


def _prices(n: int, aim: Aim, tilt: float, params: Params, rng: np.random.Generator) -> Array:
    """For each stage, the prices of a conflict, of a lacking vertex and of one in excess.

    The constants were fitted on random graphs with 12 to 418 colors.
    """
    freezing = (1.6 + 1.3 * math.log(aim.p)) * (1 + params.beta_spread * rng.uniform(-1, 1))
    first_beta = params.hot_beta if aim.is_hot else params.cool_beta
    betas = freezing * np.linspace(first_beta, params.cool_beta, params.stages)
    # A large class must be free to stray further from its size, or no vertex could move.
    softness = min(1.5, (11 * aim.p / n) ** (rng.random() + aim.is_hot))
    softness *= params.hot_penalty if aim.is_hot else 1
    penalties = softness * np.linspace(params.first_penalty, params.last_penalty, params.stages)
    # Above the price of a conflict, a penalty would only turn wrong sizes into conflicts.
    sides = np.minimum(np.outer(penalties, np.exp([-tilt, tilt])), 0.85 * betas[:, None])
    ending = np.linspace(1, 0, params.stages)[::-1, None] ** 8
    sides *= np.maximum(1, FINAL_PENALTY / sides) ** ending
    return np.column_stack([betas[:, None] + FINAL_BETA_RISE * ending, sides])


class _Annealing:
    """A local search whose moves are whole sweeps."""

    def __init__(
        self, state: ConflictTable, start: Array, params: Params, prices: Array, per_stage: int
    ) -> None:
        spend(SETUP_COST)
        self.moves, self.fewest_flaws = 0, math.inf
        self._state, self._per_stage = state, per_stage
        self._conflicts = state.load(start)
        self._misfits = misfits_by_size(len(start), len(state.size))
        self._steep = self._misfits**params.steepness
        self._lack = self._excess = 0.0  # summed over the stages
        self._odds = np.empty((2, len(state.size)))
        self._prices = prices.tolist()
        self._rates = float(params.headroom), float(params.pace)

    @property
    def imbalance(self) -> float:
        """From -1, if classes were only ever too small, to 1, if only too large."""
        return (self._excess - self._lack) / max(1.0, self._excess + self._lack)

    def run(self, moves: int) -> Array | None:
        state, until = self._state, self.moves + moves
        p, words = state.members.shape
        while self.moves < until:
            stage, done = divmod(self.moves, self._per_stage)
            stint = min(until - self.moves, self._per_stage - done)
            beta, lack_price, excess_price = self._prices[stage]
            costs = lack_price * self._steep[0] + excess_price * self._steep[1]
            self._conflicts, misfits, sweeps, considered, made = sweep(
                state, costs, self._odds, self._conflicts, beta, *self._rates, stint
            )
            self.moves += stint
            spend(
                CALL_COST
                + sweeps * p * (CLASS_COST + WORD_COST * words)
                + considered * CANDIDATE_COST
                + made * (MOVE_COST + MOVE_WORD_COST * words)
            )
            if self._conflicts == misfits == 0:
                self.fewest_flaws = 0
                return state.color
            if done + stint == self._per_stage:
                lack, excess = self._misfits[:, state.size].sum(axis=1).tolist()
                self._lack, self._excess = self._lack + lack, self._excess + excess
                self.fewest_flaws = min(self.fewest_flaws, self._conflicts + lack + excess)
        return None


ANNEALING = Technique(
    name="annealing",
    proves=Side.UPPER,
    work=annealing,
    params=Params,
    share_factor=by_density(sparse=2.0, dense=3.0),
    declines=too_large,
    warm_up=lambda: run_on_sample(lambda board: annealing(board, Params())),
    is_random=True,
)
