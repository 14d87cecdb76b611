"""A sparse mixed-integer program that any solver takes."""

from __future__ import annotations

import copy
import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eqexp._util.messages import nearest
from eqexp.errors import InputError
from eqexp.models.linear import ONE, Linear, Mistake, numbers
from eqexp.models.rows import Origin, Rows, matrix_of, right_sides_of, row_bounds_of, senses_of

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MAX_VARIABLES = 10_000_000
MAX_NONZEROS = 100_000_000
TOOK_ROWS_AS_BOOL = (
    "a comparison of variables is neither true nor false; write 0 <= x <= 1 as two blocks, and"
    " use none in `if`, `and` or `or`, nor variables in max() or min()"
)
Shape = int | tuple[int, ...]


class ModelTooLargeError(InputError):
    """The model is beyond the size limits."""


def check_size(variables: int = 0, nonzeros: int = 0) -> None:
    """Raise ModelTooLargeError beyond the size limits. Call it before allocating."""
    for count, limit, what in (
        (variables, MAX_VARIABLES, "variables"),
        (nonzeros, MAX_NONZEROS, "nonzeros"),
    ):
        if count > limit:
            raise ModelTooLargeError(
                f"the model would have about {count:,} {what}; the limit is {limit:,}"
            )


def is_whole(values: ArrayLike) -> bool:
    """Return whether all of the numbers are integers."""
    array = np.asarray(values)
    return array.dtype.kind != "f" or bool((array == array.round()).all())


@dataclass(frozen=True, eq=False)
class Variables:
    """A block of variables. Its bounds have the shape of `columns`."""

    columns: NDArray[np.int32]
    lb: NDArray[np.float64]
    ub: NDArray[np.float64]
    is_integer: bool


class Program:
    """Named blocks of variables and rows, an objective, and how to read a solution.

    Attributes:
        colors: Expressions of shape (n, k) that are 1 if vertex v has color i and 0 if not. It is
            None if the model has none.
        class_of: A function from a solution to each vertex's class. A model need not set it if
            it sets `colors`.
        from_colors: For the LP of a model whose `colors` are no variables. Each entry says that a
            block equals `colors @ matrix + constant` in every solution, fractional ones too.
        gurobi: The model's hook for gurobipy, if it has one.

    >>> program = Program()
    >>> x = program.binaries("x", 4, 2)
    >>> program.add("one_color", x.sum(axis=1) == 1)
    >>> program.variables, program.rows
    (8, 4)
    """

    class_of: Callable[[NDArray[Any]], ArrayLike]

    def __init__(self) -> None:
        self.variables = self.rows = self.nonzeros = 0
        self.blocks: list[tuple[str, Rows]] = []
        self.objective: Linear | None = None  # without one, any solution will do
        self.maximizes = False
        self.colors: Linear | None = None
        self.from_colors: dict[str, tuple[NDArray[np.float64], float]] = {}
        self.gurobi: Callable[..., Any] | None = None
        self.origin = Origin()
        self._used: Linear | None = None
        self._variables: dict[str, Variables] = {}

    def binaries(self, name: str, *shape: Shape) -> Linear:
        """Add an array of binary variables of this shape, and return it."""
        return self._add_variables(name, shape, 0, 1, is_integer=True)

    def integers(
        self, name: str, *shape: Shape, lb: ArrayLike = 0, ub: ArrayLike = math.inf
    ) -> Linear:
        """Add an array of integer variables from `lb` to `ub`, and return it."""
        return self._add_variables(name, shape, lb, ub, is_integer=True)

    def continuous(
        self, name: str, *shape: Shape, lb: ArrayLike = 0, ub: ArrayLike = math.inf
    ) -> Linear:
        """Add an array of continuous variables from `lb` to `ub`, and return it."""
        return self._add_variables(name, shape, lb, ub, is_integer=False)

    def __getitem__(self, name: str) -> Linear:
        """Return the block of variables of this name, or raise InputError."""
        if name not in self._variables:
            meant = nearest(str(name), self._variables)
            advice = f"did you mean {meant!r}?" if meant else f"it has {', '.join(self._variables)}"
            if self.colors is not None:
                advice += " (program.colors says which vertex has which color)"
            raise InputError(f"the program has no variables {name!r}; {advice}")
        return Linear(self._variables[name].columns[..., None], ONE, self.origin)

    def __contains__(self, name: str) -> bool:
        return name in self._variables

    @property
    def used(self) -> Linear:
        """For each color, an expression that is 1 if a vertex has it, and else may be 0.

        It is the constant 1 unless the model sets it.
        """
        if self._used is not None:
            return self._used
        if self.colors is None:
            raise InputError("the program has no `colors`, and so no `used`")
        return self.colors[:0].sum(axis=0) + 1

    @used.setter
    def used(self, used: Linear) -> None:
        self._used = used

    def add(self, name: str, rows: Rows | Iterable[Rows]) -> None:
        """Add rows such as `x.sum(axis=1) == 1`, or an iterable of such, under a name.

        The name shows in messages and exported files, and may be used again.

        Raises:
            InputError: If the rows have a mistake.
            TypeError: If they are no rows.
        """
        if not isinstance(name, str):
            raise InputError("rows take their name first, as in add('size', x.sum() <= 1)")
        is_single = isinstance(rows, Mistake | Linear | str) or not isinstance(rows, Iterable)
        blocks: list[Any] = [rows] if is_single else list(rows)  # type: ignore[arg-type]
        for block in blocks:
            self.check(name, block)
        check_size(nonzeros=self.nonzeros + sum(block.columns.size for block in blocks))
        for block in filter(len, blocks):
            self.rows += len(block)
            self.nonzeros += block.columns.size
            self.blocks.append((name, block))

    def check(self, name: str, rows: Rows) -> None:
        """Raise what `add` would raise for these rows, and add nothing."""
        if mistake := self._mistake_in(rows):
            raise InputError(f"the rows {name!r}: {mistake}")
        if not isinstance(rows, Rows):
            raise TypeError(
                f"the rows {name!r} must compare variables, as in x.sum() <= 1 (over no variables"
                " at all, Python's sum() gives a number, and x[[]].sum() an expression)"
            )

    def minimize(self, objective: Linear) -> None:
        """Minimize a single expression."""
        self._set_objective(objective, maximizes=False)

    def maximize(self, objective: Linear) -> None:
        """Maximize a single expression."""
        self._set_objective(objective, maximizes=True)

    def copy(self, keep: Callable[[str], bool] = lambda name: True) -> Program:
        """Return a program that takes the same expressions, with the rows whose names pass `keep`.

        What is added to one is not added to the other.
        """
        other = copy.copy(self)
        other._variables = dict(self._variables)
        other.blocks = [(name, rows) for name, rows in self.blocks if keep(name)]
        other.rows = sum(len(rows) for _, rows in other.blocks)
        other.nonzeros = sum(rows.columns.size for _, rows in other.blocks)
        return other

    # What a solver reads

    @property
    def offset(self) -> float:
        """The constant of the objective."""
        return 0 if self.objective is None else np.asarray(self.objective.constant).item()

    def costs(self) -> NDArray[np.float64]:
        """Return each variable's coefficient in the objective."""
        costs = np.zeros(self.variables)
        if self.objective is not None:
            terms = self.objective.terms()
            np.add.at(costs, terms.columns, terms.weights)
        return costs

    def matrix(self) -> csr_array[np.float64]:
        """Return the coefficients of all rows."""
        return matrix_of([rows for _, rows in self.blocks], self.variables)

    def senses(self) -> NDArray[np.str_]:
        """Return "<", ">" or "=" for each row."""
        return senses_of([rows for _, rows in self.blocks])

    def right_sides(self) -> NDArray[np.float64]:
        """Return the right-hand side of each row."""
        return right_sides_of([rows for _, rows in self.blocks])

    def row_bounds(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return the least and the greatest value that each row allows. One may be infinite."""
        return row_bounds_of([rows for _, rows in self.blocks])

    @property
    def variable_blocks(self) -> dict[str, NDArray[np.int32]]:
        """The columns of each block of variables, in the block's shape."""
        return {name: block.columns for name, block in self._variables.items()}

    def variable_bounds(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return the lower and the upper bound of each variable."""
        lower, upper = np.empty((2, self.variables))
        for block in self._variables.values():
            lower[block.columns], upper[block.columns] = block.lb, block.ub
        return lower, upper

    def integrality(self) -> NDArray[np.bool_]:
        """Return for each variable whether it must be an integer."""
        blocks = self._variables.values()
        kinds = np.array([block.is_integer for block in blocks], dtype=np.bool_)
        return kinds.repeat([block.columns.size for block in blocks])

    def is_binary(self) -> NDArray[np.bool_]:
        """Return for each variable whether it is an integer with the bounds 0 and 1."""
        lower, upper = self.variable_bounds()
        return np.asarray(self.integrality() & (lower == 0) & (upper == 1))

    def may_be_unbounded(self) -> bool:
        """Return whether the variables' own bounds leave the objective without a limit."""
        lower, upper = self.variable_bounds()
        gain = self.costs() if self.maximizes else -self.costs()
        return bool(np.isinf(upper[gain > 0]).any() or np.isinf(lower[gain < 0]).any())

    def rounded(self, values: ArrayLike) -> NDArray[Any]:
        """Return a solver's values with the integers rounded, as booleans if all are binary."""
        exact = np.asarray(values, dtype=np.float64)
        if self.is_binary().all():
            return exact > 0.5
        return np.where(self.integrality(), exact.round(), exact)

    def variable_names(self) -> list[str]:
        """Return names such as x_3_1, with indices from 1 as in the paper."""
        return [
            "_".join((name, *map(str, index)))
            for name, columns in self.variable_blocks.items()
            for index in itertools.product(*(range(1, size + 1) for size in columns.shape))
        ]

    def row_names(self) -> list[str]:
        """Return names such as conflict_7, which count the rows of each name."""
        names: list[str] = []
        seen: Counter[str] = Counter()
        for name, rows in self.blocks:
            names += (f"{name}_{seen[name] + i + 1}" for i in range(len(rows)))
            seen[name] += len(rows)
        return names

    def _add_variables(
        self, name: str, sizes: tuple[Shape, ...], lb: ArrayLike, ub: ArrayLike, is_integer: bool
    ) -> Linear:
        shape: Any = sizes[0] if len(sizes) == 1 and isinstance(sizes[0], tuple) else sizes
        if not isinstance(name, str):
            raise InputError(f"variables take their name first, as in binaries('x', 3): {name!r}")
        if name in self._variables:
            raise InputError(f"the variables {name!r} exist already, as program[{name!r}]")
        if not all(isinstance(size, int | np.integer) and size >= 0 for size in shape):
            raise InputError(f"the variables {name!r} cannot have the shape {shape}")
        end = self.variables + math.prod(map(int, shape))
        check_size(variables=end)
        try:
            lower, upper = (np.broadcast_to(1.0 * numbers(bound), shape) for bound in (lb, ub))
        except ValueError:
            raise InputError(
                f"the variables {name!r}: lb and ub must be numbers that fit the shape {shape}"
            ) from None
        if not ((lower <= upper) & (lower < math.inf) & (upper > -math.inf)).all():
            raise InputError(f"the variables {name!r}: no number lies from lb to ub")
        if is_integer and not (is_whole(lower) and is_whole(upper)):
            raise InputError(f"the variables {name!r} are integers, but have a fractional bound")
        columns = np.arange(self.variables, end, dtype=np.int32).reshape(shape)
        self._variables[name] = Variables(columns, lower, upper, is_integer)
        self.variables = end
        return self[name]

    def _set_objective(self, objective: Linear, maximizes: bool) -> None:
        if isinstance(objective, Mistake):
            raise InputError(f"the objective: {objective.cause}")
        self.objective, self.maximizes = objective, maximizes

    def _mistake_in(self, rows: object) -> str | None:
        took_as_bool, self.origin.took_rows_as_bool = self.origin.took_rows_as_bool, False
        if isinstance(rows, Mistake):
            return rows.cause
        if took_as_bool:
            return TOOK_ROWS_AS_BOOL
        if not isinstance(rows, Rows):
            return None
        is_foreign = rows.origin is not None and rows.origin is not self.origin
        if is_foreign or rows.columns.max(initial=-1) >= self.variables:
            return "they have the variables of another program"
        if not (np.isfinite(rows.weights).all() and np.isfinite(rows.rhs).all()):
            return "a coefficient or a bound is NaN or infinite"
        if not is_whole(rows.rhs) and is_whole(rows.weights):
            bound = next(each for each in np.ravel(rows.rhs) if not is_whole(each))
            if self.integrality()[rows.columns].all():
                return (
                    f"the bound {bound} is fractional, but the variables and their coefficients"
                    " are integers; round it up or down, as you mean it"
                )
        return None
