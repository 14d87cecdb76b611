"""A run stays in its experiment, and stays deleted."""

import hashlib
import shutil

import pytest
from mlflow.cli import gc
from mlflow.entities import ViewType

from eqexp._util.workspace import bundled
from eqexp.records.retractions import retract
from eqexp.records.store import run_id_of
from eqexp.records.sweeps import SweepRecord, write_sweep
from eqexp.tracking import mirror
from eqexp.tracking.environment import MirrorError, note_experiment
from eqexp.tracking.mirror import Mirror
from eqexp.tracking.store import local_file, sqlite_uri
from tests.builders import add_run
from tests.processes import records
from tests.tracking.stores import catch_up, client_of, experiment_of, finished

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("mlflow")]


@pytest.fixture
def client(copy):
    return client_of(copy)


def places(client, key):
    """The standing of each copy that is not deleted, by the name of its experiment."""
    found = [
        (experiment.name, run.data.tags["standing"])
        for experiment in client.search_experiments()
        for run in client.search_runs([experiment.experiment_id], f"tags.eqexp_run_id = '{key}'")
    ]
    assert len(found) == len(dict(found))
    return dict(found)


def collect_garbage(workspace):
    uri = sqlite_uri(local_file(workspace))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MLFLOW_TRACKING_URI", uri)
        gc.main(["--backend-store-uri", uri], standalone_mode=False)


@pytest.mark.parametrize("index", ["kept", "lost", "lost, in a chosen store"])
def test_a_run_is_kept_true_where_it_was_logged(copy, client, monkeypatch, index):
    old = finished(copy)
    client.rename_experiment("1", "paper")
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "B")
    if index != "kept":
        shutil.rmtree(copy.mlruns / "mirrored")
    if "chosen" in index:
        monkeypatch.setenv("MLFLOW_TRACKING_URI", sqlite_uri(local_file(copy)))
    new = add_run(copy)
    retract(copy, old.run_id)
    assert catch_up(copy) == []
    assert places(client, old.run_id) == places(client, f"{old.run_id}.0") == {"paper": "retracted"}
    assert places(client, new.run_id) == {"B": "ok"}
    assert Mirror(copy, print).backlog({}) == []


def test_a_run_goes_where_it_was_started_for_whoever_mirrors_it(copy, client, monkeypatch):
    run_id = add_run(copy).run_id
    with monkeypatch.context() as patch:
        patch.setenv("MLFLOW_EXPERIMENT_NAME", "A")
        note_experiment(copy, run_id)
    catch_up(copy)
    assert places(client, run_id) == {"A": "ok"}


def test_an_experiment_is_chosen_by_its_id(copy, client, monkeypatch):
    monkeypatch.setenv("MLFLOW_EXPERIMENT_ID", client.create_experiment("by id"))
    run_id = add_run(copy).run_id
    catch_up(copy)
    assert places(client, run_id) == {"by id": "ok"}
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "eqexp")
    add_run(copy)
    with pytest.raises(MirrorError, match=r"is the experiment 'by id'.*unset one"):
        catch_up(copy)
    for unknown in ("99", "paper"):
        monkeypatch.setenv("MLFLOW_EXPERIMENT_ID", unknown)
        with pytest.raises(MirrorError, match=f"ID={unknown} names no experiment"):
            catch_up(copy)


def test_every_copy_that_an_older_eqexp_made_is_kept_true(copy, client, monkeypatch):
    record, folder = finished(copy), copy.mlruns / "mirrored"
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri := sqlite_uri(local_file(copy)))
    stores = [experiment_of(copy)]
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "B")
    stores.append(experiment_of(copy))
    client.create_run(stores[1].experiment_id, tags={"eqexp_run_id": record.run_id})
    shutil.rmtree(folder)
    folder.mkdir()
    for store in stores:
        name = hashlib.sha256(
            f"{store.experiment_id} {store.creation_time} {uri}".encode()
        ).hexdigest()
        (folder / f"{name[:16]}.txt").write_text(f"{record.run_id} 1-2-3\n")
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "C")
    retract(copy, record.run_id)
    catch_up(copy)
    assert places(client, record.run_id) == {"eqexp": "retracted", "B": "retracted"}
    assert finished(copy).mlflow_run_id == record.mlflow_run_id


def test_the_published_runs_stay_in_their_renamed_experiment(copy, client, command, monkeypatch):
    shipped = sorted((bundled("analysis") / "published").glob("*.gz"))[:1]
    monkeypatch.setattr(mirror, "published_paths", lambda: shipped)
    command("ui", "--published", "--sync")
    client.rename_experiment("2", "shipped")
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "B")
    retract(copy, run_id := run_id_of(shipped[0]))
    command("ui", "--sync")
    assert places(client, run_id) == {"shipped": "retracted"}
    assert Mirror(copy, print, published=True).experiment().experiment_id == "2"


@pytest.mark.parametrize("deleted", ["", ".0"], ids=["run", "step"])
def test_what_gc_removed_stays_away_and_the_rest_is_kept_true(copy, client, deleted):
    run_id = finished(copy).run_id
    (run,) = client.search_runs(["1"], f"tags.eqexp_run_id = '{run_id}{deleted}'")
    client.delete_run(run.info.run_id)
    collect_garbage(copy)
    write_sweep(copy, SweepRecord(run_ids=[run_id]))
    retract(copy, run_id)
    assert catch_up(copy) == []
    assert not client.search_runs(["1"], f"tags.eqexp_run_id = '{run_id}{deleted}'", ViewType.ALL)
    assert places(client, f"{run_id}.1") == {"eqexp": "retracted"}
    assert Mirror(copy, print).backlog({}) == []


@pytest.mark.parametrize("is_collected", [False, True])
def test_the_runs_of_a_deleted_experiment_stay_deleted(copy, client, is_collected):
    client.delete_experiment("1")
    if is_collected:
        collect_garbage(copy)
    retract(copy, finished(copy).run_id)
    new = add_run(copy).run_id
    assert catch_up(copy) == []
    shown = {run.run_id: places(client, run.run_id) for run in records(copy)}
    assert {run_id: where for run_id, where in shown.items() if where} == {new: {"eqexp": "ok"}}


def test_a_restored_experiment_hears_what_it_missed(copy, client, monkeypatch):
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "B")
    client.delete_experiment("1")
    retract(copy, run_id := finished(copy).run_id)
    catch_up(copy)
    assert places(client, run_id) == {}
    client.restore_experiment("1")
    catch_up(copy)
    assert places(client, run_id) == {"eqexp": "retracted"}
