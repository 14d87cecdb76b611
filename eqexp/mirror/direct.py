"""Adding to the workspace's own store in SQL, since importing MLflow takes longer than a small run.

It writes the rows that MLflow would, and is used only once `direct_check.py` has seen that it does
with the installed MLflow. Changing a run, and all that MLflow might refuse, is left to MLflow.
"""

from __future__ import annotations

import re
import sqlite3
import time
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import unquote

from eqexp.mirror.connection import Connection, Experiment, Run, storable
from eqexp.mirror.sqlite_file import sqlite_uri, transaction

if TYPE_CHECKING:
    from eqexp.mirror.entry import Entry

_PLAIN_NAME = re.compile(r"\w[\w.\- ]{0,249}")  # less than mlflow.utils.validation allows
_PLAIN_FOLDER = re.compile(r"file://(/[^?#;]*[^?#;/])")


@dataclass(frozen=True, kw_only=True)
class _NewRun(Run):
    artifacts: Path


class DirectConnection(Connection):
    def __init__(self, path: Path) -> None:
        super().__init__(sqlite_uri(path))
        self._path = path

    def experiments(self) -> list[Experiment]:
        return self._experiments("TRUE")

    def experiment(self, experiment_id: str) -> Experiment | None:
        return next(iter(self._experiments("experiment_id = ?", experiment_id)), None)

    def experiment_named(self, name: str) -> Experiment | None:
        return next(iter(self._experiments("name = ?", name)), None)

    def create_experiment(
        self, name: str, artifact_location: str | None, tags: dict[str, str]
    ) -> Experiment:
        if not (artifact_location and _PLAIN_NAME.fullmatch(name)):
            return super().create_experiment(name, artifact_location, tags)
        now = round(1000 * time.time())
        with transaction(self._path) as db:
            experiment_id = _insert(
                db,
                "experiments",
                name=name,
                artifact_location=artifact_location,
                lifecycle_stage="active",
                creation_time=now,
                last_update_time=now,
            )
            _set(db, "experiment_tags", tags, experiment_id=experiment_id)
        return Experiment(str(experiment_id), name, now, False, artifact_location, tags)

    def set_experiment_tag(self, experiment_id: str, key: str, text: str) -> None:
        with transaction(self._path) as db:
            _set(db, "experiment_tags", {key: text}, experiment_id=experiment_id)

    def runs_tagged(self, experiment_id: str, key: str, prefix: str) -> list[Run]:
        with transaction(self._path) as db:
            found = db.execute(
                "SELECT 1 FROM tags JOIN runs USING (run_uuid)"
                " WHERE experiment_id = ? AND key = ? AND value LIKE ? || '%'",
                [experiment_id, key, prefix],
            ).fetchall()
        return super().runs_tagged(experiment_id, key, prefix) if found else []

    def create_run(self, experiment_id: str, name: str, start: int, tags: dict[str, str]) -> Run:
        home = self.experiment(experiment_id)
        folder = home and not home.is_deleted and _PLAIN_FOLDER.fullmatch(home.artifact_location)
        if not (folder and name):
            return super().create_run(experiment_id, name, start, tags)
        run_id, tags = uuid.uuid4().hex, tags | {"mlflow.runName": name}
        with transaction(self._path) as db:
            _insert(
                db,
                "runs",
                run_uuid=run_id,
                experiment_id=experiment_id,
                name=name,
                start_time=start,
                status="RUNNING",
                lifecycle_stage="active",
                artifact_uri=f"{folder[0]}/{run_id}/artifacts",
                user_id="unknown",
                source_type="UNKNOWN",
                source_name="",
                source_version="",
                entry_point_name="",
            )
            _set(db, "tags", tags, run_uuid=run_id)
        artifacts = Path(unquote(folder[1]), run_id, "artifacts")
        return _NewRun(run_id, experiment_id, name, tags, artifacts=artifacts)

    def log(self, run: Run, entry: Entry, last_tag: tuple[str, str]) -> None:
        if not (isinstance(run, _NewRun) and _is_plain(entry)):
            return super().log(run, entry, last_tag)
        for file, content in entry.artifacts.items():
            run.artifacts.mkdir(parents=True, exist_ok=True)
            (run.artifacts / file).write_bytes(content)
        with transaction(self._path) as db:
            _set(db, "params", _storable(entry.params), run_uuid=run.id)
            _set(db, "tags", _storable(entry.tags) | dict([last_tag]), run_uuid=run.id)
            _add_metrics(db, run, entry)
            _add_dataset(db, run, _storable(entry.dataset))
            if entry.end is not None:
                db.execute(
                    "UPDATE runs SET status = ?, end_time = ? WHERE run_uuid = ?",
                    [entry.status, entry.end, run.id],
                )
        return None

    def _experiments(self, condition: str, *values: str) -> list[Experiment]:
        with transaction(self._path) as db:
            rows = db.execute(
                "SELECT experiment_id, name, creation_time, lifecycle_stage, artifact_location"
                f" FROM experiments WHERE workspace = 'default' AND {condition}"
                " ORDER BY creation_time DESC, experiment_id",
                values,
            ).fetchall()
            tags = "SELECT key, value FROM experiment_tags WHERE experiment_id = ?"
            return [
                Experiment(
                    id=str(number),
                    name=name,
                    created=created or 0,
                    is_deleted=stage == "deleted",
                    artifact_location=location or "",
                    tags=dict(db.execute(tags, [number])),
                )
                for number, name, created, stage, location in rows
            ]


def _is_plain(entry: Entry) -> bool:
    keys = [*entry.params, *entry.tags, *(point.key for point in entry.metrics)]
    return all(map(_PLAIN_NAME.fullmatch, keys)) and all(p.timestamp >= 0 for p in entry.metrics)


def _add_metrics(db: sqlite3.Connection, run: Run, entry: Entry) -> None:
    """An entry's values are finite. In MLflow's order, a key's latest point replaces the others."""
    points = sorted(entry.metrics, key=lambda point: (point.step, point.timestamp, point.value))
    rows = [(run.id, key, float(value), timestamp, step) for key, value, timestamp, step in points]
    for table in "metrics", "latest_metrics":
        db.executemany(
            f"REPLACE INTO {table} (run_uuid, key, value, timestamp, step, is_nan)"
            " VALUES (?, ?, ?, ?, ?, FALSE)",
            rows,
        )


def _add_dataset(db: sqlite3.Connection, run: Run, dataset: dict[str, str]) -> None:
    row = dataset | {"experiment": run.experiment_id, "run": run.id}
    row |= {"new_dataset": uuid.uuid4().hex, "new_input": uuid.uuid4().hex}
    db.execute(
        "INSERT INTO datasets (dataset_uuid, experiment_id, name, digest, dataset_source_type,"
        " dataset_source, dataset_profile)"
        " VALUES (:new_dataset, :experiment, :name, :digest, :source_type, :source, :profile)"
        " ON CONFLICT DO NOTHING",
        row,
    )
    db.execute(
        "INSERT INTO inputs (input_uuid, source_type, source_id, destination_type, destination_id)"
        " SELECT :new_input, 'DATASET', dataset_uuid, 'RUN', :run FROM datasets"
        " WHERE experiment_id = :experiment AND name = :name AND digest = :digest",
        row,
    )


def _insert(db: sqlite3.Connection, table: str, **row: object) -> int | None:
    places = ", ".join(f":{column}" for column in row)
    return db.execute(f"INSERT INTO {table} ({', '.join(row)}) VALUES ({places})", row).lastrowid


def _set(db: sqlite3.Connection, table: str, texts: dict[str, str], **owner: object) -> None:
    ((column, owner_id),) = owner.items()
    rows = [(owner_id, key, text) for key, text in texts.items()]
    db.executemany(f"REPLACE INTO {table} ({column}, key, value) VALUES (?, ?, ?)", rows)


def _storable(texts: dict[str, str]) -> dict[str, str]:
    return {key: storable(text) for key, text in texts.items()}
