"""A comparison of the values of one setting: its matched runs, its table, and its notes."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from functools import cached_property
from operator import ne

from eqexp._util.messages import count
from eqexp.errors import InputError
from eqexp.output import Figure, Marked, Table, render
from eqexp.records.record import Json
from eqexp.reports.comparison.matching import (
    REPEATS,
    SUPERSEDED,
    Matching,
    Setting,
    by_graph,
    entries_for,
    match,
    split,
    varied,
)
from eqexp.reports.comparison.measures import SECONDS, Cost, measure_for
from eqexp.reports.comparison.runs import ComparedRun, in_order, means, not_varied, typed
from eqexp.reports.comparison.scores import OUTCOMES, Scores, Timer, scores_of, totals
from eqexp.reports.notes import left_out_notes, listed, refuse_unverified

ASSUMED = "?"
ASSUMED_OUTCOMES = tuple(f"assumed_{outcome}" for outcome in OUTCOMES)
COLUMNS = ("runs", "graphs", "closed", *OUTCOMES, "bound", "seconds", "at_limit", "left_out")
TIMES = ("seconds_to_best", "work_to_best")
DETAILS = ("solver_used", "assumed", *ASSUMED_OUTCOMES, "reached", *TIMES, "failed", "averaged")
BLANK: Json = dict.fromkeys((*COLUMNS, *DETAILS), 0)
BLANK |= dict.fromkeys(("bound", "seconds", "solver_used", *TIMES))
MOST_VALUES_LISTED = 20
AVERAGED = "The mean is over the averaged graphs: those on which every run has a finite figure."


class Comparison:
    """The runs of each value of a setting, matched like with like and scored.

    If other settings were swept too, `other_keys` names them, and `parts` has a comparison for each
    combination of their values, its `setting`.

    Args:
        scope: What to call the runs in messages, such as "sweep s".
        bounds: The names of the `measures`, or none for the runs' own. The first is scored.
        only: The values to compare, or none for all.

    Raises:
        InputError: If the runs do not vary the key, cannot be compared on a measure, or one of them
            waits for `eqexp verify`.
    """

    parts: list["Comparison"]
    setting: Setting
    other_keys: list[str]

    def __init__(
        self,
        key: str,
        runs: Sequence[ComparedRun],
        scope: str,
        bounds: Sequence[str] = (),
        only: Sequence[str] = (),
    ) -> None:
        self.key, self.scope = key, scope
        self.short_key = key.rpartition("params.")[2]
        self._entries = entries = entries_for(key, runs)
        self._values = sorted({entry.value for entry in entries}, key=in_order)
        if len(self._values) < 2:
            raise not_varied(key, runs, scope)
        if only:
            if len(chosen := set(map(self._value_meant, only))) < 2:
                raise InputError(f"give --only for two or more of {self._listed(self._values)}")
            self._values = sorted(chosen, key=in_order)
            entries = [entry for entry in entries if entry.value in chosen]
        refuse_unverified((e.run.row["unfit"], e.run.row["instance"]) for e in entries)
        self._take(match(key, entries))
        contests = self.matching.contests
        self.usable_values = sorted((e.value for c in contests[:1] for e in c), key=in_order)
        rows = [run.row for run in self.compared] or [entry.run.row for entry in entries]
        self.measures = [measure_for(rows, name) for name in bounds] or [measure_for(rows, None)]
        self.measure = self.measures[0]
        if "nodes" in bounds and self._mixes_solvers:
            raise InputError("each solver counts nodes in its own way; use --bound seconds")
        self.timer = Timer.of(self.measure, rows)
        # Programs get the seconds also where people are shown the work.
        self.timers = {Timer(self.measure.timed, "seconds"), self.timer}
        if len(parts := split(self.matching)) > 1:
            self.parts = [self._part(setting, matching) for setting, matching in parts]
            self.other_keys = sorted({name for setting, _ in parts for name in setting})

    def on(self, bound: str) -> "Comparison":
        """Return the comparison of the same runs on another measure."""
        runs = [entry.run for entry in self._entries]
        return Comparison(self.key, runs, self.scope, [bound], self._values)

    def _take(self, matching: Matching) -> None:
        self.matching = matching
        self.compared = list({e.run: None for contest in matching.contests for e in contest})
        self.parts, self.setting, self.other_keys = [self], {}, []

    def _part(self, setting: Setting, matching: Matching) -> "Comparison":
        part = copy(self)
        part._take(matching)
        part.setting, part.scope = setting, f"{self.scope} where {described(setting)}"
        return part

    @property
    def _mixes_solvers(self) -> bool:
        """Whether some runs are set against those of another solver."""
        used = ({e.run.row["solver"] for e in c} - {None} for c in self.matching.contests)
        return any(len(solvers) > 1 for solvers in used)

    @cached_property
    def scores(self) -> list[Scores]:
        """The values' scores on each graph."""
        graphs = by_graph(self.matching.contests).values()
        return [scores_of(self.measure, by_value) for by_value in graphs]

    @cached_property
    def rows(self) -> dict[str, Json]:
        """The figures of each value."""
        found = totals(self.scores)
        left_out = Counter(entry.value for entry in self.matching.left_out)
        return {v: BLANK | found.get(v, {}) | {"left_out": left_out[v]} for v in self._values}

    def labels(self, value: str) -> Json:
        """Return the cells that name a value's row in a table for programs."""
        return {name: typed(text) for name, text in {self.key: value, **self.setting}.items()}

    def require_runs(self) -> None:
        """Raise InputError, with the reasons, if no runs could be compared."""
        if not self.compared:
            raise InputError(" ".join(self.notes(explain=True)))

    def usable_value(self, typed_in: str) -> str:
        """Return the value that the user means. Raise InputError if it has no compared run."""
        if (value := self._value_meant(typed_in)) not in self.usable_values:
            usable = self._listed(self.usable_values)
            raise InputError(f"{self.key}={value} has no usable run; choose from {usable}")
        return value

    def _value_meant(self, text: str) -> str:
        if text in self._values:
            return text
        alike = {entry.value for entry in self._entries if means(text, entry.value, entry.run)}
        if len(alike := alike & set(self._values)) == 1:
            return alike.pop()
        values = self._listed(self._values)
        raise InputError(f"{self.scope} has no {self.key}={text}; choose from {values}")

    def _listed(self, values: Sequence[str]) -> str:
        return listed(values, MOST_VALUES_LISTED)

    def _timed_rows(self) -> Iterator[tuple["Comparison", str, Json]]:
        for part in self.parts:
            timed = [timer.speeds(part.matching.contests) for timer in self.timers]
            for value, row in part.rows.items():
                yield part, value, row | {k: v for t in timed for k, v in t.get(value, {}).items()}

    def data(self) -> Table:
        """Return the table for programs, with every column and exact values."""
        rows = (row | part.labels(value) for part, value, row in self._timed_rows())
        return Table.from_dicts((self.key, *self.other_keys, *COLUMNS, *DETAILS), rows)

    def for_people(self, width: int | None = None) -> Table:
        """Return the table without the columns that say nothing, or that do not fit `width`."""
        doubts = {f"{outcome}{ASSUMED}": f"assumed_{outcome}" for outcome in OUTCOMES}
        lines = []
        for part, value, row in self._timed_rows():
            line = row | part.setting | {self.short_key: value}
            mean = self.measure.shown(self.measure.worst if row["bound"] is None else row["bound"])
            line["bound"] = Marked(mean, ASSUMED if row["assumed"] else "")
            line["to_best"] = row.get(f"{self.timer.clock}_to_best")
            if line["to_best"] is None and row["runs"]:
                line["to_best"] = Figure("–")
            lines.append(line | {heading: row[column] for heading, column in doubts.items()})

        columns = [self.short_key, *self.other_keys]
        if any(line["runs"] != line["graphs"] for line in lines):
            columns.append("runs")
        columns += ["graphs", "closed", *OUTCOMES]
        if any(line[heading] for line in lines for heading in doubts):
            columns += doubts
        if self._averages_fewer:
            columns.append("averaged")
        columns += ["bound", "seconds"]
        for column in ("failed", "at_limit", "left_out"):
            if any(line[column] for line in lines):
                columns.append(column)
        if not isinstance(self.measure, Cost):  # a cost is its own time
            columns += ["reached", "to_best"]

        for spare in ("left_out", "seconds", "at_limit"):
            if width and spare in columns:
                rule = render(Table.from_dicts(columns, lines)).splitlines()[1]
                if len(rule.replace("  ", " ")) > width:
                    columns.remove(spare)
        return Table.from_dicts(columns, lines)

    @property
    def _averages_fewer(self) -> bool:
        return any(r["averaged"] < r["graphs"] for part in self.parts for r in part.rows.values())

    @property
    def kind_of_mean(self) -> str:
        """How the measure is averaged, in a few words."""
        if isinstance(self.measure, Cost):
            return f"geometric mean, shifted by {self.measure.shift:g},"
        return "mean"

    def caption(self, baseline: str | None = None) -> str:
        """Return one line that says what is compared, in which runs, and in which unit of time."""
        text = f"Over {self.scope}, on {self.measure.title}"
        if baseline is not None:
            better = "above" if self.measure.sign > 0 else "below"
            return f"{text}, against {self.key}={baseline}: {better} 0 is better."
        if self.timer.clock == "work":
            return f"{text}, timed in counted work."
        return f"{text}."

    def notes(self, *, explain: bool) -> list[str]:
        """Return the caption and the warnings, and with `explain` the method too."""
        if not self.compared:
            return [f"Nothing in {self.scope} is like with like.", *self._omissions(explain=True)]
        method = self.method() if explain else []
        averaged = [AVERAGED] if self._averages_fewer else []
        return [self.caption(), *method, *averaged, *self.warnings(explain=explain)]

    def method(self) -> list[str]:
        """Return the sentences that say how the table's columns were computed."""
        lines = [
            "A win is a graph on which the value alone is best, and a tie one on which it shares"
            f" the lead. bound is the {self.kind_of_mean} over the graphs; seconds is the geometric"
            f" mean of whole runs, shifted by {SECONDS.shift:g} s."
        ]
        if not isinstance(self.measure, Cost):
            lines.append(
                f"reached counts the runs that got {self.timer.best} of any value under the same"
                f" conditions. to_best is the median {self.timer.spent} until then over all runs,"
                " and – if half of them never got there."
            )
        if any(row["assumed"] for row in self.rows.values()):
            lines.append(
                f"A graph that is led by a bound marked {ASSUMED} is counted only under"
                f" wins{ASSUMED}, ties{ASSUMED} and losses{ASSUMED}."
            )
        certified = sum(not run.row["uncertified"] for run in self.compared)
        lines.append(f"Certified in full: {certified:,} of {count(len(self.compared), 'run')}.")
        return [*lines, *self.conditions()]

    def conditions(self, lead: str = "Each graph counts once, with its mean over") -> Iterator[str]:
        """Yield sentences on what the runs share. `lead` begins the one on repeated runs."""
        repeats = [name for name in REPEATS if name in self._varied]
        if repeats:
            yield f"{lead} {', '.join(repeats)}."
        if self.other_keys:
            yield f"A row is set only against those with the same {' and '.join(self.other_keys)}."
        solvers = set(self._solvers().values())
        if len(solvers) == 1 and None not in solvers:
            solver = str(solvers.pop()).replace("+", " or ")
            yield f"Solver: {solver}, the same for all values on each graph."
        if any(run.row["failed"] for run in self.compared):
            yield "A failed run counts with the trivial bounds and the whole time limit."

    def warnings(self, *, explain: bool) -> list[str]:
        """Return what changes the meaning of any table or plot of this comparison."""
        return [*self._without_figure(), *self._caveats(), *self._omissions(explain=explain)]

    @cached_property
    def _varied(self) -> set[str]:
        return {name for part in self.parts for name in varied(part.matching.contests)}

    def _solvers(self) -> dict[str, str | None]:
        """Return the solvers that each value ran on, unless the table has a column for them."""
        if "solver" in self.other_keys:
            return {}
        return {value: row["solver_used"] for value, row in self.rows.items() if row["runs"]}

    def _without_figure(self) -> Iterator[str]:
        """Yield notes on the runs that failed, lack the figure, or have an infeasible model."""
        measure = self.measure
        yield from self._note(lambda run: run["failed"], "failed", "A failure loses.")
        if len(self.measures) > 1:  # that table shows the rest
            return
        lack = "did not finish" if isinstance(measure, Cost) else f"got no {measure.heading}"
        yield from self._note(
            lambda run: not run["failed"] and measure.of(run) == measure.worst,
            lack,
            "That loses to any run that did.",
        )
        yield from self._note(
            lambda run: measure.of(run) == -measure.worst,
            "found the model infeasible",
            "That beats any bound.",
        )

    def _note(self, holds: Callable[[Json], bool], what: str, consequence: str) -> Iterator[str]:
        entries = {e: None for c in self.matching.contests for e in c if holds(e.run.row)}
        if entries:
            values = self._listed(sorted((entry.value for entry in entries), key=in_order))
            graphs = listed(entry.run.row["instance"] for entry in entries)
            yield f"{count(len(entries), 'run')} of {values} {what}, on {graphs}. {consequence}"

    def _caveats(self) -> Iterator[str]:
        entries = (entry for contest in self.matching.contests for entry in contest)
        doubtful = [e.value for e in entries if any(m.is_assumed(e.run.row) for m in self.measures)]
        if doubtful:
            yield (
                f"{ASSUMED} does not count: some bounds of {self._listed(doubtful)} rest on your"
                " own start bounds, or on a plug-in's word."
            )
        if self.measure.name == "gap_integral" and self.timer.clock == "work":
            yield (
                "These runs had a work limit, and gap_integral is over the time limit;"
                " --bound work_gap_integral is over the work."
            )
        uneven = sorted(self._varied - {*REPEATS, "solver"})
        if uneven:
            yield f"The graphs were run with different {', '.join(uneven)}."
        solvers = {value: solver for value, solver in self._solvers().items() if solver}
        if len(set(solvers.values())) > 1 and any(map(ne, solvers, solvers.values())):
            yield f"Solvers: {', '.join(f'{s} for {value}' for value, s in solvers.items())}."
        for column, what in (("hardware", "hardware"), ("code_version", "versions of eqexp")):
            if any(len({e.run.row[column] for e in c}) > 1 for c in self.matching.contests):
                found = sorted({run.row[column] or "unknown" for run in self.compared})
                yield f"The runs had different {what}: {'; '.join(found)}."

    def _omissions(self, *, explain: bool) -> list[str]:
        reasons = [
            (reason, entry.run.row["instance"])
            for entry, reason in self.matching.left_out.items()
            if explain or reason != SUPERSEDED
        ]
        return left_out_notes(reasons, explain=explain)


def described(setting: Setting) -> str:
    """Return settings as `key=value` words."""
    return " ".join(f"{name}={value}" for name, value in setting.items())
