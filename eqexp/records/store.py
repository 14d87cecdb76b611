"""Finding the run records of a workspace, and those that ship with eqexp."""

import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from eqexp._util.bundled_data import bundled
from eqexp._util.workspace import Workspace
from eqexp.records.record import DamagedRecordError, NewerRecordError, RunRecord, read_record

Warn = Callable[[str], None]


def record_path(workspace: Workspace, run_id: str) -> Path:
    return workspace.records / f"{run_id}.json"


def record_paths(workspace: Workspace) -> list[Path]:
    return _records_in(workspace.records)


def published_folder() -> Path:
    return bundled("analysis") / "published"


def published_paths(folder: Path | None = None) -> list[Path]:
    return _records_in(folder or published_folder())


def is_record_name(name: str) -> bool:
    return name.endswith((".json", ".json.gz")) and not name.startswith(".")


def run_id_of(path: Path) -> str:
    """A published file has its graph's name in front, as in myciel3@RUN.json.gz."""
    return path.name.rpartition("@")[2].partition(".")[0]


def read_records(paths: Iterable[Path], warn: Warn) -> Iterator[RunRecord]:
    """Read each record. One that cannot be read is named and costs no other."""
    for path in paths:
        try:
            yield read_record(path)
        except (DamagedRecordError, NewerRecordError) as error:
            warn(f"skipped a run: {error}")


def _records_in(folder: Path) -> list[Path]:
    names = os.listdir(folder) if folder.is_dir() else []  # noqa: PTH208 (names sort faster)
    return [folder / name for name in sorted(names) if is_record_name(name)]
