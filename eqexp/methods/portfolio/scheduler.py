"""Runs techniques side by side on a few threads, giving more work to those that make progress."""

import math
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass

from eqexp._util.interrupts import THREAD_PREFIX
from eqexp._util.work_meter import Meter, spend, spent
from eqexp.facts import Colored, Fact, Refuted
from eqexp.search import IDLE, WAKE, SharedJob, Skip, Work

POLL_SECONDS = 0.02
_SIGNAL_SECONDS = 0.2  # a signal that another thread receives does not wake the main one
TURN_COST = 1e-5  # the work of handing out one turn
LONG_TURN = 0.25  # seconds; even a plug-in that counts its work is charged them if it counts none
# Whatever its share, each technique soon gets the little work in which it may settle an easy graph.
OPENING_WORK, OPENING_SHARE = 0.12, 10.0
LEADER_BOOST = 4.0  # for the technique that last moved a bound; it fades as that success grows old


@dataclass(eq=False)
class Member:
    name: str
    share: float
    work: Work
    clock: float = 0.0  # work done, over its share at the time
    may_be_timed: bool = False  # a plug-in that counts no work is charged its seconds
    has_counted: bool = False
    was_timed: bool = False
    spent: float = 0.0  # work
    seconds: float = 0.0
    workers: int = 0
    job: SharedJob | None = None
    idle_since: int | None = None  # the portfolio's `news` when it found nothing to do
    finished: bool = False


class Portfolio:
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
        self._leaders: dict[type, tuple[Member, float]] = {}
        self._over = threading.Event()
        self._errors: list[BaseException] = []
        self._changed = threading.Condition()

    def run(self, threads: int) -> None:
        """Return when told to stop, or when no technique has anything left to do."""
        name = f"{THREAD_PREFIX}portfolio"
        workers = [
            threading.Thread(target=self._work, name=name, daemon=True) for _ in range(threads)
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
                    stack.callback(member.work.close)
        if self._errors:
            raise self._errors[0]

    def _work(self) -> None:
        try:
            while member := self._take_turn():
                with self._meter.counting():
                    self._advance(member)
        except BaseException as error:
            self._errors.append(error)
        finally:
            self._over.set()

    def _take_turn(self) -> Member | None:
        with self._changed:
            while not (self._over.is_set() or self._should_stop()):
                if ready := [member for member in self.members if self._is_ready(member)]:
                    member = min(ready, key=lambda member: (member.clock, -member.share))
                    # Time spent idle earns no credit.
                    member.clock = self._now = max(member.clock, self._now - 0.5)
                    if not member.workers and member.job and not member.job.has_work:
                        member.job = None
                    member.workers += 1
                    return member
                if not any(member.workers for member in self.members):
                    break
                self._changed.wait(POLL_SECONDS)
        return None

    def _is_ready(self, member: Member) -> bool:
        if member.workers:
            return member.job is not None and member.job.has_work
        return not member.finished and member.idle_since != self._news

    def _advance(self, member: Member) -> None:
        began, news, job, yielded = time.monotonic(), self._news, member.job, None
        try:
            if job:
                job.advance()
            else:
                yielded = next(member.work)
        except StopIteration:
            member.finished = True
        except Exception as error:
            member.finished, member.job = True, None
            self._on_error(member, error)
        seconds = time.monotonic() - began
        member.has_counted |= bool(spent())
        is_uncounted = member.may_be_timed and not spent() and not member.finished
        is_timed = is_uncounted and (
            seconds > LONG_TURN if member.has_counted else yielded is not IDLE
        )
        member.was_timed |= is_timed
        spend(seconds if is_timed else TURN_COST)
        if isinstance(yielded, Skip):
            self._on_skip(member, yielded)
        progress = isinstance(yielded, Colored | Refuted) and self._record(yielded)
        with self._changed:
            if progress:
                self._news += 1
                self._leaders[type(yielded)] = member, self._meter.total
            elif yielded is WAKE:
                self._news += 1
            elif yielded is IDLE:
                member.idle_since = news
            elif isinstance(yielded, SharedJob):
                member.job = yielded
            member.seconds += seconds
            member.spent += spent()
            member.clock += spent() / self._share(member)
            member.workers -= 1
            self._changed.notify_all()

    def _share(self, member: Member) -> float:
        wins = [at for leader, at in self._leaders.values() if leader is member]
        share = max(member.share, OPENING_SHARE) if member.spent < OPENING_WORK else member.share
        return share * (1 + LEADER_BOOST * math.sqrt(max(wins, default=0) / self._meter.total))
