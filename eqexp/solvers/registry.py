"""Finds a solver by its name, and resolves `auto`."""

import copy
import importlib
import pkgutil
from collections.abc import Callable, Sequence

import eqexp.solvers
from eqexp._util.plugins import Plugin, find
from eqexp.errors import EqexpError, InputError
from eqexp.models.program import Program
from eqexp.solvers.interface import Params, Solver

AUTO = ("gurobi", "cpsat", "highs")
# Every other module here is a solver. Importing them all to see would take seconds.
_SHARED = {
    *("interface", "registry", "dialect", "credentials", "session"),
    *("cpsat_model", "gurobi_license", "relaxation", "symmetry"),
}
_ABILITIES = {
    "runs_gurobi_hook": "run the model's gurobi= hook",
    "solves_lp": "solve the LP relaxation alone",
    "cuts_in_tree": "cut in its tree",
}
_REQUIRED = ("exact", "harmless_params", "version", "knows", "check", "declines", "solve")


def solver_names() -> list[str]:
    """Return "auto" and the names of the built-in solvers."""
    modules = {module.name for module in pkgutil.iter_modules(eqexp.solvers.__path__)}
    return ["auto", *sorted(modules - _SHARED)]


def candidates(name: str, plugins: Sequence[Plugin] = ()) -> list[Solver]:
    """Return the solvers that the name stands for, in order of preference."""
    if plugin := find(plugins, "solver", name):
        return [_users_solver(plugin)]
    modules = AUTO if name == "auto" else (name,)
    return [importlib.import_module(f"eqexp.solvers.{module}").SOLVER for module in modules]


def _users_solver(plugin: Plugin) -> Solver:
    value = plugin.load()
    solver: Solver = value() if isinstance(value, type) else copy.copy(value)
    if lacking := [part for part in _REQUIRED if not hasattr(solver, part)]:
        raise InputError(f"{plugin.target} is no solver: it lacks {', '.join(lacking)}")
    # Runs are compared by this name, so a subclass must not pass for the solver it extends.
    object.__setattr__(solver, "name", plugin.name)
    return solver


def own_params(solver: Solver, params: Params) -> Params:
    """Return the parameters that this solver knows."""
    return {name: value for name, value in params.items() if solver.knows(name)}


def check_solver(name: str, params: Params, plugins: Sequence[Plugin] = ()) -> None:
    """Raise InputError for an unknown solver or parameter. It imports one only for parameters."""
    is_plugin = find(plugins, "solver", name) is not None
    if not is_plugin and name not in solver_names():
        raise InputError(f"unknown solver {name!r}; choose from {', '.join(solver_names())}")
    solvers = candidates(name, plugins) if params or is_plugin else []
    for param in params:
        if not any(solver.knows(param) for solver in solvers):
            names = " or ".join(solver.name for solver in solvers)
            raise InputError(f"{param!r} is not a parameter of {names}")
    for solver in solvers:
        if own := own_params(solver, params):
            solver.check(own)


def able_candidates(name: str, plugins: Sequence[Plugin], needs: Sequence[str]) -> list[Solver]:
    """Return the candidates that have these abilities, such as "solves_lp", or raise InputError."""
    solvers = candidates(name, plugins)
    for need in needs:
        solvers = [solver for solver in solvers if getattr(solver, need, False)]
        if not solvers:
            able = (each.name for each in candidates("auto") if getattr(each, need, False))
            raise InputError(f"{name} cannot {_ABILITIES[need]}; use solver={' or '.join(able)}")
    return solvers


def choose_solver(
    name: str,
    program: Program,
    params: Params,
    notify: Callable[[str], None],
    plugins: Sequence[Plugin] = (),
    needs: Sequence[str] = (),
) -> Solver:
    """Return the first able candidate that takes the program and would not ignore all parameters.

    `notify` hears why an earlier candidate was passed over.

    Raises:
        EqexpError: If none is left.
    """
    needs = [*needs, "runs_gurobi_hook"] if program.gurobi else needs
    solvers = able_candidates(name, plugins, needs)
    advice = "use solver=auto, or another solver or license"
    reasons, deaf = [], []
    for solver in solvers:
        if params and not own_params(solver, params):
            deaf.append(solver.name)
        elif refusal := solver.declines(program):
            reasons.append(refusal)
        else:
            if reasons:
                notify(f"{'; '.join(reasons)}; using {solver.name} instead")
            return solver
    if needs and len(able_candidates("auto", (), needs)) == 1:
        advice = f"no other solver can {_ABILITIES[needs[-1]]}"
    if deaf:
        advice = f"solver=auto would turn to {deaf[0]}, but it has no {', '.join(params)}"
    if not reasons:
        raise InputError(advice)
    raise EqexpError(
        f"{'; '.join(reasons)}, and this model has {program.variables:,} variables and "
        f"{program.rows:,} constraints; {advice}"
    )
