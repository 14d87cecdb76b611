import os
import re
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
        ("graph.col", {}, "no instance or file is called"),
        (7, {}, "networkx"),
        (nx.path_graph(3), {"experiment_name": "x"}, "'experiment_name' without record=True"),
        (nx.path_graph(3), {"record": "no"}, "record must be true or false"),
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
    assert all(getattr(eqexp, x).__name__.endswith(x) for x in {*eqexp.__all__} - {"Solution"})
    assert eqexp.Solution is eqexp.Result


def test_numpy_numbers_are_taken_as_arguments():
    two = np.int64(2)
    solution = eqexp.solve(nx.path_graph(4), np.float32(30), colors=two, threads=two, seed=two)
    assert solution.status == "colored"


def test_a_bad_number_of_colors_is_called_by_its_name():
    with pytest.raises(eqexp.InputError, match=r"^colors must be"):
        eqexp.solve(nx.path_graph(4), colors=0)


def test_every_function_takes_a_name_or_a_path(tmp_path):
    (path := tmp_path / "edge.col").write_text("p edge 2 1\ne 1 2\n")
    solution = eqexp.solve("myciel3")
    assert (solution.ub, eqexp.spectrum(path).colored) == (4, [2])
    assert eqexp.check_fact("myciel3", solution.best).status == "verified"
    assert eqexp.check_fact(nx.complete_graph(11), solution.best).status == "failed"
    assert solution.run_id is None


def test_solve_takes_pairs():
    assert eqexp.solve([("a", "b"), ("b", "c"), ("c", "a")]).ub == 3


def test_run_takes_the_keys_of_the_config_and_returns_the_papers_figures(workspace):
    result = eqexp.run(
        eqexp.load("myciel3"),
        model="M1",
        big_m={"name": "constant", "value": np.int64(6)},
        bounds="trivial",
        solver={"name": "highs", "params": {"presolve": "off"}},
        **{"bounds.ub": 5},
    )
    assert (result.beta0, result.beta0_how, result.lb_star, result.lb) == (3, "optimal", 4, 4)
    (step,) = result.steps
    assert (step.model, step.big_m, step.k, step.solver_params["presolve"]) == ("M1", 6, 5, "off")
    assert list(workspace.root.iterdir()) == []


@pytest.mark.parametrize("method", ["two_stage", "auto"])
def test_run_takes_a_name_and_every_method(method):
    result = eqexp.run("queen5_5", method=method, bounds="literature")
    assert (result.lb, result.ub) == (5, 5)


def test_run_marks_what_rests_on_an_assumption():
    result = eqexp.run(nx.cycle_graph(14), bounds={"name": "trivial", "lb": 7, "ub": 7})
    assert (result.lb, result.lb_star) == (2, 7)
    assert "lb_star_assumed=True" in repr(result)
    assert "not proved" in result._repr_html_()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"modle": "M1"}, "did you mean model"),
        ({"rerun": True}, "no setting 'rerun'"),
        ({"model": "M3"}, "unknown model"),
        ({"bounds": "best", "bounds.name": "paper"}, "twice"),
    ],
)
def test_run_refuses_what_it_cannot_honor(settings, cause):
    with pytest.raises(eqexp.InputError, match=cause):
        eqexp.run("myciel3", **settings)


def test_results_print_readably_and_keep_labels_as_text():
    solution = eqexp.solve(nx.Graph([("<b>", "x")]))
    shown = r"Result\(lb=2, ub=2, status='colored', p=2, seconds=\d+\.\d\d?\)"
    assert re.fullmatch(shown, repr(solution))
    assert repr(solution.facts[0]) == "Colored(p=2, technique='greedy')"
    assert "&lt;b&gt;" in solution._repr_html_()
    assert "2 colors" in solution.facts[0]._repr_html_()


def test_run_marks_a_beta0_whose_assumption_turned_out_wrong():
    graph, claims = nx.complete_multipartite_graph(3, 3, 3), {"lb": 7, "ub": 9}
    result = eqexp.run(graph, method="two_stage", solver="cpsat", bounds=claims)
    assert (result.beta0, result.lb, result.lb_star_assumed) == (2, 3, True)
