"""A bundle gives a referee the author's table and nothing private, and is safe to merge."""

import getpass
import gzip
import lzma
import re
import shutil
import socket
import stat
import subprocess
from dataclasses import replace
from zipfile import ZIP_BZIP2, ZIP_DEFLATED, ZipFile, ZipInfo

import networkx as nx
import pytest
from jupyter_client.manager import start_new_kernel

from eqexp._util.workspace import Workspace
from eqexp.formats.store import save_graph
from eqexp.records.audit import unpack
from eqexp.records.audit.anonymize import Anonymizer
from eqexp.records.record import write_record
from eqexp.records.references.bounds import all_references
from eqexp.records.retractions import retract
from eqexp.records.store import record_path, record_paths
from eqexp.records.sweeps import SweepRecord, write_sweep
from tests.builders import K333, K333_IN_3, K333_TRIANGLE, add_run, make_run, select

pytestmark = pytest.mark.usefixtures("published", "opened_before")

MINE = """\
from pathlib import Path

from eqexp.models.m2 import MODEL as M2
from helpers.names import NAME

Path("imported").touch()
MODEL = type(M2)(NAME, M2.goal, M2.build)
"""


@pytest.fixture
def referee(tmp_path, monkeypatch):
    """Go to an empty folder, and return it as the workspace."""

    def go():
        (folder := tmp_path / "referee").mkdir()
        monkeypatch.setenv("EQEXP_HOME", str(folder))
        monkeypatch.chdir(folder)
        return Workspace(folder)

    return go


@pytest.fixture
def study(workspace, command, tmp_path):
    save_graph(K333, workspace.graphs)

    def bundle(code=0):
        return command("bundle", "--sweep", "study", "-o", tmp_path / "study.zip", code=code)

    return bundle


def contents(path):
    with ZipFile(path) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    unzipped = {
        x: gzip.decompress(data) if x.endswith(".gz") else data for x, data in files.items()
    }
    return {name: data.decode(errors="replace") for name, data in unzipped.items()}


@pytest.mark.slow
def test_a_referee_gets_the_authors_table_and_repeats_a_run(eqexp, workspace, tmp_path, referee):
    (author := tmp_path / "my study" / "helpers").mkdir(parents=True)
    (author / "names.py").write_text('NAME = "copy"')
    author = author.parent
    (author / "mine.py").write_text(MINE)
    nx.write_graph6(nx.mycielski_graph(4), graph := author / "own.g6")
    settings = ["model=M2,mine.MODEL", "solver=cpsat", "bounds=trivial", "threads=1"]
    secret = "+hydra.job.env_set.LOGIN=hunter22"
    eqexp("run", "-m", f"instance={graph}", *settings, secret, cwd=author)
    eqexp("certify", "--sweep", "all")
    table = eqexp("compare", "model").stdout
    eqexp("bundle", "-o", bundle := tmp_path / "study.zip")

    files = contents(bundle)
    key = next(workspace.mlruns.glob("trust/*/key")).read_text().strip()
    for private in (str(tmp_path), "my study", "hunter22", key):
        assert not [name for name, text in files.items() if private in text], private
    assert not re.search(rf"\b{re.escape(socket.gethostname())}\b", "".join(files.values()))
    assert "eqexp run -m 'instance=own.g6' model=M2,mine.MODEL" in files["README.md"]
    assert "ortools==" in files["requirements.txt"]
    assert any(name.endswith(".log") for name in files)

    shutil.rmtree(author)
    folder = referee().root
    eqexp("merge", bundle, cwd=folder)
    eqexp("verify", cwd=folder)
    assert eqexp("compare", "model", cwd=folder).stdout == table
    run_id = re.search(r"eqexp rerun (\w+)", files["README.md"])[1]
    assert "Read it, and then copy" in eqexp("rerun", run_id, cwd=folder, code=2).stderr
    assert not (folder / "imported").exists()
    subprocess.run(re.search("cp -R .*", files["README.md"])[0].split(), check=True)
    again = eqexp("rerun", run_id, cwd=folder)
    assert "LB* = 4" in again.stdout and "has changed" not in again.stderr
    (folder / "mine.py").write_text(MINE + "# edited")
    assert "has changed" in eqexp("rerun", run_id, "--dry-run", cwd=folder).stderr


CELLS = [
    "import networkx as nx\nimport eqexp\nfrom eqexp.models import M2\nLEAST = 1",
    "def rows(program, problem, k, big_m):\n"
    "    program.add('some', program.colors[:, 0].sum() >= LEAST)",
    "mine = M2.extended('mine', rows)",
    "eqexp.sweep(instance={'wheel': nx.wheel_graph(6)}, model=['M2', mine], solver='cpsat',"
    " bounds='trivial', threads=1)",
]


@pytest.mark.slow
def test_a_notebooks_sweep_is_bundled_and_repeated(command, tmp_path, referee):
    manager, client = start_new_kernel(kernel_name="python3", cwd=tmp_path)
    try:
        for cell in CELLS:
            reply = client.execute_interactive(cell, timeout=280)["content"]
            assert reply["status"] == "ok", reply
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    command("bundle", "-o", bundle := tmp_path / "study.zip")
    readme = contents(bundle)["README.md"]
    assert "eqexp.sweep(instance=['wheel'], model=['M2', 'mine'], solver='cpsat'" in readme
    referee()
    command("merge", bundle)
    subprocess.run(re.search("cp -R .*", readme)[0].split(), check=True)
    again = command("rerun", re.search(r"eqexp rerun (\w+)", readme)[1]).out
    assert "mine on cpsat" in again and "LB* = " in again


def test_nothing_names_a_machine_a_user_or_a_folder(
    workspace, study, command, referee, tmp_path, monkeypatch
):
    monkeypatch.setattr(getpass, "getuser", lambda: "lovelace")
    params = {"LogFile": "/scratch/big lab/a.log", "ComputeServer": "solver3.uni.edu:61000"}
    told = "lovelace on node17.uni.edu, by solver3: cannot open /scratch/big lab/g.col"
    fields = {"config": {"instance": "../lab/g.col", "solver": {"params": params}}}
    fields |= {"settings": {"solver_params": params}, "notices": [told], "error": told}
    run = add_run(workspace, K333_IN_3, on=K333, sweep_id="study", host="node17.uni.edu", **fields)
    (logs := workspace.logs / run.run_id).mkdir(parents=True)
    (logs / "error.log").write_text(f'File "/opt/lab code/x.py", for ada@uni.edu\n{told}')
    sweep = SweepRecord("study", failures={"/scratch/big lab/h.col": told}, command=told)
    write_sweep(workspace, sweep)
    retract(workspace, run.run_id, told)
    study()
    text = "".join(contents(tmp_path / "study.zip").values())
    assert not re.findall(r"lovelace|node17|solver3|uni\.edu|scratch|\blab\b|/opt", text)
    assert "cannot open g.col" in text and run.seal.partition(".")[2] not in text

    there = referee()
    command("merge", tmp_path / "study.zip")
    assert select(there, "SELECT standing, retracted FROM runs") == [("ok", True)]


def test_paths_that_a_sweep_varied_stay_distinct_and_code_keeps_its_arithmetic():
    runs = [make_run(settings={"solver_params": {"File": f"/{x}/best.prm"}}) for x in "ab"]
    hide = Anonymizer(runs)
    assert len({hide.record(run).settings["solver_params"]["File"] for run in runs}) == 2
    folder = Anonymizer([make_run(config={"instance": "/my lab/graphs/g.col"})])
    assert folder.prose("instance=/my lab/graphs seed=1") == "instance=graphs seed=1"
    source = 'x = (n) /k/2  # see /home/ann/notes.txt\nrun("/home/ann/bin/tabu", password="abcd")'
    assert hide.code(source) == 'x = (n) /k/2  # see notes.txt\nrun("tabu", password="(hidden)")'


def test_only_the_sweep_and_what_it_rests_on_are_sent(workspace, study, command, referee, tmp_path):
    earlier = add_run(workspace, K333_TRIANGLE, on=K333, sweep_id="zz-later")
    add_run(workspace, on=K333, sweep_id="another")
    settings = {"bounds": "best", "published_lb": 3}
    run = add_run(workspace, K333_IN_3, on=K333, sweep_id="study", settings=settings, lb=3, ub=3)
    assert "1 run of sweep study, and 1 record" in study().out
    there = referee()
    command("merge", tmp_path / "study.zip")
    assert select(there, "SELECT run_id, sweep_id, standing FROM runs ORDER BY started_at") == [
        (earlier.run_id, None, "ok"),
        (run.run_id, "study", "ok"),
    ]


def test_the_references_for_its_graphs_come_along(workspace, study, command, referee, tmp_path):
    add_run(workspace, on=K333)
    command("import", "g", "--lb", 3, "--source", "a paper", "--date", 2024)
    fields = {"settings": {"bounds": "literature", "published_lb": 3}, "lb": 3, "ub": 3}
    fields["summary"] = {"references": all_references(workspace)[0].id}
    add_run(workspace, K333_IN_3, on=K333, sweep_id="study", **fields)
    command("import", "anna", "--lb", 3, "--source", "a draft", "--date", 2024)
    study()
    there = referee()
    out = command("merge", tmp_path / "study.zip").out
    assert "a paper" in out and "a draft" not in out
    assert select(there, "SELECT standing FROM runs") == [("ok",)]


def test_the_sweeps_own_suite_comes_along(workspace, study, command, referee, tmp_path):
    add_run(workspace, K333_IN_3, on=K333, sweep_id="study")
    add_run(workspace, on="anna", sweep_id="study")
    workspace.suites.mkdir(parents=True)
    (workspace.suites / "lab.txt").write_text("# a private remark\ng\nanna\n")
    (workspace.suites / "next.txt").write_text("anna\nhuck\n")
    study()
    assert "private" not in "".join(contents(tmp_path / "study.zip").values())
    there = referee()
    assert "added the suite lab, with 2 graphs" in command("merge", tmp_path / "study.zip").out
    assert [path.name for path in there.suites.iterdir()] == ["lab.txt"]
    listed = command("instances", "list", "--suite", "lab", "--format", "csv").out.splitlines()
    assert [line.split(",")[:2] for line in listed[1:]] == [["g", "9"], ["anna", "138"]]


def test_the_author_hears_that_another_program_stays_behind(workspace, study):
    run = add_run(workspace, K333_IN_3, on=K333, sweep_id="study")
    assert "external" not in study().err
    (logs := workspace.logs / run.run_id).mkdir(parents=True)
    (logs / "program.log").write_text("$ ./tabucol")
    assert "does not hold the programs that `external` ran" in study().err


def test_an_edited_record_gets_no_new_seal(workspace, study, tmp_path):
    run = add_run(workspace, K333_IN_3, on=K333, sweep_id="study", wall_seconds=9.0)
    write_record(replace(run, wall_seconds=1.0), record_path(workspace, run.run_id))
    assert "was edited" in study(code=1).err
    assert not (tmp_path / "study.zip").exists()


def test_a_record_that_is_edited_in_the_bundle_is_refused(
    workspace, study, command, referee, tmp_path
):
    add_run(workspace, K333_IN_3, on=K333, sweep_id="study", wall_seconds=9.0)
    study()
    with ZipFile(tmp_path / "study.zip") as old, ZipFile(tmp_path / "edited.zip", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'"wall_seconds":9.0', b'"wall_seconds":1.0'))
    referee()
    assert "was edited" in command("merge", tmp_path / "edited.zip", code=1).err


def test_bad_options_are_named(workspace, study, command, tmp_path):
    add_run(workspace, K333_IN_3, on=K333, sweep_id="study")
    assert "must end in .zip" in command("bundle", "-o", "x.tar", code=2).err
    assert "no sweep has" in command("bundle", "--sweep", "nope", "-o", "x.zip", code=2).err
    assert "one sweep" in command("bundle", "--sweep", "all", "-o", "x.zip", code=2).err
    (tmp_path / "x.zip").write_text("no archive")
    assert "is no bundle" in command("merge", "x.zip", code=2).err


def link(name):
    member = ZipInfo(name)
    member.external_attr = (stat.S_IFLNK | 0o777) << 16
    return member


GRAPH = f"mlruns/graphs/{'a' * 64}.col.gz"
REFUSED = {
    "parent": ([("mlruns/logs/../../../escaped", b"")], "leads outside"),
    "absolute": ([("/escaped", b"")], "leads outside"),
    "backslash": ([("..\\escaped", b"")], "leads outside"),
    "link": ([(link("mlruns/logs/a/b.log"), b"../../../../key")], "is a link"),
    "path in a suite": ([("instances/suites/a.txt", b"anna\n../g.col")], "more than stored"),
    "twice": ([("README.md", b"")], "is there twice"),
    "large": ([("x", bytes(200_000))], "'x' unpacks to more"),
    "large gzip": ([(GRAPH, gzip.compress(bytes(60_000)) * 2)], "col.gz' unpacks to more"),
    "large in all": ([(f"{i}.gz", gzip.compress(bytes(90_000))) for i in range(4)], "it unpacks"),
    "many": ([(str(i), b"") for i in range(20)], "more than 20 files"),
    "packed twice": ([(GRAPH, gzip.compress(lzma.compress(b"p edge 1 0")))], "is no graph"),
    "not gzip": ([(GRAPH, lzma.compress(b"p edge 1 0"))], "is damaged"),
    "bzip2": ([("x", b"", ZIP_BZIP2)], "another method"),
}


@pytest.mark.filterwarnings("ignore:Duplicate name")
def test_an_unsafe_bundle_is_refused_before_anything_is_written(
    workspace, study, command, referee, tmp_path, monkeypatch
):
    add_run(workspace, K333_IN_3, on=K333, sweep_id="study")
    study()
    there = referee()
    for name, limit in {"FILES": 20, "FILE_BYTES": 100_000, "TOTAL_BYTES": 300_000}.items():
        monkeypatch.setattr(unpack, f"MAX_{name}", limit)
    for case, (members, why) in REFUSED.items():
        bad = shutil.copyfile(tmp_path / "study.zip", tmp_path / "bad.zip")
        with ZipFile(bad, "a", ZIP_DEFLATED) as archive:
            for member in members:
                archive.writestr(*member)
        assert why in command("merge", tmp_path / "study.zip", bad, code=2).err, case
        assert not list(there.root.iterdir()), case


def test_a_bundle_plants_no_key_config_or_module(workspace, study, command, referee, tmp_path):
    plugins = [{"name": "x", "target": "x.X", "source": "../../.."}]
    config = {"instance": "g", "hydra": {"callbacks": {"x": {"_target_": "builtins.print"}}}}
    run = add_run(workspace, K333_IN_3, on=K333, sweep_id="study", config=config, plugins=plugins)
    assert "was not kept" in study().err
    names = ["mlruns/trust/a/key", "conf/config.yaml", "x.py", f"mlruns/logs/{run.run_id}/x.py"]
    with ZipFile(tmp_path / "study.zip", "a") as archive:
        for name in names:
            archive.writestr(name, "planted")
    there = referee()
    command("merge", tmp_path / "study.zip")
    assert len(record_paths(there)) == 1
    assert not [name for name in names if (there.root / name).exists()]
    assert "hydra" not in command("rerun", run.run_id, "--dry-run").err
