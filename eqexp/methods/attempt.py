"""One model on one solver: turns the solver's messages into facts and a step's figures."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from eqexp.facts import Colored, coloring_flaw
from eqexp.methods.events import Notice, SolverLog, Step
from eqexp.methods.ledger import Ledger
from eqexp.methods.question import Question
from eqexp.models.model import Goal
from eqexp.models.program import Program
from eqexp.solvers.interface import (
    DualBound,
    Finished,
    Log,
    Options,
    Solution,
    Solver,
    Started,
    solve,
)

LOG_EVERY_SECONDS = 0.5


class Attempt:
    """Tells the ledger everything as soon as it is known, so that a killed run keeps it."""

    def __init__(
        self, ledger: Ledger, question: Question, index: int, on_change: Callable[[Step], None]
    ) -> None:
        self.ledger, self.question, self._on_change = ledger, question, on_change
        self.step = Step(index, question.model.name)
        self.began = time.monotonic()
        self._bound: int | None = None  # on the objective
        self._fewest: int | None = None  # colors, of any solution so far
        self._log: list[str] = []
        self._log_due = 0.0
        self.update(p=question.p, k=question.k, k0=question.k0, big_m=question.big_m)

    def update(self, **changes: Any) -> None:
        self.step = replace(self.step, **changes)
        self.ledger.tell(self.step)
        self._on_change(self.step)

    def run(
        self,
        solver: Solver,
        program: Program,
        options: Options,
        trusted: bool,
        enough: Callable[[], bool],
    ) -> None:
        """Solve. Without trust, only the colorings count, which are checked."""

        def should_stop() -> bool:
            if time.monotonic() > self._log_due:
                self._flush_log()
            return enough() or (self.question.p is not None and self._fewest is not None)

        started = math.inf  # until then, the solver is loading the model
        for message in solve(solver, program, options, should_stop):
            match message:
                case Started(params):
                    started = time.monotonic()
                    self.update(solver_params=params, build_seconds=started - self.began)
                case Log(text):
                    self._log.append(text)
                case Solution(values):
                    self._take_coloring(Colored.from_classes(program.class_of(values), self.name))
                case DualBound(value) if trusted:
                    self._take_bound(self.question.rounded(value))
                case Finished(status, nodes):
                    self._flush_log()
                    now = time.monotonic()
                    started = min(started, now)
                    times = {"build_seconds": started - self.began, "solve_seconds": now - started}
                    self.update(nodes=nodes, **times)
                    if status == "infeasible" and trusted:
                        self.infeasible()
                    else:
                        self._finish(status, late=options.seconds == 0)

    @property
    def name(self) -> str:
        return self.question.model.name

    def infeasible(self) -> None:
        self._prove(self.question.k + 1, beta0=None, beta0_how=None)
        self.update(status="infeasible")

    def _take_coloring(self, coloring: Colored) -> None:
        flaw = coloring_flaw(self.ledger.graph, coloring.colors)
        if flaw is None:
            self.ledger.add(coloring)
        elif self.question.model.goal is not Goal.CHROMATIC_NUMBER:
            self.ledger.tell(Notice(f"a solution of {self.name} was dropped: {flaw}"))
            return
        self._fewest = min(coloring.p, self._fewest or coloring.p)

    def _take_bound(self, bound: int | None) -> None:
        maximizes = self.question.model.goal is Goal.LARGEST_CLASS
        if bound is None:
            return
        if self._bound is None or (bound < self._bound if maximizes else bound > self._bound):
            self._bound = bound
            beta0 = {"beta0": bound, "beta0_how": "bound"} if maximizes else {}
            self._prove(self.question.lb_star(bound), **beta0)

    def _prove(self, lb_star: int, **figures: Any) -> None:
        if refuted := self.question.refutation(lb_star):
            self.ledger.add(refuted)
        if self.question.p is None:  # a test of p says nothing of the counts below p
            self.update(lb_star=lb_star, **figures)

    def _finish(self, status: str, late: bool) -> None:
        if self._fewest and self.question.p is not None:
            status = "feasible"
        elif self._fewest and self.question.objective(self._fewest) == self._bound:
            status = "optimal"
        elif status in ("ended", "infeasible"):
            status = "time_limit" if late else "stopped"
        how = status if status in ("optimal", "root") and self.step.beta0 else self.step.beta0_how
        self.update(status=status, beta0_how=how)

    def _flush_log(self) -> None:
        if self._log:
            self.ledger.tell(SolverLog(self.step.index, "".join(self._log)))
            self._log.clear()
            self._log_due = time.monotonic() + LOG_EVERY_SECONDS
