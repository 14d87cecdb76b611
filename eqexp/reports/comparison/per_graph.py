"""The table that coloring papers print: each value's best, mean and successes on each graph."""

import math
from collections.abc import Iterator, Sequence
from statistics import fmean

from eqexp.database.database import Database
from eqexp.output import Figure, Marked, Table
from eqexp.records.record import Json
from eqexp.reports.comparison.matching import EntriesByValue, by_graph
from eqexp.reports.comparison.measures import Cost
from eqexp.reports.comparison.result import ASSUMED, Comparison
from eqexp.reports.comparison.runs import UNSET, ComparedRun, typed
from eqexp.reports.comparison.scores import NEVER
from eqexp.reports.leaderboard import display_names

BEST = "*"
FIGURES = ("runs", "best", "mean", "std", "successes", "seconds_to_best", "work_to_best")
DETAILS = (
    *("is_best", "assumed", "reference", "reference_lb", "reference_ub", "n", "m", "fingerprint"),
    *("failed", "missing", "infeasible"),
)


def graph_lines(
    comparison: Comparison, database: Database
) -> Iterator[tuple[Json, EntriesByValue]]:
    """Yield each graph's description and entries, once for each of the other swept settings."""
    comparison.require_runs()
    parts = [(part.setting, by_graph(part.matching.contests)) for part in comparison.parts]
    runs = {run.row["fingerprint"]: run.row for run in comparison.compared}
    sql = "SELECT fingerprint, literature_lb, literature_ub FROM leaderboard"
    references = [row for row in database.table(sql).rows if row[0] in runs]
    names = display_names([runs[fingerprint] for fingerprint, _, _ in references])
    for (fingerprint, lb, ub), name in zip(references, names, strict=True):
        graph = {key: runs[fingerprint][key] for key in ("n", "m", "fingerprint")}
        graph |= {"instance": name, "reference_lb": lb, "reference_ub": ub}
        for setting, graphs in parts:
            if fingerprint in graphs:
                others = {key: setting.get(key) for key in comparison.other_keys}
                yield graph | others, graphs[fingerprint]


def group_heading(comparison: Comparison, value: str) -> str:
    """Return the heading of a value's columns. A bare "unset" or number would say too little."""
    if value == UNSET:
        return f"{comparison.short_key} {UNSET}"
    return value if isinstance(typed(value), str) else f"{comparison.short_key}={value}"


class PerGraph:
    """A comparison with the figures of each value on each graph."""

    def __init__(self, comparison: Comparison, database: Database) -> None:
        self._comparison = comparison
        self.graphs: list[tuple[Json, dict[str, Json]]] = []
        for graph, by_value in graph_lines(comparison, database):
            reference = comparison.measure.of_references(
                graph["reference_lb"], graph["reference_ub"]
            )
            self.graphs.append((graph | {"reference": reference}, self._cells(by_value)))
        self._has_repeats = any(
            cell["runs"] > 1 for _, cells in self.graphs for cell in cells.values()
        )
        self._any_failed = any(run.row["failed"] for run in comparison.compared)
        self._is_timed = not isinstance(comparison.measure, Cost)  # a cost is its own time

    def _cells(self, by_value: EntriesByValue) -> dict[str, Json]:
        measure = self._comparison.measure
        cells = {
            value: self._figures(list(dict.fromkeys(entry.run for entry in by_value[value])))
            for value in self._comparison.usable_values
        }
        sound = {v: c["best"] for v, c in cells.items() if not (c["assumed"] or c["failed"])}
        best = measure.best([measure.worst, *sound.values()])
        for value, cell in cells.items():
            is_level = value in sound and not measure.lead(cell["best"], best)
            cell["is_best"] = is_level and best != measure.worst
        return cells

    def _figures(self, runs: Sequence[ComparedRun]) -> Json:
        measure, timer = self._comparison.measure, self._comparison.timer
        values = [measure.of(run.row) for run in runs]
        figures: Json = {"runs": len(runs), "best": measure.best(values), "mean": None}
        if all(map(math.isfinite, values)):
            figures["mean"] = mean = fmean(values)
            if len(runs) > 1:
                squares = math.fsum((value - mean) ** 2 for value in values)
                figures["std"] = math.sqrt(squares / (len(runs) - 1))
        target = timer.measure.best([timer.measure.of(run.row) for run in runs])
        for each in self._comparison.timers:
            times = [time for run in runs if (time := each.to(target, run)) < NEVER]
            figures["successes"] = len(times)
            figures[f"{each.clock}_to_best"] = round(fmean(times), 6) if times else None
        return figures | {
            "failed": sum(run.row["failed"] for run in runs),
            "assumed": sum(measure.is_assumed(run.row) for run in runs),
            "missing": values.count(measure.worst),
            "infeasible": values.count(-measure.worst),
        }

    def data(self) -> Table:
        """Return the table for programs, with every column and exact values."""
        key, others = self._comparison.key, self._comparison.other_keys
        rows: list[Json] = [
            graph | cell | {key: typed(value)} | {k: graph[k] and typed(graph[k]) for k in others}
            for graph, cells in self.graphs
            for value, cell in cells.items()
        ]
        for row in rows:
            if math.isinf(row["best"]):
                row["best"] = None
        return Table.from_dicts(("instance", key, *others, *FIGURES, *DETAILS), rows)

    def long(self) -> Table:
        """Return a line for each graph and value, which fits a terminal."""
        about, key = self._about(), self._comparison.short_key
        rows = [
            [*(graph[name] for name in about), value, *self._shown(cell, BEST).values()]
            for graph, cells in self.graphs
            for value, cell in cells.items()
        ]
        return Table([*about, key, *self._headings()], rows)

    def wide(self) -> Table:
        """Return a line for each graph, on which each value heads a group of columns."""
        about, values, headings = self._about(), self._comparison.usable_values, self._headings()
        rows = [
            [graph[name] for name in about]
            + [shown for cell in cells.values() for shown in self._shown(cell).values()]
            for graph, cells in self.graphs
        ]
        groups = [group_heading(self._comparison, value) for value in values for _ in headings]
        return Table([*about, *headings * len(values)], rows, [""] * len(about) + groups)

    def _about(self) -> list[str]:
        columns = ["instance"]
        if any(graph["reference"] is not None for graph, _ in self.graphs):
            columns.append("reference")
        return [*columns, *self._comparison.other_keys]

    def _headings(self) -> list[str]:
        return list(self._shown(next(iter(self.graphs[0][1].values()))))

    def _shown(self, cell: Json, best_mark: str = "") -> Json:
        """Return a value's columns on one graph. Single runs get no statistics."""
        measure, timer = self._comparison.measure, self._comparison.timer
        mark = ""
        if cell["assumed"]:
            mark = ASSUMED
        elif cell["is_best"]:
            mark = best_mark
        best = Marked(measure.shown(cell["best"]), mark, bold=cell["is_best"])
        shown: Json = {"bound" if self._is_timed else measure.heading: best}
        if self._has_repeats:
            shown = {
                "best": best,
                "mean": measure.shown(cell["mean"]),
                "std": measure.shown(cell.get("std")),
                "successes": Figure(f"{cell['successes']}/{cell['runs']}"),
            }
        if self._is_timed:
            time = cell[f"{timer.clock}_to_best"]
            shown[timer.unit] = Figure("–") if time is None else time
        if self._any_failed:
            shown["failed"] = cell["failed"]
        return shown

    def notes(self, marker: str, *, explain: bool) -> list[str]:
        """Return the caption and the warnings, and with `explain` the method too.

        Args:
            marker: What shows the best value in the table, such as "bold type".
        """
        comparison = self._comparison
        lines = [f"{comparison.caption()} The best is marked by {marker}."]
        if explain:
            lines += [*self.method(), *comparison.conditions("A value's runs on a graph differ in")]
        return [*lines, *comparison.warnings(explain=explain)]

    def method(self) -> list[str]:
        """Return the sentences that say how the table's columns were computed."""
        timer, lines = self._comparison.timer, []
        if self._has_repeats:
            lines.append("best, mean and std are over each value's runs on the graph.")
        if self._has_repeats and self._is_timed:
            lines.append(
                f"successes are the runs that reached {timer.best} of their own value, and"
                f" {timer.unit} is their mean {timer.spent} until they did."
            )
        elif self._has_repeats:
            lines.append("successes are the runs that finished.")
        elif self._is_timed:
            lines.append(f"{timer.unit} is the {timer.spent} until the run had its final bound.")
        if "reference" in self._about():
            lines.append("reference is the best of the references.")
        return lines
