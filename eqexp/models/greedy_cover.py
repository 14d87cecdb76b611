"""The Numba kernel behind `Cover.of_cliques`."""

import numpy as np
from numpy.typing import NDArray

from eqexp.kernels.jit import hot_loop, kernel

Vertices = NDArray[np.int32]
Starts = NDArray[np.int64]


@hot_loop
def _seek(targets: Vertices, arc: int, end: int, vertex: int) -> int:
    """The first arc from `arc` on whose target is at least `vertex`, found by galloping."""
    while arc < end and targets[arc] < vertex:
        stride = 1
        while arc + stride < end and targets[arc + stride] < vertex:
            arc += stride
            stride *= 2
        arc += 1
    return arc


@kernel
def _grow(
    starts: Starts, targets: Vertices, covered: NDArray[np.bool_], given: Vertices
) -> Vertices:
    """Extend a clique until it is maximal, each time covering the most new edges."""
    candidates = targets[starts[given[0]] : starts[given[0] + 1]].copy()
    count = len(candidates)
    gains = np.zeros(count, dtype=np.int32)
    clique = np.empty(count + 1, dtype=np.int32)
    size = best = 0
    while size < len(given) or count:
        vertex = given[size] if size < len(given) else candidates[best]
        clique[size] = vertex
        size += 1
        arc, end = starts[vertex], starts[vertex + 1]
        kept = best = 0
        for i in range(count):
            arc = _seek(targets, arc, end, candidates[i])
            if arc < end and targets[arc] == candidates[i]:
                candidates[kept] = candidates[i]
                gains[kept] = gains[i] + (not covered[arc])
                if gains[kept] > gains[best]:
                    best = kept
                kept += 1
        count = kept
    return clique[:size]


@kernel
def _take(
    starts: Starts,
    targets: Vertices,
    covered: NDArray[np.bool_],
    given: Vertices,
    members: list[int],
) -> int:
    """Add a maximal clique around `given` to the cover, and return its size."""
    clique = _grow(starts, targets, covered, given)
    for u in clique:
        members.append(int(u))
        for v in clique:
            if u != v:
                covered[_seek(targets, starts[u], starts[u + 1], v)] = True
    return len(clique)


@kernel
def greedy_cover(starts: Starts, targets: Vertices, first: Vertices) -> tuple[Vertices, Vertices]:
    """The members and the sizes of maximal cliques that cover every edge."""
    covered = np.zeros(len(targets), dtype=np.bool_)
    members = [0][:0]  # an empty list whose type Numba can infer
    sizes = [0][:0]
    if len(first) > 1:
        sizes.append(_take(starts, targets, covered, first, members))
    edge = np.empty(2, dtype=np.int32)
    for u in range(len(starts) - 1):
        for arc in range(starts[u], starts[u + 1]):
            if not covered[arc]:
                v = targets[arc]
                # Candidates come from the first vertex, so a hub goes second.
                is_hub = starts[u + 1] - starts[u] > starts[v + 1] - starts[v]
                edge[int(is_hub)], edge[int(not is_hub)] = u, v
                sizes.append(_take(starts, targets, covered, edge, members))
    return np.array(members, dtype=np.int32), np.array(sizes, dtype=np.int32)
