"""The numbers behind each kind of plot. A run that never reaches a bound has an infinite time."""

import math
import shlex
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from eqexp.errors import InputError
from eqexp.records.trajectory import Change
from eqexp.reports.comparison.matching import Contest, EntriesByValue, by_graph
from eqexp.reports.comparison.measures import (
    MEASURES,
    RELATIVE_GAP,
    Cost,
    DualBound,
    Integral,
    Measure,
)
from eqexp.reports.comparison.result import Comparison
from eqexp.reports.comparison.runs import ComparedRun

MOMENTS = 300

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Band:
    """Over time: the mean of the runs, and the least and the greatest of them."""

    mean: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class Anytime:
    """The curves of the plot of bounds over time, and the title of their axis."""

    moments: Floats
    bands: dict[str, list[Band]]  # for each value; two where both bounds are shown
    title: str


def times_to_best(comparison: Comparison) -> dict[str, Floats]:
    """Return for each value its time in each contest to the best bound of that contest."""
    times = defaultdict(list)
    for contest in _contests(comparison):
        for entry, time in zip(contest, comparison.timer.to_best(contest), strict=True):
            times[entry.value].append(time)
    return {
        value: np.maximum(times[value], comparison.timer.shortest)
        for value in comparison.usable_values
    }


def ratios_to_fastest(comparison: Comparison) -> dict[str, Floats]:
    """Return for each value its time in each contest, divided by the fastest one's."""
    times = times_to_best(comparison)
    fastest = np.min(list(times.values()), axis=0)
    fastest[np.isinf(fastest)] = 1  # nobody got there, and all ratios stay infinite
    return {value: each / fastest for value, each in times.items()}


def times_to_target(comparison: Comparison, target: float | None) -> dict[str, Floats]:
    """Return for each value its runs' times to the target, or else to the graph's best bound."""
    timer = comparison.timer
    times: dict[str, list[float]] = defaultdict(list)
    graphs = by_graph(_contests(comparison)).values()
    if target is not None and len(graphs) > 1:
        raise InputError(
            f"a target belongs to one graph, and {comparison.scope} has {len(graphs)}; choose one"
            " with --instance, or give no target to take each graph's best bound"
        )
    for by_value in graphs:
        best = timer.best_of([entry for entries in by_value.values() for entry in entries])
        for value, runs in _runs_of(by_value).items():
            times[value] += [timer.to(best if target is None else target, run) for run in runs]
    return {
        value: np.maximum(times[value], comparison.timer.shortest)
        for value in comparison.usable_values
    }


def pairs_figures(measure: Measure) -> bool:
    """Return whether a scatter plot shows the measure itself, and not the time to it."""
    return isinstance(measure, Integral | DualBound)


def pairs_with(comparison: Comparison, baseline: str) -> dict[str, Floats]:
    """Return for each other value a row for each contest: the baseline's number, and its own.

    That is the figure if `pairs_figures`, and else the time to the better one's figure.
    """
    measure, timer, pairs = comparison.measure, comparison.timer, defaultdict(list)
    for contest in _contests(comparison):
        base = next(entry for entry in contest if entry.value == baseline)
        for entry in contest:
            if pairs_figures(measure):
                pairs[entry.value].append([measure.of(e.run.row) for e in (base, entry)])
            else:
                pairs[entry.value].append(
                    [max(t, timer.shortest) for t in timer.to_best((base, entry))]
                )
    return {v: np.array(pairs[v], float) for v in comparison.usable_values if v != baseline}


def anytime(comparison: Comparison) -> Anytime:
    """Return the bounds over time: of one graph as they are, of several scaled and averaged."""
    if isinstance(comparison.measure, Cost):
        raise InputError(f"anytime follows a bound; plot {comparison.measure.title} as a profile")
    measure, clock, shortest = (
        comparison.timer.measure,
        comparison.timer.clock,
        comparison.timer.shortest,
    )
    graphs = [_runs_of(by_value) for by_value in by_graph(_contests(comparison)).values()]
    column = "work" if clock == "work" else "wall_seconds"
    end = max(10 * shortest, *(run.row[column] or 0 for run in comparison.compared))
    moments = np.geomspace(shortest, 1.05 * end, MOMENTS)

    def sampled(changes: Sequence[Change]) -> Floats:
        begun = np.searchsorted([getattr(c, clock) or 0 for c in changes], moments, side="right")
        return np.array([np.nan, *(change.value for change in changes)])[begun]

    def values(shown: Measure, runs: Iterable[ComparedRun]) -> Floats:
        return np.array([sampled(shown.changes(run.row)) for run in runs])

    if len(graphs) == 1 and measure.name != "decided":
        shown = [MEASURES["lb"], MEASURES["ub"]] if measure.name == "gap" else [measure]
        bands = {v: [_band(values(m, runs)) for m in shown] for v, runs in graphs[0].items()}
        title = "lower and upper bound" if len(shown) > 1 else measure.heading
    else:
        shown_one, scale, title = _scaling(measure)
        each = defaultdict(list)
        for by_value in graphs:
            figures = [measure.of(run.row) for runs in by_value.values() for run in runs]
            best = measure.best([*filter(math.isfinite, figures)] or [1])
            for value, runs in by_value.items():
                band = _band(scale(values(shown_one, runs), best))
                each[value].append((band.mean, band.low, band.high))
        bands = {value: [Band(*np.mean(of_graphs, axis=0))] for value, of_graphs in each.items()}
    return Anytime(moments, {value: bands[value] for value in comparison.usable_values}, title)


def _contests(comparison: Comparison) -> list[Contest]:
    """Return the contests, or raise InputError if they mix the values of another swept setting."""
    if comparison.other_keys:
        first = comparison.parts[0].setting.items()
        options = " ".join(f"--where {shlex.quote(f'{key}={value}')}" for key, value in first)
        raise InputError(
            f"{comparison.scope} also varies {' and '.join(comparison.other_keys)}; choose the"
            f" runs to plot, as with {options}"
        )
    return comparison.matching.contests


def _scaling(measure: Measure) -> tuple[Measure, Callable[[Floats, float], Floats], str]:
    """What to follow, how to bring it between 0 and 1 given the graph's best, and its name.

    A run without a bound yet has the worst value.
    """
    if measure.name == "gap":
        return RELATIVE_GAP, lambda x, _: np.nan_to_num(x, nan=1), RELATIVE_GAP.heading
    if measure.name == "decided":
        return measure, lambda x, _: np.nan_to_num(x), "share of runs that decided p"

    def share_of_best(x: Floats, best: float) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):  # an LP bound may be 0
            shares = x / best if measure.sign > 0 else best / x
        return np.where(np.isinf(x) | (x == best), 1, np.nan_to_num(shares).clip(0, 1))

    name = measure.heading
    title = f"{name} / best found" if measure.sign > 0 else f"best found / {name}"
    return measure, share_of_best, title


def _band(runs: Floats) -> Band:
    return Band(runs.mean(axis=0), runs.min(axis=0), runs.max(axis=0))


def _runs_of(by_value: EntriesByValue) -> dict[str, list[ComparedRun]]:
    return {
        value: list(dict.fromkeys(e.run for e in entries)) for value, entries in by_value.items()
    }
