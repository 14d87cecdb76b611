"""What `eqexp.solve` and `eqexp.run` return."""

from dataclasses import dataclass, field
from typing import Any, Literal

from eqexp._util import notebook_html
from eqexp.facts import Colored, Fact, classes_of
from eqexp.graphs.graph import Graph
from eqexp.methods.ledger.events import Step


@dataclass(frozen=True, repr=False)
class Solution:
    """What `solve` found. The equitable chromatic number lies between `lb` and `ub`."""

    lb: int
    ub: int
    status: Literal["colored", "refuted", "unknown"]  # of the p asked for, if one was
    seconds: float
    coloring: dict[Any, int] | None  # the graph's own nodes to colors from 1
    facts: tuple[Fact, ...]  # the evidence; its vertex i is nodes[i - 1]
    nodes: tuple[Any, ...]
    graph: Graph
    work: float = field(default=0.0, kw_only=True)  # counted, in about a second of one core
    repeatable: bool = field(default=False, kw_only=True)  # the same call gives the same facts

    @property
    def closed(self) -> bool:
        return self.lb == self.ub

    @property
    def classes(self) -> list[list[Any]]:
        """The nodes of each color; empty without a coloring."""
        return classes_of((self.coloring or {}).items())

    def _figures(self) -> dict[str, object]:
        colors = {"p": max(self.coloring.values())} if self.coloring else {}
        return {"lb": self.lb, "ub": self.ub, "status": self.status, **colors}

    def __repr__(self) -> str:
        figures = self._figures() | {"seconds": round(self.seconds, 2)}
        return f"{type(self).__name__}({', '.join(f'{k}={v!r}' for k, v in figures.items())})"

    def _repr_html_(self) -> str:
        bounds = f"χ_eq = {self.lb}" if self.closed else f"{self.lb} ≤ χ_eq ≤ {self.ub}"
        caption = f"{bounds} on {self.graph.n:,} vertices, after {self.seconds:.2f} s"
        evidence = notebook_html.table(
            "Evidence", ("fact", "technique", "evidence"), list(map(_describe, self.facts[::-1]))
        )
        return notebook_html.classes_table(caption, self.classes) + evidence


@dataclass(frozen=True, repr=False)
class Result(Solution):
    """What `run` found: the same, and the figures of the paper's models."""

    beta0: int | None
    beta0_how: str | None
    lb_star: int | None
    lb_star_assumed: bool  # β₀ and LB* rest on `bounds.lb` or on an untrusted plug-in
    steps: tuple[Step, ...]
    declined: dict[str, str]
    notices: tuple[str, ...]
    built_on: tuple[str, ...] = ()  # with start="best", the ids of the earlier runs

    def _figures(self) -> dict[str, object]:
        own = {key: getattr(self, key) for key in ("beta0", "lb_star", "lb_star_assumed")}
        return super()._figures() | {key: value for key, value in own.items() if value}

    def _repr_html_(self) -> str:
        if not self.steps:
            return super()._repr_html_()
        figures = {"β₀": self.beta0, "LB*": self.lb_star}
        caption = ", ".join(f"{name} = {value}" for name, value in figures.items() if value)
        caption += " (not proved)" * self.lb_star_assumed
        columns = ("model", "solver", "p", "status", "beta0", "lb_star", "variables", "rows")
        rows = [
            [*(getattr(step, column) for column in columns), round(step.solve_seconds or 0, 2)]
            for step in self.steps
        ]
        return (
            notebook_html.table(caption or "Steps", (*columns, "seconds"), rows)
            + super()._repr_html_()
        )


def _describe(fact: Fact) -> tuple[str, str, str]:
    if isinstance(fact, Colored):
        return f"{fact.p} colors suffice", fact.technique, fact.evidence
    span = f"{fact.p_from} to {fact.p_to}" if fact.p_from < fact.p_to else f"{fact.p_to}"
    return f"no coloring with {span}", fact.technique, fact.evidence
