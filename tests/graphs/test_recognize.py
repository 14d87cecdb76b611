import re

import pytest

from eqexp.errors import InputError
from tests.graphs.dialects import spelled

CYCLE_IN_METIS = "5 5\n3 4\n4 5\n1 5\n1 2\n2 3\n"


@pytest.mark.parametrize(
    ("content", "readings"),
    [
        ("4 4\n2 4\n1 3\n2 4\n1 3\n", {"edges": "1-3 2-4", "metis": "1-2 1-4 2-3 3-4"}),
        (
            "1 2 4\n2 1 3\n3 2 4\n4 1 3\n",
            {"edges": "1-2 1-4 2-3", "adjacency": "1-2 1-4 2-3 3-4"},
        ),
        ("1 2 5\n2 4 0\n5 0 9\n", {"edges": "0-5 1-2 2-4", "matrix": "1-2 1-3"}),
        ("4 4 2\n1 2 7\n2 4 7\n", {"edges": "1-2 2-4", "mtx": "1-2 2-4 3"}),
        (
            "student,exam\nann,art\nann,law\n",
            {"edges": "ann-art ann-law", "memberships": "art-law"},
        ),
        ("user,item\n1,1\n1,2\n3,2\n", {"edges": "1-2 2-3", "memberships": "1-2"}),
    ],
)
def test_two_readings_are_refused_with_both_and_the_option_that_settles_it(read, content, readings):
    with pytest.raises(InputError) as caught:
        read(content)
    for format, expected in readings.items():
        graph = read(content, format=format)
        assert spelled(graph) == expected
        offer = rf"\({graph.n} vert\w+, {graph.m} edges?\), use --input-format {format}"
        assert re.search(offer, str(caught.value))


def test_a_suffix_decides_between_two_readings(read):
    assert spelled(read(CYCLE_IN_METIS, "g.graph")) == "1-3 1-4 2-4 2-5 3-5"
    assert spelled(read(CYCLE_IN_METIS, "g.edges")) == "1-2 1-5 2-3 3-4 4-5"


@pytest.mark.parametrize("suffix", [".graph", ".mtx", ".net", ".gr", ".adj", ".dat"])
def test_an_edge_list_may_have_the_suffix_of_another_format(read, suffix):
    assert spelled(read("1 2\n2 3\n3 4\n", f"g{suffix}")) == "1-2 2-3 3-4"


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1 2\n2 3\n", "1-2 2-3"),
        ("1 2 5\n2 3 7\n3 1 2\n", "1-2 1-3 2-3"),
        ("1 2 1\n2 3 1\n3 1 1\n", "1-2 1-3 2-3"),
        ("1 2 1 900\n2 3 1 901\n3 4 1 905\n4 1 1 909\n", "1-2 1-4 2-3 3-4"),
        ("source,target,weight\n1,2,3\n2,3,4\n", "1-2 2-3"),
        ("# triangle\n1,2\n1,3\n# tail\n3,4\n", "1-2 1-3 3-4"),
        ("# 1\n1 2\n1 3\n# 3\n3 4\n", "1-2 1-3 3-4"),
        ("GO:1,GO:2\nGO:2,GO:3\n", "GO:1-GO:2 GO:2-GO:3"),
        ("x=1;y=2\ny=2;z=1\n", "x=1-y=2 y=2-z=1"),
        ("10:30,art\n11:00,art\n", "10:30-art 11:00-art"),
        ("9\n1 2\n2 12\n", "1-2 2-12 9"),
        ("3\n1 2\n2 3\n", "1-2 2-3"),
        ("n 5\na b\n", "5-n a-b"),
        ("3 2\nann bob\nbob cy\n", "ann-bob bob-cy"),
        ("user,item\nann,pen\nbob,pen\n", "ann-pen bob-pen"),
        ("% sym unweighted\n3 2\n1 2\n2 4\n", "1-2 2-3 2-4"),
    ],
)
def test_an_edge_list_that_resembles_something_else_is_still_read(read, content, expected):
    assert spelled(read(content)) == expected


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("// made up\ndigraph G {\na -> b\n}\n", "DOT is not supported; convert it"),
        ("% data\nn = 3;\nedges = [| 1, 2 | 2, 3 |];\n", "MiniZinc is not supported"),
        ("param n := 3;\nset E := (1,2);\n", "AMPL"),
        ("edge(1,2).\nedge(2,3).\n", "logic program"),
        ("NAME : g\nTYPE : HCP\nEDGE_DATA_SECTION\n1 2\n-1\n", "TSPLIB"),
        ("dl n=2\nformat=edgelist1\ndata:\n1 2\n", "UCINET"),
        ("nodedef>name,label\na,b\n", "GDF"),
        ("graph LR\na --- b\n", "Mermaid"),
        ("{0: [1], 1: [0]}\n", "Python literal"),
        ("[(1, 2), (2, 3)]\n", "Python literal"),
        ("&DI?AO?\n", "digraph6"),
        ("# a\nb 2\nc 3\n# b\nc 1\n", "LGL"),
        ("1 Ann\n2 Bob\n#\n1 2\n", "TGF"),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 9\n", "git lfs pull"),
        (b"\xd0\xcf\x11\xe0\xa1", "workbook"),
        (b"\x93NUMPY\x01\0", "pass the graph to eqexp.solve"),
        ("Id,Label,timeset\n1,Ann,\n2,Bob,\n", "table of nodes"),
        ("vertex,color\n1,1\n2,2\n3,1\n", "table of nodes"),
        ("name,group\nann,red\nbob,red\n", "table of nodes"),
        ("1 0.5 0.25\n2 1.5 0.75\n", "table of nodes"),
        ("0 1 1 0\n1 0 0 1\n1 0 0 1\n", "not square"),
        ("0,3,4,5\n3,0,7,1\n4,7,0,2\n", "not square"),
        (",art,law,zoo\nann,1,0,1\nbob,0,1,1\n", "not square"),
        ("0001 0002 0003\n0002 0004 0007\n", "--input-format memberships"),
        ("1 4 5 6\n2 4 5 6\n3 4 5 6\n", "--input-format adjacency"),
        ("Ann: Art, Law\nBob: Law, Zoo\n", "--input-format memberships"),
        ("1 -> 2 5\n2 -> 3 7\n", "mark between its labels"),
        ("0,1,2\n1,1,3\n2,1,4\n3,2,4\n", "may number the rows"),
        ("1 2 3 -1\n2 1 3 -1\n3 1 2 -1\n", "name one another"),
        ("1 2,5 3,7\n2 1,5 3,1\n3 1,7 2,1\n", "name one another"),
        (",a,b,c,d\na,0,2,0,3\nb,2,0,4,0\nc,0,4,0,5\nd,3,0,5,0\nSum,5,6,9,8\n", "not square"),
        ("Colors: 3\n1 2\n2 3\n", "'Colors:' among the numbers"),
        ("4 3 2\n1 2\n2 3\n3 4\n", "may be an edge or a line of counts"),
        ("c my graph\n5 3\n1 2\n2 3\n3 5\n", "may be an edge or the numbers"),
        ("{1,2}\n{2,3}\n", "cut at a delimiter"),
        ("|a|b|\n|---|---|\n|1|2|\n", "Markdown"),
        ("x,y\n0.5,0.2\n0.1,0.9\n", "table of nodes"),
        ("1 2\n2 3\n-1 -1\n", "may mark the end"),
        ("4\n0 1\n1 2\n2 3\n", "may be a vertex or a count"),
        ("2 1\n0 1\n", "may be an edge or the numbers"),
        ("6 2\n1 4\n3 5\n", "may be an edge or the numbers"),
        ("5 9\n1 2\n1 3\n2 4\n3 5\n4 5\n", "may be an edge or the numbers"),
        ("6 4\n1 2\n1 3\n1 4\n2 3\n2 4\n3 4\n", "may be an edge or the numbers"),
        ("8 8\n2 8\n1 3\n2 4\n3 5\n", "as METIS, the file is truncated"),
    ],
)
def test_what_is_not_an_edge_list_is_refused_by_its_name(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("content", "advice"),
    [
        ("0001 40\n0002 3\n", "--input-format memberships"),
        ("a\tpp\tb\nc\tpp\td\n", "--input-format memberships"),
        (
            "ann; bob, cy\nbob; ann, cy\ncy; ann, bbo\n",
            "--input-format edges --columns 1,2 --split ','",
        ),
    ],
)
def test_columns_that_share_no_label_get_a_warning_with_advice(read, notices, content, advice):
    read(content)
    assert f"bipartite by construction; if that is not meant, also use {advice}" in notices[-1]


def test_naming_the_format_overrules_a_suspicion(read):
    assert spelled(read("1 2 3\n2 3 4\n", format="edges")) == "1-2 2-3"
    assert spelled(read("1 2 3\n2 3 4\n", format="adjacency")) == "1-2 1-3 2-3 2-4"
    assert spelled(read("1 2 3\n2 3 4\n", format="memberships")) == "1-2 1-3 2-3 2-4 3-4"


@pytest.mark.parametrize(
    ("content", "format", "cause"),
    [
        ("p edge 2 1\ne 1 2\n", "edges", "declares the format dimacs"),
        ("graph {\na -- b\n}\n", "edges", "DOT is not supported"),
        ("1 2\n", "csv", "unknown input format 'csv'; choose from dimacs, edges"),
    ],
)
def test_a_format_that_the_file_cannot_have_is_refused(read, content, format, cause):
    with pytest.raises(InputError, match=cause):
        read(content, format=format)
