"""A sweep in the command's own process, which starts `multirun` and follows the jobs' reports."""

import os
import shutil
import signal
import tempfile
import time
from collections.abc import Callable, Collection, Mapping
from contextlib import closing, suppress
from dataclasses import replace
from subprocess import TimeoutExpired
from typing import Protocol

from eqexp._util import clock
from eqexp._util.dotted_keys import keys_of
from eqexp._util.processes import Child, last_line
from eqexp.errors import EqexpError
from eqexp.records.journal import journal_path, recover_runs
from eqexp.records.sweeps import SweepRecord, command_of, write_sweep
from eqexp.running.signals import Interruption
from eqexp.sweeps.config.plan import Plan
from eqexp.sweeps.job_reports import JobReports, Report
from eqexp.sweeps.multirun import launcher_stopped

_POLL_SECONDS, _MOST_POLL_SECONDS = 0.1, 1.0
_SECONDS_TO_STOP = 5  # for interrupted jobs to finish their records


class Display(Protocol):
    """Shows a running sweep to the user."""

    def report(self, number: int, report: Report) -> None:
        """Show a job's new report."""

    def tick(self, waiting: Mapping[str, int]) -> None:
        """Refresh the display. `waiting` counts the jobs in a cluster's queue by their reasons."""

    def out(self, line: str) -> None:
        """Show a line that a launcher or a callback has printed."""

    def err(self, line: str) -> None:
        """Show a line that one of them has written to stderr."""


class Sweep:
    """Runs a plan's jobs, and lists their runs in the workspace.

    Attributes:
        reports: The latest report of each job that has started, by its number.
        record: The sweep's list of runs.
        error: What stopped the launcher or the sweeper, if anything did.
        on_cluster: Whether the jobs go on when the command stops.
    """

    def __init__(self, plan: Plan, interruption: Interruption, display: Display) -> None:
        self.reports: dict[int, Report] = {}
        command = command_of(plan.request.overrides)
        self.record = self._written = SweepRecord(plan.name, keys=plan.keys, command=command)
        self.error: EqexpError | None = None
        self.on_cluster = plan.launcher in ("submitit_slurm", "other")
        self._plan, self._interruption, self._display = plan, interruption, display
        self._workspace = plan.request.workspace
        self._folder = self._workspace.sweeps / plan.name
        self._job_reports = JobReports.of(self._workspace, plan.name)
        self._is_slurm = plan.launcher == "submitit_slurm"

    def run(self) -> None:
        """Return when all jobs have ended, the launcher has stopped or a signal has arrived.

        Raises:
            EqexpError: If the workspace cannot be written.
        """
        try:
            self._job_reports.folder.mkdir(parents=True)
        except OSError as error:
            raise EqexpError(
                f"cannot record a sweep in {self._workspace.mlruns}: {error.strerror}"
            ) from error
        try:
            # A job's process that dies takes its launcher down: start again with the jobs left.
            while not self._interruption:
                before = len(self.reports)
                self._launch()
                is_stuck_or_done = len(self.reports) in (before, self._plan.size)
                if is_stuck_or_done or self.on_cluster or not self._plan.is_grid:
                    break
        finally:
            # Another command may have joined the jobs on SLURM, and reads their reports here.
            if not self._is_slurm and (self.completed or not self.on_cluster):
                shutil.rmtree(self._job_reports.folder, ignore_errors=True)
                with suppress(OSError):  # it stays if Hydra, a callback or submitit wrote there
                    self._folder.rmdir()

    @property
    def completed(self) -> bool:
        """Whether the sweep ran to its end, though some of its jobs may have failed."""
        return not (self._interruption or self.error)

    def _open_reports(self) -> dict[int, Report]:
        return {number: report for number, report in self.reports.items() if report.is_open}

    def _take(self, reports: dict[int, Report]) -> None:
        """Show and list the reports that are new, all at once: the list is written whole."""
        news = {number: x for number, x in reports.items() if x != self.reports.get(number)}
        for report in news.values():
            if self._interruption and report.status == "interrupted" and not self.on_cluster:
                report.error = f"stopped by {self._interruption.cause}"
        self.reports |= news
        if news:
            self._update_record(news.values())
        for number, report in news.items():
            self._display.report(number, report)

    def _update_record(self, reports: Collection[Report]) -> None:
        before = self.record
        keys = (key for report in reports for key in keys_of(report.swept))
        run_ids = (run_id for report in reports for run_id in report.run_ids)
        # The later lines of a refusal show the file's rows, which may name people.
        unrecorded = {x.name: x.error.split("\n")[0] for x in reports if x.error and not x.run_id}
        self.record = replace(
            before,
            failures=before.failures | unrecorded,
            keys=list(dict.fromkeys([*before.keys, *keys])),
            run_ids=list(dict.fromkeys([*before.run_ids, *run_ids])),
        )
        if self.record != self._written:
            with suppress(OSError):  # the next report tries again
                write_sweep(self._workspace, self.record)
                self._written = self.record

    def _launch(self) -> None:
        plan, env = self._plan, dict(os.environ) | {"PYTHONUNBUFFERED": "1"}
        with closing(_Relay(self._display.out)) as out, closing(_Relay(self._display.err)) as err:
            child, connection = Child.connected(
                "eqexp.sweeps.multirun", out.file, env, errors=err.file
            )
            with connection:
                try:
                    with suppress(ConnectionError):
                        connection.send(plan.request)
                        connection.send((plan, self._job_reports, set(self.reports)))
                    self._follow(lambda: child.alive and not self._interruption, out, err)
                    self._wind_down(child)
                finally:
                    failed = bool(child.process.poll()) and not self._interruption
                    child.kill()
                self.error = None
                if failed:
                    self.error = launcher_stopped(plan, last_line(err.file) or "it was killed")
                    with suppress(EOFError, OSError):
                        if connection.poll():
                            self.error = connection.recv()
        self._collect()
        if not (self._is_slurm or (self.on_cluster and self._interruption)):
            self._close_silent_jobs()

    def _wind_down(self, child: Child) -> None:
        """Give the jobs that still run the time to finish their records."""
        kind = self._plan.launcher
        if self._is_slurm:  # the jobs go on, and an array that is half submitted must be listed
            child.process.terminate()
            with suppress(TimeoutExpired):
                child.process.wait(_SECONDS_TO_STOP)
            return
        if child.process.poll() and kind not in ("basic", "joblib"):  # its other jobs work on
            self._follow(lambda: self._any_job_lives() and not self._interruption)
        if self._open_reports() and not self.on_cluster:
            # To submitit, SIGTERM is the start of a preemption, and no reason to stop.
            child.signal(signal.SIGINT if kind == "submitit_local" else signal.SIGTERM)
            deadline = clock.now() + _SECONDS_TO_STOP
            self._follow(lambda: self._any_job_lives() and clock.now() < deadline)
            time.sleep(0.5)  # joblib frees its semaphores once its workers are gone

    def _follow(self, going_on: Callable[[], bool], *relays: "_Relay") -> None:
        """Collect reports and pass on output for as long as `going_on()`."""
        while going_on():
            time.sleep(min(max(_POLL_SECONDS, len(self.reports) / 5000), _MOST_POLL_SECONDS))
            self._collect()
            for relay in relays:
                relay.pass_on()
            self._display.tick(self._job_reports.read_waiting() if self._is_slurm else {})
        self._collect()
        for relay in relays:
            relay.pass_on(to_the_end=True)

    def _collect(self) -> None:
        new = self._job_reports.numbers() - self.reports.keys()
        numbers = sorted(new | self._open_reports().keys())
        reports = {number: self._job_reports.read(number) for number in numbers}
        self._take({number: report for number, report in reports.items() if report})

    def _any_job_lives(self) -> bool:
        recover_runs(self._workspace)
        run_ids = (report.run_id for report in self._open_reports().values() if report.run_id)
        return any(journal_path(self._workspace, run_id).exists() for run_id in run_ids)

    def _close_silent_jobs(self) -> None:
        """Account for the jobs that died without a last report."""
        silent = self._open_reports().items()
        self._take({number: x.closed(self._workspace, "its process died") for number, x in silent})


class _Relay:
    """A file for a child's output, whose lines are passed on to `tell`."""

    def __init__(self, tell: Callable[[str], None]) -> None:
        self.file = tempfile.TemporaryFile()  # noqa: SIM115
        self._tell, self._offset = tell, 0

    def pass_on(self, *, to_the_end: bool = False) -> None:
        """Pass on the new lines, and with `to_the_end` also an unfinished one."""
        size = os.fstat(self.file.fileno()).st_size
        text = os.pread(self.file.fileno(), size - self._offset, self._offset)
        if not to_the_end:
            text = text[: text.rfind(b"\n") + 1]
        self._offset += len(text)
        for line in text.decode(errors="replace").splitlines():
            self._tell(line)

    def close(self) -> None:
        """Close and delete the file."""
        self.file.close()
