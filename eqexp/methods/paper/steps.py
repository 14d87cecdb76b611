"""Puts a run's questions to a solver, one step after another."""

import math
import weakref
from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace

from eqexp._util import clock
from eqexp._util.plugins import find
from eqexp._util.work_meter import spend
from eqexp.facts import clique_refutation
from eqexp.methods.ledger import Ledger
from eqexp.methods.ledger.events import Notice, Step
from eqexp.methods.paper.cutting_planes import Separator, rounds
from eqexp.methods.paper.model_run import ModelRun
from eqexp.methods.paper.posed_model import PosedModel
from eqexp.methods.paper.warm_start import starting_solution
from eqexp.models.model import Problem
from eqexp.models.program import Program
from eqexp.settings.schema import needs_of
from eqexp.solvers.interface import NumericalError, Options, RefusedError, Separate, Solver
from eqexp.solvers.registry import candidates, choose_solver, own_params
from eqexp.solvers.session import Session

NONZERO_COST = 2e-7  # the work of building a model and handing it over
CUTS_SHARE = 0.5  # of a step's time or work, at most, if a search follows


class Steps:
    """The models that a run solves, in turn. They share the problem and the solver's session."""

    def __init__(self, ledger: Ledger, problem: Problem) -> None:
        self.ledger, self.problem = ledger, problem
        self.timed_out = False  # whether time ran out before the latest question was answered
        # Until a step counts, LB* would be only the bound that the run started from.
        self.has_lb_star = any(x.lb_star or x.status == "infeasible" for x in ledger.earlier_steps)
        self._count = len(ledger.earlier_steps)
        self._work_until = math.inf  # on the ledger's meter, for the latest question
        self._said: set[str] = set()
        self._session = Session()
        weakref.finalize(self, self._session.release)  # no question is left to ask

    @property
    def over(self) -> bool:
        """Whether the run is at a limit or at its goal."""
        return self.ledger.over

    @property
    def _must_stop(self) -> bool:
        """A solver holds itself to the work limit."""
        return self.ledger.remaining == 0 or self.ledger.goal_reached

    def ask(
        self,
        question: PosedModel,
        share: float = 1.0,
        enough: Callable[[Step], bool] = lambda step: False,
        on_change: Callable[[Step], None] = lambda step: None,
    ) -> None:
        """Build and solve within a share of what is left, or until the step is `enough`."""
        ledger, clique, settings = self.ledger, self.problem.clique, self.ledger.settings
        # With a work limit, the steps share the work, and the clock is only the last resort.
        seconds = math.inf if settings.work_limit else share * ledger.remaining
        seconds = min(seconds, settings.solve_time_limit or math.inf)
        deadline = min(clock.now() + seconds, ledger.deadline)
        self._work_until = ledger.meter.total + share * ledger.work_left * settings.threads
        attempt = ModelRun(ledger, question, self._count, on_change, self._say)
        self._count += 1
        try:
            if len(clique) > question.k:
                ledger.add(clique_refutation(clique))
                attempt.infeasible()
            else:
                with self._session.active():
                    self._answer(attempt, deadline, lambda: self._must_stop or enough(attempt.step))
        except BaseException as error:
            self._session.release()  # a traceback would keep it
            if isinstance(error, Exception):
                attempt.update(status="failed")
            raise
        self.timed_out = attempt.step.status == "time_limit"
        self.has_lb_star |= attempt.counts

    def _answer(self, attempt: ModelRun, deadline: float, enough: Callable[[], bool]) -> None:
        settings, program = self.ledger.settings, self._build(attempt)
        in_tree = None
        if settings.cuts:
            separator = Separator(self.ledger, attempt.question, program)
            if not self._cut(attempt, separator, deadline, enough):
                return
            if "cuts_in_tree" in needs_of(settings):
                separator.should_stop = lambda: clock.now() >= deadline or enough()
                in_tree = separator.in_tree
        self._solve(attempt, program, deadline, enough, in_tree)

    def _cut(
        self, attempt: ModelRun, separator: Separator, deadline: float, enough: Callable[[], bool]
    ) -> bool:
        """Add rounds of cuts to the program, and return whether a solver is still needed."""
        ledger, began, work = self.ledger, clock.now(), self.ledger.meter.total
        is_lp, has_work_limit = ledger.settings.stop == "lp", bool(ledger.settings.work_limit)
        share = 1.0 if is_lp else CUTS_SHARE
        until = deadline if has_work_limit else began + share * (deadline - began)
        work_until = work + share * (self._work_until - work) if has_work_limit else math.inf

        def is_late() -> bool:
            return clock.now() >= until or ledger.meter.total >= work_until

        (highs,), last, error = candidates("highs"), None, None
        attempt.update(solver=highs.name, solver_version=highs.version())
        separator.should_stop = lambda: is_late() or enough()
        try:
            for last in rounds(separator):
                attempt.take_round(last, clock.now() - began)
        except NumericalError as trouble:
            error = str(trouble)
        seconds = clock.now() - began
        attempt.update(cut_seconds=seconds, solve_seconds=seconds)
        if clock.now() >= until:
            ledger.mark_unrepeatable("a time limit ended its rounds of cuts")
        if error:
            attempt.fail(error)
        if error or (last and last.bound is None):
            return False
        if enough() or (is_lp and is_late()):
            attempt.finish("ended", late=is_late() or ledger.remaining == 0)
            return False
        separator.program.add("cut", last.cuts if last else [])
        return True

    def _build(self, attempt: ModelRun) -> Program:
        question = attempt.question
        program = question.model.program(self.problem, question.k, question.big_m)
        attempt.update(
            variables=program.variables,
            rows=program.rows,
            nonzeros=program.nonzeros,
            build_seconds=clock.now() - attempt.began,
        )
        spend(program.nonzeros * NONZERO_COST)
        return program

    def _solve(
        self,
        attempt: ModelRun,
        program: Program,
        deadline: float,
        enough: Callable[[], bool],
        in_tree: Separate | None,
    ) -> None:
        settings, refused = self.ledger.settings, set()
        is_plugin = find(settings.plugins, "solver", settings.solver)
        solvers_copy = deepcopy(program) if is_plugin else program
        while True:
            solver = choose_solver(
                settings.solver,
                solvers_copy,
                settings.solver_params,
                self._say,
                settings.plugins,
                needs_of(settings),
            )
            is_lp = settings.stop == "lp"
            if is_lp and settings.cuts and solver.name == "highs" and not settings.solver_params:
                return attempt.finish("lp", late=False)  # the last round has solved it
            self._session.release(but=solver.name)
            attempt.update(solver=solver.name, solver_version=solver.version())
            start, question, clique = None, attempt.question, self.problem.clique
            if settings.warm_start and not is_lp:
                start = starting_solution(
                    self.ledger, question, program, clique, solver, deadline, self._say
                )
            options = replace(self._options(solver, question, deadline), start=start)
            options = replace(options, lp_only=is_lp, separate=in_tree)
            try:
                return attempt.run(solver, program, solvers_copy, options, enough)
            except RefusedError:
                if solver.name in refused:  # it does not decline what it refuses
                    raise
                refused.add(solver.name)

    def _options(self, solver: Solver, question: PosedModel, deadline: float) -> Options:
        settings = self.ledger.settings
        params = deepcopy(own_params(solver, settings.solver_params))
        if others := [name for name in settings.solver_params if name not in params]:
            self._say(f"{solver.name} runs without {', '.join(others)}, meant for another solver")
        root_only = settings.stop == "root" and question.p is None
        work = max(0.0, self._work_until - self.ledger.meter.total) if settings.work_limit else None
        if work is not None and not getattr(solver, "counts_work", False):
            deadline = min(deadline, clock.now() + work / settings.threads)
        return Options(deadline, settings.threads, settings.seed, root_only, params, work)

    def _say(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self.ledger.tell(Notice(text))
