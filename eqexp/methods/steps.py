"""Puts a run's questions to a solver, one step after another."""

import time
from collections.abc import Callable

from eqexp.facts import clique_refutation
from eqexp.methods.attempt import Attempt
from eqexp.methods.events import Notice, Step
from eqexp.methods.ledger import Ledger
from eqexp.methods.question import Question
from eqexp.models.model import Problem
from eqexp.solvers.interface import Options, reason_to_doubt
from eqexp.solvers.registry import choose_solver, own_params


class Steps:
    def __init__(
        self,
        ledger: Ledger,
        problem: Problem,
        should_stop: Callable[[], bool] = lambda: False,
    ) -> None:
        self.ledger, self.problem, self._should_stop = ledger, problem, should_stop
        self.timed_out = False  # whether time ran out before the latest question was answered
        self._count = 0
        self._said: set[str] = set()

    @property
    def over(self) -> bool:
        return self.ledger.remaining == 0 or self.ledger.goal_reached or self._should_stop()

    def ask(
        self,
        question: Question,
        share: float = 1.0,
        enough: Callable[[Step], bool] = lambda step: False,
        on_change: Callable[[Step], None] = lambda step: None,
    ) -> None:
        """Build and solve within a share of the remaining time, or until the step is `enough`."""
        ledger, clique = self.ledger, self.problem.clique
        seconds = min(share * ledger.remaining, ledger.settings.solve_time_limit or float("inf"))
        attempt = Attempt(ledger, question, self._count, on_change)
        self._count += 1
        try:
            if len(clique) > question.k:
                ledger.add(clique_refutation(clique))
                attempt.infeasible()
            else:
                self._solve(attempt, seconds, lambda: self.over or enough(attempt.step))
        except Exception:
            attempt.update(status="failed")
            raise
        self.timed_out = attempt.step.status == "time_limit"
        if attempt.step.status == "failed":
            self._say(f"{attempt.step.solver} gave up on {attempt.name}; its log says why")

    def _solve(self, attempt: Attempt, seconds: float, enough: Callable[[], bool]) -> None:
        settings, question = self.ledger.settings, attempt.question
        program = question.model.program(self.problem, question.k, question.big_m)
        attempt.update(
            variables=program.variables,
            rows=program.rows,
            nonzeros=program.nonzeros,
            build_seconds=time.monotonic() - attempt.began,
        )
        solver = choose_solver(settings.solver, program, self._say)
        attempt.update(solver=solver.name, solver_version=solver.version())
        params = own_params(solver, settings.solver_params)
        if others := [name for name in settings.solver_params if name not in params]:
            self._say(f"{solver.name} runs without {', '.join(others)}, meant for another solver")
        if doubt := reason_to_doubt(solver, program, params):
            self._say(f"{doubt}, so its colorings count but its bounds do not")
        root_only = settings.stop == "root" and question.p is None
        deadline = attempt.began + seconds
        options = Options(deadline, settings.threads, settings.seed, root_only, params)
        attempt.run(solver, program, options, doubt is None, enough)

    def _say(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self.ledger.tell(Notice(text))
