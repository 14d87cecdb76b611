"""The techniques that work on whole classes count their work, and bear any parameters."""

from contextlib import closing

import numpy as np
import pytest

import eqexp
from eqexp._util.work_meter import Meter
from eqexp.facts import Colored, Refuted, coloring_flaw
from eqexp.graphs.generate import gnp
from eqexp.search import IDLE, Board, unshared
from eqexp.techniques.bounds.clique import find_clique
from eqexp.techniques.registry import built_in
from eqexp.techniques.subroutines import heaviest_set
from eqexp.techniques.subroutines import lp as master
from eqexp.verify.check import check_fact
from tests.driving import finish
from tests.techniques.coloring.test_structure import flat

pytestmark = pytest.mark.slow
# For each, a graph and the open p at which it finds something soon.
QUESTIONS = {
    "partition_lp": (lambda: eqexp.load("myciel6"), range(2, 6)),
    "core_lp": (lambda: eqexp.load("myciel6"), range(2, 7)),
    "partition_ip": (lambda: gnp(40, 0.7, seed=1), range(10, 16)),
    "exact_cover": (lambda: gnp(40, 0.7, seed=1), range(10, 16)),
    "insertion": (lambda: gnp(40, 0.7, seed=1), range(13, 16)),
    "decimation": (lambda: gnp(40, 0.7, seed=1), range(13, 16)),
    "even_classes": (lambda: flat(12, 10, seed=0), [12]),
    "symmetry": (lambda: eqexp.load("queen7_7"), [7]),
}


def drive(work, graph, open_values, limit, weights=None):
    """The facts, each with the work at which it came, and the total work."""
    board, meter, facts = Board(graph), Meter(), []
    board.open, board.clique, board.weights = open_values, find_clique(graph), weights
    with closing(work(board)) as turns, meter.counting():
        for yielded in unshared(turns):
            if isinstance(yielded, Colored):
                board.open = [p for p in board.open if p < yielded.p]
            elif isinstance(yielded, Refuted):
                board.open = [p for p in board.open if not yielded.covers(p)]
            if isinstance(yielded, Colored | Refuted):
                facts.append((yielded, meter.total))
            if yielded is IDLE or not board.open or meter.total > limit:
                break
    return facts, meter.total


@pytest.mark.parametrize("name", QUESTIONS)
def test_a_technique_spends_work_and_repeats_exactly(name):
    make, open_values = QUESTIONS[name]
    work = built_in()[name].configured().work
    facts, total = drive(work, make(), open_values, limit=0.3)
    assert any(fact.technique == name for fact, _ in facts)
    assert total > 0
    assert drive(work, make(), open_values, limit=0.3) == (facts, total)


@pytest.mark.parametrize("name", ["insertion", "decimation", "even_classes", "symmetry"])
def test_a_search_finds_only_true_colorings_at_the_ends_of_its_ranges(name):
    make, open_values = QUESTIONS[name]
    graph, declared, rng = make(), built_in()[name], np.random.default_rng(0)
    ends = {x.name: (x.low, x.high) for x in declared.parameters.values()}
    found = []
    for sides in ([0] * len(ends), [1] * len(ends), *rng.integers(2, size=(3, len(ends)))):
        values = {key: ends[key][side] for key, side in zip(ends, sides, strict=True)}
        limit = 0.3 if name == "symmetry" else 0.1  # its child process comes first
        facts, total = drive(declared.configured(values).work, graph, open_values, limit)
        assert total < 2 * limit, values
        found += [fact for fact, _ in facts if isinstance(fact, Colored)]
    assert all(coloring_flaw(graph, fact.colors) is None for fact in found)


def test_a_search_for_the_heaviest_set_goes_on_where_it_paused(monkeypatch):
    adjacent = gnp(70, 0.4, seed=0).adjacency()
    weights = np.random.default_rng(0).integers(0, 50, 70)
    members, is_exact = finish(heaviest_set.search_heaviest(adjacent, weights, 10**7))
    monkeypatch.setattr(heaviest_set, "steps_in_slice", lambda cost: 1)
    again, _ = finish(heaviest_set.search_heaviest(adjacent, weights, 10**7))
    assert is_exact
    assert again.tolist() == members.tolist()


def test_earlier_weights_spare_the_lp_its_work():
    graph = eqexp.load("myciel6")
    work = built_in()["partition_lp"].configured({"scarce_vertices": 0}).work
    ((fact, cold),), _ = drive(work, graph, [3], limit=5)
    weights = np.array(fact.certificate["weights"], np.int64)
    ((_, warm),), _ = drive(work, graph, [3], limit=5, weights=weights)
    assert warm < cold / 2


@pytest.mark.parametrize("values", [[0], [-5], [1, 0, 0], [2**63 - 1, -(2**63), 1]])
@pytest.mark.parametrize("length", [23, 4])
def test_any_earlier_weights_are_harmless(values, length):
    graph, work = eqexp.load("myciel4"), built_in()["partition_lp"].configured().work
    weights = np.resize(np.array(values, np.int64), length)
    facts, _ = drive(work, graph, range(2, 6), limit=5, weights=weights)
    assert facts[-1][0].p_to == 3  # the fractional chromatic number is 3.24
    assert all(check_fact(graph, fact).status == "verified" for fact, _ in facts)


def test_an_lp_gets_ever_longer_calls_so_that_restarts_cannot_stall_it(monkeypatch):
    n, rng, lengths, pivot = 40, np.random.default_rng(0), [], master._pivot
    monkeypatch.setattr(master, "_pivot", lambda lp, most: lengths.append(most) or pivot(lp, most))
    lp = master.silent_highs()
    lp.setOptionValue("presolve", "off")
    lp.addRows(n, np.ones(n), np.ones(n), 0, np.zeros(n, np.int32), [], [])
    master.add_columns(lp, np.argsort(rng.random((5 * n, n)))[:, :4], np.ones(5 * n))
    list(master.solved(lp, pivots=1))
    assert lp.getObjectiveValue() == pytest.approx(n / 4)
    assert len(lengths) > 3
    assert lengths == sorted(set(lengths))
