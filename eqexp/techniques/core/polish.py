"""An LP that lowers the heaviest known stable set, with the weights kept near a center."""

from collections.abc import Generator

import numpy as np

from eqexp.kernels.jit import Array
from eqexp.techniques.classes.master import silent_highs, solution, solved


class Polisher:
    """Its columns are the weights, whose mean is 1, and then the heaviest set's weight."""

    def __init__(self, k: int) -> None:
        self._k, self._lp = k, silent_highs()
        self._known: set[bytes] = set()
        self._lp.setOptionValue("presolve", "off")
        self._lp.addVars(k + 1, np.zeros(k + 1), np.full(k + 1, np.inf))
        self._lp.changeColCost(k, 1.0)
        self._lp.addRow(k, k, k, np.arange(k, dtype=np.int32), np.ones(k))

    def add(self, sets: Array) -> None:
        for flags in sets:
            if flags.tobytes() not in self._known:
                self._known.add(flags.tobytes())
                columns = np.flatnonzero(np.append(flags, True)).astype(np.int32)
                factors = np.append(np.ones(len(columns) - 1), -1.0)
                self._lp.addRow(-np.inf, 0, len(columns), columns, factors)

    def solve(self, center: Array, reach: float) -> Generator[None, None, tuple[Array, float]]:
        """The best weights within `reach` of the center, and their heaviest known set."""
        everyone = np.arange(self._k, dtype=np.int32)
        self._lp.changeColsBounds(self._k, everyone, np.maximum(0, center - reach), center + reach)
        yield from solved(self._lp, pivots=200, growth=2)
        values = np.maximum(0, solution(self._lp).col_value)
        return values[:-1], float(values[-1])
