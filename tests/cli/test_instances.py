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
