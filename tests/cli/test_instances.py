import json

import pytest

from eqexp.formats.objects import read_graph
from eqexp.graphs import catalog
from eqexp.records.store import read_records


def test_list_says_how_each_graph_is_available(eqexp):
    done = eqexp("instances", "list", "--suite", "paper", "--json", env={"EQEXP_INSTANCES": ""})
    available = {row["name"]: row["available"] for row in json.loads(done.stdout)}
    assert len(available) == 33
    assert (available["queen12_12"], available["r125.5"]) == ("generated", "fetch")


def test_show_keeps_warnings_out_of_its_json(eqexp, tmp_path):
    (tmp_path / "exams.csv").write_text("source,target\nart,law\nlaw,law\n")
    done = eqexp("instances", "show", "exams.csv", "--json")
    assert json.loads(done.stdout).items() >= {"name": "exams", "n": 2, "m": 1}.items()
    assert "self-loop" in done.stderr


def test_a_truncated_file_gets_one_line_and_exit_code_2(eqexp, tmp_path):
    (tmp_path / "cut.col").write_text("p edge 4 3\ne 1 2\n")
    (line,) = eqexp("instances", "show", "cut.col", code=2).stderr.splitlines()
    assert line.startswith("eqexp: error: cut.col: the file is truncated")
    assert "counts 3 edges, and the file has 1" in line


def test_fetch_writes_a_generated_graph_on_request(eqexp):
    path = eqexp("instances", "fetch", "queen5_5").stdout.strip()
    assert read_graph(path).fingerprint == catalog.by_name("queen5_5").fingerprint


@pytest.mark.usefixtures("opened_before")
def test_a_run_keeps_how_its_table_was_read(command, tmp_path, workspace):
    (tmp_path / "t.csv").write_text("term,who,takes\n1.10,p,a b\n1.10,q,b c\n1.1,r,a c\n")
    flags = ["--input-format", "memberships", "--columns", "who,takes", "--split", " "]
    keys = ["input_format=memberships", "input.columns=[who,takes]", "input.split=space"]
    shown = json.loads(command("instances", "show", "t.csv", *flags, "--json").out)
    assert shown["first_edges"] == [["a", "b"], ["a", "c"], ["b", "c"]]
    command("run", "instance=t.csv", *flags, "--where", "term=1.10")
    command("run", "instance=t.csv", *keys, "input.where=term=1.10")
    for record in read_records(workspace.records.glob("*.json"), print):
        assert (record.m, record.config["input"]["columns"]) == (2, ["who", "takes"])
    assert "given both" in command("run", "instance=t.csv", *flags, *keys, code=2).err


@pytest.mark.usefixtures("opened_before")
def test_a_sweep_takes_every_graph_of_a_collection(command, tmp_path):
    (tmp_path / "some.g6").write_text("Bw\nBo\nC~\n")
    jobs = command("run", "-m", "instance=some.g6", "--dry-run").out
    assert jobs.split() == ["some.g6#1", "some.g6#2", "some.g6#3"]
    assert json.loads(command("solve", "some.g6#3", "--json").out)["ub"] == 4
    assert "4" in command("export", "some.g6#3", "--format", "csv").out


@pytest.mark.usefixtures("opened_before")
def test_a_collection_of_any_name_is_read_when_its_format_is_stated(command, tmp_path):
    (tmp_path / "some.txt").write_text("Bw\nC~\n")
    shown = command("instances", "show", "some.txt#2", "--input-format", "graph6", "--json").out
    assert json.loads(shown)["m"] == 6


@pytest.mark.usefixtures("opened_before")
def test_each_command_takes_the_input_format(command, tmp_path):
    path = tmp_path / "rows.csv"
    path.write_text("student,exam\nann,art\nann,law\nbob,law\nbob,zoo\n")
    named = (path, "--input-format", "memberships")
    assert "--input-format memberships" in command("instances", "show", path, code=2).err
    shown = json.loads(command("instances", "show", *named, "--json").out)
    assert (shown["format"], shown["n"], shown["m"]) == ("memberships", 3, 2)
    solved = json.loads(command("solve", *named, "--json", "--threads", 1).out)
    assert (solved["fingerprint"], solved["ub"]) == (shown["fingerprint"], 2)
    assert json.loads(command("export", *named, "--format", "json").out)["coloring"].keys() == {
        "art",
        "law",
        "zoo",
    }
    assert "x_3_2" in command("export", *named, "--model", "M2P", "--colors", 2).out
