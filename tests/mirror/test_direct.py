"""Runs that are written to the workspace's store without MLflow are what MLflow would write."""

import shutil

import pytest

from eqexp._util.workspace import Workspace
from eqexp.mirror import direct, local, template
from eqexp.mirror.direct import DirectConnection
from eqexp.mirror.direct_check import contents, direct_writing_agrees
from eqexp.mirror.local import artifact_root, local_file
from eqexp.mirror.sqlite_file import transaction
from eqexp.mirror.store import connect
from eqexp.mirror.sync import Mirror
from eqexp.mirror.template import store_template
from tests.mirror.stores import parents, search
from tests.processes import records

pytestmark = pytest.mark.xdist_group("mlflow")


@pytest.fixture
def empty_store(workspace, tmp_path):
    (path := tmp_path / "empty.db").write_bytes(store_template(workspace).empty_store())
    return path


def forbid_direct_writing(monkeypatch, workspace):
    forbidding = store_template(workspace)._replace(allows_direct_writing=False)
    monkeypatch.setattr(local, "store_template", lambda _: forbidding)


def test_the_installed_mlflow_allows_direct_writing(workspace, empty_store):
    """If not, eqexp is right but slow: bring direct.py in line with MLflow's SqlAlchemyStore."""
    assert direct_writing_agrees(empty_store)
    assert type(connect(workspace, print)) is DirectConnection


def test_a_table_that_has_changed_forbids_it(empty_store):
    with transaction(empty_store) as db:
        db.execute("ALTER TABLE latest_metrics RENAME is_nan TO is_undefined")
    assert not direct_writing_agrees(empty_store)


def test_a_row_that_differs_from_mlflows_forbids_it(empty_store, monkeypatch):
    monkeypatch.setattr(direct, "_add_dataset", lambda *_: None)
    assert not direct_writing_agrees(empty_store)


def test_real_runs_leave_the_same_store_in_both_ways(original, tmp_path, monkeypatch):
    def mirrored(name):
        fresh = Workspace(tmp_path / name)
        stores = shutil.ignore_patterns("mlflow.db", "mirrored", "artifacts")
        shutil.copytree(original.root, fresh.root, ignore=stores)
        mirror = Mirror(fresh, pytest.fail)
        for run_id in sorted(mirror.backlog()):
            mirror.copy(run_id)
        assert len(search(fresh)) > len(parents(fresh)) == 3
        return type(mirror.store.connection), contents(local_file(fresh), artifact_root(fresh))

    one_way, written = mirrored("direct")
    forbid_direct_writing(monkeypatch, original)
    other_way, expected = mirrored("api")
    assert one_way is not other_way
    assert written == expected


def test_solve_puts_its_run_in_mlflow_without_importing_it(workspace, eqexp):
    store_template(workspace)
    for runs in 1, 2:  # in a fresh workspace, and in a used one
        done = eqexp("solve", "myciel3", env={"EQEXP_MLFLOW": "on", "PYTHONPROFILEIMPORTTIME": 1})
        imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
        assert imported & {"duckdb", "mlflow", "sqlalchemy", "pandas", "numba"} == {"duckdb"}
        shown = parents(workspace)
        assert [(run.info.status, run.data.metrics["ub"]) for run in shown] == runs * [
            ("FINISHED", 4)
        ]
        assert {run.info.run_id for run in shown} == {r.mlflow_run_id for r in records(workspace)}


def test_a_damaged_template_is_made_again_in_a_folder_that_takes_it(
    workspace, tmp_path, monkeypatch
):
    sound = store_template(workspace)
    (tmp_path / "file").touch()
    folders = [tmp_path / "file" / "below", tmp_path / "cache"]
    monkeypatch.setattr(template, "_cache_folders", lambda _: folders)
    monkeypatch.setattr(template, "_make_template", lambda: sound)
    store_template(workspace)
    (path,) = folders[1].iterdir()
    whole = path.read_bytes()
    path.write_bytes(whole[:100])
    assert store_template(workspace) == sound
    assert path.read_bytes() == whole
