import pytest

from eqexp.facts import Colored
from eqexp.formats.store import load_graph, save_graph
from eqexp.records.audit.merge import Tally, merge
from eqexp.records.record import read_record
from eqexp.records.retractions import retract, retracted
from eqexp.records.store import published_paths, record_path, record_paths, run_id_of
from eqexp.records.sweeps import SweepRecord, read_sweeps, write_sweep
from tests.builders import K333, K333_IN_3, K333_TRIANGLE, add_run, refuted, standing

pytestmark = pytest.mark.usefixtures("opened_before")


def snapshot(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


def test_merge_brings_runs_graphs_and_logs_and_leaves_the_other_alone(workspace, other, command):
    run_id = add_run(other, K333_TRIANGLE, K333_IN_3, on=K333, mlflow_run_id="theirs").run_id
    (other.logs / run_id).mkdir(parents=True)
    (other.logs / run_id / "0.log").write_text("presolve")
    before = snapshot(other.root)
    assert "runs added 1" in command("merge", other.root).out
    assert standing(workspace) == (3, 3)
    assert load_graph(K333.fingerprint, workspace.graphs).m == K333.m
    assert (workspace.logs / run_id / "0.log").read_text() == "presolve"
    assert read_record(record_path(workspace, run_id)).mlflow_run_id is None
    assert snapshot(other.root) == before


def test_merging_again_or_back_changes_nothing(workspace, other):
    retract(other, add_run(other, K333_IN_3, on=K333).run_id)
    add_run(other, on=K333, status="running")
    assert merge(other, workspace, print) == Tally(added=2, retractions=1)
    before = snapshot(workspace.root.parent)
    assert merge(other, workspace, print) == merge(workspace, other, print) == Tally(present=2)
    assert snapshot(workspace.root.parent) == before


def test_a_sweeps_list_of_runs_comes_along_and_grows(workspace, other):
    other.records.mkdir(parents=True)
    for run_ids, failures in ((["a"], {}), (["a", "b"], {}), (["a", "b"], {"c": "no such file"})):
        sweep = SweepRecord("s", keys=["model"], run_ids=run_ids, failures=failures)
        write_sweep(other, sweep)
        merge(other, workspace, print)
        assert read_sweeps(workspace, print) == [sweep]


def test_a_later_retraction_comes_along(workspace, other):
    run_id = add_run(other, K333_IN_3, on=K333).run_id
    merge(other, workspace, print)
    retract(other, run_id)
    merge(other, workspace, print)
    assert standing(workspace) == (1, None)


def test_only_the_user_retracts_their_own_runs_and_the_shipped_ones(workspace, other, command):
    own, shipped = add_run(workspace, K333_IN_3, on=K333).run_id, run_id_of(published_paths()[0])
    save_graph(K333, workspace.graphs)
    merge(workspace, other, print)
    for run_id in (own, shipped, "shipped-by-a-later-release"):
        retract(other, run_id)
    printed = command("merge", other.root).out
    assert f"not applied: the retraction of run {own}, which is your own" in printed
    assert f"not applied: the retraction of run {shipped}, which ships" in printed
    assert retracted(workspace) == set()
    assert standing(workspace) == (1, 3)


def test_a_run_merged_midway_is_completed_by_a_later_merge(workspace, other):
    add_run(other, K333_TRIANGLE, on=K333, run_id="a", status="running")
    merge(other, workspace, print)
    assert read_record(record_path(workspace, "a")).status == "interrupted"
    add_run(other, K333_TRIANGLE, K333_IN_3, on=K333, run_id="a")
    merge(other, workspace, print)
    assert standing(workspace) == (3, 3)


@pytest.mark.parametrize(
    ("fact", "fields", "cause"),
    [
        (Colored((1, 2, 1, 2, 1, 2, 1, 2, 1), "test"), {}, "both have color"),
        (Colored((1, 1, 1, 2, 2, 2, 3, 3, 4), "test"), {}, "class sizes"),
        (refuted(1, 3, certified=True), {}, "clique"),
        (refuted(1, 8), {}, "maximum degree 6"),
        (K333_IN_3, {"fingerprint": "b" * 64}, "cannot be rechecked"),
    ],
)
def test_a_run_that_fails_the_recheck_is_refused_alone(
    workspace, other, command, fact, fields, cause
):
    good = add_run(other, K333_IN_3, on=K333).run_id
    bad = add_run(other, fact, on=K333, **fields).run_id
    warning = command("merge", other.root, code=1).err
    assert bad in warning and cause in warning
    assert record_paths(workspace) == [record_path(workspace, good)]


def test_a_damaged_record_is_named_and_refused(workspace, other):
    add_run(other, K333_IN_3, on=K333)
    (other.records / "cut.json").write_text("{")
    warnings = []
    assert merge(other, workspace, warnings.append) == Tally(added=1, refused=1)
    assert "cut.json is damaged" in warnings[0]


def test_a_conflict_that_the_merge_brings_is_announced(workspace, other, command):
    add_run(workspace, refuted(1, 4), on=K333)
    add_run(other, K333_IN_3, on=K333)
    assert "CONFLICT" in command("merge", other.mlruns).err


def test_a_folder_that_is_no_workspace_is_bad_input(command, tmp_path):
    assert "not an eqexp workspace" in command("merge", tmp_path / "nothing", code=2).err
