import os
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

import eqexp


def test_solve_colors_under_the_graphs_own_nodes():
    graph = nx.relabel_nodes(nx.petersen_graph(), lambda v: ("task", v))
    graph.add_node("alone")
    solution = eqexp.solve(graph)
    assert (solution.lb, solution.ub, solution.closed) == (3, 3, True)
    assert set(solution.coloring) == set(graph)
    assert all(solution.coloring[u] != solution.coloring[v] for u, v in graph.edges)
    assert sorted(map(len, solution.classes)) == [3, 4, 4]


def test_the_evidence_arrives_as_it_is_found_and_checks():
    seen = []
    solution = eqexp.solve(nx.mycielski_graph(5), techniques="mycielski", on_fact=seen.append)
    assert tuple(seen) == solution.facts
    assert {eqexp.check_fact(solution.graph, fact).status for fact in seen} == {"verified"}


@pytest.mark.parametrize(("colors", "status"), [(4, "refuted"), (6, "colored")])
def test_a_fixed_number_of_colors(colors, status):
    solution = eqexp.solve(nx.complete_multipartite_graph(3, 3, 3), colors=colors)
    assert (solution.status, solution.ub) == (status, 3)
    assert len(solution.classes) == (colors if status == "colored" else 0)


def test_directions_repeats_and_loops_are_ignored(caplog):
    assert eqexp.solve(nx.MultiDiGraph([(1, 2), (2, 1), (2, 2)])).ub == 2
    assert "self-loop" in caplog.text


@pytest.mark.parametrize(
    ("graph", "options", "cause"),
    [
        (nx.Graph(), {}, "no vertices"),
        ("graph.col", {}, "expected a networkx graph"),
        (nx.path_graph(3), {"time_limit": -1}, "time_limit"),
        (nx.path_graph(3), {"colors": 4}, "3 vertices"),
    ],
)
def test_bad_input_names_its_cause(graph, options, cause):
    with pytest.raises(eqexp.InputError, match=cause):
        eqexp.solve(graph, **options)


def test_a_plain_script_needs_no_main_guard_and_leaves_no_trace(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import sys, networkx, eqexp\n"
        "print(eqexp.solve(networkx.mycielski_graph(4), techniques='sat').lb)\n"
        "print({'mlflow', 'hydra', 'duckdb'} & set(sys.modules))\n"
    )
    environment = {key: value for key, value in os.environ.items() if key != "EQEXP_HOME"}
    done = subprocess.run(
        [sys.executable, script], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.stdout.split() == ["4", "set()"]
    assert list(tmp_path.iterdir()) == [script]


def test_every_public_name_imports():
    assert all(getattr(eqexp, name).__name__ == name for name in eqexp.__all__)


def test_numpy_numbers_are_taken_as_arguments():
    two = np.int64(2)
    solution = eqexp.solve(nx.path_graph(4), np.float32(30), colors=two, threads=two, seed=two)
    assert solution.status == "colored"


def test_a_bad_number_of_colors_is_called_by_its_name():
    with pytest.raises(eqexp.InputError, match=r"^colors must be"):
        eqexp.solve(nx.path_graph(4), colors=0)
