"""Where Numba keeps what it has compiled: a folder that can be written, one for each processor.

Numba's own index has no lock, so nodes of a cluster that shared one could be handed each other's
machine code.
"""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.registry import cpu_target

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function, **options: Any) -> Function:
    """`numba.njit` without the GIL, cached if any folder will take it."""
    folder, users_choice = cache_folder(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or "")  # read once, as the function is decorated
    try:
        return cast(Function, numba.njit(cache=bool(folder), nogil=True, **options)(function))
    finally:
        numba.config.CACHE_DIR = users_choice


@cache
def cache_folder() -> Path | None:
    processor = repr(cpu_target.target_context.codegen().magic_tuple())
    name = f"numba-{hashlib.sha256(processor.encode()).hexdigest()[:12]}"
    for place in _places():
        with suppress(OSError):
            (place / name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=place / name).close()
            return place / name
    return None


def _places() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR).absolute()
    yield Path(__file__).with_name("__pycache__")
    with suppress(RuntimeError):  # a user without a home
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "eqexp")
    with suppress(OSError):
        private = Path(tempfile.gettempdir(), f"eqexp-{os.getuid()}")
        private.mkdir(mode=0o700, exist_ok=True)
        owner = private.lstat()
        if owner.st_uid == os.getuid() and not owner.st_mode & 0o077:  # what is cached gets run
            yield private
