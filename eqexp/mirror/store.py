"""Opening the MLflow store: the workspace's own SQLite file, or MLFLOW_TRACKING_URI."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from filelock import BaseFileLock, FileLock

from eqexp._util.workspace import Workspace
from eqexp.errors import EqexpError
from eqexp.mirror.local import artifact_root, local_file, prepare_local_store, sqlite_uri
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
    from mlflow.entities import Experiment

T = TypeVar("T")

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

    client: MlflowClient
    experiment_id: str
    experiment_tags: dict[str, str]
    created: int
    file: Path | None  # if it is the workspace's own

    @classmethod
    def of(cls, client: MlflowClient, workspace: Workspace, experiment: Experiment) -> Store:
        file, created = None if chosen_uri() else local_file(workspace), experiment.creation_time
        return cls(client, experiment.experiment_id, experiment.tags, created or 0, file)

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


def connect(workspace: Workspace, warn: Warn) -> MlflowClient:
    check_uri()
    configure_mlflow()
    from mlflow import MlflowClient

    with store_lock(workspace):
        if chosen_uri() is None:
            prepare_local_store(workspace, warn)
        return MlflowClient(chosen_uri() or sqlite_uri(local_file(workspace)))


def open_store(workspace: Workspace, warn: Warn = print, *, published: bool = False) -> Store:
    client = connect(workspace, warn)
    with store_lock(workspace):
        return open_experiment(client, workspace, chosen_experiment(), published=published)


def find_experiment(client: MlflowClient, choice: Choice, *, published: bool) -> Experiment | None:
    return client.get_experiment_by_name(_name(client, choice, published))


def open_experiment(
    client: MlflowClient, workspace: Workspace, choice: Choice, *, published: bool = False
) -> Store:
    """Call under the store's lock."""
    name = _name(client, choice, published)
    experiment = client.get_experiment_by_name(name)
    if experiment is None:
        artifacts = None if server_uri() else artifact_root(workspace).as_uri()
        # Without this tag the UI opens on its pages for language models.
        kind = {"mlflow.experimentKind": "custom_model_development"}
        experiment = client.get_experiment(client.create_experiment(name, artifacts, kind))
    elif experiment.lifecycle_stage == "deleted":  # it keeps its name, so no other can be made
        client.restore_experiment(experiment.experiment_id)
        if not published:  # MLflow has restored all of its runs too
            for run in list(pages(client.search_runs, experiment_ids=[experiment.experiment_id])):
                client.delete_run(run.info.run_id)
    return Store.of(client, workspace, experiment)


def unless_missing(get: Callable[[str], T], key: str) -> T | None:
    """None for what the store lacks, or keeps from this user."""
    from mlflow import MlflowException

    try:
        return get(key)
    except MlflowException as error:
        absent = ("RESOURCE_DOES_NOT_EXIST", "INVALID_PARAMETER_VALUE", "PERMISSION_DENIED")
        if error.error_code not in absent:
            raise
        return None


def pages(search: Callable[..., Any], **arguments: Any) -> Iterator[Any]:
    yield from (page := search(**arguments))
    while page.token:
        yield from (page := search(**arguments, page_token=page.token))


def _name(client: MlflowClient, choice: Choice, published: bool) -> str:
    name = choice.name or "eqexp"
    if choice.experiment_id is not None:
        setting = f"MLFLOW_EXPERIMENT_ID={choice.experiment_id}"
        if (found := unless_missing(client.get_experiment, choice.experiment_id)) is None:
            raise EqexpError(f"{setting} names no experiment there")
        if choice.name not in (None, name := found.name):
            raise EqexpError(
                f"{setting} is the experiment {name!r}, but MLFLOW_EXPERIMENT_NAME is"
                f" {choice.name!r}; unset one of them"
            )
    return f"{name}-published" if published else name
