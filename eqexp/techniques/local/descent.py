"""Which p to try next, when coming down from the best coloring."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eqexp.kernels.jit import Array
from eqexp.search import spend
from eqexp.techniques import parameter
from eqexp.techniques.local.slices import MAX_MOVES

START_COST, START_VERTEX_COST = 4.9e-5, 1e-7


@dataclass(frozen=True)
class TableParams:
    max_cells: int = parameter(
        16_000_000, low=1, high=100_000_000, meaning="The largest n·p to try, at 8 bytes for each"
    )


@dataclass(frozen=True)
class AttemptParams(TableParams):
    patience: int = parameter(
        1_000_000,
        low=1,
        high=MAX_MOVES,
        meaning="Moves in the first attempt at a p; they double after each failure",
    )


@dataclass(frozen=True)
class DescentParams(AttemptParams):
    leap_patience: int = parameter(
        100_000, low=1, high=MAX_MOVES, meaning="Moves in an attempt that skips values of p"
    )


class Descent:
    """Strides double while colorings keep coming, so that many colors can go at once."""

    def __init__(self, n: int) -> None:
        self._n = n
        self._top = 0
        self.stride = 1
        self.failures = 0  # just below the present best coloring

    def choose(self, values: Sequence[int]) -> int:
        if values[-1] != self._top:
            self._top, self.failures = values[-1], 0
        self.stride = min(self.stride, 1 + len(values) // 4)
        # The top p may have no coloring. If it divides n, no class has a vertex to spare.
        lower = self.failures % 2 == 1 if self._n % self._top == 0 else self.failures % 4 == 2
        return values[-2:][0] if lower and self.stride == 1 else values[-self.stride]

    def note(self, succeeded: bool) -> None:
        self.failures += not succeeded and self.stride == 1
        self.stride = 2 * self.stride if succeeded else max(1, self.stride // 4)


def largest_classes(color: Array, p: int, rng: np.random.Generator) -> Array:
    """A partial coloring that keeps the p largest classes. The other vertices get -1."""
    spend(START_COST + START_VERTEX_COST * len(color))
    sizes = np.bincount(color)
    rank = np.argsort(np.argsort(-sizes - rng.random(len(sizes))))
    return np.asarray(np.where(rank < p, rank, -1).astype(np.int32)[color])
