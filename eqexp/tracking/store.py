"""Finding the run records of a workspace, and those that ship with eqexp."""

import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from eqexp.data import bundled
from eqexp.errors import InputError
from eqexp.tracking.record import DamagedRecordError, NewerRecordError, RunRecord, read_record
from eqexp.workspace import Workspace

Warn = Callable[[str], None]


def record_path(workspace: Workspace, run_id: str) -> Path:
    return workspace.records / f"{run_id}.json"


def record_paths(workspace: Workspace) -> list[Path]:
    return _records_in(workspace.records)


def published_paths() -> list[Path]:
    return _records_in(bundled("analysis") / "published")


def run_id_of(path: Path) -> str:
    return path.name.partition(".")[0]


def read_records(paths: Iterable[Path], warn: Warn) -> Iterator[RunRecord]:
    """Read each record. One that cannot be read is named and costs no other."""
    for path in paths:
        try:
            yield read_record(path)
        except (DamagedRecordError, NewerRecordError) as error:
            warn(f"skipped a run: {error}")


def find_record(workspace: Workspace, prefix: str) -> RunRecord:
    """The run, own or published, whose id starts with `prefix`."""
    paths = {run_id_of(path): path for path in (*published_paths(), *record_paths(workspace))}
    matches = [path for run_id, path in paths.items() if prefix and run_id.startswith(prefix)]
    if not matches:
        raise InputError(f"no run has the id {prefix!r}")
    if len(matches) > 1:
        raise InputError(f"{len(matches)} runs have an id that starts with {prefix!r}")
    return read_record(matches[0])


def _records_in(folder: Path) -> list[Path]:
    names = os.listdir(folder) if folder.is_dir() else []  # noqa: PTH208 (names sort faster)
    return [
        folder / name
        for name in sorted(names)
        if name.endswith((".json", ".json.gz")) and not name.startswith(".")
    ]
