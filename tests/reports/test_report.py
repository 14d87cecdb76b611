import base64
import gzip
import json
import re

import pytest

from eqexp.facts import Colored, Refuted
from eqexp.formats.store import save_graph
from eqexp.records.record import write_record
from eqexp.records.retractions import retract
from eqexp.records.store import record_path
from tests.builders import (
    K333,
    K333_IN_3,
    K333_TRIANGLE,
    add_run,
    colored,
    make_run,
    model_run,
    refuted,
)

pytestmark = pytest.mark.usefixtures("opened_before")
AWKWARD = "</script><b id=x>{{style}}&amp; 5%"


@pytest.fixture
def report(workspace, command):
    add_run(workspace, refuted(1, 32), colored(40), colored(35), on="inithx.i.2")
    add_run(workspace, refuted(1, 3), instance=AWKWARD, **model_run("M1", 4, 2.0))
    add_run(workspace, colored(3), instance=AWKWARD, **model_run("M2", 4, 1.0))
    path = workspace.analysis / "report.html"
    assert command("report").out == f"{path}\n"
    return path


def written(workspace, command):
    command("report")
    return workspace.analysis / "report.html"


def graphs_in(path):
    text = path.read_text(encoding="utf-8")
    data = json.loads(re.search(r'type="application/json">(.*?)</script>', text)[1])
    return {row["instance"]: row for row in data["leaderboard"]}


def lines(page, table):
    return [line.split("\t") for line in page.locator(f"#{table} tbody tr").all_inner_texts()]


def test_the_page_carries_its_data_and_keeps_names_out_of_its_markup(report):
    page = report.read_text(encoding="utf-8")
    assert AWKWARD in graphs_in(report)
    assert "<b id=x>" not in page
    assert not re.search(r'\b(src|href)=(?!"#")|url\(|@import', page)


@pytest.mark.slow
def test_the_overview_works_in_a_browser(report, page):
    page.goto(report.as_uri())
    names = page.locator("#leaderboard td:first-child")

    assert f"CONFLICT on {AWKWARD}" in page.inner_text("#conflicts")
    assert "lower 33" in page.text_content("#history")
    assert page.locator("#profile path").count() == 2
    assert page.locator("#intervals .row").count() == 2

    page.click("th[data-key=n]")
    page.click("th[data-key=n]")
    assert names.first.inner_text() == "wap04a"
    page.select_option("#show", "better")
    assert names.all_inner_texts() == ["inithx.i.2"]
    assert [cell.count("✓") for cell in lines(page, "leaderboard")[0][3:5]] == [0, 1]
    page.select_option("#show", "any")
    page.fill("#search", "</SCRIPT")
    assert names.all_inner_texts() == [AWKWARD]


@pytest.mark.slow
def test_each_graph_has_an_address_with_its_history_and_evidence(report, page):
    page.goto(report.as_uri() + "#graph=INITHX.i.2")
    assert page.inner_text("#name") == "inithx.i.2" and "13,979" in page.inner_text("#size")
    assert page.inner_text("#lb-card .badge") == "a solver's word"
    assert page.locator("#lb-card button").count() == 0
    assert page.inner_text("#ub-card .badge") == "proved"
    history = lines(page, "improvements")
    assert history[0] == ["2019", "lower", "31", "sun2019", "literature"]
    assert history[-1][:3] == ["2026-03-01", "lower", "33"]
    assert lines(page, "published")[0][:4] == ["2019", "sun2019", "31", "35"]

    page.click("text=All graphs >> visible=true")
    page.get_by_role("link", name=AWKWARD).click()
    page.reload()
    assert page.inner_text("#name") == AWKWARD
    assert "CONFLICT" in page.inner_text("#graph-conflicts")

    page.goto(report.as_uri() + "#graph=nothing%")
    page.wait_for_selector("#unknown >> text=no graph “nothing%”")
    assert page.is_visible("#leaderboard")


@pytest.mark.slow
def test_the_downloads_are_the_coloring_and_a_certificate_that_verifies(
    workspace, command, page, tmp_path
):
    save_graph(K333, workspace.graphs)
    labels = ["=1+1", *"bcdefghi"]
    add_run(workspace, K333_TRIANGLE, K333_IN_3, on=K333, labels=labels, host="private")
    page.goto(written(workspace, command).as_uri() + "#graph=g")
    for side in ("lb", "ub"):
        with page.expect_download() as saved:
            page.click(f"#{side}-card button")
        saved.value.save_as(tmp_path / saved.value.suggested_filename)
    assert "1 proved" in command("verify", tmp_path / "g.lb3.json").out
    assert "private" not in (tmp_path / "g.lb3.json").read_text()
    assert (tmp_path / "g.ub3.csv").read_text() == command("export", "g").out
    assert "'=1+1,1" in (tmp_path / "g.ub3.csv").read_text()


@pytest.mark.slow
def test_facts_that_wait_for_a_check_are_shown_as_such(workspace, command, page):
    add_run(workspace, colored(9))
    merged = make_run(refuted(1, 4, certified=True))
    write_record(merged, record_path(workspace, merged.run_id))
    assert "1 fact from elsewhere does not count" in command("leaderboard", "g").err
    page.goto(written(workspace, command).as_uri())
    page.fill("#search", "g")
    assert page.locator("#leaderboard .unchecked").all_inner_texts() == ["1 not counted"]
    page.get_by_role("link", name="g", exact=True).click()
    page.wait_for_selector("#waiting")
    assert lines(page, "waiting")[0][::2] == ["No coloring with 1 to 4 colors", "does not count"]
    assert page.inner_text("#lb-card strong") == "1"
    assert page.locator("#lb-card button").count() == 0


@pytest.mark.slow
def test_the_curves_of_a_profile_are_over_one_set_of_contests(workspace, command, page):
    for graph in "abc":
        for model, bound in [("M1", 4), ("M2", 5), *[("M2P", 6)] * (graph == "a")]:
            add_run(workspace, fingerprint=graph * 64, **model_run(model, bound))
    add_run(workspace, **model_run("M2", 9), status="interrupted")
    page.goto(written(workspace, command).as_uri())

    def labels():
        return re.findall(r"M\w+ \d/\d", page.text_content("#profile"))

    assert sorted(labels()) == ["M1 0/3", "M2 3/3"]
    assert "Left out 1 run on g: interrupted (model=M2)." in page.inner_text("#profile-scope")
    page.select_option("#lineup", "M1, M2, M2P")
    assert sorted(labels()) == ["M1 0/1", "M2 0/1", "M2P 1/1"]
    assert "Left out 4 runs on g: model=M2P has no usable run" in page.inner_text("#profile-scope")


def test_only_evidence_that_counts_is_offered(workspace, command):
    forty = Colored(tuple(1 + vertex % 40 for vertex in range(645)), "test")
    add_run(workspace, refuted(1, 20, certified=True), refuted(31, 32), forty, on="inithx.i.2")
    add_run(workspace, Refuted(33, 33, "mine", trusted=False), on="inithx.i.2")
    wrong = add_run(workspace, refuted(1, 33, certified=True), colored(34), on="inithx.i.2")
    retract(workspace, wrong.run_id, "wrong")
    graph = graphs_in(written(workspace, command))["inithx.i.2"]
    assert [(g["first"], g["p_to"], g["evidence"]) for g in graph["lb_grounds"]] == [
        (1, 20, "certificate"),
        (21, 30, "literature"),
        (31, 32, "solver"),
    ]
    record = json.loads(gzip.decompress(base64.b64decode(graph["certificate"]["gzip"])))
    assert (record["lb"], [fact["p_to"] for fact in record["facts"]]) == (21, [20])
    assert (graph["ub_grounds"][0]["evidence"], graph["coloring"]["value"]) == ("literature", 40)


def test_the_largest_files_give_way_when_the_page_is_full(workspace, command, monkeypatch):
    monkeypatch.setattr("eqexp.reports.page.graphs.MOST_BYTES", 1000)
    add_run(workspace, K333_IN_3, on=K333, instance="small")
    add_run(workspace, Colored((1, 2) * 2000, "test"), n=4000, instance="large")
    graphs = graphs_in(written(workspace, command))
    assert graphs["small"]["coloring"]["gzip"] and graphs["large"]["coloring"]["gzip"] is None


@pytest.mark.slow
def test_a_phone_shows_the_bounds_without_scrolling_sideways(report, page):
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto(report.as_uri())
    box = page.locator('#leaderboard th[data-key="gap"]').bounding_box()
    assert box["x"] + box["width"] <= 390
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_mine_keeps_to_the_workspaces_graphs(report, command):
    command("report", "--mine")
    assert set(graphs_in(report)) == {"inithx.i.2", AWKWARD}
