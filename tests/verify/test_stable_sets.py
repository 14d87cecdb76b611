import itertools
import random

import networkx as nx
import numpy as np
import pytest

from eqexp.graphs.generate import gnp
from eqexp.graphs.graph import Graph
from eqexp.verify.stable_sets import heaviest_stable_set

pytestmark = pytest.mark.slow


def heaviest_by_size(graph, weights):
    """W(s) from every maximal stable set, as networkx lists them."""
    other = nx.from_numpy_array(~graph.adjacency() & ~np.eye(graph.n, dtype=bool))
    best = {}
    for members in nx.find_cliques(other):
        falling = sorted((int(weights[v]) for v in members), reverse=True)
        for size, weight in enumerate(itertools.accumulate(falling), 1):
            best[size] = max(best.get(size, 0), weight)
    return best


@pytest.mark.parametrize("top", [0, 1, 3, 2**30, 2**53 + 9])
@pytest.mark.parametrize(
    ("n", "density"), [(1, 0), (9, 0.3), (12, 1), (24, 0.1), (30, 0.25), (64, 0.5), (200, 0.65)]
)
def test_the_search_agrees_with_enumeration(n, density, top):
    for seed in range(8 if n < 60 else 1):
        graph = gnp(n, density, seed)
        weights = np.random.default_rng(seed).integers(0, top + 1, n)
        truth = heaviest_by_size(graph, weights)
        for size in range(1, max(truth) + 3):
            assert heaviest_stable_set(graph, weights, size) == truth.get(size, -1)


@pytest.mark.parametrize(("n", "density"), [(9, 0.3), (24, 0.1), (30, 0.25), (70, 0.5), (140, 0.7)])
def test_the_second_search_for_equal_weights_agrees_with_enumeration(n, density, monkeypatch):
    monkeypatch.setattr("eqexp.verify.stable_sets.FIRST_NODES", 0)
    for seed in range(8 if n < 60 else 1):
        graph = gnp(n, density, seed)
        for weights in np.full(n, 3), 5 * (np.arange(n) < 1 + seed):
            truth = heaviest_by_size(graph, weights)
            for size in range(1, max(truth) + 3):
                assert heaviest_stable_set(graph, weights, size) == truth.get(size, -1)


def test_a_set_is_not_lost_wherever_the_first_search_runs_out_of_nodes(monkeypatch):
    for graph in gnp(14, 0.2, 0), gnp(30, 0.25, 1), gnp(40, 0.5, 2):
        weights = np.ones(graph.n, np.int64)
        largest = max(heaviest_by_size(graph, weights))
        for nodes in range(60):
            monkeypatch.setattr("eqexp.verify.stable_sets.FIRST_NODES", nodes)
            found = [heaviest_stable_set(graph, weights, largest + more) for more in (-1, 0, 1)]
            assert found == [largest - 1, largest, -1], nodes


def test_a_floor_hides_only_what_is_below_it():
    graph, weights = gnp(40, 0.4, 1), np.arange(40)
    truth = heaviest_by_size(graph, weights)[4]
    for floor in (truth - 1, truth, truth + 1):
        assert heaviest_stable_set(graph, weights, 4, floor) == max(truth, floor)


def test_a_sparse_graph_with_countless_equal_optima_is_no_trouble():
    # 100 disjoint triangles in random order: each gives its heaviest vertex.
    vertices = random.Random(0).sample(range(300), 300)
    triangles = [vertices[i : i + 3] for i in range(0, 300, 3)]
    graph = Graph.from_edges(300, [e for t in triangles for e in itertools.combinations(t, 2)])
    weights = np.random.default_rng(0).integers(0, 4, 300)
    heads = sorted((weights[triangle].max() for triangle in triangles), reverse=True)
    assert heaviest_stable_set(graph, weights, 80) == sum(heads[:80])
    assert heaviest_stable_set(graph, weights, 101) == -1
