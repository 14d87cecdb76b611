"""What a formulation is given, and what it promises."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import Any

import numpy as np

from eqexp.errors import EqexpError, InputError
from eqexp.graphs.graph import Graph
from eqexp.models.cover import Cover
from eqexp.models.linear import Linear, Mistake
from eqexp.models.program import TOOK_ROWS_AS_BOOL, Program, check_size, is_whole
from eqexp.parameters import Parameter, checked_values, declared, given


@dataclass(frozen=True, eq=False)
class Problem:
    """A graph, with a clique for the tight formulation or without one for the rows as printed."""

    graph: Graph
    known_clique: Sequence[int] | None = None

    def copy(self) -> "Problem":
        """Return the same problem, sharing no array or list with this one."""
        return Problem(self.graph.copy(), self.clique if self.tight else None)

    @property
    def tight(self) -> bool:
        """Whether the formulation is the tight one, and not the paper's."""
        return self.known_clique is not None

    @property
    def clique(self) -> list[int]:
        """The vertices of the known clique. It is empty in the paper's formulation."""
        return list(self.known_clique or ())

    @cached_property
    def conflicts(self) -> Cover:
        """The sets of vertices of which a class may hold only one."""
        if self.tight:
            return Cover.of_cliques(self.graph, self.clique)
        return Cover.of_edges(self.graph)

    def check_size(self, k: int, per_vertex: int, per_conflict: float) -> None:
        """Raise ModelTooLargeError before a model with too many nonzeros is built.

        Args:
            k: The number of colors.
            per_vertex: The nonzeros for each color and vertex.
            per_conflict: The nonzeros for each color and member of a conflict.
        """
        check_size(variables=k * self.graph.n, nonzeros=k * per_vertex * self.graph.n)
        per_color = per_vertex * self.graph.n + per_conflict * len(self.conflicts.members)
        check_size(nonzeros=int(k * per_color))


class Goal(Enum):
    """What a model's program means, and so what a solver's word about it proves."""

    DECIDE = auto()  # feasible exactly if there is an equitable coloring with k colors
    LARGEST_CLASS = auto()  # its maximum, over equitable colorings with ⌈n/M⌉ to k colors
    FEWEST_COLORS = auto()  # their minimum, over equitable colorings with at most k colors
    CHROMATIC_NUMBER = auto()  # the same over all colorings, equitable or not


@dataclass(frozen=True)
class Model:
    """A formulation: a function that builds a program, and what that program means.

    A built-in one is `MODEL` in the module of this package that has its name in lower case.
    """

    name: str
    goal: Goal
    build: Callable[..., Program]  # (problem, k), and then M if the goal is the largest class
    params: type | None = None  # a dataclass of `parameter` fields, which `build` then takes last
    # Called with the gurobipy model and its variables by block, and with `params` if it takes them.
    # It may return a callback.
    gurobi: Callable[..., Any] | None = None

    @property
    def parameters(self) -> dict[str, Parameter]:
        """The declared parameters, by name."""
        return declared(self.params)

    def configured(self, values: Mapping[str, Any] | None = None) -> "Model":
        """Return the model with these values or the defaults, and a `build` without `params`."""
        chosen = checked_values(self.parameters, values or {}, "model.params")
        if self.params is None:
            return self
        params = self.params(**chosen)
        hook = self.gurobi and given(self.gurobi, params, others=2)
        return Model(self.name, self.goal, lambda *rest: self.build(*rest, params), gurobi=hook)

    def extended(
        self,
        name: str,
        add_rows: Callable[..., object] | None = None,
        params: type | None = None,
        gurobi: Callable[..., Any] | None = None,
    ) -> "Model":
        """Return a model of this name that is this one with more variables and rows.

        Args:
            name: The new model's name.
            add_rows: Called with this model's program, and then with the arguments of `build`.
            params: A dataclass of parameters, which `add_rows` then takes last. If this model has
                one too, it must be a subclass of that.
            gurobi: A hook for gurobipy, in place of any that this model has.

        Raises:
            InputError: If `add_rows` takes other arguments, or `params` is no such subclass.
        """
        if not isinstance(name, str):
            raise InputError(f"{self.name}.extended takes the new model's name first")
        if self.params and params and not issubclass(params, self.params):
            raise InputError(f"the params of {name} must be a subclass of those of {self.name}")
        constants = {Goal.DECIDE: ["p"], Goal.LARGEST_CLASS: ["k", "big_m"]}.get(self.goal, ["k"])
        own = ["program", "problem", *constants, *(["params"] if params else [])]
        if add_rows is not None:
            try:
                inspect.signature(add_rows).bind(*own)
            except TypeError:
                raise InputError(f"add_rows of {name} must take ({', '.join(own)})") from None

        def build(*arguments: Any) -> Program:
            program = self.build(*(arguments[:-1] if params and not self.params else arguments))
            returned = add_rows(program, *arguments[: len(own) - 1]) if add_rows else None
            if returned is not None and returned is not program:
                raise InputError(f"add_rows of {name} must call program.add, and return nothing")
            return program

        return Model(name, self.goal, build, params or self.params, gurobi or self.gurobi)

    def program(self, problem: Problem, k: int, big_m: int | None = None) -> Program:
        """Build the program for k colors, and for M = `big_m` if the goal is the largest class.

        Raises:
            ModelTooLargeError: If it is beyond the size limits.
            EqexpError: If what `build` returns cannot answer the model's question.
        """
        constants = (k, big_m) if self.goal is Goal.LARGEST_CLASS else (k,)
        model = self.configured()
        program = model.build(problem, *constants)
        if flaw := self._flaw(program) or _flaw_in_colors(program, (problem.graph.n, k)):
            raise EqexpError(f"the model {self.name} {flaw}")
        if not hasattr(program, "class_of") and (colors := program.colors) is not None:
            program.class_of = colors.dot(range(k), axis=1).value
        if hook := model.gurobi:

            def with_problem(gurobi_model: Any, variables: Mapping[str, Any]) -> Any:
                gurobi_model._problem = problem.copy()  # as gurobipy keeps a user's data
                return hook(gurobi_model, variables)

            program.gurobi = with_problem
        return program

    def _flaw(self, program: object) -> str | None:
        """Return what keeps any solver from answering this model's question, or None."""
        if not isinstance(program, Program):
            return f"must return a Program from its build function, not {type(program).__name__}"
        if not program.rows:
            return "has no rows; add them with program.add(name, rows)"
        if program.origin.took_rows_as_bool:
            return f"has a mistake: {TOOK_ROWS_AS_BOOL}"
        objective, maximizes = program.objective, self.goal is Goal.LARGEST_CLASS
        if self.goal is not Goal.DECIDE and (objective is None or program.maximizes != maximizes):
            call = "maximize" if maximizes else "minimize"
            return f"has the goal {self.goal.name}, so it must call program.{call}"
        if objective is not None and (not isinstance(objective, Linear) or objective.shape):
            return "must have a single expression as its objective, such as x.sum()"
        if objective is not None and objective.origin is not program.origin:
            return "has the variables of another program in its objective"
        numbers = np.append(program.costs(), program.offset)
        if not np.isfinite(numbers).all():
            return "has a coefficient in its objective that is NaN or infinite"
        if self.goal is not Goal.DECIDE and not is_whole(numbers):
            # A term that only breaks ties would make the rounded dual bound false.
            what = "the size of the largest class" if maximizes else "the number of colors"
            return f"has a fraction in its objective, which must be exactly {what}"
        return None


def _flaw_in_colors(program: Program, shape: tuple[int, int]) -> str | None:
    """Return why no coloring can be read from the program's solutions, or None."""
    if program.colors is None or hasattr(program, "class_of"):
        if not callable(getattr(program, "class_of", None)):
            return "must set program.class_of to a function of a solution, or only program.colors"
        if program.colors is None:
            return None
    for name, wanted in (("colors", shape), ("used", shape[1:])):
        value = getattr(program, name)
        if isinstance(value, Mistake):
            return f"has a mistake in program.{name}: {value.cause}"
        if not (isinstance(value, Linear) and value.origin is program.origin):
            return f"must set program.{name} to expressions in its own variables"
        if value.shape != wanted:
            return f"has a program.{name} of shape {value.shape}, and not {wanted}"
    return None
