"""eqexp can check every certificate that one of its techniques writes."""

import itertools
from contextlib import closing

import networkx as nx
import numpy as np
import pytest

from eqexp.facts import Refuted
from eqexp.graphs.generate import gnp, mesh
from eqexp.graphs.graph import MAX_VERTICES, Graph
from eqexp.search import IDLE, Board, Skip, unshared
from eqexp.techniques import Side
from eqexp.techniques.bounds import core_lp
from eqexp.techniques.bounds.clique import find_clique
from eqexp.techniques.exact import dsatur, exact_cover, partition_ip, sat
from eqexp.techniques.registry import built_in
from eqexp.techniques.subroutines import candidates
from eqexp.techniques.subroutines import stable_sets as listed
from eqexp.techniques.subroutines.weights import WEIGHT_SCALE
from eqexp.testing.driving import facts_about
from eqexp.testing.oracle import NAMED, from_networkx
from eqexp.verify import branching, drat, forms, stable_sets, usable, weights
from eqexp.verify.check import check_fact
from tests.driving import work_of

pytestmark = pytest.mark.slow
mycielskians = work_of("mycielski")

PATIENCE = 60  # seconds; only so that a check that would never end fails


def among_isolated(graph, n):
    return Graph.from_edges(n, graph.edges)


def beside_a_star(graph, leaves):
    star = np.c_[np.full(leaves, graph.n), graph.n + 1 + np.arange(leaves)]
    return Graph.from_edges(graph.n + 1 + leaves, np.r_[graph.edges, star])


def cycles(count, length):
    v = np.arange(count * length)
    return Graph.from_edges(len(v), np.c_[v, v - v % length + (v + 1) % length])


def shuffled(graph):
    return graph.induced(np.random.default_rng(0).permutation(graph.n))


def first_refutation(graph, p, technique):
    board = Board(graph)
    board.open, board.clique = [p], find_clique(graph, work=0)
    for start in (technique.work, *(variant for _, variant in technique.variants)):
        with closing(start(board)) as work:
            for yielded in itertools.islice(unshared(work), 2_000):
                if isinstance(yielded, Refuted) and yielded.covers(p):
                    return yielded
                if yielded is IDLE or isinstance(yielded, Skip):
                    break
    return None


# For each technique: graphs at the edge of what it takes, each with a p that it refutes.
EXTREMES = {
    "class_size": [
        (lambda: beside_a_star(Graph.from_edges(31_000, []), 69_999), 3),
        (lambda: beside_a_star(cycles(20, 5), 40_000), 900),
        (lambda: beside_a_star(cycles(100, 3), 100_000), 900),
    ],
    "clique": [(lambda: among_isolated(gnp(200, 1, 0), 100_000), 199)],
    "core_lp": [(lambda: among_isolated(gnp(200, 0.7, 1), 40_000), p) for p in (28, 32)],
    "dsatur": [(lambda: beside_a_star(NAMED["groetzsch"], dsatur.MAX_VERTICES - 12), 3)],
    "equitable_sat": [(lambda: beside_a_star(cycles(1, 5), 300), 8)],
    "exact_cover": [(lambda: from_networkx(nx.complete_multipartite_graph(*[3] * 24)), 25)],
    "forced_sizes": [(lambda: mesh(41, 41, 2), 4)],
    "join": [(lambda: from_networkx(nx.complete_bipartite_graph(2, 30_000)), 3)],
    "mycielski": [(lambda: among_isolated(from_networkx(nx.mycielski_graph(8)), 100_000), 7)],
    "partition_ip": [(lambda: from_networkx(nx.complete_multipartite_graph(*[3] * 100)), 101)],
    "partition_lp": [(lambda: beside_a_star(cycles(5, 3), 1_500), 100)],
    "sat": [(lambda: among_isolated(cycles(1, 2_001), sat.MAX_VERTICES), 2)],
    "semidefinite": [(lambda: among_isolated(gnp(600, 0.2, 1), 100_000), 9)],
    "stability": [(lambda: cycles(18, 5), 2)],
    "two_colors": [
        (lambda: cycles(1, 200_001), 2),
        (lambda: beside_a_star(Graph.from_edges(40_000, []), 60_000), 2),
    ],
}
CASES = [(name, *case) for name, cases in EXTREMES.items() for case in cases]


def test_every_technique_that_certifies_has_a_case():
    certifying = {t.name for t in built_in().values() if t.certifies and t.proves & Side.LOWER}
    assert certifying == EXTREMES.keys()


@pytest.mark.parametrize(("name", "make", "p"), CASES, ids=[case[0] for case in CASES])
def test_a_certificate_about_an_extreme_graph_is_verified(name, make, p):
    graph, technique = shuffled(make()), built_in()[name].configured()
    assert not technique.declines(graph)
    fact = first_refutation(graph, p, technique)
    assert (fact.technique, check_fact(graph, fact, PATIENCE).status) == (name, "verified")


def test_no_limit_of_a_technique_passes_the_checkers():
    assert min(usable.MAX_VERTICES, stable_sets.MAX_CANDIDATES) >= listed.MAX_VERTICES
    assert listed.MAX_LISTED <= usable.MAX_SETS
    assert listed.MAX_LISTED_SIZE <= usable.MAX_CLASS_SIZE
    assert max(exact_cover.MAX_CANDIDATES, partition_ip.MAX_CANDIDATES) <= usable.MAX_USABLE
    assert candidates.MAX_CLIQUES <= forms.MAX_CLIQUES
    # A partition's duals are at most 1 and have a positive sum, so none is below -n.
    assert max(listed.MAX_VERTICES, partition_ip.MAX_DUAL) * WEIGHT_SCALE <= forms.MAX_COVER_WEIGHT
    assert MAX_VERTICES * WEIGHT_SCALE <= forms.MAX_TOTAL
    assert core_lp.MAX_POOL <= weights.MAX_VERTICES
    assert built_in()["semidefinite"].parameters["max_vertices"].high <= forms.MAX_ROWS
    assert dsatur.MAX_VERTICES <= branching.MAX_VERTICES
    # Term by term, the checker counts at most four times the clauses that the techniques count.
    assert 4 * sat.MAX_CLAUSES <= drat.MAX_CLAUSES


def test_a_mycielskian_too_large_to_check_is_not_claimed(monkeypatch):
    monkeypatch.setattr("eqexp.techniques.bounds.mycielski.MAX_EDGES", 20)
    assert facts_about(NAMED["groetzsch"], 3, mycielskians)
    monkeypatch.setattr("eqexp.techniques.bounds.mycielski.MAX_EDGES", 19)
    assert not facts_about(NAMED["groetzsch"], 3, mycielskians)
