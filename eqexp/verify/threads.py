"""Running one search on all cores, with a deadline and progress."""

import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from eqexp.verify.bits import Integers
from eqexp.verify.verdict import OutOfTimeError, report_progress

MAX_THREADS = 8

Result = TypeVar("Result")


def on_all_cores(
    work: Callable[[], Result],
    stop: Integers,
    deadline: float | None,
    progress: Callable[[], tuple[int, int]],
) -> list[Result]:
    """Each thread's result. `work` must end soon after the one cell of `stop` is set."""
    threads = min(MAX_THREADS, _allowed_cores())
    with ThreadPoolExecutor(threads) as pool:
        try:
            workers = [pool.submit(work) for _ in range(threads)]
            while wait(workers, 0.05).not_done:
                if deadline is not None and time.monotonic() > deadline:
                    raise OutOfTimeError
                report_progress.get()(*progress())
        finally:
            stop[0] = 1  # also on Ctrl-C, which compiled code does not see
    return [worker.result() for worker in workers]


def _allowed_cores() -> int:
    """A job on a cluster may be held to a few of the machine's."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
