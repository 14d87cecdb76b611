"""Sweeps on a real SLURM, whose one node has two cores and takes arrays of at most three jobs."""

import json
import os
import re
import signal

import pytest

from eqexp.records.record import write_record
from eqexp.records.store import record_path
from eqexp.records.sweeps import read_sweeps
from eqexp.records.trust import Trust
from tests.processes import ENDLESS, QUICK, Command, records, solving, wait_for
from tests.slurm import one_node_cluster, why_not

pytestmark = [
    pytest.mark.slow,
    pytest.mark.xdist_group("slurm"),
    pytest.mark.usefixtures("opened_before"),
]
SWEEP = ("run", "-m", "hydra/launcher=submitit_slurm")
SHORT = (*SWEEP, "instance=myciel3", *QUICK)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    if reason := why_not():
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    with one_node_cluster(tmp_path_factory.mktemp("slurm"), "MaxArraySize=3") as slurm:
        yield slurm


@pytest.fixture
def slurm(cluster, monkeypatch, tmp_path):
    for name in os.environ.keys() - cluster.env.keys():
        if name.startswith(("SLURM", "SBATCH_")):
            monkeypatch.delenv(name)
    for name in ("PATH", "SLURM_CONF"):
        monkeypatch.setenv(name, cluster.env[name])
    monkeypatch.chdir(tmp_path)
    yield cluster
    cluster.clear()


def behind(gate):
    """Each job takes the whole node, and holds it until the file is there."""
    wait = f"until test -e {gate}; do sleep 0.1; done"
    return "hydra.launcher.cpus_per_task=2", f"hydra.launcher.setup=['{wait}']"


def seen_waiting(workspace):
    """How many jobs the latest command knows to be waiting."""
    paths = sorted(workspace.sweeps.glob("*/.reports/waiting.json"), key=os.path.getmtime)
    return sum(json.loads(paths[-1].read_text()).values()) if paths else 0


def test_a_sweep_is_split_into_arrays_that_share_its_parallelism(slurm, eqexp, workspace):
    done = eqexp(*SHORT, "seed=range(4)", "hydra.launcher.array_parallelism=2")
    assert "4 jobs: 4 finished" in done.stdout
    assert "sacct" not in done.stderr
    runs = records(workspace)
    assert sorted((run.settings["seed"], run.lb, run.ub, run.host) for run in runs) == [
        (seed, 4, 4, "node") for seed in range(4)
    ]
    scripts = [path.read_text() for path in workspace.sweeps.glob("*/.submitit/*/*_submission.sh")]
    assert [re.findall("--array=(.*)", script) for script in scripts] == [["0-1%1"]] * 2

    again = eqexp(*SHORT, "seed=range(4)")
    assert "4 skipped" in again.stdout
    assert "submitted" not in again.stderr


def test_a_stopped_command_that_is_given_again_joins_its_jobs(slurm, workspace, tmp_path):
    sweep = (*SHORT, "bounds=best", *behind(tmp_path / "gate"))
    with Command(*sweep, "seed=0,1", warm=True) as first:
        wait_for(lambda: slurm.jobs("RUNNING") and slurm.jobs("PENDING"))
        first.process.send_signal(signal.SIGINT)
        assert "the same command joins them" in first.process.communicate(timeout=150)[1]
        with Command(*sweep, "seed=2,1,0", warm=True) as again:
            wait_for(lambda: seen_waiting(workspace) == 2)
            assert len(slurm.jobs()) == 3
            (tmp_path / "gate").touch()
            again.finish(0)
    assert "joined 2 jobs" in again.stderr
    assert "submitted 1 job " in again.stderr
    assert "3 jobs: 3 finished" in again.stdout
    runs = records(workspace)
    assert sorted(run.settings["seed"] for run in runs) == [0, 1, 2]
    assert {*read_sweeps(workspace, pytest.fail)[-1].run_ids} == {run.run_id for run in runs}


def test_a_job_that_is_canceled_in_the_queue_is_noticed(slurm, workspace, tmp_path):
    with Command(*SHORT, "seed=0,1", *behind(tmp_path / "gate"), warm=True) as command:
        wait_for(lambda: slurm.jobs("RUNNING") and seen_waiting(workspace) == 1)
        (queued,) = slurm.jobs("PENDING")
        slurm("scancel", queued)
        (tmp_path / "gate").touch()
        command.finish(1)
    assert re.search(r"\d jobs? waiting: \d \w+", command.stderr)
    assert f"SLURM job {queued} was canceled" in command.stderr
    assert "2 jobs: 1 finished, 1 interrupted" in command.stdout


def test_a_job_that_can_never_start_fails_with_the_reason(slurm, eqexp):
    done = eqexp(*SHORT, "threads=64", "seed=0,1", code=1)
    assert "2 jobs: 2 failed" in done.stdout
    assert re.search(r"can never start.* the cores .*\(PartitionConfig\)", done.stdout)
    assert slurm.jobs() == []


def test_a_sweeper_gets_the_values_of_its_trials(slurm, eqexp, workspace):
    tuning = ("hydra/sweeper=optuna", "hydra.sweeper.n_trials=2", "objective=ub")
    assert "Best: ub = 4 with seed=" in eqexp(*SHORT, *tuning, "seed=range(0,9999)").stdout
    assert [run.host for run in records(workspace)] == ["node", "node"]


def test_a_job_that_sbatch_refuses_ends_the_command(slurm, eqexp):
    last = eqexp(*SHORT, "hydra.launcher.partition=nowhere", code=1).stderr.splitlines()[-1]
    assert "invalid partition specified: nowhere" in last


def test_a_job_that_is_killed_outright_keeps_its_facts(slurm, workspace):
    with Command(*SWEEP, *ENDLESS, warm=True) as command:
        (before,) = wait_for(lambda: solving(workspace))
        for process in command.processes("submitit.core._submit"):
            if process.name() != "srun":
                process.kill()
        command.finish(1)
    assert re.search(r"interrupted: SLURM job \d+ failed or was killed", command.stderr)
    (run,) = records(workspace)
    assert run.status == "interrupted"
    assert run.facts[: len(before.facts)] == before.facts != []


def test_a_preempted_job_goes_on_as_one_run_with_the_time_left(slurm, workspace, command):
    def requeued_after(*preemption):
        slurm(*preemption, job)
        wait_for(lambda: slurm.jobs("PENDING"))
        return records(workspace)[0]

    def restart():
        # A node refuses a job that starts again in the second in which it was killed.
        slurm("scontrol", "update", f"jobid={job}", "starttime=now+3")

    with Command(*SWEEP, *ENDLESS, warm=True) as sweep:
        wait_for(lambda: solving(workspace))
        (job,) = slurm.jobs()
        warned = requeued_after("scancel", "--signal=USR2")
        assert (warned.status, "preempted" in warned.error) == ("interrupted", True)
        restart()
        wait_for(lambda: [run for run in solving(workspace) if "seconds" in run.steps[-1]])
        killed = requeued_after("scontrol", "requeue")  # SIGTERM and SIGKILL, and no warning
        with Trust(workspace).amending(killed):
            killed.wall_seconds = 199.0  # of 200, which the test would not sit out
        write_record(killed, record_path(workspace, killed.run_id))
        restart()
        sweep.finish(0)
    (run,) = records(workspace)
    assert (run.run_id, run.status, run.requeues) == (warned.run_id, "time_limit", 2)
    assert run.wall_seconds > 199
    assert run.facts[: len(warned.facts)] == warned.facts != []
    assert "running" not in {step["status"] for step in run.steps}
    assert read_sweeps(workspace, pytest.fail)[0].run_ids == [run.run_id]
    fit = "SELECT run_id, start FROM internal.comparable_runs WHERE unfit IS NULL"
    rows = json.loads(command("sql", fit, "--format", "json").out)
    assert rows == [{"run_id": run.run_id, "start": "scratch"}]


def test_each_round_starts_from_the_best_of_the_rounds_before(slurm, eqexp, workspace):
    eqexp(
        *(*SWEEP, "instance=gnp200_0.5_1", "method=auto", "techniques=tabu", "threads=1"),
        *("work_limit=0.3", "start=best", "seed=range(4)", "hydra.sweeper.max_batch_size=2"),
    )
    runs = sorted(records(workspace), key=lambda run: run.settings["seed"])
    first, second = runs[:2], runs[2:]
    assert max(run.ended_at for run in first) < min(run.started_at for run in second)
    for run in second:
        taken = [fact for fact in run.facts if fact.get("from_run") and fact["kind"] == "colored"]
        assert run.ub <= taken[0]["p_to"] <= min(earlier.ub for earlier in first)
