"""A program's LP relaxation on HiGHS, which can grow by cuts.

Two things keep it small. An inequality enters only when it is violated, and the LP is solved where
interchangeable colors have equal values. These LPs have huge optimal faces, each of whose vertices
violates other rows. So they are solved by an interior point method, which stays in the middle.

None of this can make a bound false. The bound is computed from the duals on the program's own rows,
as Neumaier and Shcherbina do, so it assumes no symmetry and holds whatever tolerances HiGHS has.
If it falls short of the LP's value, the colors were not interchangeable, and all variables return.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal

import highspy
import numpy as np
from highspy import HighsModelStatus as Status
from numpy.typing import NDArray
from scipy.sparse import csr_array, vstack

from eqexp._util.work_meter import spend
from eqexp.models.program import Program
from eqexp.models.rows import Rows, matrix_of, row_bounds_of
from eqexp.solvers.interface import NumericalError
from eqexp.solvers.symmetry import Subspace, Vector

Outcome = Literal["optimal", "infeasible", "stopped"]

TOLERANCE = 1e-6
ROWS_AT_ONCE = 2000  # or one for each variable of the LP, if that is more
STOPPED = (Status.kInterrupt, Status.kTimeLimit, Status.kIterationLimit)
# For each nonzero: of the LP, whenever a method polls, and of rows that are evaluated.
INTERIOR_COST, SIMPLEX_COST, ENTRY_COST = 2e-9, 1e-7, 5e-9


@dataclass(frozen=True, eq=False)
class _Ranges:
    """Rows in the form lower ≤ matrix · x ≤ upper."""

    matrix: "csr_array[np.float64]"
    lower: Vector
    upper: Vector

    @classmethod
    def of(cls, blocks: Iterable[Rows], variables: int) -> "_Ranges":
        blocks = list(blocks)
        return cls(matrix_of(blocks, variables), *row_bounds_of(blocks))

    def __getitem__(self, rows: NDArray[Any]) -> "_Ranges":
        return _Ranges(self.matrix[rows], self.lower[rows], self.upper[rows])

    def __add__(self, other: "_Ranges") -> "_Ranges":
        matrix = vstack([self.matrix, other.matrix], format="csr")
        return _Ranges(matrix, np.r_[self.lower, other.lower], np.r_[self.upper, other.upper])

    def violations(self, point: Vector) -> Vector:
        spend(ENTRY_COST * self.matrix.nnz)
        activity = self.matrix @ point
        return np.asarray(np.maximum(self.lower - activity, activity - self.upper))


class Relaxation:
    """The relaxation of one program.

    Args:
        program: It is not changed.
        highs: An empty HiGHS with its options set.
        should_stop: Asked many times a second.

    Attributes:
        bound: After an optimal solve, the LP's value.
        values: After an optimal solve, a solution that attains it.
    """

    def __init__(self, program: Program, highs: Any, should_stop: Callable[[], bool]) -> None:
        self.bound, self.values = np.nan, np.zeros(program.variables)
        self._program, self._highs, self._should_stop = program, highs, should_stop
        self._sign = -1.0 if program.maximizes else 1.0  # HiGHS is given a minimum
        self._costs = self._sign * program.costs()
        self._model = _Ranges.of((rows for _, rows in program.blocks), program.variables)
        self._equations = self._model[self._model.lower == self._model.upper]
        highs.cbIpmInterrupt.subscribe(lambda event: self._poll(event, INTERIOR_COST))
        highs.cbSimplexInterrupt.subscribe(lambda event: self._poll(event, SIMPLEX_COST))
        self._start_in(Subspace(program, self._equations.matrix))

    def solve(self) -> Outcome:
        """Solve the LP with all of the model's rows and the cuts, or raise NumericalError."""
        try:
            return self._solve()
        except NumericalError:
            if self._space.basis.shape[1] == self._program.variables:
                raise
        cuts = self._rows[self._is_cut]
        self._start_in(Subspace(self._program))
        self._load(cuts, are_cuts=True)
        return self._solve()

    def add_cuts(self, cuts: Iterable[Rows], at_least: float) -> bool:
        """Add those rows that `values` violates by `at_least`, and return whether there are any."""
        rows = _Ranges.of(cuts, self._program.variables)
        return self._load(rows[rows.violations(self.values) >= at_least], are_cuts=True)

    def cuts(self) -> list[Rows]:
        """Return the cuts that the LP has."""
        cuts = self._rows[self._is_cut]
        at_most, at_least = cuts[np.isfinite(cuts.upper)], cuts[np.isfinite(cuts.lower)]
        return [
            Rows.of_matrix(at_most.matrix, "<", at_most.upper),
            Rows.of_matrix(at_least.matrix, ">", at_least.lower),
        ]

    def _start_in(self, space: Subspace) -> None:
        self._space, count = space, len(space.lower)
        self._highs.clearModel()
        self._highs.addVars(count, space.lower, space.upper)
        self._highs.changeColsCost(count, np.arange(count), space.basis.T @ self._costs)
        # Each row of HiGHS stands for all rows of the program that are equal in the subspace.
        self._rows = self._model[np.arange(0)]
        self._is_cut = np.zeros(0, dtype=bool)
        self._places = np.zeros(0, dtype=np.intp)  # of each row in HiGHS
        self._keys = np.zeros(0, dtype=np.uint64)  # of each row of HiGHS
        self._probes = space.basis @ np.random.default_rng(0).integers(2**36, size=(count, 2))
        self._model_keys = self._keys_of(self._model)
        is_small = self._program.rows <= ROWS_AT_ONCE
        self._load(self._model if is_small else self._equations, are_cuts=False)

    def _solve(self) -> Outcome:
        while not self._should_stop():
            status = self._run()
            if status in STOPPED:
                break
            if status == Status.kInfeasible:
                self._check_ray()
                return "infeasible"
            if status == Status.kOptimal:
                solution = self._highs.getSolution()
                values = self._space.basis @ np.array(solution.col_value) + self._space.shift
                if not self._load_violated(values):
                    self._take(values, np.array(solution.row_dual))
                    return "optimal"
            elif not self._load(self._model, are_cuts=False):  # it may be unbounded without them
                name = self._highs.modelStatusToString(status)
                raise NumericalError(f"the LP ended with the status {name!r}")
        return "stopped"

    def _run(self) -> Any:
        """Run HiGHS. Short of an optimum, the simplex method tells more, and gives a dual ray."""
        highs = self._highs
        highs.run()
        if highs.getModelStatus() not in (Status.kOptimal, *STOPPED):
            _, method = highs.getOptionValue("solver")
            highs.setOptionValue("solver", "simplex")
            highs.run()
            highs.setOptionValue("solver", method)
        return highs.getModelStatus()

    def _poll(self, event: Any, cost: float) -> None:
        spend(cost * self._size)
        event.interrupt(self._should_stop())

    def _take(self, values: Vector, duals: Vector) -> None:
        objective, bound = float(self._costs @ values), self._dual_bound(self._costs, duals)
        if not abs(objective - bound) < TOLERANCE * max(1.0, abs(objective)):
            raise NumericalError("the LP's duals do not prove its value")
        self.values, self.bound = values, self._sign * bound + self._program.offset

    def _check_ray(self) -> None:
        _, has_ray, ray = self._highs.getDualRay()
        ray = np.asarray(ray) / max(np.abs(ray).max(initial=0), 1e-300)
        if not (has_ray and self._dual_bound(np.zeros_like(self._costs), ray) > 1e-9):
            raise NumericalError("the LP seems infeasible, but its duals do not prove that")

    def _dual_bound(self, costs: Vector, duals: Vector) -> float:
        """Return the lower bound on the costs that these multipliers of HiGHS's rows prove."""
        shares = (duals / np.bincount(self._places, minlength=len(duals)))[self._places]
        sides = np.where(shares > 0, self._rows.lower, self._rows.upper)
        usable = np.isfinite(sides)
        reduced = costs - self._rows.matrix.T @ (shares * usable)
        return float(shares[usable] @ sides[usable]) + self._space.least(reduced)

    def _load_violated(self, values: Vector) -> bool:
        violations = self._model.violations(values)
        violated = np.flatnonzero(violations > TOLERANCE)
        if not len(violated):
            return False
        keys, first = np.unique(self._model_keys[violated], return_index=True)
        worst = np.argsort(-violations[violated[first]], kind="stable")
        chosen = keys[worst[: max(ROWS_AT_ONCE, len(self._space.lower))]]
        return self._load(self._model[violated[np.isin(self._model_keys[violated], chosen)]], False)

    def _load(self, rows: _Ranges, are_cuts: bool) -> bool:
        """Give HiGHS those of the rows that it lacks, and return whether there are any."""
        keys = self._keys_of(rows)
        is_new = ~np.isin(keys, self._keys)
        rows = rows[is_new]
        keys, first, places = np.unique(keys[is_new], return_index=True, return_inverse=True)
        distinct = rows[first]
        matrix, shift = distinct.matrix @ self._space.basis, distinct.matrix @ self._space.shift
        entries = (matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
        sides = (distinct.lower - shift, distinct.upper - shift)
        if self._highs.addRows(len(keys), *sides, *entries) == highspy.HighsStatus.kError:
            raise NumericalError("HiGHS refuses the rows of the LP")
        self._rows += rows
        self._is_cut = np.r_[self._is_cut, np.full(len(places), are_cuts)]
        self._places = np.r_[self._places, len(self._keys) + places]
        self._keys = np.r_[self._keys, keys]
        self._size = self._highs.getNumNz() + len(self._space.lower)
        return len(keys) > 0

    def _keys_of(self, rows: _Ranges) -> NDArray[np.uint64]:
        """Return a hash of each row as the subspace sees it."""
        shift = rows.matrix @ self._space.shift
        keys = np.zeros(len(rows.lower), dtype=np.uint64)
        for part in (*(rows.matrix @ self._probes).T, rows.lower - shift, rows.upper - shift):
            bits = (part + 0.0).view(np.uint64)
            keys = (keys ^ bits ^ (bits >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
        return keys
