"""`eqexp certify` proves what runs have on a solver's word, and changes none of them."""

from dataclasses import replace

import pytest

from eqexp._util.workspace import Workspace
from eqexp.facts import Refuted, clique_certificate, weight_certificate
from eqexp.formats.instances import load_instance
from eqexp.formats.store import save_graph
from eqexp.methods import run as methods
from eqexp.records.audit.standing import Standings
from eqexp.records.certifications import certified_runs, new_certification, uncertified
from eqexp.records.retractions import retract
from eqexp.records.store import published_paths, read_records, record_path, record_paths
from eqexp.tracking.entry import run_entry
from tests.builders import K333, K333_IN_3, K333_TRIANGLE, add_run, model_run, select, standing

pytestmark = pytest.mark.usefixtures("published", "opened_before")
WORD = Refuted(1, 2, "M2")


@pytest.fixture(autouse=True)
def _has_the_graph(workspace):
    save_graph(K333, workspace.graphs)


@pytest.fixture
def no_search(monkeypatch):
    def forbid():
        monkeypatch.setattr(methods, "run_method", lambda *_, **__: pytest.fail("it searched"))

    return forbid


def certifications(workspace):
    return list(filter(certified_runs, read_records(record_paths(workspace), pytest.fail)))


def of_run(workspace, run):
    sql = "SELECT certified_lb, uncertified FROM runs WHERE run_id = ?"
    return select(workspace, sql, run.run_id)[0]


def test_a_solvers_word_is_certified_everywhere_and_its_record_stays(workspace, command):
    run = add_run(workspace, WORD, Refuted(4, 5, "M2P"), K333_IN_3, on=K333, lb=3, ub=3)
    before = record_path(workspace, run.run_id).read_bytes()
    assert of_run(workspace, run) == (1, 2)
    assert "a solver's word" in command("show", run.run_id).out

    assert command("certify", run.run_id[:8]).out == "1 run: 1 certified now.\n"
    assert record_path(workspace, run.run_id).read_bytes() == before
    assert of_run(workspace, run) == (3, 0)
    assert select(workspace, "SELECT bool_and(certified) FROM all_facts") == [(True,)]
    assert standing(workspace, "lb, certified_lb, verified_lb") == (3, 3, 3)
    shown = command("show", run.run_id).out
    assert "Lower bound 3: proved by" in shown and "certified   p = 1–2, 4–5, by run" in shown
    assert "solver's word" not in command("verify", run.run_id).out

    assert "1 with nothing left to prove" in command("certify", run.run_id).out
    (kept,) = certifications(workspace)
    assert f"certifies   {run.run_id}" in command("show", kept.run_id).out
    assert "is a certification" in command("rerun", kept.run_id, code=2).err
    retract(workspace, kept.run_id)
    assert of_run(workspace, run) == (1, 2)
    assert "a solver's word" in command("show", run.run_id).out


def test_of_an_untrusted_models_false_claim_only_what_is_proved_counts(workspace, command):
    run = add_run(workspace, Refuted(1, 5, "mine", trusted=False), on=K333, lb=1)
    out = command("certify", run.run_id, code=1).out
    assert "proved p = 1–2, 4–5; its claim is false for p = 3" in out
    assert standing(workspace, "lb, ub, certified_lb, conflict") == (3, 3, 3, False)
    sql = "SELECT standing, certified FROM all_facts WHERE technique = 'mine'"
    assert select(workspace, sql) == [("untrusted", False)]
    assert "not proved  p = 3" in command("show", run.run_id).out


def test_it_says_which_p_it_could_not_prove(workspace, command):
    run = add_run(workspace, WORD, Refuted(4, 5, "M2P"), on=K333)
    out = command("certify", run.run_id, "--time-limit", "1e-9").out
    assert "could not prove p = " in out and "4–5" in out and "1 not proved in full" in out
    assert of_run(workspace, run)[1] > 0


def test_a_stored_certificate_saves_the_search_if_it_passes(workspace, command, no_search):
    no_search()
    forged = Refuted(1, 2, "forged", clique_certificate([0, 1, 2]))
    true = Refuted(1, 2, "stability", weight_certificate([1] * 9))
    add_run(workspace, forged, on=K333, run_id="a")
    add_run(workspace, true, on=K333, run_id="b")
    command("certify", add_run(workspace, WORD, on=K333).run_id)
    assert [each.parsed_facts() for each in certifications(workspace)] == [[true]]


def test_a_shipped_certificate_saves_the_search(workspace, command, no_search):
    no_search()
    graph = load_instance("myciel5", workspace.instances).graph
    run = add_run(workspace, Refuted(1, 5, "M2"), on=graph, instance="myciel5", lb=6)
    command("certify", run.run_id)
    assert of_run(workspace, run) == (6, 0)


def test_certificates_survive_a_merge_once_they_pass(
    workspace, command, no_search, tmp_path, monkeypatch
):
    run = add_run(workspace, Refuted(4, 5, "M2P"), on=K333)
    command("certify", run.run_id)
    no_search()
    monkeypatch.setenv("EQEXP_HOME", str(tmp_path / "colleague"))
    command("merge", workspace.root)
    assert "solver's word" not in command("verify").out
    assert of_run(Workspace.find(), run) == (1, 0)
    assert len(certifications(Workspace.find())) == 1


def test_a_forged_certification_certifies_nothing(workspace, other, command):
    run = add_run(workspace, Refuted(1, 4, "mine", trusted=False), on=K333)
    settings = {"method": "certify", "certifies": [run.run_id]}
    false = Refuted(1, 4, "stability", weight_certificate([1] * 9))
    add_run(other, false, on=K333, settings=settings, run_id=K333.fingerprint[:8])
    command("merge", other.root)
    add_run(workspace, replace(K333_TRIANGLE, p_to=9), settings=settings)  # on another graph
    assert of_run(workspace, run) == (1, 1)
    assert Standings(workspace).certificates(run) == []


def test_verify_keeps_the_proof_that_it_finds(workspace, other, command):
    runs = [add_run(other, WORD, on=K333, lb=3) for _ in range(2)]
    command("merge", other.root)
    assert command("verify").out == "2 runs: 2 proved.\n"
    assert [of_run(workspace, run) for run in runs] == [(3, 0), (3, 0)]
    assert len(certifications(workspace)) == 1


def test_compare_counts_an_untrusted_bound_once_it_is_certified(workspace, command):
    def add(model, lb_star, *facts):
        fields = model_run(model, lb_star)
        fields["summary"]["lb_star_assumed"] = bool(facts)
        add_run(workspace, *facts, on=K333, lb=1, sweep_id="study", **fields)

    add("M2", 1)
    add("mine", 3, Refuted(1, 2, "mine", trusted=False))
    assert "wins?" in command("compare", "model").out
    command("certify", "--sweep", "study")
    out = command("compare", "model", "--sweep", "all", "--explain").out
    assert "?" not in out and "Certified in full: 2 of 2 runs." in out


def test_bad_input_is_named(workspace, command):
    assert "name a run" in command("certify", code=2).err
    assert "no run has the id" in command("certify", "zzzz", code=2).err
    run = add_run(workspace, WORD)
    assert "positive" in command("certify", run.run_id, "--time-limit", "0", code=2).err
    assert "was not tried: its graph is missing" in command("certify", run.run_id, code=1).out


def test_every_refutation_of_the_shipped_tables_is_certified(workspace):
    """`.ci/run` puts the shipped certificates themselves before the checker."""
    standings = Standings(workspace)
    runs = [
        run
        for run in read_records(published_paths(), pytest.fail)
        if run.config.get("experiment_name") in ("table1", "table2") and uncertified(run, [])
    ]
    assert len(runs) > 50
    assert [run.run_id for run in runs if uncertified(run, standings.certificates(run))] == []


def test_a_certification_can_be_mirrored_to_mlflow(workspace):
    record = new_certification(K333, [add_run(workspace, WORD, on=K333)], [K333_TRIANGLE])
    assert run_entry(record, workspace.logs).params["method"] == "certify"
