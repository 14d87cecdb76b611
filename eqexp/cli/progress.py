"""What a run and a sweep show while they work."""

import sys
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING

from rich.progress_bar import ProgressBar

from eqexp._util import clock
from eqexp._util.messages import count
from eqexp.cli.terminal import StatusLines, duration, say, warn
from eqexp.records.record import RunRecord
from eqexp.records.recorder import Recorder
from eqexp.running.identity import shortened
from eqexp.settings.schema import least_colors
from eqexp.sweeps.job_reports import Report

if TYPE_CHECKING:
    from eqexp.running.spectra import Underway

_SECONDS_BETWEEN_LINES = 1  # in a log
_SECONDS_BETWEEN_COUNTS = 10  # likewise
_MOST_JOBS_SHOWN = 12


def interval(lb: int | None, ub: int | None) -> str:
    """Return the bounds as text, such as "5 ≤ χ_eq ≤ 7"."""
    if lb is None or ub is None:
        return "no bounds yet"
    return f"χ_eq = {ub}" if lb == ub else f"{lb} ≤ χ_eq ≤ {ub}"


def run_state(recorder: Recorder, name: str | None = None) -> str:
    """Return a running run's name, bounds and time as one line."""
    record = recorder.record
    times = f"{duration(recorder.seconds)} of {duration(record.settings['time_limit'])}"
    return f"{name or record.instance}: {_bounds_so_far(record)}  ({times})"


def _bounds_so_far(record: RunRecord) -> str:
    state = "getting ready" if record.lb is None else interval(record.lb, record.ub)
    asked = (record.settings.get(key) for key in ("min_colors", "max_class_size"))
    if least := least_colors(record.n, *asked):
        found = (f["p_to"] for f in record.facts if f["kind"] == "colored")
        if fewest := min((p for p in found if p >= least), default=None):
            state = f"{fewest} colors so far, of at least {least}"
    if record.steps and (step := record.steps[-1])["status"] == "running":
        state += f", working on {step['model']}" + (f" at p = {step['p']}" if step["p"] else "")
    return state


class RunProgress:
    """Shows one run's bounds and time: on a terminal in place, and in a log line by line."""

    def __init__(self, lines: StatusLines) -> None:
        self._lines = lines
        self._logged, self._logged_at = "", 0.0

    def __call__(self, recorder: Recorder) -> None:
        state, seconds = _bounds_so_far(recorder.record), recorder.seconds
        self._lines.show(run_state(recorder))
        is_due = seconds - self._logged_at >= _SECONDS_BETWEEN_LINES
        if not self._lines.visible and is_due and state != self._logged:
            self._logged, self._logged_at = state, seconds
            say(f"{duration(seconds):>8}  {state}")


class SpectrumProgress:
    """Shows how many graphs are done, and how far those underway have come."""

    def __init__(self, lines: StatusLines) -> None:
        self._lines = lines
        self._began = self._logged_at = clock.now()

    def show(self, done: int, size: int | None, underway: Mapping[int, "Underway"]) -> None:
        """Draw the progress: `done` graphs of `size`, which is None if it is not known."""
        now, states = clock.now(), list(underway.values())[:_MOST_JOBS_SHOWN]
        elapsed = duration(now - self._began)
        details = [f"{x.instance}: {x.decided} of {x.values} values of p decided" for x in states]
        if size == 1 and states:
            headline, details = f"{details[0]} after {elapsed}", []
            done, size = states[0].decided, states[0].values
        else:
            headline = f"{done:,}{f' of {size:,}' if size else ''} graphs done after {elapsed}"
        self._lines.show(headline, *details, bar=ProgressBar(size or None, done, width=60))
        if not self._lines.visible and now - self._logged_at >= _SECONDS_BETWEEN_COUNTS:
            self._logged_at = now
            say(headline)


class SweepProgress:
    """Shows a sweep's jobs as they report. `on_end` gets the id of each run that ends, once."""

    def __init__(self, lines: StatusLines, size: int | None, on_end: Callable[[str], None]) -> None:
        self._lines, self._size, self._on_end = lines, size, on_end
        self._began = clock.now()
        self._running: dict[int, str] = {}
        self._ended = 0
        self._told: set[object] = set()
        self._logged, self._logged_at = "", 0.0

    def report(self, number: int, report: Report) -> None:
        """Take in the latest report of a job, and print a line if the job has ended."""
        for notice in report.notices:
            if self._is_news((report.instance, notice)):
                warn(f"{report.name}: {notice}")
        is_over = not report.is_open and report.status != "skipped"
        for run_id in filter(self._is_news, report.run_ids if is_over else report.earlier_run_ids):
            self._on_end(run_id)
        bounds = interval(report.lb, report.ub)
        if report.status == "requeued":
            warn(f"{report.name}: stopped by the scheduler with {bounds}; it will go on from there")
        if report.is_open:  # the bounds come first, since the end of a long line is cut off
            words = [report.instance, *map("=".join, map(shortened, report.swept))]
            state = bounds if report.status == "running" else "back in the queue"
            self._running[number] = f"{state}  {' '.join(words)}"
            return
        self._running.pop(number, None)
        self._ended += 1
        ending = {
            "finished": f"{bounds} in {duration(report.seconds or 0)}",
            "time_limit": f"{bounds} at the {'work' if report.out_of_work else 'time'} limit",
            "skipped": "skipped, already done",
        }.get(report.status, f"{report.status}: {report.error}".split("\n")[0])
        say(f"[{self._ended}{f'/{self._size}' if self._size else ''}] {report.name}: {ending}")
        if report.traceback and self._is_news(report.traceback):
            say_traceback(report.traceback)

    def tick(self, waiting: Mapping[str, int]) -> None:
        """Redraw the status. `waiting` counts the queued jobs by the scheduler's reason."""
        elapsed, total = duration(clock.now() - self._began), self._size
        headline = f"{self._ended}{f' of {total}' if total else ''} jobs done after {elapsed}"
        queue = [_waiting(waiting)] if waiting else []
        self._lines.show(headline, *queue, *list(self._running.values())[:_MOST_JOBS_SHOWN])
        if queue and not self._lines.visible and queue[0] != self._logged:
            is_due = clock.now() - self._logged_at >= _SECONDS_BETWEEN_COUNTS
            if self._is_news(frozenset(waiting)) or is_due:
                self._logged, self._logged_at = queue[0], clock.now()
                say(queue[0])

    def out(self, line: str) -> None:
        """On a terminal, only stderr is kept clear of the status lines."""
        with suppress(OSError):
            print(line, file=sys.stderr if self._lines.visible and sys.stdout.isatty() else None)

    def err(self, line: str) -> None:
        with suppress(OSError):
            print(line, file=sys.stderr)

    def _is_news(self, item: object) -> bool:
        is_new = item not in self._told
        self._told.add(item)
        return is_new


def _waiting(reasons: Mapping[str, int]) -> str:
    """Such as `5 jobs waiting: 4 Priority, 1 Resources`, in SLURM's words."""
    parts = (
        f"{times:,} {'not yet scheduled' if reason == 'None' else reason}"
        for reason, times in Counter(reasons).most_common()
    )
    return f"{count(sum(reasons.values()), 'job')} waiting: {', '.join(parts)}"


def say_traceback(text: str) -> None:
    """Print a traceback to stderr, clear of the status lines."""
    for line in text.splitlines():
        say(line)
