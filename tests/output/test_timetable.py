"""What a planner gets: the table's own headings, a sheet of classes, and the cost of balance."""

import io
import json

import openpyxl
import pytest

from eqexp.formats.base.layout import Layout
from eqexp.formats.read import parse
from eqexp.graphs.graph import Graph
from eqexp.methods.ledger import Ledger, UnsoundFactError
from eqexp.methods.ledger.events import Summary
from eqexp.methods.ledger.proper_coloring import report_proper_coloring
from eqexp.methods.run import run_method
from eqexp.output import coloring
from eqexp.output.coloring import coloring_file, read_coloring
from eqexp.settings.schema import Settings

STAR = Graph.from_edges(9, [(0, v) for v in range(1, 9)])


@pytest.mark.parametrize(
    ("text", "format", "heading"),
    [
        ("Student,Prüfung\nann,A\nann,B\nbob,B\n", "memberships", "Prüfung"),
        ("course,student\nA,ann\nB,ann\nB,bob\n", "memberships", "course"),
        ("student,Art,Law,Math\nann,x,x,\nbob,,x,x\n", "memberships", None),
        ("Exam A,Exam B\nArt,Law\nLaw,Math\n", None, "Exam"),
        ("from_room,to_room\nA,B\nB,C\n", None, "room"),
        ("source,target\nA,B\nB,C\n", None, None),
        ("A,B\nB,C\n", None, None),
        ("exam,conflicts with\nArt,Law\nLaw,Art\n", "adjacency", "exam"),
        ("exam,A,B,C\nA,0,1,0\nB,1,0,1\nC,0,1,0\n", None, "exam"),
    ],
)
def test_a_graph_keeps_its_tables_word_for_a_vertex(text, format, heading):
    assert parse(text.encode(), "t.csv", Layout(format, vertices=5)).graph.heading == heading


@pytest.mark.parametrize("format", ["csv", "xlsx"])
@pytest.mark.parametrize("heading", ["=exam", 'a;b, "c"', "[exam]", "color"])
def test_a_timetable_under_any_heading_is_read_back(tmp_path, format, heading):
    graph = Graph(3, STAR.edges[:2], ("Art", "Law", "007"), heading)
    (path := tmp_path / "timetable").write_bytes(coloring_file("g", graph, (1, 2, 2), format))
    assert not path.read_bytes().startswith(b"=")
    assert read_coloring(path, graph.labels) == [1, 2, 2]


def test_the_second_sheet_lists_each_class(monkeypatch):
    monkeypatch.setattr(coloring, "MAX_COLUMNS", 4)
    graph = Graph(5, STAR.edges[:1], ("=a", "b", "c", "d", "007"), "exam")
    book = openpyxl.load_workbook(io.BytesIO(coloring_file("g", graph, (2, 1, 1, 2, 1), "xlsx")))
    assert next(book["coloring"].values) == ("exam", "color")
    assert list(book["classes"].values) == [
        ("color", "size", "exam", None),
        (1, 3, "b", "c"),
        (1, 3, "007", None),
        (2, 2, "=a", "d"),
    ]
    assert book["classes"]["C4"].data_type == "s"


def test_solve_says_what_balance_costs(command, opened_before, tmp_path):
    rows = "".join(f"s{k},Math\ns{k},Option {k}\n" for k in range(8))
    (tmp_path / "exams.csv").write_text(f"student,exam\n{rows}")
    solve = ("solve", "exams.csv", "--input-format", "memberships")
    out = command(*solve).out
    assert "optimal: 5 colors" in out
    assert "Balance costs at least 3 colors: with classes of any size, 2 colors would do." in out
    assert "2 colors would do" in command("solve", "exams", "--colors", 3).out
    assert json.loads(command("solve", "exams", "--json").out)["proper_colors"] == 2
    assert command("export", "exams").out.startswith("exam,color")
    assert "Balance" not in command("solve", "myciel3").out


@pytest.mark.slow
def test_the_portfolio_reports_a_proper_coloring():
    events = []
    run_method(STAR, Settings(method="auto", threads=1), events.append)
    assert Summary({"proper_colors": 2}) in events


def test_a_coloring_that_is_not_proper_is_never_reported():
    with pytest.raises(UnsoundFactError):
        report_proper_coloring(Ledger(STAR, Settings()), [0] * 9)
