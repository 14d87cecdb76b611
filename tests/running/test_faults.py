"""Faults injected into the real processes of a single run."""

import os
import resource
import signal
import sys

import pytest

from eqexp.records.journal import recover_runs
from tests.processes import ENDLESS, QUICK, Command, records, solving, wait_for

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("opened_before")]


@pytest.fixture
def endless(workspace, request):
    with Command("run", *ENDLESS, warm=getattr(request, "param", None) == "warm") as command:
        (command.before,) = wait_for(lambda: solving(workspace))
        yield command


def ended(command, workspace):
    """The record, checked to hold all that the run had found before the fault."""
    (record,) = records(workspace)
    assert {fact["kind"] for fact in command.before.facts} == {"colored", "refuted"}
    assert record.facts[: len(command.before.facts)] == command.before.facts
    assert record.ended_at
    return record


@pytest.mark.parametrize(
    ("endless", "number"), [("cold", signal.SIGINT), ("warm", signal.SIGTERM)], indirect=["endless"]
)
def test_a_signal_interrupts_the_run(endless, workspace, number):
    endless.process.send_signal(number)
    endless.finish(128 + number)
    assert ended(endless, workspace).status == "interrupted"
    assert "was interrupted" in endless.stdout


def test_kill_9_leaves_no_process_even_if_the_solver_is_stuck(endless, workspace):
    endless.worker().suspend()
    endless.process.kill()
    endless.finish(-signal.SIGKILL)
    recover_runs(workspace)
    assert ended(endless, workspace).status == "interrupted"


@pytest.mark.parametrize("endless", ["warm"], indirect=True)
@pytest.mark.parametrize(
    ("number", "cause"), [(signal.SIGSEGV, "Segmentation fault"), (signal.SIGKILL, "memory")]
)
def test_a_solver_that_dies_fails_the_run(endless, workspace, number, cause):
    endless.worker().send_signal(number)
    endless.finish(1)
    assert ended(endless, workspace).status == "failed"
    assert cause in endless.stderr.splitlines()[-1]


def test_a_solver_that_ignores_the_time_limit_is_ended(workspace):
    with Command("run", *ENDLESS, "time_limit=3") as command:
        (command.before,) = wait_for(lambda: [run for run in records(workspace) if run.facts[1:]])
        command.worker().suspend()
        command.finish(0)
    assert ended(command, workspace).status == "time_limit"


def test_a_run_that_has_lost_a_technique_fails_even_if_it_is_ended_at_its_time_limit(
    eqexp, workspace, tmp_path
):
    (tmp_path / "mine.py").write_text(
        """
import time
from eqexp.methods import run
from eqexp.techniques import Side, Technique

run._run = lambda ledger, earlier: (ledger.fail("sat failed: out of memory"), time.sleep(100))
TECHNIQUE = Technique(name="mine", proves=Side.UPPER, work=lambda board: iter(()))
"""
    )
    stuck = ("instance=myciel3", "method=auto", "techniques=mine.TECHNIQUE", "time_limit=0.1")
    eqexp("run", *stuck, code=1)
    (record,) = records(workspace)
    assert (record.status, record.error) == ("failed", "sat failed: out of memory")


def test_the_memory_limit_is_enforced(eqexp, workspace):
    done = eqexp("run", *ENDLESS, "memory_limit=30MB", code=1, cold=True)
    assert "memory limit of 30 MB" in done.stderr
    assert records(workspace)[0].status == "failed"


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux's prlimit")
def test_a_disk_that_fills_during_a_run_keeps_what_was_written(endless, workspace):
    resource.prlimit(endless.process.pid, resource.RLIMIT_FSIZE, (0, 0))
    endless.process.terminate()
    endless.finish(1)
    assert "could not be recorded" in endless.stderr
    recover_runs(workspace)
    assert ended(endless, workspace).status == "interrupted"
    assert len(list(workspace.records.iterdir())) == 1


@pytest.mark.parametrize("megabytes", [400, 700])
def test_the_exit_code_is_the_runs_with_too_little_memory_for_the_database(
    eqexp, workspace, megabytes
):
    def limit_memory():
        resource.setrlimit(resource.RLIMIT_AS, (megabytes << 20, megabytes << 20))

    eqexp("solve", "myciel3", preexec_fn=limit_memory)
    assert [(run.status, run.lb, run.ub) for run in records(workspace)] == [("finished", 4, 4)]


def test_the_exit_code_is_the_runs_if_duckdb_ends_its_process(eqexp, tmp_path):
    (tmp_path / "libraries").mkdir()
    (tmp_path / "libraries/duckdb.py").write_text("import os; os._exit(127)")
    path = os.pathsep.join([str(tmp_path / "libraries"), *sys.path])
    assert "its process died" in eqexp("solve", "myciel3", env={"PYTHONPATH": path}).stderr


@pytest.mark.parametrize("sweep", [(), ("-m",)])
def test_the_exit_code_is_the_runs_if_nobody_reads_its_output(sweep):
    with Command("run", *sweep, *ENDLESS, "memory_limit=30MB") as command:
        command.process.stdout.close()
        assert command.process.wait(150) == 1
        command.process.stdout = None


def test_a_full_disk_is_reported_before_the_search(eqexp, workspace):
    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300, 300))

    eqexp("run", "instance=myciel3", *QUICK)
    before = records(workspace)
    done = eqexp("run", "instance=myciel3", *QUICK, code=1, preexec_fn=fill_the_disk)
    assert "cannot record a run" in done.stderr
    assert records(workspace) == before
