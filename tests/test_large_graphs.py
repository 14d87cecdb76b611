"""The quick ways for large graphs give what the plain ones give."""

import gzip
import hashlib
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import eqexp
from eqexp.errors import InputError
from eqexp.facts import coloring_flaw
from eqexp.formats.objects import as_graph
from eqexp.formats.readers import dimacs
from eqexp.formats.store import save_graph
from eqexp.graphs.generate import gnp
from eqexp.graphs.graph import Graph
from eqexp.output import Table, render
from eqexp.output.coloring import coloring_file
from eqexp.records.record import read_record
from eqexp.records.store import record_paths
from eqexp.running import supervisor
from eqexp.techniques.coloring.rebalance import quick_coloring
from eqexp.techniques.subroutines.greedy import static_dsatur


def random_graph(n, m):
    return Graph.from_edges(n, np.random.default_rng(n).integers(n, size=(m, 2)))


@pytest.mark.parametrize(("n", "m"), [(1, 0), (9, 30), (10, 30), (101, 900), (100_000, 40_000)])
def test_the_fingerprint_and_the_stored_file_spell_each_edge(n, m, tmp_path):
    graph = random_graph(n, m)
    lines = [f"{u + 1} {v + 1}\n" for u, v in graph.edges.tolist()]
    assert graph.fingerprint == hashlib.sha256(f"{n}\n{''.join(lines)}".encode()).hexdigest()
    stored = gzip.decompress(save_graph(graph, tmp_path).read_bytes())
    assert stored.decode() == "e ".join([f"p edge {n} {graph.m}\n", *lines])
    assert dimacs.read_text(stored.decode(), []).fingerprint == graph.fingerprint


@pytest.mark.parametrize("m", [0, 500, 30_000])
def test_neighbors_are_in_order_however_they_were_sorted(m):
    graph = random_graph(400, m)
    starts, targets = graph.csr
    rows, columns = graph.adjacency().nonzero()
    assert (starts.dtype, targets.dtype) == (np.int64, np.int32)
    assert starts.tolist() == np.searchsorted(rows, range(401)).tolist()
    assert targets.tolist() == columns.tolist()


WORDS = st.sampled_from(["e", "1", "20", "007", "9" * 18, "9" * 19, "e1", "1e", "ee", "-1", "é"])
LINES = st.sampled_from(["e 3 41", "\te  500\t6 ", ""]) | st.lists(WORDS, max_size=4).map(" ".join)


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(lines=st.lists(LINES, max_size=4), block=st.sampled_from([1, 9, 1000]))
def test_lines_are_converted_at_once_exactly_if_all_are_plain(lines, block):
    rows = [line.split() for line in lines if line]
    are_plain = all(
        len(row) == 3 and row[0] == "e" and all(x.isdigit() and len(x) < 19 for x in row[1:])
        for row in rows
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(dimacs, "BLOCK_LETTERS", block)
        pairs = dimacs._plain_pairs("\n".join(lines), "e")
    if are_plain:
        assert pairs.tolist() == [[int(u), int(v)] for _, u, v in rows]
    else:
        assert pairs is None


@pytest.mark.parametrize(
    ("nodes", "kind"),
    [
        (range(9), np.int32),
        (range(1, 10), np.uint64),
        (range(-3, 9), np.int8),
        (range(0, 256, 15), np.uint8),
        (range(0, 2**62, 2**59), np.int64),
    ],
)
def test_an_array_of_pairs_is_read_as_its_tuples_are(nodes, kind):
    pairs = np.random.default_rng(0).choice(nodes, (70, 2)).astype(kind)
    graph, own = as_graph(pairs)
    expected, its_own = as_graph(list(map(tuple, pairs.tolist())))
    assert (graph.fingerprint, list(own)) == (expected.fingerprint, its_own)
    assert {type(node) for node in own} == {int}


@pytest.mark.parametrize("n", [255, 256, 257])
def test_a_coloring_is_checked_alike_whether_its_colors_fit_in_a_byte(n):
    graph, colors = Graph.from_edges(n + 1, [(n - 1, n)]), range(1, n + 1)
    assert coloring_flaw(graph, (*colors, 1)) is None
    assert coloring_flaw(graph, np.array([*colors, 1])) is None
    assert f"both have color {n}" in coloring_flaw(graph, (*colors, n))
    assert "outside" in coloring_flaw(graph, (*colors, 257 + n))
    for odd in (1.0, "1", None):
        assert "not all integers" in coloring_flaw(graph, (*colors, odd))
    assert "not all integers" in coloring_flaw(graph, (True,) * graph.n)


def test_a_coloring_as_csv_is_its_table_whatever_the_labels():
    for letter in [*map(chr, range(128)), "é", "\u2028"]:
        labels = [letter, f"a;{letter}b", ""]
        file = coloring_file("g", Graph.from_edges(3, [], labels), (1, 2, 3), "csv")
        table = Table(("vertex", "color"), list(zip(labels, (1, 2, 3), strict=True)))
        assert file.decode("utf-8-sig") == render(table, "csv") + "\n"


def test_an_array_of_two_neighbors_for_each_vertex_is_still_refused():
    with pytest.raises(InputError, match="neighbors of one vertex after the other"):
        as_graph(np.array([[(v - 1) % 5, (v + 1) % 5] for v in range(5)]))


@pytest.mark.slow
@pytest.mark.parametrize("graph", [gnp(60, 0.3, 1), gnp(90, 0.9, 1), random_graph(200, 250)])
def test_static_dsatur_takes_the_vertex_that_sees_the_most_colors(graph):
    color, seen = {}, [[] for _ in range(graph.n)]
    while left := [v for v in range(graph.n) if v not in color]:
        v = max(left, key=lambda u: (len(seen[u]), graph.degrees[u]))
        color[v] = min(set(range(graph.n)) - set(seen[v]))
        for u in graph.neighbors(v):
            if color[v] not in seen[u] or color[v] >= graph.degrees[u]:
                seen[u].append(color[v])
    assert static_dsatur(graph).tolist() == [color[v] for v in range(graph.n)]


@pytest.mark.slow
def test_a_large_shuffled_lattice_gets_three_colors_at_once():
    lattice = eqexp.load("trimesh150_150")
    assert quick_coloring(lattice.induced(np.random.default_rng(0).permutation(lattice.n))).p == 3


@pytest.mark.slow
def test_a_run_without_a_record_takes_no_fingerprint_and_keeps_the_nodes(monkeypatch):
    monkeypatch.delattr(Graph, "fingerprint")
    result = eqexp.solve(np.array([[5, 7], [7, 8], [8, 5], [8, 9], [9, 7]]))
    assert list(result.coloring) == [5, 7, 8, 9]
    assert result.graph.labels == ("5", "7", "8", "9")
    assert eqexp.solve(result.graph).nodes == result.graph.labels


def test_a_large_file_is_solved_by_the_worker_that_started_early(
    command, workspace, tmp_path, monkeypatch
):
    workers, worker = [], supervisor._Worker
    monkeypatch.setattr(supervisor, "_Worker", lambda *x: workers.append(worker(*x)) or workers[-1])
    monkeypatch.setenv("EQEXP_MLFLOW", "on")
    path, text = tmp_path / "lattice.col", dimacs.dimacs_text(eqexp.load("trimesh60_60"))
    path.write_bytes(text)
    assert json.loads(command("solve", path, "--json").out)["ub"] == 3
    assert [bool(read_record(x).mlflow_run_id) for x in record_paths(workspace)] == [True]
    path.write_bytes(text + b"e 1\n")
    assert "expected 'e U V'" in command("solve", path, code=2).err
    assert [each.child.alive for each in workers] == [False, False]
