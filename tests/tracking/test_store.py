"""Stores that are old, damaged, missing or not the workspace's own."""

import gzip
import re
import shutil
import socket
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
import sqlalchemy

from eqexp.records.retractions import retract
from eqexp.tracking.environment import MirrorError
from eqexp.tracking.store import local_file, sqlite_uri
from tests.builders import add_run
from tests.processes import QUICK, records
from tests.tracking.stores import catch_up, client_of, experiment_of, finished, parents, shown

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("mlflow")]
OLDER = Path(__file__).parent / "older"


def sql(path, script):
    with closing(sqlite3.connect(path)) as db:
        db.executescript(script)


def dump(path):
    with closing(sqlite3.connect(path)) as db:
        return "\n".join(db.iterdump())


@pytest.fixture
def older(workspace):
    shutil.copytree(OLDER / "records", workspace.records)
    script = gzip.decompress((OLDER / "mlflow.sql.gz").read_bytes()).decode()
    sql(local_file(workspace), re.sub("file:[^']*/mlruns", workspace.mlruns.as_uri(), script))
    return workspace


def test_a_store_of_an_older_mlflow_and_eqexp_is_upgraded_with_the_users_notes(older):
    before, ids = dump(local_file(older)), [run.mlflow_run_id for run in records(older)]
    (notice,) = catch_up(older)
    assert dump(notice.partition("the old one is ")[2]) == before
    assert {run.info.run_id for run in parents(older)} == set(ids)
    assert experiment_of(older).tags["mlflow.note.content"] == "For the revision"

    client = client_of(older)
    swept, _, auto = map(client.get_run, ids)
    assert (auto.info.run_name, auto.data.tags["source"]) == ("my favorite", "my notebook")
    assert auto.data.tags["mlflow.note.content"] == "Use this in Table 3"
    assert set(auto.data.metrics) >= {"my_score", "lb", "ub", "wall_seconds", "gap_integral"}
    assert (auto.data.params["method"], swept.data.params["model"]) == ("auto", "M2")
    assert auto.info.end_time - auto.info.start_time == 63
    assert swept.data.params["solver.params.MIPFocus"] == "3"
    assert swept.inputs.dataset_inputs[0].dataset.name == "myciel3"
    assert "record.json" in {file.path for file in client.list_artifacts(ids[0])}
    assert catch_up(older) == []


def test_an_upgrade_that_fails_leaves_the_store_as_it_was(older):
    sql(local_file(older), "CREATE TABLE review_queues (mine)")
    before = dump(local_file(older))
    with pytest.raises(MirrorError, match="could not upgrade this store, which is unchanged"):
        catch_up(older)
    assert dump(local_file(older)) == before


@pytest.mark.parametrize(
    ("is_chosen", "advice"), [(False, "a newer MLflow wrote"), (True, "mlflow db upgrade")]
)
def test_a_store_of_an_unknown_version_is_explained(copy, monkeypatch, is_chosen, advice):
    sql(local_file(copy), "UPDATE alembic_version SET version_num = 'later'")
    (copy.mlruns / "mirrored" / "mlflow-version").write_text("99.0")
    if is_chosen:
        monkeypatch.setenv("MLFLOW_TRACKING_URI", sqlite_uri(local_file(copy)))
    with pytest.raises(MirrorError, match=advice):
        catch_up(copy)


def test_a_store_whose_keys_ignore_case_gets_both_m_and_big_m(copy, tmp_path, monkeypatch):
    shutil.copy(local_file(copy), path := tmp_path / "nocase.db")
    sql(path, "DELETE FROM tags")  # so that its runs are strangers
    sql(path, "DELETE FROM params; CREATE UNIQUE INDEX ci ON params (key COLLATE NOCASE, run_uuid)")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", sqlite_uri(path))
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "shared")
    run_id = finished(copy).run_id
    assert catch_up(copy) == []
    retract(copy, run_id)
    assert catch_up(copy) == []
    params = shown(copy, run_id).data.params
    assert (params["m"], params["big_m_value"], len(parents(copy))) == ("20", "4", 3)


def test_a_folder_as_the_store_is_refused_with_advice_that_works(copy, tmp_path, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", (tmp_path / "folder").as_uri())
    monkeypatch.delenv("MLFLOW_ALLOW_FILE_STORE", raising=False)
    with pytest.raises(MirrorError, match="MLFLOW_ALLOW_FILE_STORE=true"):
        catch_up(copy)
    monkeypatch.setenv("MLFLOW_ALLOW_FILE_STORE", "true")
    assert catch_up(copy) == []
    assert len(parents(copy)) == 3


def test_a_deleted_store_is_rebuilt_around_damaged_records(copy, command):
    local_file(copy).unlink()
    shutil.rmtree(copy.mlruns / "artifacts")
    (copy.records / "bad.json").write_text("{")
    odd = add_run(copy, config={".": "a key that MLflow refuses"})
    said = command("ui", "--sync").err
    assert "bad.json is damaged" in said
    assert f"{odd.run_id}.json is damaged" in said
    (copy.records / "bad.json").unlink()
    assert {run.info.run_id for run in parents(copy)} == {r.mlflow_run_id for r in records(copy)}
    assert all(client_of(copy).list_artifacts(run.mlflow_run_id) for run in records(copy)[1:])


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


@pytest.mark.parametrize("name", ["top5%", "a%41", "a%25"])
def test_sqlalchemy_opens_the_store_inside_any_workspace(tmp_path, name):
    path = tmp_path / name / "mlflow.db"
    assert sqlalchemy.make_url(sqlite_uri(path)).database == str(path)
