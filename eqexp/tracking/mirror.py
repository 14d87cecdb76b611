"""Copies run records to MLflow. Any copy can be repeated, so a later command can catch up."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mlflow.entities import Experiment, Run, ViewType

from eqexp._util.workspace import Workspace
from eqexp.records.audit.merge import UNFINISHED
from eqexp.records.journal import recover_runs
from eqexp.records.proofs import Proofs
from eqexp.records.record import RunRecord, record_file, write_record
from eqexp.records.retractions import retractions
from eqexp.records.store import (
    Warn,
    published_paths,
    read_records,
    record_path,
    record_paths,
    run_id_of,
)
from eqexp.records.sweeps import read_sweeps, swept_keys
from eqexp.tracking import views, writer
from eqexp.tracking.caveats import NO_RECORD, OK, Doubts, StandingAndDoubt
from eqexp.tracking.entry import Entry, run_entry, step_entries
from eqexp.tracking.environment import (
    MirrorError,
    chosen_experiment,
    experiment_note,
    short_hash,
)
from eqexp.tracking.index import Index, experiment_key
from eqexp.tracking.store import (
    all_pages,
    connect,
    explaining,
    get_or_none,
    open_experiment,
    store_lock,
)

Family = dict[str, Run]  # a run and its child runs in one experiment, by their entries' keys

_LAYOUT = 5  # raise it when entries change, and every run is copied again
_GONE = "gone"  # the stamp of a run whose record was removed


class Mirror:
    """The copy in MLflow of a workspace's runs, or of the `published` runs that ship with eqexp.

    `warn` is told of a migration of the store, and of damaged records unless `quiet` is set. The
    constructor and all methods raise MirrorError if the store cannot be used.
    """

    def __init__(
        self, workspace: Workspace, warn: Warn, *, published: bool = False, quiet: bool = False
    ) -> None:
        self._workspace, self._published = workspace, published
        self._warn: Warn = (lambda _: None) if quiet else warn
        self._paths: dict[str, Path] = {}
        self._sweeps: dict[str, list[str]] = {}  # by run id, the sweeps that list it
        self._standings = self._with_retractions({})
        self._damaged: dict[str, str] = {}  # by run id, the stamp at which its copy failed
        self._sweeps_with_view: set[str] = set()
        with explaining(workspace):
            self.client = connect(workspace, warn)
        with self._writing():
            self._index = Index(self.client, workspace, published)

    def is_empty(self) -> bool:
        """Return whether no experiment that is left has any of the runs."""
        with explaining(self._workspace):
            return all(each.lifecycle_stage == "deleted" for each in self._experiments().values())

    def experiment(self) -> Experiment:
        """Return the experiment for new runs, with its saved views. It is created if need be."""
        with self._writing():
            return self._open_experiment(*chosen_experiment())

    def backlog(self, doubts: Doubts) -> list[str]:
        """Return the ids of the runs that MLflow lacks or shows in an older state.

        `doubts` has the runs that the database doubts. They come first, and then the newest.
        """
        recover_runs(self._workspace)
        paths = published_paths() if self._published else record_paths(self._workspace)
        self._paths = {run_id_of(path): path for path in paths}
        self._standings, self._sweeps = self._with_retractions(doubts), {}
        for sweep in read_sweeps(self._workspace, warn=lambda _: None):
            for run_id in sweep.run_ids:
                self._sweeps.setdefault(run_id, []).append(sweep.sweep_id)
        with explaining(self._workspace):
            self._index.read()
            experiments = self._experiments()
            stamps = {run_id: self._stamp(run_id) for run_id in {*self._paths, *self._index.stamps}}
        waiting = []
        for run_id, stamp in stamps.items():
            is_lost = stamp != _GONE and not self._was_copied(run_id, experiments)
            if stamp != self._damaged.get(run_id) and (
                is_lost or stamp != self._index.stamps[run_id]
            ):
                waiting.append(run_id)
        return sorted(waiting, key=lambda run: (run in self._standings, stamps[run]), reverse=True)

    def copy(self, run_id: str, *, live: bool = False) -> None:
        """Copy one run. A running one is copied only by a `live` caller, who stays to end it."""
        with self._writing():
            self._index.read()
            path, stamp = self._path(run_id), self._stamp(run_id)
            if stamp == _GONE:
                self._mark(run_id, NO_RECORD)
                if run_id in self._index.homes:
                    self._index.add(run_id, stamp, self._index.homes[run_id])
                return
            record = next(read_records([path], self._warn), None)
            if record and record.status == "running" and recover_runs(self._workspace, [run_id]):
                record, stamp = next(read_records([path], self._warn), None), self._stamp(run_id)
            try:
                if record:
                    if live or record.status != "running":
                        self._copy(record, run_id, stamp)
                    return
            except Exception as error:
                if not _is_the_records_fault(error):
                    raise
                self._warn(f"{path} is damaged and is not shown in MLflow: {error!r}")
            self._damaged[run_id] = self._stamp(run_id)
            if run_id in self._standings:
                self._mark(run_id, self._standings[run_id])

    def _copy(self, record: RunRecord, run_id: str, stamp: str) -> None:
        logs, standing = self._workspace.logs / record.run_id, self._standings.get(run_id, OK)
        entry = run_entry(record, logs, standing)
        children = list(step_entries(record, logs, standing))
        if record.sweep_id and not self._paths:  # it has just ended, and its sweep lists it by now
            self._sweeps[run_id] = [record.sweep_id]
            stamp = self._stamp(run_id)
        if sweeps := {*filter(None, [record.sweep_id]), *self._sweeps.get(run_id, [])}:
            entry.tags["sweeps"] = " ".join(sorted(sweeps))

        experiments = self._experiments(record.mlflow_run_id)
        home = self._index.homes.get(run_id)
        families = self._find(record.run_id, experiments)
        if not families and (home is None or not self._was_copied(run_id, experiments)):
            experiment = self._experiment_for(run_id)
            home = experiment_key(experiment)
            # Another workspace may have logged the run to this experiment.
            families = self._find(record.run_id, {home: experiment}) or {
                home: {entry.key: writer.create_run(self.client, experiment.experiment_id, entry)}
            }
        is_named = any(
            run.info.run_id == record.mlflow_run_id
            for family in families.values()
            for run in family.values()
        )
        for home, family in families.items():  # noqa: B007 (the last one is noted below)
            if run := family.get(entry.key):
                if record.error == UNFINISHED and writer.is_complete(run):
                    # In a shared store, the workspace that ran it has told the end already.
                    if standing[0] not in ("ok", "unchecked"):
                        self._mark(run_id, standing)
                    continue
                if writer.contradicts(run, entry):
                    is_named = is_named and run.info.run_id != record.mlflow_run_id
                    family[entry.key] = run = writer.replace_run(self.client, run, entry)
                # A running run's file is its own, and a merge may have replaced this one meanwhile.
                may_write = entry.end is not None and not self._published
                if may_write and not is_named and stamp == self._stamp(run_id):
                    record.mlflow_run_id, is_named = run.info.run_id, True
                    write_record(record, self._path(run_id))
                    stamp = self._stamp(run_id)
            self._log(record, family, entry, children)
        assert home is not None
        self._index.add(run_id, "running" if entry.end is None else stamp, home)

    def _log(self, record: RunRecord, family: Family, entry: Entry, children: list[Entry]) -> None:
        """Log the children and then the run. What `mlflow gc` removed of them stays away."""
        client, parent = self.client, family.get(entry.key)
        for child in children:
            run = family.get(child.key)
            if run and writer.contradicts(run, child):
                run = writer.replace_run(client, run, child)
            if parent and not run and not writer.is_complete(parent):
                run = writer.create_run(client, parent.info.experiment_id, child)
            if run:
                parent_id = parent.info.run_id if parent else run.data.tags.get(writer.PARENT, "")
                child.tags[writer.PARENT] = parent_id
                writer.log_entry(client, run, child)
        if parent is None:
            return
        if entry.end is not None:
            standalone = Proofs.of(self._workspace).standalone(record)
            entry.artifacts["record.json"] = b"".join(record_file(standalone))
        writer.log_entry(client, parent, entry)
        is_active = parent.info.lifecycle_stage == "active"
        if is_active and record.sweep_id and record.sweep_id not in self._sweeps_with_view:
            experiment = client.get_experiment(parent.info.experiment_id)
            keys = swept_keys(self._workspace, record.sweep_id)
            views.save_sweep_view(client, experiment, record.sweep_id, entry.start, keys)
            self._sweeps_with_view.add(record.sweep_id)

    def _mark(self, run_id: str, standing: StandingAndDoubt) -> None:
        for family in self._find(run_id, self._experiments()).values():
            for run in family.values():
                writer.log_standing(self.client, run, standing)

    def _find(self, run_id: str, experiments: dict[str, Experiment]) -> dict[str, Family]:
        """Return what these experiments hold of a run, deleted or not, by their keys."""
        keys = {experiment.experiment_id: key for key, experiment in experiments.items()}
        families: dict[str, Family] = {}
        if keys:
            query = {"filter_string": f"tags.{writer.KEY} LIKE '{run_id}%'"}
            search = self.client.search_runs
            for run in all_pages(
                search, experiment_ids=list(keys), run_view_type=ViewType.ALL, **query
            ):
                if re.fullmatch(rf"{re.escape(run_id)}(\.\d+)?", key := run.data.tags[writer.KEY]):
                    families.setdefault(keys[run.info.experiment_id], {})[key] = run
        return families

    def _experiments(self, mlflow_run_id: str | None = None) -> dict[str, Experiment]:
        """Return by their keys the experiments that the index names, and that of an MLflow run."""
        found = {}
        for key in sorted(self._index.experiment_keys):
            experiment = get_or_none(self.client.get_experiment, key.partition(":")[0])
            if experiment and experiment_key(experiment) == key:
                found[key] = experiment
        if mlflow_run_id and (run := get_or_none(self.client.get_run, mlflow_run_id)):
            experiment = self.client.get_experiment(run.info.experiment_id)
            found[experiment_key(experiment)] = experiment
        return found

    def _was_copied(self, run_id: str, experiments: dict[str, Experiment]) -> bool:
        # Published runs come back when asked for, and a store of unknown age may be a new one.
        if self._published or not self._index.store_created:
            return self._index.homes.get(run_id) in experiments
        return run_id in self._index.homes

    def _experiment_for(self, run_id: str) -> Experiment:
        """Return the experiment that a new run was started for, or else today's."""
        choice = chosen_experiment()
        with suppress(OSError, ValueError):
            name, number, noted = json.loads(experiment_note(self._workspace, run_id).read_bytes())
            found = get_or_none(self.client.get_experiment, number) if number else None
            if number is None:
                choice = name, None
            elif found and (found.creation_time or 0) <= noted and choice[1] != number:
                choice = None, number
        return self._open_experiment(*choice)

    def _open_experiment(self, name: str | None, number: str | None) -> Experiment:
        if number is not None:
            if (found := get_or_none(self.client.get_experiment, number)) is None:
                raise MirrorError(f"MLFLOW_EXPERIMENT_ID={number} names no experiment there")
            if name not in (None, found.name):
                raise MirrorError(
                    f"MLFLOW_EXPERIMENT_ID={number} is the experiment {found.name!r}, but"
                    f" MLFLOW_EXPERIMENT_NAME is {name!r}; unset one of them"
                )
            name = found.name
        name = name or "eqexp"
        if self._published:  # they stay together, even if the user renames their experiment
            names = (experiment.name for experiment in self._experiments().values())
            name = next(names, f"{name}-published")
        experiment = open_experiment(self.client, self._workspace, name, with_runs=self._published)
        views.save_standard_views(self.client, experiment, published=self._published)
        return experiment

    def _path(self, run_id: str) -> Path:
        return self._paths.get(run_id) or record_path(self._workspace, run_id)

    def _stamp(self, run_id: str) -> str:
        """Return a text that changes with the run's file, its standing and its sweeps."""
        if not (path := self._path(run_id)).exists() or (
            self._published and run_id not in self._paths
        ):
            return _GONE
        context = [_LAYOUT, self._standings.get(run_id, OK), self._sweeps.get(run_id, [])]
        return f"{path.stat().st_mtime_ns}-{path.stat().st_size}-{short_hash(json.dumps(context))}"

    def _with_retractions(self, doubts: Doubts) -> dict[str, StandingAndDoubt]:
        notes = retractions(self._workspace)
        return {**doubts, **{note["run_id"]: ("retracted", note.get("reason")) for note in notes}}

    @contextmanager
    def _writing(self) -> Iterator[None]:
        with explaining(self._workspace), store_lock(self._workspace):
            yield


def _is_the_records_fault(error: Exception) -> bool:
    """Such an error must cost no other run."""
    if getattr(error, "error_code", None) == "INVALID_PARAMETER_VALUE":
        return "Invalid value" in str(error) or "Missing value" in str(error)
    return isinstance(error, KeyError | TypeError | ValueError | AttributeError | OverflowError)
