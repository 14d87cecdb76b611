"""How a sweep's jobs report to the command that started them: one small file each.

Files reach across every launcher, and across machines that share the workspace.
"""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from eqexp.atomic import write_atomically
from eqexp.tracking.record import RunRecord, encode


@dataclass
class Report:
    instance: str
    status: str = "running"  # a record's status, or skipped
    run_id: str | None = None
    lb: int | None = None
    ub: int | None = None
    beta0: int | None = None
    lb_star: int | None = None
    lb_star_assumed: bool = False
    seconds: float | None = None
    error: str | None = None
    exit_code: int = 0
    notices: list[str] = field(default_factory=list)

    def describe(self, record: RunRecord, status: str | None = None) -> Report:
        self.instance, self.run_id = record.instance, record.run_id
        self.status, self.error = status or record.status, record.error
        self.lb, self.ub, self.seconds = record.lb, record.ub, record.wall_seconds
        self.beta0, self.lb_star = record.summary.get("beta0"), record.summary.get("lb_star")
        self.lb_star_assumed = bool(record.summary.get("lb_star_assumed"))
        return self


@dataclass(frozen=True)
class Mailbox:
    folder: Path

    def post(self, index: int, report: Report) -> None:
        write_atomically(self.folder / f"{index}.report", [encode(asdict(report))])

    def indices(self) -> set[int]:
        return {int(path.stem) for path in self.folder.glob("[0-9]*.report")}

    def read(self, index: int) -> Report | None:
        try:
            return Report(**json.loads((self.folder / f"{index}.report").read_bytes()))
        except (OSError, ValueError):  # a network file system may lag behind a rename
            return None
