"""From the config's dotted keys to a method's settings, for the command line and for Python."""

from collections.abc import Mapping
from typing import Any

from eqexp._util.plugins import Plugin, Role
from eqexp.errors import InputError
from eqexp.methods.settings import Settings
from eqexp.models.registry import model_names
from eqexp.solvers.registry import solver_names
from eqexp.techniques.registry import GROUPS, built_in

_SAME_NAME = (
    *("step2", "formulation", "stop", "p", "techniques", "certify"),
    *("time_limit", "solve_time_limit", "work_limit", "threads", "seed", "renumber"),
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
_PLUGIN_KEYS = ("trusted", "model._target_", "model.trusted", "solver._target_", "solver.trusted")
METHOD_KEYS = frozenset([*_SETTINGS, *_PLUGIN_KEYS])


def settings_from(values: Mapping[str, Any]) -> Settings:
    """A model, a solver or a technique may be a name, `module.NAME` or, from Python, the object."""
    given = {name: values[key] for key, name in _SETTINGS.items() if key in values}
    plugins: dict[tuple[Role, str], Plugin] = {}

    def name_of(role: Role, value: object, group: str | None = None) -> str:
        trusted = _flag(values, f"{group}.trusted") or _flag(values, "trusted")
        plugin = _plugin(role, value, values.get(f"{group}._target_"), trusted)
        if plugin is None and _flag(values, f"{group}.trusted"):
            raise InputError(f"{group}.trusted is for your own {role}, and {value} is built in")
        return plugins.setdefault((role, plugin.name), plugin).name if plugin else str(value)

    roles: dict[str, Role] = {"model": "model", "solver": "solver", "step2": "model"}
    for key, role in roles.items():
        if key in given or f"{key}._target_" in values:
            given[key] = name_of(role, given.get(key), key)
    techniques = given.get("techniques", "all")
    listed = techniques if isinstance(techniques, list | tuple) else [techniques]
    given["techniques"] = tuple(name_of("technique", technique) for technique in listed)
    given["plugins"] = tuple(plugins.values())
    if given.get("threads") is None:
        given["threads"] = 1
    for name in (
        "time_limit",
        "solve_time_limit",
        "work_limit",
    ):  # 60 and 60.0 are the same experiment
        if type(given.get(name)) is int:
            given[name] = float(given[name])
    if not isinstance(given.get("solver_params", {}), dict):
        raise InputError("solver.params takes named values, as in +solver.params.MIPFocus=3")
    return Settings(**given)


def _plugin(role: Role, value: object, target: object, trusted: bool) -> Plugin | None:
    if target is not None:
        plugin = Plugin.named(role, str(target if value is None else value), target, trusted)
    elif isinstance(value, str) and "." in value:
        plugin = Plugin.named(role, value, value, trusted)
    elif hasattr(value, "name"):
        plugin = Plugin.holding(role, value, trusted)
    else:
        return None
    if plugin.name.lower() in (name.lower() for name in _built_in_names(role)):
        raise InputError(f"{plugin.name} is a built-in {role}; give yours another name")
    return plugin


def _built_in_names(role: Role) -> list[str]:
    if role == "technique":
        return [*GROUPS, *built_in()]
    return model_names() if role == "model" else solver_names()


def _flag(values: Mapping[str, Any], key: str) -> bool:
    if not isinstance(flag := values.get(key, False), bool):
        raise InputError(f"{key} must be true or false, not {flag!r}")
    return flag
