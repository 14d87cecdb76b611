"""The questions that the portfolio's techniques work on, kept current with the ledger."""

import math
import threading
from collections.abc import Callable
from contextlib import closing

import numpy as np

from eqexp.facts import Colored, Fact, Refuted
from eqexp.graphs.graph import Graph
from eqexp.kernels.jit import Array
from eqexp.methods.ledger import Ledger
from eqexp.methods.ledger.events import ProgramLog
from eqexp.methods.ledger.start_bounds import large_clique
from eqexp.search import Board, Skip, Work

CERTIFYING_SHARE = 0.25  # of the run's budget, from when a solver's word first needs it


class Boards:
    """The main board, one for what lacks a certificate, and one for each technique of the user's.

    A plug-in's board holds only copies. The built-in techniques so never work on what it has
    changed, build on its notes or pass over a p on its word.

    The question is the least colorable p among those `asked`, by default all. With `turn`, the
    search gets that much work for each thread, and also ends once it `is_split`.
    """

    def __init__(
        self, ledger: Ledger, asked: range | None = None, turn: float | None = None
    ) -> None:
        self._ledger, self._lock = ledger, threading.Lock()
        self._asked = asked or range(1, ledger.graph.n + 1)
        self._turn_ends = None if turn is None else self._work_done + turn
        self.is_split = False  # a new coloring has left undecided values above it
        self._plugin_boards: list[Board] = []
        self._best: Colored | None = None  # the one of which the plug-ins have copies
        self._certify_until = math.inf  # on the ledger's meter
        self.main, self._uncertified = (self._new_board(ledger.graph) for _ in range(2))
        self._uncertified.open = []
        self._uncertified.work_left = lambda: min(self._work_left, self._certifying_left)
        self.main.offer_clique(large_clique(ledger))
        self.main.weights = _earlier_weights(ledger)
        self._update()

    def for_plugin(self) -> Board:
        """Return a new board of copies, for one technique of the user's."""
        self._plugin_boards.append(self._new_board(self._ledger.graph.copy()))
        self._best = None
        self._update()
        return self._plugin_boards[-1]

    def certifying(self, work: Callable[[Board], Work]) -> Work:
        """Run the technique on the values of p that only a solver's word refutes."""
        board = self._uncertified
        with closing(board.while_wanted(work(board))) as results:
            for yielded in results:
                if not self._certifying_left:
                    return
                yield None if isinstance(yielded, Skip) else yielded

    def record(self, fact: Fact) -> bool:
        """Add the fact to the ledger, and return whether any board's open values changed."""
        with self._lock:
            self._ledger.add(fact)
            return self._update()

    @property
    def are_settled(self) -> bool:
        """Whether no p is open, and no certificate is still waited for."""
        with self._lock:
            return not self.main.open and not (self._uncertified.open and self._certifying_left)

    @property
    def is_over(self) -> bool:
        """Whether the search must stop, though some p may be open."""
        return self._ledger.over or self.is_turn_used_up or self.is_split

    @property
    def is_turn_used_up(self) -> bool:
        """Whether the work of `turn` is spent."""
        return self._turn_ends is not None and self._work_done >= self._turn_ends

    @property
    def _work_done(self) -> float:
        return self._ledger.meter.total / self._ledger.settings.threads

    @property
    def _work_left(self) -> float:
        of_turn = math.inf if self._turn_ends is None else self._turn_ends - self._work_done
        return min(self._ledger.work_left, max(0.0, of_turn))

    @property
    def _certifying_left(self) -> float:
        return max(0.0, self._certify_until - self._work_done)

    def _new_board(self, graph: Graph) -> Board:
        ledger = self._ledger
        board = Board(graph, ledger.settings.seed, ledger.deadline)
        board.is_over, board.work_left = lambda: self.is_over, lambda: self._work_left
        board.mark_unrepeatable, board.threads = ledger.mark_unrepeatable, ledger.settings.threads
        board.log = lambda text: ledger.tell(ProgramLog(text))
        return board

    def _update(self) -> bool:
        ledger, settings, asked = self._ledger, self._ledger.settings, self._asked
        questions = [(self.main, _open_values(ledger, asked, untrusted=False))]
        questions += [
            (board, _open_values(ledger, asked, untrusted=True)) for board in self._plugin_boards
        ]
        if self._turn_ends is not None:
            above = range(_least_colored(ledger, asked), asked.stop)
            self.is_split = not all(map(ledger.is_decided, above))
        doubted = [p for p in _uncertified_values(ledger) if p in asked] if settings.certify else []
        if doubted and self._certify_until == math.inf:
            self._certify_until = self._work_done + CERTIFYING_SHARE * ledger.budget
        questions.append((self._uncertified, doubted))
        best = ledger.best
        if best and best is not self._best:
            self._best = self.main.best = self._uncertified.best = best
            for board in self._plugin_boards:
                board.best = best.copy()
        changed = False
        for board, values in questions:
            board.offer_clique(list(self.main.clique))
            if values != board.open:
                board.open, changed = values, True
        return changed


def _earlier_weights(ledger: Ledger) -> Array | None:
    refuted = [each.fact for each in ledger.earlier if isinstance(each.fact, Refuted)]
    weighed = [fact for fact in refuted if (fact.certificate or {}).get("type") == "weights"]
    best = max(weighed, key=lambda fact: fact.p_to, default=None)
    return np.array(best.certificate["weights"], np.int64) if best and best.certificate else None


def _least_colored(ledger: Ledger, asked: range) -> int:
    return min((p for p in ledger.colored if p in asked), default=asked.stop)


def _open_values(ledger: Ledger, asked: range, untrusted: bool) -> list[int]:
    """The undecided numbers of colors that the run cares about."""
    settings, start = ledger.settings, max(asked.start, ledger.steering_lb(untrusted))
    counted: tuple[str, ...] = ("certificate", "solver")
    if untrusted:
        counted += ("untrusted",)
    if (p := settings.p) is not None:
        return [] if p in ledger.colored or _refuted(ledger, p + 1, counted)[p] else [p]
    # Δ + 1 bounds from above too, but the user is owed a coloring.
    claims = [settings.assumed_ub, settings.published_ub]
    top = min([_least_colored(ledger, asked), *(ub for ub in claims if ub and ub >= start)])
    return np.flatnonzero((np.arange(top) >= start) & ~_refuted(ledger, top, counted)).tolist()


def _uncertified_values(ledger: Ledger) -> list[int]:
    top = 1 + max((fact.p_to for fact in ledger.facts if isinstance(fact, Refuted)), default=0)
    said, certified = (_refuted(ledger, top, (kind,)) for kind in ("solver", "certificate"))
    return np.flatnonzero(said & ~certified).tolist()


def _refuted(ledger: Ledger, top: int, evidence: tuple[str, ...]) -> Array:
    """For each p below `top`, whether a fact with such evidence refutes it."""
    is_refuted = np.zeros(top, np.bool_)
    for fact in ledger.facts:
        if isinstance(fact, Refuted) and fact.evidence in evidence:
            is_refuted[fact.p_from : fact.p_to + 1] = True
    return is_refuted
