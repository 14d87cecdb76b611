"""Clique cuts: a class holds at most one vertex of a clique, and an empty class holds none.

For a clique Q and a color i, Σ x[v, i] over Q is at most used[i]. The separation is the usual
greedy one: a clique grows from each vertex, always by the heaviest vertex that fits.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from eqexp.cuts import VIOLATION, Cuts, Point
from eqexp.models.rows import Rows
from eqexp.parameters import parameter
from eqexp.search import pause

NEIGHBOR_COST = 4e-7


@dataclass(frozen=True)
class Params:
    """The parameters of the clique cuts."""

    cliques: int = parameter(1000, low=1, high=10**6, meaning="The most for each color and round")


def separate(point: Point, params: Params) -> Iterator[Rows | None]:
    """Yield the rows of the heaviest cliques that were found."""
    neighbors = [set(point.graph.neighbors(v).tolist()) for v in range(point.graph.n)]
    for color in point.colors:
        x, found = color.x_values, {frozenset(point.clique)}
        without_ties = (x + 1e-7 * point.rng.random(len(x))).tolist()
        for start in np.flatnonzero(x > VIOLATION).tolist():
            found.add(_greedy_clique(start, without_ties, neighbors))
            yield from pause(NEIGHBOR_COST * len(neighbors[start]))
        weights = {clique: x[sorted(clique)].sum() for clique in found}
        for clique in sorted(found, key=weights.__getitem__, reverse=True)[: params.cliques]:
            if weights[clique] > color.used_value + VIOLATION:
                yield color.x[sorted(clique)].sum(axis=0) <= color.used


def _greedy_clique(start: int, weights: list[float], neighbors: list[set[int]]) -> frozenset[int]:
    clique, candidates = [start], neighbors[start]
    while candidates:
        clique.append(max(candidates, key=weights.__getitem__))
        candidates = candidates & neighbors[clique[-1]]
    return frozenset(clique)


CUTS = Cuts("clique", separate, Params)
