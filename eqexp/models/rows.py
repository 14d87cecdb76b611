"""Blocks of constraints, and the sparse matrix that they make together."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eqexp.errors import InputError
from eqexp.models.terms import Numbers, Terms

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Sense = Literal["<", ">", "="]


@dataclass(eq=False)
class Origin:
    """What the expressions of one program share, which tells them from those of another."""

    # Python does this in `0 <= x <= 1`, before the block has a name. `Program.check` reports it.
    took_rows_as_bool: bool = False


@dataclass(frozen=True, eq=False)
class Rows:
    """A block of constraints of one sense. Comparing expressions makes one.

    Without `starts`, each row of `columns` is a constraint, and all have the same `weights`.
    With it, the three arrays are those of `Terms`.
    """

    columns: NDArray[np.int32]
    weights: Numbers
    sense: Sense
    rhs: Any  # a number, or an array with one for each row
    starts: NDArray[np.integer] | None = None
    origin: Origin | None = None

    @classmethod
    def of_matrix(cls, matrix: Any, sense: Sense, rhs: ArrayLike) -> Rows:
        """Return the rows of a dense or sparse matrix whose columns are a program's variables."""
        from scipy.sparse import csr_array

        if sense not in get_args(Sense):
            raise InputError(f"the sense of rows is '<', '>' or '=', not {sense!r}")
        rows = csr_array(matrix, dtype=np.float64, copy=True)
        rhs = np.broadcast_to(rhs, rows.shape[:1]).astype(np.float64)
        return cls(rows.indices.astype(np.int32), rows.data, sense, rhs, rows.indptr)

    def __len__(self) -> int:
        return len(self.columns) if self.starts is None else len(self.starts) - 1

    def __bool__(self) -> bool:
        if self.origin is None:
            raise TypeError("rows are neither true nor false")
        self.origin.took_rows_as_bool = True
        return False

    def terms(self) -> Terms:
        """Return the left-hand sides."""
        if self.starts is None:
            return Terms.alike(self.columns, self.weights)
        return Terms(self.starts, self.columns, self.weights)


def sparse_rows(
    blocks: Iterable[Rows], variables: int
) -> tuple[csr_array[np.float64], NDArray[np.str_], NDArray[np.float64]]:
    """Return the matrix, the senses and the right-hand sides of the blocks, one after another."""
    blocks = list(blocks)
    return matrix_of(blocks, variables), senses_of(blocks), right_sides_of(blocks)


def matrix_of(blocks: Sequence[Rows], variables: int) -> csr_array[np.float64]:
    """Return the coefficients of all rows, without zeros and with repeated variables added up."""
    from scipy.sparse import csr_array  # slow to import, and CP-SAT does without

    count, nonzeros = sum(map(len, blocks)), sum(rows.columns.size for rows in blocks)
    columns, weights = np.empty(nonzeros, dtype=np.int32), np.empty(nonzeros)
    starts = np.zeros(count + 1, dtype=np.int32)
    end, row = 0, 1
    for rows in blocks:
        start, end = end, end + rows.columns.size
        columns[start:end].reshape(rows.columns.shape)[:] = rows.columns
        weights[start:end].reshape(rows.columns.shape)[:] = rows.weights
        lengths = len(rows.weights) if rows.starts is None else rows.terms().lengths
        starts[row : row + len(rows)] = lengths
        row += len(rows)
    np.cumsum(starts, out=starts)
    matrix = csr_array((weights, columns, starts), shape=(count, variables))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def senses_of(blocks: Sequence[Rows]) -> NDArray[np.str_]:
    """Return "<", ">" or "=" for each row."""
    senses = np.array([rows.sense for rows in blocks], dtype="U1")
    return senses.repeat([len(rows) for rows in blocks])


def right_sides_of(blocks: Sequence[Rows]) -> NDArray[np.float64]:
    """Return the right-hand side of each row."""
    right_sides, end = np.empty(sum(map(len, blocks))), 0
    for rows in blocks:
        start, end = end, end + len(rows)
        right_sides[start:end] = rows.rhs
    return right_sides


def row_bounds_of(blocks: Sequence[Rows]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the least and the greatest value that each row allows. One may be infinite."""
    senses, rhs = senses_of(blocks), right_sides_of(blocks)
    return np.where(senses == "<", -np.inf, rhs), np.where(senses == ">", np.inf, rhs)
