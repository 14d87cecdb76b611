"""Runs beside the paper's tables. analysis/views/5_paper.sql chooses the runs."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from eqexp.results.database import Database
from eqexp.tables import Marked, Table, plain
from eqexp.tracking.record import Json

PAPER_SETUP = "The paper: Gurobi on an Intel i5-7500, 30 minutes for each model."
HOW = {"optimal": "i", "root": "r", "bound": "b"}  # the paper's own letters
SHORT = "†"
SETTINGS = ("formulation", "bounds", "stop", "threads")


@dataclass(frozen=True)
class Layout:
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


class Comparison:
    def __init__(self, name: str, data: Table, origin: str) -> None:
        self.data, self.origin, self.layout = data, origin, LAYOUTS[name]
        self.rows = data.dicts()
        self.runs = [row for row in self.rows if row["run_id"]]
        # A variant that nobody ran would only add empty lines.
        self.variants = list(dict.fromkeys(row["variant"] for row in self.runs or self.rows))
        if name != "big_m":
            self.variants.sort()
        self.rows = [row for row in self.rows if row["variant"] in self.variants]

    def long(self) -> Table:
        """One line per instance and variant, which fits a terminal."""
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
        """One line per instance, as in the paper, with the paper's figures in parentheses."""

        def cell(row: Json | None, figure: str) -> str:
            ours, theirs = _pair(row, figure) if row else (None, None)
            return " ".join(self._kept(figure, plain(ours) or "–", f"({plain(theirs) or '–'})"))

        figures = self.layout.figures
        return Table(
            ["instance", "start", *(f"{v} {h}" for v in self.variants for h in figures.values())],
            [
                [instance, next(iter(rows.values()))["start_lb"]]
                + [cell(rows.get(v), figure) for v in self.variants for figure in figures]
                for instance, rows in _by_instance(self.rows).items()
            ],
        )

    def notes(self, *, wide: bool = False) -> list[str]:
        legend = "The paper's figures are in parentheses. " * wide + self.layout.legend
        return [legend, PAPER_SETUP, *self._setup(), *self._shortfalls(), *self._contests()]

    def _kept(self, figure: str, ours: Any, theirs: Any) -> list[Any]:
        return [ours, theirs] if figure in self.layout.compared else [ours]

    def _setup(self) -> Iterable[str]:
        if not self.runs:
            return

        def values(key: str, unit: str = "") -> str:
            found = sorted({run[key] for run in self.runs} - {None, ""})
            return " or ".join(f"{v:g}{unit}" if isinstance(v, float) else str(v) for v in found)

        solvers = Counter(
            f"{name} {version}".strip()
            for run in self.runs
            if run["solver"]
            for name, version in zip(
                run["solver"].split("+"), (run["solver_version"] or "").split("+"), strict=False
            )
        )
        used = [f"{name} in {n} run{'s' * (n > 1)}" for name, n in solvers.items()]
        each = values("solve_time_limit", " s")
        yield (
            f"{'This workspace' if self.origin == 'workspace' else 'The runs shipped with eqexp'}: "
            + (", ".join(used) or "no solver")
            + f"; time limit {values('time_limit', ' s')} for each run"
            + f" and {each} for each model" * bool(each)
            + "".join(f"; {key}={values(key)}" for key in SETTINGS if values(key))
            + f"; {values('hardware') or 'unknown hardware'}."
        )

    def _shortfalls(self) -> Iterable[str]:
        for variant in self.variants:
            rows = [row for row in self.rows if row["variant"] == variant]
            ran = [row for row in rows if row["run_id"]]
            short = [row["instance"] for row in ran if row["short"]]
            broken = [row["instance"] for row in ran if row["status"] in ("failed", "interrupted")]
            compared = [row for row in ran if row["paper_bound"]]
            parts = [
                f"reaches the paper's bound on {len(compared) - len(short)} of {len(compared)}"
            ]
            parts += [f"falls short ({SHORT}) on {', '.join(short)}"] * bool(short)
            parts += [f"failed or was interrupted on {', '.join(broken)}"] * bool(broken)
            parts += [f"was not run on {len(rows) - len(ran)}"] * (len(ran) < len(rows))
            yield f"{variant} {'; '.join(parts if compared else parts[1:] or ['has no figures'])}."

    def _contests(self) -> Iterable[str]:
        """Which of two variants gives the higher bound, and at equal bounds which is faster."""
        for a, b in combinations(self.variants, 2):
            pairs = [(r[a], r[b]) for r in _by_instance(self.runs).values() if a in r and b in r]
            if not pairs or (" " in a and a.split()[0] != b.split()[0]):  # M varies within a model
                continue
            leads = [(x["bound"] or 0) - (y["bound"] or 0) for x, y in pairs]
            timed = [
                x["seconds"] - y["seconds"]
                for x, y in pairs
                if x["bound"]
                and x["bound"] == y["bound"]
                and x["seconds"]
                and y["seconds"]
                # Two models that both ran into the limit differ only by noise.
                and ("beta0" not in self.layout.figures or "finished" in (x["status"], y["status"]))
            ]
            yield (
                f"{a} against {b}: a higher bound on {sum(d > 0 for d in leads)}, a lower on"
                f" {sum(d < 0 for d in leads)}, the same on {leads.count(0)}; at the same bound"
                f" faster on {sum(d < 0 for d in timed)}, slower on {sum(d > 0 for d in timed)}."
            )


def compare(database: Database, name: str, *, published: bool = False) -> Comparison:
    for origin in ("published",) if published else ("workspace", "published"):
        data = database.table("FROM internal.paper_comparison(?, ?)", [name, origin])
        comparison = Comparison(name, data, origin)
        if comparison.runs:
            break
    return comparison


def _by_instance(rows: Iterable[Json]) -> dict[str, dict[str, Json]]:
    grouped: dict[str, dict[str, Json]] = {}
    for row in rows:
        grouped.setdefault(row["instance"], {})[row["variant"]] = row
    return grouped


def _pair(row: Json, figure: str) -> tuple[Any, Any]:
    """Our figure and the paper's, with their marks."""
    ours, theirs = row[figure], row[f"paper_{figure}"]
    if figure == "beta0":
        ours = ours and Marked(ours, HOW.get(row["beta0_how"], ""))
        theirs = theirs and Marked(theirs, HOW.get(row["paper_how"], ""))
    elif figure == "bound" and row["short"]:
        ours = Marked(ours, SHORT if ours else f"–{SHORT}")
    return ours, theirs
