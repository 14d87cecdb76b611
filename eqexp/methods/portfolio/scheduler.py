"""Runs techniques side by side on a few threads, giving more work to those that make progress.

This is stride scheduling. A free thread takes the technique that is furthest behind its share of
the work, for one turn. A share starts as the technique declares it, and `Shares` adds a reward for
each gain.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import dataclass

from eqexp._util import clock
from eqexp._util.interrupts import THREAD_PREFIX
from eqexp._util.work_meter import SLICE, Meter, spend, spent
from eqexp.facts import Colored, Fact, Refuted
from eqexp.search import GAIN, IDLE, WAKE, SharedJob, Skip, Work, Yielded, technique_at_work
from eqexp.techniques import Side

# Whatever its share, each technique soon gets the little work in which it may settle an easy graph.
OPENING_WORK, OPENING_SHARE = 0.12, 10.0
REWARD, REWARD_PER_WORK = 4.0, 0.125  # for a gain, and for each unit that the run had done by then
MAX_REWARD = 100.0  # so that about a tenth of the work always goes to trying the others
STEP_WORTH = 0.4  # of a step toward a coloring, beside a coloring
PREPARING_WORTH = 0.5  # of another technique's gain, for the one that made its start
FINISHING_FACTOR = 4.0  # for an exact search that is worth nothing until it ends, and can end

POLL_SECONDS = 0.02
_SIGNAL_SECONDS = 0.2  # a signal that another thread receives does not wake the main one
# A turn grows with the member's own work, so that none gets far ahead of its share.
MAX_TURN, TURN_PER_WORK = 0.12, 0.04
TURN_COST = 1e-5  # the work of handing out one turn
LONG_TURN = 0.25  # seconds; even a plug-in that counts its work is charged them if it counts none


@dataclass(eq=False)
class Account:
    """What one line of work has been given and has gained. All amounts are counted work."""

    declared: float
    spent: float = 0.0
    side: Side | None = None  # of its last gain
    worth: float = 1.0  # of that gain
    gained_at: float = 0.0  # the whole run's work at that gain
    spent_at_gain: float = 0.0
    can_finish: bool = False  # its present job expects to end within the limits
    prepares_for: Account | None = None


class Shares:
    """Computes each technique's present share from its account.

    A gain is worth more the later it comes, since by then the easy ones are gone. So a short run
    stays near the declared shares, and a long one goes to those that still gain.
    """

    def __init__(self) -> None:
        self._latest = dict.fromkeys((Side.LOWER, Side.UPPER), 0.0)

    def note_gain(self, account: Account, side: Side, run_work: float, is_fact: bool) -> None:
        """Record a gain on this side, made when the run had done `run_work`."""
        account.worth = 1.0 if is_fact else STEP_WORTH
        account.side, account.spent_at_gain = side, account.spent
        account.gained_at = self._latest[side] = run_work

    def of(self, account: Account) -> float:
        """Return the present share: the declared one, plus the reward for the last gain."""
        declared = account.declared
        share = max(declared, OPENING_SHARE) if account.spent < OPENING_WORK else declared
        merit = self._merit(account)
        if account.prepares_for:
            merit = max(merit, PREPARING_WORTH * self._merit(account.prepares_for))
        share += math.sqrt(declared) * merit
        return share * (FINISHING_FACTOR if account.can_finish else 1)

    def _merit(self, account: Account) -> float:
        gained_at = account.gained_at
        if account.side is None or not gained_at:
            return 0.0
        # The reward fades when others move the same bound, and as it works on without a gain. The
        # other bound's gains leave it alone, or one side could starve the other for good.
        recency = gained_at / self._latest[account.side]
        freshness = gained_at / (gained_at + account.spent - account.spent_at_gain)
        reward = min(MAX_REWARD, REWARD + REWARD_PER_WORK * gained_at)
        return reward * account.worth * recency * freshness


@dataclass(eq=False)
class Copy:
    """One search. A technique's further copies have other seeds, and are for further threads."""

    work: Work
    has_begun: bool = False
    workers: int = 0
    job: SharedJob | None = None
    idle_since: int | None = None  # the portfolio's `news` when it found nothing to do
    finished: bool = False


class Member:
    """A technique or one of its variants in the portfolio, with its copies and its account."""

    def __init__(
        self,
        name: str,
        share: float,
        works: Iterable[Work],
        delay: float = 0.0,
        may_be_timed: bool = False,
    ) -> None:
        self.name, self.account = name, Account(share)
        self.copies = [Copy(work) for work in works]
        self.share = max(share, OPENING_SHARE)  # as of its last turn
        self.clock = delay  # work done, over its share at the time
        self.may_be_timed = may_be_timed  # a plug-in that counts no work is charged its seconds
        self.has_counted = self.was_timed = False
        self.seconds = 0.0
        self.workers = 0

    @property
    def finished(self) -> bool:
        """Whether its first copy has ended."""
        return self.copies[0].finished


class Portfolio:
    """Gives turns to the members, and passes on what they yield."""

    def __init__(
        self,
        members: list[Member],
        meter: Meter,
        record: Callable[[Fact], bool],
        should_stop: Callable[[], bool],
        on_error: Callable[[Member, Exception], None],
        on_skip: Callable[[Member, Skip], None],
    ) -> None:
        """`record` takes each fact and says whether it narrowed the question."""
        self.members = members
        self._record, self._should_stop, self._on_error = record, should_stop, on_error
        self._on_skip = on_skip
        self._meter = meter
        self._news = 0
        self._now = 0.0  # on the members' clocks
        self._shares = Shares()
        self._over = threading.Event()
        self._errors: list[BaseException] = []
        self._changed = threading.Condition()

    def run(self, threads: int) -> None:
        """Return when told to stop, or when no technique has anything left to do."""
        name = f"{THREAD_PREFIX}portfolio"
        workers = [
            threading.Thread(target=self._work, args=(threads,), name=name, daemon=True)
            for _ in range(threads)
        ]
        try:
            for worker in workers:
                worker.start()
            while not self._over.wait(_SIGNAL_SECONDS):  # an interrupted `join` never waits again
                pass
        finally:
            self._over.set()
            for worker in filter(threading.Thread.is_alive, workers):
                worker.join()
            with ExitStack() as stack:
                for member in reversed(self.members):
                    for copy in member.copies:
                        stack.callback(copy.work.close)
        if self._errors:
            raise self._errors[0]

    def _work(self, threads: int) -> None:
        try:
            while turn := self._take_turn(threads):
                with self._meter.counting():
                    self._advance(*turn)
        except BaseException as error:
            self._errors.append(error)
        finally:
            self._over.set()

    def _take_turn(self, threads: int) -> tuple[Member, Copy] | None:
        with self._changed:
            while not (self._over.is_set() or self._should_stop()):
                ready = {m: copy for m in self.members if (copy := self._ready_copy(m))}
                if ready:
                    member = self._furthest_behind(ready, threads)
                    # Time spent idle earns no credit.
                    member.clock = self._now = max(member.clock, self._now - 0.5)
                    copy = ready[member]
                    if not copy.workers and copy.job and not copy.job.has_work:
                        copy.job = None
                    member.workers += 1
                    copy.workers, copy.has_begun = copy.workers + 1, True
                    return member, copy
                if not any(member.workers for member in self.members):
                    break
                self._changed.wait(POLL_SECONDS)
        return None

    def _ready_copy(self, member: Member) -> Copy | None:
        are_all_busy = True
        for copy in member.copies:
            if not (copy.has_begun or are_all_busy):
                break
            if copy.workers and copy.job is not None and copy.job.has_work:
                return copy
            if not (copy.workers or copy.finished or copy.idle_since == self._news):
                return copy
            are_all_busy &= bool(copy.workers)
        return None

    def _furthest_behind(self, ready: dict[Member, Copy], threads: int) -> Member:
        """A further copy waits unless its share needs another thread, or no one else is ready."""
        of_one_thread = sum([m.share for m in self.members if m.workers or m in ready]) / threads

        def rank(member: Member) -> tuple[bool, float, float]:
            is_spare = not ready[member].job and member.workers * of_one_thread >= member.share
            return is_spare, member.clock, -member.account.declared

        return min(ready, key=rank)

    def _advance(self, member: Member, copy: Copy) -> None:
        began, news, job, yielded = clock.now(), self._news, copy.job, None
        technique_at_work.set(member.name)
        try:
            yielded = self._turn(member, copy, job)
        except StopIteration:
            copy.finished = True
        except Exception as error:
            copy.finished, copy.job = True, None
            self._on_error(member, error)
        seconds = clock.now() - began
        member.has_counted |= bool(spent())
        is_timed = False
        if member.may_be_timed and not spent() and not copy.finished:
            is_timed = seconds > LONG_TURN if member.has_counted else yielded is not IDLE
        member.was_timed |= is_timed
        spend(seconds if is_timed else TURN_COST)
        if isinstance(yielded, Skip):
            self._on_skip(member, yielded)
        has_gained = yielded is GAIN or (
            isinstance(yielded, Colored | Refuted) and self._record(yielded)
        )
        with self._changed:
            member.seconds += seconds
            self._meter.busy_seconds += seconds
            member.account.spent += spent()
            if has_gained:
                self._news += 1
                side = Side.LOWER if isinstance(yielded, Refuted) else Side.UPPER
                self._shares.note_gain(member.account, side, self._meter.total, yielded is not GAIN)
            elif yielded is WAKE:
                self._news += 1
            elif yielded is IDLE:
                copy.idle_since = news
            elif yielded is not None and isinstance(yielded, SharedJob):  # that test is slow
                copy.job = yielded
            member.account.can_finish = getattr(copy.job, "can_finish", False)
            member.share = self._shares.of(member.account)
            member.clock += spent() / member.share
            member.workers -= 1
            copy.workers -= 1
            self._changed.notify_all()

    def _turn(self, member: Member, copy: Copy, job: SharedJob | None) -> Yielded:
        """Join slices into one turn. Handing out a turn holds the interpreter lock."""
        so_far = member.account.spent
        may_go_on = not member.may_be_timed and so_far >= OPENING_WORK
        length = min(MAX_TURN, SLICE + TURN_PER_WORK * so_far) if may_go_on else 0.0
        while True:
            before = spent()
            if job:
                job.advance()
            elif (yielded := next(copy.work)) is not None:
                return yielded
            if not before < spent() < length or (job and not job.has_work) or self._should_stop():
                return None
