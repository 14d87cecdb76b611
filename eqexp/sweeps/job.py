"""One job of a sweep, in whichever process the launcher gives it."""

import fcntl
import os
import signal
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, chdir, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from eqexp._util.clock import clock_without_pauses
from eqexp._util.processes import forget_safe_path
from eqexp._util.workspace import Workspace
from eqexp.errors import EqexpError
from eqexp.records.record import RunRecord
from eqexp.records.recorder import Recorder
from eqexp.running.continuation import continued
from eqexp.running.run import PreparedRun, execute_and_record, prepare
from eqexp.running.signals import Interruption, catching_signals
from eqexp.running.supervisor import Supervisor
from eqexp.settings.job import Job
from eqexp.sweeps.finished_runs import FinishedRuns
from eqexp.sweeps.hydra_job import Value, as_started, copy_record, hide_credentials, value_of
from eqexp.sweeps.job_reports import JobReports, Report
from eqexp.tracking.background import mirror_to_server

_supervisor = Supervisor()  # one per process, so that its jobs share a warm worker


@dataclass(frozen=True)
class Task:
    """Hydra's task function for the jobs of one batch. Launchers pickle it."""

    workspace: Workspace
    job_reports: JobReports
    jobs: dict[int, Job]  # by hydra.job.num
    cwd: Path  # of the command
    sweep_id: str
    keeps_output: bool  # whether each job has an output folder
    parallel_jobs: int  # among which the cores are divided
    detached: bool  # a scheduler runs the job, which may outlive the command that submitted it

    def __call__(self, cfg: DictConfig) -> Value:
        """Run or skip the job that Hydra is starting, report on it, and return its objective.

        Raises:
            EqexpError: If the job fails or is interrupted.
        """
        forget_safe_path()
        hydra = HydraConfig.get()
        number, job = hydra.job.num, self.jobs[hydra.job.num]
        report = Report.of(job)
        if before := self.job_reports.read(number):  # the job was requeued
            report.earlier_run_ids, report.run_id = before.earlier_run_ids, before.run_id
        self.job_reports.post(number, report)
        record, interruption = None, Interruption()
        folder = Path.cwd() if hydra.job.chdir else self.cwd
        try:
            hide_credentials(job)
            with chdir(self.cwd):
                job = as_started(job, cfg)
                run = prepare(
                    self.workspace, job, report.notices.append, self.parallel_jobs, folder
                )
                run = replace(run, sweep_id=self.sweep_id)
                with self._lock(number, run, report):
                    record, interruption = self._run(number, run, report)
            if self.keeps_output:
                copy_record(self.workspace, record.run_id, Path(hydra.runtime.output_dir))
        except Exception as error:
            report.fail(error)
        self._end(number, report, interruption)
        if record is None or report.exit_code:
            raise EqexpError(report.error)
        return value_of(record, job.objectives)

    def _lock(self, number: int, run: PreparedRun, report: Report) -> AbstractContextManager[None]:
        """Wait while another command runs the same job, which is then found to be done."""

        def on_wait() -> None:
            report.notices.append("waiting for another process, which is running the same job")
            with suppress(OSError):
                self.job_reports.post(number, report)

        return job_lock(run, on_wait)

    def _run(self, number: int, run: PreparedRun, report: Report) -> tuple[RunRecord, Interruption]:
        posted = None

        def show(recorder: Recorder) -> None:
            nonlocal posted
            news = (recorder.record.lb, recorder.record.ub, len(report.notices))
            if news != posted:
                posted = news
                with suppress(OSError):
                    self.job_reports.post(number, report.describe(recorder.record))

        finished = FinishedRuns(self.workspace)  # afresh: another sweep may just have run this job
        if done := finished.same_as(run):
            report.skip(done, finished.standings)
            return done, Interruption()
        if report.run_id:
            run = continued(run, report.run_id, report.notices.append)
        with catching_signals(scheduled=self.detached) as interruption, clock_without_pauses():
            outcome = execute_and_record(
                run, _supervisor, interruption, report.notices.append, show
            )
        report.describe(outcome.record, "failed" if outcome.error else None)
        report.exit_code, report.error = outcome.exit_code, outcome.error or report.error
        report.traceback = outcome.traceback
        return outcome.record, interruption

    def _end(self, number: int, report: Report, interruption: Interruption) -> None:
        if self.detached:
            _supervisor.close()
        if interruption.by_scheduler and report.status == "interrupted":
            self._requeue(number, report, interruption)
        if self.detached and report.status != "skipped":
            for run_id in report.run_ids:
                mirror_to_server(self.workspace, run_id, report.notices.append)
        try:
            self.job_reports.post(number, report)
        finally:
            if interruption and not interruption.by_scheduler:  # take no further job
                _supervisor.close()
                os._exit(128 + signal.SIGTERM)

    def _requeue(self, number: int, report: Report, interruption: Interruption) -> None:
        """With the record complete, pass the signal on to submitit, which exits or declines."""
        with suppress(OSError):
            self.job_reports.post(number, replace(report, status="requeued"))
        try:
            interruption.pass_on()
        except Exception as error:
            report.error = f"{report.error}. {error}"
        report.exit_code = 1


@contextmanager
def job_lock(run: PreparedRun, on_wait: Callable[[], None]) -> Iterator[None]:
    """Hold the job's lock, after waiting for any process that has it. `rerun=true` needs none.

    Each `config_key` locks one byte of one empty file. So a lock ends with its process, and leaves
    nothing to clean up.
    """
    if run.job.rerun:
        yield
        return
    workspace, offset = run.workspace, int(run.key[:7], 16)  # some file systems take only 31 bits
    with ExitStack() as stack:
        with suppress(OSError):  # others have no locks at all
            workspace.running.mkdir(parents=True, exist_ok=True)
            file = stack.enter_context((workspace.running / "claims").open("ab"))
            try:
                fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, offset)
            except (BlockingIOError, PermissionError):
                on_wait()
                fcntl.lockf(file, fcntl.LOCK_EX, 1, offset)
        yield
