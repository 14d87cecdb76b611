"""Color by picking listed classes one at a time, each the likeliest by belief propagation.

A dive ends when no class fits any more. The next one keeps a random part of the best packing so
far and picks the rest anew. It suits dense graphs, whose classes are small and can be listed.
"""

from collections.abc import Generator

import numpy as np

from eqexp.facts import Colored
from eqexp.kernels.jit import Array
from eqexp.search import IDLE, Board, Work
from eqexp.techniques import Side, Technique
from eqexp.techniques.classes.beliefs import fitting, propagate
from eqexp.techniques.cliques.stable_sets import cannot_list, coloring_of, list_classes, padded
from eqexp.techniques.warm_up import run_on_sample

SWEEPS = 8  # after each pick
FIRST_SWEEPS = 40
NOISE = 0.3
DIVE_CLASSES = 20_000  # a dive frees about as much as leaves so many classes to pick from
PATIENCE = 300  # dives without gain before starting afresh


def decimation(board: Board, at_lower_bound: bool = False) -> Work:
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
            packer = _Packer(n, p, rng.permutation(padded(listed, n)), rng)
            found = yield from board.while_open(p, packer.search(PATIENCE if stride == 1 else 2))
        else:
            unlisted.add(p)
        stride = 2 * stride if not board.is_open(p) and not at_lower_bound else max(1, stride // 4)
        stride = min(stride, 1 + len(board.open) // 4)
        yield found


class _Packer:
    def __init__(self, n: int, p: int, members: Array, rng: np.random.Generator) -> None:
        self._n, self._p, self._members, self._rng = n, p, members, rng
        self._odds = 1.0

    def search(self, patience: int) -> Generator[None, None, Colored | None]:
        n, p, rng = self._n, self._p, self._rng
        best = yield from self._dive(self._members[:0], self._members)
        stale, freed = 0, 4
        while len(best) < p and stale < patience:
            kept = rng.permutation(best)[rng.integers(freed // 2, freed + 1) :]
            choices = self._members[self._fitting(kept, self._members)]
            freed = max(2, min(p, freed + (1 if len(choices) < DIVE_CLASSES else -1)))
            packing = yield from self._dive(kept, choices)
            gain = (packing < n).sum() - (best < n).sum()
            stale = 0 if gain > 0 else stale + 1
            if gain >= 0:
                best = packing
            yield
        return coloring_of(best, n, "decimation") if len(best) == p else None

    def _dive(self, packing: Array, choices: Array) -> Generator[None, None, Array]:
        """Extend the packing by some of `choices`, which all fit it, until none does."""
        messages = np.full(choices.shape, 2 * self._n / max(1, choices.size), np.float32)
        odds, sweeps = self._odds, FIRST_SWEEPS
        while len(choices):
            belief, large = np.empty(len(choices)), self._large_wanted(packing)
            stride = 1 + 10**7 // choices.size
            for done in range(0, sweeps, stride):
                now = min(stride, sweeps - done)
                odds = propagate(choices, messages, belief, self._n, large, odds, now)
                yield
            if sweeps == FIRST_SWEEPS:
                self._odds, sweeps = odds, SWEEPS
            pick = np.argmax(belief * (1 + NOISE * self._rng.random(len(belief))))
            packing = np.vstack([packing, choices[pick]])
            rows = self._fitting(packing, choices)
            choices, messages = choices[rows], messages[rows]
        return packing

    def _large_wanted(self, packing: Array) -> int:
        return (self._n % self._p or self._p) - int((packing[:, -1] < self._n).sum())

    def _fitting(self, packing: Array, choices: Array) -> Array:
        taken = np.zeros(self._n + 1, np.bool_)
        taken[packing] = True
        large = self._large_wanted(packing)
        return fitting(choices, taken, large, self._p - len(packing) - large)


DECIMATION = Technique(
    name="decimation",
    proves=Side.UPPER,
    work=decimation,
    sidelines=[(1.0, lambda board: decimation(board, at_lower_bound=True))],
    declines=cannot_list,
    warm_up=lambda: run_on_sample(decimation),
)
