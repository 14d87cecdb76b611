"""The parameters of techniques, models and cuts: who declares them, and their values in a run."""

import inspect
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from eqexp._util.messages import nearest
from eqexp._util.plugins import find
from eqexp.cuts import Cuts
from eqexp.cuts.registry import load_families
from eqexp.errors import InputError
from eqexp.models.model import Goal, Model
from eqexp.models.registry import load_model
from eqexp.parameters import Parameter, checked_values
from eqexp.settings.schema import CUTS, MODEL, Settings, prefix_of
from eqexp.techniques import Technique
from eqexp.techniques.registry import GROUPS, built_in, resolve


def effective_params(settings: Settings) -> dict[str, Any]:
    """Return every parameter of the techniques, or models and cuts, set or not, by dotted key."""
    groups: list[tuple[str, dict[str, Parameter], Mapping[str, Any]]]
    if settings.method == "auto":
        groups = [
            (prefix_of(t.name, settings.own_names), t.parameters, settings.params.get(t.name, {}))
            for t in resolve(settings.techniques, settings.plugins, settings.without)
        ]
    else:
        groups = [(MODEL, m.parameters, settings.model_params) for m in models_used(settings)[::-1]]
        groups += [(CUTS, each.parameters, settings.cut_params) for each in families(settings)]
    return {
        f"{prefix}.{name}": each.checked(values[name], name) if name in values else each.default
        for prefix, parameters, values in groups
        for name, each in parameters.items()
    }


def without_defaults(settings: Settings) -> Settings:
    """Return the settings without the parameters that are at their default, the rest typed."""
    params = {
        name: changed
        for name, values in settings.params.items()
        if (changed := _changed(values, [t.parameters for t in _technique(name, settings)]))
    }
    models = both_models(settings) if settings.model_params else []
    model_params = _changed(settings.model_params, [model.parameters for model in models])
    cut_params = _changed(settings.cut_params, [each.parameters for each in families(settings)])
    return replace(settings, params=params, model_params=model_params, cut_params=cut_params)


def families(settings: Settings) -> list[Cuts]:
    """Return the families of cuts that `cuts` names."""
    return load_families(settings.cuts, settings.plugins)


def models_used(settings: Settings) -> list[Model]:
    """Return the models that the run solves, in order."""
    model, step2 = both_models(settings)
    if settings.method == "two_stage":
        return [model, step2] if settings.p is None else [step2]
    return [model] if settings.method == "model" else []


def check_params(settings: Settings) -> None:
    """Raise InputError for a wrong name or value among the parameters of a known technique."""
    own = [plugin.name for plugin in settings.plugins if plugin.role == "technique"]
    for name in dict.fromkeys([*settings.params, *own]):
        prefix, values = prefix_of(name, settings.own_names), settings.params.get(name, {})
        for technique in _technique(name, settings):
            checked_values(technique.parameters, values, prefix)
            with _own_checks(prefix):
                technique.configured(values)
    for model in both_models(settings):
        _check_build(model)
        with _own_checks(MODEL):
            load_model(model.name, settings.plugins, settings.model_params)
    for family in families(settings):
        with _own_checks(CUTS):
            family.configured(settings.cut_params)


def unknown_names(settings: Settings) -> dict[str, str]:
    """Return an error message for each technique or parameter that this run does not know.

    Another job of the same sweep may have a plug-in that does.
    """
    errors = {}
    for name in settings.params:
        if not _technique(name, settings):
            errors[f"params.{name}"] = _no_technique(name, "params.{}", settings)
    for name in settings.without:
        if name not in GROUPS and not _technique(name, settings):
            errors[f"without={name}"] = _no_technique(name, "without={}", settings)
    if settings.model_params and settings.method != "auto":
        errors |= _undeclared(settings.model_params, both_models(settings), MODEL)
    if settings.cuts:
        errors |= _undeclared(settings.cut_params, families(settings), CUTS)
    return errors


def _undeclared(
    values: Mapping[str, Any], owners: Sequence[Model | Cuts], prefix: str
) -> dict[str, str]:
    known = {name: x for owner in owners for name, x in owner.parameters.items()}
    errors = {}
    for name in sorted(values.keys() - known.keys()):
        try:
            checked_values(known, {name: None}, prefix)
        except InputError as error:
            errors[f"{prefix}.{name}"] = str(error) if known else f"{error} for {owners[0].name}"
    return errors


def names_given(settings: Settings) -> set[str]:
    """Return the names that `unknown_names` checks, with a plug-in under both its names."""

    def both(names: Iterable[str]) -> set[str]:
        return {each for name in names for each in (name, settings.own_names.get(name, name))}

    return {
        *(f"params.{name}" for name in both(settings.params)),
        *(f"without={name}" for name in both(settings.without)),
        *(f"{MODEL}.{name}" for name in settings.model_params if settings.method != "auto"),
        *(f"{CUTS}.{name}" for name in settings.cut_params if settings.cuts),
    }


def _no_technique(name: str, spelling: str, settings: Settings) -> str:
    own = [plugin.name for plugin in settings.plugins if plugin.role == "technique"]
    meant = nearest(name, [*built_in(), *own, *settings.own_names.values()])
    advice = "`eqexp techniques` lists them, and one of your own must be among techniques="
    advice = f"did you mean {spelling.format(meant)}?" if meant else advice
    return f"unknown technique {name!r} in {spelling.format(name)}; {advice}"


def _technique(name: str, settings: Settings) -> list[Technique]:
    is_known = find(settings.plugins, "technique", name) or name in built_in()
    return resolve([name], settings.plugins) if is_known else []


def both_models(settings: Settings) -> list[Model]:
    """Return the models that `model` and `step2` name, whether the run uses them or not."""
    return [load_model(str(name), settings.plugins) for name in (settings.model, settings.step2)]


def _changed(values: Mapping[str, Any], owners: list[dict[str, Parameter]]) -> dict[str, Any]:
    changed = {}
    for name, value in values.items():
        declared = [parameters[name] for parameters in owners if name in parameters]
        typed = declared[0].checked(value, name) if declared else value
        if not declared or any(typed != parameter.default for parameter in declared):
            changed[name] = typed
    return changed


def _check_build(model: Model) -> None:
    if model.params is None:
        return
    arguments = ["problem", "k", "params"]
    if model.goal is Goal.LARGEST_CLASS:
        arguments.insert(2, "big_m")
    try:
        inspect.signature(model.build).bind(*arguments)
    except TypeError:
        raise InputError(
            f"{model.name} declares params, so its build must take ({', '.join(arguments)})"
        ) from None


@contextmanager
def _own_checks(prefix: str) -> Iterator[None]:
    """A parameter dataclass may refuse a combination of values in its `__post_init__`."""
    try:
        yield
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{prefix}: {error}") from error
