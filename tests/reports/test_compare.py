import json
from dataclasses import asdict

import pytest

from eqexp.facts import Refuted
from eqexp.records.retractions import retract
from eqexp.records.sweeps import SweepRecord, write_sweep
from eqexp.settings.effects import without_effect
from eqexp.settings.schema import Settings
from tests.builders import model_run, refuted, select

pytestmark = pytest.mark.usefixtures("opened_before")
SCORE = ("graphs", "wins", "ties", "losses")
ASSUMED_SCORE = ("assumed_wins", "assumed_ties", "assumed_losses")


@pytest.fixture
def compare(command):
    """The named columns for each value, and the notes."""

    def run(key, *options, columns=SCORE):
        printed = command("compare", key, "--format", "json", *options)
        rows = json.loads(printed.out)
        return {row[key]: tuple(row[column] for column in columns) for row in rows}, printed.err

    return run


@pytest.mark.slow
def test_a_real_sweep_that_was_extended_is_compared_whole(command, compare):
    sweep = ("run", "-m", "instance=myciel3", "bounds=trivial", "solver=highs", "threads=1")
    command(*sweep, "model=M1")
    assert "1 skipped" in command(*sweep, "model=M1,M2").out
    rows, notes = compare("model", columns=("runs", "ties", "bound", "solver_used"))
    assert rows == {"M1": (1, 1, 4, "highs"), "M2": (1, 1, 4, "highs")}
    assert "Left out" not in notes
    assert "does not vary seed; it varies model" in command("compare", "seed", code=2).err


def test_scores_are_over_the_graphs_that_all_values_ran(job, compare):
    for graph, m1, m2, seconds in [("a", 4, 5, 0.0), ("b", 5, 5, 3.0), ("c", None, 3, 15.0)]:
        job(graph, "M1", m1, 7.0, run={"status": "time_limit", "lb": 3, "ub": 5})
        job(graph, "M2", m2, seconds, run={"lb": m2, "ub": 5})
    job("d", "M1", 9, 500.0)
    rows, notes = compare("model", columns=(*SCORE, "closed", "seconds", "at_limit", "left_out"))
    assert rows == {"M1": (3, 0, 1, 2, 0, 7, 3, 1), "M2": (3, 2, 1, 0, 2, 3, 0, 0)}
    assert "Left out 1 run on d: model=M2 has no usable run on the same graph." in notes
    assert compare("model", "--bound", "ub")[0]["M1"] == (3, 0, 3, 0)


def test_a_sound_table_has_one_line_below_it_and_the_method_on_request(job, command):
    for model in ("M1", "M2", "M2"):  # the later run of M2 replaces the first
        job("a", model, 4)
    below = command("compare", "model").out.partition("\n\n")[2]
    assert below == "Over sweep s, on LB*. See also --explain.\n"
    explained = command("compare", "model", "--explain").out
    assert "A win is" in explained and "a later run" in explained


def test_single_runs_get_no_statistics(job, command):
    def columns(*options):
        return command("compare", "model", *options).out.splitlines()[0].split()

    for model in ("M1", "M2"):
        job("a", model, 4)
    assert columns("--per-graph") == ["instance", "model", "bound", "time"]
    assert columns("--against", "M1")[-1] == "difference"
    for model in ("M1", "M2"):
        job("a", model, 5, seed=1)
    assert columns("--per-graph")[2:] == ["best", "mean", "std", "successes", "time"]


def test_runs_that_differ_in_anything_else_are_not_compared(job, compare):
    unlike = {
        "a": {"step": {"solver": "gurobi"}},
        "b": {"solver_params": {"symmetry_level": 0}},
        "c": {"step": {"solver_params": {"Cuts": 0, "TimeLimit": 3}}},  # as from gurobi.env
        "d": {"a_setting_of_a_later_release": 1},
        "e": {"step": {"solver_params": {"max_time_in_seconds": 59.9}}, "solver": "cpsat"},
    }
    for graph, difference in unlike.items():
        job(graph, "M1", 4)
        job(graph, "M2", 5, **difference)
    rows, notes = compare("model", "--explain")
    assert rows == {"M1": (1, 0, 0, 1), "M2": (1, 1, 0, 0)}
    assert "2 runs on a: the values ran with different solvers (cpsat 9.9 and gurobi 9.9)" in notes
    assert "on b: the values ran with different solver.params.symmetry_level (0 and unset)" in notes
    assert "on c: the values ran with different solver.params.Cuts (0 and unset)" in notes


def test_a_solver_parameter_counts_only_where_the_solver_took_it(job, compare):
    for focus, lb_star in ((0, 4), (3, 5), (10, 5)):
        asked = {"MIPFocus": focus}
        job("a", "M2", lb_star, solver_params=asked, step={"solver_params": asked})
        job("b", "M2", 9 - lb_star, solver_params=asked, step={"solver_params": {"num_workers": 1}})
    rows, notes = compare("solver.params.mipfocus")
    assert list(rows.items()) == [(0, (1, 0, 0, 1)), (3, (1, 0, 1, 0)), (10, (1, 0, 1, 0))]
    assert "Left out 3 runs on b: solver.params.mipfocus had no effect." in notes


def test_solvers_are_compared_though_each_has_its_own_defaults(job, compare):
    for solver, lb_star, given in (("gurobi", 5, {"MIPGap": 0}), ("highs", 4, {"threads": 2})):
        job("a", "M2", lb_star, solver=solver, step={"solver": solver, "solver_params": given})
    assert compare("solver")[0] == {"gurobi": (1, 1, 0, 0), "highs": (1, 0, 0, 1)}


def test_a_comparison_of_solvers_says_which_one_auto_took(job, compare):
    for solver, used in (("auto", "gurobi"), ("highs", "highs")):
        job("a", "M2", 4, solver=solver, step={"solver": used})
    assert "Solvers: gurobi for auto, highs for highs." in compare("solver")[1]


@pytest.mark.slow
def test_a_set_of_parameters_is_a_baseline_as_it_was_typed(command, compare):
    tuned = "{tabu:{share:2},clique:{share:0.5}}"
    command("run", "-m", "instance=myciel3", "method=auto", "threads=1", f"params={{}},{tuned}")
    for baseline, other in (("{}", "0.5"), (tuned, "1"), (tuned.replace(",", ", "), "1")):
        (value,) = compare("params", "--against", baseline)[0]
        assert value.startswith(f"clique.share={other} ")


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["cpsat", "gurobi", "highs"])
def test_models_are_compared_under_a_work_limit(command, compare, solver):
    job = ["instance=myciel3", "bounds=trivial", f"solver={solver}", "threads=1", "work_limit=5"]
    command("run", "-m", *job, "model=M1,M2")
    rows, notes = compare("model")
    assert set(rows) == {"M1", "M2"}
    assert "Left out" not in notes


def test_a_graph_counts_once_with_the_mean_of_its_seeds(job, compare):
    for seed, lb_star in enumerate((8, 2)):
        job("a", "M2", lb_star, seed=seed)
        job("a", "M2P", 6, seed=seed)
    rows, notes = compare("model", "--explain", columns=("runs", "bound", *SCORE))
    assert rows == {"M2": (2, 5, 1, 0, 0, 1), "M2P": (2, 6, 1, 1, 0, 0)}
    assert "with its mean over seed" in notes


def test_what_lies_below_a_key_is_part_of_its_value(job, compare):
    job("a", "M2", 8)
    for value in (40, 90):
        fields = model_run("M2", 0, big_m="constant")["settings"] | {"big_m_value": value}
        job("a", "M2", 360 // value, run={"settings": fields})
    assert compare("big_m", columns=["wins"])[0] == {
        "constant value=40": (1,),
        "constant value=90": (0,),
        "lemma2": (0,),
    }


def test_interrupted_retracted_fallen_and_repeated_runs_are_left_out(workspace, job, compare):
    for graph in "abcd":
        job(graph, "M1", 4)
    job("a", "M2", 9, run={"status": "interrupted"})
    retract(workspace, job("b", "M2", 9).run_id, "a solver's bug")
    job("c", "M2", 9, bounds="best", published_lb=9)
    job("d", "M2", 9)
    job("d", "M2", 3)
    job("a", "pop", 9, run={"status": "interrupted"})
    (_, warning) = compare("model")[1].splitlines()
    assert "--explain gives the" in warning
    rows, notes = compare("model", "--explain")
    assert rows == {"M1": (1, 1, 0, 0), "M2": (1, 0, 0, 1), "pop": (0, 0, 0, 0)}
    for reason in ("a: interrupted", "b: retracted", "c: its start bound", "d: a later run"):
        assert f"Left out 1 run on {reason}" in notes


def test_a_plugins_word_is_marked_and_never_wins_as_if_proved(job, command, compare):
    plugin = {"role": "model", "name": "mine", "target": "m.M", "digest": "f" * 64}
    for graph, claimed in (("a", 6), ("b", 5), ("c", 4)):
        job(graph, "M2", 5)
        job(graph, "mine", claimed, summary={"lb_star_assumed": True}, run={"plugins": [plugin]})
    rows, _ = compare("model", columns=(*SCORE, *ASSUMED_SCORE, "assumed"))
    assert rows == {"M2": (3, 1, 0, 0, 0, 1, 1, 0), "mine": (3, 0, 0, 1, 1, 1, 0, 3)}
    text = command("compare", "model").out
    assert "wins?" in text and "5.00?" in text and "? does not count: some bounds of mine" in text


def test_runs_that_were_given_a_p_are_scored_on_deciding_it(job, compare):
    job("a", "M2P", 1, 1.0, refuted(4, 4), p=4)
    job("a", "pop", 1, p=4)
    job("b", "M2P", 1, p=4)
    job("b", "pop", 1, 1.0, Refuted(4, 4, "pop", trusted=False), p=4)
    rows, _ = compare("model", columns=("wins", "assumed_wins"))
    assert rows == {"M2P": (1, 0), "pop": (0, 1)}


def test_methods_are_scored_on_the_gap(job, command, compare):
    job("a", "M1", 5, techniques=["all"], run={"lb": 5, "ub": 9})
    job("a", "M2", None, method="auto", techniques=["all"], run={"lb": 4, "ub": 5, "steps": []})
    assert compare("method")[0] == {"auto": (1, 1, 0, 0), "model": (1, 0, 0, 1)}
    assert "gives no LB*" in command("compare", "method", "--bound", "lb_star", code=2).err


def test_the_latest_sweep_is_the_default_and_others_can_be_named(workspace, job, command, compare):
    assert "has no runs" in command("compare", "model", code=2).err
    old = job("a", "M1", 4, run={"sweep_id": "20260101-000000-ffff"})
    new = job("a", "M2", 5, run={"sweep_id": "20260202-000000-ffff"})
    job("a", "pop", 6, run={"sweep_id": None})
    assert "20260202-000000-ffff does not vary model" in command("compare", "model", code=2).err
    assert list(compare("model", "--sweep", "202601", "--sweep", "202602")[0]) == ["M1", "M2"]
    assert list(compare("model", "--sweep", "all")[0]) == ["M1", "M2", "pop"]
    assert "2 sweeps match" in command("compare", "model", "--sweep", "ffff", code=2).err
    skipped_all = SweepRecord("20260202-000000-0000", run_ids=[old.run_id, new.run_id])
    write_sweep(workspace, skipped_all)
    assert list(compare("model")[0]) == ["M1", "M2"]


def test_the_view_of_settings_agrees_with_the_notices_of_eqexp_run(workspace, job):
    # These have no row.
    unset = {"big_m.value", "big_m.factor", "cuts", "cuts_in_tree", "warm_start", "without"}
    expected = {}
    for method, model in [
        ("auto", "M2"),
        ("two_stage", "M1"),
        ("model", "M2"),
        ("model", "M2P"),
        ("model", "pop"),
        ("model", "representatives"),
    ]:
        for p in (None, 4):
            bounds = {"assumed_lb": 2, "assumed_ub": 9}
            settings = Settings(method=method, model=model, p=p, solve_time_limit=1.0, **bounds)
            run = job("a", model, 4, run={"settings": asdict(settings)})
            expected[run.run_id] = without_effect(settings).keys() - unset
    sql = "SELECT run_id, list(setting) FROM run_settings WHERE NOT has_effect GROUP BY run_id"
    assert {run: set(idle) - {"solver.used"} for run, idle in select(workspace, sql)} == expected


def example(command, name):
    printed = command("sql", "--example", name, "--format", "json")
    return json.loads(printed.out), printed.err


def test_the_examples_never_set_one_solver_against_another(job, command):
    job("a", "M1", 4)
    job("a", "M2", 5, step={"solver": "gurobi"})
    job("a", "M2", 2, step={"solver": "highs"}, big_m="n")
    for name, runs in (("m1_vs_m2", 2), ("effect_of_m", 2), ("performance_profile", 2)):
        rows, notes = example(command, name)
        assert rows == []
        assert f"Left out {runs} runs on a: the runs to compare with had another solver" in notes


def test_the_examples_tell_solver_parameters_apart(job, command):
    for focus in (0, 3):
        for model, big_m in (("M1", "lemma2"), ("M2", "lemma2"), ("M2", "n")):
            job("a", model, 4, big_m=big_m, solver_params={"MIPFocus": focus})
    for name in ("m1_vs_m2", "effect_of_m", "performance_profile"):
        assert {(row["solver"], row["other_settings"]) for row in example(command, name)[0]} == {
            ("cpsat", "solver.params.MIPFocus=0"),
            ("cpsat", "solver.params.MIPFocus=3"),
        }
