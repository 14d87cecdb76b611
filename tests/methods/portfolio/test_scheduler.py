"""The portfolio learns within a run. The techniques here only count work, so no clock is read."""

import itertools
import threading

import pytest

from eqexp._util.work_meter import Meter
from eqexp.facts import Colored, Refuted
from eqexp.graphs.generate import gnp
from eqexp.methods.ledger import Ledger
from eqexp.methods.portfolio.scheduler import Member, Portfolio
from eqexp.search import GAIN, spend
from eqexp.settings.schema import Settings

pytestmark = pytest.mark.slow
COLORED, REFUTED = Colored((1,), "test"), Refuted(1, 1, "test")


def gaining(result=None, every=10, until=10**9):
    """Each turn is a tenth of a unit."""
    for turn in itertools.count(1):
        spend(0.1)
        yield result if turn % every == 0 and turn <= until else None


def parts(works, work_limit, threads=1):
    """The part of the work that each gets, beside ten others that never gain."""
    members = [Member("test", 1.0, [work]) for work in [*works, *(gaining() for _ in range(10))]]
    run(members, work_limit, threads)
    return [member.account.spent / work_limit for member in members]


def run(members, work_limit, threads):
    meter = Meter()

    def on_error(_, error):
        raise error

    Portfolio(
        members, meter, lambda _: True, lambda: meter.total >= work_limit, on_error, pytest.fail
    ).run(threads)


@pytest.mark.parametrize("result", [COLORED, REFUTED])
def test_a_long_run_goes_to_the_technique_that_still_gains_and_a_short_one_does_not(result):
    assert parts([gaining(result)], 20)[0] < 0.4
    winner, *others = parts([gaining(result, every=100)], 4_000)
    assert winner > 0.85
    assert min(others) > 0.005


def test_a_step_toward_a_coloring_earns_less_than_a_coloring():
    step, coloring, other, *_ = parts([gaining(GAIN), gaining(COLORED)], 500)
    assert 3 * other < step < coloring / 2


def test_a_technique_that_has_stopped_gaining_loses_its_reward():
    assert parts([gaining(COLORED, until=50)], 2_000)[0] < 0.2


def test_steady_gains_on_one_side_do_not_starve_rare_ones_on_the_other():
    coloring, refuting, *_ = parts([gaining(COLORED), gaining(REFUTED, every=200)], 4_000)
    assert min(coloring, refuting) > 0.3


def test_a_job_that_can_finish_gets_a_larger_share():
    class Job:
        has_work = True

        def __init__(self, can_finish):
            self.can_finish = can_finish

        def advance(self):
            spend(0.1)

    hopeful, hopeless, *_ = parts([(job for job in [Job(can)]) for can in (True, False)], 200)
    assert hopeful == pytest.approx(4 * hopeless, rel=0.1)


def test_a_lone_search_takes_every_thread_with_its_copies():
    together = threading.Barrier(3, timeout=60)

    def meeting():
        together.wait()
        yield from gaining()

    member = Member("test", 1.0, [meeting() for _ in range(3)])
    run([member], 1, threads=3)
    assert all(copy.has_begun for copy in member.copies)


def test_no_copy_begins_while_the_first_keeps_up_with_its_share():
    members = [Member("test", 1.0, [gaining(), gaining()]) for _ in range(30)]
    run(members, 100, threads=2)
    assert [member.copies[1].has_begun for member in members] == [False] * 30


@pytest.mark.parametrize(("busy_seconds", "pace"), [(0, 1), (99, 1), (399, 0.25)])
def test_several_threads_plan_with_the_pace_of_the_machine(busy_seconds, pace):
    ledger = Ledger(gnp(5, 0.5, 1), Settings(method="auto", threads=2, time_limit=1e6))
    ledger.meter.total, ledger.meter.busy_seconds = 99, busy_seconds
    assert ledger.work_left == pytest.approx(pace * 1e6, rel=0.01)


def test_a_technique_that_prepares_for_another_gets_a_part_of_its_reward():
    members = [Member("test", 1.0, [gaining(result)]) for result in (COLORED, None, None)]
    members[1].account.prepares_for = members[0].account
    run(members, 1_000, threads=1)
    winner, preparer, other = (member.account.spent for member in members)
    assert 10 * other < preparer < 0.6 * winner
