"""Wins, ties and losses on a bound, graph by graph, and the time that they took."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean, geometric_mean

from eqexp.errors import InputError
from eqexp.records.record import Json
from eqexp.reports.comparison.entries import Entry
from eqexp.reports.comparison.matching import Contest

SHIFT_SECONDS = 1.0  # without it, runs of a few milliseconds would rule the mean
OUTCOMES = ("wins", "ties", "losses")


@dataclass(frozen=True)
class Measure:
    title: str
    sign: int  # 1 if higher is better, -1 if lower is
    of: Callable[[Json], int]
    is_assumed: Callable[[Json], bool] = lambda run: False


def _lb(run: Json) -> int:
    return int(run["lb"] or 1)


def _ub(run: Json) -> int:
    return int(run["ub"] or run["n"])


MEASURES = {
    "lb_star": Measure("LB*", 1, lambda run: run["lb_star"] or 1, lambda r: r["lb_star_assumed"]),
    "lb": Measure("the lower bound", 1, _lb),
    "ub": Measure("the upper bound", -1, _ub),
    "gap": Measure("the gap", -1, lambda run: _ub(run) - _lb(run)),
    "decided": Measure(
        "whether p was decided",
        1,
        lambda run: int(run["decided_by"] is not None),
        lambda run: run["decided_by"] == "untrusted",
    ),
}


def measure_for(runs: Sequence[Json], wanted: str | None) -> Measure:
    """Unless one is wanted, the bound that these runs were after."""
    methods, with_p = {run["method"] for run in runs}, {run["p"] is not None for run in runs}
    if wanted == "lb_star" and "auto" in methods:
        raise InputError("method=auto gives no LB*; use --bound lb, ub or gap")
    if wanted == "decided" and False in with_p:
        raise InputError("--bound decided is for runs that were given a p")
    if wanted:
        return MEASURES[wanted]
    if with_p == {True}:
        return MEASURES["decided"]
    if "auto" in methods or True in with_p:
        return MEASURES["gap"]
    return MEASURES["lb" if "two_stage" in methods else "lb_star"]


def score(contests: Sequence[Contest], measure: Measure) -> dict[str, Json]:
    """The figures of each value. Each graph counts once, with the mean over its contests."""
    graphs: dict[str, dict[str, list[Entry]]] = defaultdict(lambda: defaultdict(list))
    for contest in contests:
        for entry in contest:
            graphs[entry.run.row["fingerprint"]][entry.value].append(entry)
    tallies: dict[str, Counter[str]] = defaultdict(Counter)
    for field in graphs.values():
        for value, outcome in _outcomes(field, measure).items():
            tallies[value][outcome] += 1
    return {
        value: _figures([field[value] for field in graphs.values()], measure) | tally
        for value, tally in tallies.items()
    }


def _outcomes(field: dict[str, list[Entry]], measure: Measure) -> dict[str, str]:
    """If the best bound is not proved, neither is the ranking: it is counted apart."""
    totals = {v: sum(measure.sign * measure.of(e.run.row) for e in field[v]) for v in field}
    best = [value for value, total in totals.items() if total == max(totals.values())]
    doubt = "assumed_" * any(measure.is_assumed(e.run.row) for v in best for e in field[v])
    top = "wins" if len(best) == 1 else "ties"
    return {value: doubt + (top if value in best else "losses") for value in field}


def _figures(graphs: Sequence[Sequence[Entry]], measure: Measure) -> Json:
    rows = [[entry.run.row for entry in entries] for entries in graphs]
    runs = {run["run_id"]: run for graph in rows for run in graph}.values()
    times = (geometric_mean(run["wall_seconds"] + SHIFT_SECONDS for run in graph) for graph in rows)
    solvers = {name for run in runs if run["solver"] for name in run["solver"].split("+")}
    return {
        "runs": len(runs),
        "graphs": len(rows),
        "closed": sum(any(_lb(run) == run["ub"] for run in graph) for graph in rows),
        "bound": fmean(fmean(map(measure.of, graph)) for graph in rows),
        "seconds": round(geometric_mean(times) - SHIFT_SECONDS, 6),
        "at_limit": sum(run["status"] == "time_limit" for run in runs),
        "assumed": sum(map(measure.is_assumed, runs)),
        "solver_used": "+".join(sorted(solvers)) or None,
    }
