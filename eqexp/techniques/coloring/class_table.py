"""The state of `tabu`, `partial` and `eviction`: who is in which class, and what each move costs.

`gamma` is TabuCol's table of each vertex's neighbors in each class, here with weights.
"""

from typing import NamedTuple

import numpy as np

from eqexp._util.work_meter import CALL_COST, scan_work
from eqexp.graphs.graph import Graph
from eqexp.kernels.jit import Array, hot_loop, inlined, signed
from eqexp.kernels.orders import adjacency_lists, cache_factor
from eqexp.kernels.random import below, random_state
from eqexp.kernels.simd import LANES
from eqexp.search import spend

CACHED_CELLS = 400_000

# Places in the tally: cells that are read or changed one by one, and moves that are considered.
CELLS, CANDIDATES = range(2)


class ClassTable(NamedTuple):
    """A coloring, perhaps partial, with the tables from which moves are priced."""

    starts: Array
    targets: Array
    color: Array  # -1 while a vertex has none
    size: Array
    members: Array  # members[c, :size[c]]
    slot: Array  # a vertex's place among its class's members
    gamma: Array  # gamma[v, c]: the weight of v's neighbors in class c
    tabu: Array  # tabu[v, c]: the move from which v may enter c again
    rng: Array
    tally: Array  # what the kernels have done that is not yet spent

    @classmethod
    def empty(cls, graph: Graph, p: int, rng: np.random.Generator) -> "ClassTable":
        """Return a table with no vertex colored. A class holds up to about twice n/p."""
        n, width = graph.n, -(-p // LANES) * LANES
        if width % 128 == 0:  # a column would fall into few of the cache's sets
            width += LANES
        spend(scan_work(n * width))
        tabu = np.zeros((n, width), np.int32)
        tabu[:, p:] = np.iinfo(np.int32).max
        return cls(
            *adjacency_lists(graph),
            color=np.full(n, -1, np.int32),
            size=np.zeros(p, np.int32),
            members=np.zeros((p, 2 * (n // p) + 4), np.uint32),
            slot=np.zeros(n, np.uint32),
            gamma=np.zeros((n, width), np.int32),
            tabu=tabu,
            rng=random_state(rng),
            tally=np.zeros(2, np.int64),
        )

    def spend_tally(self, cell_cost: float, candidate_cost: float) -> None:
        """Spend the work of a kernel's call, at these costs for its steps, and reset the tally."""
        cells, candidates = self.tally.tolist()
        self.tally[:] = 0
        misses = cache_factor(self.gamma.size, CACHED_CELLS) * cache_factor(len(self.color))
        spend(CALL_COST + cell_cost * misses * cells + candidate_cost * candidates)


@hot_loop
def load_capped(
    state: ClassTable, start: Array, weight: Array, waiting: Array, fair: int, spare: int
) -> int:
    """Take a partial coloring, with `fair` vertices in a class and one more in `spare` of them.

    The other vertices go to `waiting`. Returns their number.
    """
    count = 0
    for v in range(len(start)):
        c = start[v]
        if c >= 0 and state.size[c] < fair + (spare > 0):
            spare -= state.size[c] == fair
            add_vertex(state, v, c)
            update_gamma(state, v, c, weight[v])
        else:
            waiting[count] = v
            count += 1
    return count


@inlined
def add_vertex(state: ClassTable, v: int, c: int) -> None:
    """Put the uncolored vertex v into class c. The caller updates `gamma`."""
    state.color[v], state.slot[v] = c, state.size[c]
    state.members[c, state.size[c]] = v
    state.size[c] += 1


@inlined
def remove_vertex(state: ClassTable, v: int) -> None:
    """Take v out of its class. The caller updates `gamma`."""
    c = state.color[v]
    state.size[c] -= 1
    last = state.members[c, state.size[c]]
    state.members[c, state.slot[v]], state.slot[last] = last, state.slot[v]
    state.color[v] = -1


@inlined
def tally_neighbors(state: ClassTable, v: int) -> None:
    """Count the work of one pass over the neighbors of v."""
    state.tally[CELLS] += signed(state.starts[v + 1] - state.starts[v])


@inlined
def update_gamma(state: ClassTable, v: int, c: int, weight: int) -> None:
    """Add `weight` to gamma[u, c] for each neighbor u of v."""
    column = np.uint64(c)
    tally_neighbors(state, v)
    for i in range(state.starts[v], state.starts[v + 1]):
        state.gamma[state.targets[i], column] += weight


@inlined
def update_gamma_and_list(
    state: ClassTable, v: int, c: int, weight: int, listed: Array, count: int
) -> int:
    """As `update_gamma`, and append v's neighbors in class c to `listed`. Returns its length."""
    column = np.uint64(c)
    tally_neighbors(state, v)
    for i in range(state.starts[v], state.starts[v + 1]):
        u = state.targets[i]
        state.gamma[u, column] += weight
        if state.color[u] == c:
            listed[count] = u
            count += 1
    return count


@inlined
def random_member(state: ClassTable, c: int) -> int:
    """Return a random vertex of class c, which must have one."""
    return signed(state.members[c, below(state.rng, state.size[c])])


@inlined
def random_class_at(state: ClassTable, prices: Array, price: int) -> int:
    """A random class among those with this price. There must be one."""
    ties = 0
    for c in range(len(state.size)):
        prices_match = prices[c] == price
        prices[ties] = c
        ties += prices_match
    return signed(prices[below(state.rng, ties)])
