import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings

from eqexp.facts import coloring_flaw
from eqexp.graphs.generate import gnp
from eqexp.graphs.graph import Graph
from eqexp.techniques.coloring import auction, eviction, memetic, partial, tabu
from eqexp.techniques.coloring.rebalance import REBALANCE, quick_coloring, rebalance
from eqexp.techniques.registry import built_in
from eqexp.techniques.subroutines.greedy import greedy_coloring, static_dsatur
from eqexp.testing.driving import facts_about
from eqexp.testing.oracle import colorable_counts, from_networkx
from tests.driving import small_graphs

seeded = settings(max_examples=40, derandomize=True, deadline=None, database=None)
ENGINES = {
    "weighting": partial.weighting_search,
    "partial": partial.partial_search,
    "auction": auction.AuctionSearch,
    "eviction": eviction.EvictionSearch,
    "tabu": tabu.TabuSearch,
    "memetic": memetic.MemeticSearch.equitable,
}
SEARCHES = {name: built_in()[name].configured().work for name in [*ENGINES, "decimation"]}


def is_proper(graph, color):
    return (color[graph.edges[:, 0]] != color[graph.edges[:, 1]]).all()


def planted(n, p, density, seed):
    edges = gnp(n, density, seed).edges
    return Graph.from_edges(n, edges[edges[:, 0] % p != edges[:, 1] % p])


@seeded
@given(graph=small_graphs)
def test_quick_coloring_is_equitable_and_within_the_degree_bound(graph):
    coloring = quick_coloring(graph)
    assert coloring_flaw(graph, coloring.colors) is None
    assert coloring.p <= graph.max_degree + 1
    assert is_proper(graph, static_dsatur(graph))


@pytest.mark.parametrize("work", [0, 10])
def test_quick_coloring_copes_with_a_large_star(work):
    graph = from_networkx(nx.star_graph(20_000))
    assert coloring_flaw(graph, quick_coloring(graph, work=work).colors) is None


@seeded
@given(graph=small_graphs)
def test_rebalancing_keeps_a_coloring_proper(graph):
    for p in range(greedy_coloring(graph).max() + 1, graph.n + 1):
        color = greedy_coloring(graph)
        even = rebalance(graph, color, p, np.random.default_rng(p))
        assert is_proper(graph, color)
        assert even or p < graph.n
        assert even == (np.ptp(np.bincount(color, minlength=p)) <= 1)


def test_rebalancing_swaps_a_kempe_chain_where_no_vertex_can_move():
    two_stars = Graph.from_edges(8, [(0, 1), (0, 2), (0, 3), (4, 5), (4, 6), (4, 7)])
    assert facts_about(two_stars, 2, REBALANCE.configured().work)[0].p == 2


@pytest.mark.parametrize(
    "name", ["weighting", "auction", "eviction", "tabu", "memetic", "decimation"]
)
@seeded
@given(graph=small_graphs)
def test_searches_color_every_small_graph_that_can_be(name, graph):
    for p in colorable_counts(graph):
        fact = facts_about(graph, p, SEARCHES[name])[-1]
        assert (fact.p, coloring_flaw(graph, fact.colors)) == (p, None)


@pytest.mark.parametrize("name", SEARCHES)
def test_searches_find_a_planted_coloring(name):
    graph = planted(103, 12, 0.7, seed=1)
    assert quick_coloring(graph).p > 12
    fact = facts_about(graph, 12, SEARCHES[name])[-1]
    assert (fact.p, coloring_flaw(graph, fact.colors)) == (12, None)


@pytest.mark.parametrize("name", ENGINES)
def test_a_search_is_repeatable_from_its_seed(name):
    graph = gnp(90, 0.5, seed=4)
    start, params = np.full(graph.n, -1, np.int32), built_in()[name].params()
    first, second = (
        ENGINES[name](graph, start, 17, np.random.default_rng(7), params) for _ in range(2)
    )
    assert first.run(10**6).tolist() == second.run(10**6).tolist()


def test_eviction_keeps_its_tables_exact_while_its_weights_are_scaled_down(monkeypatch):
    monkeypatch.setattr(eviction, "MAX_WEIGHT", 500)
    graph, p = gnp(50, 0.5, seed=0), 7
    start, rng = np.full(50, -1, np.int32), np.random.default_rng(0)
    search = eviction.EvictionSearch(graph, start, p, rng, eviction.Params())
    assert search.run(200_000) is None
    color, weight = search.state.color, search.queue.weight
    weight_in_class = (color[:, None] == np.arange(p)) * weight[:, None]
    assert (search.state.gamma[:, :p] == graph.adjacency() @ weight_in_class).all()
    assert weight.max() <= 500
    assert sorted(np.bincount(color[color >= 0]))[-2] <= 7
