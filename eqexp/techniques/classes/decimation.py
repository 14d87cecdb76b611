"""Color by picking listed classes one at a time, each the likeliest by belief propagation.

A dive ends when no class fits any more. The next one keeps a random part of the best packing so
far and picks the rest anew. It suits dense graphs, whose classes are small and can be listed.
"""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from eqexp.facts import Colored
from eqexp.kernels.jit import Array
from eqexp.search import IDLE, Board, Work, pause, spend, steps_in_slice
from eqexp.techniques import Side, Technique, parameter
from eqexp.techniques.classes.beliefs import Rules, fitting, propagate
from eqexp.techniques.cliques.stable_sets import cannot_list, coloring_of, list_classes, padded
from eqexp.techniques.warm_up import run_on_sample

SWEEP_CLASS_COST, SWEEP_ENTRY_COST, SWEEP_VERTEX_COST = 5e-9, 3e-9, 3e-10
PICK_COST, PICK_ENTRY_COST = 1e-5, 4e-9
FITTING_COST, FITTING_ENTRY_COST = 2e-5, 2e-9
SHUFFLING_COST = 2e-7  # for each class


@dataclass(frozen=True)
class Params:
    first_sweeps: int = parameter(
        40, low=1, high=10_000, meaning="Updates of all beliefs before the first pick of a dive"
    )
    sweeps: int = parameter(8, low=1, high=10_000, meaning="Updates of all beliefs after each pick")
    noise: float = parameter(
        0.3, low=0, high=100, meaning="How much chance may add to a belief when a class is picked"
    )
    dive_classes: int = parameter(
        20_000, low=1, high=10**7, meaning="About how many classes a dive should have to pick from"
    )
    patience: int = parameter(
        300, low=1, high=10**6, meaning="Dives without gain before it starts afresh"
    )
    uncovered: float = parameter(
        0.02, low=0.001, high=10, meaning="The weight of leaving a vertex out of all classes"
    )
    step: float = parameter(
        0.5, low=0.01, high=1, meaning="How far an update moves a belief toward its new value"
    )
    echo: float = parameter(
        0.6,
        low=0,
        high=1,
        meaning="How much of a class's own belief is taken out of what it hears back",
    )
    max_odds: float = parameter(
        1e4, low=1, high=1e8, meaning="The most that one class size is favored over the other"
    )


DEFAULTS = Params()


def decimation(board: Board, params: Params = DEFAULTS, at_lower_bound: bool = False) -> Work:
    """Try just below the best coloring, or else at the lower bound."""
    n, rng = board.graph.n, board.new_rng()
    unlisted: set[int] = set()
    stride = 1  # it doubles while values keep falling, since a dive is slow
    while True:
        values = board.open[:1] if at_lower_bound else board.open[-stride:]
        if not values or (values[0] in unlisted and stride == 1):
            yield IDLE
            continue
        p, found = values[0], None
        if p not in unlisted and (listed := (yield from list_classes(board, p))):
            packer = _Packer(n, p, rng.permutation(padded(listed, n)), params, rng)
            yield from pause(PICK_COST + SHUFFLING_COST * sum(map(len, listed.values())))
            patience = params.patience if stride == 1 else 2
            found = yield from board.while_open(p, packer.search(patience))
        else:
            unlisted.add(p)
        stride = 2 * stride if not board.is_open(p) and not at_lower_bound else max(1, stride // 4)
        stride = min(stride, 1 + len(board.open) // 4)
        yield found


class _Packer:
    def __init__(
        self, n: int, p: int, members: Array, params: Params, rng: np.random.Generator
    ) -> None:
        self._n, self._p, self._members, self._rng = n, p, members, rng
        self._params, self._odds = params, 1.0
        self._rules = Rules(params.uncovered, params.step, params.echo, params.max_odds)

    def search(self, patience: int) -> Generator[None, None, Colored | None]:
        n, p, rng = self._n, self._p, self._rng
        best = yield from self._dive(self._members[:0], self._members)
        stale, freed = 0, 4
        while len(best) < p and stale < patience:
            kept = rng.permutation(best)[rng.integers(freed // 2, freed + 1) :]
            choices = self._members[self._fitting(kept, self._members)]
            is_narrow = len(choices) < self._params.dive_classes
            freed = max(2, min(p, freed + (1 if is_narrow else -1)))
            packing = yield from self._dive(kept, choices)
            gain = (packing < n).sum() - (best < n).sum()
            stale = 0 if gain > 0 else stale + 1
            if gain >= 0:
                best = packing
            yield from pause(PICK_COST)
        return coloring_of(best, n, "decimation") if len(best) == p else None

    def _dive(self, packing: Array, choices: Array) -> Generator[None, None, Array]:
        """Extend the packing by some of `choices`, which all fit it, until none does."""
        messages = np.full(choices.shape, 2 * self._n / max(1, choices.size), np.float32)
        params, odds, is_first = self._params, self._odds, True
        while len(choices):
            belief, large = np.empty(len(choices)), self._large_wanted(packing)
            sweeps = params.first_sweeps if is_first else params.sweeps
            cost = SWEEP_CLASS_COST * len(choices) + SWEEP_ENTRY_COST * choices.size
            cost += SWEEP_VERTEX_COST * self._n
            for done in range(0, sweeps, stride := steps_in_slice(cost)):
                now = min(stride, sweeps - done)
                odds = propagate(choices, messages, belief, self._n, large, odds, now, self._rules)
                yield from pause(now * cost)
            if is_first:
                self._odds, is_first = odds, False
            pick = np.argmax(belief * (1 + params.noise * self._rng.random(len(belief))))
            packing = np.vstack([packing, choices[pick]])
            rows = self._fitting(packing, choices)
            choices, messages = choices[rows], messages[rows]
            spend(PICK_COST + PICK_ENTRY_COST * choices.size)
        return packing

    def _large_wanted(self, packing: Array) -> int:
        return (self._n % self._p or self._p) - int((packing[:, -1] < self._n).sum())

    def _fitting(self, packing: Array, choices: Array) -> Array:
        taken = np.zeros(self._n + 1, np.bool_)
        taken[packing] = True
        large = self._large_wanted(packing)
        rows = fitting(choices, taken, large, self._p - len(packing) - large)
        spend(FITTING_COST + FITTING_ENTRY_COST * choices.size)
        return rows


DECIMATION = Technique(
    name="decimation",
    proves=Side.UPPER,
    work=decimation,
    params=Params,
    sidelines=[
        (1.0, lambda board, params=DEFAULTS: decimation(board, params, at_lower_bound=True))
    ],
    declines=cannot_list,
    warm_up=lambda: run_on_sample(decimation),
)
