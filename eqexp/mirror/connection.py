"""The calls to MLflow that copying a new run takes, in values that need no import of MLflow."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from eqexp.mirror.parameters import distinct_in_any_case

if TYPE_CHECKING:
    from mlflow import MlflowClient, entities

    from eqexp.mirror.entry import Entry

T = TypeVar("T")


@dataclass(frozen=True)
class Experiment:
    id: str
    name: str
    created: int
    is_deleted: bool
    artifact_location: str
    tags: dict[str, str]


@dataclass(frozen=True)
class Run:
    id: str
    experiment_id: str
    name: str
    tags: dict[str, str]
    status: str = "RUNNING"
    is_deleted: bool = False
    has_dataset: bool = False
    params: dict[str, str] = field(default_factory=dict)
    metrics: dict[str, float] = field(default_factory=dict)


class Connection:
    """To any store, through MLflow's API. The rarer calls go straight to `client`."""

    def __init__(self, uri: str) -> None:
        self._uri = uri
        self._ignores_case = False

    @cached_property
    def client(self) -> MlflowClient:
        from mlflow import MlflowClient

        return MlflowClient(self._uri)

    def experiments(self) -> list[Experiment]:
        """With the deleted ones."""
        from mlflow.entities import ViewType

        return list(map(_experiment, pages(self.client.search_experiments, view_type=ViewType.ALL)))

    def experiment(self, experiment_id: str) -> Experiment | None:
        found = _unless_missing(self.client.get_experiment, experiment_id)
        return _experiment(found) if found else None

    def experiment_named(self, name: str) -> Experiment | None:
        found = self.client.get_experiment_by_name(name)
        return _experiment(found) if found else None

    def create_experiment(
        self, name: str, artifact_location: str | None, tags: dict[str, str]
    ) -> Experiment:
        experiment_id = self.client.create_experiment(name, artifact_location, tags)
        return _experiment(self.client.get_experiment(experiment_id))

    def set_experiment_tag(self, experiment_id: str, key: str, text: str) -> None:
        self.client.set_experiment_tag(experiment_id, key, text)

    def run(self, run_id: str) -> Run | None:
        found = _unless_missing(self.client.get_run, run_id)
        return _run(found) if found else None

    def runs_tagged(self, experiment_id: str, key: str, prefix: str) -> list[Run]:
        """Those whose tag `key` starts so, with the deleted ones, the newest first."""
        from mlflow.entities import ViewType

        runs = pages(
            self.client.search_runs,
            experiment_ids=[experiment_id],
            filter_string=f"tags.{key} LIKE '{prefix}%'",
            run_view_type=ViewType.ALL,
        )
        return list(map(_run, runs))

    def create_run(self, experiment_id: str, name: str, start: int, tags: dict[str, str]) -> Run:
        return _run(self.client.create_run(experiment_id, start, tags, name))

    def log(self, run: Run, entry: Entry, last_tag: tuple[str, str]) -> None:
        """Add the entry to the run. A run that has the last tag has all the rest."""
        self._log_batch(run.id, entry)
        if not run.has_dataset:
            self._log_dataset(run.id, entry.dataset)
        if entry.artifacts:
            with tempfile.TemporaryDirectory() as folder:
                for file, content in entry.artifacts.items():
                    Path(folder, file).write_bytes(content)
                self.client.log_artifacts(run.id, folder)
        if entry.end is not None:
            self.client.set_terminated(run.id, entry.status, entry.end)
        self.client.set_tag(run.id, *last_tag, synchronous=True)

    def _log_batch(self, run_id: str, entry: Entry) -> None:
        from mlflow import MlflowException
        from mlflow.entities import Metric, Param, RunTag

        params = distinct_in_any_case(entry.params) if self._ignores_case else entry.params
        try:
            self.client.log_batch(
                run_id,
                [Metric(*point) for point in entry.metrics],
                [Param(key, storable(text)) for key, text in params.items()],
                [RunTag(key, storable(text)) for key, text in entry.tags.items()],
                synchronous=True,
            )
        except MlflowException as error:
            if self._ignores_case or not _is_collision(error):
                raise
            self._ignores_case = True
            self._log_batch(run_id, entry)

    def _log_dataset(self, run_id: str, dataset: dict[str, str]) -> None:
        from mlflow import MlflowException
        from mlflow.entities import Dataset, DatasetInput

        graph = Dataset(**{key: storable(text) for key, text in dataset.items()})
        try:
            self.client.log_inputs(run_id, [DatasetInput(graph, [])])
        except MlflowException as error:
            if not _is_collision(error):  # one graph as G and as g, where keys ignore case
                raise


def storable(text: str) -> str:
    return text[:5000].encode(errors="replace").decode()


def pages(search: Callable[..., Any], **arguments: Any) -> Iterator[Any]:
    yield from (page := search(**arguments))
    while page.token:
        yield from (page := search(**arguments, page_token=page.token))


def _experiment(found: entities.Experiment) -> Experiment:
    return Experiment(
        id=found.experiment_id,
        name=found.name,
        created=found.creation_time or 0,
        is_deleted=found.lifecycle_stage == "deleted",
        artifact_location=found.artifact_location,
        tags=found.tags,
    )


def _run(found: entities.Run) -> Run:
    return Run(
        id=found.info.run_id,
        experiment_id=found.info.experiment_id,
        name=found.info.run_name,
        tags=found.data.tags,
        status=found.info.status,
        is_deleted=found.info.lifecycle_stage == "deleted",
        has_dataset=bool(found.inputs and found.inputs.dataset_inputs),
        params=found.data.params,
        metrics=found.data.metrics,
    )


def _unless_missing(get: Callable[[str], T], key: str) -> T | None:
    """None for what the store lacks, or keeps from this user."""
    from mlflow import MlflowException

    try:
        return get(key)
    except MlflowException as error:
        absent = ("RESOURCE_DOES_NOT_EXIST", "INVALID_PARAMETER_VALUE", "PERMISSION_DENIED")
        if error.error_code not in absent:
            raise
        return None


def _is_collision(error: Exception) -> bool:
    return bool(re.search("integrity|duplicate|unique", str(error), re.IGNORECASE))
