import json
import subprocess
import sys

import pytest

from eqexp.records.retractions import retracted, retraction_path
from tests.builders import add_run, colored, model_run, refuted, standing

pytestmark = pytest.mark.usefixtures("opened_before")


def rows(printed):
    return json.loads(printed.out)


@pytest.mark.slow
def test_a_real_run_reaches_the_views(eqexp):
    eqexp("run", "instance=myciel3", "model=M2", "bounds=trivial", "solver=highs")
    sql = """SELECT model, solver, status, beta0, lb_star, lb_star_assumed, big_m, runs.ub, own_lb,
                    (SELECT min(variables) > 0 FROM steps) AS sized
             FROM runs JOIN leaderboard USING (fingerprint)"""
    (row,) = json.loads(eqexp("sql", sql, "--format", "json").stdout)
    assert list(row.values()) == ["M2", "highs", "finished", 3, 4, False, "lemma2", 4, 4, True]


def test_the_leaderboard_fits_80_columns_and_marks_better_bounds(workspace, command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    add_run(workspace, refuted(1, 216), colored(250), on="DSJC1000.9")
    add_run(workspace, colored(5), instance="the conflicts of a very long autumn term, version 2")
    lines = command("leaderboard").out.splitlines()
    assert max(map(len, lines)) <= 80
    assert next(line for line in lines if "DSJC1000.9" in line).split()[1:3] == ["217*", "250*"]
    assert lines[-2:] == [
        "* better than the references",
        "lb is a solver's word on DSJC1000.9.",
    ]


def test_the_leaderboard_imports_no_heavy_library():
    script = (
        "import sys; from eqexp.cli.main import main; main(['leaderboard']);"
        " sys.exit(sorted({'pandas', 'numpy', 'mlflow', 'hydra'} & set(sys.modules)) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_leaderboard_is_filtered_by_suite_name_or_workspace(workspace, command):
    add_run(workspace, colored(5))
    as_json = ("leaderboard", "--format", "json")
    assert len(rows(command(*as_json, "--suite", "benchmark"))) == 78
    assert [row["instance"] for row in rows(command(*as_json, "--mine"))] == ["g"]
    assert [row["lb"] for row in rows(command(*as_json, "R125.5"))] == [36]
    assert "did you mean myciel5?" in command("leaderboard", "mycel5", code=2).err


def test_two_graphs_of_one_name_are_told_apart(workspace, command):
    add_run(workspace, colored(5))
    add_run(workspace, colored(6), fingerprint="b" * 64)
    printed = command("leaderboard", "g", "--format", "markdown").out
    assert "| g@aaaaaa |" in printed and "| g@bbbbbb |" in printed


def test_a_conflict_is_loud_and_names_both_runs(workspace, command):
    runs = [add_run(workspace, fact).run_id for fact in (colored(5), refuted(1, 6))]
    board, query = command("leaderboard", "g"), command("sql", "SELECT 1")
    assert "CONFLICT" in board.out
    for warning in (board.err, query.err):
        assert "CONFLICT on g" in warning and all(run_id in warning for run_id in runs)


@pytest.mark.parametrize("sql", ["SELEC 1", "SELECT nothing FROM runs", "", "SELECT 'a'::INT"])
def test_a_bad_query_gets_one_line(command, sql):
    assert command("sql", sql, code=2).err.count("\n") == 1


def test_a_query_may_come_from_a_windows_file(command, tmp_path):
    (tmp_path / "q.sql").write_text("-- é\r\nSELECT $1 AS a;\r\n", encoding="utf-16")
    printed = command("sql", "--file", tmp_path / "q.sql", "--param", "o'b", "--format", "json")
    assert rows(printed) == [{"a": "o'b"}]


def test_retract_takes_a_prefix_and_keeps_the_first_reason(workspace, command):
    add_run(workspace, refuted(1, 2), colored(9), run_id="abc1")
    add_run(workspace, colored(5), run_id="abd2")
    assert "2 runs" in command("retract", "ab", code=2).err
    assert "upper bound 9" in command("retract", "abd", "--reason", "wrong file").out
    assert "Already" in command("retract", "abd2").out
    assert "wrong file" in retraction_path(workspace, "abd2").read_text()


def test_retract_does_nothing_if_one_id_is_unknown(workspace, command):
    add_run(workspace, run_id="abc")
    assert "no run has the id 'x'" in command("retract", "abc", "x", code=2).err
    assert retracted(workspace) == set()


def test_a_damaged_retraction_still_holds(workspace, command):
    command("retract", add_run(workspace, colored(5), run_id="abc").run_id)
    retraction_path(workspace, "abc").write_text("{")
    assert standing(workspace) == (1, None)


def example(command, name, *arguments):
    return rows(command("sql", "--example", name, "--format", "json", *arguments))


def test_example_leaderboard_as_of(workspace, command):
    add_run(workspace, refuted(1, 2), colored(9), day=1)
    add_run(workspace, refuted(3, 4), colored(6), day=9)
    then = example(command, "leaderboard_as_of", "--param", "2026-03-05")
    assert [(row["lb"], row["ub"]) for row in then if row["instance"] == "g"] == [(3, 9)]


def test_example_open_by_gap(workspace, command):
    add_run(workspace, refuted(1, 4), colored(6))
    found = example(command, "open_by_gap")
    gaps = [row["gap"] for row in found if row["gap"] is not None]
    assert gaps == sorted(gaps) and (found[0]["instance"], gaps[0]) == ("g", 1)


def test_example_m1_vs_m2_compares_like_with_like(workspace, command):
    add_run(workspace, **model_run("M1", 10))
    add_run(workspace, **model_run("M2", 12))
    add_run(workspace, **model_run("M1", 15, time_limit=999))
    (row,) = example(command, "m1_vs_m2")
    assert (row["m1_lb_star"], row["m2_lb_star"], row["stronger"]) == (10, 12, "M2")


def test_example_effect_of_m(workspace, command):
    add_run(workspace, **model_run("M2", 12, big_m_value=9))
    add_run(workspace, **model_run("M2", 7, big_m="n", big_m_value=100))
    add_run(workspace, **model_run("M1", 3, big_m_value=9))
    found = example(command, "effect_of_m")
    assert [(row["big_m_value"], row["lost"]) for row in found] == [(9, 0), (100, 5)]


def test_example_performance_profile_ranks_only_the_best_bound(workspace, command):
    for model, bound, seconds in [("M1", 4, 0.1), ("M2", 5, 6.0), ("M2P", 5, 2.0)]:
        add_run(workspace, **model_run(model, bound, seconds))
    found = example(command, "performance_profile")
    assert {row["model"]: row["ratio"] for row in found} == {"M1": None, "M2": 3, "M2P": 1}
