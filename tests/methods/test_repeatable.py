"""With one thread and a work limit, a run gives the same facts in the same order."""

import json

import pytest

import eqexp
from eqexp._util.work_meter import Meter
from eqexp.facts import fact_to_json
from eqexp.methods.ledger.events import Summary, Worked
from eqexp.methods.portfolio.scheduler import Member, Portfolio
from eqexp.methods.run import run_method, warm_up
from eqexp.records.store import read_records, record_paths
from eqexp.search import Board
from eqexp.settings.schema import Settings

pytestmark = pytest.mark.slow


def course(name, **values):
    """Each fact with the work at which it was found, and the run's summary."""
    settings, events = Settings(**{"time_limit": 600.0} | values), []
    warm_up(settings)
    facts = run_method(eqexp.load(name), settings, events.append).facts
    works = [event.work for event in events if isinstance(event, Worked)]
    summary = {k: v for e in events if isinstance(e, Summary) for k, v in e.values.items()}
    return list(zip(works, map(fact_to_json, facts), strict=True)), summary


@pytest.mark.parametrize("solver", ["cpsat", "highs", "gurobi"])
@pytest.mark.parametrize("method", ["model", "two_stage"])
def test_the_papers_methods_repeat(solver, method):
    values = {"method": method, "solver": solver, "bounds": "trivial", "formulation": "paper"}
    (first, summary), (second, again) = (
        course("myciel5", **values, assumed_ub=6, work_limit=0.05) for _ in range(2)
    )
    assert first == second
    assert summary == again
    assert summary["repeatable"]
    assert summary["timed_out"]
    assert 0.05 <= summary["work"] < 0.3


def test_a_technique_has_the_same_seeds_whichever_others_run():
    def common(board):
        return board.new_rng().random()

    def drawn(*names, seed=0):
        numbers = {}

        def drawing(name):
            def work(board):
                numbers[name] = [board.shared(common), *(board.new_rng().random() for _ in "ab")]
                yield None

            return Member(name, 1.0, [work(board)])

        board = Board(eqexp.load("myciel3"), seed)
        Portfolio(list(map(drawing, names)), Meter(), bool, bool, print, print).run(1)
        return numbers

    both = drawn("first", "second")
    assert both["second"] == drawn("second")["second"] != drawn("second", seed=1)["second"]
    assert len({*both["first"], *both["second"]}) == 5


def test_the_portfolio_repeats_in_another_process(eqexp, workspace, opened_before):
    for env in ({}, {"PYTHONHASHSEED": 1}):  # the warm interpreter has a random one
        settings = "instance=gnp150_0.5_1 method=auto threads=1 work_limit=2 time_limit=600"
        eqexp("run", *settings.split(), env=env)
    courses = set()
    for record in read_records(record_paths(workspace), pytest.fail):
        assert record.summary["repeatable"]
        assert 2 <= record.summary["work"] < 3
        assert len({fact["technique"] for fact in record.facts}) > 3
        timeless = [fact | {"seconds": 0, "found_at": 0} for fact in record.facts]
        courses.add(json.dumps([timeless, record.summary["work"]]))
    assert len(courses) == 1


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ({"method": "auto", "threads": 2, "work_limit": 0.1}, "2 threads"),
        ({"method": "auto", "work_limit": 99.0, "time_limit": 0.1}, "time limit came first"),
        ({"solver": "cpsat", "work_limit": 99.0, "solve_time_limit": 0.01}, "one of its models"),
        (
            {"solver": "cpsat", "work_limit": 0.01, "solver_params": {"num_workers": 2}},
            "num_workers=2",
        ),
    ],
)
def test_a_run_that_cannot_repeat_says_why(values, reason):
    _, summary = course("gnp90_0.5_1", **values)
    assert not summary["repeatable"]
    assert reason in summary["why_not_repeatable"]
