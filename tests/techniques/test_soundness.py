"""Every way of refuting, held to exhaustive search."""

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eqexp.facts import Colored, Refuted
from eqexp.graphs.graph import Graph
from eqexp.techniques.classes import partition_lp as lp
from eqexp.techniques.classes.exact_cover import exact_cover
from eqexp.techniques.classes.partition_ip import partition_ip
from eqexp.techniques.cliques.maximum import maximum_clique
from eqexp.techniques.cliques.mycielski import mycielskians
from eqexp.techniques.cliques.stable_sets import class_sizes, stability_number
from eqexp.techniques.exact.sat import equitable_sat, ordinary_sat
from eqexp.techniques.exact.tight_model import tight_model
from eqexp.testing.driving import decides, facts_about
from eqexp.testing.oracle import has_proper_coloring
from eqexp.verify.check import check_fact
from tests.driving import refutes, small_graphs
from tests.exhaustive import NAMED, assert_all_true, from_networkx, is_colorable, random_graph


def seeded(examples):
    return settings(max_examples=examples, derandomize=True, deadline=None, database=None)


def check_every_p(graph, technique):
    for p in range(1, graph.n + 1):
        facts = facts_about(graph, p, technique)
        assert_all_true(graph, facts)
        assert all(check_fact(graph, fact).status == "verified" for fact in facts)


@pytest.mark.parametrize(
    "technique", [maximum_clique, stability_number, class_sizes, mycielskians, lp.partition_lp]
)
@seeded(40)
@given(graph=small_graphs)
def test_certified_facts_are_true_and_pass_the_checker(technique, graph):
    check_every_p(graph, technique)


@seeded(40)
@given(graph=small_graphs)
def test_column_generation_without_lists_is_sound_and_as_strong(graph):
    def unlisted(board, p, is_needed):
        return None
        yield

    with_lists = [refutes(graph, p, lp.partition_lp) for p in range(1, graph.n + 1)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lp, "list_classes", unlisted)
        check_every_p(graph, lp.partition_lp)
        assert [refutes(graph, p, lp.partition_lp) for p in range(1, graph.n + 1)] == with_lists


@pytest.mark.parametrize("technique", [exact_cover, partition_ip])
@seeded(60)
@given(graph=small_graphs)
def test_set_partition_searches_are_sound_and_decide_the_least_p(technique, graph):
    for p in range(1, graph.n + 1):
        facts = facts_about(graph, p, technique)
        assert_all_true(graph, facts)
        fewer_suffice = any(isinstance(fact, Colored) and fact.p < p for fact in facts)
        assert any(decides(fact, p) for fact in facts) or fewer_suffice


@pytest.mark.parametrize("seed", range(12))
def test_exact_cover_and_the_integer_program_agree_with_sat_on_larger_graphs(seed):
    graph = random_graph(22 + seed, 0.5 + seed % 3 / 10, seed)
    p = next(p for p in range(2, graph.n) if not refutes(graph, p, exact_cover))
    assert refutes(graph, p - 1, equitable_sat)
    assert refutes(graph, p - 1, partition_ip)
    for technique in (exact_cover, partition_ip):
        assert facts_about(graph, p, technique)[-1].p == p


@pytest.mark.parametrize("technique", [class_sizes, lp.partition_lp, exact_cover, partition_ip])
@pytest.mark.parametrize(("n", "p"), [(45, 14), (64, 16), (70, 20), (135, 31)])
def test_a_planted_coloring_is_never_refuted_in_bitsets_of_several_words(technique, n, p):
    edges = random_graph(n, 0.9, seed=n).edges
    graph = Graph.from_edges(n, edges[edges[:, 0] % p != edges[:, 1] % p])

    def refuted(count):
        facts = facts_about(graph, count, technique)
        return [fact for fact in facts if isinstance(fact, Refuted)]

    assert not any(fact.covers(p) for fact in refuted(p - 1) + refuted(p))


@seeded(70)
@given(graph=small_graphs, p=st.integers(1, 6))
def test_equitable_sat_decides_p(graph, p):
    p = min(p, graph.n)
    (fact,) = facts_about(graph, p, equitable_sat)
    assert_all_true(graph, [fact])
    assert decides(fact, p)


@seeded(30)
@given(graph=small_graphs, p=st.integers(1, 6))
def test_the_tight_model_decides_p(graph, p):
    p = min(p, graph.n)
    (fact,) = facts_about(graph, p, tight_model)
    assert_all_true(graph, [fact])
    assert decides(fact, p)


@seeded(70)
@given(graph=small_graphs, p=st.integers(1, 5))
def test_ordinary_sat_refutes_exactly_below_the_chromatic_number(graph, p):
    p = min(p, graph.n)
    assert refutes(graph, p, ordinary_sat) == (not has_proper_coloring(graph, p))


@pytest.mark.parametrize(("p", "refuted"), [(4, True), (5, False)])
def test_symmetry_breaking_far_above_the_clique(p, refuted):
    assert refutes(from_networkx(nx.mycielski_graph(5)), p, ordinary_sat) == refuted


def test_a_gap_between_colorable_values_is_refuted_alone():
    graph = NAMED["k333"]
    assert is_colorable(graph, 3)
    for technique in (exact_cover, equitable_sat):
        (fact,) = facts_about(graph, 4, technique)
        assert (fact.p_from, fact.p_to) == (4, 4)
