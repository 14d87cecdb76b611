"""Ctrl-Z stops all of a command's processes, and their clocks leave the pause out.

The terminal stops only the command's own process group, so the command stops the others. It keeps
the total of its pauses in a file that they all map, and updates that before it lets them go on.
"""

import mmap
import os
import signal
import struct
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from time import monotonic
from types import FrameType

import psutil

from eqexp._util.processes import is_guard
from eqexp.records.record import RunRecord

_VARIABLE = "EQEXP_PAUSES"  # the file's path
_LAYOUT = struct.Struct("qd")  # the command's session, and the seconds it has been paused
_STOPS = (signal.SIGTSTP, signal.SIGTTIN, signal.SIGTTOU)
_CLOCK_RAN_ON = "the solver's own clock ran on, so it may have met its time limit early"
_shared: mmap.mmap | None = None


def paused_seconds() -> float:
    return 0.0 if (shared := _shared) is None else float(_LAYOUT.unpack_from(shared)[1])


def pause_notice(seconds: float, has_solver: bool) -> str:
    text = f"the run was paused for {seconds:,.1f} s, which its time leaves out"
    return f"{text}; {_CLOCK_RAN_ON}" if has_solver else text


def may_be_cut_short(record: RunRecord) -> bool:
    return record.status == "time_limit" and any(_CLOCK_RAN_ON in text for text in record.notices)


@contextmanager
def clock_without_pauses() -> Iterator[None]:
    """Replace `time.monotonic`, since that is the clock of every deadline, a plug-in's too."""
    global _shared
    before = _shared, time.monotonic
    with suppress(KeyError, OSError, ValueError), Path(os.environ[_VARIABLE]).open("rb") as file:
        shared = mmap.mmap(file.fileno(), _LAYOUT.size, access=mmap.ACCESS_READ)
        if _LAYOUT.unpack_from(shared)[0] == os.getsid(0):  # a cluster's job is never paused
            _shared, time.monotonic = shared, _running_time
    try:
        yield
    finally:
        _shared, time.monotonic = before


def _running_time() -> float:
    while True:
        paused, now = paused_seconds(), monotonic()
        if paused == paused_seconds():  # else a pause fell between the two readings
            return now - paused


@contextmanager
def pausing_together() -> Iterator[None]:
    """For the command's own process."""
    with ExitStack() as stack:
        file = stack.enter_context(tempfile.NamedTemporaryFile(prefix="eqexp-", buffering=0))
        file.write(_LAYOUT.pack(os.getsid(0), 0.0))
        shared = stack.enter_context(mmap.mmap(file.fileno(), _LAYOUT.size))
        os.environ[_VARIABLE] = file.name
        stack.callback(os.environ.pop, _VARIABLE, None)
        stack.enter_context(clock_without_pauses())

        def pause(number: int, _: FrameType | None) -> None:
            _handle(stops, signal.SIG_IGN)
            groups, began = _stop_descendants(), monotonic()
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)  # returns at `fg`
            shared[:] = _LAYOUT.pack(os.getsid(0), paused_seconds() + monotonic() - began)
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
    """Return their process groups. The guards stay awake, in case the command is killed."""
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
