"""Files as users meet them, each with its known size."""

import csv
from pathlib import Path

import pytest

from eqexp.errors import InputError
from eqexp.graphs.instances import load_instance
from eqexp.graphs.read import read_graph

SMALL = Path(__file__).parent / "small"
EXPECTED = list(csv.DictReader((SMALL / "expected.csv").read_text(encoding="utf-8").splitlines()))


@pytest.fixture
def beside_dimacs(dimacs):
    def find(folder, name):
        if not (path := dimacs.parent / folder / name).exists():
            pytest.skip(f"there is no {folder}/{name} beside the folder of EQEXP_INSTANCES")
        return path

    return find


@pytest.mark.parametrize("row", EXPECTED, ids=lambda row: row["file"])
def test_a_small_file_has_its_expected_outcome(row):
    path, outcome = SMALL / row["file"], row["outcome"]
    try:
        graph = read_graph(path)
    except InputError as error:
        if "refuse" in outcome:
            return
        refusal = str(error)
        graph = None
    if outcome == "memberships":
        assert graph is None
        assert "--input-format memberships" in refusal
        graph = read_graph(path, format="memberships")
    assert graph, refusal
    assert (str(graph.n), str(graph.m)) == (row["n"], row["m"])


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
