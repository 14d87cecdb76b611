"""Files as users meet them, each with its known size."""

import csv
import io
from pathlib import Path

import pytest

from eqexp.errors import InputError
from eqexp.reading.instances import load_instance
from eqexp.reading.read import parse, read_file, read_graph
from tests.graphs.advice import advice_in, typed
from tests.graphs.dialects import spelled, workbook

SMALL = Path(__file__).parent / "small"
EXPECTED, TABLES = (
    list(csv.DictReader((folder / "expected.csv").read_text(encoding="utf-8").splitlines()))
    for folder in (SMALL, SMALL.with_name("tables"))
)


@pytest.fixture
def beside_dimacs(dimacs):
    def find(folder, name):
        if not (path := dimacs.parent / folder / name).exists():
            pytest.skip(f"there is no {folder}/{name} beside the folder of EQEXP_INSTANCES")
        return path

    return find


def size(graph):
    return str(graph.n), str(graph.m)


@pytest.mark.parametrize("row", EXPECTED, ids=lambda row: row["file"])
def test_a_small_file_has_its_expected_outcome(row):
    path, wanted = SMALL / row["file"], (row["n"], row["m"])
    if row["outcome"] == "read":
        assert size(read_graph(path)) == wanted
        return
    with pytest.raises(InputError, match=row["refusal"]) as caught:
        read_graph(path)
    if row["outcome"] == "advise":
        assert size(read_file(path, None, advice_in(caught.value)[0]).graph) == wanted


@pytest.mark.parametrize("row", TABLES, ids=lambda row: row["file"])
def test_a_table_is_read_as_its_options_say_and_names_them_otherwise(row, notices):
    path, wanted = SMALL.with_name("tables") / row["file"], (row["n"], row["m"])
    if row["n"]:
        assert size(read_file(path, None, typed(row["options"])).graph) == wanted
    try:
        found = size(read_graph(path, notices.append))
    except InputError as error:
        assert row["without_options"] != "read"
        advice = advice_in(error)[:1]
        assert [size(read_file(path, None, x).graph) for x in advice] == [wanted] * bool(row["n"])
    else:
        assert row["without_options"] in ("read", "say so")
        assert found == wanted or row["options"] in " ".join(notices)


@pytest.mark.parametrize("delimiter", ",;\t|")
@pytest.mark.parametrize(
    "row", [x for x in TABLES if x["file"].endswith(".csv")], ids=lambda x: x["file"]
)
def test_a_table_gives_the_same_graph_however_it_is_saved(tmp_path, row, delimiter):
    path, layout = SMALL.with_name("tables") / row["file"], typed(row["options"])
    wanted = read_file(path, None, layout).graph
    rows = list(csv.reader(path.read_text(encoding="utf-8").splitlines()))
    blank = [""] * len(rows[0])
    for shaped in (
        rows,
        [["Clashes in May"], *rows],
        [["Clashes, as of May", *blank[1:]], blank, *rows[:2], blank, *rows[2:], blank],
        [["Exported by", "the office"], [], *rows],
        [rows[0], [], *rows[1:]],
        [[], *(["", *cells] for cells in rows)],
    ):
        text = io.StringIO()
        csv.writer(text, delimiter=delimiter).writerows(shaped)
        files = [text.getvalue().encode(encoding) for encoding in ("utf-8-sig", "utf-16")]
        for data in files + [workbook(Sheet=shaped)] * (delimiter == ","):
            graph = parse(data, "table.csv", layout).graph
            assert spelled(graph) == spelled(wanted), text.getvalue()


@pytest.mark.parametrize(
    ("name", "format", "n", "m"),
    [
        ("hec-s-92.stu", "memberships", 81, 1363),
        ("car-s-91.stu", "memberships", 682, 29814),
        ("pur-s-93.stu", "memberships", 2419, 86261),
        ("RU_edges.csv", "edges", 4385, 37304),
        ("delaunay_n15.graph", "metis", 32768, 98274),
        ("claws101.col", "dimacs", 404, 303),
    ],
)
def test_a_graph_from_practice_has_its_published_size(beside_dimacs, tmp_path, name, format, n, m):
    instance = load_instance(beside_dimacs("applications", name), tmp_path)
    assert (instance.format, instance.graph.n, instance.graph.m) == (format, n, m)
    assert instance.notices == ()


@pytest.mark.parametrize(
    ("file", "name", "notice"),
    [
        ("DSJC125.1.col", "DSJC125.1", ""),
        ("DSJC125.1.col.b", "DSJC125.1", ""),
        ("R250.1.col.b", "r250.1", ""),
        ("R125.1.col", "r125.1", ""),
        ("wap05.col", "wap05a", "from 0"),
        ("homer.col", "homer", "self-loop"),
        ("1-FullIns_3.col", "1-FullIns_3", ""),
        ("GEOM20.col", "GEOM20", "weights are ignored"),
    ],
)
def test_a_published_quirk_is_read_through(beside_dimacs, tmp_path, file, name, notice):
    instance = load_instance(beside_dimacs("odd-files", file), tmp_path)
    assert instance.name == name
    assert notice in " ".join(instance.notices)
