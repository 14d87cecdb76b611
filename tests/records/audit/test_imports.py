import json
from itertools import pairwise

import pytest

from eqexp._util.workspace import Workspace
from eqexp.formats.objects import read_graph
from eqexp.output.coloring import coloring_file
from eqexp.records.audit.merge import merge
from eqexp.records.store import record_paths
from tests.builders import add_run, colored, refuted, select, standing

SOURCE = "O'Neill <2024>"


@pytest.fixture
def graph(tmp_path):
    """A path of four vertices, some of whose names a spreadsheet would take for formulas."""
    labels = ["-1", "=a", "b,c", "é"]
    content = {"nodes": labels, "edges": list(pairwise(labels))}
    (path := tmp_path / "g.json").write_text(json.dumps(content))
    return path


@pytest.fixture
def take(command, graph, tmp_path):
    def take(content, code=0):
        (path := tmp_path / "coloring").write_bytes(content)
        return command("import", graph, path, "--source", SOURCE, code=code)

    return take


@pytest.mark.parametrize(
    "content",
    [
        "csv",
        "json",
        "xlsx",
        "Vertex;Color\r\n-1;1\r\n'=a;2\r\nb,c;1\r\né;2\r\n".encode("cp1252"),
        b"0\r\n1\r\n0\r\n1\r\n",
        b"1 2 1 2",
        b"\xef\xbb\xbf1,2,1,2\n",
        b"[0, 1, 0, 1]",
    ],
)
@pytest.mark.usefixtures("opened_before")
def test_a_coloring_counts_for_ub_under_its_sources_name(workspace, graph, take, content):
    if isinstance(content, str):
        content = coloring_file("g", read_graph(graph), [1, 2, 1, 2], content)
    assert f"with 2 colors, credited to {SOURCE}" in take(content).out
    assert standing(workspace, "ub, ub_source, own_ub, own_lb") == (2, SOURCE, None, None)


@pytest.mark.parametrize(
    ("content", "code", "cause"),
    [
        (b"0 0 1 1", 1, "the neighbors -1 and =a both have color 0"),
        (b"1 3 1 3", 1, "color 2 is not used"),
        (b"1 2 1", 2, "3 colors for the graph's 4 vertices"),
        (b"1 1\n2 2\n3 1\n4 2\n", 2, "pairs need the header"),
        (b"1 2 1 2.5", 2, "'2.5' is not a color"),
        (b"[1, 2, true, 2]", 2, "True is not a color"),
        (b"vertex,color\n=a,1\nx,2\n", 2, "no vertex 'x'"),
        (b"vertex,color\n=a,1\n", 2, "no color to the vertex '-1' and 2 more"),
        (b'{"coloring": {"=a": 1, "=a": 2}}', 2, "twice"),
        (b'{"coloring": null}', 2, 'no "coloring"'),
        (b"\x89PNG\r\n\x1a\n\0\0", 2, "cannot read a coloring"),
        (b"PK, but no workbook", 2, "no readable workbook"),
        (b"", 2, "0 colors"),
    ],
)
def test_a_bad_coloring_is_refused_with_its_cause(workspace, take, content, code, cause):
    assert cause in take(content, code).err
    assert list(workspace.root.iterdir()) == []


@pytest.mark.usefixtures("opened_before")
def test_unequal_classes_are_refused(command, tmp_path):
    (path := tmp_path / "colors").write_text("1 2 1 2 3 1 2 1 2 3 4")
    assert "not an equitable" in command("import", "myciel3", path, "--source", "x", code=1).err


@pytest.mark.usefixtures("opened_before")
def test_an_import_is_a_run_like_any_other(workspace, take, command, tmp_path):
    take(b"0 1 0 1")
    assert "Already imported" in take(b"1 2 1 2").out
    (path,) = record_paths(workspace)
    assert json.loads(path.read_text())["source"] is not None
    assert "1 proved" in command("verify").out
    assert "é,2" in command("export", "g").out
    merge(workspace, other := Workspace(tmp_path / "other"), print)
    assert standing(other, "ub, ub_source, own_ub") == (2, SOURCE, None)
    command("retract", path.stem)
    assert standing(workspace, "ub") == (None,)
    assert "was retracted" in take(b"0 1 0 1", code=1).err


def test_an_import_contradicts_own_bounds_and_hides_none(workspace):
    add_run(workspace, colored(5), source=SOURCE)
    add_run(workspace, refuted(1, 3), refuted(4, 5), colored(7))
    assert standing(workspace, "ub, own_ub, own_lb, conflict") == (5, 7, 4, True)
    sql = "SELECT source FROM own_bound_history WHERE source = ?"
    assert select(workspace, sql, SOURCE) == []


@pytest.mark.parametrize(("name", "p"), [("DSJC1000.5", 92), ("latin_square_10", 102)])
@pytest.mark.usefixtures("opened_before")
def test_published_colorings_are_taken(dimacs, command, name, p):
    if not (files := list(dimacs.with_name("colorings").glob(f"*_k{p}.csv"))):
        pytest.skip("there is no folder colorings beside the graphs")
    out = command("import", dimacs / f"{name}.col", files[0], "--source", "Goudet et al.").out
    assert f"{name} with {p} colors" in out
