"""Reshape a proper coloring into an equitable one, under a rising pressure on the class sizes.

In a cool attempt conflicts are so dear that the start is not forgotten, and a hot one melts it
first. The classes that the start lacks begin empty.
"""

import math
from bisect import bisect_left
from collections.abc import Generator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eqexp.facts import Colored
from eqexp.kernels.jit import Array
from eqexp.search import GAIN, IDLE, Board, Work, Yielded, spend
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

FINAL_BETA_RISE, FINAL_PENALTY = 2.5, 8.0  # every attempt ends frozen

SETUP_COST, CALL_COST, CHOICE_COST = 9.9e-5, 7.9e-6, 3e-7
CLASS_COST, WORD_COST = 4.2e-9, 1.9e-9  # of a sweep's pass over one class
CANDIDATE_COST, MOVE_COST, MOVE_WORD_COST = 3e-9, 8e-8, 1.1e-8


@dataclass(frozen=True)
class Params(SizeParams):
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
    sweeps: int = parameter(
        1_000, low=1, high=10**9, meaning="Passes over all classes in the first attempt at a p"
    )
    max_sweeps: int = parameter(
        30_000_000, low=1, high=10**9, meaning="Later attempts grow longer, up to so many passes"
    )
    nearest: int = parameter(
        4, low=1, high=100, meaning="How many values of p just below the best coloring compete"
    )
    leaps: int = parameter(
        4, low=0, high=100, meaning="How many lower values of p, drawn at random, compete with them"
    )
    focus: float = parameter(
        3.0,
        low=0,
        high=10,
        meaning="A p gets work in inverse proportion to this power of the flaws that it ends with",
    )
    near_miss: int = parameter(
        6,
        low=0,
        high=1_000,
        meaning="To end with fewer flaws than this, and than before, earns a larger share",
    )


class Aim(NamedTuple):
    p: int
    is_hot: bool


class Attempts:
    """How much each aim has been tried, and how near it came. All copies of the search share it.

    Where n/p is nearly whole, a p far below the best can be easier than the next one.
    """

    def __init__(self, _board: Board) -> None:
        self._sweeps: dict[Aim, int] = {}
        self._flaws: dict[Aim, float] = {}
        self._fewest_flaws: dict[int, float] = {}

    def most_promising(self, values: list[int], params: Params) -> Aim:
        def cost_of_a_color(aim: Aim) -> float:
            sweeps, colors = self._sweeps.get(aim, params.sweeps), 1 + max(values) - aim.p
            return float(sweeps * (1 + self._expected_flaws(aim)) ** params.focus / colors)

        spend(CHOICE_COST * len(values) * (1 + len(self._flaws)))
        return min((Aim(p, hot) for p in values for hot in (False, True)), key=cost_of_a_color)

    def begin(self, aim: Aim, params: Params) -> int:
        """The sweeps for a new attempt."""
        so_far = self._sweeps.get(aim, 0)
        sweeps = max(params.sweeps, min(params.max_sweeps, so_far // 2))
        self._sweeps[aim] = so_far + sweeps
        return sweeps

    def note(self, aim: Aim, flaws: float) -> bool:
        """Says whether an attempt at this p has come nearer than the earlier ones."""
        self._flaws[aim] = (self._flaws.get(aim, flaws) + flaws) / 2
        before = self._fewest_flaws.get(aim.p, flaws)
        self._fewest_flaws[aim.p] = min(before, flaws)
        return flaws < before

    def _expected_flaws(self, aim: Aim) -> float:
        """An aim that is new gets a hopeful guess, from the next one above it."""
        tried = [other for other in [*self._flaws] if other.is_hot == aim.is_hot and other >= aim]
        return self._flaws[min(tried)] / (1 if aim in tried else 2) if tried else 0.0


def annealing(board: Board, params: Params) -> Work:
    rng, attempts = board.new_rng(), board.shared(Attempts)
    board.shared(offer_greedy)  # the first equitable coloring may have far more classes
    while True:
        if not (values := _field(board, params, rng)):
            yield IDLE
            continue
        aim = attempts.most_promising(values, params)
        flaws = yield from _attempt(board, params, aim, attempts.begin(aim, params), rng)
        if board.is_open(aim.p) and attempts.note(aim, flaws) and flaws < params.near_miss:
            yield GAIN


def _field(board: Board, params: Params, rng: np.random.Generator) -> list[int]:
    values, reserve = board.open, board.fewest_proper()
    fewest = 1 if reserve is None else int(reserve.max()) + 1
    within_reach = list(values[bisect_left(values, fewest - 1) :]) or list(values[-1:])
    leaps = rng.permutation(within_reach[: -params.nearest])[: params.leaps].tolist()
    return sorted(leaps + within_reach[-params.nearest :])


def _attempt(
    board: Board, params: Params, aim: Aim, sweeps: int, rng: np.random.Generator
) -> Generator[Yielded, None, float]:
    """Returns its fewest flaws: conflicts, and vertices that classes lack or have in excess."""
    n, p, reserve = board.graph.n, aim.p, board.fewest_proper()
    start = np.full(n, -1, np.int32) if reserve is None else largest_classes(reserve, p, rng)
    state = ConflictTable.empty(board.shared(adjacency_bits), p, rng)
    per_stage = max(1, sweeps // params.stages)
    search = _Annealing(state, start, params, _prices(n, aim, params, rng), per_stage)
    color = yield from board.while_open(p, in_slices(search, per_stage * params.stages))
    yield None if color is None else Colored.from_classes(color, "annealing")
    return search.fewest_flaws


def _prices(n: int, aim: Aim, params: Params, rng: np.random.Generator) -> Array:
    """For each stage, the prices of a conflict and of a wrong size.

    The constants were fitted on random graphs with 12 to 418 colors.
    """
    freezing = (1.6 + 1.3 * math.log(aim.p)) * (1 + params.beta_spread * rng.uniform(-1, 1))
    first_beta = params.hot_beta if aim.is_hot else params.cool_beta
    betas = freezing * np.linspace(first_beta, params.cool_beta, params.stages)
    # A large class must be free to stray further from its size, or no vertex could move.
    softness = min(1.5, (11 * aim.p / n) ** (rng.random() + aim.is_hot))
    softness *= params.hot_penalty if aim.is_hot else 1
    penalties = softness * np.linspace(params.first_penalty, params.last_penalty, params.stages)
    ending = np.linspace(1, 0, params.stages)[::-1] ** 8
    penalties *= (FINAL_PENALTY / penalties) ** ending
    return np.column_stack([betas + FINAL_BETA_RISE * ending, penalties])


class _Annealing:
    """A local search whose moves are whole sweeps."""

    def __init__(
        self, state: ConflictTable, start: Array, params: Params, prices: Array, per_stage: int
    ) -> None:
        spend(SETUP_COST)
        self.moves, self.fewest_flaws = 0, math.inf
        self._state, self._per_stage = state, per_stage
        self._conflicts = state.load(start)
        self._costs = misfit_costs(len(start), len(state.size), float(params.steepness))
        self._odds = np.empty((2, len(state.size)))
        self._misfits = misfit_costs(len(start), len(state.size), 1.0)
        self._prices = prices.tolist()
        self._rates = float(params.headroom), float(params.pace)

    def run(self, moves: int) -> Array | None:
        state, until = self._state, self.moves + moves
        p, words = state.members.shape
        while self.moves < until:
            stage, done = divmod(self.moves, self._per_stage)
            stint = min(until - self.moves, self._per_stage - done)
            beta, mu = self._prices[stage]
            self._conflicts, misfits, sweeps, candidates, made = sweep(
                state, self._costs, self._odds, self._conflicts, beta, mu, *self._rates, stint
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
                flaws = self._conflicts + float(self._misfits[state.size].sum())
                self.fewest_flaws = min(self.fewest_flaws, flaws)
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
