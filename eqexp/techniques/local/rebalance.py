"""Even out the class sizes of a proper coloring, keeping it proper.

Vertices flow along augmenting paths of classes, from a large class to a small one. Where no path
is left, swapping a Kempe chain opens new ones. Memory is linear, so any graph will do.
"""

import numpy as np

from eqexp.graphs.graph import Graph
from eqexp.kernels.jit import Array, kernel, signed
from eqexp.kernels.orders import adjacency_lists
from eqexp.kernels.random import below, random_state


def rebalance(
    graph: Graph, color: Array, p: int, rng: np.random.Generator, rounds: int = 3
) -> bool:
    """Change `color` (int32, classes below p) in place, and say whether it became equitable."""
    lists, state = adjacency_lists(graph), random_state(rng)
    size = np.bincount(color, minlength=p)
    for _ in range(rounds):
        while _move_directly(*lists, color, size):
            pass
        # Each path costs a pass over the graph.
        for _ in range(int(3e7) // (graph.n + graph.m) + 1):
            if np.ptp(size) <= 1 or not _move_along_path(*lists, color, size):
                break
        if np.ptp(size) <= 1:
            return True
        _swap_kempe_chains(*lists, color, size, state)
    return bool(np.ptp(size) <= 1)


@kernel
def _move_directly(starts: Array, targets: Array, color: Array, size: Array) -> int:
    """Move each vertex to a much smaller class that admits it, and count the moves."""
    p = len(size)
    blocked_for = np.full(p, -1)
    moves = cursor = 0
    for v in range(len(color)):
        for u in targets[starts[v] : starts[v + 1]]:
            blocked_for[color[u]] = v
        best = color[v]
        # A window of classes keeps the pass linear when there are very many.
        for _ in range(min(p, signed(starts[v + 1] - starts[v]) + 64)):
            cursor = cursor + 1 if cursor + 1 < p else 0
            if blocked_for[cursor] != v and size[cursor] < size[best]:
                best = cursor
        if size[best] < size[color[v]] - 1:
            size[color[v]] -= 1
            size[best] += 1
            color[v] = best
            moves += 1
    return moves


@kernel
def _move_along_path(starts: Array, targets: Array, color: Array, size: Array) -> bool:
    """Search breadth first from each class, largest first, for one that is smaller by two."""
    n, p = len(color), len(size)
    first, following = np.full(p, -1), np.empty(n, np.int64)
    first_of_size, next_of_size = np.full(n + 1, -1), np.empty(p, np.int64)
    for v in range(n):
        following[v], first[color[v]] = first[color[v]], v
    for c in range(p):
        next_of_size[c], first_of_size[size[c]] = first_of_size[size[c]], c
    unseen, unseen_count = np.arange(p), p
    entered_by, blocked_for = np.full(p, -2), np.full(p, -1)
    queue, head, tail = np.empty(p, np.int64), 0, 0
    for level in range(n, 1, -1):
        c = first_of_size[level]
        while c >= 0:
            if entered_by[c] == -2:
                entered_by[c], queue[tail] = -1, c
                tail += 1
            c = next_of_size[c]
        while head < tail:
            v = first[queue[head]]
            head += 1
            while v >= 0:
                for u in targets[starts[v] : starts[v + 1]]:
                    blocked_for[color[u]] = v
                for i in range(unseen_count - 1, -1, -1):
                    c = unseen[i]
                    if blocked_for[c] == v:
                        continue
                    unseen_count -= 1
                    unseen[i] = unseen[unseen_count]
                    if entered_by[c] != -2:
                        continue
                    entered_by[c], queue[tail] = v, c
                    tail += 1
                    if size[c] < level - 1:
                        size[c] += 1
                        while entered_by[c] >= 0:
                            mover = entered_by[c]
                            c, color[mover] = color[mover], c
                        size[c] -= 1
                        return True
                v = following[v]
    return False


@kernel
def _swap_kempe_chains(
    starts: Array, targets: Array, color: Array, size: Array, rng: Array
) -> None:
    """Swap random two-colored components whose swap leaves the sizes no less even."""
    n, p = len(color), len(size)
    seen_in, chain = np.full(n, -1), np.empty(n, np.int64)
    work = 0
    for attempt in range(20 * n):
        v, other = below(rng, n), below(rng, p)
        own = color[v]
        if size[own] <= size[other]:
            continue
        chain[0], seen_in[v] = v, attempt
        head, tail, surplus = 0, 1, 0
        while head < tail:
            x = chain[head]
            head += 1
            surplus += 1 if color[x] == own else -1
            work += signed(starts[x + 1] - starts[x])
            for u in targets[starts[x] : starts[x + 1]]:
                if seen_in[u] != attempt and (color[u] == own or color[u] == other):
                    chain[tail], seen_in[u] = u, attempt
                    tail += 1
        if 0 <= surplus <= size[own] - size[other]:
            for x in chain[:tail]:
                color[x] = own + other - color[x]
            size[own] -= surplus
            size[other] += surplus
        if work > 20 * len(targets):
            return
