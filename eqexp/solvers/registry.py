"""Finds a solver by its name, and resolves `auto`."""

import importlib
import pkgutil
from collections.abc import Callable

import eqexp.solvers
from eqexp.errors import EqexpError, InputError
from eqexp.models.program import Program
from eqexp.solvers.interface import Params, Solver

AUTO = ("gurobi", "cpsat")


def solver_names() -> list[str]:
    modules = {module.name for module in pkgutil.iter_modules(eqexp.solvers.__path__)}
    return ["auto", *sorted(modules - {"interface", "registry"})]


def candidates(name: str) -> list[Solver]:
    """The solvers that the name stands for, in order of preference."""
    modules = AUTO if name == "auto" else (name,)
    return [importlib.import_module(f"eqexp.solvers.{module}").SOLVER for module in modules]


def own_params(solver: Solver, params: Params) -> Params:
    return {name: value for name, value in params.items() if solver.knows(name)}


def check_solver(name: str, params: Params) -> None:
    """Raise InputError for an unknown solver or parameter. It imports one only for parameters."""
    if name not in solver_names():
        raise InputError(f"unknown solver {name!r}; choose from {', '.join(solver_names())}")
    solvers = candidates(name) if params else []
    for param in params:
        if not any(solver.knows(param) for solver in solvers):
            names = " or ".join(solver.name for solver in solvers)
            raise InputError(f"{param!r} is not a parameter of {names}")
    for solver in solvers:
        if own := own_params(solver, params):
            solver.check(own)


def choose_solver(name: str, program: Program, notify: Callable[[str], None]) -> Solver:
    """The first candidate that takes the program."""
    reason = None
    for solver in candidates(name):
        if not (refusal := solver.declines(program)):
            if reason:
                notify(f"{reason}; using {solver.name} instead")
            return solver
        reason = refusal
    raise EqexpError(
        f"{reason}, and this model has {program.variables:,} variables and {program.rows:,} "
        "constraints; use solver=auto, or another solver or license"
    )
