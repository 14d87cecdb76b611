"""The classes that a p-coloring could use, given a certificate's weights and cliques."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eqexp.facts import Refuted
from eqexp.graphs.graph import Graph
from eqexp.verify.bits import Integers, adjacency_bits
from eqexp.verify.forms import cover_of
from eqexp.verify.listing import stable_sets
from eqexp.verify.subgraphs import check_clique
from eqexp.verify.verdict import TooLargeError

MAX_VERTICES = 3_000
MAX_CLASS_SIZE = 64
MAX_USABLE = 1_000_000


class Usable(NamedTuple):
    """Vertices are their places in the certificate's order."""

    members: NDArray[np.int16]  # rising rows of ⌊n/p⌋ + 1; a small class ends in -1
    shortfall: Integers  # from the heaviest class; the rows come by rising shortfall
    slack: int  # what the shortfalls of a coloring's classes add up to
    cliques: NDArray[np.bool_]  # those of fewer than p vertices; each class meets the others


def usable_classes(graph: Graph, fact: Refuted, seconds: float | None) -> Usable:
    n, p = graph.n, fact.p_to
    order, listed_weights, listed_cliques = cover_of(fact, n)
    if n > MAX_VERTICES or n > MAX_CLASS_SIZE * p:
        raise TooLargeError("its classes are too many to list")
    cliques = np.zeros((len(listed_cliques), n), np.bool_)
    for row, clique in zip(cliques, listed_cliques, strict=True):
        check_clique(graph, {"vertices": clique}, 0)
        row[np.array(clique) - 1] = True
    vertices = np.array(order) - 1
    cliques, weights = cliques[:, vertices], np.array(listed_weights, np.int64)[vertices]

    adjacent = adjacency_bits(*graph.csr, vertices)
    members = np.pad(stable_sets(adjacent, n // p, seconds), ((0, 0), (0, 1)), constant_values=-1)
    if n % p:
        members = np.concatenate([members, stable_sets(adjacent, n // p + 1, seconds)])
    weight = sums(weights, members)
    heaviest = int(weight.max()) if len(weight) else 0
    slack = p * heaviest - int(weights.sum())
    rows = np.flatnonzero(heaviest - weight <= slack)
    for clique in cliques[cliques.sum(axis=1) >= p]:
        rows = rows[sums(clique, members[rows]) > 0]
    if len(rows) > MAX_USABLE:
        raise TooLargeError(f"more than {MAX_USABLE:,} classes are usable")
    rows = rows[np.lexsort((*members[rows].T[::-1], -weight[rows]))]
    return Usable(members[rows], heaviest - weight[rows], slack, cliques[cliques.sum(axis=1) < p])


def sums(values: NDArray[np.int64] | NDArray[np.bool_], members: NDArray[np.int16]) -> Integers:
    """For each class, the sum of its vertices' values."""
    padded, total = np.append(values, 0).astype(np.int64), np.zeros(len(members), np.int64)
    for column in members.T:
        total += padded[column]
    return total
