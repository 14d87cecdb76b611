"""A sweep as its command sees it: start the launcher, follow the jobs' reports, survive trouble."""

import os
import shutil
import signal
import tempfile
import time
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from typing import Protocol

from eqexp._util.processes import Child, last_line
from eqexp.config.overrides import keys_of
from eqexp.config.plan import Plan
from eqexp.errors import EqexpError
from eqexp.records.journal import journal_path, settle
from eqexp.records.record import read_record
from eqexp.records.store import record_path
from eqexp.records.sweeps import SweepRecord, write_sweep
from eqexp.running.signals import Interruption
from eqexp.running.sweep.job_reports import JobReports, Report
from eqexp.running.sweep.launcher import launcher_stopped


class Relay:
    def __init__(self, tell: Callable[[str], None]) -> None:
        self.file = tempfile.TemporaryFile()  # noqa: SIM115
        self._tell, self._offset = tell, 0

    def pass_on(self, *, to_the_end: bool = False) -> None:
        size = os.fstat(self.file.fileno()).st_size
        text = os.pread(self.file.fileno(), size - self._offset, self._offset)
        if not to_the_end:
            text = text[: text.rfind(b"\n") + 1]
        self._offset += len(text)
        for line in text.decode(errors="replace").splitlines():
            self._tell(line)

    def close(self) -> None:
        self.file.close()


_POLL_SECONDS = 0.1
_SECONDS_TO_STOP = 5  # for interrupted jobs to finish their records


class Audience(Protocol):
    def report(self, number: int, report: Report) -> None: ...
    def tick(self) -> None: ...
    def out(self, line: str) -> None: ...
    def err(self, line: str) -> None: ...


class Sweep:
    def __init__(self, plan: Plan, interruption: Interruption, audience: Audience) -> None:
        self.reports: dict[int, Report] = {}
        self.record = SweepRecord(plan.name, keys=plan.keys)
        self.error: EqexpError | None = None  # what stopped the launcher or the sweeper
        self.on_cluster = plan.launcher in ("submitit_slurm", "other")
        self._plan, self._interruption, self._audience = plan, interruption, audience
        self._workspace = plan.request.workspace
        self._folder = self._workspace.sweeps / plan.name
        self._mailbox = JobReports(self._folder / ".reports")

    def run(self) -> None:
        try:
            self._mailbox.folder.mkdir(parents=True)
        except OSError as error:
            raise EqexpError(
                f"cannot record a sweep in {self._workspace.mlruns}: {error.strerror}"
            ) from error
        try:
            # A job's process that dies takes its launcher down: start again with the jobs left.
            while not self._interruption:
                before = len(self.reports)
                self._launch()
                is_stuck = len(self.reports) in (before, self._plan.size)
                if is_stuck or self.on_cluster or not self._plan.is_grid:
                    break
        finally:
            if self.completed or not self.on_cluster:
                shutil.rmtree(self._mailbox.folder, ignore_errors=True)
                with suppress(OSError):  # it stays if Hydra, a callback or submitit wrote there
                    self._folder.rmdir()

    @property
    def completed(self) -> bool:
        return not (self._interruption or self.error)

    def _open(self) -> dict[int, Report]:
        return {number: report for number, report in self.reports.items() if report.is_open}

    def _take(self, number: int, report: Report) -> None:
        if self._interruption and report.status == "interrupted":
            report.error = f"stopped by {self._interruption.cause}"
        is_unrecorded = report.error and not report.run_id
        listed = replace(
            self.record,
            failures=self.record.failures
            | ({report.name: str(report.error)} if is_unrecorded else {}),
            keys=list(dict.fromkeys([*self.record.keys, *keys_of(report.swept)])),
            run_ids=list(dict.fromkeys([*self.record.run_ids, *report.run_ids])),
        )
        if listed != self.record:
            with suppress(OSError):  # the next report tries again
                write_sweep(self._workspace, listed)
                self.record = listed
        if report != self.reports.get(number):
            self.reports[number] = report
            self._audience.report(number, report)

    def _launch(self) -> None:
        plan, env = self._plan, dict(os.environ) | {"PYTHONUNBUFFERED": "1"}
        with closing(Relay(self._audience.out)) as out, closing(Relay(self._audience.err)) as err:
            child, connection = Child.connected(
                "eqexp.running.sweep.launcher", out.file, env, errors=err.file
            )
            with connection:
                try:
                    with suppress(ConnectionError):
                        connection.send(plan.request)
                        connection.send((plan, self._mailbox, set(self.reports)))
                    self._follow(lambda: child.alive and not self._interruption, out, err)
                    self._wind_down(child)
                finally:
                    failed = bool(child.process.poll()) and not self._interruption
                    child.kill()
                self.error = None
                if failed:
                    self.error = launcher_stopped(plan, last_line(err.file) or "it was killed")
                    with suppress(EOFError, OSError):
                        self.error = connection.recv() if connection.poll() else self.error
        self._collect()
        if not (self.on_cluster and self._interruption):
            self._close_silent_jobs()

    def _wind_down(self, child: Child) -> None:
        kind = self._plan.launcher
        if child.process.poll() and kind not in ("basic", "joblib"):  # its other jobs work on
            self._follow(lambda: self._any_job_lives() and not self._interruption)
        if self._open() and not self.on_cluster:
            # To submitit, SIGTERM is the start of a preemption, and no reason to stop.
            child.signal(signal.SIGINT if kind == "submitit_local" else signal.SIGTERM)
            patience = time.monotonic() + _SECONDS_TO_STOP
            self._follow(lambda: self._any_job_lives() and time.monotonic() < patience)
            time.sleep(0.5)  # joblib frees its semaphores once its workers are gone

    def _follow(self, going_on: Callable[[], bool], *relays: Relay) -> None:
        while going_on():
            time.sleep(_POLL_SECONDS)
            self._collect()
            for relay in relays:
                relay.pass_on()
            self._audience.tick()
        self._collect()
        for relay in relays:
            relay.pass_on(to_the_end=True)

    def _collect(self) -> None:
        for number in sorted(self._mailbox.indices()):
            is_open = number not in self.reports or self.reports[number].is_open
            if is_open and (report := self._mailbox.read(number)):
                self._take(number, report)

    def _any_job_lives(self) -> bool:
        settle(self._workspace)
        run_ids = (report.run_id for report in self._open().values() if report.run_id)
        return any(journal_path(self._workspace, run_id).exists() for run_id in run_ids)

    def _close_silent_jobs(self) -> None:
        """Account for the jobs that died without a last report."""
        settle(self._workspace)
        for number, last in self._open().items():
            report = replace(last, exit_code=1)
            with suppress(EqexpError):
                report.describe(read_record(record_path(self._workspace, last.run_id or "")))
            if report.is_open:
                report.status, report.error = "interrupted", "its process died"
            self._take(number, report)
