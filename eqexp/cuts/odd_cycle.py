"""Odd-cycle cuts: a class holds at most t vertices of a cycle of length 2t + 1.

For such a cycle C and a color i, Σ x[v, i] over C is at most t · used[i]. Give each edge uv the
length used - x[u] - x[v]: the row is violated exactly if C is shorter than `used`. A shortest odd
cycle through v is a shortest path between the two copies of v in the bipartite double cover, as in
Grötschel, Lovász and Schrijver's separation. The row also holds if the path meets a vertex twice.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from eqexp.cuts import VIOLATION, Color, Cuts, Point
from eqexp.models.rows import Rows
from eqexp.parameters import parameter
from eqexp.search import pause

SEARCH_COST, ARC_COST = 1e-4, 2e-8  # an arc that is not reached costs a tenth


@dataclass(frozen=True)
class Params:
    """The parameters of the odd-cycle cuts."""

    cycles: int = parameter(300, low=1, high=10**6, meaning="The most for each color and round")


def separate(point: Point, params: Params) -> Iterator[Rows | None]:
    """Yield the rows of violated odd cycles."""
    for color in point.colors:
        yield from _for_one_color(point, color, params.cycles)


def _for_one_color(point: Point, color: Color, most: int) -> Iterator[Rows | None]:
    n, x, used = point.graph.n, color.x_values, color.used_value
    # Where the edges' rows hold, a cycle with a vertex at 0 is not violated.
    u, v = point.graph.edges[(x[point.graph.edges] > VIOLATION).all(axis=1)].T
    lengths = np.maximum(used - x[u] - x[v], 0) + 1e-7  # of equal cycles, the one with fewer edges
    tails, heads = np.r_[u, v, u + n, v + n], np.r_[v + n, u + n, v, u]
    cover = csr_array((np.tile(lengths, 4), (tails, heads)), shape=(2 * n, 2 * n))
    covered: set[int] = set()
    for start in point.rng.permutation(np.union1d(u, v)).tolist():
        if start in covered or most == 0:
            continue
        limit = max(0.0, used - 2 * VIOLATION)
        distance, before = dijkstra(cover, indices=start, limit=limit, return_predecessors=True)
        yield from pause(SEARCH_COST + ARC_COST * cover.nnz * (0.1 + np.isfinite(distance).mean()))
        if np.isfinite(distance[start + n]):
            path = [int(before[start + n])]
            while path[-1] != start:
                path.append(int(before[path[-1]]))
            cycle = [vertex % n for vertex in path]
            covered.update(cycle)
            most -= 1
            yield color.x[cycle].sum(axis=0) <= len(cycle) // 2 * color.used


CUTS = Cuts("odd_cycle", separate, Params)
