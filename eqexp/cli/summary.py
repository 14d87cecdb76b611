"""How a run or a sweep ended, in plain words."""

import shutil
import sys
from collections import Counter
from collections.abc import Iterator, Mapping

from rich.cells import cell_len

from eqexp.cli.terminal import count, duration
from eqexp.config.job import Job
from eqexp.facts import Refuted, best_coloring, lower_bound
from eqexp.running.mailbox import Report
from eqexp.tables import Marked, Table, plain, render
from eqexp.tracking.record import RunRecord

_ENDINGS = {
    "finished": "finished in",
    "time_limit": "reached its time limit after",
    "interrupted": "was interrupted after",
    "failed": "failed after",
}
_HOW = {"optimal": "the optimum", "root": "the root node's bound", "bound": "the solver's bound"}
_COLUMNS = ("instance", "settings", "status", "beta0", "lb_star", "lb", "ub", "seconds", "run_id")


def verdict(lb: int, ub: int) -> str:
    return f"optimal: {count(ub, 'color')}" if lb == ub else f"between {lb} and {ub} colors"


def status_of_p(record: RunRecord, p: int) -> str:
    kinds = {fact["kind"] for fact in record.facts if fact["p_from"] <= p <= fact["p_to"]}
    return next((kind for kind in ("colored", "refuted") if kind in kinds), "unknown")


def verdict_on_p(record: RunRecord, p: int) -> str:
    coloring = f"equitable coloring with {count(p, 'color')}"
    return {
        "colored": f"colored: there is an {coloring}",
        "refuted": f"refuted: there is no {coloring}",
        "unknown": f"unknown: an {coloring} was neither found nor ruled out",
    }[status_of_p(record, p)]


def print_run(record: RunRecord, headline: str | None = None) -> None:
    p = record.settings.get("p")
    if headline is None and p is not None:
        headline = verdict_on_p(record, p)
    elif headline is None:
        headline = verdict(record.lb, record.ub) if record.lb and record.ub else "no bounds"
    print(plain(f"{record.instance} ({record.n:,} vertices, {record.m:,} edges): {headline}"))
    for line in (*_model_lines(record), *_bound_lines(record)):
        print(f"  {plain(line)}")
    print(f"  Run {record.run_id} {_ENDINGS[record.status]} {duration(record.wall_seconds)}.")


def _model_lines(record: RunRecord) -> Iterator[str]:
    summary = record.summary
    if used := Counter((s["model"], s["solver"]) for s in record.steps if s["solver"]):
        uses = (
            f"{model} on {solver}" + (f" ({times} times)" if times > 1 else "")
            for (model, solver), times in used.items()
        )
        yield f"Models: {', '.join(uses)}."
    if summary.get("beta0") is not None:
        how = _HOW.get(summary.get("beta0_how", ""), "a bound")
        yield f"β₀ = {summary['beta0']} ({how}): the largest class has at most so many vertices."
    if summary.get("lb_star") is not None:
        caveat = ", if your bounds.lb is right" if summary.get("lb_star_assumed") else ""
        yield f"LB* = {summary['lb_star']}{caveat}."


def _bound_lines(record: RunRecord) -> Iterator[str]:
    if record.lb is None or record.ub is None:
        return
    facts, source = record.parsed_facts(), f"taken from bounds={record.settings.get('bounds')}"
    certified = [f for f in facts if isinstance(f, Refuted) and f.certificate]
    refuted = [f for f in facts if isinstance(f, Refuted)]
    for proofs, ground in ((certified, "with a certificate"), (refuted, "on a solver's word")):
        if record.lb > 1 and lower_bound(proofs) >= record.lb:
            last = next(f for f in proofs if f.covers(record.lb - 1))
            yield f"Lower bound {record.lb}: proved by {last.technique}, {ground}."
            break
    else:
        if record.lb > 1:
            yield f"Lower bound {record.lb}: rests on a bound {source}."
    if (best := best_coloring(facts)) and best.p == record.ub:
        yield f"Upper bound {record.ub}: a checked coloring, found by {best.technique}."
    elif record.ub == record.settings.get("published_ub"):
        yield f"Upper bound {record.ub}: {source}."
    else:
        yield f"Upper bound {record.ub}: the greatest degree plus 1, which always suffices."


def sweep_table(jobs: list[Job], reports: Mapping[int, Report], width: int | None) -> str:
    """One line for each job. A narrow terminal does without the last columns."""
    rows = []
    for index, report in sorted(reports.items()):
        lb_star = Marked(report.lb_star, "*") if report.lb_star_assumed else report.lb_star
        rows.append(vars(report) | {"settings": jobs[index].label or None, "lb_star": lb_star})
    columns = [column for column in _COLUMNS if any(row[column] is not None for row in rows)]
    while True:
        text = render(Table.from_dicts(columns, rows))
        fits = width is None or max(map(cell_len, text.splitlines())) <= width
        if fits or columns[-1] not in ("seconds", "run_id"):
            return text
        columns.pop()


def print_sweep(jobs: list[Job], reports: Mapping[int, Report]) -> None:
    if reports:
        width = shutil.get_terminal_size().columns if sys.stdout.isatty() else None
        print(sweep_table(jobs, reports, width), end="\n\n")
    if any(report.lb_star_assumed for report in reports.values()):
        print("* not proved: it holds only if your bounds.lb is right")
    for index, report in sorted(reports.items()):
        if report.status == "failed":
            name = f"{report.instance} {jobs[index].label}".strip()
            print(plain(f"failed: {name}: {report.error}"))

    tally = Counter(report.status for report in reports.values())
    tally["waiting"] = len(jobs) - len(reports)
    words = {
        "finished": "finished",
        "time_limit": "reached the time limit",
        "skipped": "skipped as already done (rerun=true repeats them)",
        "failed": "failed",
        "interrupted": "interrupted",
        "running": "still running",
        "waiting": "not started",
    }
    parts = (f"{tally[status]} {word}" for status, word in words.items() if tally[status])
    print(f"{count(len(jobs), 'job')}: {', '.join(parts)}.")
