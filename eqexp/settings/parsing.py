"""From what a user gives, in a config or as Python arguments, to dotted keys and to `Settings`."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from eqexp._util.dotted_keys import dotted_items
from eqexp._util.messages import nearest
from eqexp._util.plugins import Plugin, Role
from eqexp.cuts import Cuts
from eqexp.cuts.registry import family_names
from eqexp.errors import InputError
from eqexp.models.registry import model_names
from eqexp.settings.kinds import Table
from eqexp.settings.schema import GROUPS, METHOD_SETTINGS, SCHEMA, TEXT_KEYS, Settings
from eqexp.solvers.registry import solver_names
from eqexp.techniques import Technique
from eqexp.techniques.registry import GROUPS as TECHNIQUE_GROUPS
from eqexp.techniques.registry import built_in

Values = dict[str, Any]  # by the schema's dotted keys
_TABLES = [key for key, setting in SCHEMA.items() if isinstance(setting.kind, Table)]


def flatten(config: Mapping[str, Any]) -> Values:
    """Return a config's values by their dotted keys. Tables such as `params` stay whole."""
    return dict(dotted_items(config, whole=SCHEMA))


def config_with(values: Values) -> dict[str, Any]:
    """Return the default config, nested as Hydra composes it, with these values in place."""
    config: dict[str, Any] = {}
    defaults = {key: setting.default for key, setting in SCHEMA.items() if setting.in_config}
    for key, value in (defaults | values).items():
        group, _, name = key.rpartition(".")
        node = config.setdefault(group, {}) if group else config
        node[name] = dict(value) if isinstance(value, dict) else value
    return config


def with_text(value: Any, key: str = "") -> Any:
    """Return the config with text for each number under a text key, as one from `${seed}`."""
    if isinstance(value, dict):
        return {k: with_text(v, f"{key}.{k}" if key else str(k)) for k, v in value.items()}
    if isinstance(value, list):
        return [with_text(item, key) for item in value]
    return str(value) if isinstance(value, int | float) and key in TEXT_KEYS else value


def check_keys(values: Values) -> None:
    """Raise InputError for a key that the schema lacks, as one added with a plus or in a file."""
    for key in sorted(values.keys() - SCHEMA.keys()):
        if key == "big_m" and type(values[key]) is int:
            raise InputError(f"in a file, write big_m: {{name: constant, value: {values[key]}}}")
        if key in GROUPS:
            advice = in_defaults(key, values[key])
            raise InputError(f"{key} is a config group: in a file, write {advice}")
        raise unknown_key(key)


def in_defaults(group: str, choice: object) -> str:
    """Return the words that tell how a config file chooses an option of a config group."""
    return f"`- override /{group}: {choice}` under `defaults:`"


def unknown_key(key: str) -> InputError:
    """Return the error for a key that the schema lacks, with what the user may have meant."""
    if key.startswith("experiment."):
        return InputError("the experiment's file must begin with the line `# @package _global_`")
    names = sorted(setting.name for setting in SCHEMA.values())
    meant = " or ".join(name for name in names if name.endswith(f".{key}"))
    if key.lower().replace("_", "") in ("m", "bigm"):
        hint = "did you mean big_m?"
    elif key in GROUPS:
        hint = "the primary config lacks this group among its defaults"
    elif guess := meant or _as_parameter(key) or nearest(key, set(names) - {key}):
        hint = f"did you mean {guess}?"
    elif "." in key:
        hint = f"`eqexp run --help` lists the settings; a technique's own is +params.{key}=…"
    else:
        hint = f"`eqexp run --help` lists the settings; a solver's own is +solver.params.{key}=…"
    return InputError(f"unknown setting {key!r}; {hint}")


def _as_parameter(key: str) -> str | None:
    """Return the override for a parameter that the key names without its prefix, or None."""
    group, _, name = key.rpartition(".")
    if group == "model" and not nearest(name, ("name", "params", "trusted", "_target_"), 0.75):
        return f"+model.params.{name}=…"
    known = [f"{t.name}.{parameter}" for t in built_in().values() for parameter in t.parameters]
    if group in built_in():
        found = [nearest(key, (each for each in known if each.startswith(f"{group}.")), 0.8) or key]
    elif group:
        found = [meant] if (meant := nearest(key, known, 0.85)) else []
    else:
        found = [each for each in known if each.endswith(f".{name}")]
    return " or ".join(f"+params.{each}=…" for each in found[:3]) or None


def values_from_arguments(
    arguments: Mapping[str, Any], allowed: Collection[str], function: str
) -> Values:
    """Return Python's keyword arguments by their dotted keys.

    Args:
        arguments: Such as `{"model": "M1", "goal": {"lb": 7}, "params.tabu.share": 4}`.
        allowed: The keys that the function takes.
        function: Its name, for errors.

    Raises:
        InputError: If a key is not allowed, or is given twice.
    """
    arguments = dict(arguments)
    if isinstance(params := arguments.get("params"), Mapping):  # a key may be a Technique
        arguments["params"] = {_name(technique): each for technique, each in params.items()}
    known = {key.partition(".")[0] for key in allowed}
    if isinstance(big_m := arguments.get("big_m"), Real):
        arguments["big_m"] = {"name": "constant", "value": big_m}
    for name in arguments:
        if name.partition(".")[0] not in known:
            arguments[name] = None  # an empty mapping has no dotted key that could be refused
    values: Values = {}
    for typed, value in dotted_items(arguments):
        table = next((table for table in _TABLES if typed.startswith(f"{table}.")), None)
        key = table or (f"{typed}.name" if typed in GROUPS else typed)
        if key not in allowed:
            names = sorted(SCHEMA[each].name for each in allowed)
            meant = nearest(typed, names, likeness=0.75)
            hint = f"did you mean {meant}?" if meant else f"it takes {', '.join(names)}"
            raise InputError(f"{function} has no setting {typed!r}; {hint}")
        holder = values
        if table:
            holder, key = values.setdefault(table, {}), typed.removeprefix(f"{table}.")
        if not isinstance(holder, dict) or key in holder:
            raise InputError(f"{typed} is given twice")
        holder[key] = _plain(value)
    return values


def _plain(value: Any) -> Any:
    """Return a number of NumPy's as Python's, and any collection as a list."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        return list(value)
    return value


def checked_value(values: Values, key: str) -> Any:
    """Return the key's value, or its default, as a run holds it. Raise InputError if it is bad."""
    return SCHEMA[key].checked(values.get(key, SCHEMA[key].default))


def settings_from(values: Values) -> Settings:
    """Return the settings of a method, with the plug-ins that they name imported.

    Args:
        values: By dotted keys. A model, a solver or a technique may be a name, `module.NAME` or,
            from Python, the object.

    Raises:
        InputError: If a value is not of its kind, or a plug-in cannot be loaded. `validate`
            checks the rest.
    """
    given = {}
    for setting in METHOD_SETTINGS:
        if setting.key in values:
            value = setting.checked(values[setting.key])
            if value is not None or setting.default is not None:
                given[str(setting.field)] = value
    plugins = _Plugins(values)
    for field, role in _ROLES.items():
        if field in given or f"{field}._target_" in values:
            given[field] = plugins.name_of(role, given.get(field), field)
    if "techniques" in given:
        given["techniques"] = tuple(plugins.name_of("technique", x) for x in given["techniques"])
    if "cuts" in given:  # their order, and a null among them, make no other experiment
        names = {plugins.name_of("cuts", Cuts.of(x)) for x in given["cuts"] if x is not None}
        given["cuts"] = tuple(sorted(names))
    return _under_listed_names(Settings(**given, plugins=tuple(plugins.found.values())))


_ROLES: dict[str, Role] = {"model": "model", "solver": "solver", "step2": "model"}


class _Plugins:
    """Collects the user's own among the models, solvers and techniques that the values name."""

    def __init__(self, values: Values) -> None:
        self.found: dict[tuple[Role, str], Plugin] = {}
        self._values = values
        self._trusts_all = checked_value(values, "trusted")

    def name_of(self, role: Role, value: object, group: str = "") -> str:
        key = f"{group}.trusted"
        trusts_it = key in SCHEMA and checked_value(self._values, key)
        trusted = trusts_it or self._trusts_all
        target = self._values.get(f"{group}._target_")
        if target is not None:
            plugin = Plugin.named(role, str(target if value is None else value), target, trusted)
        elif isinstance(value, str) and "." in value:
            plugin = Plugin.named(role, value, value, trusted)
        elif hasattr(value, "name"):
            plugin = Plugin.holding(role, value, trusted)
        elif trusts_it:
            raise InputError(f"{key} is for your own {role}, and {value} is built in")
        else:
            return str(value)
        if plugin.name.lower() in (name.lower() for name in _built_in_names(role)):
            raise InputError(f"{plugin.name} is a built-in {role}; give yours another name")
        first = self.found.setdefault((role, plugin.name), plugin)
        if first is not plugin and first.load() != plugin.load():
            raise InputError(f"two different plug-ins are called {plugin.name}; rename one")
        return plugin.name


def _under_listed_names(settings: Settings) -> Settings:
    """Group `params` by technique. There and in `without`, a plug-in answers to both its names."""
    own_names = _own_names(settings)
    listed_as = {own: name for name, own in own_names.items()}
    by_technique: dict[str, dict[str, Any]] = {}
    for key, value in settings.params.items():
        technique, _, name = key.rpartition(".")
        if not technique:
            raise InputError(f"params.{key} lacks a part: write +params.TECHNIQUE.NAME=VALUE")
        values = by_technique.setdefault(listed_as.get(technique, technique), {})
        if name in values:
            raise InputError(f"params.{key} is given twice")
        values[name] = value
    names = [_name(each) for each in settings.without if each is not None]
    without = tuple(sorted({listed_as.get(name, name) for name in names}))
    return replace(settings, own_names=own_names, without=without, params=by_technique)


def _own_names(settings: Settings) -> dict[str, str]:
    """Return the name that each plug-in technique gives itself, if no other technique has it."""
    names = {}
    for plugin in settings.plugins:
        if plugin.role == "technique" and isinstance(technique := plugin.load(), Technique):
            names[plugin.name] = technique.name
    if not names:  # the built-in techniques take long to import
        return {}
    taken = [*names.values(), *names, *_built_in_names("technique")]
    return {name: own_name for name, own_name in names.items() if taken.count(own_name) == 1}


def _name(value: object) -> str:
    return value.name if isinstance(value, Technique) else str(value)


def _built_in_names(role: Role) -> list[str]:
    if role == "technique":
        return [*TECHNIQUE_GROUPS, *built_in()]
    return {"model": model_names, "solver": solver_names, "cuts": family_names}[role]()
