"""`record=True` and `eqexp.sweep`, against the command line."""

import atexit
import os
import pty
import signal
import subprocess
import sys
import threading
from contextlib import suppress

import networkx as nx
import numpy as np
import pytest

import eqexp
from eqexp.api import recording
from eqexp.models import M2
from eqexp.records.sweeps import read_sweeps
from eqexp.running.by_value import content_digest
from eqexp.techniques import Side, Technique
from tests.processes import records

QUICK = {"model": "M2P", "solver": "highs", "bounds": "trivial", "formulation": "paper"}
SOURCE = """
import dataclasses
import numpy as np
from eqexp import Colored, parameter
from eqexp.techniques import Side, Technique

COLORS = np.array([{colors}])

@dataclasses.dataclass(frozen=True)
class Params:
    tries: int = parameter(1, low=1)

def coloring():
    return Colored.from_classes(COLORS, "mine")

def work(board, params):
    if board.graph.n in {{5, 7, "a", "b"}}:
        yield coloring()

MINE = Technique(name="mine", proves=Side.UPPER, work=work, params=Params)
"""


@pytest.fixture(autouse=True)
def _no_worker_is_left(published, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    recording.close_workers()
    atexit.unregister(recording._update_database)
    sys.modules.pop("edited", None)


def as_in_a_notebook(colors, before=""):
    exec(before + SOURCE.format(colors=colors), cell := {"__name__": "__main__"})
    return cell["MINE"]


@pytest.mark.slow
@pytest.mark.usefixtures("opened_before", "warm_children")
def test_python_and_the_command_line_resume_each_other(command, workspace):
    words = [f"{key}={value}" for key, value in QUICK.items()]
    grid = ("instance=myciel3", *words, "+solver.params.mip_heuristic_effort=0.5")
    command("run", "-m", *grid, "experiment_name=2024", "seed=0,1")
    settings = QUICK | {"solver.params.mip_heuristic_effort": 0.5, "experiment_name": 2024}
    alone = eqexp.run("myciel3", record=True, seed=2, **settings)
    runs = eqexp.sweep(instance="myciel3", seed=np.arange(1, 4), **settings)
    assert list(runs.seed) == [1, 2, 3]
    assert list(runs.skipped) == [True, True, False]
    assert runs.run_id[1] == alone.run_id
    assert set(runs.standing) == {"ok"}

    theirs, _, _, ours = records(workspace)
    assert ours.config == theirs.config | {"seed": 3}
    assert ours.settings == theirs.settings | {"seed": 3}
    assert ours.name == theirs.name.replace("seed=0", "seed=3")
    sweep = read_sweeps(workspace, pytest.fail)[-1]
    assert (sweep.keys, sweep.run_ids) == (["seed"], list(runs.run_id))
    assert set(runs.sweep_id) == {sweep.sweep_id} == {ours.sweep_id}
    assert len(command("compare", "seed", "--sweep", sweep.sweep_id).out.splitlines()) >= 5
    assert "4 skipped" in command("run", "-m", *grid, "experiment_name=2024", "seed=range(4)").out
    assert not eqexp.sweep(instance="myciel3", rerun=True, **settings).skipped[0]


@pytest.mark.slow
@pytest.mark.usefixtures("opened_before", "warm_children")
def test_graphs_in_memory_keep_their_nodes_and_a_failed_job_has_its_row(workspace, caplog):
    ring = nx.cycle_graph(["a", ("b", 1), 3, 4])
    seen = []
    result = eqexp.solve(ring, record=True, techniques="clique", on_fact=seen.append)
    assert set(result.coloring) == set(ring)
    assert tuple(seen) == result.facts
    (record,) = records(workspace)
    assert (record.run_id, record.labels) == (result.run_id, ["a", "('b', 1)", "3", "4"])
    assert record.instance == f"graph_{record.fingerprint[:8]}"
    assert eqexp.spectrum(nx.petersen_graph(), record=True).run_id == records(workspace)[1].run_id

    graphs = {"mine": eqexp.load("myciel3"), "ring": ring}
    shares = {"clique": {"share": (1, 2)}}
    runs = eqexp.sweep(instance=graphs, method="auto", techniques="clique", p=5, params=shares)
    assert list(runs.instance) == ["myciel3", "myciel3", "ring", "ring"]
    assert list(runs["params.clique.share"]) == [1, 2, 1, 2]
    assert list(runs.status) == ["finished", "finished", "failed", "failed"]
    assert "ring params.clique.share=1: failed: 5 colors are too many" in caplog.text


@pytest.mark.slow
@pytest.mark.usefixtures("opened_before", "warm_children")
def test_a_plugin_of_a_notebook_is_run_again_only_after_an_edit(workspace):
    def sweep(technique):
        return eqexp.sweep(instance=nx.cycle_graph(7), method="auto", techniques=technique, p=4)

    first = sweep(as_in_a_notebook("0, 1, 2, 3, 0, 1, 2"))
    assert (first.status[0], first.techniques[0]) == ("finished", "mine")
    assert records(workspace)[0].facts[-1]["technique"] == "mine"
    assert sweep(as_in_a_notebook("0, 1, 2, 3, 0, 1, 2", before="\n# moved\n")).skipped[0]
    false = as_in_a_notebook("0, 0, 1, 1, 2, 2, 3")
    assert "bad coloring" in sweep(false).error[0]
    with pytest.raises(eqexp.EqexpError, match="bad coloring") as caught:
        eqexp.solve(nx.cycle_graph(7), colors=4, techniques=false, record=True)
    assert caught.value.partial is None


@pytest.mark.slow
@pytest.mark.usefixtures("opened_before", "warm_children")
def test_a_module_runs_as_its_file_is_now_and_an_object_as_it_is_in_memory(tmp_path):
    def last_coloring(technique):
        result = eqexp.solve(nx.cycle_graph(5), colors=4, techniques=technique, record=True)
        return result.facts[-1].colors

    sys.path.append(str(tmp_path))
    (tmp_path / "edited.py").write_text(SOURCE.format(colors="0, 1, 2, 3, 1"))
    assert last_coloring("edited.MINE") == (1, 2, 3, 4, 2)
    (tmp_path / "edited.py").write_text(SOURCE.format(colors="0, 1, 2, 3, 2"))
    assert last_coloring("edited.MINE") == (1, 2, 3, 4, 3)
    sys.modules["edited"].COLORS = np.array([3, 2, 1, 0, 1])
    assert last_coloring(sys.modules["edited"].MINE) == (4, 3, 2, 1, 2)


@pytest.mark.slow
@pytest.mark.usefixtures("opened_before", "warm_children")
def test_families_of_cuts_numbers_for_m_and_extended_models_are_swept(command):
    def no_cuts(*_):
        return []

    fixed = {"instance": "myciel3", "solver": "highs", "stop": "lp"}
    runs = eqexp.sweep(cuts=[None, "clique", ["clique", "odd_cycle"], no_cuts], **fixed)
    assert list(runs.cuts.fillna("")) == ["", "clique", "clique,odd_cycle", "no_cuts"]
    assert set(runs.status) == {"finished"}
    mine = M2.extended("mine", lambda *_: None)
    runs = eqexp.sweep(model=["M2", mine], big_m=["lemma2", 20], **fixed)
    assert list(runs.skipped) == [True, False, False, False]
    assert list(runs.model) == ["M2", "M2", "mine", "mine"]
    assert list(runs.big_m_value[1::2]) == [20, 20]
    words = [f"{key}={value}" for key, value in fixed.items()]
    assert "2 skipped" in command("run", "-m", *words, "big_m=lemma2,20").out


def test_the_digest_of_an_object_is_the_same_in_another_process():
    script = SOURCE.format(colors="1, 2") + (
        "from eqexp.running.by_value import content_digest, pickled\n"
        "pickled(MINE)\n"
        "print(content_digest(MINE))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.strip() == content_digest(as_in_a_notebook("1, 2"))
    assert printed.strip() != content_digest(as_in_a_notebook("1, 3"))


@pytest.mark.slow
@pytest.mark.usefixtures("opened_before", "warm_children")
def test_ctrl_c_keeps_the_run_and_the_rows_so_far(workspace):
    parent = os.getpid()

    def work(board):
        if board.seed == 1:
            os.kill(parent, signal.SIGINT)
        while board.seed:
            yield

    settings = {"techniques": Technique(name="mine", proves=Side.UPPER, work=work), "threads": 1}
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs ignore it
    try:
        with pytest.raises(KeyboardInterrupt) as swept:
            eqexp.sweep(instance="myciel5", method="auto", seed=range(3), **settings)
        with pytest.raises(KeyboardInterrupt) as alone:
            eqexp.solve("myciel5", record=True, seed=1, **settings)
    finally:
        assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert list(swept.value.partial.status) == ["finished", "interrupted"]
    *_, record = records(workspace)
    assert (record.status, record.error) == ("interrupted", "stopped by Ctrl-C")
    assert (record.run_id, record.ub) == (alone.value.partial.run_id, alone.value.partial.colors)


def holding(value, name="mine"):
    return Technique(name=name, proves=Side.UPPER, work=lambda board: (yield value))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"instance": None}, "either as instance"),
        ({"suite": "paper"}, "either as instance"),
        ({"instance": ["myciel3", "myciel"]}, "no instance or file is called 'myciel'"),
        ({"instance": []}, "no graph is given"),
        ({"seed": []}, "seed is an empty list"),
        ({"seed": [0, -1]}, "seed must be"),
        ({"modle": ["M1", "M2"]}, "did you mean model"),
        ({"params": {"tabuu": {"share": [1, 2]}}}, "unknown technique"),
        ({"techniques": [holding(1), holding(2)]}, "two different plug-ins are called mine"),
        ({"techniques": holding(threading.Lock())}, "mine cannot be sent"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_job(workspace, settings, cause):
    with pytest.raises(eqexp.InputError, match=cause):
        eqexp.sweep(**{"instance": "myciel3", "method": "auto"} | settings)
    assert list(workspace.root.iterdir()) == []


@pytest.mark.slow
def test_a_plain_script_shows_a_bar_and_reaches_mlflow_and_duckdb(
    workspace, tmp_path, _database_of_shipped_runs
):
    import duckdb
    from mlflow import MlflowClient

    from eqexp.database import cache

    (path := cache.cache_path(workspace)).parent.mkdir(parents=True)
    path.write_bytes(_database_of_shipped_runs.read_bytes())
    (script := tmp_path / "script.py").write_text(
        "import eqexp\n"
        f"eqexp.sweep(instance='myciel3', seed=[0, 1], **{QUICK})\n"
        f"eqexp.run('myciel3', record=True, seed=2, **{QUICK})\n"
    )
    ours, theirs = pty.openpty()
    environment = os.environ | {"EQEXP_MLFLOW": "on", "TERM": "xterm"}
    with subprocess.Popen([sys.executable, script], stderr=theirs, env=environment) as process:
        os.close(theirs)
        shown = b""
        with suppress(OSError):  # the end of a terminal
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    assert process.returncode == 0, shown
    assert "0 of 2 jobs done" in shown.decode()
    assert "━" in shown.decode()
    client = MlflowClient(f"sqlite:///{workspace.mlruns / 'mlflow.db'}")
    mirrored = [client.get_run(record.mlflow_run_id) for record in records(workspace)]
    assert [run.data.params["seed"] for run in mirrored] == ["0", "1", "2"]
    with duckdb.connect(workspace.database, read_only=True) as database:
        assert database.sql("SELECT count(mlflow_run_id) FROM runs").fetchall() == [(3,)]
