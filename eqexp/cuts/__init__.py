"""Families of cutting planes: what one is given, and how it is declared.

A family is a function from a fractional solution to rows. Each row must hold for every equitable
coloring that the model is asked about. Those that the solution violates are added to the model.
"""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eqexp.graphs.graph import Graph
from eqexp.models.linear import Linear
from eqexp.models.program import Program
from eqexp.models.rows import Rows
from eqexp.parameters import Parameter, checked_values, declared, given

VIOLATION = 1e-4  # a row that is violated by less is not worth adding


@dataclass(frozen=True, eq=False)
class Color:
    """One color of a fractional solution, or several that have the same values.

    `x[S].sum(axis=0) <= used` gives one row for each of them.
    """

    x: Linear  # x[v]: vertex v has this color
    used: Linear  # it may be 0 only if the class is empty
    x_values: NDArray[np.float64]
    used_value: float


@dataclass(frozen=True, eq=False)
class Point:
    """A solution of a model's LP relaxation."""

    graph: Graph
    program: Program
    values: NDArray[np.float64]  # of all variables
    clique: list[int]  # a large one, usually a largest
    class_sizes: range  # those that a class may have, unless it is empty
    rng: np.random.Generator

    def value(self, expression: Linear) -> NDArray[np.float64]:
        """Return the values of an array of expressions, such as `program.colors`."""
        return np.asarray(expression.value(self.values), dtype=np.float64)

    @cached_property
    def colors(self) -> list[Color]:
        """The colors, with those that have the same values joined into one."""
        x, used = self.program.colors, self.program.used
        assert x is not None
        x_values, used_values = self.value(x), self.value(used)
        alike: dict[bytes, list[int]] = {}
        for i, values in enumerate(np.vstack([x_values, used_values]).T):
            alike.setdefault(np.rint(values * 1e7).astype(np.int64).tobytes(), []).append(i)
        return [
            Color(x[:, same], used[same], x_values[:, same[0]], float(used_values[same[0]]))
            for same in alike.values()
        ]


@dataclass(frozen=True)
class Cuts:
    """A family of cuts. A built-in one is `CUTS` in the module of this package that has its name.

    Attributes:
        separate: Takes a `Point`, and then the parameters if there are any, and yields rows.
            In a long search it also yields None, as `pause` does, so that a limit can end it.
        params: A dataclass of `parameter` fields.
    """

    name: str
    separate: Callable[..., Iterable[Rows | None]]
    params: type | None = None

    @classmethod
    def of(cls, value: Any) -> Any:
        """Return a plain function as a family, and anything else as it is."""
        return cls(value.__name__, value) if inspect.isfunction(value) else value

    @property
    def parameters(self) -> dict[str, Parameter]:
        """The declared parameters, by name."""
        return declared(self.params)

    def configured(self, values: Mapping[str, Any]) -> "Cuts":
        """Return the family with those of the values that it declares, bound into `separate`."""
        if self.params is None:
            return self
        own = {name: value for name, value in values.items() if name in self.parameters}
        params = self.params(**checked_values(self.parameters, own, "cut_params"))
        return replace(self, params=None, separate=given(self.separate, params, others=1))
