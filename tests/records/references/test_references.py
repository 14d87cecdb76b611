"""A group's own references, suites and names of graphs."""

import json
from datetime import date, datetime

import openpyxl
import pytest

import eqexp
from eqexp._util.workspace import Workspace, bundled
from eqexp.errors import InputError
from eqexp.formats.base.layout import UNSTATED
from eqexp.formats.readers.dimacs import dimacs_text
from eqexp.formats.store import save_graph
from eqexp.graphs.graph import Graph
from eqexp.records.audit.merge import merge
from eqexp.records.audit.record_checker import figures_flaw
from eqexp.records.references.bounds import all_references, cited_references, standing_references
from eqexp.records.references.graph_names import GraphNames, find_instance
from eqexp.records.references.suites import suite_addresses, suite_graphs
from eqexp.records.references.table import ReferenceImport
from eqexp.records.retractions import retract
from eqexp.running.run import with_published_bounds
from eqexp.settings.schema import Settings
from eqexp.sweeps.config.plan import make_plan
from eqexp.sweeps.config.request import Request
from tests.builders import K333, K333_IN_3, add_run, make_run, select, standing

pytestmark = pytest.mark.usefixtures("published", "warm_children")
SOURCE = r"O'Neill & Müller <b>, 50% \input"
PATH = Graph.from_edges(9, [(v, v + 1) for v in range(8)])


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def enter(workspace, instance, **cells):
    batch = ReferenceImport(workspace, print)
    batch.add({"instance": str(instance), "source": "Smith"} | cells)
    batch.store()
    return next(iter(batch.references))


def enter_table(workspace, path):
    batch = ReferenceImport(workspace, print)
    batch.add_table(path, {}, UNSTATED)
    batch.store()
    return sorted((x.instance, x.lb, x.ub, x.source, x.date) for x in all_references(workspace))


def run_on(workspace, graph, name, *facts, **fields):
    save_graph(graph, workspace.graphs)
    return add_run(workspace, *facts, on=graph, instance=name, **fields)


def start_bounds(workspace, graph):
    settings = with_published_bounds(Settings(bounds="literature"), graph.fingerprint, workspace)
    return settings.published_lb, settings.published_ub


@pytest.fixture
def lab(tmp_path):
    return write(tmp_path / "lab.col", dimacs_text(K333))


def test_a_reference_counts_from_its_date_as_a_claim(workspace, opened_before, command, lab):
    arguments = ("import", lab, "--lb", 2, "--ub", 6, "--source", SOURCE, "--date", "2024-03-15")
    assert "Imported reference" in command(*arguments).out
    assert "Already imported" in command(*arguments).out
    columns = "lb, ub, literature_lb, literature_ub, ub_source, own_lb, own_ub, certified_lb, runs"
    assert standing(workspace, columns, "lab") == (2, 6, 2, 6, SOURCE, None, None, None, 0)
    sql = "SELECT side, value, found_at::DATE, evidence FROM bound_history WHERE source = ?"
    day = date(2024, 3, 15)
    assert select(workspace, sql, SOURCE) == [
        ("lb", 2, day, "literature"),
        ("ub", 6, day, "literature"),
    ]
    run_on(workspace, K333, "lab", K333_IN_3)
    for day, bounds in (("2024-03-14", "lab,9,27,1,,"), ("2024-03-15", "lab,9,27,2,6,")):
        assert bounds in command("leaderboard", "lab", "--as-of", day, "--format", "csv").out
    latex = command("leaderboard", "lab", "--as-of", "2025-01-01", "--format", "latex").out
    assert r"50\%" in latex
    assert r"\input" not in latex
    assert " ub" not in latex.split(r"\midrule")[1]  # nothing was proved by then


def test_a_contradicted_reference_is_a_conflict_until_it_is_withdrawn(
    workspace, opened_before, command, lab
):
    enter(workspace, lab, lb="2", ub="7")
    wrong = enter(workspace, lab, lb="6", source="Jones")
    assert start_bounds(workspace, K333) == (6, 7)
    assert start_bounds(workspace, PATH) == (None, None)
    run_on(workspace, K333, "lab", K333_IN_3)
    assert start_bounds(workspace, K333) == (2, 7)
    assert f"eqexp retract {wrong}" in command("leaderboard", "lab").err
    assert standing(workspace, "lb, ub, conflict", "lab") == (2, 3, True)
    assert f"Retracted reference {wrong}" in command("retract", "--source", "Jones").out
    assert standing(workspace, "literature_lb, conflict", "lab") == (2, False)
    assert "was retracted" in command("import", lab, "--lb=6", "--source=Jones", code=1).err


def test_a_run_names_the_references_that_it_starts_from(workspace, opened_before, lab):
    key = enter(workspace, lab, lb="3")
    summary = cited_references(
        workspace, K333.fingerprint, Settings(bounds="literature", published_lb=3)
    )
    assert summary == {"references": key}
    fields = {"settings": {"bounds": "literature", "published_lb": 3}, "lb": 3}
    assert figures_flaw(make_run(on=K333, **fields), K333.max_degree)
    run = run_on(workspace, K333, "lab", summary=summary, **fields)
    assert figures_flaw(run, K333.max_degree) is None
    retract(workspace, key)
    assert select(workspace, "SELECT standing FROM runs") == [("start_fallen",)]


def test_a_coloring_counts_from_its_date(workspace, opened_before, command, lab, tmp_path):
    colors = write(tmp_path / "colors", "1 1 1 2 2 2 3 3 3")
    command("import", lab, colors, "--source", "Smith", "--date", "2020-05-06")
    sql = "SELECT ub FROM leaderboard_as_of(?) WHERE instance = 'lab'"
    assert [select(workspace, sql, f"2020-05-0{day}") for day in (5, 6)] == [[(None,)], [(3,)]]


ROWS = [("DSJC500.5", 43, None, "Müller, Lee", "2024-03-25"), ("lab", 2, 6, "Smith", "2021")]


@pytest.mark.parametrize(
    "content",
    [
        'instance,lb,ub,source,date\nDSJC500.5,43,,"Müller, Lee",2024-03-25\n'
        "lab.col,2,6,Smith,2021",
        "Our bounds;;\r\n\r\nDate;Graph;Upper bound;Lower bound;Source;Note\r\n"
        "25.03.2024;dsjc500.5;-;43,0;Müller, Lee;new\r\n;;;;\r\n2021;lab.col;6;2;Smith".encode(
            "cp1252"
        ),
        "instance\tlb\tub\tsource\tyear\nDSJC500.5\t43\t\tMu\u0308ller, Lee\t3/25/2024\n"
        "lab.col\t2\t6\tSmith\t2021\n".encode("utf-16"),
        None,
    ],
)
def test_a_table_is_read_as_a_spreadsheet_saves_it(workspace, lab, tmp_path, content):
    path = write(tmp_path / "bounds", content or "")
    if content is None:
        book = openpyxl.Workbook()
        book.active.append(["instance", "lb", "ub", "source", "date"])
        book.active.append(["DSJC500.5", 43.0, None, "Müller, Lee", datetime(2024, 3, 25)])
        book.active.append(["lab.col", 2, 6, "Smith", 2021])
        book.save(path)
    assert enter_table(workspace, path) == ROWS


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("ana,3,4,S,2020", "no instance or file is called 'ana'; did you mean anna"),
        ("anna,5,4,S,2020", "the lower bound 5 is above"),
        ("anna,4.5,,S,2020", "'4.5' is no whole number"),
        ("anna,,139,S,2020", "139 is no bound for anna"),
        ("anna,0,,S,2020", "0 is no bound"),
        ("anna,,,S,2020", "there is neither"),
        ("anna,3,4,,2020", "the source is missing"),
        ("anna,3,4,run 3a72c3b7,2020", "the source .* would pass for"),
        ("anna,3,4,S,01/02/2020", "the date '01/02/2020' may be"),
        ("anna,3,4,Smith, Lee,2020", "the row is longer"),
        (",3,4,S,2020", "the row names no graph"),
    ],
)
def test_a_bad_row_is_named_and_nothing_is_imported(workspace, lab, tmp_path, row, cause):
    path = write(tmp_path / "b.csv", f"instance,lb,ub,source,date\nlab.col,2,6,S,2021\n\n{row}\n")
    with pytest.raises(InputError, match=f"b.csv, line 4: {cause}"):
        enter_table(workspace, path)
    assert list(workspace.root.iterdir()) == []


def test_a_literature_file_is_pointed_out_until_it_is_imported(workspace, opened_before, command):
    text = (bundled("instances") / "literature.csv").read_text("utf-8")
    path = write(workspace.instances / "literature.csv", text)
    assert command("leaderboard", "anna").err == ""
    write(path, f"{text}DSJC500.5,lower,44,lee2025,equitable\n")
    assert f"{path} do not count" in command("leaderboard", "anna").err
    assert command("import", path).err == ""
    assert [(x.lb, x.source) for x in all_references(workspace)] == [(44, "lee2025")]


@pytest.mark.slow
def test_python_starts_from_a_reference_and_points_out_a_table(
    workspace, opened_before, lab, caplog
):
    enter(workspace, lab, lb="3", ub="3")
    write(workspace.root / "literature.csv", "instance,lb,source\nanna,11,Lee\n")
    result = eqexp.run("lab", bounds="literature", solver="highs", record=True)
    assert (result.lb, result.ub) == (3, 3)
    assert "literature.csv do not count" in caplog.text
    sql = "SELECT standing, settings->>'published_lb' FROM runs"
    assert select(workspace, sql) == [("ok", "3")]


def test_a_held_graph_is_found_by_its_name_unless_two_share_it(workspace):
    run_on(workspace, K333, "lab", labels=list("abcdefghi"), heading="exam")
    graph = eqexp.load("LAB")
    assert (graph.fingerprint, graph.labels[0], graph.heading) == (K333.fingerprint, "a", "exam")
    second = run_on(workspace, PATH, "lab")
    with pytest.raises(InputError, match="several graphs are called lab"):
        eqexp.load("lab")
    with pytest.raises(InputError, match="several graphs are called lab"):
        enter(workspace, "lab", lb="2")
    assert eqexp.load(f"lab@{PATH.fingerprint[:6]}").m == PATH.m
    retract(workspace, second.run_id)
    assert eqexp.load("lab").m == K333.m


def test_a_file_shares_its_name_only_with_its_own_earlier_content(workspace):
    write(workspace.instances / "lab.col", dimacs_text(PATH))
    run_on(workspace, K333, "lab", config={"instance": "lab"})
    assert find_instance(workspace, "lab").graph.m == PATH.m
    with pytest.raises(InputError, match="several graphs"):  # a bound may be about either
        enter(workspace, "lab", lb="2")
    run_on(workspace, K333, "lab", config={"instance": "elsewhere/lab.col"})
    with pytest.raises(InputError, match=r"several graphs .*lab\.col \(9 vertices, 8 edges\)"):
        find_instance(workspace, "lab")


@pytest.fixture
def suite(workspace):
    run_on(workspace, K333, "held", K333_IN_3)
    write(workspace.root / "data" / "my path.col", dimacs_text(PATH))
    text = "\ufeff# ours\r\nANNA  # books\r\n\r\nheld\r\ndata/my path.col\r\ngnp9_0.5_1\r\nanna\r\n"
    return write(workspace.suites / "ours.txt", text)


def test_a_suite_of_ones_own_works_as_the_catalogs_do(workspace, opened_before, command, suite):
    names = ["anna", "gnp9_0.5_1", "held", "my path"]
    for words, key in ((["leaderboard"], "instance"), (["instances", "list"], "name")):
        rows = json.loads(command(*words, "--suite", "ours", "--format", "json").out)
        assert sorted(row[key] for row in rows) == names
    assert sorted(eqexp.query("FROM suites WHERE suite = 'ours'").instance) == names
    plan = make_plan(Request(["suite=ours"], multirun=True))
    assert plan.instances[1:3] == ["held", str(workspace.root / "data" / "my path.col")]
    write(workspace.root / "data" / "my path.col", dimacs_text(K333))
    assert len(eqexp.query("FROM suites WHERE suite = 'ours'")) == 3


def test_a_bad_line_of_a_suite_is_named(workspace, opened_before, command):
    write(workspace.suites / "ours.txt", "anna\n\nana\n")
    cause = "ours.txt, line 3: no instance or file is called 'ana'"
    for words in (["leaderboard"], ["report"], ["instances", "list"]):
        assert cause in command(*words, "--suite", "ours", code=2).err
    assert cause in command("sql", "FROM suites").err
    write(workspace.suites / "paper.txt", "anna\n")
    for name, message in (("ours", cause), ("paper", "rename"), ("our", "choose from .*ours")):
        with pytest.raises(InputError, match=message):
            suite_addresses(workspace, name)


def test_merge_carries_suites_and_references(workspace, suite, lab, tmp_path):
    key, other = enter(workspace, lab, lb="3", date="2020"), Workspace(tmp_path / "other")
    run_on(other, PATH, "held")  # another graph of that name
    files = sorted(workspace.root.rglob("*"))
    assert merge(workspace, other, pytest.fail).carried.lines == [
        f"added reference {key}: lab has lower bound 3, by Smith (2020)",
        "added the suite ours, with 4 graphs",
    ]
    assert sorted(workspace.root.rglob("*")) == files
    assert suite_graphs(other, "ours") == suite_graphs(workspace, "ours")
    assert GraphNames(other).find("my path").graph.fingerprint == PATH.fingerprint
    assert merge(workspace, other, pytest.fail).carried.lines == []

    retract(other, key)
    write(other.suites / "ours.txt", "anna\n")
    retraction, namesake = merge(other, workspace, pytest.fail).carried.lines
    assert retraction.startswith("not applied: the retraction of reference")
    assert namesake.startswith("not added: the suite ours")
    assert len(standing_references(workspace)) == 1
    with pytest.raises(InputError, match="line 4: several graphs are called held"):
        suite_graphs(workspace, "ours")


def test_merge_applies_an_authors_retraction(workspace, tmp_path):
    key, other = enter(workspace, "anna", lb="3"), Workspace(tmp_path / "other")
    merge(workspace, other, pytest.fail)
    retract(workspace, key)
    assert merge(workspace, other, pytest.fail).carried.lines[0].startswith("retracted")
    assert standing_references(other) == []


@pytest.mark.parametrize("change", [{"instance": "anna"}, {"n": 10}, {"lb": "3"}, {"date": "x"}])
def test_merge_refuses_a_reference_that_does_not_fit_its_graph(workspace, lab, tmp_path, change):
    enter(workspace, lab, lb="3")
    (path,) = workspace.references.iterdir()
    content = json.loads(path.read_text())
    content["references"][0] |= change
    path.write_text(json.dumps(content))
    assert merge(workspace, other := Workspace(tmp_path / "other"), print).carried.refusals
    assert all_references(other) == []


@pytest.mark.parametrize("basis", ["chromatic", "chromatic number", "ordinary", "χ"])
def test_an_upper_bound_on_another_number_is_refused(workspace, basis):
    with pytest.raises(InputError, match="chromatic"):
        enter(workspace, "anna", ub="11", basis=basis)
