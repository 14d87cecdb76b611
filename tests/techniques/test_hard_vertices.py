"""A failing coloring search points to the subgraph that refutes, where density does not."""

import networkx as nx
import numpy as np
import pytest

import eqexp
from eqexp.graphs.graph import Graph
from eqexp.search import Board
from eqexp.techniques.bounds.core_fractional import LpParams, grow
from eqexp.techniques.coloring.auction import hard_vertices
from eqexp.testing.driving import facts_about
from eqexp.testing.oracle import from_networkx
from eqexp.verify.check import check_fact
from tests.driving import finish

pytestmark = pytest.mark.slow


def two_groetzsch_graphs():
    """Their join has a clique of 4, a fractional chromatic number of 5.8, and needs 8 colors."""
    groetzsch = nx.mycielski_graph(4)
    return from_networkx(nx.full_join(groetzsch, nx.relabel_nodes(groetzsch, lambda v: v + 11)))


def beside_a_denser_part(graph, n):
    """The graph on the first vertices, and a bipartite graph of degree 40 on n others."""
    edges = 2 * np.random.default_rng(1).integers(n // 2, size=(20 * n, 2)) + [graph.n, graph.n + 1]
    return Graph.from_edges(graph.n + n, np.vstack([graph.edges, edges]))


def test_the_hard_vertices_are_those_that_need_more_colors():
    board = Board(beside_a_denser_part(two_groetzsch_graphs(), 2_000))
    assert sorted(finish(hard_vertices(board, 7))) == list(range(22))
    assert finish(hard_vertices(board, 8)) is None


@pytest.mark.parametrize(("technique", "bound"), [("core_lp", 6), ("sat", 8)])
def test_a_bound_comes_from_the_hard_part_of_a_graph_that_is_too_large(technique, bound):
    graph = beside_a_denser_part(two_groetzsch_graphs(), 13_000)
    found = eqexp.solve(graph, 600, techniques=[technique], threads=1, goal={"lb": bound})
    assert (found.lb, found.verified) == (bound, True)


def test_a_core_grows_toward_the_vertices_that_its_coloring_has_no_room_for():
    graph, params = beside_a_denser_part(two_groetzsch_graphs(), 200), LpParams(24, new_rows=2)
    (fact,) = facts_about(graph, 5, lambda board: grow(board, np.arange(9, 13), params))
    assert (fact.p_to, check_fact(graph, fact).status) == (5, "verified")
