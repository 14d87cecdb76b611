"""The classes that an equitable p-coloring could use, when all stable sets are listed.

This is reduced-cost fixing, in integers. Take any integer vertex weights, and let W be the weight
of the heaviest class. The shortfalls from W of the p classes of a coloring add up to exactly p·W
minus the total weight: the slack. Duals of the LP make the slack small, which rules out most
classes and prunes the search over the others.
"""

from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np

from eqexp._util.work_meter import scan_work, sort_work
from eqexp.facts import Certificate
from eqexp.kernels.jit import Array
from eqexp.search import IDLE, Board, Once, Skip, Yielded, pause, spend
from eqexp.techniques.subroutines.lp import Master
from eqexp.techniques.subroutines.maximal_cliques import maximal_cliques
from eqexp.techniques.subroutines.pricing import scan
from eqexp.techniques.subroutines.stable_sets import list_classes, padded
from eqexp.techniques.subroutines.weights import WEIGHT_SCALE

MAX_CANDIDATES = 400_000  # within the checker's MAX_USABLE
MAX_CLIQUES_SEEN = 5_000
MAX_CLIQUES = 256
MAX_SMALLER_CLIQUES = 64  # of fewer than p vertices: each takes a bit of one word


@dataclass(frozen=True)
class Candidates:
    """The classes that p could use, with the weights and cliques that ruled out the others."""

    n: int
    p: int
    members: Array  # a class per row; a small class is padded with n
    shortfall: Array
    slack: int
    weights: Array
    cliques: list[list[int]]  # large ones; no class can take two vertices of one

    def ranked(self, order: Array) -> "Candidates":
        """Sort the classes as a certificate numbers them: by shortfall, then by `order`."""
        places = np.sort(np.append(np.argsort(order), self.n)[self.members], axis=1)
        rank = np.lexsort((*np.where(places < self.n, places, -1).T[::-1], self.shortfall))
        spend(sort_work(self.members.size))
        return replace(self, members=self.members[rank], shortfall=self.shortfall[rank])

    def recipe(self, kind: str, order: Array) -> Certificate:
        """Return a certificate of this type, from which the checker lists the same classes."""
        return {
            "type": kind,
            "order": (order + 1).tolist(),
            "weights": self.weights.tolist(),
            "cliques": [sorted(int(v) + 1 for v in clique) for clique in self.cliques],
        }


def meeting(clique: list[int], members: Array, n: int) -> Array:
    """Return a flag for each class: whether it holds a vertex of the clique."""
    meets = np.isin(np.arange(n + 1), clique)[members].any(axis=1)
    spend(scan_work(members.size))
    return np.asarray(meets)


def candidates_for(board: Board, p: int, most: int) -> Generator[Yielded, None, Candidates | None]:
    """Return the candidates of p, or None if they cannot be listed or are more than `most`."""
    listed = yield from list_classes(board, p)
    if not listed:
        return None
    # The LP goes first: it is quicker, and leaves a certificate.
    while board.lp_feasible is not None and p not in board.lp_feasible:
        yield IDLE
    selections = board.shared(_selections)
    selection = selections.setdefault(p, Once(_select(board, p, listed)))
    candidates = yield from selection.result()
    if len(candidates.members) > most:
        yield Skip(p, f"more than {most:,} classes are possible")
        return None
    return candidates


def _selections(board: Board) -> dict[int, Once[Candidates]]:
    return {}


def _select(board: Board, p: int, listed: dict[int, Array]) -> Generator[None, None, Candidates]:
    n = board.graph.n
    weights = yield from _weights(n, listed)
    cliques = yield from large_cliques(board, p)
    smaller = [clique for clique in cliques if len(clique) < p]
    cliques = [*(clique for clique in cliques if len(clique) >= p), *smaller[:MAX_SMALLER_CLIQUES]]
    return (yield from sift(n, p, listed, weights, cliques))


def sift(
    n: int, p: int, listed: dict[int, Array], weights: Array, cliques: list[list[int]]
) -> Generator[None, None, Candidates]:
    """Return the listed classes that these weights and cliques do not rule out."""
    members, padded_weights = padded(listed, n), np.append(weights, 0)
    weight = np.add.reduce([padded_weights[column] for column in members.T])
    shortfall, slack = weight.max() - weight, int(p * weight.max() - weights.sum())
    rows = np.flatnonzero(shortfall <= slack)
    yield from pause(scan_work(members.size))
    for clique in cliques:
        if len(clique) >= p:
            rows = rows[meeting(clique, members[rows], n)]
            yield from pause()
    return Candidates(n, p, members[rows], shortfall[rows], slack, weights, cliques)


def _weights(n: int, listed: dict[int, Array]) -> Generator[None, None, Array]:
    """The duals of a partition into the fewest classes, rounded. They may be negative."""
    if len(listed) == 1:
        return np.zeros(n, np.int64)
    master = Master.fewest_classes(n, listed)
    while True:
        yield from master.solve()
        weights: Array = np.rint(master.duals()[0] * WEIGHT_SCALE).astype(np.int64)
        master.prune()
        above = WEIGHT_SCALE + max(listed)
        heavy = [scan(sets, weights, above)[1] for sets in listed.values()]
        if not sum(master.add(sets) for sets in heavy):
            return weights
        yield from pause()


def large_cliques(board: Board, p: int) -> Generator[None, None, list[list[int]]]:
    """Return maximal cliques, largest first, or none if no known clique has p - 1 vertices."""
    if len(board.clique) < p - 1 or not board.graph.m:
        return []
    found = yield from maximal_cliques(board.graph, MAX_CLIQUES_SEEN)
    largest = np.argsort(-found.sum(axis=1), kind="stable")[:MAX_CLIQUES]
    return [np.flatnonzero(flags).tolist() for flags in found[largest]]
