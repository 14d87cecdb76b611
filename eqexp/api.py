"""`eqexp.solve`: the portfolio as a plain function, with no tracking and no workspace."""

from __future__ import annotations

import logging
import re
import time
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import networkx as nx
import numpy as np
from joblib import cpu_count

from eqexp.errors import InputError
from eqexp.facts import Colored, Fact, best_coloring
from eqexp.graphs.graph import Graph, check_size
from eqexp.methods.events import Event, Notice
from eqexp.methods.run import run_method, validate, warm_up
from eqexp.methods.settings import Settings

log = logging.getLogger("eqexp")


@dataclass(frozen=True)
class Solution:
    """What `solve` found. The equitable chromatic number lies between `lb` and `ub`."""

    lb: int
    ub: int
    status: Literal["colored", "refuted", "unknown"]  # of `colors`; without it, always "colored"
    seconds: float
    coloring: dict[Any, int] | None = field(repr=False)  # the graph's own nodes to colors from 1
    facts: tuple[Fact, ...] = field(repr=False)  # the evidence; its vertex i is nodes[i - 1]
    nodes: tuple[Any, ...] = field(repr=False)
    graph: Graph = field(repr=False)

    @property
    def closed(self) -> bool:
        return self.lb == self.ub

    @property
    def classes(self) -> list[list[Any]]:
        """The nodes of each color; empty without a coloring."""
        coloring = self.coloring or {}
        classes: list[list[Any]] = [[] for _ in range(max(coloring.values(), default=0))]
        for node, color in coloring.items():
            classes[color - 1].append(node)
        return classes


def solve(
    graph: nx.Graph[Any] | Graph,
    time_limit: float = 60.0,
    *,
    colors: int | None = None,
    techniques: str | Iterable[str] = "all",
    threads: int | None = None,
    seed: int = 0,
    on_fact: Callable[[Fact], None] | None = None,
) -> Solution:
    """Color a graph equitably with as few colors as can be found, and prove a lower bound.

    With `colors`, decide that number alone. `on_fact` sees each fact as it is found, in the thread
    that found it. The direction of an edge is ignored, and so are loops, with a warning.
    """
    settings = Settings(
        method="auto",
        time_limit=_native(time_limit),
        p=_native(colors),
        techniques=(techniques,) if isinstance(techniques, str) else tuple(techniques),
        threads=int(cpu_count()) if threads is None else _native(threads),
        seed=_native(seed),
    )
    try:
        validate(settings)
    except InputError as error:  # speak of the argument, not of the setting behind it
        raise InputError(re.sub("^p ", "colors ", str(error))) from None
    simple, nodes = (graph, graph.labels) if isinstance(graph, Graph) else _convert(graph)

    def listen(event: Event) -> None:
        if isinstance(event, Notice):
            log.warning(event.text)
        elif on_fact and isinstance(event, Fact):
            on_fact(event)

    warm_up(settings, listen)
    began = time.monotonic()
    ledger = run_method(simple, settings, listen)
    colorings = [fact for fact in ledger.facts if isinstance(fact, Colored)]
    answer = best_coloring(fact for fact in colorings if colors in (None, fact.p))
    return Solution(
        lb=ledger.lb,
        ub=min(ledger.colored),
        status="colored" if answer else "refuted" if ledger.is_refuted(colors or 0) else "unknown",
        seconds=time.monotonic() - began,
        coloring=dict(zip(nodes, answer.colors, strict=True)) if answer else None,
        facts=tuple(ledger.facts),
        nodes=tuple(nodes),
        graph=simple,
    )


def _native(value: Any) -> Any:
    """Numbers taken from an array or a DataFrame are NumPy's, and settings hold Python's."""
    return value.item() if isinstance(value, np.generic) else value


def _convert(graph: object) -> tuple[Graph, Sequence[Hashable]]:
    if not isinstance(graph, nx.Graph):
        raise InputError(
            f"expected a networkx graph, not {type(graph).__name__}; eqexp.read_graph reads a file"
        )
    check_size(len(graph))
    if loops := nx.number_of_selfloops(graph):
        log.warning("ignoring %d self-loop(s)", loops)
    number = {node: i for i, node in enumerate(graph)}
    pairs = [(number[u], number[v]) for u, v in graph.edges()]
    return Graph.from_edges(len(number), pairs), list(number)
