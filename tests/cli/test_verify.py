import json

import numpy as np
import pytest

from eqexp.cli.main import main
from eqexp.facts import Colored, Refuted, clique_certificate, weight_certificate
from eqexp.formats.store import save_graph
from eqexp.graphs.generate import insertions
from eqexp.graphs.graph import Graph
from eqexp.records.audit import verify_runs
from eqexp.records.record import RunRecord, write_record
from eqexp.records.retractions import retract
from eqexp.records.store import record_path
from eqexp.testing.oracle import NAMED

pytestmark = pytest.mark.usefixtures("opened_before")
K333 = NAMED["k333"]
COLORING = Colored((1, 1, 1, 2, 2, 2, 3, 3, 3), "tabu")
CLIQUE = Refuted(1, 2, "clique", clique_certificate([0, 3, 6]))
FALSE_CLIQUE = Refuted(1, 2, "clique", clique_certificate([0, 1, 6]))


@pytest.fixture
def store(workspace):
    def store(*facts, graph=K333, name="k333", path=None):
        record = RunRecord(
            instance=name, fingerprint=graph.fingerprint, n=graph.n, m=graph.m, status="finished"
        )
        for fact in facts:
            record.add_fact(fact)
        write_record(record, path or record_path(workspace, record.run_id))
        if path is None:
            save_graph(graph, workspace.graphs)
        return record.run_id

    return store


@pytest.fixture
def verify(capsys):
    def verify(*arguments, code=0):
        assert main(["verify", *map(str, arguments)]) == code
        return "".join(capsys.readouterr())

    return verify


def test_it_only_counts_what_passes(store, verify):
    store(COLORING, CLIQUE, Refuted(4, 5, "M2P"))
    assert verify() == "1 run: 2 proved, 1 on a solver's word.\n"


def test_it_names_what_fails(store, verify):
    run_id = store(COLORING, FALSE_CLIQUE)
    out = verify(code=1)
    assert f"k333, run {run_id}:\n  p = 1 to 2 refuted (clique) does not count" in out
    assert "1 run: 1 proved, 1 does not count." in out
    assert "vertices 1 and 2 are not adjacent" in out


def test_a_run_an_instance_or_a_file_can_be_checked_alone(store, verify, workspace):
    good = store(COLORING)
    store(Colored((1,) * 5, "tabu"), graph=NAMED["complete"], name="k5")
    graph_file = workspace.graphs / f"{K333.fingerprint}.col.gz"
    for target in (good, good[:8], "K333", graph_file, record_path(workspace, good)):
        assert "1 run: 1 proved." in verify(target)
    verify("k5", code=1)


def test_an_unknown_target_is_bad_input(store, verify):
    store(COLORING)
    assert "did you mean k333?" in verify("k33", code=2)


def test_a_solver_that_a_coloring_contradicts_fails(store, verify):
    wrong, right = store(Refuted(2, 4, "M2")), store(COLORING)
    assert f"run {right} has a valid coloring with p = 3" in verify(code=1)
    assert wrong in verify("k333", code=1)


def test_a_damaged_record_fails_and_the_others_are_checked(store, verify, workspace):
    store(COLORING)
    record_path(workspace, store(CLIQUE)).write_text('{"format_version": 1')
    assert "1 proved, 1 does not count" in verify(code=1)


def test_a_missing_graph_is_not_a_pass(store, verify, workspace):
    store(COLORING)
    (workspace.graphs / f"{K333.fingerprint}.col.gz").unlink()
    assert "its graph is missing" in verify(code=1)


def test_a_sent_record_says_where_its_graph_belongs(store, workspace, tmp_path, capsys):
    store(COLORING, path=tmp_path / "sent.json")
    assert main(["verify", str(tmp_path / "sent.json")]) == 1
    assert f"into {workspace.instances}" in capsys.readouterr().err
    workspace.instances.mkdir(parents=True, exist_ok=True)
    (workspace.instances / "k333.txt").write_text("".join(f"{u} {v}\n" for u, v in K333.edges))
    assert main(["verify", str(tmp_path / "sent.json")]) == 0


def test_a_sent_record_is_checked_against_the_graph_file_named_with_it(store, verify, tmp_path):
    sent, false, graph = tmp_path / "sent.json", tmp_path / "false.json", tmp_path / "any name.txt"
    store(COLORING, CLIQUE, path=sent)
    store(FALSE_CLIQUE, path=false)
    graph.write_text("".join(f"{u} {v}\n" for u, v in K333.edges))
    assert "1 run: 2 proved." in verify(sent, graph)
    assert "1 run: 2 proved." in verify(graph, sent)
    assert "vertices 1 and 2 are not adjacent" in verify(false, graph, code=1)
    graph.write_text("".join(f"{u} {v}\n" for u, v in K333.edges[1:]))
    assert f"is not the graph of {sent}" in verify(sent, graph, code=2)
    assert "no run in this workspace matches" in verify(graph, code=2)


def test_a_graph_in_json_is_no_record(store, verify, tmp_path):
    store(COLORING, CLIQUE, path=(record := tmp_path / "record.json"))
    content = {"nodes": list(range(9)), "edges": K333.edges.tolist()}
    (graph := tmp_path / "graph.json").write_text(json.dumps(content))
    assert "not count" not in verify(record, graph)


def test_options_for_reading_need_a_graph_file(store, verify):
    store(COLORING)
    assert "nothing to apply to" in verify("k333", "--columns", "a,b", code=2)


def test_a_run_cannot_borrow_a_catalog_name(store, verify):
    store(COLORING, name="myciel3")
    assert "not the catalog's myciel3" in verify(code=1)


def test_a_retracted_run_is_checked_only_on_request(store, verify, workspace):
    run_id = store(FALSE_CLIQUE)
    retract(workspace, run_id)
    assert "0 runs" in verify()
    verify(run_id, code=1)


def test_a_time_limit_names_what_it_leaves_unchecked(store, verify):
    pairs = np.argwhere(np.triu(np.random.default_rng(0).random((1000, 1000)) < 0.3, 1))
    slow = Refuted(1, 35, "stability", weight_certificate([1] * 1000))
    store(slow, graph=Graph.from_edges(1000, pairs))
    assert "p = 1 to 35 refuted (stability) was not checked" in verify("--time-limit", 0.05)


def test_published_runs_find_their_graph_by_fingerprint(store, verify, tmp_path, monkeypatch):
    path = tmp_path / "shipped.json.gz"
    edge = Refuted(1, 1, "clique", clique_certificate([0, 1]))
    store(edge, graph=insertions(0, 3), name="myciel3", path=path)
    monkeypatch.setattr(verify_runs, "published_paths", lambda: [path])
    assert "0 runs" in verify()
    assert "1 run: 1 proved." in verify("--published")


def test_json_has_a_row_for_each_fact(store, capsys):
    store(COLORING, Refuted(4, 5, "M2P"))
    assert main(["verify", "--format", "json"]) == 0
    rows = json.loads(capsys.readouterr().out)
    assert [(row["p_to"], row["status"]) for row in rows] == [(3, "verified"), (5, "solver")]
