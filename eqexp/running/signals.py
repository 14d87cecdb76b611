"""What signals do to a run: Ctrl-C and its kin set a flag, and Ctrl-Z pauses it.

A flag never lands in the middle of a write, as an exception could.
"""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from time import monotonic
from types import FrameType

import psutil

from eqexp._util.clock import counting_pauses
from eqexp._util.processes import is_guard
from eqexp.records.record import RunRecord

# With one of these, submitit has SLURM warn a job that it is preempted or almost out of time.
_WARNINGS = (signal.SIGUSR1, signal.SIGUSR2)


@dataclass
class Interruption:
    """The first signal that has asked a run to stop. It is false until one has."""

    signal: int | None = None
    scheduled: bool = False  # a scheduler may signal every process of the job

    def __bool__(self) -> bool:
        return self.signal is not None

    @property
    def by_scheduler(self) -> bool:
        """Whether it is the scheduler's warning of a preemption or a time-out."""
        return self.signal in _WARNINGS

    @property
    def cause(self) -> str:
        """Who stopped the run, as in "stopped by Ctrl-C"."""
        if self.by_scheduler:
            return "the scheduler, which preempted it or found its time used up"
        return "Ctrl-C" if self.signal == signal.SIGINT else signal.Signals(self.signal or 0).name

    @property
    def exit_code(self) -> int:
        """The exit code that a shell gives for the signal."""
        return 128 + (self.signal or 0)

    def pass_on(self) -> None:
        """Hand the signal to the handler that it was kept from."""
        signal.raise_signal(self.signal or 0)


@contextmanager
def catching_signals(*, scheduled: bool = False) -> Iterator[Interruption]:
    """Yield an `Interruption` that Ctrl-C, SIGTERM and SIGHUP set, in place of ending the process.

    In a `scheduled` job, SIGTERM stays with the launcher's handler, if it has one: SLURM begins a
    preemption with SIGTERM, and submitit lets that pass to wait for its warning.
    """
    interruption = Interruption(scheduled=scheduled)

    def note(number: int, _: FrameType | None) -> None:
        interruption.signal = interruption.signal or number

    def is_handled(number: int) -> bool:
        return scheduled and callable(signal.getsignal(number))

    numbers = [signal.SIGINT, *filter(is_handled, _WARNINGS)]
    if not is_handled(signal.SIGTERM):
        numbers.append(signal.SIGTERM)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup
        numbers.append(signal.SIGHUP)
    previous = {number: signal.signal(number, note) for number in numbers}
    try:
        yield interruption
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


@contextmanager
def deferring_ctrl_c() -> Iterator[Interruption]:
    """In a user's program, yield an `Interruption` that Ctrl-C sets. Its exception ends the block.

    The program's own handler still decides whether Ctrl-C raises one.
    """
    interruption, previous = Interruption(), signal.getsignal(signal.SIGINT)
    if not callable(previous) or threading.current_thread() is not threading.main_thread():
        yield interruption
        return
    raised: list[BaseException] = []

    def note(number: int, frame: FrameType | None) -> None:
        try:
            previous(number, frame)
        except BaseException as error:
            raised.append(error)
            interruption.signal = number

    signal.signal(signal.SIGINT, note)
    try:
        yield interruption
    finally:
        signal.signal(signal.SIGINT, previous)
        if raised:
            raise raised[0]


@contextmanager
def keeping(so_far: Callable[[], object] = lambda: None) -> Iterator[None]:
    """Give a KeyboardInterrupt the attribute `partial`, unless an inner block has done so."""
    try:
        yield
    except KeyboardInterrupt as interrupt:
        if vars(interrupt).setdefault("partial", None) is None and (found := so_far()) is not None:
            vars(interrupt)["partial"] = found
            interrupt.add_note("What eqexp had found is its `partial`: sys.last_value.partial")
        raise


_STOPS = (signal.SIGTSTP, signal.SIGTTIN, signal.SIGTTOU)
_CLOCK_RAN_ON = "the solver's own clock ran on, so it may have met its time limit early"


def pause_notice(seconds: float, has_solver: bool) -> str:
    """Return the notice for a run that was paused for so many seconds."""
    text = f"the run was paused for {seconds:,.1f} s, which its time leaves out"
    return f"{text}; {_CLOCK_RAN_ON}" if has_solver else text


def may_be_cut_short(record: RunRecord) -> bool:
    """Return whether a pause may have made the run's solver meet its time limit early."""
    return record.status == "time_limit" and any(_CLOCK_RAN_ON in text for text in record.notices)


@contextmanager
def pausing_together() -> Iterator[None]:
    """Have Ctrl-Z stop all of the command's processes, and their clocks leave the pause out.

    The terminal stops only the command's own process group, so the command stops the others.
    """
    with ExitStack() as stack:
        add_pause = stack.enter_context(counting_pauses())

        def pause(number: int, _: FrameType | None) -> None:
            _handle(stops, signal.SIG_IGN)
            groups, began = _stop_descendants(), monotonic()
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)  # returns at `fg`
            add_pause(monotonic() - began)
            signal.signal(number, signal.SIG_IGN)
            for group in groups:
                with suppress(OSError):
                    os.killpg(group, signal.SIGCONT)
            _handle(stops, pause)

        stops = [number for number in _STOPS if signal.getsignal(number) == signal.SIG_DFL]
        stack.callback(_handle, stops, signal.SIG_DFL)
        _handle(stops, pause)
        yield


def _handle(numbers: list[signal.Signals], handler: "signal._HANDLER") -> None:
    for number in numbers:
        signal.signal(number, handler)


def _stop_descendants() -> set[int]:
    """Stop them and return their process groups. Guards stay awake, in case the command dies."""
    stopped: set[int] = set()
    while groups := _descendant_groups() - stopped:  # one may have been starting another
        for group in groups:
            with suppress(OSError):
                os.killpg(group, signal.SIGSTOP)
                if is_guard(group):
                    os.kill(group, signal.SIGCONT)
        stopped |= groups
    return stopped


def _descendant_groups() -> set[int]:
    groups = set()
    for process in psutil.Process().children(recursive=True):
        with suppress(OSError):
            if os.getsid(process.pid) == os.getsid(0):
                groups.add(os.getpgid(process.pid))
    return groups - {os.getpgrp()}
