"""What a sweep's page says of the lead and of its runs, and that both pages have one profile."""

import html
import json
import re

import pytest

import eqexp
from eqexp.records.retractions import retract
from eqexp.reports.page import sweep
from tests.reports.test_plots import heights

pytestmark = pytest.mark.usefixtures("opened_before")


@pytest.fixture
def page_text(workspace, command, monkeypatch):
    """The page's text, without the plots, which are slow to draw."""
    monkeypatch.setattr(sweep, "_plots", lambda comparison: [])

    def read():
        command("report", "--sweep", "s")
        page = (workspace.analysis / "sweep.html").read_text("utf-8").partition("<header>")[2]
        return " ".join(html.unescape(re.sub("<.*?>", " ", page)).split())

    return read


@pytest.mark.parametrize(
    ("bounds", "sentence"),
    [
        (
            {"M1": [30.9] * 8, "M2": [30.5] * 8},
            "model=M2 leads on the LP bound, and the lead is significant (p = 0.0078): against"
            " model=M1, it wins 8 and loses 0 of 8 graphs.",
        ),
        (
            {"M1": [30.9, 30.9, 30.9], "M2": [30.5, 30.5, 30.9]},
            "model=M2 leads on the LP bound, and the lead is not significant (p = 0.5)",
        ),
        (
            {"M1": [30.5] * 8, "M2": [30.5 + 1e-7] * 8},
            "no value of model leads on the LP bound: they tie",
        ),
        (
            {"M1": [30.9] * 8, "M2": [30.5] * 8, "mine": [30.5] * 7 + [30.1]},
            "model=mine leads on the LP bound, and the lead is not significant (p = 1): against"
            " model=M2, the closest rival, it wins 1 and loses 0 of 8 graphs.",
        ),
        (
            {"M1": [30.9] * 8, "M2": [30.5] * 8, "mine": [30.5] * 8},
            "model=M2 and model=mine lead on the LP bound, and the lead is significant (p = 0.016)",
        ),
        # M2 wins more often, and M1 by more.
        ({"M1": [30.9] * 4 + [20] * 3, "M2": [30.5] * 7}, "no value of model leads"),
    ],
)
def test_the_page_opens_with_who_leads(solved, page_text, bounds, sentence):
    for model, of_graphs in bounds.items():
        for graph, bound in enumerate(of_graphs):
            solved(graph, model, bound, stop="lp")
    assert f"UTC In this sweep, {sentence}" in page_text()


def test_a_lead_on_a_plugins_word_is_not_called_significant(solved, page_text):
    for graph in range(8):
        solved(graph, "M2", 30)
        solved(graph, "mine", 10, step={"lb_star_assumed": True})
    assert "model=mine leads on LB*, and the lead rests on unproved bounds" in page_text()


def test_runs_show_their_models_figures_and_a_retracted_one_is_no_failure(
    solved, workspace, page_text
):
    solved(1, "M1", 30.25, stop="lp")
    solved(1, "M2", 24.5, stop="lp")
    retract(workspace, solved(2, "M2", 10, stop="lp").run_id)
    text = page_text()
    assert "0 failures" in text and "Failures None. Left out job why g2 M2 retracted" in text
    assert "Runs name LP bound β₀ LB* lb ub" in text and "g1 M2 24.500 24 5" in text


def test_the_report_has_the_profile_that_plot_draws(solved, workspace, command):
    for graph, (m1, m2) in enumerate([(0.002, 0.008), (0.005, 0.03), (4.0, 1.0)]):
        solved(graph, "M1", 25, m1)
        solved(graph, "M2", 25, m2)
    command("report")
    page = (workspace.analysis / "report.html").read_text("utf-8")
    (profile,) = json.loads(re.search(r'application/json">(.*?)</script>', page)[1])["profiles"]
    assert profile["curves"] == [["M1", [1, 1, 4]], ["M2", [1, 3, 1]]]
    figure = eqexp.plot("profile", "model")
    assert [heights(figure, x) for x in (1, 3, 4)] == [[2 / 3, 2 / 3], [2 / 3, 1], [1, 1]]
    rows = json.loads(command("sql", "--example", "performance_profile", "--format", "json").out)
    assert [row["ratio"] for row in rows] == [1, 1, 1, 3, 4, 1]
