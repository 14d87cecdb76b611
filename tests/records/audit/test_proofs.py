"""Proof files follow their record: through a move, a merge, an export and publishing."""

import json
import os
import shutil
import subprocess

import dratify
import pytest

from analysis import publish
from eqexp._util.workspace import Workspace
from eqexp.records import proofs
from eqexp.records.audit import verify_runs
from eqexp.records.audit.standing import Standings
from eqexp.records.record import write_record
from eqexp.records.store import published_paths
from eqexp.sweeps.job_reports import Report
from tests.processes import records
from tests.warm_server import warm_python

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("proofs")]


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """One run, in which SAT refutes 3 and 4 colors on myciel4."""
    home = tmp_path_factory.mktemp("original")
    run = ["run", "instance=myciel4", "method=auto", "techniques=sat"]
    env = {**os.environ, "EQEXP_HOME": str(home), "EQEXP_MLFLOW": "off"}
    subprocess.run([warm_python(), "-m", "eqexp", *run], env=env, check=True)
    return home


@pytest.fixture
def moved(original, workspace):
    shutil.copytree(original, workspace.root, dirs_exist_ok=True)
    return workspace


def certified_lb(command):
    query = "SELECT certified_lb FROM leaderboard WHERE instance = 'myciel4'"
    return json.loads(command("sql", query, "--format", "json").out)[0]["certified_lb"]


def test_a_moved_workspace_verifies(moved, command):
    (record,) = records(moved)
    assert {path.stem for path in moved.proofs.iterdir()} == set(proofs.digests_in(record))
    assert "solver's word" not in command("verify").out
    assert certified_lb(command) == 5


@pytest.mark.parametrize(
    "damage", [lambda path: path.unlink(), lambda path: path.write_bytes(path.read_bytes()[:-3])]
)
def test_a_missing_or_cut_proof_fails_and_its_fact_stops_counting(original, moved, command, damage):
    for path in moved.proofs.iterdir():
        damage(path)
    assert "its proof file is" in command("verify", code=1).out
    assert certified_lb(command) < 5
    shutil.copytree(Workspace(original).proofs, moved.proofs, dirs_exist_ok=True)
    assert certified_lb(command) < 5
    command("verify")
    assert certified_lb(command) == 5


@pytest.mark.usefixtures("opened_before")
def test_merged_proofs_count_once_they_are_checked(original, workspace, command):
    command("merge", original)
    assert certified_lb(command) < 5
    command("verify")
    assert certified_lb(command) == 5


def test_a_run_without_its_proof_is_not_merged(original, tmp_path, command):
    shutil.rmtree(Workspace(shutil.copytree(original, tmp_path / "other")).proofs)
    assert "missing or altered" in command("merge", tmp_path / "other", code=1).err


def test_a_stray_record_needs_its_proofs_inside_and_condemns_nothing(
    original, workspace, tmp_path, command
):
    workspace.records.mkdir(parents=True)
    (record,) = records(source := Workspace(original))
    write_record(record, tmp_path / "bare.json")
    assert "missing" in command("verify", tmp_path / "bare.json", code=1).out
    write_record(proofs.Proofs.of(source).standalone(record), tmp_path / "whole.json")
    command("verify", tmp_path / "whole.json")
    command("verify", next(source.records.iterdir()))


def test_export_writes_files_that_an_independent_checker_accepts(moved, command, tmp_path):
    for suffix in ("cnf", "drat"):
        assert "p = 4" in command("export", "myciel4", "-o", tmp_path / f"p.{suffix}").err
    formula = dratify.parse_dimacs((tmp_path / "p.cnf").read_text())
    assert dratify.check_proof(formula, (tmp_path / "p.drat").read_text()).ok
    assert (
        "no SAT proof" in command("export", "myciel4", "--format", "cnf", "--colors", 9, code=2).err
    )


@pytest.mark.parametrize(("limit", "shipped"), [(10**6, 2), (10, 0)])
def test_publishing_ships_small_proofs_and_the_recipes_of_large_ones(
    original, published, command, monkeypatch, limit, shipped
):
    monkeypatch.setattr(publish, "MAX_PUBLISHED_PROOF_BYTES", limit)
    publish.publish(Workspace(original), published, [], prune=False)
    assert len(list(published.glob("proofs/*.gz"))) == shipped
    monkeypatch.setattr(proofs, "published_folder", lambda: published)
    monkeypatch.setattr(verify_runs, "published_paths", lambda: published_paths(published))
    rows = json.loads(command("verify", "--published", "--format", "json").out)
    assert [row["status"] for row in rows if row["technique"] == "sat"] == ["verified"] * 2


@pytest.mark.usefixtures("opened_before")
def test_a_sweep_that_skips_an_unchecked_run_shows_none_of_its_bounds(original, workspace, command):
    command("merge", original)
    (record,) = records(workspace)
    report = Report("myciel4").skip(record, Standings(workspace))
    assert (record.lb, report.status, report.lb) == (5, "skipped", None)
    assert "eqexp verify" in report.notices[0]


@pytest.mark.usefixtures("opened_before")
def test_a_sweep_whose_objective_is_a_bound_repeats_an_unchecked_run(original, workspace, command):
    command("merge", original)
    sweep = ("run", "-m", "instance=myciel4", "method=auto", "techniques=sat")
    tuning = ("hydra/sweeper=optuna", "hydra.sweeper.n_trials=1", "seed=choice(0)")
    command(*sweep)
    assert len(records(workspace)) == 1
    for _ in range(2):  # the second time, the run of its own stands in
        command(*sweep, *tuning, "objective=lb")
        assert len(records(workspace)) == 2
