"""How much memory a worker uses, and how much its limit still allows."""

import math
import os
from contextlib import suppress

import psutil

LIMIT_VARIABLE = "EQEXP_WORKER_BYTES"  # the supervisor sets it, and enforces it


def resident_bytes(pid: int) -> int:
    """Return the resident memory of a process and its descendants."""
    total = 0
    with suppress(psutil.Error):
        parent = psutil.Process(pid)
        for process in (parent, *parent.children(recursive=True)):
            total += process.memory_info().rss
    return total


def bytes_left() -> float:
    """Return what this worker may still allocate under `memory_limit`, or infinity without one."""
    limit = os.environ.get(LIMIT_VARIABLE)
    return int(limit) - resident_bytes(os.getpid()) if limit else math.inf
