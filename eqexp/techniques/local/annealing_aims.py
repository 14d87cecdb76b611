"""Which p `annealing` tries next, and for how long, by what its earlier attempts came to."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eqexp.search import Board, spend
from eqexp.techniques import parameter

MAX_TILT = 2.0
CHOICE_COST = 3e-7


@dataclass(frozen=True)
class AimParams:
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


def candidates(board: Board, params: AimParams, rng: np.random.Generator) -> list[int]:
    """The highest open values of p, and a few lower ones that the best start may reach."""
    values, reserve = board.open, board.fewest_proper()
    fewest = 1 if reserve is None else int(reserve.max()) + 1
    within_reach = list(values[bisect_left(values, fewest - 1) :]) or list(values[-1:])
    leaps = rng.permutation(within_reach[: -params.nearest])[: params.leaps].tolist()
    return sorted(leaps + within_reach[-params.nearest :])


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
        self._tilts: dict[int, float] = {}
        self._classes_at_start = math.inf

    def start_from(self, classes: int) -> None:
        """A start with fewer classes may make any p easy, so short attempts get another chance."""
        if classes < self._classes_at_start:
            self._classes_at_start, self._sweeps = classes, {}

    def most_promising(self, values: list[int], params: AimParams) -> Aim:
        def cost_of_a_color(aim: Aim) -> float:
            sweeps, colors = self._sweeps.get(aim, params.sweeps), 1 + max(values) - aim.p
            return float(sweeps * (1 + self._expected_flaws(aim)) ** params.focus / colors)

        spend(CHOICE_COST * len(values) * (1 + len(self._flaws)))
        return min((Aim(p, hot) for p in values for hot in (False, True)), key=cost_of_a_color)

    def begin(self, aim: Aim, params: AimParams) -> int:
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

    def tilt(self, p: int) -> float:
        """The logarithm of a factor that makes a large class dearer, and a small one cheaper."""
        nearest = min([*self._tilts], key=lambda other: abs(other - p), default=None)
        return 0.0 if nearest is None else self._tilts[nearest]

    def lean(self, p: int, change: float) -> None:
        self._tilts[p] = max(-MAX_TILT, min(MAX_TILT, self.tilt(p) + change))

    def _expected_flaws(self, aim: Aim) -> float:
        """An aim that is new gets a hopeful guess, from the next one above it."""
        tried = [other for other in [*self._flaws] if other.is_hot == aim.is_hot and other >= aim]
        return self._flaws[min(tried)] / (1 if aim in tried else 2) if tried else 0.0
