"""One model on one solver: turns the solver's messages into facts and a step's figures."""

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eqexp._util import clock
from eqexp._util.work_meter import spend
from eqexp.facts import Colored, coloring_flaw
from eqexp.methods.ledger import Ledger
from eqexp.methods.ledger.events import SolverLog, Step
from eqexp.methods.paper.cutting_planes import Round
from eqexp.methods.paper.posed_model import PosedModel
from eqexp.models.model import Goal, Model
from eqexp.models.program import Program
from eqexp.solvers.credentials import redacted
from eqexp.solvers.interface import (
    DualBound,
    Finished,
    Log,
    Options,
    RootDone,
    Solution,
    Solver,
    Started,
    Worked,
    reason_to_doubt,
    solve,
)

REPORT_EVERY_SECONDS = 0.5


class ModelRun:
    """One solve. It tells the ledger all as soon as it is known, so that a killed run keeps it."""

    def __init__(
        self,
        ledger: Ledger,
        question: PosedModel,
        index: int,
        on_change: Callable[[Step], None],
        say: Callable[[str], None],
    ) -> None:
        self.ledger, self.question, self._on_change, self._say = ledger, question, on_change, say
        self.step = Step(index, question.model.name)
        self.began = clock.now()
        self._doubted = False  # then only the solver's colorings count, which are checked
        self._dual_bound: float | None = None
        self._bound: int | None = None  # the same, rounded
        self._solutions = Solutions(ledger, question.model, say)
        self._progress = Progress()
        self._log: list[str] = []
        self._report_due = self._work = 0.0
        self.update(p=question.p, k=question.k, k0=question.k0, big_m=question.big_m)

    @property
    def name(self) -> str:
        """The model's name."""
        return self.question.model.name

    @property
    def counts(self) -> bool:
        """Whether it has proved a bound, or ended as a solve whose bounds would have counted."""
        return bool(self.step.lb_star) or not (self._doubted or self.step.status == "failed")

    def update(self, **changes: Any) -> None:
        """Change fields of the step, and report it."""
        self.step = replace(self.step, progress=self._progress.rows, **changes)
        self.ledger.tell(self.step)
        self._on_change(self.step)

    def run(
        self,
        solver: Solver,
        program: Program,
        solvers_copy: Program,
        options: Options,
        enough: Callable[[], bool],
    ) -> None:
        """Solve until done or `enough`. The solver gets `solvers_copy`, and `program` judges it."""

        def should_stop() -> bool:
            if clock.now() > self._report_due:
                self._report()
            return enough() or bool(self.question.p and self._solutions.fewest)

        self._doubted = False
        self._doubt(reason_to_doubt(solver, program, options.params))
        started = math.inf  # until then, the solver is loading the model
        cutting = self.step.cut_seconds or 0
        with closing(solve(solver, solvers_copy, options, should_stop)) as messages:
            for message in messages:
                match message:
                    case Worked(work):
                        self._spend_up_to(work)
                    case Started(params, notices, doubt, why_not_repeatable):
                        self.ledger.mark_unrepeatable(why_not_repeatable)
                        started = clock.now()
                        for notice in notices:
                            self._say(notice)
                        self._doubt(doubt)
                        shown = redacted(params, options.params)
                        self.update(
                            solver_params=shown, build_seconds=started - self.began - cutting
                        )
                    case Log(text):
                        self._log.append(redacted(text, options.params))
                    case Solution(values):
                        before = self._incumbent
                        self._solutions.take(program, values)
                        if self._incumbent != before:
                            self._note_progress(milestone=True)
                    case DualBound(value) if not self._doubted:
                        self._take_bound(value)
                    case RootDone() if not self._doubted:
                        self.update(root_bound=self._dual_bound)
                    case Finished(status, nodes):
                        self._report()
                        now = clock.now()
                        started = min(started, now)
                        build, search = started - self.began, now - started
                        self.update(
                            nodes=nodes,
                            build_seconds=build - cutting,
                            solve_seconds=search + cutting,
                        )
                        if message.lp_bound is not None and not self._doubted:
                            self._take_lp(message.lp_bound)
                        self._settle_work(message, solver, options, search)
                        if status == "failed":
                            self.fail(redacted(message.error, options.params))
                        else:
                            self.finish(status, late=options.seconds == 0)

    def take_round(self, done: Round, seconds: float) -> None:
        """Record a round of cuts, which has ended so many seconds after the loop began."""
        self.update(cut_rounds=done.number, cut_rows=done.rows, cut_seconds=seconds)
        value = "is infeasible" if done.bound is None else f"has the value {done.bound:.6f}"
        self._log.append(
            f"round {done.number}: with {done.rows} cuts the LP {value} ({seconds:.2f} s)\n"
        )
        self._report()
        if done.bound is None:
            self.update(lp_bound=None)
            self.infeasible()
            return
        self._take_lp(done.bound)
        if done.number == 0:
            self.update(lp_before_cuts=self.step.lp_bound)

    def _take_lp(self, value: float) -> None:
        if self.question.model.goal is not Goal.DECIDE:  # which has no objective
            self._take_bound(value)
            self.update(lp_bound=round(value, 6) + 0.0)

    def _take_bound(self, dual_bound: float) -> None:
        question, best = self.question, self._dual_bound
        if (bound := question.rounded(dual_bound)) is None:
            return
        dual_bound = round(float(dual_bound), 6) + 0.0  # never -0.0
        if best is not None and (dual_bound >= best if question.maximizes else dual_bound <= best):
            return
        self._dual_bound, is_new = dual_bound, bound != self._bound
        self._bound = bound
        self._note_progress(milestone=is_new)
        if is_new:
            self._prove(question.lb_star(bound), question.beta0(bound))

    def infeasible(self) -> None:
        """Record that the model has no solution, with what that refutes."""
        self._prove(self.question.k + 1, beta0=None)
        self.update(status="infeasible")

    def _spend_up_to(self, work: float) -> None:
        spend(max(0.0, work - self._work))
        self._work = max(self._work, work)

    def _settle_work(self, end: Finished, solver: Solver, options: Options, seconds: float) -> None:
        if options.seconds == 0 or (end.status == "time_limit" and not end.out_of_work):
            self.ledger.mark_unrepeatable("a time limit ended one of its models")
        if end.work is None:
            self.ledger.mark_unrepeatable(f"{solver.name} did not count its work")
        self._spend_up_to(seconds * options.threads if end.work is None else end.work)
        if end.out_of_work:  # a solver may give up a little early
            self._spend_up_to((options.work or 0) + 1e-9)

    def _doubt(self, reason: str | None) -> None:
        if reason:
            self._doubted = True
            self._say(f"{reason}, so its colorings count but its bounds do not")

    @property
    def _incumbent(self) -> int | None:
        fewest = self._solutions.fewest
        return None if fewest is None else self.question.objective(fewest)

    def _note_progress(self, milestone: bool) -> None:
        seconds = clock.now() - self.began
        self._progress.add(seconds, self._dual_bound, self._incumbent, milestone)

    def _prove(self, lb_star: int, beta0: int | None) -> None:
        if refuted := self.question.refutation(lb_star):
            self.ledger.add(refuted)
        if self.question.p is None:  # a test of p says nothing of the counts below p
            self.update(lb_star=lb_star, beta0=beta0, beta0_how="bound" if beta0 else None)

    def fail(self, error: str) -> None:
        """Record that the solver has died, which fails the run."""
        self.update(status="failed", error=error)
        self.ledger.fail(f"{self.step.solver} failed on {self.name}: {error}")

    def finish(self, status: str, late: bool) -> None:
        """Record the status of a `Finished`. `late` says whether the step's limit is reached."""
        if status == "infeasible" and not self._doubted:
            self.infeasible()
            return
        p, bound, incumbent = self.question.p, self._bound, self._incumbent
        at_root = status == "root" and not self._doubted
        solutions = self._solutions
        if p in solutions.colored:
            status = "feasible"
        elif p and (solutions.fewest or (solutions.dropped and status == "ended" and not late)):
            status = "undecided"
        elif incumbent and incumbent == bound:
            status = "optimal"
        elif status in ("ended", "infeasible"):
            status = "time_limit" if late else "stopped"
        at_lp = status == "lp" and not self._doubted
        earned = self.step.beta0 and (status == "optimal" or at_root or at_lp)
        self.update(
            status=status,
            beta0_how=status if earned else self.step.beta0_how,
            root_bound=self._dual_bound if at_root else self.step.root_bound,
            final_gap=abs(bound - incumbent) / incumbent if bound and incumbent else None,
        )

    def _report(self) -> None:
        """Send what comes too often to be sent piece by piece."""
        if self._log:
            self.ledger.tell(SolverLog(self.step.index, "".join(self._log)))
            self._log.clear()
        if self._progress.rows != self.step.progress:
            self.update()
        self._report_due = clock.now() + REPORT_EVERY_SECONDS


DROPPED = "was dropped"


class Solutions:
    """Checks a solver's solutions before they count, since a model or a solver may be wrong."""

    def __init__(self, ledger: Ledger, model: Model, say: Callable[[str], None]) -> None:
        self._ledger, self._model, self._say = ledger, model, say
        self.fewest: int | None = None  # colors, of any that the model's goal admits
        self.colored: set[int] = set()  # the numbers of colors of the equitable ones
        self.dropped = False

    def take(self, program: Program, values: NDArray[np.bool_]) -> None:
        """Add the solution's coloring to the ledger, or drop it with a notice if it is none."""
        graph = self._ledger.graph
        if np.shape(values) != (program.variables,):
            self._drop(f"it has {np.size(values)} values for {program.variables} variables")
        elif (classes := np.asarray(program.class_of(values))).shape != (graph.n,):
            self._drop(f"class_of gave an array of shape {classes.shape} for {graph.n} vertices")
        else:
            self._take_coloring(Colored.from_classes(classes, self._model.name))

    def _take_coloring(self, coloring: Colored) -> None:
        if flaw := coloring_flaw(self._ledger.graph, coloring.colors):
            is_ordinary = self._model.goal is Goal.CHROMATIC_NUMBER
            if not is_ordinary or len(self._ledger.graph.edges_within(coloring.colors)):
                self._drop(flaw)
                return
        else:
            self._ledger.add(coloring)
            self.colored.add(coloring.p)
        self.fewest = min(coloring.p, self.fewest or coloring.p)

    def _drop(self, flaw: str) -> None:
        if not self.dropped:  # a wrong model may have thousands
            self._say(
                f"a solution of {self._model.name} {DROPPED}: {flaw}. It is no equitable coloring"
                " and counts for nothing; check the model's rows and its class_of"
            )
        self.dropped = True


MAX_POINTS = 100


@dataclass(frozen=True)
class _Point:
    seconds: float
    dual_bound: float | None
    incumbent: int | None
    milestone: bool


class Progress:
    """A step's dual bound and incumbent over time, thinned to `MAX_POINTS` points."""

    def __init__(self) -> None:
        self._points: list[_Point] = []

    def add(
        self, seconds: float, dual_bound: float | None, incumbent: int | None, milestone: bool
    ) -> None:
        """Note a change. A milestone, such as a new integer bound, outlasts the others."""
        points = self._points
        points.append(_Point(seconds, dual_bound, incumbent, milestone))
        if len(points) > MAX_POINTS:
            del points[min(range(1, len(points) - 1), key=self._worth)]

    @property
    def rows(self) -> tuple[dict[str, Any], ...]:
        """The points, as `Step.progress` has them."""
        return tuple(
            {"seconds": round(p.seconds, 3), "dual_bound": p.dual_bound, "incumbent": p.incumbent}
            for p in self._points
        )

    def _worth(self, index: int) -> tuple[bool, float]:
        """Without this point, a chart would show the one before it for so much longer."""
        before, point, after = self._points[index - 1 : index + 2]
        change = abs((point.dual_bound or 0) - (before.dual_bound or 0))
        change += abs((point.incumbent or 0) - (before.incumbent or 0))
        return point.milestone, change * (after.seconds - point.seconds)
