"""Every way of refuting, held to exhaustive search."""

import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import highspy
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eqexp._util.work_meter import Meter
from eqexp.facts import Colored, Refuted
from eqexp.graphs.generate import gnp
from eqexp.graphs.graph import Graph
from eqexp.techniques import Side
from eqexp.techniques.bounds import partition_lp as lp
from eqexp.techniques.bounds.core_fractional import LpParams, from_hard_vertices, grow
from eqexp.techniques.bounds.stability import stability_number
from eqexp.techniques.exact.sat import OrdinaryParams, from_other_cliques, on_hard_vertices
from eqexp.techniques.exact.two_colors import decide_two, two_colors
from eqexp.techniques.registry import built_in
from eqexp.techniques.subroutines.heaviest_set import search_heaviest
from eqexp.testing.driving import decides, facts_about
from eqexp.testing.oracle import (
    NAMED,
    colorable_counts,
    from_networkx,
    has_proper_coloring,
    is_colorable,
)
from eqexp.verify.check import check_fact
from tests.driving import finish, glued_cliques, refutes, small_graphs, work_of
from tests.exhaustive import assert_all_true

pytestmark = pytest.mark.slow
partition_lp = work_of("partition_lp")
exact_cover = work_of("exact_cover")
partition_ip = work_of("partition_ip")
class_sizes = work_of("class_size")
maximum_clique = work_of("clique")
mycielskians = work_of("mycielski")
core_lp = work_of("core_lp")
dsatur = work_of("dsatur")
equitable_sat = work_of("equitable_sat")
ordinary_sat = work_of("sat")
m2p = work_of("M2P")


def seeded(examples):
    return settings(max_examples=examples, derandomize=True, deadline=None, database=None)


def on_half(board):
    return grow(board, np.arange(board.graph.n // 2 + 1), LpParams(new_rows=2))


def by_large_classes(board):
    return lp.from_large_classes(board, board.lb, lp.Params())


def from_hard(board):
    return from_hard_vertices(board, LpParams())


def check_every_p(graph, technique):
    """Return how many values of p the technique refutes."""
    refuted = 0
    for p in range(1, graph.n + 1):
        facts = facts_about(graph, p, technique)
        assert_all_true(graph, facts)
        assert all(check_fact(graph, fact).status == "verified" for fact in facts)
        refuted += any(isinstance(fact, Refuted) and fact.covers(p) for fact in facts)
    return refuted


@pytest.mark.parametrize(
    "technique",
    [
        maximum_clique,
        stability_number,
        class_sizes,
        mycielskians,
        partition_lp,
        by_large_classes,
        exact_cover,
        partition_ip,
        dsatur,
        two_colors,
        on_half,
        from_hard,
        core_lp,
    ],
)
def test_certified_facts_are_true_and_pass_the_checker(technique):
    refuted = []

    @seeded(40)
    @given(graph=small_graphs)
    def check(graph):
        refuted.append(check_every_p(graph, technique))

    check()
    assert sum(refuted) >= 10


def values_of(parameter, rng):
    """Ten values in random order: both ends of the range, the default, and some between."""
    if parameter.kind is bool:
        return rng.permutation([False, True] * 5).tolist()
    low, high, default = parameter.low, parameter.high, parameter.default
    assert None not in (low, high), f"{parameter.name} needs a range to draw from"
    # Half are spread by their logarithm, since many ranges span several powers of ten.
    offsets = [*rng.uniform(0, high - low, 3), *np.expm1(rng.uniform(0, math.log1p(high - low), 3))]
    between = [parameter.kind(low + offset) for offset in offsets]
    values = [low, high, *between, *[low if default is None else default] * 2]
    return [values[i] for i in rng.permutation(10)]


def random_settings(technique, rng):
    """Ten settings of all its parameters, and two that have every number at an end.

    One size gate or another often stops all those, so six more change only two parameters.
    """
    parameters = technique.parameters
    columns = [values_of(parameter, rng) for parameter in parameters.values()]
    drawn = [dict(zip(parameters, row, strict=True)) for row in zip(*columns, strict=True)]
    numbers = [x for x in parameters.values() if x.kind is not bool]
    pairs = [{x: row[x] for x in rng.permutation(list(row))[:2].tolist()} for row in drawn[:6]]
    return [*drawn, *pairs, {x.name: x.low for x in numbers}, {x.name: x.high for x in numbers}]


def small_graph(rng):
    """A graph, and every p for which it has an equitable coloring."""
    if rng.random() < 0.3:
        graph = list(NAMED.values())[rng.integers(len(NAMED))]
    else:
        n, seed = rng.integers([6, 0], [12, 999]).tolist()
        graph = gnp(n, rng.choice([0.2, 0.5, 0.7, 0.9]), seed)
    return graph, colorable_counts(graph)


def graph_with_a_core(rng):
    """Likewise: each vertex of a small graph eight times, among isolated vertices.

    There are enough of those to even out any proper coloring.
    """
    small, copies = gnp(9, 0.7, int(rng.integers(999))), np.ones((8, 8), np.bool_)
    graph = Graph.from_edges(700, np.argwhere(np.kron(small.adjacency(), copies)))
    least = next(p for p in range(1, 10) if has_proper_coloring(small, p))
    return graph, set(range(least, graph.n + 1))


def graph_of_cliques(rng):
    """Likewise: glued cliques of p vertices, for which p is the last without a coloring."""
    while True:
        p = int(rng.integers(2, 5))
        graph = glued_cliques(int(rng.integers(6, 11)), p, rng)
        if (colorable := colorable_counts(graph)) == set(range(p + 1, graph.n + 1)):
            return graph, colorable


def question(make, rng):
    """As `make` gives, and then two p to ask about: one without a coloring, and one with."""
    while True:
        graph, colorable = make(rng)
        if impossible := set(range(2, graph.n)) - colorable:
            hardest = max(impossible)
            return graph, colorable, (2 if rng.random() < 0.3 else hardest, min(colorable))


@pytest.mark.parametrize("name", [t.name for t in built_in().values() if t.proves & Side.LOWER])
def test_facts_are_true_under_random_parameters(name):
    declared, rng, meter, found = built_in()[name], np.random.default_rng(0), Meter(), []
    make = {"core_lp": graph_with_a_core, "forced_sizes": graph_of_cliques}.get(name, small_graph)
    for _ in range(6):
        for values in random_settings(declared, rng):
            technique, (graph, colorable, counts) = declared.configured(values), question(make, rng)
            assert technique.share_on(graph) > 0
            if technique.declines(graph):
                continue
            for work in (technique.work, *(variant for _, variant in technique.variants)):
                with meter.counting():
                    facts = [f for p in counts for f in facts_about(graph, p, work, turns=60)]
                for fact in facts:
                    is_refutation = isinstance(fact, Refuted)
                    assert not (is_refutation and any(map(fact.covers, colorable))), values
                    if technique.certifies or not is_refutation:
                        assert check_fact(graph, fact).status == "verified", values
                found += [fact for fact in facts if fact.technique == name]
        if meter.total > 0.5:  # the quick techniques get more rounds
            break
    assert sum(isinstance(fact, Refuted) for fact in found) >= 3
    if declared.proves & Side.UPPER:
        assert any(isinstance(fact, Colored) for fact in found)


def test_column_generation_without_lists_is_sound_and_as_strong():
    refuted = []

    def unlisted(board, p, is_needed, sizes=()):
        return None
        yield

    @seeded(40)
    @given(graph=small_graphs)
    def check(graph):
        with_lists = [refutes(graph, p, partition_lp) for p in range(1, graph.n + 1)]
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(lp, "list_classes", unlisted)
            refuted.append(check_every_p(graph, partition_lp))
            assert [refutes(graph, p, partition_lp) for p in range(1, graph.n + 1)] == with_lists

    check()
    assert sum(refuted) >= 10


def test_the_larger_classes_alone_refute_only_what_an_exhaustive_search_confirms():
    refuted = 0
    for seed in range(25):
        graph = gnp(15 + seed % 6, 0.6 + seed % 3 / 10, seed)
        for p in range(2, graph.n):
            for fact in facts_about(graph, p, by_large_classes):
                refuted += fact.technique == "partition_lp"
                assert check_fact(graph, fact).status == "verified"
                assert refutes(graph, fact.p_to, dsatur)
    assert refuted >= 10


@pytest.mark.parametrize("technique", [exact_cover, partition_ip])
@seeded(60)
@given(graph=small_graphs)
def test_set_partition_searches_are_sound_and_decide_every_p(technique, graph):
    for p in range(1, graph.n + 1):
        facts = facts_about(graph, p, technique)
        assert_all_true(graph, facts)
        assert any(decides(fact, p) for fact in facts)


@pytest.mark.parametrize("seed", range(12))
def test_exact_cover_and_the_integer_program_agree_with_sat_on_larger_graphs(seed):
    graph = gnp(22 + seed, 0.5 + seed % 3 / 10, seed)
    p = next(p for p in range(2, graph.n) if not refutes(graph, p, exact_cover))
    assert refutes(graph, p - 1, equitable_sat)
    assert refutes(graph, p - 1, partition_ip)
    for technique in (exact_cover, partition_ip):
        assert facts_about(graph, p, technique)[-1].p == p


@pytest.mark.parametrize("technique", [class_sizes, partition_lp, exact_cover, partition_ip])
@pytest.mark.parametrize(("n", "p"), [(45, 14), (64, 16), (70, 20), (135, 31)])
def test_a_planted_coloring_is_never_refuted_in_bitsets_of_several_words(technique, n, p):
    edges = gnp(n, 0.9, seed=n).edges
    graph = Graph.from_edges(n, edges[edges[:, 0] % p != edges[:, 1] % p])

    def refutations(count):
        facts = facts_about(graph, count, technique)
        return [fact for fact in facts if isinstance(fact, Refuted)]

    below = next(filter(None, map(refutations, range(p - 1, 0, -1))))
    assert not any(fact.covers(p) for fact in below + refutations(p))
    assert all(check_fact(graph, fact).status == "verified" for fact in below)


@seeded(50)
@given(graph=small_graphs, p=st.integers(1, 6))
def test_equitable_sat_decides_p(graph, p):
    p = min(p, graph.n)
    (fact,) = facts_about(graph, p, equitable_sat)
    assert_all_true(graph, [fact])
    assert check_fact(graph, fact).status == "verified"
    assert decides(fact, p)


@seeded(30)
@given(graph=small_graphs, p=st.integers(1, 6))
def test_the_tight_model_decides_p(graph, p):
    p = min(p, graph.n)
    (fact,) = facts_about(graph, p, m2p)
    assert_all_true(graph, [fact])
    assert decides(fact, p)


@seeded(70)
@given(graph=small_graphs, p=st.integers(1, 5))
def test_ordinary_sat_refutes_exactly_below_the_chromatic_number(graph, p):
    p = min(p, graph.n)
    assert refutes(graph, p, ordinary_sat) == (not has_proper_coloring(graph, p))


@pytest.mark.parametrize("variant", [from_other_cliques, on_hard_vertices])
def test_a_variant_of_sat_refutes_only_below_the_chromatic_number(variant):
    params, refuted = OrdinaryParams(small_graph=0, other_cliques=2), 0
    for seed in range(20):
        graph = gnp(11, 0.4 + seed % 4 / 10, seed)
        p = next(p for p in range(1, 12) if has_proper_coloring(graph, p))
        graph = Graph.from_edges(22, graph.edges)  # a hard part is at most half of the graph
        assert not refutes(graph, p, partial(variant, params=params))
        for fact in facts_about(graph, p - 1, partial(variant, params=params)):
            assert (fact.p_to, check_fact(graph, fact).status) == (p - 1, "verified")
            refuted += 1
    assert refuted >= 10


@pytest.mark.parametrize(("p", "refuted"), [(4, True), (5, False)])
def test_symmetry_breaking_far_above_the_clique(p, refuted):
    assert refutes(from_networkx(nx.mycielski_graph(5)), p, ordinary_sat) == refuted


@pytest.mark.parametrize("sides", [(3, 3, 3), (5, 5), (7, 7), (4, 4, 4), (5, 5, 5), (3, 6, 6)])
def test_the_integer_program_decides_a_p_above_the_least(sides):
    graph = from_networkx(nx.complete_multipartite_graph(*sides))
    for p in range(len(sides), graph.n + 1):
        fact = facts_about(graph, p, partition_ip)[-1]
        assert decides(fact, p)
        assert check_fact(graph, fact).status == "verified"
        assert isinstance(fact, Refuted) == refutes(graph, p, dsatur)


def test_a_gap_between_colorable_values_is_refuted_alone():
    graph = NAMED["k333"]
    assert is_colorable(graph, 3)
    for technique in (exact_cover, equitable_sat):
        (fact,) = facts_about(graph, 4, technique)
        assert (fact.p_from, fact.p_to) == (4, 4)


@seeded(60)
@given(graph=small_graphs)
def test_dsatur_decides_every_p(graph):
    for p in range(1, graph.n + 1):
        (fact,) = facts_about(graph, p, dsatur)
        assert decides(fact, p)
        assert isinstance(fact, Colored) == is_colorable(graph, p)


@seeded(150)
@given(sides=st.lists(st.tuples(st.integers(1, 2), st.integers(0, 4)), min_size=2, max_size=4))
def test_two_colors_are_decided_and_the_certificate_passes_only_if_true(sides):
    graph = from_networkx(nx.disjoint_union_all([nx.complete_bipartite_graph(*s) for s in sides]))
    graph = graph.induced(np.random.default_rng(0).permutation(graph.n))
    fact, has_coloring = decide_two(graph), is_colorable(graph, 2)
    assert isinstance(fact, Colored) == has_coloring
    assert check_fact(graph, fact).status == "verified"
    claim = Refuted(1, 2, "test", {"type": "bipartition"})
    assert check_fact(graph, claim).status == ("failed" if has_coloring else "verified")


@pytest.mark.parametrize(("claws", "kind"), [(20_001, Refuted), (20_000, Colored)])
def test_two_colors_are_decided_at_any_size(claws, kind):
    edges = [(4 * i, 4 * i + leaf) for i in range(claws) for leaf in (1, 2, 3)]
    graph = Graph.from_edges(4 * claws, edges)
    assert isinstance(fact := decide_two(graph), kind)
    assert check_fact(graph, fact).status == "verified"


@pytest.mark.parametrize(("n", "density"), [(12, 0.2), (30, 0.4), (70, 0.7), (140, 0.9)])
def test_the_cores_pricing_finds_the_heaviest_stable_set(n, density):
    for seed in range(5):
        graph = gnp(n, density, seed)
        weights = np.random.default_rng(seed).integers(0, 50, n)
        complement = nx.from_numpy_array(~graph.adjacency() & ~np.eye(n, dtype=bool))
        heaviest = max(weights[clique].sum() for clique in nx.find_cliques(complement))
        members, is_exact = finish(search_heaviest(graph.adjacency(), weights, 10**7))
        assert (weights[members].sum(), is_exact) == (heaviest, True)
        assert not graph.induced(members).m


def test_a_core_refutes_past_the_clique_in_a_graph_too_large_for_the_full_lp():
    groetzsch = nx.mycielski_graph(4)  # fractional chromatic number 2.9
    core = from_networkx(nx.full_join(groetzsch, nx.relabel_nodes(groetzsch, lambda v: v + 11)))
    graph = Graph.from_edges(40_000, [*core.edges, *((v, v + 1) for v in range(22, 39_999))])
    (fact,) = facts_about(graph, 5, lambda board: grow(board, np.arange(30), LpParams()))
    assert (fact.p_to, check_fact(graph, fact).status) == (5, "verified")


def test_the_lps_work_in_a_thread_where_highs_has_run_with_more_threads():
    def in_one_thread():
        earlier = highspy.Highs()
        earlier.silent()
        earlier.setOptionValue("threads", 2)
        earlier.addVariable(0, 1, 1)
        earlier.run()
        return refutes(NAMED["groetzsch"], 3, partition_ip)

    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(in_one_thread).result()
