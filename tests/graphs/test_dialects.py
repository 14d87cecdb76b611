"""However a graph is written, reading it gives that graph or a refusal, and never another."""

import itertools
import random
from collections import Counter

import networkx as nx
import pytest

from eqexp.errors import InputError
from eqexp.reading.read import parse
from eqexp.reading.tables.layout import INPUT_FORMATS, Layout
from tests.graphs import fuzz
from tests.graphs.advice import advice_in
from tests.graphs.dialects import DIALECTS, as_graph, content, random_graphs

NEED_THEIR_NAME = ("edges below n", "edges below n and m", "enrollments")


@pytest.mark.parametrize("name", DIALECTS)
def test_a_random_graph_is_read_as_itself_or_refused_with_advice_that_leads_to_it(name):
    dialect, outcomes = DIALECTS[name], Counter()
    ways = {(dialect.suffix, None), (".txt", None), (dialect.suffix, dialect.format)}
    for g in itertools.islice(random_graphs(random.Random(name)), 48):
        if (data := content(dialect, g)) is None:
            continue
        for suffix, format in ways:
            file, wanted = f"graph{suffix}", as_graph(g).fingerprint
            try:
                assert parse(data, file, Layout(format)).graph.fingerprint == wanted, (data, file)
                outcomes["read"] += 1
            except InputError as error:
                advised = [parse(data, file, x).graph.fingerprint for x in advice_in(error)]
                # No option settles the tiniest files, or says that lines leave out their vertex.
                is_bare = dialect.format == "adjacency" and max(dict(g.degree).values()) < 2
                is_unsettled = g.size() < 4 or len(g) < 5 or is_bare or "a colon" in str(error)
                assert wanted in advised or is_unsettled, (data, file, format)
                outcomes["refused"] += 1
    assert outcomes["read"] > 0.3 * outcomes.total() > 5, outcomes


@pytest.mark.parametrize("name", DIALECTS)
@pytest.mark.parametrize("g", [nx.Graph(nx.house_x_graph().edges), nx.petersen_graph()], ids=len)
def test_an_ordinary_graph_is_not_refused(name, g):
    dialect = DIALECTS[name]
    format = dialect.format if name in NEED_THEIR_NAME else None
    reading = parse(content(dialect, g), f"graph{dialect.suffix}", Layout(format))
    assert (reading.format, reading.graph.fingerprint) == (dialect.format, as_graph(g).fingerprint)


def test_every_format_has_a_dialect():
    assert {*INPUT_FORMATS} == {dialect.format for dialect in DIALECTS.values()}


def test_a_damaged_file_gives_a_graph_or_a_refusal():
    outcomes = [fuzz.is_read(*case) for case in itertools.islice(fuzz.cases(seed=0), 4000)]
    assert 0.1 < sum(outcomes) / len(outcomes) < 0.9
