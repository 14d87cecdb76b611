"""From the config's dotted keys to a method's settings, for the command line and for Python."""

from collections.abc import Mapping
from typing import Any

from eqexp.errors import InputError
from eqexp.methods.settings import Settings

_SAME_NAME = (
    *("step2", "formulation", "stop", "p", "techniques"),
    *("time_limit", "solve_time_limit", "threads", "seed", "renumber"),
)
# Config key -> field of Settings.
_SETTINGS = {key: key for key in _SAME_NAME} | {
    "method.name": "method",
    "model.name": "model",
    "big_m.name": "big_m",
    "big_m.value": "big_m_value",
    "bounds.name": "bounds",
    "bounds.lb": "assumed_lb",
    "bounds.ub": "assumed_ub",
    "goal.lb": "goal_lb",
    "goal.ub": "goal_ub",
    "solver.name": "solver",
    "solver.params": "solver_params",
}
METHOD_KEYS = frozenset(_SETTINGS)


def settings_from(values: Mapping[str, Any]) -> Settings:
    given = {name: values[key] for key, name in _SETTINGS.items() if key in values}
    techniques = given.get("techniques", "all")
    listed = techniques if isinstance(techniques, list) else [techniques]
    given["techniques"] = tuple(map(str, listed))
    if given.get("threads") is None:
        given["threads"] = 1
    for name in ("time_limit", "solve_time_limit"):  # 60 and 60.0 are the same experiment
        if type(given.get(name)) is int:
            given[name] = float(given[name])
    if not isinstance(given.get("solver_params", {}), dict):
        raise InputError("solver.params takes named values, as in +solver.params.MIPFocus=3")
    return Settings(**given)
