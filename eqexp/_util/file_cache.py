"""Keeping what was slow to read from files, until those files change."""

import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from eqexp._util.atomic_write import write_atomically


def stamp(path: Path) -> str:
    """Return a text that changes whenever the file does, or "" if the file is gone."""
    try:
        status = path.stat()
    except OSError:
        return ""
    return f"{path.name} {status.st_mtime_ns} {status.st_ino} {status.st_size}"


def cached(file: Path, readers: Mapping[str, Callable[[], Any]], *, write: bool) -> dict[str, Any]:
    """Return each reader's result by its key, and call only those whose key `file` lacks.

    Args:
        file: A JSON file with the earlier results. It may be missing or damaged.
        readers: Their keys must change whenever their results may, as those from `stamp` do.
        write: Whether to store the results in `file`.
    """
    known: dict[str, Any] = {}
    with suppress(OSError, ValueError, TypeError):
        known = dict(json.loads(file.read_bytes()))
    results = {key: known[key] if key in known else read() for key, read in readers.items()}
    if write and results.keys() != known.keys():
        with suppress(OSError):
            write_atomically(file, [json.dumps(results).encode()])
    return results
