"""W(s), the greatest weight of a stable set of exactly s vertices, on all cores."""

import operator

import numpy as np

from eqexp.graphs.graph import Graph
from eqexp.verify.bits import Integers, adjacency_bits
from eqexp.verify.search import BEST, STOP, UNFINISHED, extend, peeling_order
from eqexp.verify.threads import on_all_cores
from eqexp.verify.verdict import TooLargeError

MAX_CANDIDATES = 30_000  # their adjacency matrix takes 112 MB
FIRST_NODES, ALL_NODES = 3_000, 2**63 - 1


def warm_up() -> None:
    """Compile or load the search."""
    heaviest_stable_set(Graph.from_edges(2, []), np.ones(2, np.int64), 2)
    peeling_order(np.zeros((1, 1), np.uint64))


def heaviest_stable_set(
    graph: Graph, weights: Integers, size: int, floor: int = -1, deadline: float | None = None
) -> int:
    """max(W(size), floor), where W is -1 if no stable set has that size. A floor saves time."""
    if size > graph.n:
        return floor
    if size == 1:
        return max(floor, int(weights.max()))
    starts, targets = graph.csr
    by_weight = np.lexsort((graph.degrees, -weights))
    # One task for each vertex: the sets in which it comes first. Heavy vertices go first, so
    # that later tasks are light, and among equals those that leave few candidates.
    leaders = np.lexsort((-graph.degrees, -weights))
    turn = np.argsort(leaders)
    running_total = np.concatenate([[0], np.cumsum(weights[leaders])])
    tasks = iter(range(graph.n - size + 1))
    shared = np.array([floor, 0], np.int64)

    def search(vertices: Integers, carried: int) -> int:
        if len(vertices) > MAX_CANDIDATES:
            raise TooLargeError(f"the search has more than {MAX_CANDIDATES:,} candidates")
        adjacent = adjacency_bits(starts, targets, vertices)
        task = weights[vertices], size - 1, carried, shared
        nodes = ALL_NODES if np.ptp(weights[vertices]) else FIRST_NODES
        if (found := extend(adjacent, *task, nodes, False)) != UNFINISHED:
            return found
        # Equal weights allow any order. In this one, a hard search is exponentially smaller.
        adjacent = adjacency_bits(starts, targets, vertices[peeling_order(adjacent)])
        return extend(adjacent, *task, ALL_NODES, True)

    def work() -> int:
        best = floor
        for task in tasks:
            if shared[STOP] or running_total[task + size] - running_total[task] <= shared[BEST]:
                break
            leader = leaders[task]
            is_candidate = turn > task
            is_candidate[graph.neighbors(leader)] = False
            vertices = by_weight[is_candidate[by_weight]]
            if len(vertices) >= size - 1:
                best = max(best, search(vertices, weights[leader]))
        return best

    def progress() -> tuple[int, int]:
        return graph.n - operator.length_hint(tasks), graph.n

    found = on_all_cores(work, shared[STOP : STOP + 1], deadline, progress)
    return max(int(shared[BEST]), *found)
