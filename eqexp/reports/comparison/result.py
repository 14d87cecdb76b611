"""A comparison as rows, with notes on what was compared and what was left out."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from eqexp.records.record import Json
from eqexp.reports.comparison.entries import entries_for
from eqexp.reports.comparison.matching import match
from eqexp.reports.comparison.runs import Run, is_within, not_varied, varied_settings
from eqexp.reports.comparison.scores import OUTCOMES, SHIFT_SECONDS, measure_for, score
from eqexp.reports.wording import left_out_notes
from eqexp.tables import Marked, Table

ASSUMED = "?"
ASSUMED_OUTCOMES = tuple(f"assumed_{outcome}" for outcome in OUTCOMES)
COLUMNS = ("runs", "graphs", "closed", *OUTCOMES, "bound", "seconds", "at_limit", "left_out")
DETAILS = ("solver_used", "assumed", *ASSUMED_OUTCOMES)
BLANK: Json = dict.fromkeys((*COLUMNS, *DETAILS), 0)
BLANK |= dict.fromkeys(("bound", "seconds", "solver_used"))


class Comparison:
    def __init__(self, key: str, runs: Sequence[Run], scope: str, bound: str | None = None) -> None:
        self.key, self.scope = key, scope
        entries = entries_for(key, runs)
        values = sorted({entry.value for entry in entries}, key=_in_order)
        if len(values) < 2:
            raise not_varied(key, runs, scope)
        self.matching = match(key, entries)
        self.compared = list({e.run: None for contest in self.matching.contests for e in contest})
        self.measure = measure_for([run.row for run in self.compared or runs], bound)
        scores = score(self.matching.contests, self.measure)
        left_out = Counter(entry.value for entry in self.matching.left_out)
        self.rows: dict[str, Json] = {
            v: BLANK | scores.get(v, {}) | {"left_out": left_out[v]} for v in values
        }

    def data(self) -> Table:
        rows = (row | {self.key: _typed(value)} for value, row in self.rows.items())
        return Table.from_dicts((self.key, *COLUMNS, *DETAILS), rows)

    def for_people(self) -> Table:
        """Without the columns that have nothing to say."""
        name = self.key.rpartition("params.")[2]
        doubts = {f"{outcome}{ASSUMED}": f"assumed_{outcome}" for outcome in OUTCOMES}
        lines = [
            row
            | {name: value, "bound": Marked(row["bound"], ASSUMED * bool(row["assumed"]))}
            | {heading: row[column] for heading, column in doubts.items()}
            for value, row in self.rows.items()
        ]
        columns = [name, "runs", "graphs", "closed", *OUTCOMES]
        columns += doubts if any(line[heading] for line in lines for heading in doubts) else ()
        columns += ["bound", "seconds"]
        columns += [c for c in ("at_limit", "left_out") if any(line[c] for line in lines)]
        return Table.from_dicts(columns, lines)

    def notes(self) -> list[str]:
        if not self.compared:
            return [f"Nothing in {self.scope} is like with like.", *self._omissions()]
        return [*self._legend(), *self._caveats(), *self._omissions()]

    def _legend(self) -> Iterator[str]:
        yield (
            f"Over {self.scope}, on {self.measure.title}: a win is a graph on which the value alone"
            " is best, and a tie one on which it shares the lead. bound is the mean; seconds is"
            f" the geometric mean, shifted by {SHIFT_SECONDS:g} s."
        )
        if others := [k for k in varied_settings(self.compared) if not is_within(k, self.key)]:
            yield f"Each graph counts once, with its mean over {', '.join(others)}."
        solvers = {value: row["solver_used"] for value, row in self.rows.items() if row["runs"]}
        if len(set(solvers.values())) > 1:
            yield f"Solvers: {', '.join(f'{s} for {v}' for v, s in solvers.items() if s)}."
        elif solver := next(iter(solvers.values())):
            yield f"Solver: {solver.replace('+', ' or ')}, the same for all values on each graph."

    def _caveats(self) -> Iterator[str]:
        if doubtful := [value for value, row in self.rows.items() if row["assumed"]]:
            yield (
                f"{ASSUMED} Not proved: some bounds of {', '.join(doubtful)} rest on an assumption,"
                " such as bounds.lb or a plug-in's word. A graph on which such a bound leads"
                " counts only under assumed wins, ties and losses."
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


def _typed(value: str) -> str | int | float:
    for kind in (int, float):
        try:
            number = kind(value)
        except ValueError:
            continue
        return number if math.isfinite(number) else value
    return value


def _in_order(value: str) -> tuple[bool, str | float]:
    typed = _typed(value)
    return isinstance(typed, str), typed
