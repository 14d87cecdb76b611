"""The `semidefinite` technique, held to exhaustive search and to known values of ϑ."""

import json
import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import eqexp
from eqexp._util.work_meter import SLICE, Meter
from eqexp.facts import Refuted, lower_bound
from eqexp.graphs.generate import gnp, mesh
from eqexp.graphs.graph import Graph
from eqexp.records.audit.reprove import check_by_proving_again
from eqexp.search import Board
from eqexp.techniques.bounds.semidefinite import SEMIDEFINITE
from eqexp.techniques.bounds.semidefinite_algebra import factor, invert
from eqexp.techniques.bounds.semidefinite_barrier import Barrier, Core
from eqexp.testing.oracle import from_networkx, has_proper_coloring
from eqexp.verify.check import check_fact
from tests.driving import finish, generate

pytestmark = pytest.mark.slow


def climb(graph, lb=1, work_left=math.inf, **params):
    """The facts, which are all verified, and the work done by each turn."""
    board, facts, turns = Board(graph), [], [0.0]
    board.open, board.work_left = range(lb, graph.n + 1), lambda: work_left
    with (meter := Meter()).counting():
        for yielded in SEMIDEFINITE.configured(params).work(board):
            turns.append(meter.total)
            if isinstance(yielded, Refuted):
                facts.append(yielded)
                board.open = range(yielded.p_to + 1, graph.n + 1)
    assert all(check_fact(graph, fact).status == "verified" for fact in facts)
    return facts, [*turns, meter.total]


def bound(graph, **options):
    return lower_bound(climb(graph, **options)[0])


def rows(fact):
    return np.count_nonzero(fact.certificate["diagonal"])


def paley(q):
    return nx.circulant_graph(q, {x * x % q for x in range(1, q)})


KNOWN = {
    "C5": (nx.cycle_graph(5), math.sqrt(5)),
    "C7": (nx.cycle_graph(7), 1 + 1 / math.cos(math.pi / 7)),
    "complement of C7": (nx.complement(nx.cycle_graph(7)), 7 / (1 + 1 / math.cos(math.pi / 7))),
    "Petersen": (nx.petersen_graph(), 2.5),
    "complement of Petersen": (nx.complement(nx.petersen_graph()), 4),
    "Kneser(10, 3)": (nx.kneser_graph(10, 3), 10 / 3),
    "Paley(17)": (paley(17), math.sqrt(17)),
    "Paley(101)": (paley(101), math.sqrt(101)),
    "wheel": (nx.wheel_graph(6), 1 + math.sqrt(5)),
    # Perfect graphs, where it is the size of the largest clique.
    "K2": (nx.complete_graph(2), 2),
    "K30": (nx.complete_graph(30), 30),
    "grid": (nx.grid_2d_graph(5, 6), 2),
    "rook": (nx.line_graph(nx.complete_bipartite_graph(4, 7)), 7),
    "multipartite": (nx.complete_multipartite_graph(1, 2, 5, 9), 4),
    "interval": (nx.interval_graph([(v, v + 4) for v in range(20)]), 5),
}


@pytest.mark.parametrize("name", KNOWN)
def test_it_reaches_known_values_of_theta_and_never_passes_them(name):
    graph, theta = from_networkx(KNOWN[name][0]), KNOWN[name][1]
    assert bound(graph) == math.ceil(theta)
    core, rng = Core(graph, np.arange(graph.n), np.arange(graph.m)), np.random.default_rng(0)
    finish(core.estimate(rng))
    barrier = Barrier(core, rng)
    while barrier.steps < 100 and not barrier.has_converged:
        finish(barrier.step())
    assert 0.99 * theta < barrier.ratio < 1.0001 * theta
    barrier.ratio += 2  # a wrong estimate must not become a claim
    assert finish(barrier.refutation(math.ceil(theta))) is None


def test_it_refutes_no_p_that_has_a_proper_coloring():
    rng, exact = np.random.default_rng(0), 0
    for seed in range(60):
        graph = gnp(int(rng.integers(1, 11)), rng.uniform(0.1, 1), seed)
        lb = bound(graph)
        assert lb == 1 or not has_proper_coloring(graph, lb - 1)
        exact += has_proper_coloring(graph, lb)
    assert exact >= 55


def test_the_blocked_inverse_is_the_inverse():
    noise = np.random.default_rng(0).standard_normal((300, 300))
    whole = noise @ noise.T / 300 + np.eye(300)
    matrix = np.triu(whole).astype(np.float32)
    assert finish(factor(matrix))
    finish(invert(matrix))
    assert np.allclose(matrix, np.linalg.inv(whole), atol=1e-5)
    assert not finish(factor((whole - 1.01 * np.eye(300)).astype(np.float32)))


def test_it_raises_an_early_bound_in_short_turns_and_repeats():
    graph = gnp(800, 0.2, 1)
    facts, turns = climb(graph)
    assert (rows(facts[0]), rows(facts[-1]), lower_bound(facts)) == (200, 800, 12)
    assert np.diff(turns).max() < 2 * SLICE
    assert climb(graph) == (facts, turns)


@pytest.mark.parametrize("limit", [{"max_vertices": 300}, {"max_edges": 9000}, {"work_left": 0.06}])
def test_a_limit_only_makes_the_core_smaller(limit):
    last = climb(gnp(800, 0.2, 1), **limit)[0][-1]
    assert rows(last) < 500
    assert last.p_to >= 7


def test_it_finds_the_core_in_a_large_graph_with_uneven_degrees():
    rng = np.random.default_rng(0)
    graph = Graph.from_edges(
        20_000, [*gnp(400, 0.3, 1).edges, *rng.integers(20_000, size=(150_000, 2))]
    )
    assert bound(graph.induced(rng.permutation(graph.n))) == bound(gnp(400, 0.3, 1)) == 12


@pytest.mark.parametrize(
    ("make", "lb"),
    [
        (lambda: gnp(1500, 0.5, 1), 66),
        (lambda: mesh(69, 71, 2), 4),
        (lambda: generate("geometric3000_0.1_1"), 46),
        (lambda: generate("blocks5000_50_0.6_0.005_1"), 17),
        (lambda: from_networkx(nx.line_graph(nx.complete_bipartite_graph(40, 40))), 40),
    ],
)
def test_it_soon_leaves_where_it_cannot_win(make, lb):
    facts, turns = climb(make(), lb)
    assert (facts, turns[-1] < 0.3) == ([], True)


def test_blas_has_one_thread_until_the_last_search_ends():
    def fewest_threads():
        return min(each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas")

    with threadpool_limits(2):
        works = [SEMIDEFINITE.configured().work(Board(gnp(50, 0.5, 1))) for _ in range(2)]
        for work in works:
            next(each for each in work if each)
        for work in works:
            assert fewest_threads() == 1
            work.close()
        assert fewest_threads() == 2


def test_it_takes_a_core_that_fits_the_memory_left(monkeypatch):
    monkeypatch.setattr("eqexp.techniques.bounds.semidefinite.bytes_left", lambda: 4e6)
    result = eqexp.solve(gnp(800, 0.2, 1), techniques="semidefinite", threads=1)
    last = [fact for fact in result.facts if fact.technique == "semidefinite"][-1]
    assert (rows(last) < 400, last.verified) == (True, True)
    assert not result.repeatable


def test_a_proof_that_was_left_out_is_found_again_only_for_a_true_claim():
    graph = gnp(300, 0.2, 1)
    fact = replace(climb(graph, max_vertices=250)[0][-1], proof=None)
    assert check_by_proving_again(graph, fact, None).status == "verified"
    assert check_by_proving_again(graph, replace(fact, p_to=20), None).status == "unchecked"


def test_its_certificate_survives_renumbering_sending_and_going_on(
    command, workspace, tmp_path, monkeypatch
):
    def select(query):
        return json.loads(command("sql", query, "--format", "json").out)

    run = ("run", "instance=gnp200_0.2_1", "method=auto", "techniques=semidefinite", "threads=1")
    command(*run, "renumber=1", "memory_limit=4GB")
    command(*run, "renumber=2", "start=best")
    bounds = "SELECT lb, certified_lb, verified_lb FROM leaderboard WHERE n = 200 AND runs > 0"
    proved = [{"lb": 7, "certified_lb": 7, "verified_lb": 7}]
    assert select(bounds) == proved
    sent = [command("show", row["run_id"], "--json").out for row in select("FROM runs")]

    monkeypatch.setenv("EQEXP_HOME", str(tmp_path / "other"))
    (tmp_path / "other").mkdir()
    for record in sent:
        (tmp_path / "sent.json").write_text(record, "utf-8")
        findings = json.loads(command("verify", "sent.json", "--format", "json").out)
        assert {each["status"] for each in findings} == {"verified"}
        assert "semidefinite" in {each["technique"] for each in findings}
    command("merge", workspace.root)
    command("verify")
    assert select(bounds) == proved
