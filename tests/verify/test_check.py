import itertools
import random
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

from eqexp.facts import (
    Colored,
    Refuted,
    clique_certificate,
    mycielski_certificate,
    weight_certificate,
)
from eqexp.graphs.generate import gnp, insertions
from eqexp.graphs.graph import Graph
from eqexp.testing.oracle import NAMED, colorable_counts, from_networkx
from eqexp.verify.check import check_fact


def status(graph, p, certificate):
    return check_fact(graph, Refuted(1, p, "test", certificate)).status


def refutes_by_definition(graph, weights, p):
    adjacent = graph.adjacency()
    size, large = divmod(graph.n, p)
    capacity = 0
    for count, s in ((p - large, size), (large, size + 1)):
        subsets = itertools.combinations(range(graph.n), s)
        stable = [c for c in subsets if not any(adjacent[e] for e in itertools.combinations(c, 2))]
        if count and not stable:
            return True
        capacity += count * max((sum(weights[v] for v in c) for c in stable), default=0)
    return sum(weights) > capacity


def test_an_equitable_coloring_is_verified():
    assert check_fact(NAMED["k33"], Colored((1, 1, 1, 2, 2, 2), "test")).status == "verified"


@pytest.mark.parametrize(
    ("colors", "cause"),
    [
        ((1, 1, 2, 2, 2, 1), "both have color"),
        ((1, 1, 1, 2, 2, 3), "class sizes"),
        ((1, 1, 1, 3, 3, 3), "not used"),
        ((1, 1, 1, 2, 2), "5 vertices"),
        ((0, 0, 0, 1, 1, 1), "outside"),
        ((True, True, True, 2, 2, 2), "integers"),
        ((1, 1, 1, 2.0, 2, 2), "integers"),
        ((1, 1, 1, 2, 2, 2**70), "integers"),
    ],
)
def test_a_tampered_coloring_fails(colors, cause):
    verdict = check_fact(NAMED["k33"], Colored(colors, "test"))
    assert verdict.status == "failed"
    assert cause in verdict.reason


def test_a_fact_without_a_certificate_rests_on_the_solver():
    assert status(NAMED["k333"], 2, None) == "solver"


def test_no_solver_is_believed_against_hajnal_and_szemeredi():
    assert status(NAMED["odd_cycle"], 3, None) == "failed"


@pytest.mark.parametrize(
    "certificate", [{}, {"type": "magic"}, {"type": "clique"}, [], "clique", 3]
)
def test_a_malformed_certificate_fails(certificate):
    assert status(NAMED["k333"], 2, certificate) == "failed"


def test_a_clique_refutes_fewer_colors_than_its_size():
    clique = clique_certificate([0, 3, 6])
    assert [status(NAMED["k333"], p, clique) for p in (2, 3)] == ["verified", "failed"]


@pytest.mark.parametrize(
    "vertices",
    [[1, 2, 7], [1, 4, 4], [1, 4, 10], [0, 4, 7], [-8, 4, 7], [True, 4, 7], [1.0, 4, 7], []],
)
def test_a_tampered_clique_fails(vertices):
    assert status(NAMED["k333"], 2, {"type": "clique", "vertices": vertices}) == "failed"


def test_weights_pass_exactly_when_they_refute_the_whole_range():
    rng, seen = random.Random(0), []
    graphs = [
        *NAMED.values(),
        *(gnp(rng.randint(4, 9), rng.random(), s) for s in range(50)),
    ]
    for graph in graphs:
        colorable = colorable_counts(graph)
        noise = [rng.choice([0, 0, 1, 2, 7]) for _ in range(graph.n)]
        for weights in ([0] * graph.n, [1] * graph.n, graph.degrees.tolist(), noise):
            holds = True
            for p in range(1, graph.n + 1):
                holds = holds and refutes_by_definition(graph, weights, p)
                seen.append(status(graph, p, weight_certificate(weights)))
                assert seen[-1] == ("verified" if holds else "failed"), (graph.edges, weights, p)
                assert not (holds and p in colorable)
    assert min(seen.count("verified"), seen.count("failed")) > 200


def test_weights_are_compared_exactly_where_floats_would_round():
    # K₄ and four isolated vertices: three classes carry three vertices of K₄.
    graph = Graph.from_edges(8, NAMED["complete"].induced(range(4)).edges)
    big = 2**59
    assert status(graph, 3, weight_certificate([big] * 3 + [1] + [0] * 4)) == "verified"
    assert status(graph, 3, weight_certificate([big] * 3 + [0] + [0] * 4)) == "failed"


@pytest.mark.parametrize(
    "weights",
    [
        [1] * 4,
        [1] * 6,
        [1, 1, 1, 1, -1],
        [True] * 5,
        [1.0] * 5,
        ["1"] * 5,
        [2**61] * 5,
        [2**64] * 5,
        None,
    ],
)
def test_malformed_weights_fail(weights):
    assert status(NAMED["complete"], 4, {"type": "weights", "weights": weights}) == "failed"


def test_a_vertex_that_fits_no_class_is_checked_in_a_huge_graph():
    star = Graph.from_edges(100_000, [(0, leaf) for leaf in range(1, 100_000)])
    assert status(star, 50_000, weight_certificate([1] + [0] * 99_999)) == "verified"


def test_a_slow_certificate_is_left_unchecked_when_time_runs_out():
    pairs = np.argwhere(np.triu(np.random.default_rng(0).random((1000, 1000)) < 0.3, 1))
    fact = Refuted(1, 35, "test", weight_certificate([1] * 1000))
    assert check_fact(Graph.from_edges(1000, pairs), fact, seconds=0.05).status == "out_of_time"


def test_networkx_mycielskians_are_numbered_as_certificates_are():
    certificate = mycielski_certificate([2, 2], range(11))
    assert [status(NAMED["groetzsch"], p, certificate) for p in (3, 4)] == ["verified", "failed"]


def test_a_mycielskian_is_recognized_under_any_numbering():
    graph = insertions(2, 4)
    order = np.random.default_rng(0).permutation(graph.n)
    certificate = mycielski_certificate([4, 4, 4], np.argsort(order))
    assert status(graph.induced(order), 4, certificate) == "verified"


def test_steps_of_one_layer_build_a_clique():
    assert status(NAMED["complete"], 4, mycielski_certificate([1, 1, 1], range(5))) == "verified"


def test_the_map_need_not_be_one_to_one():
    certificate = mycielski_certificate([2], [0, 1, 0, 1, 2])  # C₅ onto a triangle
    assert status(NAMED["complete"], 2, certificate) == "verified"


def test_every_edge_of_the_mycielskian_is_needed():
    graph = insertions(1, 3)
    for edge in range(graph.m):
        lacking = Graph.from_edges(graph.n, np.delete(graph.edges, edge, axis=0))
        assert status(lacking, 3, mycielski_certificate([3, 3], range(graph.n))) == "failed"


def test_layers_over_the_complement_of_c7_prove_nothing():
    base = nx.complement(nx.cycle_graph(7))  # it needs 4 colors, and so do three layers over it
    cone = nx.Graph(base)
    for u, v in base.to_directed().edges:
        cone.add_edges_from([(u, 7 + v), (7 + u, 14 + v), (14 + u, 21)])
    graph = Graph.from_edges(22, list(cone.edges))
    for layers in ([3, 3], [1, 1, 3], [1, 1, 1, 1, 1, 3]):  # 22 vertices: over C₇ and over K₇
        assert status(graph, 4, mycielski_certificate(layers, range(22))) == "failed"


@pytest.mark.parametrize(
    "change",
    [
        {"layers": [2, 2, 1]},
        {"layers": [2, 2, 0]},
        {"layers": [2, -2]},
        {"layers": [2, 2.0]},
        {"layers": [2, 10**30]},
        {"layers": [11] * 100_000},
        {"map": [1] * 11},
        {"map": list(range(11))},
        {"map": list(range(1, 11))},
        {"map": []},
    ],
)
def test_a_tampered_mycielski_certificate_fails(change):
    graph = from_networkx(nx.mycielski_graph(4))
    assert status(graph, 3, mycielski_certificate([2, 2], range(11)) | change) == "failed"


def test_the_checker_imports_only_graphs_and_facts():
    code = "import sys, eqexp.verify.check, eqexp.verify.weights; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    packages = {name.split(".")[1] for name in modules if name.startswith("eqexp.")}
    assert packages == {"_util", "errors", "facts", "graphs", "verify"}
