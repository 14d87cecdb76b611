"""Refuting by the vertices that have few possible classes."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from eqexp.facts import Refuted
from eqexp.graphs.graph import Graph
from eqexp.techniques.bounds.partition_lp import ScarceParams, from_scarce_vertices
from eqexp.testing.driving import facts_about
from eqexp.testing.oracle import colorable_counts, from_networkx
from eqexp.verify.check import check_fact
from tests.driving import work_of

pytestmark = pytest.mark.slow
partition_lp = work_of("partition_lp")


def test_it_refutes_only_what_exhaustive_search_refutes():
    rng, by_several = np.random.default_rng(0), 0
    for seed in range(60):
        near = nx.random_geometric_graph(int(rng.integers(6, 13)), rng.uniform(0.3, 0.7), seed=seed)
        graph = from_networkx(nx.complement(near))
        colorable = colorable_counts(graph)
        params = ScarceParams(int(rng.integers(1, 9)), scarce_classes=int(rng.integers(1, 20)))

        def technique(board, params=params):
            return from_scarce_vertices(board, board.lb, params)

        for p in range(1, graph.n + 1):
            for fact in facts_about(graph, p, technique):
                assert fact.covers(p)
                assert not any(map(fact.covers, colorable))
                assert check_fact(graph, fact).status == "verified"
                by_several += len(set(fact.certificate["weights"])) > 2
    assert by_several >= 10


def test_two_vertices_that_need_the_same_companion_refute_a_graph_with_countless_classes():
    """Each has a class of ten, and both of these hold vertex 2."""
    first, second = [0, *range(2, 11)], [1, 2, *range(11, 19)]
    non_edges = {*combinations(first, 2), *combinations(second, 2), *combinations(range(2, 200), 2)}
    graph = Graph.from_edges(200, sorted(set(combinations(range(200), 2)) - non_edges))
    (fact,) = facts_about(graph, 20, partition_lp)
    assert isinstance(fact, Refuted)
    assert (fact.p_to, check_fact(graph, fact).status) == (20, "verified")
