"""Counted work: a clock that every run reads alike, however busy the machine is.

A unit is about a second of one core. Code reports what it has done with `spend`, as its own count
of moves or nodes times the cost of one. Every decision that would look at the time looks at work,
so a run on one thread repeats exactly.
"""

import threading
from collections.abc import Generator, Iterator
from contextlib import contextmanager

SLICE = 0.03  # the work that a technique does before it yields

# A kernel has its own cost or two, for the steps that dominate. These serve for all else.
CALL_COST = 2e-5  # of calling a kernel from Python
OBJECT_COST = 1.3e-6  # of handling one vertex, edge or literal as a Python object
_NUMPY_COST, _SCAN_COST, _SORT_COST = 5e-5, 3e-9, 4e-8


class Meter:
    """The work of one run, over all its threads."""

    def __init__(self) -> None:
        self.total = 0.0
        self.busy_seconds = 0.0  # of the portfolio's threads, summed
        self._lock = threading.Lock()

    @property
    def pace(self) -> float:
        """The work that a thread can expect to do in a second. A slow machine does less than 1."""
        return min(1.0, (self.total + 1) / (self.busy_seconds + 1))

    def add(self, work: float) -> None:
        """Add to the total, from any thread."""
        with self._lock:
            self.total += work

    @contextmanager
    def counting(self) -> Iterator[None]:
        """Count what this thread spends in the block toward the run, from a fresh slice."""
        before = dict(vars(_thread))
        _thread.meter, _thread.spent, _thread.slice_began = self, 0.0, 0.0
        try:
            yield
        finally:
            vars(_thread).clear()
            vars(_thread).update(before)


def spent() -> float:
    """Return this thread's work in its present turn. Never compare it across a yield."""
    return float(_thread.spent)


class _Thread(threading.local):
    meter: Meter | None = None
    spent = 0.0
    slice_began = 0.0


_thread = _Thread()


def spend(work: float) -> None:
    """Count work that this thread has done. A unit is about a second of one core."""
    _thread.spent += work
    if _thread.meter:
        _thread.meter.add(float(work))


def scan_work(cells: int) -> float:
    """Return the work of a few NumPy calls that pass over so many cells of an array."""
    return _NUMPY_COST + _SCAN_COST * cells


def sort_work(items: int) -> float:
    """Return the work of a few NumPy calls that sort or rearrange so many items."""
    return _NUMPY_COST + _SORT_COST * items


def steps_in_slice(cost: float) -> int:
    """Return how many steps of this cost make a slice."""
    return max(1, int(SLICE / cost))


def begin_slice() -> None:
    """Start counting this thread's slice anew."""
    _thread.slice_began = _thread.spent


def pause(work: float = 0.0) -> Generator[None, None, None]:
    """Spend `work`, and yield if that uses up the slice: `yield from pause(moves * cost)`."""
    spend(work)
    if _thread.spent - _thread.slice_began >= SLICE / 2:  # the next step may be as long again
        yield
        begin_slice()
