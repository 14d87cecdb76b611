"""The numbers behind the plot of a figure against a numeric setting, such as β₀ against M."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import geometric_mean

from eqexp.errors import InputError
from eqexp.facts import ceil_div
from eqexp.reports.comparison.matching import Entry, by_graph
from eqexp.reports.comparison.result import ASSUMED, Comparison
from eqexp.reports.comparison.runs import UNSET, typed
from eqexp.reports.comparison.scores import Score, complete
from eqexp.reports.leaderboard import display_names

MOST_CURVES = 12  # with more, the graphs are averaged

Curve = list[tuple[float, float]]


@dataclass(frozen=True)
class Curves:
    """The curves by their names, the title of the setting's axis, and what a point is."""

    curves: dict[str, Curve]
    x_title: str
    caption: str


def is_numeric(comparison: Comparison) -> bool:
    """Return whether each value of the setting is a number. Any rule for M gives one."""
    return comparison.key == "big_m" or not _words(comparison)


def against_setting(comparison: Comparison) -> Curves:
    """Return a curve for each graph and other swept setting, or with too many, their means.

    Raises:
        InputError: If a value is no number, or no run has the figure.
    """
    if not is_numeric(comparison):
        raise InputError(
            f"{comparison.key}={_words(comparison)[0]} is not a number; choose numbers with --only,"
            " or another plot"
        )
    lines = sum(len(part.scores) for part in comparison.parts)
    is_one_graph = len({run.row["fingerprint"] for run in comparison.compared}) == 1
    found = _each_graph(comparison) if lines <= MOST_CURVES or is_one_graph else _means(comparison)
    if not any(found.curves.values()):
        raise InputError(
            f"there is no {comparison.measure.heading} to plot; choose graphs with --instance, or"
            " see eqexp compare --per-graph"
        )
    return found


def _words(comparison: Comparison) -> list[str]:
    """Return the values that are no numbers."""
    words = [value for value in comparison.usable_values if isinstance(typed(value), str)]
    return [word for word in words if (comparison.key, word) != ("big_m.factor", UNSET)]


def _number(value: str) -> float:
    return 1 if value == UNSET else float(value)  # M without a factor


def _each_graph(comparison: Comparison) -> Curves:
    graphs = {run.row["fingerprint"]: run.row for run in comparison.compared}
    names = dict(zip(graphs, display_names(list(graphs.values())), strict=True))
    curves = {}
    for part in comparison.parts:
        for fingerprint, by_value in by_graph(part.matching.contests).items():
            # Two rules may give the same M, and one rule another M for each seed.
            at: dict[float, list[Entry]] = defaultdict(list)
            for entry in (entry for entries in by_value.values() for entry in entries):
                x = entry.run.row["big_m_value"] if part.key == "big_m" else _number(entry.value)
                if x is not None:
                    at[x].append(entry)
            scores = {x: Score(part.measure, entries) for x, entries in sorted(at.items())}
            name = _name(part, names[fingerprint], list(scores.values()))
            curves[name] = [(x, score.mean) for x, score in scores.items() if score.is_complete]
    caption = (
        "a point is the mean of the runs on one graph. There is none where one lacks a figure."
    )
    x_title = "M" if comparison.key == "big_m" else comparison.short_key
    return Curves(dict(sorted(curves.items())), x_title, caption)


def _means(comparison: Comparison) -> Curves:
    curves = {}
    for part in comparison.parts:
        graphs = complete(part.scores)
        if part.key == "big_m":
            graphs = [
                g for g in graphs if all(r["big_m_value"] for s in g.values() for r in s.runs)
            ]
        points = [
            (
                _multiple([g[value] for g in graphs]) if part.key == "big_m" else _number(value),
                part.measure.mean([g[value].mean for g in graphs]),
            )
            for value in part.usable_values
            if graphs
        ]
        scores = [score for graph in graphs for score in graph.values()]
        curves[_name(part, f"mean of {len(graphs)} graphs", scores)] = sorted(points)
    caption = "a point is the mean over the graphs on which every run has a figure."
    x_title = "M over Lemma 2's M" if comparison.key == "big_m" else comparison.short_key
    return Curves(curves, x_title, caption)


def _multiple(scores: Sequence[Score]) -> float:
    """Return how many times Lemma 2's M the runs had, since M itself differs between graphs."""
    runs = (run for score in scores for run in score.runs)
    return geometric_mean(run["big_m_value"] / ceil_div(run["n"], run["k0"]) for run in runs)


def _name(part: Comparison, graphs: str, scores: Sequence[Score]) -> str:
    name = ", ".join([graphs, *(f"{key}={value}" for key, value in part.setting.items())])
    return f"{name} {ASSUMED}" if any(score.is_assumed for score in scores) else name
