"""Imports and Numba compilation, done before any clock starts."""

import importlib
import itertools
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from eqexp.graphs.graph import Graph
from eqexp.methods.settings import Settings
from eqexp.methods.start import computes_bounds
from eqexp.solvers.registry import candidates

ANNOUNCEMENT = (
    "compiling the search kernels; this happens once and is not charged to the time limit"
)


def prepare(settings: Settings, announce: Callable[[str], None]) -> None:
    importlib.import_module("scipy.sparse.csgraph")  # for matrices and odd cycles
    is_auto = settings.method == "auto"
    candidates("cpsat" if is_auto else settings.solver)
    if not (is_auto or settings.formulation == "tight" or computes_bounds(settings)):
        return
    from numba.core import event

    class Announcer(event.Listener):  # type: ignore[misc]
        """Numba tells of a compilation only when its cache has missed."""

        pending = True

        def on_start(self, _event: Any) -> None:
            if self.pending:
                self.pending = False
                announce(ANNOUNCEMENT)

        def on_end(self, _event: Any) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        _start_kernels()
        if is_auto:
            _portfolio_kernels()


def _sample() -> Graph:
    """An odd wheel with a tail: small, yet it takes each kernel to do its work."""
    rim = [(v, v % 7 + 1) for v in range(1, 8)]
    return Graph.from_edges(9, [*rim, *((0, v) for v in range(1, 8)), (7, 8)])


@cache
def _start_kernels() -> None:
    from eqexp.models.cover import Cover
    from eqexp.techniques.cliques.maximum import LargestClique, find_clique
    from eqexp.techniques.local import construct

    graph = _sample()
    Cover.of_cliques(graph, find_clique(graph, seconds=np.inf))
    LargestClique(graph, [0]).advance()
    construct.quick_coloring(graph)
    construct.first_fit(graph)
    construct.quick_coloring(Graph.from_edges(5, [(0, v) for v in range(1, 5)]))  # hard to even out


@cache
def _portfolio_kernels() -> None:
    from eqexp.search import Board, SharedJob
    from eqexp.techniques.classes.decimation import decimation
    from eqexp.techniques.classes.exact_cover import exact_cover
    from eqexp.techniques.classes.pricing import ListPricer, SearchPricer
    from eqexp.techniques.cliques.mycielski import mycielskians
    from eqexp.techniques.exact.reduction import removable
    from eqexp.techniques.local.searches import ENGINES

    importlib.import_module("eqexp.methods.auto")
    graph, rng = _sample(), np.random.default_rng(0)
    for engine in ENGINES.values():
        engine(graph, np.full(graph.n, -1, np.int32), 3, rng).run(10**5)
    removable(graph, 3, [0])
    weights = np.ones(graph.n, np.int64)
    for pricer in (SearchPricer(graph, 2, 1, rng), ListPricer(np.zeros((1, 2), np.uint32))):
        pricer.estimate(weights)
        list(pricer.solve(weights, None))
    for technique in (exact_cover, decimation, mycielskians):
        board = Board(graph)
        board.open = [5]
        for yielded in itertools.islice(technique(board), 50):
            while isinstance(yielded, SharedJob) and yielded.has_work:
                yielded.advance()
