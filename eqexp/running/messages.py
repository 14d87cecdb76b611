"""What the worker tells its supervisor besides a method's events."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Started:
    """Warm-up is over, and the time limit runs from now."""


@dataclass(frozen=True)
class Ended:
    status: str
    error: str | None = None
    bad_input: bool = False
    traceback: str | None = None
    reusable: bool = False  # the worker is fit for another job
