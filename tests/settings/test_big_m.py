"""M as a rule, a number or a multiple."""

import pytest

import eqexp
from eqexp.errors import InputError
from eqexp.methods.paper.posed_model import PosedModel
from eqexp.models import M2
from eqexp.running.identity import config_key
from eqexp.settings.schema import Settings
from eqexp.sweeps.config.plan import make_plan
from eqexp.sweeps.config.request import Request
from eqexp.testing.oracle import NAMED
from tests.builders import add_run, model_run, select


def plan(overrides):
    return make_plan(Request(["instance=myciel3", *overrides.split()], multirun=True))


def test_rules_and_numbers_are_swept_together_and_a_number_resumes_the_long_form():
    jobs = plan("big_m=lemma2,n,20,9").jobs
    assert [PosedModel.optimum(M2, 11, 3, 6, job.settings).big_m for job in jobs] == [4, 11, 20, 9]
    assert jobs[2].label == "big_m=20"
    (long,) = plan("big_m=constant big_m.value=20").jobs
    assert config_key("0", jobs[2], jobs[2].settings) == config_key("0", long, long.settings)
    assert eqexp.run(NAMED["star"], big_m=20, bounds="trivial", threads=1).steps[0].big_m == 20


@pytest.mark.parametrize(("factor", "big_m"), [(None, 10), (1, 10), (1.1, 11), (1.11, 12), (3, 30)])
def test_a_factor_multiplies_lemma_2s_m_and_rounds_up(factor, big_m):
    assert PosedModel.optimum(M2, 39, 4, 6, Settings(big_m_factor=factor)).big_m == big_m


def test_a_factor_is_at_least_1_and_belongs_to_lemma_2():
    with pytest.raises(InputError, match=r"big_m.factor must be a number from 1"):
        plan("big_m.factor=0.9")
    assert (
        "big_m.factor has no effect on 1 of 2" in plan("big_m=lemma2,n big_m.factor=2").notices[0]
    )


@pytest.mark.usefixtures("opened_before")
def test_a_multiple_of_m_is_not_taken_for_the_papers_own(workspace, published):
    for experiment in (None, "big_m"):
        for factor in (None, 1.5):
            fields = model_run("M2", 5, experiment=experiment, big_m_factor=factor)
            add_run(workspace, on="r125.5", **fields)
    sql = "SELECT variant, settings->>'big_m_factor' FROM internal.paper_runs ORDER BY variant"
    assert select(workspace, sql) == [
        ("M2", None),
        ("M2 M=lemma2", None),
        ("M2 M=lemma2*1.5", "1.5"),
    ]
