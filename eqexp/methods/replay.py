"""Replaying a run's own weights and proofs when it has ended, as far as that is quick."""

import queue
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any

from eqexp.facts import Refuted, needs_replay
from eqexp.graphs.graph import Graph
from eqexp.methods.ledger import Ledger, UnsoundFactError
from eqexp.methods.ledger.events import Listener, Replayed, Replaying
from eqexp.search import IDLE, Board, unshared
from eqexp.verify.check import check_fact

SHARE_OF_THE_RUN = 0.05
LEAST_SECONDS, MOST_SECONDS = 0.5, 2.0
GRACE_SECONDS = 0.1  # for the checker to notice that its time is up


class _NotCompiledError(Exception):
    pass


def replay_certificates(ledger: Ledger, listener: Listener, seconds: float | None = None) -> None:
    """Tell the listener each verdict, and raise UnsoundFactError if a certificate is false."""
    facts = [f for f in ledger.facts if isinstance(f, Refuted) and needs_replay(f.certificate)]
    if not facts:
        return
    listener(Replaying())
    if seconds is None:
        spent = ledger.settings.time_limit - ledger.remaining
        seconds = min(max(LEAST_SECONDS, SHARE_OF_THE_RUN * spent), MOST_SECONDS)
    deadline = time.monotonic() + seconds
    # Not every phase of a check watches the clock, so it gets a thread that can be left behind.
    verdicts: queue.SimpleQueue[Replayed] = queue.SimpleQueue()
    arguments = (ledger.graph, _needed_first(facts), deadline, verdicts.put)
    checker = threading.Thread(target=_check_in_turn, args=arguments, daemon=True)
    checker.start()
    checker.join(seconds + GRACE_SECONDS)
    replayed = [verdicts.get() for _ in range(verdicts.qsize())]
    for event in replayed:
        listener(event)
    for event in replayed:
        if event.flaw:
            fact = event.fact
            raise UnsoundFactError(f"{fact.technique} cannot refute p = {fact.p_to}: {event.flaw}")


def compile_checkers() -> None:
    """Check one small proof of each kind, so that a later replay finds its kernels compiled."""
    from eqexp.techniques.registry import built_in

    graph = Graph.from_edges(8, [(v, (v + 1) % 5) for v in range(5)])  # no simpler bound refutes 2
    for name in ("dsatur", "sat", "exact_cover"):
        board = Board(graph)
        board.open = [2]
        with closing(built_in()[name].configured().work(board)) as work:
            for yielded in unshared(work):
                if isinstance(yielded, Refuted):
                    check_fact(graph, yielded)
                if isinstance(yielded, Refuted) or yielded is IDLE:
                    break


def _needed_first(facts: Sequence[Refuted]) -> list[Refuted]:
    """A fact that a later one covers is needed for no bound."""
    return sorted(
        facts,
        key=lambda fact: any(
            other is not fact and other.covers(fact.p_from) and other.covers(fact.p_to)
            for other in facts
        ),
    )


def _check_in_turn(
    graph: Graph, facts: Sequence[Refuted], deadline: float, tell: Callable[[Replayed], None]
) -> None:
    from numba.core import event

    class NoCompiling(event.Listener):  # type: ignore[misc]
        """Numba tells of a compilation only when its cache has missed."""

        def on_start(self, _event: Any) -> None:
            raise _NotCompiledError

        def on_end(self, _event: Any) -> None:
            pass

    with event.install_listener("numba:compile", NoCompiling()):
        for fact in facts:
            if (seconds := deadline - time.monotonic()) <= 0:
                return
            with suppress(_NotCompiledError, MemoryError):
                verdict = check_fact(graph, fact, seconds)
                if verdict.status in ("verified", "failed"):
                    flaw = verdict.reason if verdict.status == "failed" else None
                    tell(Replayed(replace(fact, proof=None), flaw))
