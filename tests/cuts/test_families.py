"""Each family of cuts is held to exhaustive search, and does what it is known for."""

from dataclasses import dataclass

import networkx as nx
import pytest

import eqexp
from eqexp.cuts import Cuts
from eqexp.cuts.registry import family_names, load_families
from eqexp.testing import check, colorable_counts, small_graphs
from eqexp.testing.oracle import NAMED

pytestmark = pytest.mark.slow
LP = {"stop": "lp", "solver": "highs", "formulation": "paper", "bounds": "trivial", "threads": 1}


@pytest.mark.parametrize("family", load_families(family_names()), ids=family_names())
def test_no_row_cuts_off_an_equitable_coloring(family):
    check(family, small_graphs(seed=7))


@pytest.mark.parametrize("model", ["M1", "M2", "M1P", "M2P", "assignment", "pop"])
@pytest.mark.parametrize("formulation", ["paper", "tight"])
def test_the_lp_with_all_cuts_refutes_nothing_that_can_be_colored(model, formulation):
    for seed, graph in enumerate(small_graphs(seed=3)[::2]):
        settings = LP | {"formulation": formulation, "seed": seed}
        result = eqexp.run(graph, model=model, cuts=family_names(), **settings)
        refuted = [fact for fact in result.facts if isinstance(fact, eqexp.Refuted)]
        assert not any(fact.covers(p) for fact in refuted for p in colorable_counts(graph))
        assert result.lb_star <= min(colorable_counts(graph))


@pytest.mark.parametrize(
    ("cuts", "graph", "p"),
    [
        ("clique", nx.complete_graph(5), 4),
        ("odd_cycle", nx.cycle_graph(9), 2),
        ("neighborhood", nx.star_graph(8), 3),  # the center has no one to share a class with
    ],
)
def test_a_family_refutes_what_the_plain_lp_cannot(cuts, graph, p):
    plain, cut = (eqexp.run(graph, model="M2P", p=p, cuts=each, **LP) for each in (None, cuts))
    assert [plain.steps[0].status, cut.steps[0].status] == ["lp", "infeasible"]
    assert cut.status == "refuted"


def test_clique_cuts_know_that_an_empty_class_holds_no_vertex():
    def without_used(point):
        for color in point.colors:
            yield color.x[point.clique].sum(axis=0) <= 1

    graph = nx.disjoint_union(nx.complete_graph(6), nx.empty_graph(30))
    settings = LP | {"bounds": {"name": "trivial", "ub": 6}}
    assert eqexp.run(graph, cuts=without_used, **settings).beta0 == 13
    assert eqexp.run(graph, cuts="clique", **settings).beta0 == 6


def too_few_of_a_cycle(point):
    for cycle in nx.cycle_basis(nx.Graph(point.graph.edges.tolist())):
        yield point.program.colors[cycle].sum(axis=0) <= (len(cycle) - 1) // 2


def every_class_is_used(point):
    yield point.program.colors.sum(axis=0) >= 1


def classes_of_one_size(point):
    sizes = point.program.colors.sum(axis=0)
    if point.value(sizes).max() > point.graph.n // len(sizes):
        yield sizes <= point.graph.n // len(sizes)


@pytest.mark.parametrize("false", [too_few_of_a_cycle, every_class_is_used, classes_of_one_size])
def test_check_finds_a_coloring_that_a_false_family_cuts_off(false):
    with pytest.raises(AssertionError, match=r"(?s)the row .* cuts off the equitable.*from_edges"):
        check(false)


def test_check_tries_other_values_of_the_parameters():
    @dataclass(frozen=True)
    class Params:
        less: int = eqexp.parameter(0, low=0, high=1)

    def separate(point, params):
        yield point.program["x"][point.clique].sum(axis=0) <= 1 - params.less

    with pytest.raises(AssertionError, match=r"params \{'less': 1\}"):
        check(Cuts("mine", separate, Params), [NAMED["k33"]] * 20, models=["M2"])


def test_check_does_not_pass_a_family_that_gave_no_row():
    def false_on_large_graphs(point):
        if point.graph.n > 100:
            yield point.program.colors <= 0

    with pytest.raises(AssertionError, match="nothing was checked"):
        check(false_on_large_graphs, [NAMED["k33"]])
