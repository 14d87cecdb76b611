"""Making an MLflow run say what an entry says, while keeping what the user added to it."""

from __future__ import annotations

import json
import re
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from eqexp.audit.merge import UNFINISHED
from eqexp.mirror.entry import Entry
from eqexp.mirror.local import erase
from eqexp.mirror.metrics import TECHNIQUE_SECONDS
from eqexp.mirror.parameters import distinct_in_any_case
from eqexp.mirror.store import Store, pages
from eqexp.mirror.warning_tags import Standing, marked_name, standing_tags
from eqexp.records.record import Json

if TYPE_CHECKING:
    from mlflow.entities import Run

PARENT = "mlflow.parentRunId"
_KEY = "eqexp_run_id"
# The digest of what was copied, and which tags are eqexp's. It is set last, so that a copy that
# was cut short is done again. The UI hides tags that start with "mlflow.".
_RECEIPT = "mlflow.eqexp.receipt"


class Writer:
    def __init__(self, store: Store) -> None:
        self._store, self._client = store, store.client
        self._ignores_case = False

    def family(self, run_id: str) -> dict[str, Run]:
        """A run and its children by their keys, with the deleted ones."""
        from mlflow.entities import ViewType

        runs = pages(
            self._client.search_runs,
            experiment_ids=[self._store.experiment_id],
            filter_string=f"tags.{_KEY} LIKE '{run_id}%'",
            run_view_type=ViewType.ALL,
        )
        keyed, wanted = (
            [(run.data.tags[_KEY], run) for run in runs],
            re.escape(run_id) + r"(\.\d+)?",
        )
        return {key: run for key, run in reversed(keyed) if re.fullmatch(wanted, key)}

    def open(self, entry: Entry, found: Run | None) -> Run:
        """The run to fill. Only the workspace's own store lets a value be taken back."""
        if found is None:
            return self._create(entry, entry.name, {})
        if self._store.file or not _contradicts(found, entry):
            return found
        dropped = {*_ours(found), _RECEIPT, "mlflow.runName"}
        kept = {key: text for key, text in found.data.tags.items() if key not in dropped}
        run = self._create(entry, found.info.run_name, kept)
        if found.info.lifecycle_stage == "deleted":
            self._client.delete_run(run.info.run_id)
            self._client.restore_run(found.info.run_id)
        self._client.set_tag(found.info.run_id, _KEY, f"{entry.key} (replaced)")
        self._client.delete_run(found.info.run_id)
        return self._client.get_run(run.info.run_id)

    def fill(self, run: Run, entry: Entry, digest: str, left_out: Iterable[str] = ()) -> None:
        client, mlflow_id = self._client, run.info.run_id
        with self._active(run):
            name = marked_name(run.info.run_name, entry.tags["standing"])
            if self._store.file and entry.end is not None and run.data.params:
                metrics = {point.key for point in entry.metrics}
                metrics |= {key for key in run.data.metrics if key.startswith(TECHNIQUE_SECONDS)}
                erase(self._store.file, mlflow_id, [*entry.params, *left_out], metrics)
            self._log(mlflow_id, entry)
            for key in _ours(run) - set(entry.tags):
                client.delete_tag(mlflow_id, key)
            if not (run.inputs and run.inputs.dataset_inputs):
                self._log_dataset(mlflow_id, entry.dataset)
            if entry.artifacts:
                with tempfile.TemporaryDirectory() as folder:
                    for file, content in entry.artifacts.items():
                        Path(folder, file).write_bytes(content)
                    client.log_artifacts(mlflow_id, folder)
            if name != run.info.run_name:
                client.update_run(mlflow_id, name=name)
            if entry.end is not None:
                client.set_terminated(mlflow_id, entry.status, entry.end)
            self._sign(mlflow_id, digest, entry.tags)

    def mark(self, run_id: str, standing: Standing) -> None:
        """Mark a run and its children, where there is no record to fill them from."""
        tags = standing_tags(standing)
        for each in self.family(run_id).values():
            with self._active(each):
                mlflow_id = each.info.run_id
                self._sign(mlflow_id, "", _ours(each) | set(tags))
                for tag, text in tags.items():
                    self._client.set_tag(mlflow_id, tag, _storable(text), synchronous=True)
                name = marked_name(each.info.run_name, standing.word)
                self._client.update_run(mlflow_id, name=name)

    def _create(self, entry: Entry, name: str, tags: dict[str, str]) -> Run:
        tags = tags | {_KEY: entry.key, "mlflow.source.name": "eqexp"}
        name = marked_name(_storable(name), entry.tags["standing"])
        return self._client.create_run(self._store.experiment_id, entry.start, tags, name)

    def _log(self, mlflow_id: str, entry: Entry) -> None:
        from mlflow import MlflowException
        from mlflow.entities import Metric, Param, RunTag

        params = distinct_in_any_case(entry.params) if self._ignores_case else entry.params
        try:
            self._client.log_batch(
                mlflow_id,
                [Metric(*point) for point in entry.metrics],
                [Param(key, _storable(text)) for key, text in params.items()],
                [RunTag(key, _storable(text)) for key, text in entry.tags.items()],
                synchronous=True,
            )
        except MlflowException as error:
            if self._ignores_case or not _is_collision(error):
                raise
            self._ignores_case = True
            self._log(mlflow_id, entry)

    def _log_dataset(self, mlflow_id: str, dataset: dict[str, str]) -> None:
        from mlflow import MlflowException
        from mlflow.entities import Dataset, DatasetInput

        graph = Dataset(**{key: _storable(text) for key, text in dataset.items()})
        try:
            self._client.log_inputs(mlflow_id, [DatasetInput(graph, [])])
        except MlflowException as error:
            if not _is_collision(error):  # one graph as G and as g, where keys ignore case
                raise

    def _sign(self, mlflow_id: str, digest: str, tags: Iterable[str]) -> None:
        receipt = json.dumps({"digest": digest, "tags": sorted(tags)})
        self._client.set_tag(mlflow_id, _RECEIPT, receipt, synchronous=True)

    @contextmanager
    def _active(self, run: Run) -> Iterator[None]:
        """A run that the user deleted stays deleted, but must be right if it is restored."""
        deleted = run.info.lifecycle_stage == "deleted"
        if deleted:
            self._client.restore_run(run.info.run_id)
        try:
            yield
        finally:
            if deleted:
                self._client.delete_run(run.info.run_id)


def is_current(run: Run, digest: str) -> bool:
    return bool(_receipt(run)["digest"] == digest)


def is_complete(run: Run) -> bool:
    """It was copied after its end, and so were all its children."""
    return _RECEIPT in run.data.tags and has_ended(run)


def has_ended(run: Run) -> bool:
    return run.info.status != "RUNNING" and run.data.tags.get("error") != UNFINISHED


def _receipt(run: Run) -> Json:
    return dict(json.loads(run.data.tags.get(_RECEIPT, '{"digest": "", "tags": ["error"]}')))


def _ours(run: Run) -> set[str]:
    return set(_receipt(run)["tags"]) & set(run.data.tags)


def _contradicts(run: Run, entry: Entry) -> bool:
    """Would the run keep an old value after the entry was added to it?"""
    params = {key: _storable(text) for key, text in entry.params.items()}
    if _differ(run.data.params, params):
        return True
    # A later figure supersedes an earlier, except in a run from before steps were seconds.
    is_older = _RECEIPT not in run.data.tags and run.info.status != "RUNNING"
    return is_older and _differ(run.data.metrics, {key: x for key, x, _, _ in entry.metrics})


def _differ(shown: Json, wanted: Json) -> bool:
    return any(shown[key] != wanted[key] for key in shown.keys() & wanted.keys())


def _is_collision(error: Exception) -> bool:
    return bool(re.search("integrity|duplicate|unique", str(error), re.IGNORECASE))


def _storable(text: str) -> str:
    return text[:5000].encode(errors="replace").decode()
