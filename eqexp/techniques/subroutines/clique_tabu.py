"""Tabu search for a large clique, by adding, swapping and dropping vertices."""

from typing import NamedTuple

import numpy as np

from eqexp._util.work_meter import CALL_COST
from eqexp.graphs.graph import Graph
from eqexp.kernels.jit import Array, inlined, kernel, signed
from eqexp.kernels.orders import adjacency_lists
from eqexp.kernels.random import below, random_state
from eqexp.search import spend


class TabuRules(NamedTuple):
    """The parameters of the search. The technique `clique` says what they mean."""

    tenure: int = 3
    tenure_spread: int = 8
    restart_moves: int = 400


TABU_RULES = TabuRules()
VERTEX_COST = 8.2e-10  # of scanning a vertex, or of updating its links
LOOKUP_COST = 2.6e-8  # of looking up whether two vertices are adjacent, or of choosing a move


def quick_clique(
    graph: Graph, rng: np.random.Generator, effort: float = 1.0, tabu: TabuRules = TABU_RULES
) -> list[int]:
    """Return a clique from a few hundredths of a second of local search, times `effort`."""
    moves = int(effort * min(20 * graph.n, 2e7 / graph.n)) + 2
    clique, updates, lookups = tabu_clique(graph, moves, rng, tabu)
    spend(CALL_COST + VERTEX_COST * (moves * graph.n + updates) + LOOKUP_COST * (moves + lookups))
    return clique


def tabu_clique(
    graph: Graph, moves: int, rng: np.random.Generator, tabu: TabuRules
) -> tuple[list[int], int, int]:
    """The largest clique met in so many moves, the links updated, and the pairs looked up.

    Each move also looks at every vertex.
    """
    clique, updates, lookups = _search(*adjacency_lists(graph), moves, random_state(rng), *tabu)
    return clique.tolist(), updates, lookups


@kernel
def _search(
    starts: Array,
    targets: Array,
    moves: int,
    rng: Array,
    tenure: int,
    tenure_spread: int,
    restart_moves: int,
) -> tuple[Array, int, int]:
    n = len(starts) - 1
    links = np.zeros(n, np.int32)  # neighbors within the clique
    free_at = np.zeros(n, np.int32)
    clique, best = np.empty(n, np.int32), np.empty(n, np.int32)
    near = np.empty(n + 1, np.int32)
    size = best_size = updates = lookups = 0
    for move in range(moves):
        count = 0
        for v in range(n):
            near[count] = v
            count += (links[v] >= size - 1) & (free_at[v] <= move)
        addable = 0
        for i in range(count):
            if links[near[i]] == size:
                near[addable], near[i] = near[i], near[addable]
                addable += 1
        stuck = count == 0 or (addable == 0 and below(rng, restart_moves) == 0)
        v = below(rng, n) if stuck else near[below(rng, addable or count)]
        if free_at[v] == moves:
            continue
        for i in range(size - 1, -1, -1):
            u = clique[i]
            lookups += links[v] < size
            if links[v] < size and not _adjacent(starts, targets, u, v):
                size -= 1
                clique[i] = clique[size]
                free_at[u] = move + tenure + below(rng, tenure_spread)
                updates += signed(starts[u + 1] - starts[u])
                for x in targets[starts[u] : starts[u + 1]]:
                    links[x] -= 1
        clique[size] = v
        size += 1
        free_at[v] = moves
        updates += signed(starts[v + 1] - starts[v])
        for x in targets[starts[v] : starts[v + 1]]:
            links[x] += 1
        if size > best_size:
            best_size = size
            for i in range(size):
                best[i] = clique[i]
    return best[:best_size], updates, lookups


@inlined
def _adjacent(starts: Array, targets: Array, u: int, v: int) -> bool:
    low, high = signed(starts[u]), signed(starts[u + 1])
    while low < high:
        middle = (low + high) >> 1
        if targets[middle] == v:
            return True
        if targets[middle] < v:
            low = middle + 1
        else:
            high = middle
    return False
