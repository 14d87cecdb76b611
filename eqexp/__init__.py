"""Bounds on the equitable chromatic number, and the colorings that meet them."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from eqexp import techniques, testing
    from eqexp.api.reading import read_graph
    from eqexp.api.single import check_fact, load, run, solve, spectrum
    from eqexp.api.sweep import sweep
    from eqexp.database.database import query, view
    from eqexp.errors import EqexpError, InputError
    from eqexp.facts import Colored, Refuted
    from eqexp.graphs.graph import Graph
    from eqexp.parameters import parameter
    from eqexp.reports.comparison.tables import compare
    from eqexp.reports.plots.draw import plot
    from eqexp.running.result import Result, Solution, Spectrum

__version__ = "0.3.0"

__all__ = [
    "Colored",
    "EqexpError",
    "Graph",
    "InputError",
    "Refuted",
    "Result",
    "Solution",
    "Spectrum",
    "check_fact",
    "compare",
    "load",
    "parameter",
    "plot",
    "query",
    "read_graph",
    "run",
    "solve",
    "spectrum",
    "sweep",
    "techniques",
    "testing",
    "view",
]

_MODULES = {
    "api.single": ("check_fact", "load", "run", "solve", "spectrum"),
    "api.sweep": ("sweep",),
    "running.result": ("Result", "Solution", "Spectrum"),
    "errors": ("EqexpError", "InputError"),
    "facts": ("Colored", "Refuted"),
    "graphs.graph": ("Graph",),
    "parameters": ("parameter",),
    "api.reading": ("read_graph",),
    "reports.comparison.tables": ("compare",),
    "reports.plots.draw": ("plot",),
    "database.database": ("query", "view"),
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts quickly."""
    if name in ("techniques", "testing"):
        return importlib.import_module(f"eqexp.{name}")
    for module, names in _MODULES.items():
        if name in names:
            return getattr(importlib.import_module(f"eqexp.{module}"), name)
    raise AttributeError(f"module 'eqexp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
