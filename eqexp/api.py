"""`eqexp.solve`: the portfolio as a plain function, with no tracking and no workspace."""

import logging
import re
import time
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from eqexp._util.interrupts import interruptible
from eqexp._util.processes import available_cores
from eqexp.errors import InputError
from eqexp.facts import Colored, EarlierFact, Fact, best_coloring
from eqexp.graphs.convert import as_graph
from eqexp.graphs.graph import Graph
from eqexp.methods.ledger.events import Event, Listener, Notice, Summary
from eqexp.methods.run import run_method, warm_up
from eqexp.methods.settings import Settings
from eqexp.methods.settings.keys import settings_from
from eqexp.methods.settings.validation import validate
from eqexp.methods.settings.without_effect import no_effect, set_in_vain, work_limit_warning
from eqexp.outcomes import Solution
from eqexp.techniques import Technique

log = logging.getLogger("eqexp")


def solve(
    graph: Any,
    time_limit: float = 60.0,
    *,
    colors: int | None = None,
    techniques: str | Technique | Iterable[str | Technique] = "all",
    threads: int | None = None,
    seed: int = 0,
    on_fact: Callable[[Fact], None] | None = None,
    certify: bool = True,
    without: str | Technique | Iterable[str | Technique] | None = None,
    params: Mapping[str, Mapping[str, Any]] | None = None,
    work_limit: float | None = None,
) -> Solution:
    """Color a graph equitably with as few colors as can be found, and prove a lower bound.

    The graph may be networkx's or eqexp's, pairs, a dict of neighbors, or a matrix. The direction
    of an edge is ignored, and so are loops, with a warning. With `colors`, decide that number
    alone. `on_fact` sees each fact as it is found, in the thread that found it. `params` is
    by technique, as in `{"tabu": {"share": 4}}`.
    """
    values = {"method.name": "auto", "time_limit": time_limit, "p": colors, "seed": seed}
    values |= {"threads": threads, "certify": certify, "work_limit": work_limit}
    named = {"techniques": _listed(techniques), "without": _listed(without or ()), "params": params}
    try:
        settings = checked_settings(values | named)
    except InputError as error:  # speak of the argument, not of the setting behind it
        raise InputError(re.sub("^p ", "colors ", str(error))) from None

    def listen(event: Event) -> None:
        if on_fact and isinstance(event, Fact):
            on_fact(event)

    return run_here(*as_graph(graph), settings, listen)


def _listed(given: str | Technique | Iterable[str | Technique]) -> list[str | Technique]:
    return [given] if isinstance(given, str | Technique) else list(given)


def checked_settings(values: dict[str, Any]) -> Settings:
    """It warns of those that will have no effect."""
    values = {key: native(value) for key, value in values.items()}
    if values.get("threads") is None:
        values["threads"] = available_cores()
    with interruptible():  # this imports native libraries
        validate(settings := settings_from(values))
    for key, reason in set_in_vain(settings, {key.removesuffix(".name") for key in values}).items():
        log.warning("%s", no_effect(key, reason))
    if warning := work_limit_warning(settings, settings.threads):
        log.warning("%s", warning)
    return settings


def native(value: Any) -> Any:
    """Numbers taken from an array or a DataFrame are NumPy's, and settings hold Python's."""
    return value.item() if isinstance(value, np.generic) else value


def run_here(
    graph: Graph,
    nodes: Sequence[Hashable],
    settings: Settings,
    listener: Listener,
    earlier: Sequence[EarlierFact] = (),
) -> Solution:
    """Run any method in threads of this process."""

    summary: dict[str, Any] = {}

    def listen(event: Event) -> None:
        if isinstance(event, Notice):
            log.warning("%s", event.text)
        elif isinstance(event, Summary):
            summary.update(event.values)
        listener(event)

    warm_up(settings, listen)
    began = time.monotonic()
    ledger, p = run_method(graph, settings, listen, earlier), settings.p
    answer = best_coloring(f for f in ledger.facts if isinstance(f, Colored) and p in (None, f.p))
    # The portfolio's answer is the coloring in hand, not one that a theorem promises.
    is_owed = settings.method == "auto" and settings.published_ub is None
    return Solution(
        lb=ledger.lb,
        ub=min(ledger.colored) if is_owed else ledger.ub,
        status="colored" if answer else "refuted" if ledger.is_refuted(p or 0) else "unknown",
        seconds=time.monotonic() - began,
        coloring=dict(zip(nodes, answer.colors, strict=True)) if answer else None,
        facts=tuple(ledger.facts),
        nodes=tuple(nodes),
        graph=graph,
        work=summary["work"],
        repeatable=summary["repeatable"],
    )
