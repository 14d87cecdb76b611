"""`eqexp.techniques.external`, with a real C program."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import networkx as nx
import psutil
import pytest

import eqexp
from eqexp.search import Board
from eqexp.techniques import external
from tests.processes import Command, records, wait_for


@pytest.fixture(scope="module")
def first_fit(tmp_path_factory):
    if not shutil.which("gcc"):
        pytest.skip("there is no C compiler")
    program = tmp_path_factory.mktemp("a folder; $HOME") / "first_fit"
    subprocess.run(["gcc", Path(__file__).with_name("first_fit.c"), "-o", program], check=True)
    return program


@pytest.fixture
def technique(first_fit):
    return lambda *words: external("theirs", [first_fit, "{graph}", "{output}", *words])


def started(technique, graph, open_values, seed=0):
    """The technique's work on a board of its own, and the list that takes its log."""
    board, log = Board(eqexp.Graph.from_edges(len(graph), list(graph.edges)), seed), []
    board.open, board.log = open_values, log.append
    return technique.work(board), log


def colorings(work):
    return (each for each in work if isinstance(each, eqexp.Colored))


def have_ended(log):
    def lives(pid):
        try:
            return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    pids = [int(pid) for pid in re.findall(r"process (\d+)", "".join(log))]
    assert pids
    return not any(map(lives, pids))


def test_a_half_written_file_is_passed_over_and_the_whole_one_is_read_as_it_runs(technique):
    work, log = started(technique("slow hang fork stray"), nx.cycle_graph(20), [2])
    assert next(colorings(work)).colors == (1, 2) * 10
    assert not have_ended(log)
    work.close()
    wait_for(lambda: have_ended(log), 20)


def test_a_proper_coloring_is_rebalanced_into_the_fewest_classes_that_work(technique):
    work, log = started(technique("plain"), nx.star_graph(8), list(range(2, 10)))
    assert min(fact.p for fact in colorings(work)) == 5
    assert "rebalanced 2 classes into 5" in "".join(log)


def test_the_numbers_are_filled_in_and_no_shell_reads_the_rest(technique):
    words = ("-k={p}", "{seed}", "{threads}", "$HOME;*", "{a} {b}")
    work, log = started(technique("silent", *words), nx.cycle_graph(6), [2, 3], seed=7)
    for yielded in work:
        if yielded is eqexp.search.IDLE:
            break
    given = re.findall("^given (.*)", "".join(log), re.MULTILINE)
    assert given == [f"-k={p} 7 1 $HOME;* {{a}} {{b}}" for p in (3, 2)]


@pytest.mark.parametrize(
    ("mode", "cause"),
    [
        ("fail", "theirs exited with code 3: given"),
        ("crash", "theirs died: Killed"),
        ("false", "bad coloring: the neighbors 1 and 2 both have color 0"),
        ("false hang", "bad coloring: the neighbors 1 and 2"),
        ("half", "bad coloring: it has 23 colors for the graph's 47 vertices"),
    ],
)
def test_a_crash_or_a_bad_coloring_fails_the_run(technique, mode, cause):
    with pytest.raises(eqexp.EqexpError, match=cause) as caught:
        eqexp.solve("myciel5", 2 if "hang" in mode else 60, techniques=technique(mode), threads=1)
    assert caught.value.partial.coloring


def test_a_work_limit_stops_it_and_excuses_half_a_file(technique):
    result = eqexp.solve("myciel5", techniques=technique("half hang"), work_limit=0.2, threads=1)
    assert 0.2 <= result.work < 30
    assert not result.repeatable


def test_finding_nothing_refutes_nothing(technique):
    result = eqexp.solve("myciel5", colors=5, techniques=technique("silent", "{p}"))
    assert result.status == "unknown"
    assert result.declined == {"theirs": "at p = 5, it wrote no coloring"}


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("solver {graph} {output}", "must be a list"),
        ([], "must be a list"),
        (["./no-such-solver", "{output}"], "cannot run ./no-such-solver"),
        ([sys.executable, "{graph}"], "needs {output}"),
        ([sys.executable, "{output}", "-t={time}"], "has {time}; choose from"),
    ],
)
def test_a_bad_command_is_refused_at_once(command, cause):
    with pytest.raises(eqexp.InputError, match=cause):
        external("theirs", command)


def declare(folder, program, mode):
    (folder / "rival.py").write_text(
        "from eqexp.techniques import external\n"
        f"IT = external('theirs', [{str(program)!r}, '{{graph}}', '{{output}}', {mode!r},"
        " '{seconds}', '{threads}'])\n"
    )


@pytest.mark.slow
def test_it_is_swept_logged_and_compared_and_run_again_once_rebuilt(
    first_fit, command, workspace, tmp_path, monkeypatch
):
    monkeypatch.setattr(sys, "path", list(sys.path))
    program = Path(shutil.copy(first_fit, tmp_path))
    declare(tmp_path, program, "plain")
    sweep = ("run", "-m", "instance=myciel4", "method=auto", "techniques=mycielski,rival.IT")
    try:
        command(*sweep, "threads=2", "time_limit=100")
        _, theirs = records(workspace)
        log = (workspace.logs / theirs.run_id / "program.log").read_text()
        seconds, threads = re.search(r"^given (\d+) (\d+)", log, re.MULTILINE).groups()
        assert 0 < int(seconds) < 100
        assert (threads, theirs.status) == ("2", "finished")
        assert re.search(r"rival.IT +1 +0 +0 +0 +1", command("compare", "techniques").out)
        with program.open("ab") as file:
            file.write(b"\0")
        assert "1 finished, 1 skipped" in command(*sweep, "threads=2", "time_limit=100").out
    finally:
        sys.modules.pop("rival", None)


@pytest.mark.slow
def test_it_ends_with_its_children_and_files_when_eqexp_is_killed(first_fit, workspace, tmp_path):
    declare(tmp_path, first_fit, "hang fork")
    run = ("run", "instance=myciel5", "method=auto", "techniques=rival.IT", "time_limit=200")
    with Command(*run, cwd=tmp_path) as command:
        programs = wait_for(lambda: command.processes("hang fork")[1:])
        folder = Path(programs[0].cmdline()[1]).parent
        command.process.kill()
        command.finish(-9)
    assert not folder.exists()
