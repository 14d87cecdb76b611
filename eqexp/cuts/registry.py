"""Finds a family of cuts by its name."""

import importlib
import pkgutil
from collections.abc import Iterable, Sequence
from dataclasses import replace

import eqexp.cuts
from eqexp._util.plugins import Plugin, find
from eqexp.cuts import Cuts
from eqexp.errors import InputError


def family_names() -> list[str]:
    """Return the names of the built-in families."""
    return sorted({each.name for each in pkgutil.iter_modules(eqexp.cuts.__path__)} - {"registry"})


def load_families(names: Iterable[str], plugins: Sequence[Plugin] = ()) -> list[Cuts]:
    """Return the built-in families and plug-ins of these names, or raise InputError."""
    return [_load(name, plugins) for name in names]


def _load(name: str, plugins: Sequence[Plugin]) -> Cuts:
    if plugin := find(plugins, "cuts", name):
        family = Cuts.of(plugin.load())
        if not isinstance(family, Cuts):
            kind = type(family).__name__
            raise InputError(f"{plugin.target} is a {kind}, and neither a function nor Cuts")
        return replace(family, name=name)
    if name not in family_names():
        choices = ", ".join(family_names())
        raise InputError(f"unknown cuts {name!r}; choose from {choices}, or null for none")
    built_in: Cuts = importlib.import_module(f"eqexp.cuts.{name}").CUTS
    return built_in
