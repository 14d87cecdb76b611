"""An interrupted run that goes on in its own record, as that of a requeued job does."""

import signal
from contextlib import closing
from dataclasses import replace

import pytest

from eqexp._util.workspace import Workspace
from eqexp.graphs.generate import generator
from eqexp.methods.ledger import Checkpoint
from eqexp.methods.ledger.events import Step, Summary
from eqexp.methods.run import run_method
from eqexp.records.audit.merge import merge
from eqexp.records.audit.record_checker import figures_flaw
from eqexp.records.audit.standing import Standings
from eqexp.records.record import write_record
from eqexp.records.retractions import retract
from eqexp.records.store import record_path
from eqexp.records.trajectory import Trajectory
from eqexp.records.trust import Trust
from eqexp.running.continuation import continued
from eqexp.running.run import execute_and_record, prepare
from eqexp.running.signals import Interruption
from eqexp.running.supervisor import Supervisor
from eqexp.settings.schema import Settings
from eqexp.sweeps.config.plan import make_plan
from eqexp.sweeps.config.request import Request
from tests.processes import records

pytestmark = [
    pytest.mark.slow,
    pytest.mark.usefixtures("published", "opened_before", "warm_children"),
]
MODEL = ("instance=myciel7", "solver=highs", "threads=1", "time_limit=1000")
AUTO = ("instance=gnp150_0.5_1", "method=auto", "techniques=[tabu,clique]", "threads=1")


def prepared(workspace, *overrides):
    return prepare(workspace, make_plan(Request([*overrides])).jobs[0], print)


def executed(run, stop=lambda recorder: False):
    interruption = Interruption()

    def show(recorder):
        interruption.signal = interruption.signal or (signal.SIGUSR2 if stop(recorder) else None)

    with closing(Supervisor()) as supervisor:
        return execute_and_record(run, supervisor, interruption, print, show).record


def with_seconds(workspace, record, seconds):
    record = replace(record)
    with Trust(workspace).amending(record):
        record.wall_seconds = seconds
    write_record(record, record_path(workspace, record.run_id))


@pytest.mark.parametrize(
    "overrides",
    [
        (*MODEL, "model=M1", "formulation=paper", "bounds=best"),
        (*MODEL, "method=two_stage", "formulation=paper"),
        (*AUTO, "time_limit=1000", "renumber=3", "start=best"),
    ],
)
def test_a_run_goes_on_from_its_facts_with_the_time_left(workspace, tmp_path, overrides):
    def is_underway(recorder):
        return recorder.record.steps or ("method=auto" in overrides and recorder.spent)

    before = executed(prepared(workspace, *overrides), is_underway)
    assert before.status == "interrupted"
    merge(workspace, other := Workspace(tmp_path / "other"), pytest.fail)
    with_seconds(workspace, before, 999.0)
    run = continued(prepared(workspace, *overrides), before.run_id, pytest.fail)
    executed(run)

    (after,) = records(workspace)
    assert (after.run_id, after.status, after.requeues) == (before.run_id, "time_limit", 1)
    assert after.facts[: len(before.facts)] == before.facts != []
    claims = [(fact["kind"], fact["p_to"]) for fact in after.facts]
    assert len(set(claims)) == len(claims)
    assert after.lb >= before.lb
    assert after.ub <= before.ub
    assert after.summary["work"] >= before.summary["work"] > 0
    assert not after.summary["repeatable"]
    assert "built_on" not in after.summary
    seconds = [point.seconds for point in Trajectory(after).points]
    assert seconds == sorted(seconds) != []
    assert figures_flaw(after, run.instance.graph.max_degree) is None
    assert Standings(workspace).of(after).run == "ok"
    assert merge(workspace, other, pytest.fail).added == 1


def test_a_record_that_was_changed_or_retracted_is_not_continued(workspace):
    run = prepared(workspace, *MODEL)
    before = executed(run, lambda recorder: recorder.record.steps)
    path, said = record_path(workspace, before.run_id), []

    other = prepared(workspace, *MODEL, "seed=1")
    assert continued(other, before.run_id, said.append) is other
    false = before.facts[-1] | {"kind": "refuted", "p_from": 1, "p_to": 40}
    false |= {"evidence": "solver", "certificate": None}
    write_record(replace(before, facts=[false]), path)
    assert continued(run, before.run_id, said.append) is run
    write_record(before, path)
    retract(workspace, before.run_id)
    assert continued(run, before.run_id, said.append) is run
    path.write_text("{")
    assert continued(run, before.run_id, said.append) is run
    words = ("a setting", "was changed", "retracted", "cannot be read")
    assert all(word in text for word, text in zip(words, said, strict=True))


def test_the_better_bound_of_a_model_that_was_cut_off_is_kept():
    cut_off = Step(0, "M1", "interrupted", k=6, k0=3, big_m=16, beta0=12, lb_star=4)
    settings = Settings(model="M1", solver="highs", time_limit=10.0)
    events = []
    checkpoint = Checkpoint([], seconds=10.0, work=0.0, steps=[cut_off])
    run_method(generator("myciel5")[1](), settings, events.append, checkpoint=checkpoint)
    summary = {k: v for x in events if isinstance(x, Summary) for k, v in x.values.items()}
    assert (summary["beta0"], summary["lb_star"]) == (12, 4)
    assert {event.index for event in events if isinstance(event, Step)} == {1}


def test_the_work_before_a_requeue_counts_toward_the_work_limit():
    settings = Settings(method="auto", techniques=("tabu",), work_limit=500.0, time_limit=1000.0)
    checkpoint = Checkpoint([], seconds=1.0, work=499.9, steps=[])
    ledger = run_method(generator("gnp150_0.5_1")[1](), settings, checkpoint=checkpoint)
    assert 500 <= ledger.meter.total < 501
