"""One job of a sweep, in whichever process the launcher gives it."""

import os
import signal
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from eqexp.config.job import Job
from eqexp.errors import EqexpError, InputError
from eqexp.running.identity import find_done
from eqexp.running.mailbox import Mailbox, Report
from eqexp.running.runner import execute, prepare
from eqexp.running.signals import catching_signals
from eqexp.running.supervisor import Supervisor
from eqexp.tracking.mlflow.mirror import mirror_to_server
from eqexp.tracking.recorder import Recorder
from eqexp.workspace import Workspace

_supervisor = Supervisor()  # one per process, so that its jobs share a warm worker


@dataclass(frozen=True)
class Task:
    workspace: Workspace
    mailbox: Mailbox
    jobs: dict[int, Job]
    cwd: Path
    sweep_id: str
    parallel_jobs: int = 1
    detached: bool = False  # the job may outlive the command that submitted it

    def __call__(self, _config: object) -> None:
        """Hydra's task function. The jobs are composed already, so only the number matters."""
        from hydra.core.hydra_config import HydraConfig

        self.run(list(self.jobs)[HydraConfig.get().job.num])

    def run(self, index: int) -> None:
        os.chdir(self.cwd)
        report = Report(self.jobs[index].instance)
        self.mailbox.post(index, report)
        stopped = False
        try:
            stopped = self._run(index, report)
        except Exception as error:
            expected = isinstance(error, EqexpError | OSError)
            report.status, report.exit_code = "failed", 2 if isinstance(error, InputError) else 1
            report.error = str(error) if expected else f"{type(error).__name__}: {error}"
        if self.detached:
            _supervisor.close()
            if report.run_id and report.status != "skipped":
                mirror_to_server(self.workspace, report.run_id, report.notices.append)
        try:
            self.mailbox.post(index, report)
        finally:
            if stopped:  # take no further job
                _supervisor.close()
                os._exit(128 + signal.SIGTERM)

    def _run(self, index: int, report: Report) -> bool:
        """Fill in the report, and say whether a signal stopped the job."""
        job, posted = self.jobs[index], None

        def show(recorder: Recorder) -> None:
            nonlocal posted
            news = (recorder.record.lb, recorder.record.ub, len(report.notices))
            if news != posted:
                posted = news
                with suppress(OSError):
                    self.mailbox.post(index, report.describe(recorder.record))

        run = prepare(self.workspace, job, report.notices.append, self.parallel_jobs)
        run = replace(run, sweep_id=self.sweep_id)
        if not job.rerun and (done := find_done(self.workspace, run.key)):
            report.describe(done, "skipped")
            return False
        with catching_signals() as interruption:
            outcome = execute(run, _supervisor, interruption, report.notices.append, show)
        report.describe(outcome.record, "failed" if outcome.error else None)
        report.exit_code, report.error = outcome.exit_code, outcome.error or report.error
        return bool(interruption)
