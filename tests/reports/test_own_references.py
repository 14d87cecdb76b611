import pytest

import eqexp
from eqexp.formats.store import save_graph
from eqexp.graphs.graph import Graph
from tests.builders import K333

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


def test_compare_takes_a_suite_and_shows_its_references(workspace, opened_before, command, job):
    for graph in (K333, Graph.from_edges(2, [(0, 1)])):
        save_graph(graph, workspace.graphs)
        about = {"instance": f"g{graph.n}", "fingerprint": graph.fingerprint}
        for model in ("M1", "M2"):
            job("a", model, 2, run=about | {"n": graph.n, "m": graph.m})
    workspace.suites.mkdir(parents=True)
    (workspace.suites / "lab.txt").write_text("g9\nanna\n")
    command("import", "g9", "--lb", 3, "--source", SOURCE)
    table = eqexp.compare("model", suite="lab", per_graph=True)
    assert {*zip(table.instance, table.reference_lb, strict=True)} == {("g9", 3)}
    assert "on the suite lab" in command("compare", "model", "--suite", "lab").out
    assert "no run on the suite" in command("compare", "model", "--suite", "large", code=2).err
