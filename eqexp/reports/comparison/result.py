"""A comparison of the values of one setting: loading it, its table, and its notes."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from copy import copy
from functools import cached_property
from operator import ne

from eqexp._util.messages import count, nearest
from eqexp.database.database import Database, warn_on_stderr
from eqexp.errors import InputError
from eqexp.output import Figure, Marked, Table, render
from eqexp.records.record import Json
from eqexp.records.sweeps import read_sweeps
from eqexp.reports.comparison.matching import (
    REPEATS,
    SUPERSEDED,
    Matching,
    Setting,
    entries_for,
    match,
    split,
    varied,
)
from eqexp.reports.comparison.measures import (
    OUTCOMES,
    SHIFT_SECONDS,
    Timer,
    clock_for,
    measure_for,
    score,
    speeds,
)
from eqexp.reports.comparison.runs import (
    UNSET,
    ComparedRun,
    choose_runs,
    in_order,
    load_runs,
    means,
    not_varied,
    typed,
    varied_settings,
)
from eqexp.reports.leaderboard import goes_by
from eqexp.reports.notes import left_out_notes, listed, refuse_unverified

ASSUMED = "?"
ASSUMED_OUTCOMES = tuple(f"assumed_{outcome}" for outcome in OUTCOMES)
COLUMNS = ("runs", "graphs", "closed", *OUTCOMES, "bound", "seconds", "at_limit", "left_out")
TIMES = ("seconds_to_best", "work_to_best")
DETAILS = ("solver_used", "assumed", *ASSUMED_OUTCOMES, "reached", *TIMES, "failed")
BLANK: Json = dict.fromkeys((*COLUMNS, *DETAILS), 0)
BLANK |= dict.fromkeys(("bound", "seconds", "solver_used", *TIMES))
MOST_VALUES_LISTED = 20


class Comparison:
    """The runs of each value of a setting, matched like with like and scored.

    If other settings were swept too, `other_keys` names them, and `parts` has a comparison for each
    combination of their values, its `setting`.

    Args:
        scope: What to call the runs in messages, such as "sweep s".
        bound: The name of the measure, or None for the method's own.
        only: The values to compare, or none for all.

    Raises:
        InputError: If the runs do not vary the key, or one waits for `eqexp verify`.
    """

    parts: list["Comparison"]
    setting: Setting
    other_keys: list[str]

    def __init__(
        self,
        key: str,
        runs: Sequence[ComparedRun],
        scope: str,
        bound: str | None = None,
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
        self.measure = measure_for([run.row for run in self.compared or runs], bound)
        self.timer = Timer(self.measure.timed, clock_for(self.compared))
        # Programs get the seconds also where people are shown the work.
        self.timers = {Timer(self.measure.timed, "seconds"), self.timer}
        if len(parts := split(self.matching)) > 1:
            self.parts = [self._part(setting, matching) for setting, matching in parts]
            self.other_keys = sorted({name for setting, _ in parts for name in setting})

    def _take(self, matching: Matching) -> None:
        self.matching = matching
        self.compared = list({e.run: None for contest in matching.contests for e in contest})
        self.parts, self.setting, self.other_keys = [self], {}, []

    def _part(self, setting: Setting, matching: Matching) -> "Comparison":
        part = copy(self)
        part._take(matching)
        part.setting, part.scope = setting, f"{self.scope} where {described(setting)}"
        return part

    @cached_property
    def rows(self) -> dict[str, Json]:
        """The figures of each value."""
        scores = score(self.matching.contests, self.measure)
        left_out = Counter(entry.value for entry in self.matching.left_out)
        return {v: BLANK | scores.get(v, {}) | {"left_out": left_out[v]} for v in self._values}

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

    def figure(self, number: float | None) -> float | Figure | None:
        """Return a value of the measure for people. An integral gets four decimals."""
        is_fine = self.measure.is_integral and number is not None
        return Figure(f"{number:.4f}") if is_fine else number

    def _timed_rows(self) -> Iterator[tuple["Comparison", str, Json]]:
        for part in self.parts:
            timed = [speeds(part.matching.contests, timer) for timer in self.timers]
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
            line["bound"] = Marked(self.figure(row["bound"]), ASSUMED if row["assumed"] else "")
            line["to_best"] = row[f"{self.timer.clock}_to_best"]
            if line["to_best"] is None and row["runs"]:
                line["to_best"] = Figure("–")
            lines.append(line | {heading: row[column] for heading, column in doubts.items()})

        columns = [self.short_key, *self.other_keys]
        if any(line["runs"] != line["graphs"] for line in lines):
            columns.append("runs")
        columns += ["graphs", "closed", *OUTCOMES]
        if any(line[heading] for line in lines for heading in doubts):
            columns += doubts
        columns += ["bound", "seconds"]
        for column in ("failed", "at_limit", "left_out"):
            if any(line[column] for line in lines):
                columns.append(column)
        columns += ["reached", "to_best"]

        for spare in ("left_out", "seconds", "at_limit"):
            if width and spare in columns:
                rule = render(Table.from_dicts(columns, lines)).splitlines()[1]
                if len(rule.replace("  ", " ")) > width:
                    columns.remove(spare)
        return Table.from_dicts(columns, lines)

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
        return [self.caption(), *method, *self.warnings(explain=explain)]

    def method(self) -> list[str]:
        """Return the sentences that say how the table's columns were computed."""
        spent = "counted work" if self.timer.clock == "work" else "seconds"
        lines = [
            "A win is a graph on which the value alone is best, and a tie one on which it shares"
            " the lead. bound is the mean; seconds is the geometric mean of whole runs, shifted by"
            f" {SHIFT_SECONDS:g} s.",
            f"reached counts the runs that got {self.timer.best} of any value under the same"
            f" conditions. to_best is the median {spent} until then over all runs, and – if half"
            " of them never got there.",
        ]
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
        return [*self._failures(), *self._caveats(), *self._omissions(explain=explain)]

    @cached_property
    def _varied(self) -> set[str]:
        return {name for part in self.parts for name in varied(part.matching.contests)}

    def _solvers(self) -> dict[str, str | None]:
        """Return the solvers that each value ran on, unless the table has a column for them."""
        if "solver" in self.other_keys:
            return {}
        return {value: row["solver_used"] for value, row in self.rows.items() if row["runs"]}

    def _failures(self) -> Iterator[str]:
        entries = {e: None for c in self.matching.contests for e in c if e.run.row["failed"]}
        if entries:
            values = self._listed([entry.value for entry in entries])
            graphs = listed(entry.run.row["instance"] for entry in entries)
            yield f"{count(len(entries), 'run')} of {values} failed, on {graphs}. A failure loses."

    def _caveats(self) -> Iterator[str]:
        doubtful = [value for value, row in self.rows.items() if row["assumed"]]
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


def comparable_key(key: str) -> str:
    """Return the key as the records spell it, or raise InputError if it cannot be compared."""
    key = _as_recorded(key)
    if key == "start":
        raise InputError(
            "start cannot be compared: a run with start=best begins from what earlier runs found,"
            " and their time is not counted in its own"
        )
    if key in ("instance", "suite"):
        raise InputError(f"{key} picks the graphs, on which the values of another key are compared")
    return key


def load_comparison(
    database: Database,
    key: str,
    sweeps: Sequence[str] = (),
    bound: str | None = None,
    instances: Sequence[str] = (),
    only: Sequence[str] = (),
    where: Sequence[str] = (),
) -> Comparison:
    """Load the chosen runs, and compare them by the values of `key`.

    Args:
        sweeps: The ids of sweeps, or "all". By default it is the latest sweep.
        bound: The name of the measure, or None for the method's own.
        instances: Only the graphs of these names.
        only: Only these values of the key.
        where: Only the runs with these settings, each as KEY=VALUE.

    Raises:
        InputError: If the choice matches no runs, or they do not vary the key.
    """
    key = comparable_key(key)
    run_ids, scope, _ = choose_runs(
        database, read_sweeps(database.workspace, warn_on_stderr), sweeps
    )
    for other, texts in _conditions(where).items():
        run_ids = _runs_with(other, texts, load_runs(database, run_ids, other), scope)
        scope += f" where {other}={' or '.join(texts)}"
    runs = load_runs(database, run_ids, key)
    return Comparison(key, _on_graphs(runs, instances, scope), scope, bound, only)


def _as_recorded(key: str) -> str:
    key = key.lstrip("+")
    return key if "params." in key else key.removesuffix(".name")


def _conditions(where: Sequence[str]) -> dict[str, list[str]]:
    """Return the values that are wanted for each key."""
    conditions = defaultdict(list)
    for condition in where:
        key, equals, value = condition.partition("=")
        if not (key and equals and value):
            raise InputError(f"--where takes KEY=VALUE, such as seed=0, not {condition!r}")
        if key in ("instance", "suite"):
            raise InputError("--where is for settings; choose graphs with --instance NAME")
        conditions[_as_recorded(key)].append(value)
    return conditions


def _runs_with(key: str, texts: Sequence[str], runs: Sequence[ComparedRun], scope: str) -> set[str]:
    """Return the ids of the runs with one of these values, or on which the key has no effect."""
    if not any(key in run.settings or run.row["configured"] is not None for run in runs):
        varied = ", ".join(varied_settings(runs)) or "no setting"
        raise InputError(f"{scope} does not set {key}; it varies {varied}")
    values = {run: run.settings.get(key, UNSET) for run in runs}
    chosen = {run for run in runs if not run.is_affected_by(key)}
    for text in texts:
        found = {run for run in runs if means(text, values[run], run)}
        if key == "solver":  # also the one that solver=auto chose
            found |= {run for run in runs if run.row["solver"] == text}
        if not found:
            known = listed(sorted(set(values.values()), key=in_order), MOST_VALUES_LISTED)
            raise InputError(f"{scope} has no {key}={text}; choose from {known}")
        chosen |= found
    return {run.row["run_id"] for run in chosen}


def _on_graphs(runs: list[ComparedRun], instances: Sequence[str], scope: str) -> list[ComparedRun]:
    known = list(dict.fromkeys(run.row["instance"] for run in runs))
    for name in instances:
        if not any(goes_by(run.row, [name]) for run in runs):
            meant = nearest(name, known)
            hint = f"did you mean {meant}?" if meant else f"it has {listed(known)}"
            raise InputError(f"{scope} has no run on {name!r}; {hint}")
    return [run for run in runs if not instances or goes_by(run.row, instances)]
