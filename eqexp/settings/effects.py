"""Which settings have no effect on a run, and why."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import fields
from typing import Any

from eqexp._util.processes import available_cores
from eqexp.cuts.registry import family_names
from eqexp.models.registry import is_model_name
from eqexp.settings.kinds import Table
from eqexp.settings.params import families, models_used
from eqexp.settings.schema import (
    CUTS,
    METHOD_SETTINGS,
    MODEL,
    SCHEMA,
    Settings,
    given_params,
    prefix_of,
)
from eqexp.techniques.registry import names_in

_SOLVER = "solver.params"
_MOST_WORK_A_SECOND = 1.5  # that a core can be hoped to do
# The names that Gurobi, CP-SAT and HiGHS have for these, in lower case.
_NATIVE_TIME_LIMITS = ("timelimit", "max_time_in_seconds", "time_limit")
_NATIVE_LOG_SWITCHES = (
    *("outputflag", "logtoconsole", "log_search_progress"),
    *("log_to_stdout", "output_flag", "log_to_console"),
)


def without_effect(settings: Settings) -> dict[str, str]:
    """Return the reason for each setting that cannot affect the run, whether it is set or not.

    Of the parameters of techniques, models and solvers, only those that are set are named.

    >>> without_effect(Settings(method="auto"))["model"]
    'method=auto chooses its own models and solvers'
    """
    parameters = [*given_params(settings), *(f"{_SOLVER}.{x}" for x in settings.solver_params)]
    reasons: dict[str, str] = {}
    for name, reason in _declared_without_effect(settings).items():
        if name in SCHEMA and isinstance(SCHEMA[name].kind, Table):
            reasons |= {key: reason for key in parameters if key.startswith(f"{name}.")}
        else:
            reasons[name] = reason
    if settings.method == "auto":
        return reasons | dict(_of_absent_techniques(settings))
    return reasons | dict(_of_models_and_solvers(settings))


def _declared_without_effect(settings: Settings) -> dict[str, str]:
    """Return those of them that the schema's cases name, with a table such as `params` as one."""
    reasons = {}
    for setting in METHOD_SETTINGS:
        for case in setting.no_effect:
            if case.applies(settings):
                reasons[setting.name] = case.reason
                break
    return reasons


def recorded_settings(stored: Mapping[str, Any]) -> Settings:
    """Return a record's settings, to ask which of them had an effect.

    No plug-in is loaded for a record, so its model is taken to use every setting, as M2 does.
    """
    known = {field.name for field in fields(Settings)} - {"plugins"}
    chosen = {name: value for name, value in stored.items() if name in known}
    for name in ("techniques", "without", "cuts"):
        if isinstance(chosen.get(name), list):
            chosen[name] = tuple(chosen[name])
    for name in ("model", "step2"):
        if not is_model_name(str(chosen.get(name))):
            chosen.pop(name, None)
    return Settings(**chosen)


def ignored_settings(settings: Settings, given: Collection[str] = ()) -> dict[str, str]:
    """Return the reason for each setting that the user set and that has no effect.

    Args:
        settings: The run's settings. One that is not at its default counts as set.
        given: The keys that the user typed. They count as set even at their default, unless that
            is null, which asks for nothing.
    """
    defaults, reasons = Settings(), without_effect(settings)
    for setting in METHOD_SETTINGS:
        field = str(setting.field)
        is_typed = setting.name in given or setting.key in given
        is_default = getattr(settings, field) == getattr(defaults, field)
        if is_default and (setting.default is None or not is_typed):
            reasons.pop(setting.name, None)
    return reasons


def no_effect(key: str, reason: str, where: str = "") -> str:
    """Return the notice for a setting without effect. `where` may be " on 2 of 4 jobs"."""
    return f"{key} has no effect{where}: {reason}"


def work_limit_warning(settings: Settings, threads: int | None) -> str | None:
    """Return a warning if the time limit will come before the work limit. None is every core."""
    work, seconds, cores = settings.work_limit, settings.time_limit, threads or available_cores()
    if work is None or work <= _MOST_WORK_A_SECOND * seconds * cores:
        return None
    return (
        f"work_limit={work:g} takes about {work / cores:g} s, so time_limit={seconds:g} will"
        " probably end the run first, and it will not be repeatable"
    )


def _of_absent_techniques(settings: Settings) -> Iterator[tuple[str, str]]:
    if not (settings.params or settings.without):  # the groups' members take long to import
        return
    chosen, left_out = names_in(settings.techniques), names_in(settings.without)
    absent = [name for name in settings.without if not names_in([name]) & chosen]
    if absent:
        key = "without" if len(absent) == len(settings.without) else f"without={','.join(absent)}"
        yield key, f"techniques= does not choose {', '.join(absent)}"
    for name, values in settings.params.items():
        for parameter in values:
            key = f"{prefix_of(name, settings.own_names)}.{parameter}"
            if name not in chosen:
                yield key, f"techniques= does not choose {name}"
            elif name in left_out:
                yield key, f"without= leaves {name} out"


def _can_load_cuts(settings: Settings) -> bool:
    """A record's settings name their plug-ins, but do not lead to them."""
    return set(settings.cuts) <= {*family_names(), *(plugin.name for plugin in settings.plugins)}


def _of_models_and_solvers(settings: Settings) -> Iterator[tuple[str, str]]:
    for name in settings.model_params:
        if not any(name in model.parameters for model in models_used(settings)):
            yield f"{MODEL}.{name}", "no model of the run has this parameter"
    if settings.cuts and settings.cut_params and _can_load_cuts(settings):
        for name in settings.cut_params:
            if not any(name in family.parameters for family in families(settings)):
                yield f"{CUTS}.{name}", "no family of the run has this parameter"
    limits = {"time_limit": settings.time_limit, "solve_time_limit": settings.solve_time_limit}
    seconds, limit = min((seconds, key) for key, seconds in limits.items() if seconds)
    for name, value in settings.solver_params.items():
        if name.lower() in _NATIVE_LOG_SWITCHES:
            yield f"{_SOLVER}.{name}", "the solver's log always goes to the run"
        is_limit = name.lower() in _NATIVE_TIME_LIMITS and isinstance(value, int | float)
        if is_limit and value >= seconds:
            yield f"{_SOLVER}.{name}", f"{limit}={seconds:g} ends the solve first"
