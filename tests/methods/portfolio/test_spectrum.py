import networkx as nx
import pytest

import eqexp
from eqexp.facts import Colored, Refuted
from eqexp.graphs.generate import gnp
from eqexp.methods.portfolio import spectrum as turns
from eqexp.methods.portfolio.answers import ColorCounts, ranges_text
from eqexp.search import IDLE, spend
from eqexp.techniques import Side, Technique
from eqexp.techniques.registry import resolve
from eqexp.testing.oracle import NAMED, colorable_counts, from_networkx, small_graphs
from tests.exhaustive import assert_all_true

pytestmark = pytest.mark.slow
K333 = NAMED["k333"]
# Each has a refuted p above a colored one.
WITH_HOLES = [
    from_networkx(nx.complete_multipartite_graph(*parts))
    for parts in ((3, 3), (3, 3, 3), (5, 5), (3, 3, 4))
]
K77 = from_networkx(nx.complete_bipartite_graph(7, 7))  # no coloring with 3, 5 or 7 colors


def test_every_graph_of_up_to_seven_vertices_has_its_true_spectrum_with_certificates():
    graphs = list(map(from_networkx, nx.graph_atlas_g()[1:]))
    assert len(graphs) == 1252
    for graph in graphs:
        found, truth = eqexp.spectrum(graph, threads=1), colorable_counts(graph)
        values = range(1, graph.max_degree + 2)
        assert found.colored == list(found.colorings) == [p for p in values if p in truth]
        assert (found.refuted, found.open) == ([p for p in values if p not in truth], [])
        assert found.lb == found.ub == min(truth)
        assert found.threshold == min(t for t in truth if truth >= {*range(t, graph.n + 1)})
        assert {eqexp.check_fact(graph, fact).status for fact in found.facts} == {"verified"}


def test_the_spectrum_has_colorings_under_the_graphs_own_nodes():
    graph = nx.relabel_nodes(nx.complete_multipartite_graph(3, 3, 3), "<{}>".format)
    found = eqexp.spectrum(graph, threads=2)
    assert repr(found) == (
        "Spectrum(lb=3, ub=3, threshold=6, colored=[3, 6, 7], refuted=[1, 2, 4, 5], open=[])"
    )
    assert "3, 6–7" in found._repr_html_()
    for p, coloring in found.colorings.items():
        assert set(coloring.values()) == set(range(1, p + 1))
        assert all(coloring[u] != coloring[v] for u, v in graph.edges)


@pytest.mark.parametrize("technique", [each.name for each in resolve(["lower"])])
def test_no_technique_alone_refutes_a_colorable_p_around_a_hole(technique):
    for graph in WITH_HOLES:
        found = eqexp.spectrum(graph, threads=1, techniques=technique, work_limit=0.05)
        assert_all_true(graph, found.facts)
        assert "failed" not in {eqexp.check_fact(graph, fact).status for fact in found.facts}


def test_a_gap_that_is_never_decided_starves_no_other():
    def stuck_at_three(board):
        while True:
            spend(0.03)
            yield None if board.is_open(3) else Refuted(board.lb, board.lb, "mine")

    mine = Technique(name="mine", proves=Side.LOWER, work=stuck_at_three)
    found = eqexp.spectrum(K77, threads=1, techniques=mine, work_limit=5)
    assert [fact.p_to for fact in found.facts if fact.technique == "mine"] == [5, 7]
    assert found.work >= 5
    # A plug-in's bare word decides nothing.
    assert (found.open, found.threshold, found.ub) == ([3, 5, 7], None, 2)


def test_the_run_ends_when_no_technique_has_anything_left_to_try():
    def idle(board):
        while True:
            yield IDLE

    mine = Technique(name="mine", proves=Side.LOWER, work=idle)
    found = eqexp.spectrum(K333, 10_000, threads=1, techniques=mine)
    assert (found.open, found.threshold) == ([4, 5], None)


def test_values_that_a_descent_leaps_over_are_colored_and_the_run_repeats():
    first, second = (eqexp.spectrum(gnp(90, 0.5, 1), threads=1, work_limit=1) for _ in range(2))
    assert first.open == list(range(first.lb, first.ub)) != []
    assert first.repeatable
    assert first.facts == second.facts


def test_colorings_too_large_to_keep_are_left_open_with_a_notice(monkeypatch, caplog):
    monkeypatch.setattr(turns, "MAX_CELLS", 2 * 30)
    found = eqexp.spectrum(nx.union(nx.star_graph(9), nx.empty_graph(range(10, 30))))
    assert (found.colored, found.open) == ([2, 3, 4, 10], [5, 6, 7, 8, 9])
    assert "p above 4 is not tried" in caplog.text


def test_the_threshold_is_known_once_the_greatest_p_without_a_coloring_is():
    three, six = (Colored(tuple(range(1, p + 1)), "") for p in (3, 6))
    counts = ColorCounts.of([three, six, Refuted(5, 5, "")], max_degree=6)
    assert (counts.lb, counts.ub, counts.threshold, counts.open) == (1, 3, 6, [1, 2, 4])
    assert ColorCounts.of([three, six, Refuted(4, 4, "")], max_degree=6).threshold is None
    assert ranges_text([1, 2, 4, 6, 7, 8]) == "1–2, 4, 6–8"


def test_min_colors_gives_the_least_allowed_p_and_only_true_bounds():
    for graph in [*small_graphs(), *WITH_HOLES]:
        truth = colorable_counts(graph)
        for least in range(1, graph.n + 1):
            found = eqexp.solve(graph, min_colors=least, threads=1)
            assert found.colors == found.colors_lb == min(p for p in truth if p >= least)
            assert found.optimal
            assert found.lb <= min(truth) <= found.ub
            assert_all_true(graph, found.facts)


@pytest.mark.parametrize(
    ("limits", "least", "colors"),
    [
        ({"max_class_size": 1}, 9, 9),
        ({"max_class_size": 2}, 5, 6),
        ({"max_class_size": 100}, 1, 3),
        ({"max_class_size": 2, "min_colors": 7}, 7, 7),
    ],
)
def test_max_class_size_is_no_bound(limits, least, colors):
    found = eqexp.solve(K333, **limits)
    assert (found.min_colors, found.colors, found.lb, found.ub) == (least, colors, 3, 3)
    assert max(map(len, found.classes)) <= limits["max_class_size"]


def test_an_undecided_p_keeps_min_colors_from_being_optimal():
    found = eqexp.run(K333, method="auto", min_colors=4, techniques="clique", renumber=1)
    assert (found.colors_lb, found.optimal) == (4, False)
    assert found.colors >= 6


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"min_colors": 10}, "10 colors are too many"),
        ({"max_class_size": 0}, "max_class_size must be an integer from 1"),
        ({"min_colors": 4, "p": 6}, "min_colors does not go with p"),
        ({"min_colors": 4, "method": "two_stage"}, "min_colors needs method=auto"),
        ({"min_colors": 4, "spectrum": True}, "does not go with min_colors"),
        ({"spectrum": True, "goal": {"ub": 3}}, "does not go with goal.ub"),
        ({"max_class_size": 2, "bounds": "best"}, "start=best builds on"),
        ({"spectrum": True}, r"eqexp.spectrum\(graph\)"),
    ],
)
def test_settings_that_ask_two_questions_are_refused(settings, message):
    with pytest.raises(eqexp.InputError, match=message):
        eqexp.run(K333, **{"method": "auto"} | settings)
