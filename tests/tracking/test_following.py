"""The mirror follows what happens to a run after its end."""

import json
import shutil
from dataclasses import replace

import pytest

from eqexp._util.workspace import Workspace
from eqexp.cli.session import find_doubts
from eqexp.records.audit.merge import UNFINISHED, merge
from eqexp.records.record import write_record
from eqexp.records.retractions import retract, retraction_path
from eqexp.records.store import record_path
from eqexp.records.sweeps import SweepRecord, write_sweep
from eqexp.tracking.mirror import Mirror
from eqexp.tracking.store import artifact_root
from tests.builders import add_run, refuted
from tests.tracking.stores import catch_up, client_of, finished, search, shown

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("mlflow")]


def family(workspace, run_id):
    return search(workspace, f"tags.eqexp_run_id LIKE '{run_id}%'")


def test_a_retraction_marks_the_run_and_its_steps_and_keeps_the_users_additions(copy, command):
    record, client = finished(copy), client_of(copy)
    client.set_tag(record.mlflow_run_id, "mlflow.note.content", "odd")
    client.update_run(record.mlflow_run_id, name="mine")
    command("retract", record.run_id, "--reason", "a wrong graph")
    assert "copying 1 run " in command("ui", "--sync").err
    marked = family(copy, record.run_id)
    assert len(marked) == 1 + len(record.steps)
    for run in marked:
        assert run.info.run_name.startswith("[retracted] ")
        assert (run.data.tags["standing"], run.data.tags["doubt"]) == ("retracted", "a wrong graph")
    assert "copying" not in command("ui", "--sync").err

    retraction_path(copy, record.run_id).unlink()
    catch_up(copy)
    run = client.get_run(record.mlflow_run_id)
    assert (run.info.run_name, run.data.tags["mlflow.note.content"]) == ("mine", "odd")
    assert not {"retracted", "doubt", "caveat"} & set(run.data.tags)


@pytest.mark.parametrize("release", ["today", "0.3"])
def test_what_the_user_set_under_one_of_our_names_is_kept(copy, release):
    record, client = finished(copy), client_of(copy)
    run_id, mine = record.mlflow_run_id, {"status": "reviewed", "source": "me", "error": "none"}
    if release == "0.3":  # it noted only the keys of its tags
        logged = json.loads(client.get_run(run_id).data.tags["mlflow.eqexp.receipt"])
        client.set_tag(run_id, "mlflow.eqexp.receipt", json.dumps({"tags": list(logged["tags"])}))
    else:
        client.log_metric(run_id, "nodes", -1, step=1)
    for key, text in mine.items():
        client.set_tag(run_id, key, text)
    client.delete_tag(run_id, "host")
    before = client.get_run(run_id).data.metrics
    for count in (2, 3):
        write_sweep(copy, SweepRecord(run_ids=[record.run_id]))
        catch_up(copy)
        data = client.get_run(run_id).data
        assert len(data.tags["sweeps"].split()) == count
        assert mine.items() <= data.tags.items()
        assert "host" not in data.tags
        assert data.metrics == before


def test_a_deleted_run_stays_deleted_and_is_right_when_restored(copy):
    record, client = finished(copy), client_of(copy)
    client.delete_run(record.mlflow_run_id)
    retract(copy, record.run_id)
    catch_up(copy)
    run = client.get_run(record.mlflow_run_id)
    assert (run.info.lifecycle_stage, run.data.tags["standing"]) == ("deleted", "retracted")


def test_a_run_whose_record_is_removed_is_marked_until_it_is_back(copy, tmp_path):
    run_id = finished(copy).run_id
    record_path(copy, run_id).rename(tmp_path / "kept")
    catch_up(copy)
    assert {run.data.tags["caveat"] for run in family(copy, run_id)} == {"no record"}
    assert Mirror(copy, print).backlog({}) == []
    (tmp_path / "kept").rename(record_path(copy, run_id))
    catch_up(copy)
    assert not any("caveat" in run.data.tags for run in family(copy, run_id))


def test_a_run_merged_while_running_is_completed_by_the_next_merge(copy, tmp_path):
    other = Workspace(tmp_path / "other")
    ended = replace(finished(copy), run_id="theirs", seal=None)
    shutil.copytree(copy.graphs, other.graphs)
    nothing_yet = {"facts": [], "steps": [], "summary": {}, "progress": [], "lb": None, "ub": None}
    running = replace(ended, status="running", ended_at=None, wall_seconds=0.0, **nothing_yet)
    states = []
    for record in (running, ended):
        write_record(record, record_path(other, "theirs"))
        assert merge(other, copy, pytest.fail).added == 1
        catch_up(copy)
        states.append(shown(copy, "theirs"))
    before, after = states
    assert (before.info.status, after.info.status) == ("KILLED", "FINISHED")
    assert before.info.run_id == after.info.run_id
    assert (after.data.metrics["ub"], after.data.params["M"]) == (4, "4")
    assert "error" not in after.data.tags


def test_a_copy_merged_too_early_does_not_undo_the_end_in_a_shared_store(copy):
    record = replace(finished(copy), status="interrupted", error=UNFINISHED, facts=[])
    write_record(record, record_path(copy, record.run_id))
    catch_up(copy)
    assert shown(copy, record.run_id).info.status == "FINISHED"


def test_a_run_that_would_keep_a_wrong_value_is_replaced_with_the_users_additions(copy):
    record = finished(copy)
    client_of(copy).set_tag(record.mlflow_run_id, "mlflow.note.content", "odd")
    client_of(copy).log_metric(record.mlflow_run_id, "my_score", 2)
    (artifact_root(copy) / record.mlflow_run_id / "artifacts" / "mine.txt").write_text("Table 3")
    record.config["seed"] = 7
    write_record(record, record_path(copy, record.run_id))
    catch_up(copy)
    run = shown(copy, record.run_id)
    assert (run.data.params["seed"], run.data.tags["mlflow.note.content"]) == ("7", "odd")
    assert run.info.run_id == finished(copy).mlflow_run_id != record.mlflow_run_id
    assert run.data.metrics["my_score"] == 2
    assert "mine.txt" in {file.path for file in client_of(copy).list_artifacts(run.info.run_id)}
    children = search(copy, f"tags.mlflow.parentRunId = '{run.info.run_id}'")
    assert len(children) == len(record.steps)


def test_a_run_that_waits_for_a_check_or_fails_one_is_marked(copy, command):
    record = finished(copy)
    record.ub = 3
    write_record(record, record_path(copy, record.run_id))
    catch_up(copy, find_doubts(copy))
    assert shown(copy, record.run_id).info.run_name.startswith("[unchecked] ")
    command("verify", record.run_id, code=1)
    catch_up(copy, find_doubts(copy))
    run = shown(copy, record.run_id)
    assert run.info.run_name.startswith("[failed a check] myciel3")
    assert run.data.tags["doubt"]


def test_a_run_whose_start_bound_fell_is_marked(copy, published):
    source = add_run(copy, refuted(1, 6), lb=7)
    later = add_run(copy, lb=7, settings={"bounds": "best", "published_lb": 7})
    catch_up(copy)
    assert shown(copy, later.run_id).data.tags["standing"] == "ok"
    retract(copy, source.run_id)
    catch_up(copy, find_doubts(copy))
    assert shown(copy, later.run_id).data.tags["standing"] == "start_fallen"


def test_a_resumed_sweep_also_finds_the_runs_that_it_skipped(copy):
    record = finished(copy)
    write_sweep(copy, sweep := SweepRecord(run_ids=[record.run_id]))
    catch_up(copy)
    (run,) = search(copy, f"tags.sweeps LIKE '%{sweep.sweep_id}%'")
    assert run.data.tags["sweep_id"] == record.sweep_id


def test_an_imported_coloring_is_shown_under_its_authors_name(copy, command, tmp_path):
    client_of(copy).download_artifacts(finished(copy).mlflow_run_id, "coloring.csv", str(tmp_path))
    command("import", "myciel3", tmp_path / "coloring.csv", "--source", "O'Neil <2020>")
    assert catch_up(copy) == []
    (run,) = search(copy, "params.method = 'import'")
    assert (run.data.tags["source"], run.data.tags["caveat"]) == ("O'Neil <2020>", "imported")
    assert run.data.metrics["ub"] == 4
