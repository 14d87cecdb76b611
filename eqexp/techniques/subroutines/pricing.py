"""The pricing problem of column generation: find heavy stable sets of one size.

`ListPricer` scans a complete list. `SearchPricer` uses a tabu search, and for a proof a branch and
bound whose bound is a greedy cover by cliques.
"""

from collections.abc import Generator
from typing import Protocol

import numpy as np

from eqexp._util.work_meter import CALL_COST, scan_work
from eqexp.graphs.graph import Graph
from eqexp.kernels.bits import bit, lowest, pack
from eqexp.kernels.jit import Array, hot_loop, inlined, kernel, signed
from eqexp.kernels.orders import adjacency_lists
from eqexp.kernels.random import below, random_state
from eqexp.search import pause, spend, steps_in_slice

TABU_MOVES, DECAY = 60, 0.97  # the defaults of partition_lp
SCAN_COST = 2e-9  # for each vertex of a listed set
MOVE_COST, VERTEX_COST = 9e-8, 4.5e-10  # of a tabu move, and of each vertex that it touches
BRANCHING_COST = 7e-10

Priced = tuple[int | None, Array]  # the greatest weight (None: no such set), and heavy sets

TOP_WORTH = 2**20  # sums over a class of 64 then fit an int32


class Pricer(Protocol):
    """Finds heavy stable sets of one size."""

    def estimate(self, weights: Array) -> Priced:
        """Return heavy sets quickly. Their greatest weight may fall short of the optimum."""

    def solve(self, weights: Array, reached: int | None) -> Generator[None, None, Priced]:
        """Return the greatest weight exactly. `reached` is that of a known set."""


def scan(sets: Array, weights: Array, above: int) -> tuple[int, Array]:
    """The greatest weight of a listed set (-1 if none), and varied sets heavier than `above`."""
    heaviest, rows = heavy_listed_sets(sets, weights, above)
    spend(CALL_COST + SCAN_COST * sets.size)
    return heaviest, sets[rows]


class ListPricer:
    """Scans a complete list of the stable sets: the choice for dense graphs."""

    def __init__(self, sets: Array) -> None:
        self._sets = sets

    def estimate(self, weights: Array) -> Priced:
        """Scan the list, which is exact already."""
        heaviest, sets = scan(self._sets, weights, -1)
        return (None if heaviest < 0 else heaviest), sets

    def solve(self, weights: Array, reached: int | None) -> Generator[None, None, Priced]:
        """Scan the list."""
        yield from pause()
        return self.estimate(weights)


class SearchPricer:
    """Tabu search, backed by branch and bound: for graphs with too many stable sets to list."""

    def __init__(
        self,
        graph: Graph,
        size: int,
        searches: int,
        rng: np.random.Generator,
        moves: int = TABU_MOVES,
        decay: float = DECAY,
    ) -> None:
        self._graph, self._size, self._searches = graph, size, searches
        self._moves, self._decay, self._rng = 3 * size + moves, decay, random_state(rng)

    def estimate(self, weights: Array) -> Priced:
        """Run the tabu searches."""
        sets = np.empty((self._searches, self._size), np.uint32)
        lists = adjacency_lists(self._graph)
        is_found, edges = heavy_sets(
            *lists, weights.astype(np.float64), sets, self._moves, self._decay, self._rng
        )
        moves = self._searches * self._moves
        spend(CALL_COST + MOVE_COST * moves + VERTEX_COST * (moves * self._graph.n + edges))
        sets = sets[is_found]
        return (int(weights[sets].sum(axis=1).max()) if len(sets) else None), sets

    def solve(self, weights: Array, reached: int | None) -> Generator[None, None, Priced]:
        """Look for a set heavier than `reached`, by branch and bound."""
        graph, size = self._graph, self._size
        order = np.lexsort((graph.degrees, -weights))
        rows = pack(graph.adjacency()[np.ix_(order, order)])
        candidates = np.zeros((size + 1, rows.shape[1]), np.uint64)
        candidates[0] = pack(np.ones((1, graph.n), np.bool_))
        scratch = np.empty((2, rows.shape[1]), np.uint64)
        chosen, best = np.empty((2, size), np.int64)
        floor = -1 if reached is None else reached
        progress = np.array([0, floor])
        yield from pause(scan_work(graph.n**2))
        budget = steps_in_slice(BRANCHING_COST)
        while progress[0] >= 0:
            steps = branch_and_bound(
                rows, weights[order], candidates, scratch, chosen, best, progress, budget
            )
            yield from pause(BRANCHING_COST * steps)
        if progress[1] == floor:
            return reached, np.empty((0, size), np.uint32)
        return int(progress[1]), order[best].astype(np.uint32)[None, :]


@kernel
def heavy_sets(
    starts: Array, targets: Array, weights: Array, sets: Array, moves: int, decay: float, rng: Array
) -> tuple[Array, int]:
    """Fill each row of `sets` by a search of its own. Return which succeeded, and the edges seen.

    After each search, the weights (floats) of the vertices taken shrink a little:
    the next set then differs, and together the sets nearly partition the graph.
    """
    n, size = len(weights), sets.shape[1]
    work = np.empty((5, n), np.int32)
    chosen, is_found = np.empty(size + 1, np.int32), np.zeros(len(sets), np.bool_)
    edges = 0
    for row in range(len(sets)):
        scale = TOP_WORTH / max(weights.max(), 1e-30)
        bonus = 1 + below(rng, int(2 * scale * weights.mean()) + 1024)  # light vertices fill up
        for v in range(n):
            work[0, v] = int(scale * weights[v])
            work[1, v] = work[0, v] + bonus + below(rng, 64)
        is_found[row], seen = _tabu_search(starts, targets, work, chosen, sets[row], moves, rng)
        edges += seen
        if is_found[row]:
            for v in sets[row]:
                weights[v] *= decay
    return is_found, edges


@hot_loop
def _tabu_search(
    starts: Array, targets: Array, work: Array, chosen: Array, best: Array, moves: int, rng: Array
) -> tuple[bool, int]:
    """Each move adds a vertex, and drops its neighbors or else, from a full set, the lightest."""
    weight, worth, loss, free_at, gains = work[0], work[1], work[2], work[3], work[4]
    n, size = len(weight), len(best)
    for v in range(n):
        loss[v] = free_at[v] = 0
    count, total, best_total, edges = 0, 0, -1, 0
    for move in range(moves):
        lightest = 0
        for i in range(count):
            if worth[chosen[i]] < worth[chosen[lightest]]:
                lightest = i
        exit_loss = np.int32(worth[chosen[lightest]] if count == size else 0)
        most = barred = np.int32(-(2**30))
        for u in range(n):
            gain = np.int32(worth[u] - max(loss[u], exit_loss))
            gains[u] = gain if free_at[u] <= np.int32(move) else barred
            most = max(most, gains[u])
        v = 0
        while gains[v] != most:
            v += 1
        if below(rng, 32) == 0 or (move == 0 and below(rng, 4)):
            v = below(rng, n)
        if free_at[v] == moves:
            continue
        crowded = count == size and loss[v] == 0
        edges += 2 * signed(starts[v + 1] - starts[v])  # it is dropped again later
        for u in targets[starts[v] : starts[v + 1]]:
            loss[u] += worth[v]
        for i in range(count - 1, -1, -1):
            u = chosen[i]
            if loss[u] or (crowded and i == lightest):
                count -= 1
                chosen[i], total = chosen[count], total - weight[u]
                free_at[u] = min(moves - 1, move + 4 + below(rng, 8))
                for x in targets[starts[u] : starts[u + 1]]:
                    loss[x] -= worth[u]
        chosen[count], free_at[v] = v, moves
        count, total = count + 1, total + weight[v]
        if count == size and total > best_total:
            best_total = total
            for i in range(size):
                best[i] = chosen[i]
    return best_total >= 0, edges


@hot_loop
def branch_and_bound(
    rows: Array,
    weights: Array,
    candidates: Array,
    scratch: Array,
    chosen: Array,
    best: Array,
    progress: Array,
    budget: int,
) -> int:
    """Go on for about so many steps, and count them.

    `progress` holds the depth (-1 when done) and the weight to beat.
    Vertices come heaviest first, `rows` are their neighborhoods, and candidates[0] starts full.
    """
    depth, size, words = progress[0], len(chosen), rows.shape[1]
    weight = steps = 0
    for i in range(depth):
        weight += weights[chosen[i]]
    while depth >= 0 and steps < budget:
        here = candidates[depth]
        if depth == size and weight > progress[1]:
            progress[1] = weight
            for i in range(size):
                best[i] = chosen[i]
        may_beat, covered = _may_beat(
            rows, weights, here, scratch, size - depth, progress[1] - weight
        )
        steps += (covered + 2) * (words + 8)
        if depth == size or not may_beat:
            depth -= 1
            if depth >= 0:
                weight -= weights[chosen[depth]]
            continue
        w = 0
        while not here[w]:
            w += 1
        v = (w << 6) + lowest(here[w])
        here[w] ^= bit(v)
        for w in range(words):
            candidates[depth + 1, w] = here[w] & ~rows[v, w]
        chosen[depth] = v
        weight += weights[v]
        depth += 1
    progress[0] = depth
    return steps


@inlined
def _may_beat(
    rows: Array, weights: Array, candidates: Array, scratch: Array, need: int, goal: int
) -> tuple[bool, int]:
    """Cover the candidates by cliques, heaviest first: a stable set takes one vertex of each.

    Also counts the vertices covered.
    """
    left, joining = scratch[0], scratch[1]
    words, first, covered = len(left), 0, 0
    for w in range(words):
        left[w] = candidates[w]
    for still in range(need, 0, -1):
        while first < words and not left[first]:
            first += 1
        if first == words:
            return False, covered
        heaviest = weights[(first << 6) + lowest(left[first])]
        if heaviest * still <= goal:
            return False, covered
        goal -= heaviest
        for w in range(first, words):
            joining[w] = left[w]
        for w in range(first, words):
            while joining[w]:
                v = (w << 6) + lowest(joining[w])
                left[w] ^= bit(v)
                covered += 1
                for later in range(w, words):
                    joining[later] &= rows[v, later]
    return True, covered


@kernel
def heavy_listed_sets(sets: Array, weights: Array, above: int) -> tuple[int, Array]:
    """The greatest weight of a row (-1 if none), and varied rows heavier than `above`."""
    heaviest_with, row_with = np.full(len(weights), above), np.full(len(weights), -1)
    heaviest = -1
    for row in range(len(sets)):
        total = 0
        for i in range(sets.shape[1]):
            total += weights[sets[row, i]]
        heaviest = max(heaviest, total)
        if total > above:
            for v in sets[row]:
                if total > heaviest_with[v]:
                    heaviest_with[v], row_with[v] = total, row
                    break
    return heaviest, row_with[row_with >= 0]
