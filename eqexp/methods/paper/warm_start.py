"""`warm_start=true`: from a coloring to a value for each variable of any model that has `colors`.

A model may want its classes in a certain order, and has other variables that follow from them. So
HiGHS solves the model with the classes given, first in the likely order, and then in any.
"""

from collections.abc import Callable
from contextlib import closing

import numpy as np
from numpy.typing import NDArray

from eqexp._util import clock
from eqexp._util.work_meter import spend
from eqexp.facts import Colored
from eqexp.methods.ledger import Ledger
from eqexp.methods.paper.posed_model import PosedModel
from eqexp.models.program import Program
from eqexp.models.rows import Rows
from eqexp.solvers.interface import Finished, Options, Solution, Solver, solve
from eqexp.solvers.registry import candidates

SHARE = 0.5  # of the time or work that is left, at most
NONZERO_COST = 1e-6
TOLERANCE = 1e-6
# These rows are most of a model, and hardly any of them binds a proper coloring.
LAZY_ROWS = "conflict"


class _NoStartError(Exception):
    pass


def starting_solution(
    ledger: Ledger,
    question: PosedModel,
    program: Program,
    clique: list[int],
    solver: Solver,
    deadline: float,
    say: Callable[[str], None],
) -> NDArray[np.float64] | None:
    """Return the solution that is the best coloring at hand, or say why there is none."""
    try:
        if not getattr(solver, "takes_start", False):
            raise _NoStartError(f"{solver.name} takes no start")
        if program.colors is None:
            raise _NoStartError("the model has no program.colors")
        coloring = _best_coloring(ledger, question)
        classes = _in_likely_order(coloring, [] if question.maximizes else clique)
        completion = _Completion(ledger, program, deadline)
        for allowed in (np.eye(coloring.p), np.ones((coloring.p, coloring.p))):
            if (solution := completion.of(classes, allowed)) is not None:
                return solution
        raise _NoStartError(
            f"its rows exclude the {coloring.p}-coloring at hand, in every order of the classes"
        )
    except _NoStartError as cause:
        say(f"{question.model.name} gets no warm start: {cause}")
        return None


def _best_coloring(ledger: Ledger, question: PosedModel) -> Colored:
    least = question.p or question.fewest_colors
    fitting = [f for f in ledger.facts if isinstance(f, Colored) and least <= f.p <= question.k]
    if fitting:
        return min(fitting, key=lambda coloring: coloring.p)
    if question.p:
        raise _NoStartError("a test of p needs a coloring with exactly p colors")
    raise _NoStartError(
        f"no coloring with {least} to {question.k} colors is at hand; bounds=computed finds one,"
        " and start=best takes one from earlier runs"
    )


def _in_likely_order(coloring: Colored, clique: list[int]) -> NDArray[np.intp]:
    """Return each vertex's class from 0: those of the clique first, and the rest by size."""
    classes = np.array(coloring.colors) - 1
    by_size = np.argsort(-np.bincount(classes), kind="stable")
    order = list(dict.fromkeys([*classes[clique].tolist(), *by_size.tolist()]))
    return np.asarray(np.argsort(order)[classes])


class _Completion:
    """Finds the program's best solution with given classes, within a share of the limits."""

    def __init__(self, ledger: Ledger, program: Program, deadline: float) -> None:
        self._ledger, self._program = ledger, program
        self._deadline = clock.now() + SHARE * (deadline - clock.now())
        self._work = SHARE * ledger.work_left if ledger.settings.work_limit else None
        self._lazy = program.copy(keep=lambda name: name == LAZY_ROWS)

    def of(
        self, classes: NDArray[np.intp], allowed: NDArray[np.float64]
    ) -> NDArray[np.float64] | None:
        """Return a solution in which class c has a color i with `allowed[c, i]`, or None."""
        fixed, p = self._program.copy(keep=lambda name: name != LAZY_ROWS), len(allowed)
        assert fixed.colors is not None
        takes = fixed.integers("class takes color", p, p, ub=allowed)
        fixed.add("permutation", (takes.sum(axis=axis) == 1 for axis in (0, 1)))
        fixed.add("classes", [fixed.colors[:, :p] == takes[classes], fixed.colors[:, p:] == 0])
        matrix, (lower, upper) = self._lazy.matrix(), self._lazy.row_bounds()
        while (values := self._solve(fixed)) is not None:
            solution = values[: self._program.variables].astype(np.float64)
            sums = np.asarray(matrix @ solution)
            above, below = sums > upper + TOLERANCE, sums < lower - TOLERANCE
            if not (above.any() or below.any()):
                return solution
            fixed.add(LAZY_ROWS, Rows.of_matrix(matrix[above], "<", upper[above]))
            fixed.add(LAZY_ROWS, Rows.of_matrix(matrix[below], ">", lower[below]))
        return None

    def _solve(self, program: Program) -> NDArray[np.generic] | None:
        (highs,), values = candidates("highs"), None
        options = Options(self._deadline, work=self._work)
        with closing(solve(highs, program, options, lambda: self._ledger.remaining == 0)) as told:
            for message in told:
                if isinstance(message, Solution):
                    values = message.values
        assert isinstance(message, Finished)
        spend(work := (message.work or 0) + NONZERO_COST * program.nonzeros)
        if self._work is not None:
            self._work = max(0.0, self._work - work)
        if options.seconds == 0:
            self._ledger.mark_unrepeatable("the clock ended its warm start")
        if message.status == "failed":
            raise _NoStartError(message.error)
        if values is None and message.status != "infeasible":
            raise _NoStartError("fitting the coloring to its rows took half of the limit")
        return values
