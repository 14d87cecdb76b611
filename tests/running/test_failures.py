"""A solver or a technique that dies fails its run, and leaves no figure that it did not give."""

import json
from contextlib import suppress
from dataclasses import replace

import psutil
import pytest

import eqexp as api
from eqexp.facts import Colored
from eqexp.records.migrations import has_failed
from eqexp.records.record import write_record
from eqexp.records.store import record_path
from eqexp.records.trust import Trust
from eqexp.techniques.exact.cadical import Formula, solve
from eqexp.techniques.registry import built_in
from tests.builders import make_run, select
from tests.processes import Command, records, wait_for

pytestmark = pytest.mark.usefixtures("opened_before")
NO_MEMORY = {"name": "gurobi", "params": {"SoftMemLimit": 1e-5}}
METHODS = [{"model": "M2"}, {"model": "M2P"}, {"model": "M1", "p": 3}, {"method": "two_stage"}]


def test_a_solver_out_of_memory_is_not_done_in_a_new_record_or_an_old_one(command, workspace):
    sweep = ("run", "-m", "instance=myciel3", "solver=gurobi", "+solver.params.SoftMemLimit=1e-5")
    assert "gurobi failed on M2: it reached its memory limit" in command(*sweep, code=1).out
    figures = "SELECT status, lb, ub, beta0, lb_star FROM runs"
    assert select(workspace, figures) == [("failed", 3, 4, None, None)]
    assert "1 failed" in command(*sweep, code=1).out

    old = records(workspace)[0]
    old.status, old.error, old.steps[0]["status"] = "finished", None, "stopped"
    del old.steps[0]["error"]
    old.seal = Trust(workspace).seal_for(old)
    write_record(old, record_path(workspace, old.run_id))
    assert f"Run {old.run_id} failed" in command("show", old.run_id).out
    assert "1 failed" in command(*sweep, code=1).out


@pytest.mark.parametrize(
    ("fields", "failed"),
    [
        ({"steps": [{"status": "failed", "solver": "highs"}]}, True),
        ({"steps": [{"status": "failed", "solver": None}]}, False),  # too large, and skipped
        ({"steps": [{"status": "stopped", "solver_params": {"NodeLimit": 5}}]}, False),
        ({"notices": ["going on without sat, which failed: EOFError()"]}, True),
        ({"declined": {"symmetry": "at p = 6, igraph failed to find the automorphisms"}}, True),
    ],
)
def test_an_old_record_shows_whether_it_failed(fields, failed):
    assert has_failed(make_run(**fields)) == failed


@pytest.mark.parametrize("method", METHODS)
def test_python_raises_with_what_was_found(method):
    with pytest.raises(api.EqexpError, match="memory limit") as raised:
        api.run("myciel4", solver=NO_MEMORY, **method)
    partial = raised.value.partial
    assert (partial.lb, partial.repeatable) == (3, False)
    assert any(isinstance(fact, Colored) for fact in partial.facts)


@pytest.mark.parametrize("method", METHODS)
def test_a_solver_whose_bounds_are_discarded_gives_no_figure(method):
    solver = {"name": "gurobi", "params": {"LazyConstraints": 1}}
    result = api.run("myciel3", solver=solver, **method)
    assert (result.beta0, result.lb_star, result.lb) == (None, None, 3)
    assert not any(step.beta0 or step.lb_star or step.root_bound for step in result.steps)


def test_a_solver_without_a_license_gives_no_figure(command, workspace, tmp_path, monkeypatch):
    (tmp_path / "gurobi.lic").write_text("no license")
    monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "gurobi.lic"))
    for model in ("M2", "M2P"):
        done = command("run", "instance=myciel3", "solver=gurobi", f"model={model}", code=1)
        assert "β₀" not in done.out
        assert "LB*" not in done.out
    assert select(workspace, "SELECT beta0, lb_star FROM runs") == [(None, None)] * 2
    assert select(workspace, "SELECT beta0, lb_star FROM steps") == [(None, None)] * 2


def test_the_others_go_on_after_a_technique_is_out_of_memory(monkeypatch):
    def work(board):
        raise MemoryError
        yield

    monkeypatch.setitem(built_in(), "clique", replace(built_in()["clique"], work=work))
    with pytest.raises(api.EqexpError, match="clique failed: out of memory") as raised:
        api.solve(api.load("queen6_6"), techniques=["clique", "dsatur"], threads=1)
    assert (raised.value.partial.colors, raised.value.partial.closed) == (7, True)


def cadicals(processes):
    return [each for each in processes if solve.__module__ in each.cmdline()]


def test_a_killed_cadical_fails_the_run(workspace):
    with Command("run", "instance=myciel7", "method=auto", "techniques=sat", warm=True) as command:

        def kill_cadical():
            with suppress(psutil.Error):  # it had just ended
                for process in cadicals(command.processes()):
                    process.kill()
            return command.process.poll() is not None

        wait_for(kill_cadical)
        command.finish(1)
    assert "sat failed: CaDiCaL's process died" in command.stderr.splitlines()[-1]
    (run,) = records(workspace)
    assert (run.status, {fact["kind"] for fact in run.facts}) == ("failed", {"colored", "refuted"})


def test_a_failed_solve_writes_the_coloring_that_it_found(workspace, tmp_path):
    output = tmp_path / "colors.csv"
    with Command("solve", "gnp300_0.5_1", "--json", "-o", output, warm=True) as command:
        wait_for(lambda: [run for run in records(workspace) if run.facts])
        command.worker().kill()
        command.finish(1)
    assert json.loads(command.stdout)["run_status"] == "failed"
    assert len(output.read_text().splitlines()) == 1 + 300


def test_the_death_of_a_cadical_that_is_asked_nothing_more_is_noticed():
    steps = solve(Formula(), 1000)
    next(steps)
    (child,) = wait_for(lambda: cadicals(psutil.Process().children()))
    child.kill()
    wait_for(lambda: child.status() == psutil.STATUS_ZOMBIE)
    with pytest.raises(ChildProcessError, match="Killed"):
        steps.close()
