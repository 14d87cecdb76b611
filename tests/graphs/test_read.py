import codecs
import gzip

import networkx as nx
import pytest

from eqexp.errors import InputError
from eqexp.graphs import catalog
from eqexp.graphs.generate import gnp
from eqexp.reading.files import graph_files, split_name
from eqexp.reading.formats.dimacs import dimacs_text
from eqexp.reading.read import read_graph
from tests.graphs.dialects import spelled

PATH = "c a path and an isolated vertex\np edge 4 2\ne 1 2\ne 2 3\n"


def as_networkx(graph):
    other = nx.Graph(graph.edges.tolist())
    other.add_nodes_from(range(graph.n))
    return other


def binary(graph):
    rows = [bytearray(i // 8 + 1) for i in range(graph.n)]
    for j, i in graph.edges.tolist():
        rows[i][j >> 3] |= 0x80 >> (j & 7)
    preamble = b"c binary\np edge %d %d\n" % (graph.n, graph.m)
    return b"%d\n" % len(preamble) + preamble + b"".join(rows)


def graph6(graph):
    other = nx.empty_graph(graph.n)
    other.add_edges_from(graph.edges.tolist())
    return nx.to_graph6_bytes(other, header=graph.n % 2 == 0)


def graphml(graph):
    return "\n".join(nx.generate_graphml(as_networkx(graph))).encode()


def edge_list(graph):
    lines = [f"v{v},v{u}" for u, v in graph.edges[::-1]]
    return "\n".join(["source,target", *lines, *(f"v{v}" for v in range(graph.n)), ""]).encode()


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("write", [dimacs_text, binary, graph6, graphml, edge_list])
def test_every_format_keeps_the_fingerprint_without_a_suffix(read, write, pack):
    for seed, (n, density) in enumerate([(1, 0), (2, 1), (9, 0), (17, 0.1), (62, 0.5), (63, 0.5)]):
        graph = gnp(n, density, seed)
        assert read(pack(write(graph)), "graph").fingerprint == graph.fingerprint


@pytest.mark.parametrize(
    ("write", "name"),
    [
        (dimacs_text, "g.col"),
        (binary, "g.col.b"),
        (graph6, "g.g6"),
        (graphml, "g.graphml"),
        (lambda graph: gzip.compress(edge_list(graph)), "g.csv.gz"),
    ],
)
def test_a_file_cut_anywhere_is_refused(read, write, name):
    content = write(gnp(8, 0.4, 3))
    for length in range(len(content.rstrip(b"\n"))):
        with pytest.raises(InputError):
            read(content[:length], name)


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + PATH.encode(),
        PATH.encode("utf-16"),
        PATH.encode("utf-16-le"),
        PATH.encode("utf-16-be"),
        PATH.encode("utf-32"),
        ("c Frăsinaru\n" + PATH).encode("cp1250"),
        PATH.replace("\n", "\r\n"),
        PATH.replace("\n", "\r"),
        PATH.replace("\n", " \n\n  "),
        PATH.replace(" ", "\t"),
        PATH.upper(),
        PATH.rstrip(),
        PATH.replace("edge", "col"),
        PATH + "e 2 1\ne 3 2\n",
        PATH.replace("4 2", "4 4") + "e 2 1\ne 3 2\n",
    ],
)
def test_dimacs_reads_alike_however_it_was_saved(read, notices, content):
    assert spelled(read(content)) == "1-2 2-3 4"
    assert notices == []


@pytest.mark.parametrize(
    ("content", "expected", "notice"),
    [
        ("p edges 3 2\ne 0 1\ne 1 2\n", "0-1 1-2", "numbered from 0"),
        ("p edge 2 2\ne 1 2\ne 2 2\n", "1-2", "1 self-loop"),
        ("p band 2 1\ne 1 2 7\nn 1 5\n", "1-2", "weights are ignored"),
        ("p edge 3 4\ne 1 2\ne 2 3\n", "1-2 2-3", "counts each edge twice"),
        ("p edge 3 1\ne 1 2\ne 2 3\n", "1-2 2-3", "header counts 1 edges"),
        ("p edge 12 1\ne 2 1", "1-2 3 4 5 6 7 8 9 10 11 12", "no line end"),
        ("u,v\nZoë,Åke\n".encode("cp1252"), "Zoë-Åke", "not UTF-8"),
        ("1 2 0,5\n2 3 1,5\n", "1-2 2-3", "columns 1 and 2"),
        ("id,weight,from,to\n1,9,a,b\n2,9,b,c\n", "a-b b-c", "columns 'from' and 'to'"),
        (",0,1\n0,a,b\n1,b,c\n", "a-b b-c", "columns '2' and '3'"),
        ("exam,clash\n1,2\n2,3\n", "1-2 2-3", "as a header"),
        ("exam1;exam2\nart;law\n", "art-law", "as a header"),
        ("exam,clash\nA1,B1\nB1,C1\nC1,D1\n", "A1-B1 B1-C1 C1-D1", "as a header"),
        ("ann,bob\ncy,dee\n", "ann-bob cy-dee", "if it is a header"),
        ("Clashes, as of May\n\nsource,target\na,b\n", "a-b", "as a title"),
        ("My own graph\nsource target\na b\n", "a-b", "as a title"),
        ("Clashes\n1,2\n", "1-2", "as a title"),
        ("3 4\n1 2\n2 1\n2 3\n3 2\n", "1-2 2-3", "numbers of vertices and edges"),
        ("id made up title\n3 0\n", "1 2 3", "numbers of vertices and edges"),
        ("4 1\n0 1\n", "0-1 2 3", "numbers of vertices and edges"),
        ("source,target\na,b\nNew York,\n,d\n", "a-b New York d", "lone label"),
        ("1,2.0\n2,3.0\n4,\n", "1-2 2-3 4", "lone label"),
        ("ann,bob\nAnn,bob\n", "Ann-bob ann-bob", "are different vertices"),
        ("# Nodes: 6 Edges: 1\n1 2\n", "1-2", "a comment counts 6 vertices"),
        ("1 2\n#2 3\n", "1-2", "as comments"),
        ("n,source,target\n1,a,b\n#REF!,b,c\n", "a-b", "as comments"),
        ("source,target\na,b\n,c\n", "a-b c", "the one above it"),
    ],
)
def test_a_guess_comes_with_a_notice(read, notices, content, expected, notice):
    assert spelled(read(content)) == expected
    assert notice in " ".join(notices)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("10 2\n2 9\n", "2-9 2-10"),
        ("1 2\n2\t  3\n", "1-2 2-3"),
        ("a, b\nb , c", "a-b b-c"),
        ("a,b\nc,d\n", "a-b c-d"),
        ("c d\ne f\np q\n", "c-d e-f p-q"),
        ("task1,task2\ntask3,task4\ntask4,task5\n", "task1-task2 task3-task4 task4-task5"),
        ("source,target\ntarget,sink\n", "sink-target source-target"),
        ("Source;Target\n1;2\nSource;Target\n2;3\n;\n", "1-2 2-3"),
        ("sep=;\nfrom;to\nLee, Ann;Ray, Bo\n", "Lee, Ann-Ray, Bo"),
        ("Ann Lee\tBo Ray\nBo Ray\tCy\n", "Ann Lee-Bo Ray Bo Ray-Cy"),
        ('"Lee, Ann" "Bo ""B"""\n', 'Bo "B"-Lee, Ann'),
        ('"a;b" , c\nc,NA\n', "NA-c a;b-c"),
        ("# SNAP, directed\n% more\n1\t2 # why\n", "1-2"),
        ("\xe9,a\ne\u0301,b\n", "a-é b-é"),
        ("```csv\ntask,conflicts_with\nmop,wax\n```\n", "mop-wax"),
        ("#1,#2\n#2,#3\n", "#1-#2 #2-#3"),
        ("a b {}\nb c {'weight': 1, 'kind': 'x'}\n", "a-b b-c"),
    ],
)
def test_an_edge_list_keeps_its_labels(read, content, expected):
    assert spelled(read(content)) == expected


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("\n\n", "empty"),
        ("p edge 3 1\n\ne 1 4\n", "line 3: vertex 4 is out of range 1 to 3"),
        ("p edge 3 2\ne 0 1\ne 1 3\n", "vertex 0 is out of range"),
        ("p edge 3 1\ne -1 2\n", "vertex -1 is out of range"),
        ("p edge 3 1\ne 1 2.5\n", "line 2"),
        ("p edge 3 1\ne 1 99999999999999999999\n", "line 2"),
        ("p edge 3 2\ne 1 2 e 2 3\n", "line 2"),
        ("p edge 3 4\ne 1 3\ne 3 1\n", "truncated"),
        ("p edge 4 4\ne 1 2\ne 2 3\n", "truncated"),
        ("p edge 3 2\ne 1 2\ne 2 1\ne 1 2\n", "truncated"),
        ("e 1 2\ne 2 3\ne 3 4\n", "'p edge N M' is missing"),
        (PATH + PATH, "second p line"),
        ("p cnf 3 1\n1 2 0\n", "expected 'p edge N M'"),
        ("p edge 0 0\n", "no vertices"),
        ("p edge 99999999999 1\ne 1 2\n", "the limit is"),
        ("p edge 9 99999999999\ne 1 2\n", "the limit is"),
        (">>graph6<<~~~~~~~~", "the limit is"),
        ("Bw\nBw\n", "collection of 2 graphs"),
        ("1 2 3 4\n2 3\n", "line 1: 4 fields"),
        ("a,b,c\nb,c,d\n", "3 fields"),
        ("Ann Lee Bo Ray\nBo Ray Cy Day\n", "4 fields"),
        ("source,target\nLee, Ann,Bo\n", "line 2: 3 fields"),
        ("sep=,\na,b\nb,c\nc;d\n", "line 4: 'c;d' does not use the file's delimiter"),
        ("a,b\nb,c\nc;d\n", "line 3: 'c;d' does not use the file's delimiter"),
        ("1,2\n2,3\n3 4\n", "does not use the file's delimiter"),
        ('a,b\n"b,c\nc,d\n', "line 2: a quote"),
        ('a,b\n"b,c\nc",d\n', "spans lines"),
        ("1 2\n2 3\n3", "truncated"),
        ("3 2\n1 2\n2 3\n", "may be an edge or the numbers"),
        ("(0, 1) (0, 2)\n(0, 2) (1, 2)\n", "quote"),
        ("source,target\n", "no edges"),
        ("1\n2\n", "not an edge list"),
        ("graph {\na -- b\n}\n", "DOT is not supported"),
        ('{"nodes": [1, 2]}', "no list of links"),
        ("<html><body>Not found</body></html>", "not GraphML"),
        (b"PK\x03\x04rest", "workbook"),
        (bytes(range(256)), "neither text"),
        ('<graphml><graph><node id="a"/><edge source="a" target="b"/></graph></graphml>', "'b'"),
        ("<graphml><graph><node/></graph></graphml>", "lacks the attribute 'id'"),
        ("<graphml><graph/><graph/></graphml>", "2 graphs"),
        ("<graphml><graph><hyperedge/></graph></graphml>", "hyperedges"),
        ('<!DOCTYPE g [<!ENTITY a "b">]><graphml/>', "entity"),
    ],
)
def test_a_flawed_file_is_refused_with_its_cause(read, content, cause):
    with pytest.raises(InputError) as caught:
        read(content)
    assert cause in str(caught.value)
    assert "\n" not in str(caught.value)


def test_graphml_honors_its_declared_encoding(read):
    xml = '<?xml version="1.0" encoding="windows-1251"?>'
    xml += '<graphml><graph><node id="Юг"/></graph></graphml>'
    assert read(xml.encode("cp1251")).labels == ("Юг",)


def test_the_published_files_match_the_catalog(dimacs):
    for path in graph_files(dimacs):
        if entry := catalog.by_name(split_name(path)[0]):
            assert read_graph(path).fingerprint == entry.fingerprint, path
