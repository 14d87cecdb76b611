"""The clique and exact techniques repeat exactly, and obey their parameters."""

import itertools
from contextlib import closing

import pytest

from eqexp._util.work_meter import Meter
from eqexp.graphs.generate import gnp
from eqexp.search import IDLE, Board, Skip, unshared
from eqexp.techniques.bounds.clique import find_clique
from eqexp.techniques.registry import built_in
from tests.driving import generate

# A graph and a p that keep each technique at work for a moment.
QUESTIONS = {
    "clique": (gnp(120, 0.7, 1), 2),
    "stability": (gnp(100, 0.3, 1), 2),
    "class_size": (gnp(100, 0.5, 1), 12),
    "mycielski": (generate("myciel5"), 5),
    "dsatur": (gnp(55, 0.5, 1), 8),
    "sat": (gnp(45, 0.5, 1), 8),
    "equitable_sat": (gnp(40, 0.5, 1), 7),
    "two_colors": (gnp(100, 0.1, 1), 2),
    "join": (gnp(30, 0.95, 1), 8),
    "M2P": (gnp(25, 0.5, 1), 6),
}


def trace(name, values=None, question=None, work_left=1000.0):
    """What each turn yields, and the work done by then."""
    graph, p = question or QUESTIONS[name]
    technique, board, meter, turns = built_in()[name].configured(values), Board(graph), Meter(), []
    if reason := technique.declines(graph):
        return reason
    board.open, board.clique, board.work_left = [p], find_clique(graph, work=0), lambda: work_left
    with meter.counting(), closing(technique.work(board)) as work:
        for yielded in itertools.islice(unshared(work), 12):
            turns.append((repr(yielded), meter.total))
            if yielded is IDLE or isinstance(yielded, Skip) or hasattr(yielded, "technique"):
                break
    return turns, meter.total


@pytest.mark.parametrize("name", QUESTIONS)
def test_a_technique_spends_the_same_work_each_time(name):
    turns, work = trace(name)
    assert work > 0
    assert trace(name) == (turns, work)


CHANGES = {
    "stability": {"max_vertices": 99},
    "class_size": {"vertices": 1, "effort": 2},
    "mycielski": {"first_peels": 1, "clique_effort": 2, "max_layers": 1, "max_paths": 10},
    "dsatur": {f"worth_of_{x}": 50 for x in ("two", "three", "four", "more")} | {"max_vertices": 9},
    "sat": {"ordered_vertices": 0, "max_clauses": 10, "max_vertices": 9},
    "M2P": {"max_rows": 10, "max_variables": 10},
}


@pytest.mark.parametrize("name", CHANGES)
def test_a_parameter_changes_the_search(name):
    usual = trace(name)
    assert [key for key, value in CHANGES[name].items() if trace(name, {key: value}) == usual] == []


def test_the_temperatures_of_clique_reach_its_annealing():
    def first_bound(values):
        work = built_in()["clique"].configured({"exact_slices": 1} | values).work
        return next(x for x in unshared(work(Board(gnp(500, 0.9, 1)))) if x).p_to

    assert first_bound({"hot": 5, "cold": 5}) < first_bound({})


def test_dsatur_gives_up_by_the_work_that_is_left():
    def gives_up(work_left):
        turns, _ = trace("dsatur", {"first_work": 0.0}, (gnp(100, 0.5, 1), 13), work_left)
        return "too large" in turns[-1][0]

    assert (gives_up(1e-4), gives_up(float("inf"))) == (True, False)


def test_find_clique_stops_at_its_budget():
    with (meter := Meter()).counting():
        find_clique(gnp(300, 0.8, 1), work=0.1)
    assert 0.1 <= meter.total < 0.3
