"""No comparison rewards a crash, drops the runs that wait for a check, or mixes two settings."""

import json
import re
from math import inf

import pytest

import eqexp
from eqexp.errors import InputError
from eqexp.records.record import write_record
from eqexp.records.retractions import retract
from eqexp.records.store import record_path
from eqexp.records.sweeps import SweepRecord, write_sweep
from tests.builders import add_run, make_run, model_run
from tests.reports.test_plots import heights

pytestmark = pytest.mark.usefixtures("opened_before")
SCORE = ("wins", "ties", "losses")
CRASHES = {
    "in the solver": {"status": "failed"},
    "before it had a solver": {"status": "failed", "steps": [], "summary": {}},
    "as 0.3.0 stored it": {"notices": ["going on without sat: its process died"]},
    "with its process": {"status": "interrupted", "error": "its process died"},
}
FRAGILE = """
from dataclasses import replace
from eqexp.models.m2 import MODEL as M2

def build(problem, k, big_m):
    if problem.graph.n > 5:
        raise MemoryError
    return M2.build(problem, k, big_m)

FRAGILE = replace(M2, name="fragile", build=build)
"""


@pytest.fixture
def table(command):
    """The named columns of what a command prints."""

    def run(line, *columns):
        rows = json.loads(command(*line.split(), "--format", "json").out)
        return [tuple(row[column] for column in columns) for row in rows]

    return run


@pytest.fixture(params=CRASHES.values(), ids=CRASHES)
def crashes(job, request):
    """M1 ties on a. On b and c it crashes at once, on c while M2 finds no bound either."""
    job("a", "M1", 5, 3.0)
    for graph in "bc":
        job(graph, "M1", 9, 0.03, run=request.param)
    for graph, lb_star in (("a", 5), ("b", 5), ("c", None)):
        job(graph, "M2", lb_star, 3.0)


def test_a_crash_loses_in_every_table(crashes, table, command):
    m1, m2 = table("compare model", *SCORE, "failed", "bound", "seconds")
    assert m1 == pytest.approx((0, 1, 2, 2, 7 / 3, (4 * 121 * 121) ** (1 / 3) - 1))
    assert m2 == pytest.approx((2, 1, 0, 0, 11 / 3, 3))
    assert "2 runs of M1 failed, on b, c" in command("compare", "model").out
    assert table("compare model --against M2", *SCORE) == [(0, 1, 2)]
    on_c = table("compare model --per-graph --instance c", "is_best", "successes", "failed")
    assert on_c[0] == (False, 0, 1) and on_c[1][0]
    stronger = table("sql --example m1_vs_m2", "stronger", "m1_seconds", "m1_failed")
    assert stronger == [("tie", 3, 0), ("M2", 120, 1), ("M2", 120, 1)]
    profile = table("sql --example performance_profile", "model", "instance", "ratio")
    assert {("M1", "b", None), ("M1", "c", None), ("M2", "b", 1)} <= set(profile)


def test_a_crash_never_arrives_in_a_plot(timed_run, workspace, command):
    timed_run(1, "a", (0.1, 6, 6), run={"status": "failed", "error": "out of memory"})
    timed_run(1, "b", (2, 4, 8))
    for kind in ("profile", "cactus", "target"):
        assert heights(eqexp.plot(kind, "without"), inf) == [0, 1]
    assert heights(eqexp.plot("anytime", "without"), 5) == [1, 100, 4, 8]
    command("report", "--sweep", "s")
    page = (workspace.analysis / "sweep.html").read_text("utf-8")
    assert "1 run of a failed, on g1" in page and "failed: out of memory" in page


def test_one_crash_among_good_seeds_loses_the_graph_and_the_test(job, table):
    for graph in "abcdef":
        for seed in (0, 1):
            job(graph, "M1", 50, seed=seed, run={"status": "failed"} if seed else {})
            job(graph, "M2", 5, seed=seed)
    assert table("compare model", *SCORE) == [(0, 0, 6), (6, 0, 0)]
    assert table("compare model --against M2", *SCORE, "p_value") == [(0, 0, 6, 2 / 64)]


def test_nobody_wins_where_all_crashed(job, table):
    for model in ("M1", "M2"):
        job("a", model, 5, run={"status": "failed"})
    assert table("compare model", *SCORE, "reached") == [(0, 0, 1, 0)] * 2


def test_a_crash_that_was_run_again_no_longer_counts(crashes, job, table):
    for graph in "bc":
        job(graph, "M1", 9)
    assert table("compare model", *SCORE, "failed") == [(2, 1, 0, 0), (0, 1, 2, 0)]
    assert table("sql --example m1_vs_m2", "stronger") == [("tie",), ("M1",), ("M1",)]


@pytest.mark.slow
def test_real_crashes_lose_by_any_key(command, table, tmp_path):
    (tmp_path / "fragile.py").write_text(FRAGILE)
    sweep = "run -m instance=myciel2,myciel3 bounds=trivial threads=1 trusted=true"
    command(*f"{sweep} solver=highs,cpsat model=M2,fragile.FRAGILE".split(), code=1, traceback=True)
    assert table("compare model", "solver", *SCORE, "failed") == [
        *[("cpsat", 1, 1, 0, 0), ("cpsat", 0, 1, 1, 1)],
        *[("highs", 1, 1, 0, 0), ("highs", 0, 1, 1, 1)],
    ]
    assert table("compare solver --where model=fragile.FRAGILE", *SCORE) == [(0, 1, 1)] * 2


def test_a_crash_is_not_the_faster_run_beside_the_paper(workspace, command):
    add_run(workspace, on="r125.5", **model_run("M1", 25, 0.03), status="failed")
    add_run(workspace, on="r125.5", **model_run("M2", 25, 9.0))
    text = command("paper", "table1", "--format", "markdown", "--explain").out
    assert "a higher bound on 0, a lower on 1" in text and "faster on 0" in text
    assert "0.03" not in text


@pytest.fixture
def waiting(workspace):
    """The run that wins came from elsewhere."""
    about = {"on": "r125.5", "sweep_id": "s"}
    add_run(workspace, **about, **model_run("M1", 21))
    record = make_run(**about, **model_run("M2", 25), seal="merged")
    write_record(record, record_path(workspace, record.run_id))
    return record


@pytest.mark.parametrize(
    "line",
    [
        "compare model",
        "compare model --against M1",
        "compare model --per-graph",
        "plot profile --by model",
        "report --sweep s",
        "paper table1",
        "sql --example m1_vs_m2",
        "sql --example effect_of_m",
        "sql --example performance_profile",
    ],
)
def test_nothing_is_compared_while_a_run_waits_for_its_check(waiting, command, line):
    printed = command(*line.split(), code=2)
    assert "cannot compare 1 run on r125.5" in printed.err and "eqexp verify" in printed.err
    assert printed.out == ""


@pytest.mark.slow
def test_a_waiting_run_holds_up_only_the_comparisons_that_it_is_in(
    waiting, job, table, workspace, command, page
):
    job("a", "M1", 4)
    job("a", "M2", 5)
    assert table("compare model --instance a", "wins") == [(0,), (1,)]
    command("report")
    page.goto((workspace.analysis / "report.html").as_uri())
    assert "Run eqexp verify" in page.text_content("#profile")
    retract(workspace, waiting.run_id)
    assert table("compare model", "wins") == [(0,), (1,)]


@pytest.fixture
def crossed(job):
    """M1 wins as printed and M2 when tight. Averaged, they would tie."""
    for graph in "ab":
        for seed in (0, 1):
            for formulation, m1, m2 in (("paper", 6, 4), ("tight", 7, 9)):
                job(graph, "M1", m1, formulation=formulation, seed=seed)
                job(graph, "M2", m2, formulation=formulation, seed=seed)


def test_another_swept_setting_has_rows_of_its_own(crossed, table, command):
    rows = [("M1", "paper", 6), ("M2", "paper", 4), ("M1", "tight", 7), ("M2", "tight", 9)]
    assert table("compare model", "model", "formulation", "bound") == rows
    assert table("compare model", "runs", "wins") == [(4, 2), (4, 0), (4, 0), (4, 2)]
    assert table("compare model --per-graph", "model", "formulation", "mean") == rows * 2
    against = table("compare model --against M1", "formulation", "difference", "p_value", "p_holm")
    assert against == [("paper", -2, 0.5, 1), ("tight", 2, 0.5, 1)]
    for layout in ([], ["--against", "M1"], ["--per-graph"], ["--per-graph", "--format", "latex"]):
        assert re.search("(?s)formulation.*paper.*tight", command("compare", "model", *layout).out)


def test_where_chooses_the_runs(crossed, table):
    tight = "compare model --where formulation=tight"
    assert table(tight, "runs", "bound") == [(4, 7), (4, 9)]
    assert table(f"{tight} --where seed=1 --where solver=cpsat", "runs") == [(2,), (2,)]
    assert table(f"{tight} --where formulation=paper", "bound") == [(6,), (4,), (7,), (9,)]


@pytest.mark.parametrize(
    ("where", "advice"),
    [
        ("formulation", "KEY=VALUE"),
        ("formulation=loose", "choose from paper, tight"),
        ("formulatoin=null", "it varies formulation, model, seed"),
        ("instance=a", "--instance"),
    ],
)
def test_a_bad_where_is_refused(crossed, command, where, advice):
    assert advice in command("compare", "model", "--where", where, code=2).err


def test_a_plot_takes_one_value_of_each_other_setting(crossed, workspace, command):
    with pytest.raises(InputError, match="--where formulation=paper"):
        eqexp.plot("cactus", "model")
    assert heights(eqexp.plot("cactus", "model", where={"formulation": "tight"}), inf) == [0, 4]
    plotted = command("plot", "cactus", "--by", "model", "--where", "formulation=tight")
    assert "from sweep s where formulation=tight" in plotted.err
    write_sweep(workspace, SweepRecord("s", keys=["model"]))
    command("report", "--sweep", "s")
    page = (workspace.analysis / "sweep.html").read_text("utf-8")
    assert re.findall(r"Plots by model, where formulation=(\w+)", page) == ["paper", "tight"]


def test_a_run_that_a_setting_has_no_effect_on_counts_under_each_value(job, table):
    job("a", "M2", 8)
    job("a", "M2", 2, big_m="n")
    job("a", "M2P", 6)
    assert table("compare model", "model", "big_m", "wins") == [
        *[("M2", "lemma2", 1), ("M2P", "lemma2", 0)],
        *[("M2", "n", 0), ("M2P", "n", 1)],
    ]


def test_a_setting_that_each_graph_has_only_one_value_of_splits_nothing(job, table, command):
    for graph, limit in (("a", 10.0), ("b", 20.0)):
        job(graph, "M1", 4, time_limit=limit)
        job(graph, "M2", 5, time_limit=limit)
    assert table("compare model", "graphs", "wins") == [(2, 0), (2, 2)]
    assert "were run with different time_limit" in command("compare", "model").out


def test_a_run_is_not_set_against_one_that_it_began_from(timed_run, table):
    def began_from(runs):
        return {"start": "best", "run": {"summary": {"built_on": runs, "left_out": ["x"]}}}

    first = timed_run(1, "a", (1, 5, 9), **began_from("earlier"))
    timed_run(1, "b", (1, 5, 8), **began_from(first.run_id))
    timed_run(2, "a", (1, 5, 7), **began_from("earlier"))
    timed_run(2, "b", (1, 5, 8), **began_from("earlier"))
    assert table("compare without", "wins", "losses", "left_out") == [(1, 0, 1), (0, 1, 1)]
