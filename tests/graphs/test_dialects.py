"""However a graph is written, reading it gives that graph or a refusal, and never another."""

import itertools
import random

import networkx as nx
import pytest

from eqexp.errors import InputError
from eqexp.graphs.formats.names import INPUT_FORMATS
from eqexp.graphs.read import READERS, parse
from tests.graphs import fuzz
from tests.graphs.dialects import DIALECTS, as_graph, content, random_graphs

NEED_THEIR_NAME = ("edges below n", "edges below n and m", "enrollments")


@pytest.mark.parametrize("name", DIALECTS)
def test_a_random_graph_is_read_as_itself_or_refused(name):
    dialect, read = DIALECTS[name], 0
    ways = {(dialect.suffix, None), (".txt", None), (dialect.suffix, dialect.format)}
    for g in itertools.islice(random_graphs(random.Random(name)), 48):
        if (data := content(dialect, g)) is None:
            continue
        for suffix, format in ways:
            try:
                graph = parse(data, f"graph{suffix}", format).graph
            except InputError:
                continue
            assert graph.fingerprint == as_graph(g).fingerprint, (data, suffix, format)
            read += 1
    assert read > 10


@pytest.mark.parametrize("name", DIALECTS)
@pytest.mark.parametrize("g", [nx.Graph(nx.house_x_graph().edges), nx.petersen_graph()], ids=len)
def test_an_ordinary_graph_is_not_refused(name, g):
    dialect = DIALECTS[name]
    format = dialect.format if name in NEED_THEIR_NAME else None
    reading = parse(content(dialect, g), f"graph{dialect.suffix}", format)
    assert (reading.format, reading.graph.fingerprint) == (dialect.format, as_graph(g).fingerprint)


def test_every_format_has_a_reader_and_a_dialect():
    assert {*INPUT_FORMATS} == {*READERS} == {dialect.format for dialect in DIALECTS.values()}


def test_a_damaged_file_gives_a_graph_or_a_refusal():
    outcomes = [fuzz.is_read(*case) for case in itertools.islice(fuzz.cases(seed=0), 4000)]
    assert 0.1 < sum(outcomes) / len(outcomes) < 0.9
