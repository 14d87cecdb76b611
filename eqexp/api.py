"""The Python functions: each makes a job of its arguments, and runs it in this process."""

import logging
import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

from eqexp._util.interrupts import interruptible
from eqexp._util.workspace import Workspace
from eqexp.errors import InputError
from eqexp.facts import Fact
from eqexp.formats.base.layout import Layout
from eqexp.formats.instances import Instance
from eqexp.formats.objects import as_graph, read_graph
from eqexp.graphs.graph import Graph
from eqexp.methods.ledger.events import Event, Notice, Started
from eqexp.records.audit.graph_names import find_instance
from eqexp.running.result import Result, Spectrum
from eqexp.running.run import execute_here, prepare_on
from eqexp.settings.effects import no_effect, work_limit_warning
from eqexp.settings.job import Job
from eqexp.settings.parsing import values_from_arguments
from eqexp.settings.schema import AUTO, METHOD_SETTINGS, ONE_STEP, PLUGIN_SETTINGS

log = logging.getLogger("eqexp")

_RUN_KEYS = {setting.key for setting in (*METHOD_SETTINGS, *PLUGIN_SETTINGS)}
# `solve` and `spectrum` choose the method and the question themselves.
_PORTFOLIO_KEYS = {
    setting.key
    for setting in METHOD_SETTINGS
    if not {AUTO, ONE_STEP} & {*setting.no_effect}
    and setting.name not in ("method", "p", "spectrum")
} | {"trusted"}


def solve(
    graph: Any,
    time_limit: float = 60.0,
    *,
    colors: int | None = None,
    on_fact: Callable[[Fact], None] | None = None,
    **settings: Any,
) -> Result:
    """Color a graph equitably with as few colors as can be found, and prove a lower bound.

    Args:
        graph: A graph of networkx, igraph or eqexp, pairs, a dict of neighbors, a matrix or a
            DataFrame. Directions are ignored, and so are loops, with a warning.
        time_limit: Seconds for the search.
        colors: Decide this number of colors alone.
        on_fact: Called with each fact as it is found, in the thread that found it. Weights and
            proofs are replayed at the end, so there `fact.verified` is still false.
        **settings: Those of `method=auto`, such as min_colors, max_class_size, techniques,
            without, work_limit, threads, seed, certify, or `params={"tabu": {"share": 4}}`.

    Returns:
        The bounds on χ_eq, the best coloring that the arguments allow, and the evidence.

    Raises:
        InputError: If the graph or a setting is bad.
        EqexpError: If a technique dies or a certificate is false.

    >>> result = solve([("a", "b"), ("b", "c"), ("c", "a"), ("c", "d")])
    >>> result.lb, result.ub, sorted(map(len, result.classes))
    (3, 3, [1, 1, 2])
    """
    fixed = {"method": "auto", "time_limit": time_limit, "p": colors}
    job = _job("eqexp.solve", _PORTFOLIO_KEYS, settings, fixed)
    return _execute(graph, job, on_fact)


def spectrum(
    graph: Any,
    time_limit: float = 60.0,
    *,
    on_fact: Callable[[Fact], None] | None = None,
    **settings: Any,
) -> Spectrum:
    """Decide for each p up to Δ + 1 whether the graph has an equitable coloring with p colors.

    The arguments and errors are those of `solve`. What is undecided at the limit is listed as open.

    >>> found = spectrum([(u, v) for u in "abc" for v in "xyz"])
    >>> found.colored, found.refuted
    ([2, 4], [1, 3])
    """
    fixed = {"method": "auto", "time_limit": time_limit, "spectrum": True}
    job = _job("eqexp.spectrum", _PORTFOLIO_KEYS, settings, fixed)
    return Spectrum.from_result(_execute(graph, job, on_fact))


def run(graph: Any, **settings: Any) -> Result:
    """Run any method with the settings of `eqexp run`.

    Args:
        graph: Anything that `solve` or `load` takes.
        **settings: Such as `model="M1"`. Dotted keys come as dicts, as in `goal={"lb": 7}` or
            `bounds={"name": "trivial", "lb": 4}`.

    Returns:
        What `solve` returns, with the figures of the models that were solved.

    Raises:
        InputError: If the graph or a setting is bad.
        EqexpError: If a solver or a technique dies, or a certificate is false.

    >>> result = run("myciel3", model="M2", bounds="trivial", solver="highs")
    >>> result.beta0, result.lb_star
    (3, 4)
    """
    format, options = settings.pop("input_format", None), settings.pop("input", None) or {}
    job = _job("eqexp.run", _RUN_KEYS, settings, fixed={})
    if job.settings.spectrum:
        raise InputError("eqexp.run returns bounds; eqexp.spectrum(graph) returns the spectrum")
    if isinstance(graph, str | os.PathLike):
        graph = load(graph, format, **options)
    elif format or options:
        graph = read_graph(graph, None, format, **options)
    return _execute(graph, job, on_fact=None)


def load(name_or_path: str | os.PathLike[str], format: str | None = None, **options: Any) -> Graph:
    """Return a graph of the catalog, a generated one such as "gnp70_0.3_5", or the one in a file.

    The other arguments and the errors are those of `read_graph`.

    >>> load("myciel3").n
    11
    """
    layout = Layout.of(format, **options)
    return find_instance(Workspace.find(), os.fspath(name_or_path), log.warning, layout).graph


def _job(
    function: str, allowed: Collection[str], settings: Mapping[str, Any], fixed: Mapping[str, Any]
) -> Job:
    """Return the job of the user's settings and of those that the function has `fixed`."""
    values = values_from_arguments(settings, allowed, function)
    values |= values_from_arguments(fixed, _RUN_KEYS, function)
    with interruptible():  # this imports native libraries
        job = Job.from_values(values, spellings={"p": "colors"} if "p" in fixed else {})
    for key, reason in job.ignored.items():
        log.warning("%s", no_effect(key, reason))
    if warning := work_limit_warning(job.settings, values.get("threads")):
        log.warning("%s", warning)
    return job


def _execute(graph: Any, job: Job, on_fact: Callable[[Fact], None] | None) -> Result:
    def observe(event: Event | Started) -> None:
        if isinstance(event, Notice):
            log.warning("%s", event.text)
        elif on_fact and isinstance(event, Fact):
            on_fact(event.copy())

    simple, nodes = as_graph(graph)
    prepared = prepare_on(Instance("graph", simple), Workspace.find(), job)
    return execute_here(replace(prepared, nodes=nodes), observe)
