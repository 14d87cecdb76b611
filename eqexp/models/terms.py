"""Linear expressions of different lengths, in compressed sparse rows.

SciPy's arrays would do, but each takes ten times as long to make, and cuts are written in loops.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[Any]  # of int64 or float64


@dataclass(frozen=True, eq=False)
class Terms:
    """A list of sums. Sum i has the terms from `starts[i]` up to `starts[i + 1]`."""

    starts: NDArray[np.integer]
    columns: NDArray[np.int32]
    weights: Numbers

    @classmethod
    def alike(cls, columns: NDArray[np.int32], weights: Numbers) -> Terms:
        """Return one sum for each row of `columns`, all with the same weights."""
        starts = np.arange(len(columns) + 1) * len(weights)
        return cls(starts, columns.ravel(), weights[None].repeat(len(columns), axis=0).ravel())

    def __len__(self) -> int:
        return len(self.starts) - 1

    @property
    def lengths(self) -> NDArray[np.integer]:
        """The number of terms in each sum."""
        return self.starts[1:] - self.starts[:-1]

    def followed_by(self, other: Terms) -> Terms:
        """Return these sums and then the others."""
        return Terms(
            np.concatenate([self.starts, other.starts[1:] + self.starts[-1]]),
            np.concatenate([self.columns, other.columns]),
            np.concatenate([self.weights, other.weights]),
        )

    def times(self, inner: Terms) -> Terms:
        """Return the matrix product: column j of these sums stands for sum j of `inner`."""
        first = inner.starts[self.columns]
        lengths = inner.starts[self.columns + 1] - first
        ends = np.concatenate([[0], lengths.cumsum()])
        places = (first - ends[:-1]).repeat(lengths) + np.arange(ends[-1])
        weights = self.weights.repeat(lengths) * inner.weights[places]
        return Terms(ends[self.starts], inner.columns[places], weights)

    def values(self, solution: NDArray[Any]) -> Numbers:
        """Return the value of each sum."""
        products = solution[self.columns] * self.weights
        totals = np.zeros(len(self), products.dtype)
        np.add.at(totals, np.arange(len(self)).repeat(self.lengths), products)
        return totals
