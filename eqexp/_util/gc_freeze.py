"""Spares Python's cycle collector from searching freshly loaded libraries again and again.

Only for processes that eqexp owns: the collector's settings are global.
"""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager

_ALLOCATIONS_PER_COLLECTION = 50_000


def collect_rarely() -> None:
    """For a command, which mostly imports, and whose last collection would free nothing of use."""
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    atexit.register(gc.freeze)


@contextmanager
def loading() -> Iterator[None]:
    """For a worker's first warm-up, whose objects stay for good.

    The usual pace then returns, since the cycles of a search can hold large arrays.
    """
    usual = gc.get_threshold()
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    try:
        yield
    finally:
        gc.freeze()
        gc.set_threshold(*usual)
