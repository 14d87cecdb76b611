"""Copies run records to MLflow. Any copy can be repeated, so a later command can catch up."""

import hashlib
import os
import queue
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from eqexp.errors import EqexpError
from eqexp.tracking.journal import settle
from eqexp.tracking.mlflow.entry import Entry, run_entry, step_entries
from eqexp.tracking.mlflow.store import chosen_uri, open_store, server_uri, store_lock, store_name
from eqexp.tracking.record import RunRecord, write_record
from eqexp.tracking.store import Warn, read_records, record_path, record_paths, run_id_of
from eqexp.workspace import Workspace

_BACKLOG_SECONDS = 10  # what a run or a sweep spends on older records; `eqexp ui` does the rest


class MirrorError(EqexpError):
    """The MLflow store cannot be used just now."""


def mirror_is_on() -> bool:
    return os.environ.get("EQEXP_MLFLOW", "").lower() not in ("off", "0", "false", "no")


class Mirror:
    def __init__(self, workspace: Workspace, warn: Warn) -> None:
        self._workspace, self._warn = workspace, warn
        with self._explaining():
            self.store = open_store(workspace)
            # The ids copied so far. It only saves asking MLflow, and may be lost.
            digest = hashlib.sha256(self.store.identity.encode()).hexdigest()[:16]
            self._index = workspace.mlruns / "mirrored" / f"{digest}.txt"
            self._index.parent.mkdir(exist_ok=True)
            self._index.touch()
            self._done = set(self._index.read_text(errors="replace").split())

    def backlog(self) -> list[str]:
        """The runs that MLflow lacks, or shows as running."""
        run_ids = (run_id_of(path) for path in record_paths(self._workspace))
        waiting = [run_id for run_id in run_ids if run_id not in self._done]
        settle(self._workspace)
        return waiting

    def copy(self, run_id: str, *, live: bool = False) -> None:
        """Copy one run. A running one is copied only by a `live` caller, who stays to end it."""
        path = record_path(self._workspace, run_id)
        with self._explaining(), store_lock(self._workspace):
            record = next(read_records([path], self._warn), None)
            if record and record.status == "running" and settle(self._workspace, [run_id]):
                record = next(read_records([path], self._warn), None)
            if record is None:
                self._done.add(run_id)  # named once, and tried again by the next command
            elif record.status != "running" or live:
                try:
                    self._copy(record, path)
                except (KeyError, TypeError, ValueError, AttributeError) as error:
                    self._done.add(run_id)
                    self._warn(f"{path} is damaged and is not shown in MLflow: {error!r}")

    def _copy(self, record: RunRecord, path: Path) -> None:
        logs = self._workspace.logs / record.run_id
        entry = run_entry(record, logs)
        mlflow_id, is_complete = self._find_or_create(entry, {})
        if not is_complete:
            for child in step_entries(record, logs):
                child_id, _ = self._find_or_create(child, {"mlflow.parentRunId": mlflow_id})
                self._fill(child_id, child)
            self._fill(mlflow_id, entry)
        if record.status != "running":  # until then the file is the run's own
            if record.mlflow_run_id != mlflow_id:
                record.mlflow_run_id = mlflow_id
                write_record(record, path)
            with self._index.open("a") as index:
                print(record.run_id, file=index)
            self._done.add(record.run_id)

    def _find_or_create(self, entry: Entry, tags: dict[str, str]) -> tuple[str, bool]:
        from mlflow.entities import ViewType

        client, experiment = self.store.client, self.store.experiment_id
        query = f"tags.eqexp_run_id = '{entry.key}'"
        for run in client.search_runs([experiment], query, ViewType.ALL, max_results=1):
            is_final = run.info.status == entry.status != "RUNNING"
            return run.info.run_id, is_final or run.info.lifecycle_stage == "deleted"
        tags = tags | {"eqexp_run_id": entry.key, "mlflow.source.name": "eqexp"}
        return client.create_run(experiment, entry.start, tags, entry.name).info.run_id, False

    def _fill(self, mlflow_id: str, entry: Entry) -> None:
        from mlflow.entities import Metric, Param, RunTag

        client = self.store.client
        client.log_batch(
            mlflow_id,
            [Metric(*metric) for metric in entry.metrics],
            [Param(key, _storable(value)) for key, value in entry.params.items()],
            [RunTag(key, _storable(value)) for key, value in entry.tags.items()],
            synchronous=True,
        )
        if entry.artifacts:
            with tempfile.TemporaryDirectory() as folder:
                for name, content in entry.artifacts.items():
                    Path(folder, name).write_bytes(content)
                client.log_artifacts(mlflow_id, folder)
        if entry.end is not None:  # last, so that an ended run is a complete one
            client.set_terminated(mlflow_id, entry.status, entry.end)

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # MLflow passes on those of SQLAlchemy, requests and more
            cause = " ".join(str(error).split())
            if "Max retries exceeded" in cause or "timeout exception" in cause:
                cause = "the server does not answer"
            elif not chosen_uri() and ("not a database" in cause or "malformed" in cause):
                cause = "the file is damaged; delete it, and it is rebuilt"
            raise MirrorError(
                f"MLflow at {store_name(self._workspace)} is not up to date: {cause[:200]}."
                " The run records are safe, and `eqexp ui --sync` catches up"
            ) from error


def _storable(text: str) -> str:
    return text[:5000].encode(errors="replace").decode()


def mirror_to_server(workspace: Workspace, run_id: str, warn: Warn) -> None:
    """For a cluster job, which may log to a server and must never open SQLite."""
    if server_uri() and mirror_is_on():
        try:
            Mirror(workspace, warn).copy(run_id)
        except MirrorError as error:
            warn(str(error))


class BackgroundMirror:
    """Mirrors ended runs in a thread, so that MLflow's slow start delays no result."""

    def __init__(self, workspace: Workspace, warn: Warn) -> None:
        self._workspace, self._warn = workspace, warn
        self._run_ids: queue.Queue[str | None] = queue.Queue()
        self._thread = threading.Thread(target=self._work, daemon=True)

    def __enter__(self) -> Self:
        settle(self._workspace)
        if mirror_is_on():
            self._thread.start()
        return self

    def add(self, run_id: str) -> None:
        self._run_ids.put(run_id)

    def __exit__(self, *_: object) -> None:
        self._run_ids.put(None)
        if self._thread.is_alive():
            self._thread.join()

    def _work(self) -> None:
        try:
            mirror = Mirror(self._workspace, lambda _: None)  # the database names damaged records
            while (run_id := self._run_ids.get()) is not None:
                mirror.copy(run_id)
            backlog, deadline = mirror.backlog(), time.monotonic() + _BACKLOG_SECONDS
            while backlog and time.monotonic() < deadline:
                mirror.copy(backlog.pop())
            if backlog:
                self._warn(f"{len(backlog):,} older runs are not in MLflow; `eqexp ui` adds them")
        except (MirrorError, OSError) as error:
            self._warn(str(error))
