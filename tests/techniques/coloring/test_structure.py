"""Techniques that start from a graph's structure find it, and give up where it is absent."""

import itertools

import networkx as nx
import numpy as np
import pytest

import eqexp
from eqexp.facts import Colored, coloring_flaw
from eqexp.graphs.generate import gnp
from eqexp.graphs.graph import Graph
from eqexp.kernels.bits import pack
from eqexp.search import Board
from eqexp.techniques import Side
from eqexp.techniques.coloring import symmetry
from eqexp.techniques.coloring.local_search import Descent
from eqexp.techniques.coloring.tabucol import TabuCol, TabuColParams
from eqexp.techniques.registry import built_in
from eqexp.techniques.subroutines import automorphisms
from eqexp.techniques.subroutines.automorphisms import generators, small_groups
from eqexp.techniques.subroutines.greedy import greedy_coloring
from eqexp.testing.driving import decides, facts_about
from eqexp.testing.oracle import from_networkx
from tests.driving import finish


def shuffled(graph):
    return graph.induced(np.random.default_rng(1).permutation(graph.n))


def colored(graph, goal, *techniques):
    result = eqexp.run(
        shuffled(graph),
        method="auto",
        techniques=techniques,
        goal={"ub": goal},
        time_limit=200,
        threads=1,
    )
    return result.ub, result.facts[-1].technique


def flat(classes, size, seed):
    """Each vertex sees just half of every other class."""
    rng, edges = np.random.default_rng(seed), []
    for a, b in itertools.combinations(range(classes), 2):
        left, right = a * size + rng.permutation(size), b * size + rng.permutation(size)
        edges += [(left[i], right[(i + j) % size]) for i in range(size) for j in range(size // 2)]
    return Graph.from_edges(classes * size, edges)


def test_evenly_seen_classes_are_found():
    assert colored(flat(30, 10, seed=0), 30, "even_classes") == (30, "even_classes")


def test_a_symmetric_coloring_of_the_queens_is_found():
    assert colored(eqexp.load("queen13_13"), 13, "symmetry") == (13, "symmetry")


def test_a_large_group_that_moves_every_vertex_colors_far_above_the_lower_bound():
    graph = shuffled(from_networkx(nx.circulant_graph(60, [1, 2, 3, 4, 5, 6, 7, 8, 30])))
    board = Board(graph)
    board.open = range(2, 22)
    board.shared(symmetry.known_generators).extend(finish(generators(Board(graph))))
    facts = itertools.islice(symmetry.below_the_best(board, symmetry.Params()), 1_000)
    fact = next(fact for fact in facts if isinstance(fact, Colored))
    assert fact.p in (20, 21)
    assert coloring_flaw(graph, fact.colors) is None


@pytest.mark.parametrize("technique", ["annealing", "insertion"])
def test_an_ordinary_coloring_is_reshaped(technique):
    graph = gnp(130, 0.9, seed=0)
    assert colored(graph, 47, "ordinary", technique)[0] <= 47
    assert colored(graph, 50, technique)[1] == technique


def test_each_gives_up_on_a_random_graph_and_says_why():
    names = ["symmetry", "even_classes"]
    result = eqexp.run(gnp(300, 0.5, seed=0), method="auto", techniques=names)
    assert set(result.declined) == set(names)


@pytest.fixture
def symmetry_with_igraph(tmp_path, monkeypatch):
    def run(source):
        (tmp_path / "igraph.py").write_text(source)
        monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
        return eqexp.run(eqexp.load("queen6_6"), method="auto", techniques=["symmetry"])

    return run


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("raise ImportError('no such library')", "ImportError: no such library"),
        ("import os; os._exit(7)", "exit code 7"),
    ],
)
def test_the_death_of_igraph_fails_the_run(symmetry_with_igraph, source, reason):
    with pytest.raises(eqexp.EqexpError, match=f"symmetry failed: .*{reason}"):
        symmetry_with_igraph(source)


def test_symmetry_declines_if_the_automorphisms_take_too_long(symmetry_with_igraph, monkeypatch):
    monkeypatch.setattr(automorphisms, "MAX_SECONDS", 1)
    result = symmetry_with_igraph("import time; time.sleep(100)")
    assert "takes more than 1 s" in result.declined["symmetry"]


@pytest.mark.parametrize(
    "name",
    sorted(
        {name for name, t in built_in().items() if t.proves is Side.UPPER}
        - {"even_classes", "symmetry"}
    ),
)
def test_a_search_alone_colors_a_p_above_the_least(name):
    graph = gnp(30, 0.6, seed=1)
    for p in 12, 13, 15:
        assert decides(facts_about(graph, p, built_in()[name].configured().work)[-1], p)


def test_small_groups_consist_of_automorphisms():
    graph = shuffled(from_networkx(nx.petersen_graph()))
    groups = small_groups(finish(generators(Board(graph))), np.random.default_rng(0), max_order=8)
    assert {len(group) for group in groups} >= {2, 3, 5}
    for image in np.concatenate(groups):
        assert graph.induced(image).fingerprint == graph.fingerprint


def test_a_large_lattice_gets_three_colors_at_once():
    lattice = shuffled(from_networkx(nx.triangular_lattice_graph(119, 160)))
    color = greedy_coloring(lattice)
    assert lattice.n > 9_000
    assert color.max() == 2
    assert (color[lattice.edges[:, 0]] != color[lattice.edges[:, 1]]).all()


@pytest.mark.parametrize(("n", "density", "p"), [(70, 0.5, 5), (300, 0.95, 70), (600, 0.9, 2)])
def test_the_ordinary_search_counts_conflicts_exactly_even_where_its_bytes_overflow(n, density, p):
    graph = gnp(n, density, seed=0)
    search = TabuCol(pack(graph.adjacency()), p, np.random.default_rng(0), TabuColParams())
    search.restart(np.full(n, -1, np.int32))
    assert search.run(3_000) is None
    assert (
        search.best_cost == (search.best[graph.edges[:, 0]] == search.best[graph.edges[:, 1]]).sum()
    )


def test_the_descent_leaps_while_it_succeeds():
    descent, top, tries = Descent(10_007), 5_000, 0
    while top > 1_000:
        top, tries = descent.choose(range(10, top)), tries + 1
        descent.note(succeeded=True)
    assert tries < 16


def test_the_descent_does_not_stall_at_a_p_that_divides_n():
    descent, tried = Descent(1_000), []
    for _ in range(4):
        tried.append(descent.choose(range(200, 251)))
        descent.note(succeeded=False)
    assert tried == [250, 249, 250, 249]
