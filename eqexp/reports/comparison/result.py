"""A comparison as rows, with notes on what was compared and what was left out."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property

from eqexp.errors import InputError
from eqexp.records.record import Json
from eqexp.reports.comparison.entries import entries_for
from eqexp.reports.comparison.matching import match
from eqexp.reports.comparison.measures import measure_for
from eqexp.reports.comparison.parameters import UNSET
from eqexp.reports.comparison.runs import Run, is_within, not_varied, varied_settings
from eqexp.reports.comparison.scores import OUTCOMES, SHIFT_SECONDS, score, speeds
from eqexp.reports.comparison.times import Timer, clock_for
from eqexp.reports.wording import left_out_notes, listed
from eqexp.tables import Figure, Marked, Table, render

ASSUMED = "?"
ASSUMED_OUTCOMES = tuple(f"assumed_{outcome}" for outcome in OUTCOMES)
COLUMNS = ("runs", "graphs", "closed", *OUTCOMES, "bound", "seconds", "at_limit", "left_out")
TIMES = ("seconds_to_best", "work_to_best")
DETAILS = ("solver_used", "assumed", *ASSUMED_OUTCOMES, "reached", *TIMES)
BLANK: Json = dict.fromkeys((*COLUMNS, *DETAILS), 0)
BLANK |= dict.fromkeys(("bound", "seconds", "solver_used", *TIMES))
MOST_VALUES_LISTED = 20


class Comparison:
    def __init__(
        self,
        key: str,
        runs: Sequence[Run],
        scope: str,
        bound: str | None = None,
        only: Sequence[str] = (),
    ) -> None:
        self.key, self.scope = key, scope
        self.short_key = key.rpartition("params.")[2]
        entries = entries_for(key, runs)
        self._values = sorted({entry.value for entry in entries}, key=in_order)
        self._as_configured = {(_bare(e.run.row["configured"] or ""), e.value) for e in entries}
        if len(self._values) < 2:
            raise not_varied(key, runs, scope)
        if only:
            if len(chosen := set(map(self._value_meant, only))) < 2:
                raise InputError(f"give --only for two or more of {self._listed(self._values)}")
            self._values = sorted(chosen, key=in_order)
            entries = [entry for entry in entries if entry.value in chosen]
        self.matching = match(key, entries)
        contests = self.matching.contests
        self.compared = list({entry.run: None for contest in contests for entry in contest})
        self.usable_values = sorted((e.value for c in contests[:1] for e in c), key=in_order)
        self.measure = measure_for([run.row for run in self.compared or runs], bound)
        self.timer = Timer(self.measure.timed, clock_for(self.compared))
        # Programs get the seconds also where people are shown the work.
        self.timers = {Timer(self.measure.timed, "seconds"), self.timer}
        scores = score(contests, self.measure)
        left_out = Counter(entry.value for entry in self.matching.left_out)
        self.rows: dict[str, Json] = {
            v: BLANK | scores.get(v, {}) | {"left_out": left_out[v]} for v in self._values
        }

    def require_runs(self) -> None:
        if not self.compared:
            raise InputError(" ".join(self.notes()))

    def usable_value(self, typed_in: str) -> str:
        """The value that the user means, which must have runs that were compared."""
        if (value := self._value_meant(typed_in)) not in self.usable_values:
            usable = self._listed(self.usable_values)
            raise InputError(f"{self.key}={value} has no usable run; choose from {usable}")
        return value

    def _value_meant(self, text: str) -> str:
        """As it was typed in the sweep, which may be `null`, `1.0`, `[sat,tabu]` or `{}`."""

        def spelling(value: str) -> object:
            value = UNSET if value == "null" else value.strip("[]").lower()
            return sorted(value.split(",")) if "," in value else typed(value)

        alike = [value for value in self._values if spelling(value) == spelling(text)]
        if text.startswith("{"):
            alike = [v for v in self._values if (_bare(text), v) in self._as_configured]
        if text in self._values or len(alike) == 1:
            return text if text in self._values else alike[0]
        values = self._listed(self._values)
        raise InputError(f"{self.scope} has no {self.key}={text}; choose from {values}")

    def _listed(self, values: Sequence[str]) -> str:
        return listed(values, MOST_VALUES_LISTED)

    def figure(self, number: float | None) -> float | Figure | None:
        """A value of the measure for people. Integrals lie close together between 0 and 1."""
        is_fine = self.measure.is_integral and number is not None
        return Figure(f"{number:.4f}") if is_fine else number

    @cached_property
    def _timed_rows(self) -> dict[str, Json]:
        rows = {value: dict(row) for value, row in self.rows.items()}
        for timer in self.timers:
            for value, figures in speeds(self.matching.contests, timer).items():
                rows[value] |= figures
        return rows

    def data(self) -> Table:
        rows = (row | {self.key: typed(value)} for value, row in self._timed_rows.items())
        return Table.from_dicts((self.key, *COLUMNS, *DETAILS), rows)

    def for_people(self, width: int | None = None) -> Table:
        """Without the columns that have nothing to say, and those that a terminal can spare."""
        doubts = {f"{outcome}{ASSUMED}": f"assumed_{outcome}" for outcome in OUTCOMES}
        lines = []
        for value, row in self._timed_rows.items():
            bound = Marked(self.figure(row["bound"]), ASSUMED * bool(row["assumed"]))
            time = row[f"{self.timer.clock}_to_best"]
            lines.append(
                row
                | {self.short_key: value, "bound": bound}
                | {"to_best": Figure("–") if time is None and row["runs"] else time}
                | {heading: row[column] for heading, column in doubts.items()}
            )
        columns = [self.short_key, "runs", "graphs", "closed", *OUTCOMES]
        columns += doubts if any(line[heading] for line in lines for heading in doubts) else ()
        columns += ["bound", "seconds"]
        columns += [c for c in ("at_limit", "left_out") if any(line[c] for line in lines)]
        columns += ["reached", "to_best"]
        for spare in ("left_out", "seconds", "at_limit"):
            rule = render(Table.from_dicts(columns, lines)).splitlines()[1] if width else ""
            if width and len(rule.replace("  ", " ")) > width and spare in columns:
                columns.remove(spare)
        return Table.from_dicts(columns, lines)

    def notes(self) -> list[str]:
        if not self.compared:
            return [f"Nothing in {self.scope} is like with like.", *self._omissions()]
        notes = [*self._legend(), *self.conditions(), *self.warnings()]
        if any(row["assumed"] for row in self.rows.values()):
            notes.append(
                "A graph on which an unproved bound leads counts only under assumed wins, ties"
                " and losses."
            )
        return notes

    def _legend(self) -> Iterator[str]:
        yield (
            f"Over {self.scope}, on {self.measure.title}: a win is a graph on which the value alone"
            " is best, and a tie one on which it shares the lead. bound is the mean; seconds is"
            f" the geometric mean of whole runs, shifted by {SHIFT_SECONDS:g} s."
        )
        spent = "counted work" if self.timer.clock == "work" else "seconds"
        yield (
            f"reached counts the runs that got {self.timer.best} of any value under the same"
            f" conditions. to_best is the median {spent} until then over all runs, and – if half"
            " of them never got there."
        )

    def conditions(self, lead: str = "Each graph counts once, with its mean over") -> Iterator[str]:
        """What else the runs had, or varied. `lead` says what became of the other swept keys."""
        if others := [k for k in varied_settings(self.compared) if not is_within(k, self.key)]:
            yield f"{lead} {', '.join(others)}."
        yield from self.solvers()

    def solvers(self) -> Iterator[str]:
        solvers = {value: row["solver_used"] for value, row in self.rows.items() if row["runs"]}
        if len(set(solvers.values())) > 1:
            yield f"Solvers: {', '.join(f'{s} for {v}' for v, s in solvers.items() if s)}."
        elif solver := next(iter(solvers.values())):
            yield f"Solver: {solver.replace('+', ' or ')}, the same for all values on each graph."

    def warnings(self) -> list[str]:
        """What limits any conclusion, and what was left out."""
        return [*self._caveats(), *self._omissions()]

    def _caveats(self) -> Iterator[str]:
        if doubtful := [value for value, row in self.rows.items() if row["assumed"]]:
            yield (
                f"{ASSUMED} Not proved: some bounds of {self._listed(doubtful)} rest on an"
                " assumption, such as bounds.lb or a plug-in's word."
            )
        if self.measure.name == "gap_integral" and self.timer.clock == "work":
            yield (
                "Mind that these runs had a work limit, and gap_integral is over the time limit;"
                " --bound work_gap_integral is over the work."
            )
        if any(run.row["start"] == "best" for run in self.compared):
            yield (
                "Mind that these runs have start=best: each began from the best of those before"
                " it, which favors the later ones."
            )
        for column, what in (("hardware", "hardware"), ("code_version", "versions of eqexp")):
            if any(len({e.run.row[column] for e in c}) > 1 for c in self.matching.contests):
                found = sorted({run.row[column] or "unknown" for run in self.compared})
                yield f"Mind that the runs had different {what}: {'; '.join(found)}."

    def _omissions(self) -> list[str]:
        reasons = self.matching.left_out.items()
        return left_out_notes((reason, entry.run.row["instance"]) for entry, reason in reasons)


def _bare(mapping: str) -> str:
    """The same for a mapping in JSON and in an override."""
    return re.sub(r"""["'\s]""", "", mapping)


def typed(value: str) -> str | int | float:
    for kind in (int, float):
        try:
            number = kind(value)
        except ValueError:
            continue
        return number if math.isfinite(number) else value
    return value


def in_order(value: str) -> tuple[bool, str | float]:
    read = typed(value)
    return isinstance(read, str), read
