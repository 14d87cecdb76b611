"""Runs beside the paper's tables. analysis/views/5_paper.sql chooses the runs."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations, groupby
from typing import Any

from eqexp._util.messages import count
from eqexp.database.database import Database
from eqexp.output import Marked, Table, plain
from eqexp.records.record import Json
from eqexp.reports.notes import left_out_notes, listed, refuse_unverified

PAPER_SETUP = "The paper: Gurobi on an Intel i5-7500, 30 minutes for each model."
HOW = {"optimal": "i", "root": "r", "bound": "b", "lp": "r"}  # the paper's own letters

_DO_NOT_STAND = """
SELECT coalesce(
           unfit, if("start" = 'best', 'it built on earlier runs', 'its bound does not count')
       ), instance
FROM internal.comparable_runs
WHERE origin = $2
  AND (retracted OR standing <> 'ok' OR lb_star_assumed OR beta0_assumed OR "start" = 'best')
  AND (experiment = $1
       OR bounds = 'paper' AND ($1, method) IN (('table1', 'model'), ('table2', 'two_stage')))
ORDER BY ALL
"""


@dataclass(frozen=True)
class Layout:
    """The columns and the legend of one of the paper's tables."""

    variant: str  # what the rows of one instance differ in
    figures: dict[str, str]  # column of the comparison: heading
    legend: str
    compared: tuple[str, ...] = ("beta0", "bound", "seconds")  # shown beside the paper's


_BETA0 = "β₀ comes from an optimum (i), the root node (r) or a later bound (b); s: solver seconds."
LAYOUTS = {
    "table1": Layout("model", {"beta0": "β₀", "bound": "LB*", "seconds": "s"}, _BETA0),
    "table2": Layout(
        "step 2",
        {"bound": "LB", "seconds": "s"},
        "LB: the lower bound at the end, which is never below the paper's input (start);"
        " s: mean solver seconds for each p that step 2 decided.",
    ),
    "big_m": Layout(
        "model",
        {"beta0": "β₀", "bound": "LB*", "seconds": "s"},
        f"{_BETA0} The paper's LB* is that of its Table 1: Lemma 2's M, from its own input bounds.",
        compared=("bound",),
    ),
}


class PaperTable:
    """One of the paper's tables, with the latest matching run beside each of its figures."""

    def __init__(
        self, name: str, data: Table, origin: str, left_out: list[tuple[str, str]]
    ) -> None:
        self.data, self.origin, self.layout, self.left_out = data, origin, LAYOUTS[name], left_out
        rows = data.dicts()
        self.runs = [row for row in rows if row["run_id"]]
        # A variant that nobody ran would only add empty lines.
        self.variants = list(dict.fromkeys(row["variant"] for row in self.runs or rows))
        if name != "big_m":
            self.variants.sort()
        self.variants.sort(key=_model)
        self.lines: dict[str, dict[str, Json]] = {}  # by instance, and then by variant
        for row in rows:
            self.lines.setdefault(row["instance"], {})[row["variant"]] = row
        if name == "table1":
            for line in self.lines.values():
                line |= {v: _not_run(v, line) for v in self.variants if v not in line}
            rows = [line[variant] for line in self.lines.values() for variant in self.variants]
        self.rows = [row for row in rows if row["variant"] in self.variants]

    def long(self) -> Table:
        """Return a line for each instance and variant, which fits a terminal."""
        figures = self.layout.figures
        return Table(
            ["instance", "start", self.layout.variant]
            + [name for f, heading in figures.items() for name in self._kept(f, heading, "paper")],
            [
                [row["instance"], row["start_lb"], row["variant"]]
                + [cell for figure in figures for cell in self._kept(figure, *_pair(row, figure))]
                for row in self.rows
            ],
        )

    def wide(self) -> Table:
        """Return a line for each instance, with the paper's figures in parentheses."""

        def cell(row: Json | None, figure: str) -> str:
            ours, theirs = _pair(row, figure) if row else (None, None)
            return " ".join(self._kept(figure, plain(ours) or "–", f"({plain(theirs) or '–'})"))

        figures = self.layout.figures
        return Table(
            ["instance", "start", *(f"{v} {h}" for v in self.variants for h in figures.values())],
            [
                [instance, _start(rows)]
                + [cell(rows.get(v), figure) for v in self.variants for figure in figures]
                for instance, rows in self.lines.items()
            ],
        )

    def grouped(self) -> Table:
        """Return a line for each instance, with the paper's figures in columns of their own."""
        blocks = list(self._blocks())
        return Table(
            ["instance", "start", *(self.layout.figures[f] for *_, shown in blocks for f in shown)],
            [
                [instance, _start(rows)]
                + [
                    _pair(rows[variant], figure)[side] if variant in rows else None
                    for _, variant, side, shown in blocks
                    for figure in shown
                ]
                for instance, rows in self.lines.items()
            ],
            ["", "", *(heading for heading, *_, shown in blocks for _ in shown)],
        )

    def notes(self, *, explain: bool, wide: bool = False) -> list[str]:
        """Return the caption and the warnings, and with `explain` the setup and the findings."""
        findings = Findings(self.rows, self.variants, self.origin, "beta0" in self.layout.figures)
        if explain:
            lines = [self.layout.legend, PAPER_SETUP, *findings.in_full()]
        else:
            lines = list(findings.in_brief())
            if self.runs and "beta0" in self.layout.figures:
                lines.insert(1, _BETA0)
        if wide:
            lines.insert(0, "The paper's figures are in parentheses.")
        return [*lines, *left_out_notes(self.left_out, explain=explain)]

    def _kept(self, figure: str, ours: Any, theirs: Any) -> list[Any]:
        return [ours, theirs] if figure in self.layout.compared else [ours]

    def _blocks(self) -> Iterator[tuple[str, str, int, Iterable[str]]]:
        """The heading, variant, side of `_pair` and figures of each group of columns."""
        for model, members in groupby(self.variants, _model):
            for variant in (variants := list(members)):
                yield variant, variant, 0, self.layout.figures
            printed = [f for f in self.layout.figures if f in self.layout.compared]
            yield f"{model}, paper", variants[0], 1, printed


def compare(database: Database, name: str, *, published: bool = False) -> PaperTable:
    """Return the table of this name with the workspace's runs, or else with the shipped ones.

    Raises:
        InputError: If one of the runs waits for `eqexp verify`.
    """
    left_out: list[tuple[str, str]] = []
    for origin in ("published",) if published else ("workspace", "published"):
        data = database.table("FROM internal.paper_comparison(?, ?)", [name, origin])
        fallen = database.table(_DO_NOT_STAND, [name, origin]).rows
        reasons = [(reason, instance) for reason, instance in fallen]
        refuse_unverified(reasons)
        left_out += reasons
        comparison = PaperTable(name, data, origin, left_out)
        if comparison.runs:
            break
    return comparison


def _model(variant: str) -> str:
    return variant.split()[0]


def _start(line: dict[str, Json]) -> Any:
    return next(iter(line.values()))["start_lb"]


def _not_run(variant: str, line: dict[str, Json]) -> Json:
    """The paper's figures alone, which the formulations of one model share."""
    other = next(row for name, row in line.items() if _model(name) == _model(variant))
    printed = (key for key in other if key.startswith("paper_") or key in ("instance", "start_lb"))
    return dict.fromkeys(other) | {key: other[key] for key in printed} | {"variant": variant}


def _pair(row: Json, figure: str) -> tuple[Any, Any]:
    """Our figure and the paper's, with their marks."""
    ours, theirs = row[figure], row[f"paper_{figure}"]
    if figure == "beta0":
        ours = ours and Marked(ours, HOW.get(row["beta0_how"], ""))
        theirs = theirs and Marked(theirs, HOW.get(row["paper_how"], ""))
    elif figure == "bound" and row["short"]:
        ours = Marked(ours, SHORT)
    return ours, theirs


SHORT = "†"
SETTINGS = ("formulation", "bounds", "stop", "threads")
ALIKE = (
    "solver",
    "solver_version",
    "stop",
    "time_limit",
    "solve_time_limit",
    "threads",
    "hardware",
)


@dataclass(frozen=True)
class Findings:
    """What the runs beside one of the paper's tables show, in words."""

    rows: list[Json]  # one for each instance and variant, run or not
    variants: list[str]
    origin: str
    times_whole_runs: bool

    @property
    def runs(self) -> list[Json]:
        """The rows that have a run."""
        return [row for row in self.rows if row["run_id"]]

    def in_brief(self) -> Iterator[str]:
        """Yield whose runs these are, how they were run, and what the table does not show."""
        if not self.runs:
            return
        limit = self._values("solve_time_limit", " s") or self._values("time_limit", " s")
        solvers = sorted({x for run in self.runs for x in (run["solver"] or "").split("+") if x})
        caption = (
            f"{self._whose()}: formulation={self._values('formulation')} on"
            f" {' or '.join(solvers) or 'no solver'}, limited to {limit}."
            " The paper gave a model 30 minutes of Gurobi."
        )
        if any(run["short"] for run in self.runs):
            caption += f" {SHORT} is below the paper's bound."
        yield caption
        broken = [f"{run['instance']} ({run['variant']})" for run in self.runs if _is_broken(run)]
        if broken:
            yield f"Failed or interrupted: {listed(broken)}."

    def in_full(self) -> list[str]:
        """Return the runs' setup, and how each variant does against the paper and the others."""
        return [*self._setup(), *self._shortfalls(), *self._contests()]

    def _whose(self) -> str:
        return "Your runs" if self.origin == "workspace" else "The runs shipped with eqexp"

    def _values(self, key: str, unit: str = "") -> str:
        found = sorted({run[key] for run in self.runs} - {None, ""})
        return " or ".join(f"{v:g}{unit}" if isinstance(v, float) else str(v) for v in found)

    def _setup(self) -> Iterable[str]:
        if not self.runs:
            return
        solvers = Counter(
            f"{name} {version}".strip()
            for run in self.runs
            if run["solver"]
            for name, version in zip(
                run["solver"].split("+"), (run["solver_version"] or "").split("+"), strict=False
            )
        )
        used = ", ".join(f"{name} in {count(n, 'run')}" for name, n in solvers.items())
        limits = f"time limit {self._values('time_limit', ' s')} for each run"
        if each := self._values("solve_time_limit", " s"):
            limits += f" and {each} for each model"
        parts = [used or "no solver", limits]
        parts += [f"{key}={self._values(key)}" for key in SETTINGS if self._values(key)]
        parts.append(self._values("hardware") or "unknown hardware")
        yield f"{self._whose()}: {'; '.join(parts)}."

    def _shortfalls(self) -> Iterable[str]:
        for variant in self.variants:
            rows = [row for row in self.rows if row["variant"] == variant]
            ran = [row for row in rows if row["run_id"]]
            short = [row["instance"] for row in ran if row["short"]]
            broken = [row["instance"] for row in ran if _is_broken(row)]
            compared = sum(bool(row["paper_bound"]) for row in ran)
            parts = []
            if compared:
                parts.append(f"reaches the paper's bound on {compared - len(short)} of {compared}")
            if short:
                parts.append(f"falls short ({SHORT}) on {', '.join(short)}")
            if broken:
                parts.append(f"failed or was interrupted on {', '.join(broken)}")
            if len(ran) < len(rows):
                parts.append(f"was not run on {len(rows) - len(ran)}")
            yield f"{variant} {'; '.join(parts) or 'has no figures'}."

    def _contests(self) -> Iterable[str]:
        """Which of two variants gives the higher bound, and at equal bounds which is faster."""
        runs = {(run["instance"], run["variant"]): run for run in self.runs}
        for a, b in filter(_differ_in_one_thing, combinations(self.variants, 2)):
            both = [(x, runs[i, b]) for (i, v), x in runs.items() if v == a and (i, b) in runs]
            if not both:
                continue
            pairs = [(x, y) for x, y in both if _are_alike(x, y)]
            unlike = len(both) - len(pairs)
            leads = [_merit(x) - _merit(y) for x, y in pairs]
            timed = [x["seconds"] - y["seconds"] for x, y in pairs if self._is_race(x, y)]
            text = (
                f"{a} against {b}: a higher bound on {sum(d > 0 for d in leads)}, a lower on"
                f" {sum(d < 0 for d in leads)}, the same on {leads.count(0)}; at the same bound"
                f" faster on {sum(d < 0 for d in timed)}, slower on {sum(d > 0 for d in timed)}"
            )
            if unlike:
                text += f"; {unlike} left out, where the solvers or settings differ"
            yield f"{text}."

    def _is_race(self, x: Json, y: Json) -> bool:
        # Two models that both ran into the limit differ only by noise.
        ended = not self.times_whole_runs or "finished" in (x["status"], y["status"])
        return ended and all((x["bound"], x["bound"] == y["bound"], x["seconds"], y["seconds"]))


def _is_broken(run: Json) -> bool:
    return run["status"] in ("failed", "interrupted")


def _are_alike(x: Json, y: Json) -> bool:
    """A run may fail before it has a solver."""
    known = [run for run in (x, y) if run["solver"] or run["status"] != "failed"]
    return all(x[k] == y[k] for k in ALIKE if len(known) == 2 or not k.startswith("solver"))


def _merit(run: Json) -> int:
    return -1 if run["status"] == "failed" else run["bound"] or 0


def _differ_in_one_thing(variants: tuple[str, str]) -> bool:
    """A variant is a model, and perhaps its formulation or its M."""
    (model_a, _, rest_a), (model_b, _, rest_b) = (variant.partition(" ") for variant in variants)
    return model_a == model_b or rest_a == rest_b
