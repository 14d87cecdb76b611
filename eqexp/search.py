"""What a technique sees of the run around it, and how it hands back control.

A technique is a generator function of a `Board`. It works for a moment, then yields: a fact, None
(more to do), `IDLE` (nothing to do until the board changes), `WAKE` (it has changed the board
without a fact), `GAIN` (the same, with a step toward a coloring that deserves more work), a
`SharedJob`, or `Skip` (why it leaves a p alone).

It never reads the clock. It counts its work with `pause` or `spend`, and yields after each slice.
"""

from __future__ import annotations

import math
import threading
import zlib
from bisect import bisect_left
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from contextvars import ContextVar
from dataclasses import dataclass
from enum import Enum
from typing import Any, Generic, Protocol, TypeVar, runtime_checkable

import numpy as np

from eqexp._util import clock
from eqexp._util.work_meter import pause as pause
from eqexp._util.work_meter import spend as spend
from eqexp._util.work_meter import steps_in_slice as steps_in_slice
from eqexp.facts import Colored, Fact
from eqexp.graphs.graph import Graph
from eqexp.kernels.jit import Array

BUSY_COST = 3e-3  # for finding another thread at the work, so that this one turns to something else

Value = TypeVar("Value")

technique_at_work = ContextVar("technique_at_work", default="")  # the portfolio sets it each turn


class Signal(Enum):
    """What a technique yields to wait, or to tell of a change that is no fact."""

    IDLE = "idle"
    WAKE = "wake"
    GAIN = "gain"


IDLE, WAKE, GAIN = Signal.IDLE, Signal.WAKE, Signal.GAIN


@dataclass(frozen=True)
class Skip:
    """Says why a technique does not try this p. The run records the last reason."""

    p: int
    reason: str


@runtime_checkable
class SharedJob(Protocol):
    """Work that several threads can advance at once. Its technique resumes when it is over.

    One whose attribute `can_finish` is true expects to end in time, and gets a larger share.
    """

    @property
    def has_work(self) -> bool:
        """Whether another call of `advance` has anything to do."""

    def advance(self) -> None:
        """Do one slice of the job, and spend its work."""


Yielded = Fact | Signal | Skip | SharedJob | None
Work = Generator[Yielded, None, None]


def unshared(work: Iterable[Yielded]) -> Iterator[Yielded]:
    """Run `work` without a portfolio: yield what it yields, and do its shared jobs here."""
    for yielded in work:
        if not isinstance(yielded, SharedJob):
            yield yielded
        while isinstance(yielded, SharedJob) and yielded.has_work:
            yielded.advance()
            yield None


class Once(Generic[Value]):
    """Work that several techniques need done. Whichever has the turn carries it on."""

    def __init__(self, work: Generator[None, None, Value]) -> None:
        self._work = work
        self._results: list[Value] = []
        self._lock = threading.Lock()

    def result(self) -> Generator[None, None, Value]:
        """Advance the work until it ends, and return its value. Use it with `yield from`."""
        while not self._results:
            if self._lock.acquire(blocking=False):
                try:
                    next(self._work)
                except StopIteration as finished:
                    self._results.append(finished.value)
                finally:
                    self._lock.release()
            else:
                spend(BUSY_COST)
            yield
        return self._results[0]


class Board:
    """The open question, and what the techniques know of it. Whoever runs them keeps it current.

    Attributes:
        graph: The graph.
        open: The undecided values of p that the run asks about, rising.
        best: The incumbent: the equitable coloring with the fewest colors so far.
        clique: The largest clique so far.

    Example:
        >>> board = Board(Graph.from_edges(3, [(0, 1), (1, 2)]))
        >>> board.open = [2, 3]
        >>> board.lb, board.is_open(1)
        (2, False)
    """

    def __init__(self, graph: Graph, seed: int = 0, deadline: float = math.inf) -> None:
        self.graph = graph
        self.deadline = deadline  # on `clock.now`, for a solver that cannot always be paused
        self.is_over: Callable[[], bool] = lambda: clock.now() >= deadline  # likewise
        self.work_left: Callable[[], float] = lambda: deadline - clock.now()  # for planning
        self.threads = 1
        self.mark_unrepeatable: Callable[[str], None] = lambda reason: None  # if the clock decides
        self.open: Sequence[int] = range(1, graph.n + 1)  # undecided p of interest, rising
        self.best: Colored | None = None
        self.weights: Array | None = None  # of the best certificate from earlier runs: a hint
        self.clique: list[int] = [0]
        self.proper_colorings: dict[int, Array] = {}  # by p; proper, though not equitable
        self.lp_feasible: set[int] | None = None  # the p that the LP gave up on, while it runs
        self.seed = seed
        self.log: Callable[[str], None] = lambda text: None  # takes what another program prints
        self._streams: dict[str, np.random.SeedSequence] = {}  # by technique
        self._shared: dict[Callable[[Board], Any], Any] = {}
        self._lock = threading.RLock()

    @property
    def lb(self) -> int:
        """The least open p, or n + 1 when none is left."""
        return next(iter(self.open), self.graph.n + 1)

    def shared_work_left(self) -> float:
        """Return the work that a `SharedJob` can expect: that of half the threads, or one."""
        return self.work_left() * max(1, self.threads / 2)

    def is_open(self, p: int) -> bool:
        """Return whether p is still undecided, and of interest to the run."""
        values = self.open
        place = bisect_left(values, p)
        return place < len(values) and values[place] == p

    def while_open(
        self, p: int, work: Generator[Yielded, None, Value]
    ) -> Generator[Yielded, None, Value | None]:
        """Do `work` and return its result, or drop it and return None once p is decided."""
        with closing(work):
            try:
                while self.is_open(p):
                    yield next(work)
            except StopIteration as finished:
                result: Value = finished.value
                return result
        return None

    def while_wanted(self, work: Work) -> Work:
        """Do `work`, but yield IDLE in its place while no p is open."""
        with closing(work):
            while True:
                while not self.open:
                    yield IDLE
                try:
                    yield next(work)
                except StopIteration:
                    return

    def at_each_lower_bound(self, attempt: Callable[[Board, int], Work]) -> Work:
        """Make one attempt at the least open p, and another whenever that changes."""
        while True:
            p = self.lb
            yield from self.while_open(p, attempt(self, p))
            while self.lb == p:
                yield IDLE

    def new_rng(self) -> np.random.Generator:
        """Return a new generator. Each technique has its own seeds, whichever others run."""
        name = technique_at_work.get()
        key = (zlib.crc32(name.encode()),) if name else ()
        fresh = np.random.SeedSequence(self.seed, spawn_key=key)
        with self._lock:
            return np.random.default_rng(self._streams.setdefault(name, fresh).spawn(1)[0])

    def shared(self, make: Callable[[Board], Value]) -> Value:
        """Return the one `make(board)` that all techniques share. The first call builds it."""
        with self._lock:
            if make not in self._shared:
                # With seeds of its own, so that it does not matter which technique asks first.
                # They come from its name, so renaming `make` changes the course of seeded runs.
                asker = technique_at_work.set(getattr(make, "__qualname__", "shared"))
                try:
                    self._shared[make] = make(self)
                finally:
                    technique_at_work.reset(asker)
            value: Value = self._shared[make]
            return value

    def offer_clique(self, clique: list[int]) -> None:
        """Keep the clique if it is the largest so far."""
        with self._lock:
            self.clique = max(self.clique, clique, key=len)

    def fewest_proper(self) -> Array | None:
        """Return the proper coloring with the fewest classes so far, numbered from 0.

        It need not be equitable. None if there is no coloring yet.
        """
        offered, best = self.proper_colorings, self.best
        if offered and (best is None or min(offered) < best.p):
            return offered[min(offered)]
        return None if best is None else np.array(best.colors, np.int32) - 1

    def offer_proper_coloring(self, p: int, color: Array) -> None:
        """Share a proper coloring with classes 0 to p - 1, which need not be equitable."""
        with self._lock:
            self.proper_colorings = self.proper_colorings | {p: color}
