import itertools

import networkx as nx
import numpy as np
import pytest

from eqexp.graphs.generate import gnp
from eqexp.graphs.graph import Graph
from eqexp.techniques.bounds.clique import find_clique
from eqexp.techniques.subroutines import clique_search as cliques
from eqexp.techniques.subroutines.clique_annealing import quick_clique, quick_stable_set
from eqexp.techniques.subroutines.clique_search import AllCliques, LargestClique
from eqexp.techniques.subroutines.maximal_cliques import maximal_cliques
from eqexp.techniques.subroutines.pricing import SearchPricer
from tests.driving import finish

pytestmark = pytest.mark.slow
# From one word of candidates to more than the two that the narrow search holds.
SHAPES = [(12, 0.5), (40, 0.8), (100, 0.5), (210, 0.4), (700, 0.22)]


def completed(search):
    while search.has_work:
        search.advance()
    return search


@pytest.mark.parametrize(("n", "density"), SHAPES)
def test_the_largest_cliques_are_those_of_networkx(n, density):
    graph = gnp(n, density, seed=n)
    maximal = list(nx.find_cliques(nx.Graph(graph.edges.tolist())))
    omega = max(map(len, maximal))
    assert len(completed(LargestClique(graph, [0])).clique) == omega
    for size in (omega - 1, omega, omega + 1):
        expected = {s for clique in maximal for s in itertools.combinations(sorted(clique), size)}
        search = completed(AllCliques(graph, size, limit=10**7))
        assert search.complete
        assert sorted(map(tuple, np.sort(search.cliques).tolist())) == sorted(expected)


def test_triangles_are_counted_when_every_level_is_wide():
    graph = gnp(260, 0.8, seed=1)
    matrix = graph.adjacency().astype(np.int64)
    search = completed(AllCliques(graph, 3, limit=10**8))
    assert len(search.cliques) == np.trace(matrix @ matrix @ matrix) // 6


@pytest.mark.parametrize("limit", ["FIRST_NODES_PER_ROOT", "USUAL_CLIQUES_PER_ROOT"])
def test_a_piece_that_runs_out_of_nodes_or_room_is_searched_again(monkeypatch, limit):
    graph = gnp(80, 0.6, seed=2)
    expected = len(completed(AllCliques(graph, 6, limit=10**7)).cliques)
    monkeypatch.setattr(cliques, limit, 1)
    assert len(completed(AllCliques(graph, 6, limit=10**7)).cliques) == expected


def test_a_search_that_is_given_up_is_not_complete(monkeypatch):
    graph = gnp(80, 0.6, seed=2)
    assert not completed(AllCliques(graph, 3, limit=100)).complete
    monkeypatch.setattr(cliques, "FIRST_NODES_PER_ROOT", 1)
    monkeypatch.setattr(cliques, "MAX_NODES_PER_ROOT", 4)
    assert not completed(LargestClique(graph, [0])).complete


def test_find_clique_returns_a_clique_with_no_work_at_all():
    graph = gnp(150, 0.7, seed=3)
    clique = find_clique(graph, work=0)
    assert graph.induced(clique).density == 1


@pytest.mark.parametrize(("n", "density"), [(1, 0), (5, 0), (6, 1), *SHAPES[:3]])
def test_annealing_and_listing_find_the_cliques_of_networkx(n, density):
    graph, rng = gnp(n, density, seed=n), np.random.default_rng(0)
    network = nx.from_numpy_array(graph.adjacency())
    maximal = sorted(map(sorted, nx.find_cliques(network)))
    listed = finish(maximal_cliques(graph, 10**5))
    assert sorted(np.flatnonzero(flags).tolist() for flags in listed) == maximal
    assert len(finish(maximal_cliques(graph, 1))) == 1
    omega = max(map(len, maximal))
    largest = [clique for clique in maximal if len(clique) == omega]
    assert quick_clique(graph, rng) in largest
    complement = Graph.from_edges(n, list(nx.complement(network).edges))
    assert quick_stable_set(complement, rng) in largest


@pytest.mark.parametrize(("n", "size"), [(900, 600), (20_000, 30)])
def test_annealing_finds_a_clique_too_large_for_a_byte_or_hidden_in_a_large_graph(n, size):
    rng = np.random.default_rng(0)
    planted = np.sort(rng.choice(n, size, replace=False)).tolist()
    edges = [*itertools.combinations(planted, 2), *rng.integers(n, size=(10 * n, 2)).tolist()]
    graph = Graph.from_edges(n, [(u, v) for u, v in edges if u != v])
    assert sorted(quick_clique(graph, rng, effort=4)) == planted


@pytest.mark.parametrize("seed", range(30))
def test_exact_pricing_finds_the_heaviest_stable_set(seed):
    rng = np.random.default_rng(seed)
    graph = gnp(*((70, 0.8) if seed % 3 == 0 else (14, 0.4)), seed)
    weights = rng.integers(0, rng.choice([2, 1000]), graph.n)
    stable = list(
        nx.enumerate_all_cliques(nx.Graph(~graph.adjacency() ^ np.eye(graph.n, dtype=bool)))
    )
    for size in range(1, 8):
        expected = max((weights[s].sum() for s in stable if len(s) == size), default=None)
        pricer = SearchPricer(graph, size, 2, rng)
        reached, sets = pricer.estimate(weights)
        assert len(sets) or size > 1
        assert all(graph.induced(found).m == 0 and len(set(found)) == size for found in sets)
        assert finish(pricer.solve(weights, None))[0] == expected
        assert finish(pricer.solve(weights, reached))[0] == expected


def test_a_search_that_ran_out_of_memory_is_given_up_and_not_waited_for(monkeypatch):
    monkeypatch.setattr(cliques, "USUAL_CLIQUES_PER_ROOT", 2**56)
    search = AllCliques(gnp(12, 0.5, seed=0), 3, limit=2**56)
    with pytest.raises(MemoryError):
        search.advance()
    assert search.hopeless
    assert not search.complete
