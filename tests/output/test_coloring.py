import io
import json
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from matplotlib.image import imread

from eqexp.database.lookup import stored_coloring
from eqexp.errors import EqexpError, InputError
from eqexp.facts import Colored
from eqexp.formats.store import save_graph
from eqexp.graphs.graph import Graph
from eqexp.output.coloring import coloring_file, read_coloring
from eqexp.records.record import RunRecord, write_record
from eqexp.records.retractions import retract
from eqexp.records.store import record_path

LABELS = ["Zoë, A", "=1+1", "-7", "<b>$x_$"]
PATH = Graph.from_edges(4, [(0, 1), (1, 2), (2, 3)], LABELS)
TWO, THREE = (1, 2, 1, 2), (1, 2, 3, 1)


def store(workspace, colors):
    record = RunRecord(
        instance="exams", fingerprint=PATH.fingerprint, n=4, m=3, labels=LABELS, status="finished"
    )
    record.add_fact(Colored(colors, "test"))
    write_record(record, record_path(workspace, record.run_id))
    save_graph(PATH, workspace.graphs)
    return record.run_id


def test_csv_keeps_the_labels_and_holds_no_formula():
    lines = coloring_file("exams", PATH, TWO, "csv").decode().splitlines()
    assert lines == ["\ufeffvertex,color", '"Zoë, A",1', "'=1+1,2", "-7,1", "<b>$x_$,2"]


def test_csv_in_ascii_has_no_byte_order_mark():
    assert coloring_file("g", Graph.from_edges(2, [(0, 1)]), (1, 2), "csv").startswith(b"vertex")


def test_labels_stay_text_in_a_workbook():
    labels = ["007", "=x", "1-2", "#N/A"]
    content = coloring_file("g", Graph.from_edges(4, [], labels), TWO, "xlsx")
    _, *rows = openpyxl.load_workbook(io.BytesIO(content)).active.rows
    assert [(v.value, v.data_type, v.number_format) for v, _ in rows] == [
        (label, "s", "@") for label in labels
    ]
    assert tuple(color.value for _, color in rows) == TWO


def test_a_label_that_a_workbook_would_cut_is_refused():
    with pytest.raises(EqexpError, match="32,767 characters"):
        coloring_file("g", Graph.from_edges(1, [], ["x" * 40_000]), (1,), "xlsx")


PIECES = st.sampled_from([*"=-'\";, \t\r\n\0\ufeffü7x", "_x000D", "_x005F", "_"])


@pytest.mark.parametrize("format", ["csv", "xlsx", "json"])
@given(st.lists(st.lists(PIECES, max_size=5).map("".join), min_size=1, unique=True))
@example(["=x", "'=x", "''=x", "a;=1+1", "a;'=1+1", "Müller", "007", "7", "-7", "'-7", "1-2"])
@settings(max_examples=40, deadline=None)
def test_any_labels_come_back_in(tmp_path_factory, format, labels):
    graph, colors = Graph.from_edges(len(labels), [], labels), [*range(1, len(labels) + 1)]
    path = tmp_path_factory.getbasetemp() / f"any-labels.{format}"
    path.write_bytes(coloring_file("g", graph, colors, format))
    assert read_coloring(path, labels) == colors


def test_json_maps_each_label_to_its_color():
    document = json.loads(coloring_file("exams", PATH, TWO, "json"))
    assert (document["colors"], document["coloring"]) == (2, dict(zip(LABELS, TWO, strict=True)))


def test_a_drawing_shows_the_labels_as_plain_text():
    picture = ElementTree.fromstring(coloring_file("<exams>", PATH, TWO, "svg"))
    texts = {element.text for element in picture.iter("{http://www.w3.org/2000/svg}text")}
    assert texts == {*LABELS, "<exams>", "2 equitable classes: 2 of size 2"}


def test_a_drawing_marks_each_conflict():
    pictures = (coloring_file("exams", PATH, colors, "svg") for colors in (TWO, (1, 1, 2, 2)))
    assert [picture.count(b"stroke: #dc2626") for picture in pictures] == [0, 2]


def test_a_png_paints_each_class_in_its_own_color():
    pixels = imread(io.BytesIO(coloring_file("exams", PATH, THREE, "png")))[..., :3]
    vivid = pixels[np.ptp(pixels, axis=-1) > 0.4]
    assert (np.unique(vivid, axis=0, return_counts=True)[1] > 500).sum() == 3


def test_the_best_coloring_is_found_under_the_runs_labels(workspace):
    store(workspace, THREE)
    store(workspace, TWO)
    instance, colors = stored_coloring(workspace, "exams", None, pytest.fail)
    assert (list(instance.graph.labels), colors) == (LABELS, TWO)
    assert stored_coloring(workspace, "exams", 3, pytest.fail)[1] == THREE


def test_a_file_brings_its_own_labels(workspace, tmp_path):
    store(workspace, TWO)
    (tmp_path / "copy.txt").write_text("a b\nb c\nc d\n")
    instance, colors = stored_coloring(workspace, str(tmp_path / "copy.txt"), None, print)
    assert (instance.graph.labels, colors) == (("a", "b", "c", "d"), TWO)


def test_a_retracted_coloring_is_passed_over(workspace):
    store(workspace, THREE)
    retract(workspace, store(workspace, TWO))
    assert stored_coloring(workspace, "exams", None, pytest.fail)[1] == THREE


def test_a_tampered_coloring_is_passed_over_with_a_warning(workspace):
    store(workspace, THREE)
    run_id, warnings = store(workspace, (1, 1, 2, 2)), []
    assert stored_coloring(workspace, "exams", None, warnings.append)[1] == THREE
    assert run_id in warnings[0]


def test_a_published_coloring_counts(workspace, monkeypatch, tmp_path):
    published = record_path(workspace, store(workspace, TWO)).rename(tmp_path / "published.json")
    monkeypatch.setattr("eqexp.database.lookup.published_paths", lambda: [published])
    store(workspace, THREE)  # which names the graph: shipped runs are all on the catalog's
    assert stored_coloring(workspace, "exams", None, pytest.fail)[1] == TWO


def test_a_missing_coloring_says_how_to_get_one(workspace):
    store(workspace, TWO)
    with pytest.raises(InputError, match="no coloring of exams with 4 colors is stored"):
        stored_coloring(workspace, "exams", 4, pytest.fail)
