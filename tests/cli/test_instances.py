import json

from eqexp.graphs import catalog
from eqexp.graphs.read import read_graph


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
    assert eqexp("instances", "show", "cut.col", code=2).stderr.splitlines() == [
        "eqexp: error: cut.col: the file is truncated: the header counts 3 edges and the file has 1"
    ]


def test_fetch_writes_a_generated_graph_on_request(eqexp):
    path = eqexp("instances", "fetch", "queen5_5").stdout.strip()
    assert read_graph(path).fingerprint == catalog.by_name("queen5_5").fingerprint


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
