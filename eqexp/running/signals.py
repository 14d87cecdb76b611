"""Ctrl-C and its kin as a flag, so that they never land in the middle of a write."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import FrameType


@dataclass
class Interruption:
    signal: int | None = None

    def __bool__(self) -> bool:
        return self.signal is not None

    @property
    def cause(self) -> str:
        return "Ctrl-C" if self.signal == signal.SIGINT else signal.Signals(self.signal or 0).name

    @property
    def exit_code(self) -> int:
        return 128 + (self.signal or 0)


@contextmanager
def catching_signals() -> Iterator[Interruption]:
    interruption = Interruption()

    def note(number: int, _: FrameType | None) -> None:
        interruption.signal = interruption.signal or number

    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup
        numbers.append(signal.SIGHUP)
    previous = {number: signal.signal(number, note) for number in numbers}
    try:
        yield interruption
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
