"""A workspace that a release wrote gives the answers that it gave."""

import json
import os
import re
import tarfile
from datetime import datetime
from pathlib import Path

import duckdb
import pytest
from mlflow import MlflowClient

import eqexp as package
from eqexp._util.workspace import Workspace
from eqexp.cli.main import main
from eqexp.records.store import record_paths
from tests.builders import select
from tests.release.make_workspace import (
    FINISHED_SWEEPS,
    NOTE,
    STOPPED_SWEEP,
    SWEEP,
    TAG,
    write_tables,
)

HERE = Path(__file__).parent
with_mlflow_and_sweeps = pytest.mark.parametrize("release", ["eb0605b"], indirect=True)


@pytest.fixture(params=["ef396bf", "6d35bc0", "eb0605b"])
def release(request):
    return HERE / request.param


@pytest.fixture
def released(release, workspace, published):
    with tarfile.open(release / "workspace.tar.xz") as archive:
        archive.extractall(workspace.root, filter="data")
    return workspace


def in_any_time_zone(row):
    return [
        (key, datetime.fromisoformat(value) if value and key.endswith("_at") else value)
        for key, value in row.items()
    ]


def assert_same_answers(release, capsys):
    for answer in json.loads((release / "answers.json").read_text()):
        capsys.readouterr()
        assert main(answer["call"]) == 0
        now, then = capsys.readouterr().out, answer["output"]
        if answer["call"] == ["verify"]:  # it now prints only the totals, in other words
            then = then.splitlines(keepends=True)[-1].replace("verified", "proved")
            # It keeps the proof that it finds for a merged solver's word.
            if "solver's word" not in now:
                runs, *facts = map(int, re.findall(r"\d+", then))
                then = f"{runs} runs: {sum(facts)} proved.\n"
        if not then.startswith("["):
            assert now == then, answer["call"]
            continue
        for new, old in zip(json.loads(now), json.loads(then), strict=True):
            # New columns come last.
            assert in_any_time_zone(new)[: len(old)] == in_any_time_zone(old), answer["call"]


def contents(workspace):
    return {path: path.read_bytes() for path in record_paths(workspace)}


def test_every_row_and_every_call_is_unchanged(release, released, capsys):
    records = contents(released)
    assert_same_answers(release, capsys)
    assert contents(released).items() >= records.items()
    assert set(package.view("runs")["standing"]) == {"ok"}
    with duckdb.connect(released.database, read_only=True) as connection:
        sql = "SELECT count(standing) FROM runs WHERE method <> 'certify'"
        assert connection.sql(sql).fetchall() == [(len(records),)]


@pytest.mark.slow
def test_a_sweep_resumes_and_a_new_run_costs_no_old_fact(released, command):
    command("verify")  # 6d35bc0 holds back the run that it merged
    records, facts = contents(released), set(select(released, "FROM facts"))
    command(*SWEEP.replace("M1,M2", "M1,M2,M2P").replace(",myciel2", "").split())
    assert len(contents(released).items() - records.items()) == 1
    assert facts < set(select(released, "FROM facts"))
    assert select(released, "SELECT DISTINCT standing FROM runs") == [("ok",)]


def test_it_can_be_merged_into_a_new_workspace(released, command, tmp_path, monkeypatch):
    sql = "SELECT instance, lb, ub, own_lb, certified_lb FROM leaderboard WHERE runs > 0"
    command("verify")
    board = select(released, sql)
    monkeypatch.setenv("EQEXP_HOME", os.fspath(tmp_path / "new"))
    assert "refused 0" in command("merge", released.root).out
    command("verify")
    for new, old in zip(select(Workspace.find(), sql), board, strict=True):
        assert new[:-1] == old[:-1]
        assert (new[-1] or 0) >= (old[-1] or 0)  # verify keeps the proofs that it finds


def test_its_runs_have_trajectories_and_times_to_their_bounds(released):
    rows = select(
        released,
        "SELECT seconds_to_lb <= wall_seconds, gap_integral BETWEEN 0 AND 1, max(t.lb) = r.lb,"
        " min(t.ub) = r.ub FROM runs r LEFT JOIN trajectories t USING (run_id)"
        " WHERE r.lb IS NOT NULL"
        " GROUP BY run_id, seconds_to_lb, wall_seconds, gap_integral, r.lb, r.ub",
    )
    assert set(rows) == {(True,) * 4}


@with_mlflow_and_sweeps
@pytest.mark.slow
def test_finished_sweeps_repeat_no_job(released, command, tmp_path):
    write_tables(tmp_path)
    records = contents(released)
    for sweep in FINISHED_SWEEPS:
        command(*sweep.split())
        assert contents(released) == records, sweep


@with_mlflow_and_sweeps
@pytest.mark.slow
def test_a_stopped_sweep_runs_only_the_jobs_that_were_not_done(released, command):
    sql = "SELECT seed, status FROM runs WHERE instance = 'queen7_8' ORDER BY started_at"
    before = [(0, "time_limit"), (1, "time_limit"), (2, "interrupted")]
    assert select(released, sql) == before
    command(*STOPPED_SWEEP.split())
    assert select(released, sql) == [*before, (2, "time_limit"), (3, "time_limit")]


@with_mlflow_and_sweeps
@pytest.mark.slow
def test_its_mlflow_store_stays_whole_with_the_users_note_and_tag(released, command, tmp_path):
    client = MlflowClient(f"sqlite:///{released.mlruns / 'mlflow.db'}")

    def mirrored():
        experiment = client.get_experiment_by_name("eqexp").experiment_id
        return {run.info.run_id: run.data for run in client.search_runs([experiment])}

    sql = "SELECT run_id, mlflow_run_id FROM runs WHERE instance = 'exams'"
    ((run_id, noted),) = select(released, sql)
    before = mirrored()
    command("retract", run_id)  # so that the mirror has to change this very run
    command("ui", "--sync")

    after = mirrored()
    assert after.keys() == before.keys()
    for (key,) in select(released, "SELECT mlflow_run_id FROM runs"):
        assert before[key].metrics.items() <= after[key].metrics.items()
        assert before[key].params.items() <= after[key].params.items()
        assert after[key].params["method"] == before[key].params["method.name"]
    wanted = dict([("mlflow.note.content", NOTE), TAG, ("caveat", "retracted")])
    assert wanted.items() <= after[noted].tags.items()
    record = client.download_artifacts(noted, "record.json", tmp_path)
    assert json.loads(Path(record).read_text())["run_id"] == run_id
