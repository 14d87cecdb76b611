"""The Python functions for one graph."""

import logging
import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

from eqexp._util.interrupts import interruptible
from eqexp._util.plugins import forget_digests
from eqexp._util.workspace import Workspace
from eqexp.api.arguments import RECORD_KEYS, RUN_KEYS, given_graph, job_on, pop_reading
from eqexp.errors import InputError
from eqexp.facts import Fact
from eqexp.graphs.graph import Graph
from eqexp.methods.ledger.events import Event, Notice, Started
from eqexp.records.references.bounds import warn_of_unread_tables
from eqexp.running.result import Result, Spectrum
from eqexp.running.run import execute_here, prepare_on
from eqexp.running.signals import keeping
from eqexp.settings.effects import no_effect, work_limit_warning
from eqexp.settings.job import Job
from eqexp.settings.kinds import Boolean
from eqexp.settings.parsing import values_from_arguments
from eqexp.settings.schema import AUTO, METHOD_SETTINGS, ONE_STEP, Settings
from eqexp.verify import check
from eqexp.verify.verdict import Verdict

log = logging.getLogger("eqexp")

# `solve` and `spectrum` choose the method and the question themselves.
_PORTFOLIO_KEYS = {
    setting.key
    for setting in METHOD_SETTINGS
    if not {AUTO, ONE_STEP} & {*setting.no_effect}
    and setting.name not in ("method", "p", "spectrum")
} | {"trusted"}


@keeping()
def solve(
    graph: Any,
    time_limit: float = Settings.time_limit,
    *,
    colors: int | None = None,
    record: bool = False,
    on_fact: Callable[[Fact], None] | None = None,
    **settings: Any,
) -> Result:
    """Color a graph equitably with as few colors as can be found, and prove a lower bound.

    Args:
        graph: A name or a path, a graph of networkx, igraph or eqexp, pairs, a dict of neighbors, a
            matrix or a DataFrame. Directions are ignored, and so are loops, with a warning.
        time_limit: Seconds for the search.
        colors: Decide this number of colors alone.
        record: Whether to keep the run in the workspace, as the command line does. It then works in
            a process of its own, and takes `experiment_name` and `memory_limit` too.
        on_fact: Called with each fact as it is found, from any thread. Weights and proofs are
            replayed at the end, so there `fact.verified` is still false.
        **settings: Those of `method=auto`, such as min_colors, max_class_size, techniques,
            without, work_limit, threads, seed, certify, or `params={"tabu": {"share": 4}}`.

    Returns:
        The bounds on χ_eq, the best coloring that the arguments allow, and the evidence.

    Raises:
        InputError: If the graph or a setting is bad.
        EqexpError: If a technique dies or a certificate is false.
        KeyboardInterrupt: After Ctrl-C, with the result so far as its `partial`.

    >>> result = solve([("a", "b"), ("b", "c"), ("c", "a"), ("c", "d")])
    >>> result.lb, result.ub, sorted(map(len, result.classes))
    (3, 3, [1, 1, 2])
    """
    fixed = {"method": "auto", "time_limit": time_limit, "p": colors}
    job = _job("eqexp.solve", _PORTFOLIO_KEYS, settings, fixed, record)
    return _execute(graph, job, record, on_fact)


@keeping()
def spectrum(
    graph: Any,
    time_limit: float = Settings.time_limit,
    *,
    record: bool = False,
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
    job = _job("eqexp.spectrum", _PORTFOLIO_KEYS, settings, fixed, record)
    try:
        return Spectrum.from_result(_execute(graph, job, record, on_fact))
    except KeyboardInterrupt as interrupt:
        if so_far := vars(interrupt).get("partial"):
            vars(interrupt)["partial"] = Spectrum.from_result(so_far)
        raise


@keeping()
def run(graph: Any, *, record: bool = False, **settings: Any) -> Result:
    """Run any method with the settings of `eqexp run`.

    Args:
        graph: Anything that `solve` takes.
        record: As in `solve`.
        **settings: Such as `model="M1"`. Dotted keys come as dicts, as in `goal={"lb": 7}` or
            `bounds={"name": "trivial", "lb": 4}`.

    Returns:
        What `solve` returns, with the figures of the models that were solved.

    Raises:
        InputError: If the graph or a setting is bad.
        EqexpError: If a solver or a technique dies, or a certificate is false.
        KeyboardInterrupt: After Ctrl-C, with the result so far as its `partial`.

    >>> result = run("myciel3", model="M2", bounds="trivial", solver="highs")
    >>> result.beta0, result.lb_star
    (3, 4)
    """
    reading = pop_reading(settings)
    job = _job("eqexp.run", RUN_KEYS, settings, {}, record)
    if job.settings.spectrum:
        raise InputError("eqexp.run returns bounds; eqexp.spectrum(graph) returns the spectrum")
    return _execute(graph, job, record, None, reading)


def load(name_or_path: str | os.PathLike[str], format: str | None = None, **options: Any) -> Graph:
    """Return a graph of the catalog, a generated one such as "gnp70_0.3_5", or the one in a file.

    The other arguments and the errors are those of `read_graph`.

    >>> load("myciel3").n
    11
    """
    return given_graph(os.fspath(name_or_path), {"format": format, **options}).instance.graph


def check_fact(graph: Any, fact: Fact, seconds: float | None = None) -> Verdict:
    """Check a coloring or a refutation against its graph.

    Args:
        graph: Anything that `solve` takes.
        fact: One of a result's `facts`.
        seconds: A limit for a search, or for the replay of a proof.

    Returns:
        The verdict. A false fact gets the status "failed" and a reason; it raises nothing.
    """
    return check.check_fact(given_graph(graph, for_record=False).instance.graph, fact, seconds)


def _job(
    function: str,
    allowed: Collection[str],
    settings: Mapping[str, Any],
    fixed: Mapping[str, Any],
    record: bool,
) -> Job:
    """Return the job of the user's settings and of those that the function has `fixed`."""
    if Boolean().checked(record, "record"):
        forget_digests()
    elif needless := [key for key in sorted(RECORD_KEYS) if settings.get(key) is not None]:
        raise InputError(f"{function} has no setting {needless[0]!r} without record=True")
    values = values_from_arguments(settings, {*allowed, *RECORD_KEYS}, function)
    values |= values_from_arguments(fixed, RUN_KEYS, function)
    with interruptible():  # this imports native libraries
        job = Job.from_values(values, spellings={"p": "colors"} if "p" in fixed else {})
    for key, reason in job.ignored.items():
        log.warning("%s", no_effect(key, reason))
    if warning := work_limit_warning(job.settings, values.get("threads")):
        log.warning("%s", warning)
    if job.settings.bounds in ("literature", "best"):
        warn_of_unread_tables(Workspace.find(), log.warning)
    return job


def _execute(
    graph: Any,
    job: Job,
    record: bool,
    on_fact: Callable[[Fact], None] | None,
    reading: Mapping[str, Any] | None = None,
) -> Result:
    def observe(event: Event | Started) -> None:
        if isinstance(event, Notice):
            log.warning("%s", event.text)
        elif on_fact and isinstance(event, Fact):
            on_fact(event.copy())

    given = given_graph(graph, reading, for_record=record)
    if not record:
        prepared = prepare_on(given.instance, Workspace.find(), job)
        return execute_here(replace(prepared, nodes=given.nodes), observe)
    from eqexp.api.recording import record_one, with_digests  # a run without a record is lighter

    prepared = prepare_on(given.instance, Workspace.find(), job_on(given, with_digests(job)))
    return record_one(replace(prepared, nodes=given.nodes), on_fact)
