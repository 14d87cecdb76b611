"""A workspace that a release wrote gives the answers that it gave."""

import json
import os
import tarfile
from datetime import datetime
from pathlib import Path

import duckdb
import pytest

import eqexp as package
from eqexp.cli.main import main
from eqexp.records.store import record_paths
from tests.builders import select
from tests.release.make_workspace import SWEEP

HERE = Path(__file__).parent


@pytest.fixture(params=["ef396bf", "6d35bc0"])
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
    assert contents(released) == records
    assert set(package.view("runs")["standing"]) == {"ok"}
    with duckdb.connect(released.database, read_only=True) as connection:
        assert connection.sql("SELECT count(standing) FROM runs").fetchall() == [(len(records),)]


def test_a_sweep_resumes_and_a_new_run_costs_no_old_fact(released, eqexp):
    eqexp("verify")  # 6d35bc0 holds back the run that it merged
    records, facts = contents(released), set(select(released, "FROM facts"))
    eqexp(*SWEEP.replace("M1,M2", "M1,M2,M2P").replace(",myciel2", "").split())
    assert len(contents(released).items() - records.items()) == 1
    assert facts < set(select(released, "FROM facts"))
    assert select(released, "SELECT DISTINCT standing FROM runs") == [("ok",)]


def test_it_can_be_merged_into_a_new_workspace(released, command, tmp_path, monkeypatch):
    sql = "SELECT instance, lb, ub, own_lb, certified_lb FROM leaderboard WHERE runs > 0"
    command("verify")
    board = command("sql", sql).out
    monkeypatch.setenv("EQEXP_HOME", os.fspath(tmp_path / "new"))
    assert "refused 0" in command("merge", released.root).out
    command("verify")
    assert command("sql", sql).out == board


def test_its_runs_have_trajectories_and_times_to_their_bounds(released):
    rows = select(
        released,
        "SELECT seconds_to_lb <= wall_seconds, gap_integral BETWEEN 0 AND 1, max(t.lb) = r.lb,"
        " min(t.ub) = r.ub FROM runs r LEFT JOIN trajectories t USING (run_id)"
        " WHERE r.lb IS NOT NULL"
        " GROUP BY run_id, seconds_to_lb, wall_seconds, gap_integral, r.lb, r.ub",
    )
    assert set(rows) == {(True,) * 4}
