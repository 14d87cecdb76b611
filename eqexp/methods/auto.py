"""`method=auto`: refutation and search side by side, until the bounds meet."""

import threading

import numpy as np

from eqexp.facts import Fact, Refuted
from eqexp.methods.events import Declined, Notice, Summary
from eqexp.methods.guest import vetted
from eqexp.methods.ledger import Ledger
from eqexp.methods.portfolio import Member, Portfolio
from eqexp.methods.start import large_clique
from eqexp.plugins import find
from eqexp.search import Board, Skip
from eqexp.techniques import Technique
from eqexp.techniques.local.construct import quick_coloring
from eqexp.techniques.registry import resolve


def run_auto(ledger: Ledger) -> None:
    graph, settings = ledger.graph, ledger.settings
    if ledger.best is None:
        ledger.add(quick_coloring(graph, settings.seed, ledger.remaining / 10))
    chosen = resolve(settings.techniques, settings.plugins)
    lineup = _Lineup(ledger)
    members = [member for technique in chosen for member in lineup.members_for(technique)]
    portfolio = Portfolio(members, lineup.record, lineup.is_done, lineup.on_error, lineup.on_skip)
    portfolio.run(settings.threads)

    spent = dict.fromkeys((f"seconds_{technique.name}" for technique in chosen), 0.0)
    for member in members:
        spent[f"seconds_{member.name}"] += member.seconds
    timed_out = lineup.has_open_values and ledger.remaining == 0 and not ledger.goal_reached
    ledger.tell(Summary({**spent, "timed_out": timed_out}))
    if any(fact.evidence == "untrusted" for fact in ledger.facts) and ledger.start_lb > ledger.lb:
        ledger.tell(Summary({"lb_star": ledger.start_lb, "lb_star_assumed": True}))


class _Lineup:
    """Turns techniques into the portfolio's members, and keeps their boards current.

    A user's technique gets a board of its own. The built-in ones so never build on its notes, nor
    pass over a p on its word.
    """

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._lock = ledger, threading.Lock()
        self._clique = large_clique(ledger)
        self._guests: dict[str, Board] = {}
        self._board = self._new_board()
        self._update()

    def members_for(self, technique: Technique) -> list[Member]:
        ledger, name = self._ledger, technique.name
        if reason := technique.declines(ledger.graph):
            ledger.tell(Declined(name, str(reason)))
            return []
        # A search uses one thread, so further cores get further searches, differently seeded.
        copies = max(1, ledger.settings.threads // 2) if technique.is_random else 1
        tasks = [(technique.share, technique.work), *technique.sidelines] * copies
        if find(ledger.settings.plugins, "technique", name):
            board = self._guests[name] = self._new_board()
            self._update()
            started = [(share, vetted(work, board, name)) for share, work in tasks]
        else:
            started = [(share, work(self._board)) for share, work in tasks]
        return [Member(name, share, work, clock=technique.delay) for share, work in started]

    def record(self, fact: Fact) -> bool:
        with self._lock:
            self._ledger.add(fact)
            return self._update()

    @property
    def has_open_values(self) -> bool:
        return bool(self._board.open)

    def is_done(self) -> bool:
        return not self.has_open_values or self._ledger.over

    def on_error(self, member: Member, error: Exception) -> None:
        if member.name in self._guests or not isinstance(error, MemoryError | OSError | EOFError):
            raise error
        self._ledger.tell(Notice(f"going on without {member.name}, which failed: {error!r}"))

    def on_skip(self, member: Member, skip: Skip) -> None:
        self._ledger.tell(Declined(member.name, f"at p = {skip.p}, {skip.reason}"))

    def _new_board(self) -> Board:
        ledger = self._ledger
        board = Board(ledger.graph, ledger.settings.seed, ledger.deadline)
        board.is_over = lambda: ledger.over
        board.offer_clique(list(self._clique))
        return board

    def _update(self) -> bool:
        """Say whether any question has narrowed."""
        narrowed = False
        for board in (self._board, *self._guests.values()):
            values = _open_values(self._ledger, untrusted=board is not self._board)
            board.best = self._ledger.best
            if values != board.open:
                board.open, narrowed = values, True
            if board is not self._board:
                board.offer_clique(list(self._board.clique))
        return narrowed


def _open_values(ledger: Ledger, untrusted: bool) -> list[int]:
    """The undecided numbers of colors that the run cares about."""
    settings = ledger.settings
    counted = [f for f in ledger.facts if untrusted or f.evidence != "untrusted"]
    refutations = [fact for fact in counted if isinstance(fact, Refuted)]
    if (p := settings.p) is not None:
        return [] if p in ledger.colored or any(f.covers(p) for f in refutations) else [p]
    start = ledger.steering_lb(untrusted)
    # Δ + 1 bounds from above too, but the user is owed a coloring.
    claims = [settings.assumed_ub, settings.published_ub]
    top = min([*ledger.colored, *(ub for ub in claims if ub and ub >= start)])
    is_open = np.arange(top) >= start
    for fact in refutations:
        is_open[fact.p_from : fact.p_to + 1] = False
    return [int(p) for p in np.flatnonzero(is_open)]
