"""Copies run records to MLflow. Any copy can be repeated, so a later command can catch up."""

import os
from pathlib import Path

from eqexp.tracking.journal import settle
from eqexp.tracking.merge import UNFINISHED
from eqexp.tracking.mlflow.backlog import Backlog, FindDoubts, digest
from eqexp.tracking.mlflow.caveats import NO_RECORD, OK, Standing
from eqexp.tracking.mlflow.entry import run_entry, step_entries
from eqexp.tracking.mlflow.parameters import left_out
from eqexp.tracking.mlflow.store import experiment_name, open_store, server_uri, store_lock
from eqexp.tracking.mlflow.trouble import MirrorError, explaining, is_the_records_fault
from eqexp.tracking.mlflow.views import Views
from eqexp.tracking.mlflow.writer import PARENT, Writer, has_ended, is_current
from eqexp.tracking.proofs import Proofs
from eqexp.tracking.record import RunRecord, record_file, write_record
from eqexp.tracking.store import Warn, read_records
from eqexp.workspace import Workspace


def mirror_is_on() -> bool:
    return os.environ.get("EQEXP_MLFLOW", "").lower() not in ("off", "0", "false", "no")


class Mirror:
    """Of the workspace's runs, or of the `published` ones in an experiment of their own."""

    def __init__(
        self,
        workspace: Workspace,
        warn: Warn,
        find_doubts: FindDoubts = dict,
        *,
        published: bool = False,
        name_damaged: bool = True,
    ) -> None:
        self._workspace, self._published = workspace, published
        self._warn_of_damage: Warn = warn if name_damaged else lambda _: None
        with explaining(workspace):
            self.store = open_store(workspace, warn, published=published)
            self._backlog = Backlog(workspace, self.store, find_doubts, published=published)
            self._writer, self._views = Writer(self.store), Views(self.store)
            self._views.add_standard(published=published)

    def has_published_beside_it(self) -> bool:
        with explaining(self._workspace):
            found = self.store.client.get_experiment_by_name(experiment_name(published=True))
        return found is not None and found.lifecycle_stage == "active"

    def backlog(self) -> list[str]:
        """The runs that MLflow lacks or shows in an older state, the most urgent first."""
        settle(self._workspace)
        with explaining(self._workspace):
            return self._backlog.waiting()

    def copy(self, run_id: str, *, live: bool = False) -> None:
        """Copy one run. A running one is copied only by a `live` caller, who stays to end it."""
        backlog = self._backlog
        with explaining(self._workspace), store_lock(self._workspace):
            stamp, path = backlog.stamp(run_id), backlog.path(run_id)
            if path is None:
                self._mark(run_id, NO_RECORD)
                backlog.done(run_id, stamp)
                return
            record = self._read(path)
            if record and record.status == "running" and settle(self._workspace, [run_id]):
                stamp, record = backlog.stamp(run_id), self._read(path)
            if record is None:
                self._mark(run_id, backlog.standing(run_id))
                backlog.put_off(run_id, stamp)
            elif record.status != "running" or live:
                try:
                    self._copy(record, path, run_id, stamp)
                except Exception as error:
                    if not is_the_records_fault(error):
                        raise
                    self._mark(run_id, backlog.standing(run_id))
                    backlog.put_off(run_id, stamp)
                    self._warn_of_damage(f"{path} is damaged and is not shown in MLflow: {error!r}")

    def _read(self, path: Path) -> RunRecord | None:
        return next(read_records([path], self._warn_of_damage), None)

    def _mark(self, run_id: str, standing: Standing) -> None:
        if standing != OK and self._backlog.was_copied(run_id):
            self._writer.mark(run_id, standing)

    def _copy(self, record: RunRecord, path: Path, run_id: str, stamp: str) -> None:
        writer, backlog, logs = self._writer, self._backlog, self._workspace.logs / record.run_id
        standing, ended = backlog.standing(record.run_id), record.status != "running"
        entry, found = run_entry(record, logs, standing), writer.find(record.run_id)
        children = list(step_entries(record, logs, standing))
        if record.error == UNFINISHED and found and has_ended(found):
            # On a shared server, the workspace that ran it has told the end already.
            if standing.word != "unchecked":
                self._mark(run_id, standing)
            backlog.done(run_id, stamp)
            return
        run = writer.open(entry, found)
        # A running run's file is its own, and a merge may have replaced this one meanwhile.
        may_write = ended and not self._published and stamp == backlog.stamp(run_id)
        if sweeps := backlog.sweeps_of(record):
            entry.tags["sweeps"] = " ".join(sweeps)
        state = digest([standing, sweeps, vars(record) | {"mlflow_run_id": None}])
        if may_write and record.mlflow_run_id != run.info.run_id:
            record.mlflow_run_id = run.info.run_id
            write_record(record, path)
            stamp = backlog.stamp(run_id)
        if not is_current(run, state):
            for child in children:
                child.tags[PARENT] = run.info.run_id
                known = writer.find(child.key) if found else None
                writer.fill(writer.open(child, known), child, state)
            if record.sweep_id:
                self._views.add_sweep(record.sweep_id, entry.start)
            if ended:
                entry.artifacts["record.json"] = b"".join(
                    record_file(Proofs.of(self._workspace).standalone(record))
                )
            writer.fill(run, entry, state, left_out(record))
        if ended:
            backlog.done(run_id, stamp)


def mirror_to_server(workspace: Workspace, run_id: str, warn: Warn) -> None:
    """For a cluster job, which may log to a server and must never open SQLite."""
    if server_uri() and mirror_is_on():
        try:
            Mirror(workspace, warn).copy(run_id)
        except MirrorError as error:
            warn(str(error))
