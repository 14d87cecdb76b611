"""The counting certificate: a class has one vertex in each clique of p, and that fixes its size."""

import numpy as np

from eqexp.facts import Refuted
from eqexp.graphs.graph import Graph
from eqexp.verify.forms import counting_of
from eqexp.verify.subgraphs import check_clique
from eqexp.verify.verdict import FlawError


def check_counting(graph: Graph, fact: Refuted) -> None:
    """Raise FlawError unless the vertex's class can have neither of the sizes that p allows."""
    vertex, scale, cliques, factors = counting_of(fact, graph.n)
    # Over any class, these sum to `scale` times its size, less all the factors.
    rest = np.full(graph.n, scale, np.int64)
    for clique, factor in zip(cliques, factors, strict=True):
        check_clique(graph, {"vertices": clique}, fact.p_to - 1)
        rest[np.array(clique) - 1] -= factor
    own = int(rest[vertex - 1])
    rest[vertex - 1] = rest[graph.neighbors(vertex - 1)] = 0
    most = sum(factors) + own + sum(rest[rest > 0].tolist())
    for size in (graph.n // fact.p_to, -(-graph.n // fact.p_to)):
        if scale * size <= most:
            raise FlawError(f"it allows vertex {vertex} a class of {size} vertices")
