"""Ctrl-C in the caller's own process: it always arrives, and only once the threads have stopped."""

import logging
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

THREAD_PREFIX = "eqexp-"  # in the names of the portfolio's and the solvers' threads
PATIENCE_SECONDS = 10.0  # after these, another Ctrl-C abandons a thread that does not stop
_POLL_SECONDS = 0.02


@contextmanager
def interruptible(stop: Callable[[], None] = lambda: None) -> Iterator[None]:
    """End in KeyboardInterrupt after Ctrl-C, even if native code swallows or rewraps it.

    While threads work, `stop` asks them to end, and the exception waits for them.
    """
    previous = signal.getsignal(signal.SIGINT)
    if not callable(previous) or threading.current_thread() is not threading.main_thread():
        yield
        return
    others = set(threading.enumerate())
    interruption: BaseException | None = None
    patient_until: float | None = None

    def working() -> list[str]:
        names = (thread.name for thread in threading.enumerate() if thread not in others)
        return [name for name in names if name.startswith(THREAD_PREFIX)]

    def is_patient() -> bool:
        return patient_until is not None and time.monotonic() < patient_until

    def handle(number: int, frame: FrameType | None) -> None:
        nonlocal interruption, patient_until, others
        if is_patient():
            return
        try:
            previous(number, frame)  # a program's own handler decides whether this is the end
        except BaseException as error:
            interruption = error
            stop()
            if patient_until is None and working():
                patient_until = time.monotonic() + PATIENCE_SECONDS
                return
            others = set(threading.enumerate())
            raise

    def wait_for_threads() -> None:
        """Not by `join`: once interrupted, it takes a working thread for ended."""
        while working() and is_patient():
            time.sleep(_POLL_SECONDS)
        if names := working():
            logging.getLogger("eqexp").warning("waiting for %s; Ctrl-C leaves it running", names[0])
        while working():
            time.sleep(_POLL_SECONDS)

    try:
        signal.signal(signal.SIGINT, handle)
        yield
    finally:
        try:
            if interruption is not None:
                wait_for_threads()
                raise interruption from None
        finally:
            signal.signal(signal.SIGINT, previous)
