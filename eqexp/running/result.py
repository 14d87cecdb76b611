"""What a run found: the `Result`, and the `Collector` that makes it from the run's events."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

from eqexp._util import clock, notebook_html
from eqexp.facts import Colored, Fact, Refuted, best_coloring, ceil_div, classes_of, lower_bound
from eqexp.graphs.graph import Graph
from eqexp.methods.ledger import Checkpoint
from eqexp.methods.ledger.events import (
    Bounds,
    Declined,
    Event,
    Notice,
    Partition,
    Replayed,
    Replaying,
    Spent,
    Started,
    Step,
    Summary,
    Worked,
)
from eqexp.methods.portfolio.answers import ColorCounts, FewestColors, prove_answer, ranges_text
from eqexp.settings.schema import Settings, least_colors

Status = Literal["colored", "refuted", "unknown"]


@dataclass(frozen=True, repr=False, kw_only=True)
class Result:
    """What a run found. The equitable chromatic number lies between `lb` and `ub`."""

    lb: int
    ub: int
    status: Status  # of the p asked for, if one was
    best: Colored | None  # the best coloring that the settings allow
    facts: tuple[Fact, ...]  # the evidence; its vertex i is nodes[i - 1]
    verified: bool  # the checker has passed all that the answer rests on
    graph: Graph
    nodes: tuple[Any, ...]
    min_colors: int | None  # the least p that was allowed
    partition: tuple[int, ...] | None  # with `least_conflicts`: equal classes that hold edges

    seconds: float
    work: float  # counted, in about a second of one core
    repeatable: bool  # the same call gives the same facts
    built_on: tuple[str, ...]  # with start="best", the ids of the earlier runs
    declined: dict[str, str]  # the techniques that did not try this graph, with their reasons
    notices: tuple[str, ...]

    beta0: int | None
    beta0_how: str | None
    lb_star: int | None
    lp_bound: float | None  # with stop="lp" or cuts, the value of the LP relaxation
    lb_star_assumed: bool  # β₀ and LB* rest on `bounds.lb` or on an untrusted plug-in
    steps: tuple[Step, ...]

    run_id: str | None = None  # if it was recorded

    @property
    def closed(self) -> bool:
        """Whether the bounds meet."""
        return self.lb == self.ub

    @cached_property
    def coloring(self) -> dict[Any, int] | None:
        """The graph's own nodes to colors from 1, or None without a coloring."""
        return dict(zip(self.nodes, self.best.colors, strict=True)) if self.best else None

    @property
    def colors(self) -> int | None:
        """The number of colors in `coloring`."""
        return self.best.p if self.best else None

    @property
    def colors_lb(self) -> int:
        """No allowed coloring has fewer colors. With `min_colors`, this is no bound on χ_eq."""
        return FewestColors.of(self.facts, self.min_colors).lb if self.min_colors else self.lb

    @property
    def optimal(self) -> bool:
        """Whether the coloring has the fewest colors of all that are allowed."""
        return self.colors == self.colors_lb

    @property
    def classes(self) -> list[list[Any]]:
        """The nodes of each color; empty without a coloring."""
        return classes_of((self.coloring or {}).items())

    def __repr__(self) -> str:
        figures: dict[str, object] = {"lb": self.lb, "ub": self.ub, "status": self.status}
        if self.best:
            figures["p"] = self.colors
        if self.min_colors:
            figures |= {"min_colors": self.min_colors, "optimal": self.optimal}
        if not self.verified and self.status != "unknown":
            figures["verified"] = False
        for name in ("lp_bound", "beta0", "lb_star", "lb_star_assumed"):
            if getattr(self, name):
                figures[name] = getattr(self, name)
        figures["seconds"] = round(self.seconds, 2)
        if self.run_id:
            figures["run_id"] = self.run_id
        return f"Result({', '.join(f'{name}={value!r}' for name, value in figures.items())})"

    def _repr_html_(self) -> str:
        bounds = f"χ_eq = {self.lb}" if self.closed else f"{self.lb} ≤ χ_eq ≤ {self.ub}"
        caption = f"{bounds} on {self.graph.n:,} vertices, after {self.seconds:.2f} s"
        if self.min_colors:
            fewest = "the fewest" if self.optimal else "the fewest found"
            caption = f"{self.colors} colors, {fewest} of at least {self.min_colors}; {caption}"
        classes = notebook_html.classes_table(caption, self.classes)
        return self._steps_table() + classes + _evidence_table(self.facts)

    def _steps_table(self) -> str:
        if not self.steps:
            return ""
        figures = {"β₀": self.beta0, "LB*": self.lb_star}
        caption = ", ".join(f"{name} = {value}" for name, value in figures.items() if value)
        if self.lb_star_assumed:
            caption += " (not proved)"
        columns = ("model", "solver", "p", "status", "beta0", "lb_star", "variables", "rows")
        rows = [
            [*(getattr(step, column) for column in columns), round(step.solve_seconds or 0, 2)]
            for step in self.steps
        ]
        return notebook_html.table(caption or "Steps", (*columns, "seconds"), rows)


Solution = Result  # the manual's name for what `solve` returns


@dataclass(frozen=True, repr=False)
class Spectrum(ColorCounts):
    """Which numbers of colors have an equitable coloring. The other fields are a `Result`'s."""

    seconds: float
    facts: tuple[Fact, ...]
    nodes: tuple[Any, ...]
    graph: Graph
    work: float
    repeatable: bool
    verified: bool
    run_id: str | None

    @classmethod
    def from_result(cls, result: Result) -> "Spectrum":
        """Return what the facts of a run say about each number of colors."""
        counts = ColorCounts.of(result.facts, result.graph.max_degree)
        shared = ("seconds", "facts", "nodes", "graph", "work", "repeatable", "verified", "run_id")
        return cls(**vars(counts), **{name: getattr(result, name) for name in shared})

    @property
    def n(self) -> int:
        """The number of vertices."""
        return self.graph.n

    @property
    def m(self) -> int:
        """The number of edges."""
        return self.graph.m

    @property
    def colorings(self) -> dict[int, dict[Any, int]]:
        """For each p that was colored, the graph's own nodes to colors from 1."""
        found = sorted((f for f in self.facts if isinstance(f, Colored)), key=lambda f: f.p)
        return {fact.p: dict(zip(self.nodes, fact.colors, strict=True)) for fact in found}

    def __repr__(self) -> str:
        names = ("lb", "ub", "threshold", "colored", "refuted", "open")
        doubt = "" if self.verified else ", verified=False"
        return f"Spectrum({', '.join(f'{name}={getattr(self, name)}' for name in names)}{doubt})"

    def _repr_html_(self) -> str:
        row = [self.lb, self.ub, self.threshold]
        lists = map(ranges_text, (self.colored, self.refuted, self.open))
        return notebook_html.table(
            f"Which p work on {self.n:,} vertices, after {self.seconds:.2f} s",
            ("lb", "ub", "threshold", "colored", "refuted", "open"),
            [[*row, *lists]],
        ) + _evidence_table(self.facts)


class Collector:
    """Keeps what a run's events say, and makes the `Result` of them.

    Args:
        graph: The run's graph.
        nodes: The user's name for each vertex, if that is not its label.
        settings: The run's settings.
        checkpoint: How far a requeued run had come. Its events do not repeat that.
    """

    def __init__(
        self,
        graph: Graph,
        nodes: Sequence[Any] | None,
        settings: Settings,
        checkpoint: Checkpoint | None = None,
    ) -> None:
        self._graph, self._nodes, self._settings = graph, nodes, settings
        self._before = checkpoint or Checkpoint(facts=(), seconds=0.0, work=0.0, steps=())
        self._facts = [each.fact for each in self._before.facts]
        self._steps = {step.index: step for step in self._before.steps}
        self._work = self._before.work
        self._lb, self._ub = 1, 0  # until the first `Bounds`
        self._summary: dict[str, Any] = {}
        self._declined: dict[str, str] = {}
        self._notices: list[str] = []
        self._partition: tuple[int, ...] | None = None
        self._started: float | None = None
        self._stopped: float | None = None

    def add(self, event: Event | Started) -> None:
        """Take in one event."""
        match event:
            case Started():
                self._started = clock.now()
            case Replaying():
                self._stopped = clock.now()
            case Colored() | Refuted():
                self._facts.append(event)
            case Replayed(fact, flaw):
                self._add_verdict(fact, flaw)
            case Bounds(lb, ub):
                self._lb, self._ub = lb, ub
            case Worked(work) | Spent(work):
                self._work = work
            case Step():
                self._steps[event.index] = event
            case Summary(values):
                self._summary |= values
            case Declined(technique, reason):
                self._declined[technique] = reason
            case Notice(text):
                self._notices.append(text)
            case Partition(colors):
                self._partition = colors

    def result(self) -> Result:
        """Return what the run has found so far."""
        settings, facts, summary = self._settings, tuple(self._facts), self._summary
        n, p, lb, ub = self._graph.n, settings.p, self._lb, self._ub or self._graph.max_degree + 1
        least = least_colors(n, settings.min_colors, settings.max_class_size)
        allowed = [p] if p else range(least or 1, n + 1)
        colorings = [fact for fact in facts if isinstance(fact, Colored)]
        best = best_coloring(fact for fact in colorings if fact.p in allowed)
        if settings.method == "auto" and settings.published_ub is None:
            # The portfolio's answer is the coloring in hand, not one that a theorem promises.
            ub = min((fact.p for fact in colorings), default=ub)
        status: Status = "unknown"
        if best:
            status = "colored"
        elif p and lower_bound(facts, p) > p:
            status = "refuted"
        passed = [fact for fact in facts if fact.verified]
        beta0 = summary.get("beta0")
        is_beyond_proof = beta0 is not None and ceil_div(n, beta0) > lb
        return Result(
            lb=lb,
            ub=ub,
            status=status,
            best=best,
            facts=facts,
            verified=prove_answer(passed, facts, lb, p=p, least=least, spectrum=settings.spectrum),
            graph=self._graph.labeled(self._nodes) if self._nodes else self._graph,
            nodes=tuple(self._nodes or self._graph.labels),
            min_colors=least,
            partition=self._partition,
            seconds=self._seconds(),
            work=summary.get("work", round(self._work, 6)),
            repeatable=summary.get("repeatable", False),
            built_on=tuple(summary["built_on"].split(",")) if "built_on" in summary else (),
            declined=dict(self._declined),
            notices=tuple(self._notices),
            beta0=beta0,
            beta0_how=summary.get("beta0_how"),
            lb_star=summary.get("lb_star"),
            lp_bound=summary.get("lp_bound"),
            lb_star_assumed=summary.get("lb_star_assumed", False) or is_beyond_proof,
            steps=tuple(self._steps.values()),
        )

    def _seconds(self) -> float:
        if self._started is None:
            return self._before.seconds
        return self._before.seconds + (self._stopped or clock.now()) - self._started

    def _add_verdict(self, replayed: Refuted, flaw: str | None) -> None:
        """Mark the fact as verified, or drop it with the lower bound that rested on it."""
        span = (replayed.p_from, replayed.p_to)  # a ledger takes one certificate for a span
        for index, fact in enumerate(self._facts):
            if isinstance(fact, Refuted) and fact.certificate and (fact.p_from, fact.p_to) == span:
                if flaw:
                    del self._facts[index]
                    start = self._settings.published_lb or 1
                    self._lb = min(self._lb, lower_bound(self._facts, start))
                else:
                    self._facts[index] = replace(fact, verified=True)
                return


def _evidence_table(facts: tuple[Fact, ...]) -> str:
    rows = list(map(_describe, facts[::-1]))
    return notebook_html.table("Evidence", ("fact", "technique", "evidence"), rows)


def _describe(fact: Fact) -> tuple[str, str, str]:
    if isinstance(fact, Colored):
        return f"{fact.p} colors suffice", fact.technique, fact.evidence
    span = f"{fact.p_from} to {fact.p_to}" if fact.p_from < fact.p_to else f"{fact.p_to}"
    is_waiting = fact.certificate is not None and not fact.verified
    evidence = "certificate, not verified" if is_waiting else fact.evidence
    return f"no coloring with {span}", fact.technique, evidence
