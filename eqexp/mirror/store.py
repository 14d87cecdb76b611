"""Opening the MLflow store: the workspace's own SQLite file, or MLFLOW_TRACKING_URI."""

from __future__ import annotations

import os
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from filelock import BaseFileLock, FileLock

from eqexp._util.workspace import Workspace
from eqexp.errors import EqexpError
from eqexp.mirror.connection import Connection, Experiment, pages
from eqexp.mirror.local import artifact_root, local_file, open_local_store
from eqexp.mirror.uri import (
    check_uri,
    chosen_uri,
    has_password,
    keep_passwords_out_of_logs,
    public_uri,
    server_uri,
)
from eqexp.records.store import Warn

if TYPE_CHECKING:
    from mlflow import MlflowClient

_ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
    "MLFLOW_ENABLE_AI_GATEWAY": "false",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_LOGGING_LEVEL": "ERROR",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    # By default a dead server is tried for minutes. Here a later command catches up instead.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "10",
}


@dataclass(frozen=True)
class Store:
    """One experiment of a store."""

    connection: Connection
    experiment_id: str
    experiment_tags: dict[str, str]
    created: int
    file: Path | None  # if it is the workspace's own

    @classmethod
    def of(cls, connection: Connection, workspace: Workspace, experiment: Experiment) -> Store:
        file = None if chosen_uri() else local_file(workspace)
        return cls(connection, experiment.id, experiment.tags, experiment.created, file)

    @property
    def client(self) -> MlflowClient:
        return self.connection.client

    @property
    def key(self) -> str:
        """It outlasts a renaming. The id alone would not do, as SQLite gives ids out again."""
        return f"{self.experiment_id}:{self.created}"


class Choice(NamedTuple):
    name: str | None
    experiment_id: str | None


def configure_mlflow() -> None:
    """Call before importing MLflow, whose telemetry starts at import."""
    for name, value in _ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    if has_password():
        keep_passwords_out_of_logs()


def store_name(workspace: Workspace) -> str:
    """Where the store is, for messages: without any password."""
    return public_uri() or str(local_file(workspace))


def chosen_experiment() -> Choice:
    return Choice(*(os.environ.get(f"MLFLOW_EXPERIMENT_{key}") or None for key in ("NAME", "ID")))


def store_lock(workspace: Workspace) -> BaseFileLock:
    """Processes that create one store, or mirror one run, at the same time would corrupt it."""
    workspace.mlruns.mkdir(parents=True, exist_ok=True)
    return FileLock(workspace.mlruns / "mlflow.lock")


def connect(workspace: Workspace, warn: Warn) -> Connection:
    check_uri()
    configure_mlflow()
    if uri := chosen_uri():
        connection = Connection(uri)
        import_module("mlflow")  # seconds that others need not wait for
        with store_lock(workspace):
            _ = connection.client  # MLflow makes the tables of an empty database now
        return connection
    with store_lock(workspace):
        return open_local_store(workspace, warn)


def find_experiment(
    connection: Connection, choice: Choice, *, published: bool
) -> Experiment | None:
    return connection.experiment_named(_name(connection, choice, published))


def open_experiment(
    connection: Connection, workspace: Workspace, choice: Choice, *, published: bool = False
) -> Store:
    """Call under the store's lock."""
    name = _name(connection, choice, published)
    experiment = connection.experiment_named(name)
    if experiment is None:
        artifacts = None if server_uri() else artifact_root(workspace).as_uri()
        # Without this tag the UI opens on its pages for language models.
        kind = {"mlflow.experimentKind": "custom_model_development"}
        experiment = connection.create_experiment(name, artifacts, kind)
    elif experiment.is_deleted:  # it keeps its name, so no other can be made
        client = connection.client
        client.restore_experiment(experiment.id)
        if not published:  # MLflow has restored all of its runs too
            for run in list(pages(client.search_runs, experiment_ids=[experiment.id])):
                client.delete_run(run.info.run_id)
    return Store.of(connection, workspace, experiment)


def _name(connection: Connection, choice: Choice, published: bool) -> str:
    name = choice.name or "eqexp"
    if choice.experiment_id is not None:
        setting = f"MLFLOW_EXPERIMENT_ID={choice.experiment_id}"
        if (found := connection.experiment(choice.experiment_id)) is None:
            raise EqexpError(f"{setting} names no experiment there")
        if choice.name not in (None, name := found.name):
            raise EqexpError(
                f"{setting} is the experiment {name!r}, but MLFLOW_EXPERIMENT_NAME is"
                f" {choice.name!r}; unset one of them"
            )
    return f"{name}-published" if published else name
