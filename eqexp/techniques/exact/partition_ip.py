"""`partition_ip`: decide p by LP-based branch and bound on the set-partitioning model.

Unlike branch and price, it has all its columns from the start: the candidates of
`subroutines.candidates`, which include every class of every equitable p-coloring.

A branch takes a class or rules it out. It is closed only by duals that still refute it once they
are rounded to integers, so these are the proof, and no tolerance of the LP solver enters it.
"""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from eqexp._util.work_meter import sort_work
from eqexp.facts import MAX_PROOF_BYTES, TOO_LONG, Refuted, with_proof
from eqexp.kernels.jit import Array
from eqexp.search import Board, Skip, Work, pause
from eqexp.techniques import Side, Technique, parameter
from eqexp.techniques.subroutines.candidates import MAX_CANDIDATES, Candidates, candidates_for
from eqexp.techniques.subroutines.lp import add_columns, silent_highs, solution, solved
from eqexp.techniques.subroutines.stable_sets import cannot_list, coloring_of
from eqexp.techniques.subroutines.weights import WEIGHT_SCALE

MAX_DUAL = 4_000  # so that a weight fits the certificate's format
LEAF = -1


@dataclass(frozen=True)
class Params:
    """The parameters of `partition_ip`."""

    max_candidates: int = parameter(
        30_000, low=1, high=MAX_CANDIDATES, meaning="It skips a p with more possible classes"
    )


def partition_ip(board: Board, params: Params) -> Work:
    """Decide each lower bound in turn, where its candidates are few enough."""
    return board.at_each_lower_bound(lambda board, p: _decide(board, p, params))


def _decide(board: Board, p: int, params: Params) -> Work:
    candidates = yield from candidates_for(board, p, params.max_candidates)
    if candidates is None:
        return
    yield from follow(candidates, board.new_rng().permutation(candidates.n))


def follow(candidates: Candidates, order: Array) -> Work:
    """Search, and yield the coloring or the refutation. The proof numbers vertices by `order`."""
    n, p, members = candidates.n, candidates.p, candidates.ranked(order).members
    relaxation, steps = _Relaxation(n, p, members), bytearray()
    path: list[int] = []  # the classes split on; the relaxation knows which are taken
    while True:
        shares, weights = yield from relaxation.solve()
        if relaxation.is_refuted_by(weights):
            if len(steps) <= MAX_PROOF_BYTES:
                steps += np.append(LEAF, weights[order]).astype("<i8").tobytes()
            while path and not relaxation.taken[path[-1]]:
                relaxation.fix(path.pop(), None)
            if not path:
                claim = Refuted(p, p, "partition_ip", candidates.recipe("splits", order))
                yield with_proof(claim, bytes(steps) if len(steps) <= MAX_PROOF_BYTES else TOO_LONG)
                return
            relaxation.fix(path[-1], False)
        elif (row := _most_undecided(shares, members[:, -1] < n)) is not None:
            steps += row.to_bytes(8, "little")
            path.append(row)
            relaxation.fix(row, True)
        else:
            classes = members[shares > 0.5]
            if not (relaxation.fewest <= len(classes) <= p and np.isin(range(n), classes).all()):
                yield Skip(p, "its LP was not solved exactly enough")
                return
            yield coloring_of(classes, n, "partition_ip")
            if len(classes) == p:
                return
            relaxation.forbid_fewer()  # colorability is not monotone, so p is still open
        yield from pause(sort_work(members.size))


def _most_undecided(shares: Array, is_large: Array) -> int | None:
    """Large classes are the scarce ones, so they go first."""
    doubt = shares * (1 - shares)
    if not len(doubt) or doubt.max() < 1e-5:
        return None
    return int(np.argmax(doubt + is_large * (doubt > 1e-2)))


class _Relaxation:
    """Partition the vertices into the fewest classes, fractionally. A lone vertex costs p + 1."""

    def __init__(self, n: int, p: int, members: Array) -> None:
        self._n, self._p, self._members = n, p, members
        self.fewest = 0  # classes that a solution may have
        self.taken = np.zeros(len(members), np.bool_)
        self._barred = np.zeros(len(members), np.bool_)
        self._lp = lp = silent_highs()
        lp.setOptionValue("presolve", "off")
        # Row n only soaks up the padding of small classes.
        lower, upper = np.append(np.ones(n), -np.inf), np.append(np.ones(n), np.inf)
        lp.addRows(n + 1, lower, upper, 0, np.zeros(n + 1, np.int32), [], [])
        if len(members):
            add_columns(lp, members, np.ones(len(members)))
        add_columns(lp, np.arange(n)[:, None], np.full(n, p + 1.0))

    def fix(self, row: int, is_taken: bool | None) -> None:
        self.taken[row], self._barred[row] = is_taken is True, is_taken is False
        self._lp.changeColBounds(row, float(self.taken[row]), 0.0 if self._barred[row] else np.inf)

    def forbid_fewer(self) -> None:
        """Ask for p classes at least. Each that is missing costs as much as a lone vertex."""
        count, lp, self.fewest = len(self._members), self._lp, self._p
        lp.addRow(self._p, np.inf, count, np.arange(count, dtype=np.int32), np.ones(count))
        lp.addCol(self._p + 1.0, 0.0, np.inf, 1, np.array([lp.getNumRow() - 1], np.int32), [1.0])

    def solve(self) -> Generator[None, None, tuple[Array, Array]]:
        """Each class's share, and the rounded duals."""
        yield from solved(self._lp)
        found = solution(self._lp)
        duals = np.clip(np.array(found.row_dual[: self._n]), -MAX_DUAL, MAX_DUAL)
        weights = np.rint(duals * WEIGHT_SCALE).astype(np.int64)
        return np.array(found.col_value[: len(self._members)]), weights

    def is_refuted_by(self, weights: Array) -> bool:
        """Whether the uncovered vertices outweigh what the classes still needed can carry."""
        n, members = self._n, self._members
        is_covered = np.zeros(n + 1, np.bool_)
        is_covered[members[self.taken]], is_covered[n] = True, False
        usable = members[~self._barred & ~is_covered[members].any(axis=1)]
        needed = self._p - int(self.taken.sum())
        if not len(usable):
            return needed > 0 or not is_covered[:n].all()
        heaviest = int(np.append(weights, 0)[usable].sum(axis=1).max())
        return int(weights[~is_covered[:n]].sum()) > needed * heaviest


PARTITION_IP = Technique(
    name="partition_ip",
    proves=Side.BOTH,
    work=partition_ip,
    params=Params,
    share=3.0,
    share_factor=lambda graph: min(3.0, max(1.0, 750 / graph.n)),  # only a small tree ends
    declines=cannot_list,
)
