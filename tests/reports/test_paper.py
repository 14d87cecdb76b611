import json

import pytest

from eqexp.records.record import write_record
from eqexp.records.retractions import retract
from tests.builders import add_run, make_run, model_run

pytestmark = pytest.mark.usefixtures("opened_before")


def figures(command, table, *options):
    rows = json.loads(command("paper", table, "--format", "json", *options).out)
    return {(row["instance"], row["variant"]): row for row in rows if row["run_id"]}


def test_table1_marks_what_falls_short_and_states_the_setup(workspace, command):
    add_run(workspace, on="r125.5", **model_run("M1", 21))
    add_run(workspace, on="r125.5", **model_run("M2", 25))
    text = command("paper", "table1", "--format", "markdown", "--explain").out
    line = next(line for line in text.splitlines() if line.startswith("| r125.5"))
    assert [cell.strip() for cell in line.split("|")[3:-1]] == [
        *("5r (5r)", "21† (25)", "1.00 (2.52)"),
        *("5r (5r)", "25 (25)", "1.00 (4.16)"),
    ]
    assert "cpsat 9.9 in 2 runs; time limit 120 s" in text
    assert (
        "M1 reaches the paper's bound on 0 of 1; falls short (†) on r125.5; was not run on 32"
        in text
    )
    assert "M1 against M2: a higher bound on 0, a lower on 1" in text
    assert " ".join(command("paper", "table1").out.partition("\n\n")[2].split()) == (
        "Your runs: formulation=paper on cpsat, limited to 120 s."
        " The paper gave a model 30 minutes of Gurobi. † is below the paper's bound."
        " β₀ comes from an optimum (i), the root node (r) or a later bound (b); s: solver seconds."
    )


def test_two_time_outs_are_no_contest_of_speed(workspace, command):
    for on, status in (("r125.5", "time_limit"), ("r125.1", "finished")):
        add_run(workspace, on=on, **model_run("M1", 5, 119.0) | {"status": status})
        add_run(workspace, on=on, **model_run("M2", 5, 120.0) | {"status": status})
    assert (
        "faster on 1, slower on 0"
        in command("paper", "table1", "--format", "markdown", "--explain").out
    )


def test_table1_shows_the_latest_run_of_the_papers_setup_and_not_the_best(workspace, command):
    add_run(workspace, on="r125.5", **model_run("M2", 25))
    add_run(workspace, on="r125.5", **model_run("M2", 21))
    add_run(workspace, on="r125.5", **model_run("M2", 32, formulation="tight"))
    add_run(workspace, on="r125.5", **model_run("M2", 32, bounds="computed"))
    assert figures(command, "table1")["r125.5", "M2"]["bound"] == 21


def test_table2_takes_the_final_bound_and_the_mean_time_of_decided_values(workspace, command):
    fields = model_run("M2", 25, 50.0, method="two_stage", step2="M2P")
    for p, status, seconds in [
        (33, "infeasible", 1),
        (34, "infeasible", 3),
        (35, "time_limit", 60),
    ]:
        fields["steps"].append({"index": p, "p": p, "status": status, "solve_seconds": seconds})
    add_run(workspace, on="r125.5", lb=35, **fields)
    row = figures(command, "table2")["r125.5", "M2P"]
    assert (row["bound"], row["paper_bound"], row["short"]) == (35, 35, False)
    assert (row["seconds"], row["paper_seconds"]) == (2, 2.01)


def test_the_study_of_m_has_a_column_for_each_choice(workspace, command):
    add_run(workspace, on="r125.5", **model_run("M2", 25, experiment="big_m", big_m_value=4))
    add_run(workspace, on="r125.5", **model_run("M2", 2, experiment="big_m", big_m="n"))
    text = command("paper", "big_m", "--format", "latex", "--explain").out
    assert r"{M2 M=lemma2} & \multicolumn{3}{c}{M2 M=n} & \multicolumn{1}{c}{M2, paper}" in text
    assert r"& 2\rlap{\textsuperscript{$\dagger$}} & 1.00 & 25 \\" in text
    assert "M2 M=lemma2 against M2 M=n: a higher bound on 1" in text


def test_published_runs_stand_in_until_the_workspace_has_its_own(workspace, published, command):
    write_record(make_run(on="r125.1", **model_run("M2", 5)), published / "a.json.gz")
    assert "The runs shipped with eqexp" in command("paper", "table1").out
    add_run(workspace, on="r125.5", **model_run("M2", 25))
    assert list(figures(command, "table1")) == [("r125.5", "M2")]
    assert list(figures(command, "table1", "--published")) == [("r125.1", "M2")]


def test_without_runs_the_table_says_how_to_make_them(command):
    printed = command("paper", "table2")
    assert "wap05a" in printed.out and "+experiment=table2" in printed.err


def test_tight_runs_stand_beside_those_as_printed(workspace, command):
    add_run(workspace, on="r125.5", **model_run("M2", 21))
    add_run(workspace, on="r125.5", **model_run("M2", 32, formulation="tight"))
    add_run(workspace, on="r125.1", **model_run("M2", 5, formulation="tight"))
    text = command("paper", "table1", "--format", "markdown", "--explain").out
    line = next(line for line in text.splitlines() if line.startswith("| r125.5"))
    assert [cell.strip() for cell in line.split("|")[4:-1:3]] == ["21† (25)", "32 (25)"]
    assert "M2 tight reaches the paper's bound on 2 of 2; was not run on 31." in text
    assert "M2 against M2 tight: a higher bound on 0, a lower on 1" in text


def test_models_on_different_solvers_are_no_contest(workspace, command):
    fields = model_run("M2", 25)
    fields["steps"][0]["solver"] = "gurobi"
    add_run(workspace, on="r125.5", **fields)
    add_run(workspace, on="r125.5", **model_run("M1", 21))
    text = command("paper", "table1", "--format", "markdown", "--explain").out
    assert "a lower on 0" in text and "1 left out, where the solvers or settings differ" in text


def test_runs_that_do_not_stand_are_named_and_not_shown(workspace, command):
    add_run(workspace, on="r125.5", **model_run("M2", 21))
    retract(workspace, add_run(workspace, on="r125.5", **model_run("M2", 30)).run_id, "wrong")
    add_run(workspace, on="r125.1", **model_run("M2", 99, published_lb=99))
    add_run(workspace, on="r250.1", lb=8, **model_run("M2", 8))  # β₀ = 5 would give 50
    assert {key: row["bound"] for key, row in figures(command, "table1").items()} == {
        ("r125.5", "M2"): 21
    }
    text = command("paper", "table1", "--format", "markdown", "--explain").out
    assert "1 run on r125.5: retracted" in text and "r125.1: its start bound no longer" in text
    assert "r250.1: its bound does not count" in text
