"""What a run and a sweep show while they work."""

import time

from eqexp.cli.terminal import StatusLines, duration, say, warn
from eqexp.config.job import Job
from eqexp.running.mailbox import Report
from eqexp.tracking.recorder import Recorder

_SECONDS_BETWEEN_LINES = 1  # in a log
_MOST_JOBS_SHOWN = 12


def interval(lb: int | None, ub: int | None) -> str:
    if lb is None or ub is None:
        return "no bounds yet"
    return f"χ_eq = {ub}" if lb == ub else f"{lb} ≤ χ_eq ≤ {ub}"


class RunProgress:
    def __init__(self, lines: StatusLines) -> None:
        self._lines = lines
        self._logged, self._logged_at = "", 0.0

    def __call__(self, recorder: Recorder) -> None:
        record, seconds = recorder.record, recorder.seconds
        state = "getting ready" if record.lb is None else interval(record.lb, record.ub)
        if record.steps and (step := record.steps[-1])["status"] == "running":
            state += f", working on {step['model']}" + (f" at p = {step['p']}" if step["p"] else "")
        limit = duration(record.settings["time_limit"])
        self._lines.show(f"{record.instance}: {state}  ({duration(seconds)} of {limit})")
        is_due = seconds - self._logged_at >= _SECONDS_BETWEEN_LINES
        if not self._lines.visible and is_due and state != self._logged:
            self._logged, self._logged_at = state, seconds
            say(f"{duration(seconds):>8}  {state}")


class SweepProgress:
    def __init__(self, lines: StatusLines, jobs: list[Job]) -> None:
        self._lines, self._jobs = lines, jobs
        self._began = time.monotonic()
        self._running: dict[int, str] = {}
        self._ended = 0
        self._told: set[tuple[str, str]] = set()

    def report(self, index: int, report: Report) -> None:
        name = f"{report.instance} {self._jobs[index].label}".strip()
        for notice in report.notices:
            if (news := (self._jobs[index].instance, notice)) not in self._told:
                self._told.add(news)
                warn(f"{name}: {notice}")
        bounds = interval(report.lb, report.ub)
        if report.status == "running":
            self._running[index] = f"{name}: {bounds}"
            return
        self._running.pop(index, None)
        self._ended += 1
        ending = {
            "finished": f"{bounds} in {duration(report.seconds or 0)}",
            "time_limit": f"{bounds} at the time limit",
            "skipped": "skipped, already done",
        }.get(report.status, f"{report.status}: {report.error}")
        say(f"[{self._ended}/{len(self._jobs)}] {name}: {ending}")

    def tick(self) -> None:
        elapsed = duration(time.monotonic() - self._began)
        headline = f"{self._ended} of {len(self._jobs)} jobs done after {elapsed}"
        self._lines.show(headline, *list(self._running.values())[:_MOST_JOBS_SHOWN])
