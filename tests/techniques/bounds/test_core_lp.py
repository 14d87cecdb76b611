"""The search behind `core_lp`, and the checker's own, against exhaustive search."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest

import eqexp
from eqexp._util.work_meter import Meter
from eqexp.facts import Refuted, weight_certificate
from eqexp.graphs.generate import gnp
from eqexp.search import unshared
from eqexp.techniques.bounds import core_search
from eqexp.testing.oracle import NAMED
from eqexp.verify.check import check_fact
from eqexp.verify.heavier_set import has_heavier_set
from eqexp.verify.verdict import report_progress
from tests.driving import finish

pytestmark = pytest.mark.slow
# The sparse ones take the vector lanes, and the large ones have bitsets of several words.
SIZES = [(1, 0), (6, 0), (9, 1), (14, 0.2), (25, 0.5), (44, 0.15), (52, 0.25), (70, 0.4)]
SIZES += [(70, 0.7), (150, 0.85), (200, 0.93)]


def heaviest_by_size(graph, weights):
    """Entry s - 1 is for the stable sets of up to s vertices."""
    other = nx.from_numpy_array(~graph.adjacency() & ~np.eye(graph.n, dtype=bool))
    maximal = list(nx.find_cliques(other))
    rows = np.zeros((len(maximal), max(map(len, maximal))), np.int64)
    for row, members in zip(rows, maximal, strict=True):
        row[: len(members)] = np.sort(weights[members])[::-1]
    return rows.cumsum(axis=1).max(axis=0).tolist()


@pytest.mark.parametrize(("n", "density"), SIZES)
@pytest.mark.parametrize("seed", range(6))
def test_both_searches_find_the_heaviest_stable_set_and_no_more(n, density, seed, monkeypatch):
    monkeypatch.setattr(core_search, "steps_in_slice", lambda cost: 50)  # so that it must resume
    graph, rng = gnp(n, density, seed), np.random.default_rng(seed)
    if n == 44:  # the lanes take cliques of up to 8 vertices, and must leave a graph with 9
        clique = combinations(rng.choice(n, 4 + seed, replace=False), 2)
        graph = eqexp.Graph.from_edges(n, [*graph.edges.tolist(), *clique])
    limits = [(1, 2), (1, 5), (80, 100), (1, 10**6), (2**49, 2**50)]
    # The last weights differ so much that most count as 0 in the order of the vertices.
    weights = rng.integers(*limits[seed], n) if seed < 5 else 2 ** rng.integers(0, 54, n)
    adjacent, table = graph.adjacency().view(np.uint8), heaviest_by_size(graph, weights)
    for size in {1, (len(table) + 1) // 2, max(1, len(table) - 1), n}:
        heaviest, split_above = table[:size][-1], int(rng.choice([n // 3, n]))
        for allowance in (0, heaviest // 2, heaviest - 1, heaviest):
            exists = heaviest > allowance
            assert has_heavier_set(graph, weights, allowance, size, split_above) == exists
            search = core_search.HeavySetSearch(adjacent, weights, allowance, size)
            search.split_above = split_above
            list(unshared([search]))
            assert search.has_proved != exists
            if exists:
                found = search.found.astype(int)
                assert weights[found].sum() > allowance
                assert len(set(found)) == len(found) <= size
                assert not graph.induced(found).m


def test_a_search_that_is_dropped_proves_nothing():
    adjacent = gnp(40, 0.3, 0).adjacency().view(np.uint8)
    search = core_search.HeavySetSearch(adjacent, np.ones(40, np.int64), 20, 40, lambda: False)
    list(unshared([search]))
    assert not search.has_proved


@pytest.mark.parametrize("hint", [-1, 0, 3, 10**30, "3", None])
def test_the_hint_passes_no_false_certificate_and_fails_no_true_one(hint):
    def status(graph, p, weights):
        certificate = weight_certificate(weights) | {"split_above": hint}
        return check_fact(graph, Refuted(1, p, "test", certificate)).status

    assert status(NAMED["k333"], 2, [1] * 9) == "verified"
    assert status(NAMED["k333"], 3, [1] * 9) == "failed"
    star = NAMED["star"]
    assert status(star, 2, star.degrees == star.max_degree) == "verified"  # by the class's size


def test_a_long_check_tells_its_progress_and_ends_in_time():
    graph, told = gnp(400, 0.1, 0), []
    fact = Refuted(1, 6, "test", weight_certificate([1] * 400) | {"split_above": 200})
    token = report_progress.set(lambda done, total: told.append((done, total)))
    try:
        assert check_fact(graph, fact, 1).status == "out_of_time"
    finally:
        report_progress.reset(token)
    assert told
    assert all(0 <= done <= total for done, total in told)


def test_the_bound_grows_with_the_work_on_a_large_graph():
    graph = gnp(3500, 0.5, 1)
    brief, longer = (
        eqexp.solve(graph, 600, techniques="core_lp", threads=1, work_limit=work) for work in (3, 5)
    )
    best = max((f for f in longer.facts if isinstance(f, Refuted)), key=lambda f: f.p_to)
    assert (best.technique, check_fact(graph, best).status) == ("core_lp", "verified")
    assert 20 <= brief.lb < longer.lb


def test_the_estimate_of_a_search_that_is_split_is_near_its_work(monkeypatch):
    monkeypatch.setattr(core_search, "SPLIT_WORK", 1e-4)  # so that a short search is split
    adjacent, weights = gnp(200, 0.14, 0).adjacency().view(np.uint8), np.ones(200, np.int64)
    search = core_search.HeavySetSearch(adjacent, weights, 33, 200)
    estimate = finish(search.estimate_work(np.random.default_rng(0)))
    with (meter := Meter()).counting():
        list(unshared([search]))
    assert search.has_proved
    assert search.split_above < 199
    assert 1 / 3 < estimate / meter.total < 3
