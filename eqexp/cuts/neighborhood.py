"""Neighborhood cuts, which rest on equal class sizes.

Let a class that is not empty have from L to U vertices. For a vertex u and a color i:

- subneighborhood: g · x[u, i] + Σ x[v, i] over u's neighbors is at most g · used[i], where g is the
  lesser of U and u's degree. The class holds u and no neighbor, or else at most g neighbors.
  Without a u, this says that Σ x[v, i] over all vertices is at most U · used[i].
- outside neighborhood: (L - 1) · x[u, i] is at most Σ x[v, i] over the other vertices that are not
  u's neighbors. They must fill u's class.

Both are from Méndez-Díaz, Nasini and Severín, "A polyhedral approach for the equitable coloring
problem", Discrete Applied Mathematics 164 (2014). There the sizes follow variables for the number
of colors, which M1 and M2 lack. Here they are the extremes over the numbers that the model allows.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from eqexp.cuts import VIOLATION, Cuts, Point
from eqexp.models.rows import Rows
from eqexp.parameters import parameter
from eqexp.search import spend

EDGE_COST = 2e-8


@dataclass(frozen=True)
class Params:
    """The parameters of the neighborhood cuts."""

    neighborhoods: int = parameter(
        30, low=1, high=10**6, meaning="The most of each kind for each color and round"
    )


def separate(point: Point, params: Params) -> Iterator[Rows]:
    """Yield the rows of the vertices at which each of the two kinds is violated most."""
    graph, least, most = point.graph, point.class_sizes[0], point.class_sizes[-1]
    ends, other_ends = graph.edges.ravel(), graph.edges[:, ::-1].ravel()
    room = np.minimum(graph.degrees, most)
    for color in point.colors:
        x, values = color.x, color.x_values
        around = np.bincount(ends, values[other_ends], graph.n)
        spend(EDGE_COST * (graph.n + graph.m))
        yield x.sum(axis=0) <= most * color.used
        for u in _largest(around + room * (values - color.used_value), params.neighborhoods):
            g = int(room[u])
            yield g * x[u] + x[graph.neighbors(u)].sum(axis=0) <= g * color.used
        outside = values.sum() - around - values
        for u in _largest((least - 1) * values - outside, params.neighborhoods):
            others = np.setdiff1d(np.arange(graph.n), [u, *graph.neighbors(u)])
            yield (least - 1) * x[u] <= x[others].sum(axis=0)


def _largest(violations: NDArray[np.float64], count: int) -> list[int]:
    vertices = np.argsort(-violations, kind="stable")[:count]
    return [int(u) for u in vertices if violations[u] > VIOLATION]


CUTS = Cuts("neighborhood", separate, Params)
