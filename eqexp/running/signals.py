"""Ctrl-C and its kin as a flag, so that they never land in the middle of a write."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import FrameType

# With one of these, submitit has SLURM warn a job that it is preempted or almost out of time.
_WARNINGS = (signal.SIGUSR1, signal.SIGUSR2)


@dataclass
class Interruption:
    signal: int | None = None
    scheduled: bool = False  # a scheduler may signal every process of the job

    def __bool__(self) -> bool:
        return self.signal is not None

    @property
    def by_scheduler(self) -> bool:
        return self.signal in _WARNINGS

    @property
    def cause(self) -> str:
        if self.by_scheduler:
            return "the scheduler, which preempted it or found its time used up"
        return "Ctrl-C" if self.signal == signal.SIGINT else signal.Signals(self.signal or 0).name

    @property
    def exit_code(self) -> int:
        return 128 + (self.signal or 0)

    def pass_on(self) -> None:
        """Hand the signal to the handler that it was kept from."""
        signal.raise_signal(self.signal or 0)


@contextmanager
def catching_signals(*, scheduled: bool = False) -> Iterator[Interruption]:
    """In a `scheduled` job, SIGTERM stays with the launcher's handler, if it has one.

    SLURM begins a preemption with SIGTERM, and submitit lets that pass to wait for its warning.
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
