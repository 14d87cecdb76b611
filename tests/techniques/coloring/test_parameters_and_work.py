import random
from functools import partial

import numpy as np
import pytest

from eqexp._util.work_meter import SLICE, Meter, spent
from eqexp.facts import Colored, coloring_flaw
from eqexp.graphs.generate import gnp
from eqexp.graphs.graph import Graph
from eqexp.methods.ledger import Ledger
from eqexp.methods.ledger.events import Partition
from eqexp.methods.portfolio.least_conflicts import Params, least_conflicts
from eqexp.parameters import declared
from eqexp.search import IDLE, Board
from eqexp.settings.schema import Settings
from eqexp.techniques.coloring.rebalance import quick_coloring
from eqexp.techniques.registry import built_in
from eqexp.techniques.subroutines.greedy import greedy_coloring

pytestmark = pytest.mark.slow
NAMES = [
    "weighting",
    "partial",
    "auction",
    "eviction",
    "tabu",
    "memetic",
    "ordinary",
    "annealing",
    "rebalance",
    "extraction",
]
SMALL = {"extraction": {"rest": 30, "first_moves": 500}}  # it is meant for larger graphs


def drive(work, graph, limit, values=None):
    """The colorings that it finds or offers, and the work of each turn."""
    board, meter, found, turns = Board(graph), Meter(), [], []
    board.open = values or board.open
    steps = work(board)
    while board.open and meter.total < limit:
        with meter.counting():
            yielded = next(steps, IDLE)
            turns.append(spent())
        assert len(turns) < 10_000, "its turns cost next to nothing"
        if yielded is IDLE:
            break
        if isinstance(yielded, Colored):
            assert coloring_flaw(graph, yielded.colors) is None
            found.append(yielded.colors)
            board.best, board.open = yielded, [p for p in board.open if p < yielded.p]
    for color in board.proper_colorings.values():
        assert not len(graph.edges_within(color))
        found.append(tuple(color))
    return found, turns


def random_value(parameter, rng):
    low, high = parameter.low, parameter.high
    between = low + (high - low) * rng.random() ** 6
    return parameter.kind(rng.choice([low, high, between, parameter.default]))


@pytest.mark.parametrize("name", NAMES)
def test_a_technique_repeats_exactly_and_works_in_short_turns(name):
    graph, work = gnp(90, 0.5, seed=4), built_in()[name].configured(SMALL.get(name)).work
    values = range(19, 30) if name == "partial" else range(10, 30)
    found, turns = drive(work, graph, 0.05, values)
    assert found
    assert 0 < max(turns) < 3 * SLICE
    assert (found, turns) == drive(work, graph, 0.05, values)


@pytest.mark.parametrize("name", NAMES)
def test_any_values_in_range_give_true_colorings(name):
    technique, rng, colorings = built_in()[name], random.Random(name), 0
    for seed in range(25):
        values = {key: random_value(x, rng) for key, x in technique.parameters.items()}
        graph = gnp(rng.choice([2, 5, 12, 40, 70]), rng.choice([0, 0.1, 0.5, 0.95]), seed)
        chosen = technique.configured(values)
        if not chosen.declines(graph):
            for work in [chosen.work, *(work for _, work in chosen.variants)]:
                lowest = rng.randint(1, graph.n)
                colorings += len(drive(work, graph, 0.005, range(lowest, graph.n + 1))[0])
    assert colorings


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("annealing", "cool_beta", 3),
        ("annealing", "stages", 5),
        ("tabu", "tenure", 50),
        ("memetic", "tenure", 50),
        ("ordinary", "tenure", 50),
        ("weighting", "tenure", 50),
        ("partial", "candidates", 1),
        ("eviction", "temperature", 1),
        ("auction", "half_life", 1),
        ("rebalance", "tries", 0),
    ],
)
def test_a_parameter_changes_the_search(name, key, value):
    graph, technique = gnp(90, 0.5, seed=4), built_in()[name]
    usual, changed = (
        drive(technique.configured(values).work, graph, 0.01, range(12, 22))
        for values in ({}, {key: value})
    )
    assert usual != changed


@pytest.mark.parametrize("density", [0, 0.02, 0.5, 0.9, 1])
def test_extraction_gives_proper_colorings_even_where_its_byte_counts_wrap(density):
    graph = gnp(300, density, seed=1)
    work = built_in()["extraction"].configured({"rest": 1, "first_moves": 1_000}).work
    assert drive(work, graph, 1)[0]


def test_extraction_needs_far_fewer_classes_than_a_greedy_coloring():
    graph = gnp(700, 0.5, seed=1)
    work = built_in()["extraction"].configured({"rest": 200, "first_moves": 5_000}).work
    fewest = min(len(set(color)) for color in drive(work, graph, 0.4, range(1, 30))[0])
    assert fewest < 0.85 * (greedy_coloring(graph).max() + 1)


def test_least_conflicts_repeats_and_counts_conflicts_truly_with_any_values():
    rng = random.Random(0)
    for seed in range(20):
        params = Params(**{key: random_value(x, rng) for key, x in declared(Params).items()})
        graph, p, events, again = gnp(40, 0.5, seed), rng.randint(1, 12), [], []
        first, second = (
            drive(partial(least_conflicts, ledger, p=p, params=params), graph, 0.005)
            for ledger in (Ledger(graph, Settings(), told.append) for told in (events, again))
        )
        assert (first, len(events)) == (second, len(again))
        partitions = [event for event in events if isinstance(event, Partition)]
        assert partitions
        for partition in partitions:
            assert partition.conflicts == len(graph.edges_within(partition.colors))
            assert np.ptp(np.bincount(partition.colors, minlength=p + 1)[1:]) <= 1


def test_quick_coloring_hurries_once_its_work_is_spent():
    star, works = Graph.from_edges(2_001, [(0, v) for v in range(1, 2_001)]), []
    for budget in (0, np.inf):
        with (meter := Meter()).counting():
            assert coloring_flaw(star, quick_coloring(star, 0, budget).colors) is None
        works.append(meter.total)
    assert 0 < works[0] < works[1]
