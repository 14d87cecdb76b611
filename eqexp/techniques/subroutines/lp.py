"""Linear programs on HiGHS that pause and count their work, and the restricted master problem."""

import math
from collections.abc import Generator, Iterable
from typing import Any

import highspy
import numpy as np
from scipy.sparse import csr_array

from eqexp._util.work_meter import CALL_COST, OBJECT_COST, sort_work
from eqexp.kernels.jit import Array
from eqexp.search import pause, spend

# A restart loses the simplex method's progress on ties, so calls of one length can go on forever.
FIRST_PIVOTS, GROWTH = 500, 1.25
HIGHS_CALL_COST = 3e-4
ENTRY_COST, BASIS_COST = 2.4e-9, 2.4e-8  # of a pivot, for each entry of the matrix and the basis


class Master:
    """A restricted master problem, whose columns are stable sets.

    It has a row for each group of vertices, which so share a dual, and one for each class size.
    """

    def __init__(self, group: Array, limits: dict[int, float], partition: bool) -> None:
        self._group = group
        demand = np.bincount(group)
        self._groups = k = len(demand)
        self._size_row = {size: k + i for i, size in enumerate(limits)}
        self._set_cost = float(partition)
        self._columns: list[bytes] = []
        self._known: set[bytes] = set()
        self._lp = lp = silent_highs()
        lp.setOptionValue("presolve", "off")
        lp.setOptionValue("simplex_strategy", 4)  # primal: new columns keep the basis feasible
        lower = np.r_[demand, np.full(len(limits), -np.inf)]
        upper = np.r_[demand if partition else np.full(k, np.inf), list(limits.values())]
        lp.addRows(len(lower), lower, upper, 0, np.zeros(len(lower), np.int32), [], [])
        add_columns(lp, np.arange(k)[:, None], np.ones(k))

    @classmethod
    def covering(cls, group: Array, counts: dict[int, int]) -> "Master":
        """Return the LP that leaves as little uncovered as so many sets of each size allow.

        Something stays uncovered exactly when weights that refute p exist: they are the duals.
        """
        return cls(group, dict(counts), partition=False)

    @classmethod
    def fewest_classes(cls, n: int, sizes: Iterable[int]) -> "Master":
        """Partition the vertices into as few sets of these sizes, or single vertices, as can be."""
        return cls(np.arange(n), dict.fromkeys(sizes, np.inf), partition=True)

    def set_counts(self, counts: dict[int, int]) -> bool:
        """Change the number of sets of each size. Returns False if the sizes are other ones."""
        if counts.keys() != self._size_row.keys():
            return False
        for size, row in self._size_row.items():
            self._lp.changeRowBounds(row, -np.inf, counts[size])
        return True

    def add(self, sets: Array) -> int:
        """Add the sets that are new as columns, and return their number."""
        size_row = np.full(len(sets), self._size_row[sets.shape[1]])
        columns = np.c_[np.sort(self._group[sets], axis=1), size_row]
        fresh = {key: rows for rows in columns if (key := rows.tobytes()) not in self._known}
        if fresh:
            self._known.update(fresh)
            self._columns += fresh
            costs = np.full(len(fresh), self._set_cost)
            add_columns(self._lp, np.array(list(fresh.values())), costs)
        spend(CALL_COST + OBJECT_COST * len(sets))
        return len(fresh)

    def solve(self) -> Generator[None, None, None]:
        """Solve the LP over the present columns, in slices."""
        return solved(self._lp)

    @property
    def objective(self) -> float:
        """The value of the last solution."""
        return float(self._lp.getObjectiveValue())

    def duals(self) -> tuple[Array, dict[int, float]]:
        """The vertex weights, and for each size the weight that a useful new set must exceed."""
        duals = np.array(solution(self._lp).row_dual)
        thresholds = {size: self._set_cost - duals[row] for size, row in self._size_row.items()}
        return duals[self._group], thresholds

    def prune(self) -> None:
        """Once the columns are many, drop those that are farthest from entering the basis."""
        keep = 2 * self._groups + 100
        if len(self._columns) < 2 * keep:
            return
        reduced = np.array(solution(self._lp).col_dual)[self._groups :]
        dropped = reduced > max(1e-6, np.sort(reduced)[keep])
        indices = (np.flatnonzero(dropped) + self._groups).astype(np.int32)
        self._lp.deleteCols(len(indices), indices)
        self._columns = [key for key, out in zip(self._columns, dropped, strict=True) if not out]
        self._known = set(self._columns)
        spend(HIGHS_CALL_COST + OBJECT_COST * len(dropped))


def silent_highs() -> Any:
    """Return an empty HiGHS model that prints nothing and uses one thread."""
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    spend(HIGHS_CALL_COST)
    return highs


def solved(
    highs: Any, pivots: int = FIRST_PIVOTS, growth: float = GROWTH
) -> Generator[None, None, None]:
    """Solve the LP in calls of a growing number of pivots, and yield between slices."""
    while _pivot(highs, pivots):
        pivots = math.ceil(pivots * growth)
        yield from pause()


def _pivot(highs: Any, pivots: int) -> bool:
    """Make up to so many pivots, and say whether more are needed."""
    highs.setOptionValue("simplex_iteration_limit", min(pivots, 2**30))
    if highs.run() == highspy.HighsStatus.kError:
        # HiGHS refuses another number of threads than an earlier solve in this thread had.
        highs.setOptionValue("threads", 0)
        highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kMemoryLimit:
        raise MemoryError
    spend(_simplex_work(highs))
    return bool(highs.getModelStatus() == highspy.HighsModelStatus.kIterationLimit)


def _simplex_work(highs: Any) -> float:
    """A pivot passes over the matrix, and solves with the basis, which is slower if dense."""
    entries, basis_entries = int(highs.getNumNz()), 0
    pivots = max(0, int(highs.getInfoValue("simplex_iteration_count")[1]))
    if pivots:
        status, basic = highs.getBasicVariables()  # a slack is negative
        if status == highspy.HighsStatus.kOk and (basic >= 0).any():
            columns = np.sort(basic[basic >= 0])
            basis_entries = int(highs.getCols(len(columns), columns)[-1])
    each = ENTRY_COST * entries + BASIS_COST * basis_entries
    return HIGHS_CALL_COST + sort_work(entries) + pivots * each


def solution(highs: Any) -> Any:
    """Return the LP's primal and dual values, and spend the work of reading them."""
    found = highs.getSolution()
    spend(sort_work(highs.getNumRow() + highs.getNumCol()))
    return found


def add_columns(highs: Any, rows: Array, costs: Array) -> None:
    """Add a column for each line of `rows`. A row that a line names twice gets the entry 2."""
    count, length = rows.shape
    matrix = csr_array((np.ones(rows.size), rows.flatten(), np.arange(count + 1) * length))
    matrix.sum_duplicates()
    _add_entries(highs, matrix.indptr[:-1], matrix.indices, matrix.data, costs)


def add_sets(highs: Any, sets: Array) -> None:
    """Add a column of cost 1 for each line of flags."""
    columns, rows = np.divmod(np.flatnonzero(sets), sets.shape[1])
    starts = np.searchsorted(columns, np.arange(len(sets)))
    _add_entries(highs, starts, rows, np.ones(len(rows)), np.ones(len(sets)))


def _add_entries(highs: Any, starts: Array, rows: Array, values: Array, costs: Array) -> None:
    bounds = np.zeros(len(costs)), np.full(len(costs), np.inf)
    places = starts.astype(np.int32), rows.astype(np.int32)
    highs.addCols(len(costs), costs, *bounds, len(rows), *places, values)
    spend(HIGHS_CALL_COST + sort_work(len(rows)))
