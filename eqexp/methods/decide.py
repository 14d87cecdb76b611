"""Tight M2P as one function, for the portfolio."""

from collections.abc import Callable, Sequence

from eqexp.facts import Fact
from eqexp.graphs.graph import Graph
from eqexp.methods.ledger import Ledger
from eqexp.methods.question import Question
from eqexp.methods.settings import Settings
from eqexp.methods.steps import Steps
from eqexp.models.m2p import MODEL
from eqexp.models.model import Problem
from eqexp.models.program import ModelTooLargeError


def decide(
    graph: Graph,
    p: int,
    clique: Sequence[int],
    solver: str,
    seconds: float,
    threads: int = 1,
    seed: int = 0,
    should_stop: Callable[[], bool] = lambda: False,
) -> Fact | None:
    """A checked p-coloring or a refutation of p; None if stopped, late or too large."""
    ledger = Ledger(graph, Settings(solver=solver, time_limit=seconds, threads=threads, seed=seed))
    try:
        Steps(ledger, Problem(graph, clique), should_stop).ask(Question.test(MODEL, graph.n, p))
    except ModelTooLargeError:
        return None
    return ledger.facts[0] if ledger.facts else None
