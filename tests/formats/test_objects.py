import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import eqexp
from eqexp.errors import InputError
from eqexp.formats.objects import as_graph
from tests.formats.dialects import spelled

PATH = [[0, 1, 0, 0], [1, 0, 2, 0], [0, 2, 0, 0], [0, 0, 0, 0]]
ENROLLMENTS = [["ann", "art"], ["ann", "law"], ["bob", "law"]]


@pytest.mark.parametrize(
    ("thing", "nodes", "edges"),
    [
        (nx.DiGraph([("b", "a"), ("a", "b")]), ["b", "a"], ["ba"]),
        ([("c", "b"), ("a", "b")], ["a", "b", "c"], ["ab", "bc"]),
        ([(0, 1), (1, 2)], [0, 1, 2], ["01", "12"]),
        ([[5, 1], [1, 2], [2, 5]], [1, 2, 5], ["12", "15", "25"]),
        (iter([(1, "a")]), [1, "a"], ["1a"]),
        ({frozenset("ab")}, ["a", "b"], ["ab"]),
        (nx.path_graph(3).edges(data=True), [0, 1, 2], ["01", "12"]),
        (nx.path_graph(3).edges, [0, 1, 2], ["01", "12"]),
        ({"a": ["b"], "c": [], "d": {"a": {}}}, ["a", "c", "d", "b"], ["ad", "ab"]),
        (
            {"a": {"b": 1, "c": 0}, "b": {"a": 1, "c": 1}, "c": {"a": 0, "b": 1}},
            [*"abc"],
            ["ab", "bc"],
        ),
        (pd.DataFrame(PATH).to_dict(), [0, 1, 2, 3], ["01", "12"]),
        (dict(pd.DataFrame(PATH)), [0, 1, 2, 3], ["01", "12"]),
        ({"a": {"b": 2.5}, "b": {"c": 1}}, [*"abc"], ["ab", "bc"]),
        ({"a": dict.fromkeys("bc")}, [*"abc"], ["ab", "ac"]),
        (np.array([[7, 8], [8, 9], [9, 8]]), [7, 8, 9], ["78", "89"]),
        (np.array([["a", "b"], ["b", "c"]]), ["a", "b", "c"], ["ab", "bc"]),
        (np.array([[False, True], [True, False]]), [0, 1], ["01"]),
        (PATH, [0, 1, 2, 3], ["01", "12"]),
        (np.triu(PATH), [0, 1, 2, 3], ["01", "12"]),
        (np.triu(PATH) - np.tril(PATH), [0, 1, 2, 3], ["01", "12"]),
        (sparse.csr_matrix(PATH), [0, 1, 2, 3], ["01", "12"]),
        (sparse.coo_array(([1, 0], ([0, 1], [1, 2])), shape=(3, 3)), [0, 1, 2], ["01"]),
        (sparse.coo_array([[0, 1], [1, 0]]), [0, 1], ["01"]),
        (pd.DataFrame(PATH, [*"abcd"], [*"abcd"]), [*"abcd"], ["ab", "bc"]),
        (igraph.Graph(4, [(0, 1), (2, 1)]), [0, 1, 2, 3], ["01", "12"]),
        (igraph.Graph.Formula("b-a, c"), ["b", "a", "c"], ["ba"]),
        (igraph.Graph(4, [(0, 1), (2, 1)]).get_adjlist(), [0, 1, 2, 3], ["01", "12"]),
        ({"source": [0, 1], "target": [1, 2]}, [0, 1, 2], ["01", "12"]),
        ([["from", "to"], ["a", "b"]], ["a", "b"], ["ab"]),
        ([("hub", "a"), ("top", "a")], ["a", "hub", "top"], ["ahub", "atop"]),
        (nx.to_pandas_edgelist(nx.Graph([(7, 8, {"weight": 2})])), [7, 8], ["78"]),
        (pd.DataFrame({"id": [1, 2], "to": [2, 3]}), [1, 2, 3], ["12", "23"]),
    ],
)
def test_a_graph_keeps_the_callers_nodes(thing, nodes, edges):
    graph, own = as_graph(thing)
    assert list(own) == nodes
    assert [f"{own[u]}{own[v]}" for u, v in graph.edges] == edges


@pytest.mark.parametrize(
    ("thing", "cause"),
    [
        (np.array([[0, 1], [1, 0]]), "two pairs or a matrix"),
        ([[0, 1], [1, 2]], "two pairs or a matrix"),
        (pd.DataFrame([[0, 1], [1, 2]]), "two pairs or a matrix"),
        ([(0, 1, 5), (1, 2, 3), (2, 3, 1)], "three weighted edges or a matrix"),
        (np.zeros((2, 5)), "m×2"),
        (sparse.coo_array((3, 2)), "square"),
        (np.full((4, 4), np.nan), "NaN"),
        ([(1, float("nan"))], "missing value"),
        (pd.DataFrame(ENROLLMENTS, columns=["student", "exam"]), "header is that of memberships"),
        (pd.DataFrame(ENROLLMENTS, columns=["Name", "Fach"]), "(?s)share no label.*read_graph"),
        (pd.DataFrame(ENROLLMENTS), "share no label"),
        (np.array(ENROLLMENTS), "share no label"),
        (ENROLLMENTS, "share no label"),
        ({0: [(1, 5)], 1: [(0, 5)]}, "a neighbor and a weight"),
        (pd.DataFrame([["b", "c"], ["c", "a"]], columns=["a", "b"]), "may be an edge"),
        ({"ann": ["art", "law"], "bob": ["law"]}, "share no label"),
        ([("Art", "law"), ("law", "zoo"), ("zoo", "art")], "differ only in case"),
        (igraph.Graph.Ring(5).get_adjlist(), "neighbors of one vertex after the other"),
        (["ab", "bc"], "not a pair"),
        ([([1], [2])], "hashable"),
        ({"ann": "bob"}, "must be a list"),
        (dict(zip("abc", [[0, 1, 1], [1, 0, 0], [1, 0, 0]], strict=True)), "rows of a matrix"),
        ({"a": {"b": 0}, "b": {"c": 1}}, "may be a weight or mean no edge"),
        ({"a": {"b": 1, "c": float("inf")}, "b": {"c": 1}}, "infinity"),
        ([], "no vertices"),
        (7, "not int"),
        ("graph.col", "no instance or file is called"),
    ],
)
def test_what_is_no_graph_or_could_be_two_is_refused(thing, cause):
    with pytest.raises(InputError, match=cause):
        as_graph(thing)


def test_a_refused_object_is_read_once_its_kind_is_named():
    assert spelled(eqexp.read_graph(ENROLLMENTS, format="memberships")) == "art-law"
    ring = eqexp.read_graph(igraph.Graph.Ring(4).get_adjlist(), format="adjacency")
    assert spelled(ring) == "0-1 0-3 1-2 2-3"


def test_loops_are_dropped_with_a_warning(caplog):
    assert as_graph(np.ones((4, 4)))[0].m == 6
    assert "4 self-loop" in caplog.text
