"""How a sweep's jobs report to the command that started them: one small file each.

Files reach across every launcher, and across machines that share the workspace.
"""

from __future__ import annotations

import json
import os
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from eqexp._util.atomic_write import why_not_written, write_atomically
from eqexp._util.workspace import Workspace
from eqexp.errors import EqexpError, InputError
from eqexp.records.audit.standing import Standings, beta0_caveat, lb_star_caveat
from eqexp.records.journal import find_rescued, recover_runs, where_it_is
from eqexp.records.record import RunRecord, encode, read_record
from eqexp.records.store import record_path
from eqexp.settings.job import Job

_PROBE_BYTES = 1 << 16


@dataclass
class Report:
    """The state of one job, as the command shows it."""

    instance: str
    status: str = "running"  # a record's status, or skipped, or requeued
    run_id: str | None = None
    lb: int | None = None
    ub: int | None = None
    beta0: int | None = None
    lb_star: int | None = None
    lp_bound: float | None = None
    seconds: float | None = None
    solver: str | None = None  # as really used
    swept: list[str] = field(default_factory=list)
    caveats: dict[str, str] = field(default_factory=dict)  # for beta0 and lb_star, if not proved
    earlier_run_ids: list[str] = field(default_factory=list)  # that a requeue could not go on with
    error: str | None = None
    traceback: str | None = None
    exit_code: int = 0
    notices: list[str] = field(default_factory=list)
    out_of_work: bool = False  # the limit that it reached was its work limit
    answer: str | None = None  # for a run that was given a p: colored, refuted or unknown

    @classmethod
    def of(cls, job: Job) -> Report:
        """Return the report of a job that has only just started."""
        return cls(job.instance, swept=list(job.swept))

    @property
    def is_open(self) -> bool:
        """Whether another report is still to come."""
        return self.status in ("running", "requeued")

    @property
    def name(self) -> str:
        """The graph and the swept settings, such as `anna seed=3`."""
        return " ".join([self.instance, *self.swept])

    @property
    def run_ids(self) -> list[str]:
        """The ids of all the runs that the job has recorded."""
        if self.run_id is None:
            return list(self.earlier_run_ids)
        return [*self.earlier_run_ids, self.run_id]

    def describe(self, record: RunRecord, status: str | None = None) -> Report:
        """Fill in the report from a record, and return it. `status` replaces the record's."""
        if self.run_id not in (None, record.run_id):
            self.earlier_run_ids = self.run_ids
        self.instance, self.run_id = record.instance, record.run_id
        self.status, self.error = status or record.status, record.error
        self.lb, self.ub, self.seconds = record.lb, record.ub, record.wall_seconds
        self.beta0, self.lb_star = record.summary.get("beta0"), record.summary.get("lb_star")
        self.lp_bound = record.summary.get("lp_bound")
        self.solver = record.solvers_used()
        self.out_of_work = self.status == "time_limit" and bool(record.summary.get("out_of_work"))
        if not self.is_open:
            p = record.settings.get("p")
            self.answer = record.status_of_p(p) if p else None
            caveats = {"beta0": beta0_caveat(record), "lb_star": lb_star_caveat(record)}
            self.caveats = {figure: text for figure, text in caveats.items() if text}
        return self

    def skip(self, done: RunRecord, standings: Standings) -> Report:
        """Mark the job as skipped for the run `done`, with its bounds if they count."""
        self.describe(done, "skipped")
        if doubt := standings.of(done).doubt:  # as of a merged run that is not checked
            self.notices.append(f"run {done.run_id}: {doubt}")
            self.lb = self.ub = self.beta0 = self.lb_star = self.lp_bound = self.answer = None
            self.caveats = {}
        return self

    def closed(self, workspace: Workspace, cause: str, status: str = "interrupted") -> Report:
        """Return a last report for a job that has ended without one.

        Args:
            workspace: Where its record is, which is closed too.
            cause: Why the job ended, unless the disk turns out to be the cause.
            status: The status to report if the job has not begun a run.
        """
        cause = _disk_trouble(workspace) or cause
        report = replace(self, status=status, error=cause, exit_code=1)
        if self.run_id:
            recover_runs(workspace, gone=[self.run_id])
            rescued = find_rescued(self.run_id)
            with suppress(EqexpError):
                report.describe(read_record(rescued or record_path(workspace, self.run_id)))
            if rescued:
                report.status, report.error = "failed", f"{cause}; {where_it_is(rescued)}"
            elif report.status in ("running", "interrupted"):
                report.status, report.error = "interrupted", cause
        return report

    def fail(self, error: Exception) -> Report:
        """Mark the job as failed with this error, and return the report."""
        expected = isinstance(error, EqexpError | OSError)
        self.status, self.exit_code = "failed", 2 if isinstance(error, InputError) else 1
        self.error = str(error) if expected else f"{type(error).__name__}: {error}"
        return self


def _disk_trouble(workspace: Workspace) -> str | None:
    """Say why the workspace takes no more data, which a job cannot report through a file."""
    try:
        with tempfile.TemporaryFile(dir=workspace.sweeps) as file:
            file.write(bytes(_PROBE_BYTES))
    except OSError as error:
        return f"cannot write to {workspace.mlruns}: {why_not_written(workspace.sweeps, error)}"
    return None


@dataclass(frozen=True)
class JobReports:
    """The folder with the latest report of each job of one sweep."""

    folder: Path

    @classmethod
    def of(cls, workspace: Workspace, sweep_id: str) -> JobReports:
        """Return the reports of the sweep with this id."""
        return cls(workspace.sweeps / sweep_id / ".reports")

    def post(self, number: int, report: Report) -> None:
        """Replace the report of the job with this number."""
        write_atomically(self.folder / f"{number}.report", [encode(asdict(report))])

    def numbers(self) -> set[int]:
        """Return the numbers of the jobs that have reported."""
        with suppress(OSError):
            names = os.listdir(self.folder)  # noqa: PTH208 (a sweep may have many thousands)
            return {int(name.removesuffix(".report")) for name in names if name[0].isdigit()}
        return set()

    def read(self, number: int) -> Report | None:
        """Return the report of the job with this number, or None if it has none yet."""
        try:
            return Report(**json.loads((self.folder / f"{number}.report").read_bytes()))
        except (OSError, ValueError):  # a network file system may lag behind a rename
            return None

    def post_waiting(self, reasons: Mapping[str, int]) -> None:
        """Note how many jobs wait in a cluster's queue, for each reason."""
        if reasons != self.read_waiting():
            write_atomically(self.folder / "waiting.json", [encode(reasons)])

    def read_waiting(self) -> dict[str, int]:
        """Return how many jobs wait in a cluster's queue, for each reason."""
        with suppress(OSError, ValueError):
            return dict(json.loads((self.folder / "waiting.json").read_bytes()))
        return {}
