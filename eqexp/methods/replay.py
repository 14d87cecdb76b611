"""Replaying a run's own weights and proofs when it has ended."""

import threading
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any

from eqexp._util import clock
from eqexp._util.blas import one_blas_thread
from eqexp.facts import Refuted, needs_replay
from eqexp.graphs.graph import Graph
from eqexp.methods.ledger import Ledger, UnsoundFactError
from eqexp.methods.ledger.events import Listener, Replayed, Replaying
from eqexp.verify.check import check_fact

QUICK_SECONDS = 2.0  # what is left over is not verified, and says so
MATRIX_FACTOR = 3  # the largest default matrix needs over half of that on a fast, idle machine
GRACE_SECONDS = 0.1  # for the checker to notice that its time is up


class _NotCompiledError(Exception):
    pass


def replay_certificates(ledger: Ledger, listener: Listener, seconds: float | None) -> None:
    """Mark the facts that pass as verified, and raise UnsoundFactError if one is false.

    The listener hears each verdict. With `seconds=None`, the replay takes as long as it needs.
    """
    facts = [f for f in ledger.facts if isinstance(f, Refuted) and needs_replay(f.certificate)]
    if not facts:
        return
    listener(Replaying())
    if seconds is None:
        replayed = [event for fact in facts if (event := _replay(ledger.graph, fact, None))]
    else:
        replayed = _replay_needed_first(seconds, ledger.graph, facts)
    for event in replayed:
        listener(replace(event, fact=replace(event.fact, proof=None)))  # a proof can be large
        index = ledger.facts.index(event.fact)
        ledger.facts[index] = replace(event.fact, verified=not event.flaw)
    for event in replayed:
        if event.flaw:
            fact = event.fact
            raise UnsoundFactError(f"{fact.technique} cannot refute p = {fact.p_to}: {event.flaw}")


def compile_checkers() -> None:
    """Check one small proof of each kind, so that a later replay finds its kernels compiled."""
    from eqexp.search import IDLE, Board, unshared  # a tiny solve must not wait for Numba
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


def _replay_needed_first(seconds: float, graph: Graph, facts: Sequence[Refuted]) -> list[Replayed]:
    """A fact that another covers is needed for no bound. A needed matrix gets extra time."""

    def is_covered(fact: Refuted) -> bool:
        return any(x is not fact and x.covers(fact.p_from) and x.covers(fact.p_to) for x in facts)

    deadline = clock.now() + seconds
    matrices = [f for f in facts if (f.certificate or {}).get("type") == "semidefinite"]
    first = [fact for fact in matrices if not is_covered(fact)]
    replayed = _replay_within(MATRIX_FACTOR * seconds, graph, first) if first else []
    rest = sorted((fact for fact in facts if fact not in first), key=is_covered)
    return replayed + _replay_within(deadline - clock.now(), graph, rest)


def _replay(graph: Graph, fact: Refuted, seconds: float | None) -> Replayed | None:
    with one_blas_thread():
        verdict = check_fact(graph, fact, seconds)
    if verdict.status == "failed":
        return Replayed(fact, verdict.reason)
    return Replayed(fact) if verdict.status == "verified" else None


def _replay_within(seconds: float, graph: Graph, facts: Sequence[Refuted]) -> list[Replayed]:
    """Not every phase of a check watches the clock, so it gets a thread that can be left behind."""
    replayed: list[Replayed] = []
    arguments = (graph, facts, clock.now() + seconds, replayed.append)
    checker = threading.Thread(target=_check_in_turn, args=arguments, daemon=True)
    checker.start()
    checker.join(seconds + GRACE_SECONDS)
    return replayed.copy()


def _check_in_turn(
    graph: Graph, facts: Sequence[Refuted], deadline: float, tell: Callable[[Replayed], None]
) -> None:
    from numba.core import event

    checker = threading.current_thread()

    class NoCompiling(event.Listener):  # type: ignore[misc]
        """Numba tells of a compilation only when its cache has missed."""

        def on_start(self, _event: Any) -> None:
            if threading.current_thread() is checker:  # the others may be the user's
                raise _NotCompiledError

        def on_end(self, _event: Any) -> None:
            pass

    with event.install_listener("numba:compile", NoCompiling()):
        for fact in facts:
            if (seconds := deadline - clock.now()) <= 0:
                return
            with suppress(_NotCompiledError, MemoryError):
                if replayed := _replay(graph, fact, seconds):
                    tell(replayed)
