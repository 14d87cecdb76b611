import os
import signal

import pytest

from eqexp._util.processes import available_cores
from eqexp.records.journal import recover_runs
from eqexp.records.store import record_path
from tests.processes import HARD, QUICK, Command, records, solving, wait_for

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("opened_before")]
JOBLIB = ("hydra/launcher=joblib", "hydra.launcher.n_jobs=2")


def test_a_sweep_resumes_with_what_is_not_done(command, workspace):
    sweep = ("run", "-m", "instance=myciel3", *QUICK)
    command(*sweep, "seed=0,1,2")
    _, damaged, retracted = records(workspace)
    record_path(workspace, damaged.run_id).write_text("{")
    command("retract", retracted.run_id, "--reason", "a test")

    done = command(*sweep, "seed=0,1,2,3")
    assert "3 finished, 1 skipped as already done" in done.out
    assert "seed=0: skipped" in done.err
    assert f"{damaged.run_id}.json is damaged" in done.err
    assert "1 job: 1 finished" in command(*sweep, "rerun=true").out


def test_a_run_from_the_best_bounds_is_done_once_they_stand_still(command, tmp_path):
    (tmp_path / "c5.txt").write_text("a b\nb c\nc d\nd e\ne a\n")
    sweep = ("run", "-m", "instance=c5.txt", *QUICK, "bounds=best")
    assert ["skipped" in command(*sweep).out for _ in range(3)] == [False, False, True]


def test_a_failed_job_is_reported_and_the_others_go_on(command, workspace, tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/a cut, short.col").write_text("p edge 3 3\ne 1 2\ne 2")
    (tmp_path / "mine/b (é).col").write_text("p edge 3 2\ne 1 2\ne 2 3\n")
    done = command("run", "-m", "instance=mine", *QUICK, code=1)
    assert "failed" in done.err.splitlines()[0]
    assert "2 jobs: 1 finished, 1 failed" in done.out
    assert [(run.instance, run.ub) for run in records(workspace)] == [("b (é)", 2)]


def test_one_worker_serves_every_solver_in_turn(command, workspace):
    command("run", "-m", "instance=myciel3", *QUICK, "seed=0,1", "solver=highs,cpsat,gurobi")
    assert [(run.lb, run.ub) for run in records(workspace)] == [(4, 4)] * 6


@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_parallel_jobs_share_the_cores(command, workspace, tmp_path, launcher):
    sweep = ("run", "-m", "instance=myciel3", *QUICK, "threads=null", "seed=0,1")
    command(*sweep, f"hydra/launcher={launcher}")
    share = max(1, available_cores() // 2)
    assert [(run.lb, run.settings["threads"]) for run in records(workspace)] == [(4, share)] * 2
    assert [path.name for path in tmp_path.iterdir()] == ["home"]
    assert "2 skipped" in command(*sweep, "hydra/launcher=submitit_local").out


@pytest.mark.parametrize("launcher", [(), JOBLIB])
def test_the_same_sweep_twice_at_once_runs_each_job_once(workspace, launcher):
    sweep = ("run", "-m", "instance=myciel3", *QUICK, "seed=0,1,2", *launcher)
    with Command(*sweep, warm=True) as first, Command(*sweep, warm=True) as second:
        first.finish(0)
        second.finish(0)
    assert sorted(run.settings["seed"] for run in records(workspace)) == [0, 1, 2]
    assert (first.stderr + second.stderr).count("skipped, already done") == 3


def test_a_waiting_sweep_takes_over_the_job_of_one_that_is_killed(workspace):
    sweep = ("run", "-m", "instance=myciel7", *HARD)
    with Command(*sweep, warm=True) as first:
        (begun,) = wait_for(lambda: solving(workspace))
        with Command(*sweep, warm=True) as second:
            assert "waiting for another process" in second.process.stderr.readline()
            assert len(records(workspace)) == 1
            for process in first.processes():
                process.kill()
            wait_for(lambda: [run for run in solving(workspace) if run.run_id != begun.run_id])


def test_a_crash_costs_one_job(workspace):
    with Command("run", "-m", "instance=myciel7,myciel3", *HARD, warm=True) as command:
        wait_for(lambda: solving(workspace))
        command.worker().send_signal(signal.SIGSEGV)
        command.finish(1)
    assert [run.status for run in records(workspace)] == ["failed", "finished"]


def test_the_death_of_a_launchers_process_costs_one_job(workspace):
    with Command("run", "-m", "instance=myciel7,myciel3", *HARD) as command:
        wait_for(lambda: solving(workspace))
        command.worker().parent().kill()
        command.finish(1)
    assert [run.status for run in records(workspace)] == ["interrupted", "finished"]


@pytest.mark.parametrize(
    ("launcher", "jobs", "number", "code"),
    [
        (JOBLIB, 2, signal.SIGINT, 130),
        (JOBLIB, 2, signal.SIGKILL, -9),
        (("hydra/launcher=submitit_local", "seed=0"), 1, signal.SIGTERM, 143),
    ],
)
def test_stopping_a_parallel_sweep_stops_every_job(workspace, launcher, jobs, number, code):
    with Command(
        "run", "-m", "instance=myciel7", *HARD, "seed=0,1,2", *launcher, warm=True
    ) as command:
        wait_for(lambda: len(solving(workspace)) == jobs)
        command.process.send_signal(number)
        command.finish(code)
    recover_runs(workspace)
    assert [(run.status, bool(run.facts)) for run in records(workspace)] == [
        ("interrupted", True)
    ] * jobs


def test_slurm_is_asked_for_the_cores_and_time_that_a_job_needs(eqexp, tmp_path):
    (tmp_path / "bin").mkdir()
    for name in ("sbatch", "srun", "squeue", "scontrol"):
        refusal = f'cp "$1" "{tmp_path}/submitted"; exit 1' if name == "sbatch" else ""
        (tmp_path / "bin" / name).write_text(f"#!/bin/sh\n{refusal}\n")
        (tmp_path / "bin" / name).chmod(0o755)
    sweep = ("run", "-m", "instance=myciel3", "threads=8", "time_limit=6000")
    env = {"PATH": f"{tmp_path / 'bin'}:{os.environ['PATH']}"}
    done = eqexp(*sweep, "hydra/launcher=submitit_slurm", env=env, code=1)
    assert "the submitit_slurm launcher stopped" in done.stderr
    assert {"--cpus-per-task=8", "--time=118"} <= set((tmp_path / "submitted").read_text().split())
