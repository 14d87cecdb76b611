import pytest

SOURCE = "Lee & </script><b id=x>"


@pytest.mark.slow
def test_the_report_has_a_groups_suite_and_references(workspace, opened_before, command, page):
    workspace.suites.mkdir(parents=True)
    (workspace.suites / "lab.txt").write_text("anna\ngnp9_0.5_1\n")
    for ub, date in ((6, "2020"), (5, "2024-03-15")):
        command("import", "gnp9_0.5_1", "--ub", ub, "--source", SOURCE, "--date", date)
    command("report")
    page.goto((workspace.analysis / "report.html").as_uri())
    names = page.locator("#leaderboard td:first-child")
    page.select_option("#suite", "benchmark")
    assert names.count() == 78
    page.select_option("#suite", "lab")
    assert names.all_inner_texts() == ["anna", "gnp9_0.5_1"]

    page.get_by_role("link", name="gnp9_0.5_1").click()
    page.wait_for_selector("#published tbody tr")
    published, history = (
        [line.split("\t")[:4] for line in page.locator(f"#{table} tbody tr").all_inner_texts()]
        for table in ("published", "improvements")
    )
    assert published == [["2020", SOURCE, "", "6"], ["2024", SOURCE, "", "5"]]
    assert history[-1] == ["2024-03-15", "upper", "5", SOURCE]
