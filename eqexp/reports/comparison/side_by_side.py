"""Several figures of each value on each graph, in the layout of the paper's Table 1."""

import math
from collections.abc import Sequence

from eqexp.database.database import Database
from eqexp.output import Figure, Marked, Table
from eqexp.records.record import Json
from eqexp.reports.comparison.matching import EntriesByValue
from eqexp.reports.comparison.measures import Cost, Measure
from eqexp.reports.comparison.per_graph import graph_lines, group_heading
from eqexp.reports.comparison.result import ASSUMED, Comparison
from eqexp.reports.comparison.runs import UNSET, typed
from eqexp.reports.comparison.scores import Score, leaders, scores_of
from eqexp.reports.paper import HOW

UNFINISHED = "†"
LEGEND = {
    "i": "β₀ is the optimum",
    "r": "β₀ is from the root node or the LP",
    "b": "β₀ is a later bound",
    UNFINISHED: "did not finish",
}
START_BOUNDS = {"LB": "k0", "UB": "k"}


class SideBySide:
    """A line for each graph, with a group of columns for each value, and in it one for a figure.

    Args:
        best_mark: Marks the best figure, in a format that has no bold type.
        is_narrow: Leaves out n, m, LB and UB.
    """

    def __init__(
        self,
        comparison: Comparison,
        measures: Sequence[Measure],
        database: Database,
        best_mark: str = "",
        is_narrow: bool = False,
    ) -> None:
        self._comparison, self._measures, self._best_mark = comparison, measures, best_mark
        self._lines = list(graph_lines(comparison, database))
        self._values = sorted(comparison.usable_values, key=lambda value: value != UNSET)
        has_start = any(run.row["k0"] for run in comparison.compared)
        self._start = START_BOUNDS if has_start and not is_narrow else {}
        self._about = ["instance", *comparison.other_keys, *(() if is_narrow else ("n", "m"))]
        self._cells = [self._shown(by_value) for _, by_value in self._lines]

    def for_people(self) -> Table:
        """Return the table with rounded figures and their marks."""
        comparison, rows = self._comparison, []
        for (graph, by_value), cells in zip(self._lines, self._cells, strict=True):
            start = [_span(_distinct(by_value, column)) for column in self._start.values()]
            rows.append([*(graph[name] for name in self._about), *start, *cells])
        groups = [group_heading(comparison, value) for value in self._values]
        return self._table([measure.heading for measure in self._measures], groups, rows)

    def data(self) -> Table:
        """Return the table with exact figures, and with columns in place of the marks."""
        comparison, rows, names = self._comparison, [], []
        for graph, by_value in self._lines:
            graph = graph | {key: graph[key] and typed(graph[key]) for key in comparison.other_keys}
            row = [graph[name] for name in self._about]
            row += [_only(_distinct(by_value, column)) for column in self._start.values()]
            for value in self._values:
                figures = self._exact([Score(each, by_value[value]) for each in self._measures])
                row += figures.values()
                names = list(figures)
            rows.append(row)
        return self._table(names, self._values, rows)

    def _table(self, names: list[str], groups: list[str], rows: list[list[object]]) -> Table:
        first = [*self._about, *self._start]
        above = [group for group in groups for _ in names]
        return Table(first + names * len(groups), rows, [""] * len(first) + above)

    def _exact(self, scores: Sequence[Score]) -> Json:
        runs = {run["run_id"]: run for run in scores[0].runs}.values()
        figures: Json = {}
        for score in scores:
            figure = _figure(score)
            figures[score.measure.name] = figure if math.isfinite(figure) else None
            if score.measure.name == "beta0":
                figures["beta0_how"] = _how(score)
        return figures | {
            "runs": len(runs),
            "finished": sum(run["finished"] for run in runs),
            "failed": sum(run["failed"] for run in runs),
            "infeasible": sum(run["infeasible"] for run in runs),
            "assumed": sum(any(s.measure.is_assumed(run) for s in scores) for run in runs),
        }

    def _shown(self, by_value: EntriesByValue) -> list[Marked]:
        cells: dict[str, list[Marked]] = {value: [] for value in self._values}
        for measure in self._measures:
            scores = scores_of(measure, by_value)
            sound = {value: score for value, score in scores.items() if not score.is_assumed}
            best = leaders(sound)
            if len(best) == len(scores):  # marks on all would hide the lines on which they differ
                best = set()
            for value, score in scores.items():
                cells[value].append(self._cell(score, value in best and not score.missing))
        return [cell for of_value in cells.values() for cell in of_value]

    def _cell(self, score: Score, is_best: bool) -> Marked:
        if score.failed:
            return Marked(Figure("failed" if score.measure is self._measures[0] else ""), "")
        mark = ""
        if isinstance(score.measure, Cost) and score.missing:
            mark = UNFINISHED
        elif score.measure.name == "beta0":
            mark = HOW.get(_how(score) or "", "")
        if score.is_assumed:
            mark += ASSUMED
        elif is_best:
            mark += self._best_mark
        return Marked(score.measure.shown(_figure(score)), mark, bold=is_best)

    def legend(self) -> str:
        """Return what the columns and the marks mean."""
        marks = {mark for cells in self._cells for cell in cells for mark in cell.mark}
        parts = [f"{self._best_mark or 'Bold type'} marks the best, where the values differ."]
        if self._start:
            parts.append("LB and UB are the bounds that the runs started from.")
        if meanings := [f"{mark}: {text}" for mark, text in LEGEND.items() if mark in marks]:
            parts.append(f"{'; '.join(meanings)}.")
        if any(len(entries) > 1 for _, by_value in self._lines for entries in by_value.values()):
            parts.append("A figure is the mean of a value's runs; for a cost, a geometric one.")
        return " ".join(parts)

    def notes(self, *, explain: bool, with_legend: bool) -> list[str]:
        """Return the caption and the warnings, and with `explain` the method too."""
        comparison = self._comparison
        caption = f"Over {comparison.scope}, by {comparison.key}."
        lines = [f"{caption} {self.legend()}" if with_legend else caption]
        if explain:
            lines += comparison.conditions("A value's runs on a graph differ in")
        return [*lines, *comparison.warnings(explain=explain)]


def _figure(score: Score) -> float:
    """Return the mean of the runs, or an infinity if one has none. A cost is what was spent."""
    measure = score.measure
    if score.failed:
        return measure.worst
    if isinstance(measure, Cost):
        spent = [measure.spent(run) for run in score.runs]
        figures = [measure.worst if each is None else each for each in spent]
    else:
        figures = [measure.of(run) for run in score.runs]
    if len(set(figures)) == 1:
        return figures[0]
    return measure.mean(figures) if all(map(math.isfinite, figures)) else measure.worst


def _how(score: Score) -> str | None:
    """Return where β₀ came from, if that is the same in all runs."""
    found = {run["beta0_how"] for run in score.runs}
    return found.pop() if len(found) == 1 and not score.failed else None


def _distinct(by_value: EntriesByValue, column: str) -> list[int]:
    return sorted({e.run.row[column] for entries in by_value.values() for e in entries} - {None})


def _only(numbers: Sequence[int]) -> int | None:
    return numbers[0] if len(numbers) == 1 else None


def _span(numbers: Sequence[int]) -> int | Figure | None:
    return Figure(f"{numbers[0]}–{numbers[-1]}") if len(numbers) > 1 else _only(numbers)
