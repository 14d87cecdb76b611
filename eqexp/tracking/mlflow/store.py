"""Opening the MLflow store: the workspace's own SQLite file, or MLFLOW_TRACKING_URI."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from filelock import BaseFileLock, FileLock

from eqexp.tracking.mlflow.local import artifact_root, local_file, prepare_local_store, sqlite_uri
from eqexp.tracking.store import Warn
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
    experiment_tags: dict[str, str]
    created: int
    file: Path | None  # if it is the workspace's own

    @property
    def identity(self) -> str:
        """It stays when a workspace moves, and changes when its store is made anew."""
        return f"{self.experiment_id} {self.created} {chosen_uri() or ''}"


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
    return without_passwords(chosen_uri() or str(local_file(workspace)))


def without_passwords(text: str) -> str:
    return re.sub(r"//[^/\s]*@", "//", text)


def experiment_name(*, published: bool) -> str:
    name = os.environ.get("MLFLOW_EXPERIMENT_NAME") or "eqexp"
    return f"{name}-published" if published else name


def store_lock(workspace: Workspace) -> BaseFileLock:
    """Processes that create one store, or mirror one run, at the same time would corrupt it."""
    workspace.mlruns.mkdir(parents=True, exist_ok=True)
    return FileLock(workspace.mlruns / "mlflow.lock")


def open_store(workspace: Workspace, warn: Warn = print, *, published: bool = False) -> Store:
    configure_mlflow()
    from mlflow import MlflowClient

    uri, name = chosen_uri(), experiment_name(published=published)
    artifacts = None if server_uri() else artifact_root(workspace).as_uri()
    with store_lock(workspace):
        if uri is None:
            prepare_local_store(workspace, warn)
        client = MlflowClient(uri or sqlite_uri(local_file(workspace)))
        experiment = client.get_experiment_by_name(name)
        if experiment is None:
            # Without this tag the UI opens on its pages for language models.
            kind = {"mlflow.experimentKind": "custom_model_development"}
            experiment = client.get_experiment(client.create_experiment(name, artifacts, kind))
        elif experiment.lifecycle_stage == "deleted":
            client.restore_experiment(experiment.experiment_id)
    file = None if uri else local_file(workspace)
    created = experiment.creation_time or 0
    return Store(client, experiment.experiment_id, experiment.tags, created, file)
