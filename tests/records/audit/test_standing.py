"""Only what this workspace produced or checked counts, and what ships."""

import json
import shutil
import socket
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from eqexp._util.workspace import Workspace
from eqexp.database.lookup import best_bounds, doubted_runs
from eqexp.facts import Refuted, mycielski_certificate, weight_certificate
from eqexp.formats.store import save_graph
from eqexp.records import store
from eqexp.records.audit import merge
from eqexp.records.journal import journal_path
from eqexp.records.record import read_record, write_record
from eqexp.records.recorder import Recorder
from eqexp.records.store import record_path, record_paths
from eqexp.records.trust import Trust
from tests import builders
from tests.builders import K333, K333_IN_3, K333_TRIANGLE, add_run, make_run, select

pytestmark = pytest.mark.usefixtures("published", "opened_before")

TRUE_WEIGHTS = Refuted(1, 2, "stability", weight_certificate([1] * 9))
FALSE_WEIGHTS = replace(TRUE_WEIGHTS, p_to=4)
NO_WEIGHTS = Refuted(1, 4, "stability", {"type": "weights"})
# Well formed, but its Mycielskian has 54 million edges.
HUGE = Refuted(1, 4, "mycielski", mycielski_certificate([1] * 300 + [600], [0] * (302 * 600 + 1)))


def lower_bounds(workspace):
    """The leaderboard's three, and the one that bounds=best starts from."""
    board = builders.standing(workspace, "lb, coalesce(own_lb, 1), coalesce(certified_lb, 1)")
    return (*board, best_bounds(workspace, K333.fingerprint)[0] or 1)


def standings(workspace):
    return [row[0] for row in select(workspace, "SELECT standing FROM all_facts ORDER BY found_at")]


def drop_database(workspace):
    shutil.rmtree(workspace.mlruns / "cache")
    workspace.database.unlink()


def add_unsealed_run(workspace, *facts, **fields):
    """As releases without seals wrote their own runs, and merged ones too."""
    save_graph(K333, workspace.graphs)
    record = make_run(*facts, on=K333, **fields)
    write_record(record, record_path(workspace, record.run_id))
    return record


def test_merged_weights_are_named_and_wait_until_verify_passes_them(workspace, other, command):
    run_id = add_run(other, TRUE_WEIGHTS, K333_IN_3, on=K333).run_id
    merged = command("merge", other.root)
    assert "1 fact from elsewhere does not count until checked by `eqexp verify`" in merged.err
    assert select(workspace, "SELECT run_id, p_to FROM unchecked_facts") == [(run_id, 2)]
    assert lower_bounds(workspace) == (1, 1, 1, 1)
    assert builders.standing(workspace, "ub, unchecked") == (3, 1)
    assert select(workspace, "SELECT standing FROM runs") == [("unchecked",)]

    command("verify")
    assert lower_bounds(workspace) == (3, 3, 3, 3)
    drop_database(workspace)
    moved = Workspace(shutil.copytree(workspace.root, workspace.root.with_name("moved")))
    assert lower_bounds(moved) == (3, 3, 3, 3)
    assert select(moved, "SELECT standing, doubt FROM runs") == [("ok", None)]


def test_a_certificate_without_weights_is_refused(workspace, other, command):
    add_run(other, NO_WEIGHTS, on=K333)
    assert "refused 1" in command("merge", other.root, code=1).out
    assert record_paths(workspace) == []


def test_a_certificate_too_large_to_check_never_counts(workspace, other, command):
    add_run(other, HUGE, on=K333)
    assert "does not count until" in command("merge", other.root).err
    assert "was not checked" in command("verify", "--trust-solvers", code=1).out
    assert lower_bounds(workspace) == (1, 1, 1, 1)


def test_a_failed_fact_never_counts_again_under_any_id(workspace, other, command):
    save_graph(K333, workspace.graphs)
    add_run(workspace, K333_TRIANGLE, FALSE_WEIGHTS, on=K333, lb=5)
    assert lower_bounds(workspace) == (5, 5, 5, 5)
    command("verify", code=1)
    drop_database(workspace)
    add_run(workspace, FALSE_WEIGHTS, on=K333)
    add_run(other, FALSE_WEIGHTS, on=K333)
    command("merge", other.root)
    assert standings(workspace) == ["produced", "failed", "failed", "failed"]
    assert lower_bounds(workspace) == (3, 3, 3, 3)
    assert select(workspace, "SELECT DISTINCT standing, lb FROM runs") == [("failed", None)]


def test_a_verdict_is_about_the_content_that_was_checked(workspace, other, command):
    path = record_path(workspace, add_run(other, TRUE_WEIGHTS, on=K333).run_id)
    command("merge", other.root)
    command("verify")
    path.write_text(path.read_text().replace('"p_to":2', '"p_to":4'))
    assert lower_bounds(workspace) == (1, 1, 1, 1)


def test_an_edited_record_is_no_longer_the_workspaces_own(workspace):
    record = add_run(workspace, TRUE_WEIGHTS, on=K333)
    path = record_path(workspace, record.run_id)
    path.write_text(json.dumps(json.loads(path.read_text()), indent=1, sort_keys=True))
    assert standings(workspace) == ["produced"]
    record.add_fact(FALSE_WEIGHTS)
    write_record(record, path)
    assert standings(workspace) == ["unchecked", "unchecked"]


def test_verdicts_do_not_travel_through_a_third_workspace(workspace, other, command, tmp_path):
    add_run(other, TRUE_WEIGHTS, Refuted(4, 5, "M2P"), on=K333)
    command("merge", other.root)
    command("verify", "--trust-solvers")
    assert standings(workspace) == ["checked", "trusted"]
    merge.merge(workspace, third := Workspace(tmp_path / "third"), print)
    assert standings(third) == ["unchecked", "unchecked"]


def test_a_copy_of_the_workspace_is_not_trusted_when_merged_back(workspace, tmp_path):
    add_run(workspace, K333_IN_3, on=K333)
    copy = Workspace(shutil.copytree(workspace.root, tmp_path / "copy"))
    save_graph(K333, copy.graphs)
    add_run(copy, FALSE_WEIGHTS, on=K333)
    merge.merge(copy, workspace, print)
    assert standings(workspace) == ["produced", "unchecked"]


@pytest.mark.parametrize("copied", ["mlruns/records", "mlruns"])
def test_files_copied_in_by_hand_bring_no_trust(workspace, other, copied, tmp_path):
    add_run(workspace, K333_TRIANGLE, on=K333)
    select(workspace, "SELECT 1")
    add_run(other, FALSE_WEIGHTS, on=K333)
    select(other, "SELECT 1")
    shutil.copytree(other.root / copied, workspace.root / copied, dirs_exist_ok=True)
    assert standings(workspace) == ["produced", "unchecked"]
    add_run(workspace, K333_IN_3, on=K333)
    copy = Workspace(shutil.copytree(workspace.root, tmp_path / "copy"))
    assert standings(copy) == ["produced", "unchecked", "produced"]


def test_an_unsealed_record_counts_only_if_it_was_here_before_the_key(workspace):
    add_unsealed_run(workspace, TRUE_WEIGHTS)
    assert standings(workspace) == ["produced"]
    add_run(workspace, K333_IN_3, on=K333)
    add_unsealed_run(workspace, FALSE_WEIGHTS)
    assert standings(workspace) == ["produced", "produced", "unchecked"]


def test_what_an_unsealed_merge_let_by_is_caught_on_sight_or_by_verify(workspace, command):
    add_unsealed_run(workspace, NO_WEIGHTS, HUGE)
    assert standings(workspace) == ["failed", "unchecked"]
    add_unsealed_run(workspace, FALSE_WEIGHTS, K333_TRIANGLE)
    command("verify", code=1)
    assert lower_bounds(workspace) == (3, 3, 3, 3)


def test_a_merged_solvers_word_counts_once_it_is_confirmed_here(workspace, other, command):
    add_run(other, Refuted(1, 2, "M2"), on=K333)
    add_run(other, Refuted(3, 4, "M2"), on=K333)
    command("merge", other.root)
    assert lower_bounds(workspace) == (1, 1, 1, 1)
    out = command("verify", code=1).out
    assert "1 proved" in out and "found a coloring with p = 3" in out
    assert lower_bounds(workspace) == (3, 3, 3, 3)
    for (kept,) in select(workspace, "SELECT run_id FROM runs WHERE method = 'certify'"):
        command("retract", kept)
    assert "failed an earlier check" in command("verify", "--trust-solvers", code=1).out
    assert standings(workspace)[:2] == ["checked", "failed"]  # the rest is what verify found


def test_a_merged_solvers_word_that_a_certificate_implies_does_not_wait(workspace, other, command):
    add_run(other, Refuted(2, 2, "M2P"), K333_TRIANGLE, on=K333)
    assert command("merge", other.root).err == ""
    assert standings(workspace) == ["checked", "checked"]


def test_an_untrusted_plug_ins_word_moves_no_bound_and_its_code_is_never_imported(
    workspace, other, command, tmp_path, monkeypatch
):
    (tmp_path / "guest.py").write_text("raise SystemExit('imported')")
    monkeypatch.syspath_prepend(tmp_path)
    plugin = {"role": "model", "name": "X", "target": "guest.X", "digest": "0", "trusted": False}
    word = Refuted(3, 4, "X", trusted=False)
    fields = {"plugins": [plugin], "settings": {"model": "X", "plugins": [plugin]}}
    add_run(other, K333_TRIANGLE, word, on=K333, lb=3, **fields)
    command("merge", other.root)
    assert "an untrusted plug-in's word" in command("verify", "--trust-solvers").out
    for place in (other, workspace):
        assert standings(place)[1] == "untrusted"
        assert lower_bounds(place) == (3, 3, 3, 3)
        assert select(place, "SELECT max(lb) FROM bound_history WHERE instance = 'g'") == [(3,)]


def test_no_record_can_take_the_place_of_a_shipped_run(
    workspace, other, published, command, monkeypatch
):
    monkeypatch.setattr(store, "published_folder", lambda: published)
    shipped = make_run(TRUE_WEIGHTS, on=K333)
    write_record(shipped, published / f"{shipped.run_id}.json.gz")
    add_run(other, FALSE_WEIGHTS, on=K333, run_id=shipped.run_id)
    assert "id of a run that ships" in command("merge", other.root, code=1).err
    shutil.copytree(other.records, workspace.records)
    assert standings(workspace) == ["shipped"]
    assert lower_bounds(workspace) == (3, 3, 3, 3)
    command("verify", code=1)
    assert lower_bounds(workspace) == (3, 3, 3, 3)


def test_a_copy_of_a_shipped_run_stops_counting_when_that_is_withdrawn(
    workspace, other, published, monkeypatch
):
    monkeypatch.setattr(store, "published_folder", lambda: published)
    record = add_run(other, TRUE_WEIGHTS, on=K333)
    write_record(record, path := published / f"k333@{record.run_id}.json.gz")
    shutil.copytree(other.records, workspace.records)
    assert standings(workspace) == ["shipped"]
    path.unlink()
    assert standings(workspace) == ["unchecked"]


def test_a_run_is_marked_while_its_start_bound_does_not_stand(workspace, command):
    source = add_run(workspace, Refuted(1, 4, "M2"), on=K333).run_id
    figures = {"lb": 5, "summary": {"lb_star": 5}, "steps": [{"index": 0, "lb_star": 5}]}
    start = {"bounds": "best", "published_lb": 5}
    later = add_run(workspace, on=K333, settings=start, **figures).run_id
    sql = """SELECT standing, start_stands, runs.lb_star_assumed, steps.lb_star_assumed
             FROM runs JOIN steps USING (run_id)"""
    assert select(workspace, sql) == [("ok", True, False, False)]
    assert f"Run {later} on g is now marked" in command("retract", source).out
    assert select(workspace, sql) == [("start_fallen", False, True, True)]
    doubt = "it started from the lower bound 5, which does not stand"
    assert doubted_runs(workspace) == {later: ("start_fallen", doubt)}


def test_an_upper_start_bound_falls_too(workspace, command):
    source = add_run(workspace, K333_IN_3, on=K333).run_id
    later = add_run(workspace, on=K333, settings={"bounds": "best", "published_ub": 3}).run_id
    assert doubted_runs(workspace) == {}
    command("retract", source)
    assert list(doubted_runs(workspace)) == [later]


def test_facts_recovered_from_the_journal_are_still_the_workspaces_own(workspace):
    record = make_run(on=K333, status="running", host=socket.gethostname())
    recorder = Recorder(workspace, record, print)
    recorder.add(TRUE_WEIGHTS)
    recorder._journal.close(keep=True)
    assert journal_path(workspace, record.run_id).exists()
    assert standings(workspace) == ["produced"]
    assert read_record(record_path(workspace, record.run_id)).status == "interrupted"


def test_jobs_that_start_together_agree_on_one_key(workspace):
    with ThreadPoolExecutor(8) as pool:
        names = set(pool.map(lambda _: Trust(workspace).established().name, range(8)))
    assert names == {path.name for path in (workspace.mlruns / "trust").iterdir()}
    assert len(names) == 1


def test_a_cut_line_costs_no_later_verdict(workspace, other, command):
    add_run(other, TRUE_WEIGHTS, K333_IN_3, on=K333)
    command("merge", other.root)
    (verdicts,) = workspace.mlruns.glob("trust/*/*.jsonl")
    verdicts.write_bytes(verdicts.read_bytes() + b'\n{"digest":"ab')
    command("verify")
    assert standings(workspace) == ["checked", "checked"]


def test_checking_a_file_makes_no_workspace(command, tmp_path, monkeypatch):
    (empty := tmp_path / "empty").mkdir()
    monkeypatch.setenv("EQEXP_HOME", str(empty))
    write_record(make_run(FALSE_WEIGHTS, on="myciel3"), path := tmp_path / "record.json")
    command("verify", path, code=1)
    assert list(empty.iterdir()) == []
