import json
import re
import shutil

import pytest

from tests.builders import add_run, colored, model_run, refuted

AWKWARD = "</script><b id=x>{{style}}&amp;"


@pytest.fixture
def report(workspace, command):
    add_run(workspace, refuted(1, 32), colored(40), colored(35), on="inithx.i.2")
    add_run(workspace, refuted(1, 3), instance=AWKWARD, **model_run("M1", 4, 2.0))
    add_run(workspace, colored(3), instance=AWKWARD, **model_run("M2", 4, 1.0))
    path = workspace.analysis / "report.html"
    assert command("report").out == f"{path}\n"
    return path


def test_the_page_carries_its_data_and_keeps_names_out_of_its_markup(report):
    page = report.read_text(encoding="utf-8")
    data = json.loads(re.search(r'type="application/json">(.*?)</script>', page)[1])
    assert AWKWARD in [row["instance"] for row in data["leaderboard"]]
    assert "<b id=x>" not in page
    assert not re.search(r"\b(src|href)=|url\(|@import", page)


def test_the_page_works_in_a_browser(report):
    api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on PATH")
    with api.sync_playwright() as playwright:
        page, errors = playwright.chromium.launch(executable_path=chromium).new_page(), []
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda message: errors.append(message.text))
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
        page.select_option("#show", "any")
        page.fill("#search", "</SCRIPT")
        assert names.all_inner_texts() == [AWKWARD]
        assert errors == []
