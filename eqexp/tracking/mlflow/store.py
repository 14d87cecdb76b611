"""Opening the MLflow store: the workspace's own SQLite file, or MLFLOW_TRACKING_URI."""

from __future__ import annotations

import os
import re
import sqlite3
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from filelock import BaseFileLock, FileLock

from eqexp.workspace import Workspace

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
    client: MlflowClient
    experiment_id: str
    identity: str  # stays when a workspace moves, and changes when its store is made anew


def configure_mlflow() -> None:
    """Call before importing MLflow, whose telemetry starts at import."""
    for name, value in _ENVIRONMENT.items():
        os.environ.setdefault(name, value)


def chosen_uri() -> str | None:
    return os.environ.get("MLFLOW_TRACKING_URI") or None


def server_uri() -> str | None:
    uri = chosen_uri()
    return uri if uri and urlsplit(uri).scheme in ("http", "https") else None


def store_name(workspace: Workspace) -> str:
    """Where the store is, for messages: without any password."""
    return re.sub(r"//[^/]*@", "//", chosen_uri() or str(local_file(workspace)))


def local_file(workspace: Workspace) -> Path:
    return workspace.mlruns / "mlflow.db"


def artifact_root(workspace: Workspace) -> Path:
    return workspace.mlruns / "artifacts"


def sqlite_uri(path: Path) -> str:
    return "sqlite:///" + str(path).replace("%", "%25").replace("?", "%3F")


def store_lock(workspace: Workspace) -> BaseFileLock:
    """Processes that create one store, or mirror one run, at the same time would corrupt it."""
    workspace.mlruns.mkdir(parents=True, exist_ok=True)
    return FileLock(workspace.mlruns / "mlflow.lock")


def open_store(workspace: Workspace) -> Store:
    configure_mlflow()
    from mlflow import MlflowClient

    uri, name = chosen_uri(), os.environ.get("MLFLOW_EXPERIMENT_NAME") or "eqexp"
    artifacts = None if server_uri() else artifact_root(workspace).as_uri()
    with store_lock(workspace):
        if uri is None:
            _prepare_local_store(workspace)
        client = MlflowClient(uri or sqlite_uri(local_file(workspace)))
        experiment = client.get_experiment_by_name(name)
        if experiment is None:
            # Without this tag the UI opens on its pages for language models.
            kind = {"mlflow.experimentKind": "custom_model_development"}
            experiment = client.get_experiment(client.create_experiment(name, artifacts, kind))
        elif experiment.lifecycle_stage == "deleted":
            client.restore_experiment(experiment.experiment_id)
    identity = f"{experiment.experiment_id} {experiment.creation_time} {uri or ''}"
    return Store(client, experiment.experiment_id, identity)


def _prepare_local_store(workspace: Workspace) -> None:
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    path, artifacts = local_file(workspace), artifact_root(workspace).as_uri()
    if not path.exists():
        # Creation takes seconds, and one that is cut short must not pass for a store.
        draft = path.with_name("mlflow.draft")
        for leftover in (*path.parent.glob("mlflow.draft*"), *path.parent.glob("mlflow.db-*")):
            leftover.unlink()
        store = SqlAlchemyStore(sqlite_uri(draft), artifacts)  # type: ignore[no-untyped-call]
        store.engine.dispose()
        draft.replace(path)
    _follow_a_move(path, artifacts)


def _follow_a_move(path: Path, artifacts: str) -> None:
    """MLflow stores absolute artifact paths, and has no call that changes them."""
    with closing(sqlite3.connect(path, timeout=60)) as db, db:
        for (old,) in db.execute("SELECT DISTINCT artifact_location FROM experiments").fetchall():
            if old != artifacts and old.startswith("file:") and old.endswith("/mlruns/artifacts"):
                for table, column in ("experiments", "artifact_location"), ("runs", "artifact_uri"):
                    db.execute(
                        f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1)"
                        f" WHERE substr({column}, 1, length(:old)) = :old",
                        {"old": old, "new": artifacts},
                    )
