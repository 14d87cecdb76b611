"""Finds a model by its name."""

import importlib
import pkgutil
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, lru_cache, wraps
from typing import Any

import eqexp.models
from eqexp._util.plugins import Plugin, find
from eqexp.errors import InputError
from eqexp.models.model import Model, Problem
from eqexp.models.program import Program


def model_names() -> list[str]:
    """Return the names of the built-in models."""
    return [model.name for model in map(_defined_in, _modules()) if model]


def is_model_name(name: str) -> bool:
    """Return whether a built-in model has this name. Unlike `model_names`, it needs no Numba."""
    model = _defined_in(name.lower()) if name.lower() in _modules() else None
    return model is not None and model.name == name


def load_model(
    name: str, plugins: Sequence[Plugin] = (), params: Mapping[str, Any] | None = None
) -> Model:
    """Return the built-in model or the plug-in of this name.

    It takes only those `params` that it declares, since the two steps of a method share them.

    Raises:
        InputError: If there is no such model, or a parameter is out of range.
    """
    model = _find(name, plugins)
    if not params:
        return model
    return model.configured({key: params[key] for key in params if key in model.parameters})


def _find(name: str, plugins: Sequence[Plugin]) -> Model:
    if plugin := find(plugins, "model", name):
        return _on_a_copy(plugin.load_as(Model))
    if name.lower() in _modules() and (model := _defined_in(name.lower())):
        return model
    raise InputError(f"unknown model {name!r}; choose from {', '.join(model_names())}")


def _on_a_copy(model: Model) -> Model:
    """Let a plug-in build from a copy of the problem, so that it cannot change the run's graph."""
    copy_of = lru_cache(maxsize=1)(Problem.copy)  # one for all p, since its conflicts take time

    @wraps(model.build)
    def build(problem: Problem, *rest: object) -> Program:
        return model.build(copy_of(problem), *rest)

    return replace(model, build=build)


@cache
def _modules() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(eqexp.models.__path__)]


def _defined_in(module: str) -> Model | None:
    return getattr(importlib.import_module(f"eqexp.models.{module}"), "MODEL", None)
