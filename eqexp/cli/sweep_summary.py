"""How a sweep ended: a table of its jobs that fits the terminal, and what to look at next."""

import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml
from rich.cells import cell_len

from eqexp._util.messages import count
from eqexp.cli.terminal import tell, width_of, wrapped
from eqexp.output import Marked, Table, render
from eqexp.running.identity import shortened
from eqexp.sweeps.command import Sweep
from eqexp.sweeps.config.plan import Plan
from eqexp.sweeps.job_reports import Report

_COLUMNS = (
    *("instance", "settings", "status", "answer", "lp_bound", "beta0", "lb_star", "lb", "ub"),
    *("seconds", "run_id", "solver"),
)
_MARKS = "*†‡§¶#"
_OUTCOMES = {
    "finished": "finished",
    "time_limit": "reached the time limit",
    "work_limit": "reached the work limit",
    "skipped": "skipped as already done (rerun=true repeats them)",
    "failed": "failed",
    "interrupted": "interrupted",
    "running": "still running",
    "requeued": "back in the queue",
    "waiting": "not started",
}


def print_sweep(plan: Plan, sweep: Sweep) -> None:
    """Print the table of a sweep's jobs, its failures, a count by status and what to do next."""
    reports = [report for _, report in sorted(sweep.reports.items())]
    if reports:
        print(sweep_table(reports, width_of(sys.stdout)), end="\n\n")
    for caveat, mark in _marks(reports).items():
        tell(f"{mark} not proved: it holds only if {caveat}")
    for report in reports:
        if report.status == "failed":
            for line in f"failed: {report.name}: {report.error}".split("\n"):
                tell(line)
    total = len(plan.jobs) if plan.is_grid else len(reports)
    tally = Counter("work_limit" if report.out_of_work else report.status for report in reports)
    tally += Counter(waiting=total - len(reports))
    parts = [f"{tally[status]} {words}" for status, words in _OUTCOMES.items() if tally[status]]
    if parts:
        tell(f"{count(total, 'job')}: {', '.join(parts)}.")
    for line in _next_steps(plan, sweep):
        tell(line)


def sweep_table(reports: Sequence[Report], width: int | None) -> str:
    """Return the jobs as a table of at most `width` columns, if that can be done.

    A narrow terminal does without the run ids, then the settings' keys, then the seconds.
    """
    marks, rows = _marks(reports), []
    for report in reports:
        row = vars(report) | {"settings": " ".join(report.swept) or None}
        for column, caveat in report.caveats.items():
            row[column] = Marked(getattr(report, column), marks[caveat])
        rows.append(row)

    def table(*left_out: str) -> str:
        used = (c for c in _COLUMNS if any(row[c] is not None for row in rows))
        return render(Table.from_dicts([c for c in used if c not in left_out], rows))

    def fits(text: str) -> bool:
        return width is None or max(map(cell_len, text.splitlines())) <= width

    for left_out in ([], ["run_id"]):
        text = table(*left_out)
        if fits(text):
            return text
    pairs = [dict(map(shortened, report.swept)) for report in reports]
    keys = list(dict.fromkeys(key for pair in pairs for key in pair))
    for row, values in zip(rows, _aligned(pairs, keys), strict=True):
        row["settings"] = values or None
    legend = [wrapped(f"settings: {', '.join(keys)}", width)] if keys else []
    for left_out in (["run_id"], ["run_id", "seconds"]):
        text = table(*left_out)
        if fits(text):
            return "\n".join([text, *legend])
    header, rule, *lines = table("run_id", "settings").splitlines()
    below = (wrapped("  " + " ".join(map("=".join, pair.items())), width) for pair in pairs)
    body = (line for both in zip(lines, below, strict=True) for line in both if line.strip())
    return "\n".join([header, rule, *body])


def _aligned(pairs: list[dict[str, str]], keys: list[str]) -> list[str]:
    widths = {key: max(len(pair.get(key, "-")) for pair in pairs) for key in keys}
    return [" ".join(pair.get(key, "-").ljust(widths[key]) for key in keys) for pair in pairs]


def _marks(reports: Sequence[Report]) -> dict[str, str]:
    caveats = dict.fromkeys(text for report in reports for text in report.caveats.values())
    return {text: _MARKS[min(i, len(_MARKS) - 1)] for i, text in enumerate(caveats)}


def _next_steps(plan: Plan, sweep: Sweep) -> Iterator[str]:
    folder = Path(plan.master.hydra.sweep.dir)
    if not plan.is_grid and sweep.completed:
        with suppress(OSError, KeyError, TypeError, yaml.YAMLError):  # other sweepers, other files
            results = yaml.safe_load((folder / "optimization_results.yaml").read_bytes())
            yield from _best(results, plan.jobs[0].objectives)
    if (plan.keeps_output or not plan.is_grid) and folder.is_dir():
        yield f"Hydra's output is in {folder}"
    keys = sorted((key for key in plan.keys if key != "start"), key=lambda key: key == "seed")
    if plan.is_grid and keys and len(sweep.record.run_ids) > 1:
        yield f"Compare with: eqexp compare {keys[0]} --sweep {plan.name}"


def _best(results: Any, objectives: tuple[str, ...]) -> Iterator[str]:
    single = [{"values": [results.get("best_value")], "params": results.get("best_params")}]
    for best in results.get("solutions", single):
        scores = ", ".join(f"{k} = {v:g}" for k, v in zip(objectives, best["values"], strict=True))
        yield f"Best: {scores} with {' '.join(f'{k}={v}' for k, v in dict(best['params']).items())}"
