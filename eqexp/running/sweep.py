"""A sweep as its command sees it: start the launcher, follow the jobs' reports, survive trouble."""

import os
import shutil
import signal
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from eqexp.config.plan import Plan
from eqexp.errors import EqexpError
from eqexp.processes import Child, last_line
from eqexp.running.identity import find_done
from eqexp.running.mailbox import Mailbox, Report
from eqexp.running.runner import prepare
from eqexp.running.signals import Interruption
from eqexp.running.task import Task
from eqexp.tracking.journal import journal_path, settle
from eqexp.tracking.record import read_record
from eqexp.tracking.store import record_path
from eqexp.tracking.sweeps import SweepRecord, write_sweep
from eqexp.workspace import Workspace

_POLL_SECONDS = 0.1
_SECONDS_TO_STOP = 5  # for interrupted jobs to finish their records


class Sweep:
    def __init__(
        self,
        workspace: Workspace,
        plan: Plan,
        interruption: Interruption,
        on_report: Callable[[int, Report], None],
        on_tick: Callable[[], None],
    ) -> None:
        self.reports: dict[int, Report] = {}
        self.launcher_error: str | None = None
        self._workspace, self._plan, self._interruption = workspace, plan, interruption
        self._on_report, self._on_tick = on_report, on_tick
        self._submitit = plan.launcher.startswith("submitit")
        self.on_cluster = self._submitit and plan.launcher != "submitit_local"
        keys = (override.partition("=")[0].lstrip("+") for override in plan.jobs[0].swept)
        self.record = SweepRecord(keys=list(keys))
        self._mailbox = Mailbox(workspace.sweeps / self.record.sweep_id)

    def run(self) -> None:
        try:
            self._mailbox.folder.mkdir(parents=True)
        except OSError as error:
            raise EqexpError(
                f"cannot record a sweep in {self._workspace.mlruns}: {error.strerror}"
            ) from error
        try:
            if self._submitit:
                self._prepare_here()
            # A job's process that dies takes its launcher down: start again with the jobs left.
            while (waiting := self._waiting()) and not self._interruption:
                self._launch(waiting)
                if self.on_cluster or self._waiting() == waiting:
                    break
        finally:
            if not self._submitit:  # submitit keeps the jobs' output there
                shutil.rmtree(self._mailbox.folder, ignore_errors=True)

    def _waiting(self) -> list[int]:
        return [index for index in range(len(self._plan.jobs)) if index not in self.reports]

    def _running(self) -> dict[int, Report]:
        return {i: report for i, report in self.reports.items() if report.status == "running"}

    def _take(self, index: int, report: Report) -> None:
        if self._interruption and report.status == "interrupted":
            report.error = f"stopped by {self._interruption.cause}"
        if report.run_id and report.run_id not in self.record.run_ids:
            self.record.run_ids.append(report.run_id)
            with suppress(OSError):
                write_sweep(self._workspace, self.record)
        if report != self.reports.get(index):
            self.reports[index] = report
            self._on_report(index, report)

    def _prepare_here(self) -> None:
        """Fetch graphs where there is a network, and keep finished jobs out of the queue."""
        for index, job in enumerate(self._plan.jobs):
            if self._interruption:
                return
            with suppress(EqexpError):  # the job itself reports that
                key = prepare(self._workspace, job, lambda _: None).key
                if not job.rerun and (done := find_done(self._workspace, key)):
                    self._take(index, Report(job.instance).describe(done, "skipped"))

    def _launch(self, indices: list[int]) -> None:
        jobs = {index: self._plan.jobs[index] for index in indices}
        task = Task(
            self._workspace,
            self._mailbox,
            jobs,
            Path.cwd(),
            self.record.sweep_id,
            detached=self._submitit,
        )
        request = None if self._plan.launcher == "basic" else self._plan.request
        env = dict(os.environ) | {"EQEXP_SWEEP_DIR": str(self._mailbox.folder)}
        with tempfile.TemporaryFile() as output:
            child, connection = Child.connected("eqexp.running.launcher", output, env)
            try:
                with connection, suppress(ConnectionError):
                    connection.send((task, request))
                self._follow(lambda: child.alive and not self._interruption)
                if child.process.poll() and self._submitit:  # its other jobs are still at work
                    self._follow(lambda: self._any_job_lives() and not self._interruption)
                if self._running() and not self.on_cluster:
                    child.signal(signal.SIGTERM)
                    patience = time.monotonic() + _SECONDS_TO_STOP
                    self._follow(lambda: self._any_job_lives() and time.monotonic() < patience)
                    time.sleep(0.5)  # joblib frees its semaphores once its workers are gone
            finally:
                failed = bool(child.process.poll()) and not self._interruption
                child.kill()
            self.launcher_error = (last_line(output) or "it was killed") if failed else None
        self._collect()
        if not (self.on_cluster and self._interruption):
            self._close_silent_jobs()

    def _follow(self, going_on: Callable[[], bool]) -> None:
        while going_on():
            time.sleep(_POLL_SECONDS)
            self._collect()
            self._on_tick()
        self._collect()

    def _collect(self) -> None:
        for index in sorted(self._mailbox.indices()):
            is_open = index not in self.reports or self.reports[index].status == "running"
            if is_open and (report := self._mailbox.read(index)):
                self._take(index, report)

    def _any_job_lives(self) -> bool:
        settle(self._workspace)
        run_ids = (report.run_id for report in self._running().values() if report.run_id)
        return any(journal_path(self._workspace, run_id).exists() for run_id in run_ids)

    def _close_silent_jobs(self) -> None:
        """Account for the jobs that died without a last report."""
        settle(self._workspace)
        for index, last in self._running().items():
            report = Report(last.instance, exit_code=1, notices=last.notices)
            with suppress(EqexpError):
                report.describe(read_record(record_path(self._workspace, last.run_id or "")))
            if report.status == "running":
                report.status = "interrupted"
                report.error = self.launcher_error or "its process died"
            self._take(index, report)
