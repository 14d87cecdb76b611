"""Labels stay as typed, and a job is the same however its techniques are listed."""

from dataclasses import replace

import pytest

from eqexp.records.record import write_record
from eqexp.records.store import record_path
from eqexp.records.trust import Trust
from eqexp.running.identity import config_key, run_id_for
from eqexp.running.run import prepare
from eqexp.settings.job import with_techniques
from eqexp.sweeps.config.plan import make_plan
from eqexp.sweeps.config.request import Request
from eqexp.sweeps.finished_runs import FinishedRuns
from tests.processes import records

pytestmark = pytest.mark.slow
AUTO = ("method=auto", "time_limit=0.1")


def jobs(*overrides):
    return make_plan(Request(["instance=myciel3", *overrides], multirun=True)).jobs


@pytest.mark.parametrize(
    ("typed", "labels"),
    [
        ("1.10", ["1.10"]),
        ("1.1,1.10,007,1e3,true,1_0", ["1.1", "1.10", "007", "1e3", "true", "1_0"]),
        ("choice(1.50, 'a,b')", ["1.50", "a,b"]),
        ("null", [None]),
        ("[01,Größe],[inf]", [["01", "Größe"], ["inf"]]),
        ("term=Fall (it's new),;,\t", ["term=Fall (it's new)", ";", "\t"]),
        (",", [","]),
        (r"a\,b,${seed},${oc.env:UNSET_NAME,x}", ["a,b", "0", "x"]),
        ("range(1,3)", ["1", "2"]),
    ],
)
def test_a_label_stays_as_typed(typed, labels):
    assert [job.config["experiment_name"] for job in jobs(f"experiment_name={typed}")] == labels


@pytest.mark.parametrize(
    "label", ["experiment_name: 1.10", "hydra: {sweeper: {params: {experiment_name: 1.10}}}"]
)
def test_so_it_does_in_a_file(workspace, label):
    (folder := workspace.conf / "experiment").mkdir(parents=True)
    (folder / "007.yaml").write_text(
        f"# @package _global_\ninstance: [1.50, 010]\nseed: 3\n{label}"
    )
    found = make_plan(Request(["+experiment=007"], multirun=True)).jobs
    assert [(job.instance, job.config["experiment_name"], job.settings.seed) for job in found] == [
        ("1.50", "1.10", 3),
        ("010", "1.10", 3),
    ]


def test_techniques_in_any_order_are_one_job(command, workspace, opened_before):
    sweep = ("run", "-m", "instance=myciel3", *AUTO, "experiment_name=1.10")
    done = command(*sweep, "techniques=[tabu,clique],[clique,tabu,tabu]")
    assert "1 skipped as already done" in done.out

    def is_done(*overrides):
        (job,) = jobs(*AUTO, *overrides)
        run = prepare(workspace, job, print)
        return FinishedRuns(workspace).same_as(run) is not None

    assert not is_done("techniques=[clique,tabu]", "experiment_name=1.1")

    # Older records have the order as it was given, and the label as a number.
    (record,) = records(workspace)
    (job,) = jobs(*AUTO, "techniques=[tabu,clique]")
    order = ["tabu", "clique", "tabu"]
    job = replace(job, config=job.config | {"experiment_name": 2024, "techniques": order})
    key = config_key(record.fingerprint, job, with_techniques(job.settings, order))
    older = replace(record, run_id=run_id_for(key), config_key=key, config=job.config)
    older.seal = Trust(workspace).seal_for(older)
    write_record(older, record_path(workspace, older.run_id))
    assert is_done("techniques=[clique,tabu]", "experiment_name=2024")
    assert not is_done("techniques=[clique]", "experiment_name=2024")
