"""Arrays of linear expressions, so that a whole block of rows is written as one formula."""

from __future__ import annotations

import functools
import math
import reprlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from numbers import Real
from typing import Any, NoReturn, TypeVar, cast

import numpy as np
from numpy.lib.array_utils import normalize_axis_index, normalize_axis_tuple
from numpy.typing import ArrayLike, NDArray

from eqexp.errors import InputError
from eqexp.models.rows import Origin, Rows, Sense
from eqexp.models.terms import Numbers, Terms

Operation = TypeVar("Operation", bound=Callable[..., Any])
ONE = np.ones(1, dtype=np.int64)
NOT_FOR_NUMPY = "NumPy's functions take no arrays of variables; use indices, .sum() and @"


class Mistake:
    """The result of arithmetic that went wrong.

    Python evaluates rows before `Program.add` learns their name. So a mistake is carried through
    the rest of the formula, and is raised there, with the name of the block.
    """

    __array_ufunc__ = None

    def __init__(self, cause: str) -> None:
        self.cause = cause

    def __repr__(self) -> str:
        return f"Mistake({self.cause!r})"

    def _carry(self, *_: Any, **__: Any) -> Any:
        return self

    def _raise(self, *_: Any) -> NoReturn:
        raise InputError(self.cause)

    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __truediv__ = __neg__ = _carry
    __le__ = __ge__ = __eq__ = __getitem__ = __matmul__ = __rmatmul__ = sum = dot = _carry
    value = __iter__ = _raise
    T, shape = property(_carry), property(_raise)

    def __bool__(self) -> bool:
        return False  # so that `a < x <= b` gives the mistake, and not its second half


def _carries_mistakes(operation: Operation) -> Operation:
    """Make an operation return a `Mistake` in place of raising ValueError."""

    @functools.wraps(operation)
    def carrying(*arguments: Any, **options: Any) -> Any:
        if isinstance(arguments[-1], Mistake):
            return arguments[-1]
        try:
            return operation(*arguments, **options)
        except ValueError as error:
            return Mistake(str(error))

    return cast(Operation, carrying)


@dataclass(frozen=True, eq=False, repr=False)
class Linear:
    """An array of linear expressions.

    It is indexed and broadcast like a NumPy array. Comparing it gives a block of rows.

    >>> from eqexp.models.program import Program
    >>> x = Program().binaries("x", 5, 3)
    >>> sizes = x.sum(axis=0)
    >>> sizes.shape, len(sizes[1:] <= sizes[0])
    ((3,), 2)
    """

    # All expressions have the same weights, which keeps millions of rows small. Where they differ
    # in more than their variables, `columns` names sums in `table` instead of variables.
    columns: NDArray[np.int32]  # the last axis runs over the terms of one expression
    weights: Numbers  # one per term
    origin: Origin
    constant: Any = 0  # a number, or an array of this one's shape
    table: Terms | None = None

    __array_ufunc__ = None  # NumPy's operators then leave the work to those below

    def __array__(self, *_: Any, **__: Any) -> NDArray[np.object_]:
        """Pass for a single object, since SciPy's `A @ x` would take a sequence for numbers.

        NumPy would compute with a whole array as with one number, so it is given a mistake.
        """
        box = np.empty((), dtype=object)
        box[()] = Mistake(NOT_FOR_NUMPY) if self.shape else self
        return box

    def __repr__(self) -> str:
        return f"<linear expressions of shape {self.shape}>"

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the array of expressions."""
        return tuple(self.columns.shape[:-1])

    @property
    def T(self) -> Linear:  # noqa: N802 (as in NumPy)
        """The array with its axes reversed."""
        columns = np.moveaxis(self.columns.T, 0, -1)
        constant = self.constant.T if _is_array(self.constant) else self.constant
        return Linear(columns, self.weights, self.origin, constant, self.table)

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("a single expression has no length")
        return self.shape[0]

    def __iter__(self) -> Iterator[Linear]:
        return (self[i] for i in range(len(self)))

    def __getitem__(self, index: Any) -> Linear:
        index = index if isinstance(index, tuple) else (index,)
        constant = self.constant[index] if _is_array(self.constant) else self.constant
        return Linear(self.columns[*index, :], self.weights, self.origin, constant, self.table)

    def value(self, solution: NDArray[Any]) -> Numbers:
        """Return the value of each expression, given a value for each variable."""
        if self.table is None:
            return np.asarray(solution[self.columns] @ self.weights + self.constant)
        return np.asarray(self.terms().values(solution).reshape(self.shape) + self.constant)

    def terms(self) -> Terms:
        """Return the expressions without their constants, in the order of NumPy's `ravel`."""
        terms = Terms.alike(self._one_per_row(), self.weights)
        return terms if self.table is None else terms.times(self.table)

    @_carries_mistakes
    def sum(self, axis: int | tuple[int, ...] | None = None, *, out: None = None) -> Linear:
        """Return the sum along the axes, or of the whole array. `out` is for `np.sum`."""
        total, axes = self, range(len(self.shape))
        for each in sorted(axes if axis is None else normalize_axis_tuple(axis, len(axes)))[::-1]:
            total = total._dot(ONE.repeat(total.shape[each]), each)
        return total

    @_carries_mistakes
    def dot(self, factors: ArrayLike, axis: int = 0) -> Linear:
        """Return the sum along an axis, with a factor for each position."""
        factors, axis = numbers(factors), normalize_axis_index(axis, len(self.shape))
        if np.shape(factors) != (self.shape[axis],):
            raise ValueError(f"the shapes {np.shape(factors)} and {self.shape} do not fit")
        return self._dot(cast(Numbers, factors), axis)

    def _dot(self, factors: Numbers, axis: int) -> Linear:
        weights = (factors[:, None] * self.weights).ravel()
        others = [each for each in range(len(self.shape)) if each != axis]
        columns = self.columns.transpose(*others, axis, -1)
        columns = columns.reshape(*columns.shape[:-2], len(weights))
        if _is_array(self.constant):
            constant = self.constant.transpose(*others, axis) @ factors
        else:
            constant = self.constant * factors.sum()
        return Linear(columns, weights, self.origin, constant, self.table)

    @_carries_mistakes
    def __add__(self, other: Linear | ArrayLike) -> Linear:
        if not isinstance(other, Linear):
            other = numbers(other)
            if not _is_array(other):
                constant = self.constant + other
                return Linear(self.columns, self.weights, self.origin, constant, self.table)
            wide = self._broadcast(_common_shape(self.shape, np.shape(other)))
            constant = np.broadcast_to(wide.constant + other, wide.shape)
            return Linear(wide.columns, wide.weights, self.origin, constant, wide.table)
        if other.origin is not self.origin:
            raise ValueError("they mix the variables of two programs")
        left, right, table = self, other, self.table
        if other.table is not table:
            table = self.terms().followed_by(other.terms())
            left, right = self._in(table), other._in(table, first=math.prod(self.shape))
        shape = _common_shape(self.shape, other.shape)
        left, right = left._broadcast(shape), right._broadcast(shape)
        columns = np.concatenate([left.columns, right.columns], axis=-1)
        weights = np.concatenate([left.weights, right.weights])
        return Linear(columns, weights, self.origin, left.constant + right.constant, table)

    @_carries_mistakes
    def __mul__(self, other: ArrayLike) -> Linear:
        factors = numbers(other)
        if not _is_array(factors):
            weights, constant = factors * self.weights, factors * self.constant
            return Linear(self.columns, weights, self.origin, constant, self.table)
        shape = _common_shape(self.shape, factors.shape)
        wide, factors = self._broadcast(shape), np.broadcast_to(factors, shape)
        terms = wide.terms()
        weights = terms.weights * factors.ravel().repeat(terms.lengths)
        table = Terms(terms.starts, terms.columns, weights)
        return Linear(_places(shape), ONE, self.origin, factors * wide.constant, table)

    @_carries_mistakes
    def __rmatmul__(self, other: Any) -> Linear:
        from scipy.sparse import csr_array, eye_array, kron

        matrix = _factor_of_product(other)
        if matrix.ndim not in (1, 2) or len(self.shape) not in (1, 2):
            raise ValueError(f"@ takes vectors and matrices, not {matrix.shape} and {self.shape}")
        if matrix.shape[-1] != len(self):
            raise ValueError(f"the shapes {matrix.shape} and {self.shape} do not fit")
        if matrix.ndim == 1:
            return self._dot(matrix, 0)
        shape = (matrix.shape[0], *self.shape[1:])
        same_column = eye_array(math.prod(shape[1:]), dtype=np.int64)
        flat = csr_array(kron(csr_array(matrix), same_column, format="coo"))
        table = Terms(flat.indptr, flat.indices, flat.data).times(self.terms())
        constant = matrix @ np.broadcast_to(self.constant, self.shape)
        return Linear(_places(shape), ONE, self.origin, constant, table)

    @_carries_mistakes
    def __matmul__(self, other: Any) -> Linear:
        matrix = _factor_of_product(other)
        if matrix.shape[:1] != self.shape[-1:]:
            raise ValueError(f"the shapes {self.shape} and {matrix.shape} do not fit")
        return self.T.__rmatmul__(matrix.T).T

    @_carries_mistakes
    def __truediv__(self, other: ArrayLike) -> Linear:
        divisors = numbers(other)
        if not np.all(divisors):
            raise ValueError("they divide by zero")
        return self.__mul__(1 / divisors)

    @_carries_mistakes
    def __sub__(self, other: Linear | ArrayLike) -> Linear:
        return self + -(other if isinstance(other, Linear) else numbers(other))

    def __rsub__(self, other: ArrayLike) -> Linear:
        return -self + other

    def __neg__(self) -> Linear:
        return Linear(self.columns, -self.weights, self.origin, -self.constant, self.table)

    def __pos__(self) -> Linear:
        return self

    __radd__ = __add__
    __rmul__ = __mul__

    def __le__(self, other: Linear | ArrayLike) -> Rows:
        return self._rows("<", self - other)

    def __ge__(self, other: Linear | ArrayLike) -> Rows:
        return self._rows(">", self - other)

    def __eq__(self, other: Linear | ArrayLike) -> Rows:  # type: ignore[override]
        return self._rows("=", self - other)

    def __lt__(self, other: object) -> Any:
        self.origin.took_rows_as_bool = True  # `if`, max() and min() would drop the mistake
        return Mistake("a row compares with <=, >= or ==, and not with <, > or !=")

    __gt__ = __ne__ = __lt__

    @_carries_mistakes
    def _rows(self, sense: Sense, difference: Linear) -> Rows:
        constant = difference.constant
        rhs = 0 - (constant.ravel() if _is_array(constant) else constant)  # never -0.0
        if difference.table is None:
            return Rows(
                difference._one_per_row(), difference.weights, sense, rhs, None, self.origin
            )
        terms = difference.terms()
        return Rows(terms.columns, terms.weights, sense, rhs, terms.starts, self.origin)

    def _one_per_row(self) -> NDArray[np.int32]:
        return self.columns.reshape(math.prod(self.shape), len(self.weights))

    def _in(self, table: Terms, first: int = 0) -> Linear:
        """Return the same expressions as the sums of the table from `first` on."""
        return Linear(first + _places(self.shape), ONE, self.origin, self.constant, table)

    def _broadcast(self, shape: tuple[int, ...]) -> Linear:
        if shape == self.shape:
            return self
        columns = np.broadcast_to(self.columns, (*shape, len(self.weights)))
        constant = self.constant
        if _is_array(constant):
            constant = np.broadcast_to(constant, shape)
        return Linear(columns, self.weights, self.origin, constant, self.table)


def numbers(given: Any) -> Any:
    """Return a number or a new array as int64 or float64, or raise ValueError if it is neither."""
    if isinstance(given, int | np.integer) and abs(int(given)) < 2**31:
        return int(given)
    if isinstance(given, Linear):
        raise ValueError("a product or a quotient of variables is not linear")
    array = np.asarray(float(given) if isinstance(given, Real) else given)
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{reprlib.repr(given)} is neither a number nor an array of numbers")
    is_small = array.dtype.kind != "f" and np.all((array > -(2**31)) & (array < 2**31))
    return array.astype(np.int64 if is_small else np.float64)[()]  # large integers would overflow


def _factor_of_product(given: Any) -> Any:
    from scipy.sparse import issparse

    is_sparse: bool = issparse(given)
    if not is_sparse:
        return np.asarray(numbers(given))
    return given.astype(np.float64) if given.ndim == 2 else numbers(given.toarray())


def _is_array(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.ndim > 0


def _places(shape: tuple[int, ...]) -> NDArray[np.int32]:
    return np.arange(math.prod(shape), dtype=np.int32).reshape(*shape, 1)


def _common_shape(left: tuple[int, ...], right: tuple[int, ...]) -> tuple[int, ...]:
    try:
        return left if left == right else np.broadcast_shapes(left, right)
    except ValueError:
        raise ValueError(f"the shapes {left} and {right} do not fit") from None
