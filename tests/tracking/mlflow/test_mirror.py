"""The MLflow mirror. The tests start from copies of one workspace, as a store is slow to make."""

import json
import shutil
import signal
import socket
from contextlib import ExitStack
from http.client import HTTPConnection
from pathlib import Path

import pytest
import yaml

from eqexp.tracking.mlflow.entry import step_entries
from eqexp.tracking.mlflow.mirror import Mirror, MirrorError
from eqexp.tracking.mlflow.server import free_port
from eqexp.tracking.mlflow.store import local_file, open_store
from eqexp.workspace import Workspace
from tests.processes import ENDLESS, QUICK, Command, records, solving, wait_for

pytestmark = pytest.mark.xdist_group("mlflow")
TWO_STAGE = ("instance=myciel3", *QUICK, "method=two_stage", "model=M2", "stop=root")


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """Three commands that start at once on a fresh workspace."""
    home = tmp_path_factory.mktemp("original") / "my wörk (100%)"
    with pytest.MonkeyPatch.context() as patch, ExitStack() as stack:
        patch.setenv("EQEXP_HOME", str(home))
        patch.setenv("EQEXP_MLFLOW", "on")
        patch.delenv("MLFLOW_TRACKING_URI", raising=False)
        runs = {0: TWO_STAGE, 1: (*ENDLESS, "memory_limit=1MB"), 2: (*TWO_STAGE, "p=99")}
        commands = {code: stack.enter_context(Command("run", *run)) for code, run in runs.items()}
        for code, command in commands.items():
            command.finish(code)
            assert "MLflow" not in command.stderr
    return Workspace(home)


@pytest.fixture
def copy(original, workspace, monkeypatch):
    monkeypatch.setenv("EQEXP_MLFLOW", "on")
    shutil.copytree(original.root, workspace.root, dirs_exist_ok=True)
    return workspace


def finished(workspace):
    return next(run for run in records(workspace) if run.status == "finished")


def parents(workspace):
    store = open_store(workspace)
    runs = store.client.search_runs([store.experiment_id])
    return [run for run in runs if "mlflow.parentRunId" not in run.data.tags]


def catch_up(workspace):
    warnings = []
    mirror = Mirror(workspace, warnings.append)
    for run_id in mirror.backlog():
        mirror.copy(run_id)
    return warnings


def test_every_run_is_mirrored_once_failed_ones_too(original):
    shown = {run.info.run_id: run.info.status for run in parents(original)}
    assert shown == {run.mlflow_run_id: run.status.upper() for run in records(original)}
    assert sorted(shown.values()) == ["FAILED", "FAILED", "FINISHED"]


def test_a_run_shows_its_parameters_metrics_and_tags(original):
    record, client = finished(original), open_store(original).client
    run = client.get_run(record.mlflow_run_id)
    params, metrics, tags = run.data.params, run.data.metrics, run.data.tags
    assert run.info.run_name == "myciel3 M2+M2P"
    assert (params["model.name"], params["k0"], params["k"], params["M"]) == ("M2", "3", "6", "4")
    assert params["solver_version"]
    assert any(key.startswith("solver_params.") for key in params)
    assert (metrics["lb"], metrics["ub"], metrics["beta0"]) == (4, 4, record.summary["beta0"])
    assert {"lb_star", "build_seconds", "solve_seconds", "wall_seconds", "rows"} <= set(metrics)
    assert tags["fingerprint"] == record.fingerprint
    assert {"beta0_how", "code_version", "hardware"} <= set(tags)
    history = sorted(client.get_metric_history(run.info.run_id, "ub"), key=lambda m: m.step)
    assert (history[0].value, history[-1].value) == (6, 4)


def test_the_steps_of_two_stages_are_child_runs(original):
    record, store = finished(original), open_store(original)
    query = f"tags.mlflow.parentRunId = '{record.mlflow_run_id}'"
    children = store.client.search_runs([store.experiment_id], query)
    assert len(children) == len(record.steps) > 1
    assert {child.data.params["model.name"] for child in children} == {"M2", "M2P"}


def test_a_step_that_rests_on_the_users_word_is_tagged(eqexp, workspace):
    eqexp("run", "instance=myciel3", "method=two_stage", "bounds=trivial", "bounds.lb=5")
    first, *_ = step_entries(finished(workspace), workspace.logs)
    assert first.tags["lb_star_assumed"] == "True"


def test_a_copied_workspace_serves_its_own_artifacts(copy, tmp_path):
    run_id, client = finished(copy).mlflow_run_id, open_store(copy).client
    assert client.get_run(run_id).info.artifact_uri.startswith(copy.root.as_uri())
    folder = Path(client.download_artifacts(run_id, "", str(tmp_path)))
    assert yaml.safe_load((folder / "config.yaml").read_text())["method"]["name"] == "two_stage"
    assert len((folder / "coloring.csv").read_text().splitlines()) == 1 + 11
    assert "HiGHS" in (folder / "solver.log").read_text()


def test_a_deleted_store_is_rebuilt_around_a_damaged_record(copy, eqexp):
    local_file(copy).unlink()
    shutil.rmtree(copy.mlruns / "artifacts")
    (copy.records / "bad.json").write_text("{")
    assert "bad.json is damaged" in eqexp("ui", "--sync").stderr
    (copy.records / "bad.json").unlink()
    assert {run.info.run_id for run in parents(copy)} == {r.mlflow_run_id for r in records(copy)}
    assert len(open_store(copy).client.list_artifacts(finished(copy).mlflow_run_id)) == 3


def test_losing_the_index_duplicates_nothing(copy):
    shutil.rmtree(copy.mlruns / "mirrored")
    assert catch_up(copy) == []
    assert len(parents(copy)) == 3


def test_a_damaged_store_is_explained(copy):
    local_file(copy).write_bytes(b"not a database" * 100)
    with pytest.raises(MirrorError, match="damaged; delete it"):
        catch_up(copy)


def test_an_unreachable_server_costs_no_result(copy, eqexp):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        uri = f"http://127.0.0.1:{closed.getsockname()[1]}"
        done = eqexp("run", "instance=myciel3", *QUICK, env={"MLFLOW_TRACKING_URI": uri})
    assert f"{uri} is not up to date: the server does not answer" in done.stderr
    catch_up(copy)
    assert records(copy)[-1].mlflow_run_id in {run.info.run_id for run in parents(copy)}


def status_at(port, run):
    connection = HTTPConnection("127.0.0.1", port)
    experiments = {"experiment_ids": ["1"], "filter": f"tags.eqexp_run_id = '{run.run_id}'"}
    headers = {"Content-Type": "application/json"}
    connection.request("POST", "/api/2.0/mlflow/runs/search", json.dumps(experiments), headers)
    found = json.load(connection.getresponse()).get("runs")
    return found[0]["info"]["status"] if found else None


def test_the_ui_follows_a_run_until_it_is_killed_and_takes_a_clusters_runs(
    copy, tmp_path, monkeypatch
):
    port = free_port(0)
    with Command("ui", "--port", port) as ui:
        assert ui.process.stdout.readline().startswith(f"http://127.0.0.1:{port}/")
        monkeypatch.setenv("EQEXP_MLFLOW", "off")
        with Command("run", *ENDLESS) as command:
            (run,) = wait_for(lambda: solving(copy))
            wait_for(lambda: status_at(port, run) == "RUNNING")
            command.process.kill()
            wait_for(lambda: status_at(port, run) == "KILLED")

        cluster = Workspace(tmp_path / "cluster")
        monkeypatch.setenv("EQEXP_HOME", str(cluster.root))
        monkeypatch.setenv("EQEXP_MLFLOW", "on")
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{port}")
        sweep = ("run", "-m", "instance=myciel3", *QUICK, "hydra/launcher=submitit_local")
        with Command(*sweep) as command:
            command.finish(0)
        assert status_at(port, records(cluster)[0]) == "FINISHED"
        assert not local_file(cluster).exists()

        ui.process.send_signal(signal.SIGINT)
        ui.finish(0)
