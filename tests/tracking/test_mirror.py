"""What a real store holds after real runs."""

import json
import shutil
from pathlib import Path

import pytest
import yaml

from eqexp._util.workspace import Workspace, bundled
from eqexp.records.record import read_record
from eqexp.records.retractions import retract
from eqexp.records.store import record_path
from eqexp.tracking import mirror
from eqexp.tracking.mirror import Mirror
from eqexp.tracking.views import save_sweep_view
from tests.processes import records
from tests.tracking.stores import (
    catch_up,
    client_of,
    experiment_of,
    finished,
    parents,
    search,
    shown,
)

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("mlflow")]


def test_every_run_is_mirrored_once_failed_ones_too(original):
    shown = {run.info.run_id: run.info.status for run in parents(original)}
    assert shown == {run.mlflow_run_id: run.status.upper() for run in records(original)}
    assert sorted(shown.values()) == ["FAILED", "FAILED", "FINISHED"]


def test_the_manuals_filter_leaves_out_failed_runs(original):
    found = search(original, "tags.caveat IS NULL AND tags.mlflow.parentRunId IS NULL")
    assert [run.info.run_id for run in found] == [finished(original).mlflow_run_id]


def test_a_run_shows_its_parameters_metrics_and_tags(original):
    record, client = finished(original), client_of(original)
    run = client.get_run(record.mlflow_run_id)
    params, metrics, tags = run.data.params, run.data.metrics, run.data.tags
    assert run.info.run_name == record.name
    assert (params["model"], params["k0"], params["k"], params["M"]) == ("M2", "3", "6", "4")
    assert params["solver_version"]
    assert "null" not in params.values()
    assert any(key.startswith("solver.params.") and "effort" not in key for key in params)
    assert (metrics["lb"], metrics["ub"], metrics["beta0"]) == (4, 4, record.summary["beta0"])
    assert {"lb_star", "build_seconds", "solve_seconds", "wall_seconds", "rows"} <= set(metrics)
    assert 0 <= metrics["seconds_to_lb"] <= metrics["wall_seconds"]
    assert 0 <= metrics["gap_integral"] < 1
    assert tags["fingerprint"] == record.fingerprint
    assert {"beta0_how", "code_version", "hardware"} <= set(tags)
    history = sorted(client.get_metric_history(run.info.run_id, "ub"), key=lambda m: m.timestamp)
    assert (history[0].value, history[-1].value) == (6, 4)


def test_the_steps_of_two_stages_are_child_runs(original):
    record = finished(original)
    query = f"tags.mlflow.parentRunId = '{record.mlflow_run_id}'"
    children = search(original, query)
    assert len(children) == len(record.steps) > 1
    assert {child.data.params["model"] for child in children} == {"M2", "M2P"}


def test_a_copied_workspace_has_its_own_artifacts_and_the_users_changes(
    original, tmp_path, command
):
    copy = Workspace.find()
    shutil.copytree(original.root, copy.root, dirs_exist_ok=True)
    files = {path: path.stat().st_mtime_ns for path in original.mlruns.glob("artifacts/**/*")}
    client, kept = client_of(copy), finished(copy)
    client.set_tag(kept.mlflow_run_id, "mlflow.note.content", "odd")
    client.delete_run(next(run for run in records(copy) if run != kept).mlflow_run_id)
    assert catch_up(copy) == []
    assert {
        path: path.stat().st_mtime_ns for path in original.mlruns.glob("artifacts/**/*")
    } == files
    assert len(parents(copy)) == 2
    assert shown(copy, kept.run_id).data.tags["mlflow.note.content"] == "odd"
    child = shown(copy, f"{kept.run_id}.0")
    assert child.data.tags["mlflow.parentRunId"] == finished(copy).mlflow_run_id
    assert finished(copy).mlflow_run_id == kept.mlflow_run_id
    assert Mirror(copy, print).backlog({}) == []

    run_id, client = finished(copy).mlflow_run_id, client_of(copy)
    assert client.get_run(run_id).info.artifact_uri.startswith(copy.root.as_uri())
    folder = Path(client.download_artifacts(run_id, "", str(tmp_path)))
    assert yaml.safe_load((folder / "config.yaml").read_text())["method"]["name"] == "two_stage"
    assert len((folder / "coloring.csv").read_text().splitlines()) == 1 + 11
    assert "HiGHS" in (folder / "solver.log").read_text()
    assert json.loads((folder / "record.json").read_text())["mlflow_run_id"] == run_id
    record_path(copy, finished(copy).run_id).unlink()
    command("verify", folder / "record.json")


def test_a_run_names_its_graph_and_its_sweep(original):
    record = finished(original)
    (run,) = search(original, f"tags.sweep_id = '{record.sweep_id}'")
    dataset = run.inputs.dataset_inputs[0].dataset
    assert (dataset.name, dataset.digest) == ("myciel3", record.fingerprint[:8])


def test_a_model_shows_its_solvers_progress(original):
    record, client = finished(original), client_of(original)
    step = record.steps[0]
    for run in (shown(original, record.run_id), shown(original, f"{record.run_id}.0")):
        assert run.data.metrics["root_bound"] == step["root_bound"]
        history = client.get_metric_history(run.info.run_id, "dual_bound")
        last = max(history, key=lambda point: point.timestamp)
        assert last.value == step["progress"][-1]["dual_bound"]


def test_a_sweep_leaves_nothing_to_catch_up_on(original):
    assert Mirror(original, print).backlog({}) == []


def test_the_published_runs_get_an_experiment_of_their_own(copy, command, monkeypatch, tmp_path):
    shipped = sorted((bundled("analysis") / "published").glob("*.gz"))[:3]
    before = [path.read_bytes() for path in shipped]
    monkeypatch.setattr(mirror, "published_paths", lambda: shipped)
    command("ui", "--published", "--sync")
    assert (len(parents(copy)), len(parents(copy, published=True))) == (3, 3)
    assert [path.read_bytes() for path in shipped] == before
    run = parents(copy, published=True)[0]
    path = client_of(copy).download_artifacts(run.info.run_id, "record.json", str(tmp_path))
    assert read_record(Path(path)).run_id == run.data.tags["eqexp_run_id"]

    retract(copy, run.data.tags["eqexp_run_id"])
    command("ui", "--sync")
    assert client_of(copy).get_run(run.info.run_id).data.tags["standing"] == "retracted"


def test_only_the_latest_sweeps_keep_a_view_and_it_has_the_swept_keys(copy):
    client, number = client_of(copy), experiment_of(copy).experiment_id
    swept = ["solver.name", "+params.tabu.share"]
    for n in range(22):
        save_sweep_view(client, client.get_experiment(number), f"s{n}", 10**13 + n, swept)
    saved = [text for text in experiment_of(copy).tags.values() if '"Sweep ' in text]
    assert {json.loads(text)["name"] for text in saved} == {f"Sweep s{n}" for n in range(2, 22)}
    assert max(map(len, saved)) < 5000  # what an older server takes
    columns = json.loads(json.loads(saved[0])["state"])["selectedColumns"]
    settings = [column for column in columns if column.startswith("params.")]
    assert settings[:2] == ["params.`solver`", "params.`params.tabu.share`"]
