import csv
import json
import os
import pty
import select
import shutil
import signal
import subprocess
import sys

import networkx as nx
import pytest

from eqexp.formats.readers import graph6
from eqexp.methods.fallback_coloring import fallback_coloring
from eqexp.records.audit.record_checker import figures_flaw
from eqexp.testing.oracle import NAMED, colorable_counts
from tests.processes import Command, records, wait_for

pytestmark = pytest.mark.slow
K333 = nx.to_graph6_bytes(nx.complete_multipartite_graph(3, 3, 3), header=False).decode()
HARD = nx.to_graph6_bytes(nx.gnp_random_graph(200, 0.5, seed=1), header=False).decode()


@pytest.fixture
def k333(tmp_path):
    (tmp_path / "k333.g6").write_text(K333)
    return "k333.g6"


def sql(command, query):
    return [tuple(row.values()) for row in json.loads(command("sql", query, "--format=json").out)]


@pytest.mark.skipif(not shutil.which("nauty-geng"), reason="nauty is not installed")
def test_gengs_graphs_get_true_rows_in_order_past_a_bad_line(eqexp, workspace):
    lines = subprocess.check_output(["nauty-geng", "-q", "6"], text=True).split()
    given = "\n".join([*lines[:9], "E?", *lines[9:]])
    done = eqexp("spectrum", "-", "--format=csv", "--threads=2", input=given, code=1)
    assert "standard input, graph 10, 'E?': the graph6 text is truncated" in done.stderr
    rows = list(csv.DictReader(done.stdout.splitlines()))
    assert [row["instance"] for row in rows] == lines
    assert len(lines) == 156
    for row in rows:
        graph = graph6.read(row["instance"], [])
        truth, values = colorable_counts(graph), range(1, graph.max_degree + 2)
        refuted = [p for p in values if p not in truth]
        assert {key: json.loads(row[key]) for key in list(row)[1:]} == {
            **{"n": 6, "m": graph.m, "lb": min(truth), "ub": min(truth)},
            **{"threshold": max(refuted, default=0) + 1, "refuted": refuted, "open": []},
            "colored": [p for p in values if p in truth],
        }
    assert not list(workspace.root.iterdir())


@pytest.mark.usefixtures("opened_before")
def test_a_single_graph_is_recorded_with_certificates_and_a_collection_is_not(
    command, workspace, k333, tmp_path
):
    (tmp_path / "=two.g6").write_text("A_\nBw\n")
    printed = command("spectrum", k333, "=two.g6", "--threads=1")
    assert [line.split("  ")[0] for line in printed.out.splitlines()[2:]] == [
        *("k333", "=two#1", "=two#2")
    ]
    assert "6  3, 6–7   1–2, 4–5" in printed.out
    (record,) = records(workspace)
    assert f"recorded as run {record.run_id}" in printed.err
    shown = command("show", record.run_id).out
    assert "optimal: 3 colors, and the threshold is 6" in shown
    assert "has yet to check" not in shown
    assert sql(command, "SELECT name, lb, ub, standing FROM runs") == [
        ("k333 auto spectrum=true", 3, 3, "ok")
    ]
    command("verify", record.run_id)
    record.summary["max_degree"] = 4  # which would have p = 5 colored
    assert "max_degree" in figures_flaw(record, 6)


@pytest.mark.usefixtures("opened_before")
def test_a_collection_is_recorded_if_asked(command, workspace, tmp_path):
    (tmp_path / "two.g6").write_text(f"{K333}Bw\n")
    printed = command("spectrum", "two.g6", "--record", "--format=json", "--threads=1")
    assert [row["colored"] for row in json.loads(printed.out)] == [[3, 6, 7], [3]]
    assert [run.config["instance"] for run in records(workspace)] == ["two.g6#1", "two.g6#2"]


def test_ctrl_c_on_a_silent_pipe_keeps_the_rows_and_a_terminal_shows_progress():
    screen, terminal = pty.openpty()
    argv = [sys.executable, "-m", "eqexp", "spectrum", "-", "--format=json", "--threads=1", "-t500"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": terminal}
    shown = bytearray()

    def is_on_the_hard_graph():
        while select.select([screen], [], [], 0)[0]:
            shown.extend(os.read(screen, 1 << 16))
        return b"1 graphs done" in shown and b"stdin#2: " in shown

    with subprocess.Popen(argv, text=True, env=os.environ | {"TERM": "xterm"}, **pipes) as process:
        try:
            print(K333 + HARD, file=process.stdin, flush=True)
            wait_for(is_on_the_hard_graph)
            process.send_signal(signal.SIGINT)
            wait_for(lambda: is_on_the_hard_graph() and process.poll() is not None)
            first, second = json.load(process.stdout)
        finally:
            process.kill()
            os.close(screen)
            os.close(terminal)
    assert process.returncode == 130
    assert "━" in shown.decode(errors="replace")
    assert (first["threshold"], second["threshold"]) == (6, None)
    assert second["lb"] in second["open"]


def test_a_closed_pipe_ends_the_work_quietly(tmp_path):
    (tmp_path / "many.g6").write_text(K333 + HARD * 3)
    arguments = (tmp_path / "many.g6", "--format=csv", "--threads=1", "-t500")
    with Command("spectrum", *arguments, warm=True) as running:
        running.process.stdout.close()
        running.finish(0)
    assert "error" not in running.stderr


@pytest.mark.usefixtures("opened_before")
def test_a_cap_on_the_classes_is_no_bound_anywhere(command, workspace, k333):
    result = json.loads(command("solve", k333, "--max-class-size=2", "--json").out)
    keys = ("min_colors", "colors", "colors_lb", "optimal", "lb", "ub", "verified", "verified_lb")
    assert [result[key] for key in keys] == [5, 6, 6, True, 3, 3, True, 3]
    assert set(result["coloring"].values()) == set(range(1, 7))
    (record,) = records(workspace)
    assert max(entry["lb"] for entry in record.progress) == 3  # which MLflow mirrors
    shown = command("show", record.run_id).out
    assert "with classes of at most 2, the fewest is 6 colors" in shown
    assert "χ_eq = 3" in shown
    assert "optimal" not in shown
    for view in ("runs", "leaderboard"):
        assert sql(command, f"SELECT lb, ub FROM {view} WHERE instance = 'k333'") == [(3, 3)]
    asked = "SELECT setting, value FROM run_settings WHERE setting SIMILAR TO 'm.._c.*|spectrum'"
    assert sql(command, asked) == [("max_class_size", "2")]


def test_the_coloring_of_last_resort_has_enough_colors():
    assert fallback_coloring(NAMED["k333"], 4).p >= 6


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve k333.g6 --min-colors 10", "--min-colors is 10, and the graph has only 9"),
        ("solve k333.g6 --max-class-size 0", "--max-class-size must be an integer from 1"),
        ("solve k333.g6 --min-colors 4 --colors 6", "--min-colors does not go with --colors"),
        ("spectrum k333.g6 --threads 0", "--threads must be an integer from 1"),
        ("spectrum - --input-format dimacs", "- reads graph6 or sparse6, not dimacs"),
        ("spectrum - -", "can be read only once"),
        ("spectrum k33.g6 --no-record", "did you mean k333.g6?"),
    ],
)
def test_bad_input_is_named_and_makes_no_run(command, workspace, k333, arguments, message):
    assert message in command(*arguments.split(), code=2).err
    assert not records(workspace)
