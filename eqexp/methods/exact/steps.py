"""Puts a run's questions to a solver, one step after another."""

import time
import weakref
from collections.abc import Callable
from copy import deepcopy

from eqexp._util.plugins import find
from eqexp.facts import clique_refutation
from eqexp.methods.exact.model_run import ModelRun
from eqexp.methods.exact.posed_model import PosedModel
from eqexp.methods.ledger import Ledger
from eqexp.methods.ledger.events import Notice, Step
from eqexp.models.model import Problem
from eqexp.models.program import Program
from eqexp.solvers.interface import Options, RefusedError, Solver
from eqexp.solvers.registry import choose_solver, own_params
from eqexp.solvers.session import Session


class Steps:
    def __init__(self, ledger: Ledger, problem: Problem) -> None:
        self.ledger, self.problem = ledger, problem
        self.timed_out = False  # whether time ran out before the latest question was answered
        self._count = 0
        self._said: set[str] = set()
        self._session = Session()
        weakref.finalize(self, self._session.release)  # no question is left to ask

    @property
    def over(self) -> bool:
        return self.ledger.over

    def ask(
        self,
        question: PosedModel,
        share: float = 1.0,
        enough: Callable[[Step], bool] = lambda step: False,
        on_change: Callable[[Step], None] = lambda step: None,
    ) -> None:
        """Build and solve within a share of the remaining time, or until the step is `enough`."""
        ledger, clique = self.ledger, self.problem.clique
        seconds = min(share * ledger.remaining, ledger.settings.solve_time_limit or float("inf"))
        deadline = min(time.monotonic() + seconds, ledger.deadline)
        attempt = ModelRun(ledger, question, self._count, on_change, self._say)
        self._count += 1
        try:
            if len(clique) > question.k:
                ledger.add(clique_refutation(clique))
                attempt.infeasible()
            else:
                program = self._build(attempt)
                with self._session.active():
                    self._solve(
                        attempt, program, deadline, lambda: self.over or enough(attempt.step)
                    )
        except BaseException as error:
            self._session.release()  # a traceback would keep it
            if isinstance(error, Exception):
                attempt.update(status="failed")
            raise
        self.timed_out = attempt.step.status == "time_limit"
        if attempt.step.status == "failed":
            self._say(f"{attempt.step.solver} gave up on {attempt.name}; its log says why")

    def _build(self, attempt: ModelRun) -> Program:
        question = attempt.question
        program = question.model.program(self.problem, question.k, question.big_m)
        attempt.update(
            variables=program.variables,
            rows=program.rows,
            nonzeros=program.nonzeros,
            build_seconds=time.monotonic() - attempt.began,
        )
        if program.known_bound is not None:
            attempt.take_bound(program.known_bound)
        return program

    def _solve(
        self, attempt: ModelRun, program: Program, deadline: float, enough: Callable[[], bool]
    ) -> None:
        settings, refused = self.ledger.settings, set()
        is_plugin = find(settings.plugins, "solver", settings.solver)
        solvers_copy = deepcopy(program) if is_plugin else program
        while True:
            solver = choose_solver(settings.solver, solvers_copy, self._say, settings.plugins)
            self._session.release(but=solver.name)
            attempt.update(solver=solver.name, solver_version=solver.version())
            options = self._options(solver, attempt.question, deadline)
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
        return Options(deadline, settings.threads, settings.seed, root_only, params)

    def _say(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self.ledger.tell(Notice(text))
