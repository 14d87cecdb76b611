"""However a graph is written, reading it gives that graph or a refusal, and never another."""

import itertools
import random
from collections import Counter
from contextlib import suppress
from dataclasses import replace

import networkx as nx
import pytest

from eqexp.errors import InputError
from eqexp.formats.base.layout import INPUT_FORMATS, Layout
from eqexp.formats.read import parse
from tests.formats import fuzz
from tests.formats.dialects import DIALECTS, as_graph, content, random_graphs

pytestmark = pytest.mark.slow
# What these dialects cannot do without.
OPTIONS = {
    "edges counted once": Layout("pace"),
    "edges below n": Layout("pace"),
    "edges below n and m": Layout("pace"),
    "enrollments": Layout("memberships"),
}


def settled(data, file, dialect, g):
    """The fingerprints that the options lead to."""
    choices = itertools.product(
        [dialect.format, "edges"], [None, False, True], [None, 1], [None, ("1", "2-"), ("1-",)]
    )
    for format, header, skip_rows, columns in choices:
        layout = Layout(format, header=header, skip_rows=skip_rows, columns=columns)
        with suppress(InputError):
            yield parse(data, file, replace(layout, vertices=len(g))).graph.fingerprint


@pytest.mark.parametrize("name", DIALECTS)
def test_a_random_graph_is_read_as_itself_or_refused_until_options_lead_to_it(name):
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
            except InputError:
                assert g.size() < 2 or wanted in settled(data, file, dialect, g), (data, file)
                outcomes["refused"] += 1
    assert outcomes["read"] > 0.3 * outcomes.total() > 5, outcomes


@pytest.mark.parametrize("name", DIALECTS)
@pytest.mark.parametrize("g", [nx.Graph(nx.house_x_graph().edges), nx.petersen_graph()], ids=len)
def test_an_ordinary_graph_is_not_refused(name, g):
    dialect = DIALECTS[name]
    reading = parse(content(dialect, g), f"graph{dialect.suffix}", OPTIONS.get(name, Layout()))
    assert (reading.format, reading.graph.fingerprint) == (dialect.format, as_graph(g).fingerprint)


def test_every_format_has_a_dialect():
    assert {*INPUT_FORMATS} == {dialect.format for dialect in DIALECTS.values()}


def test_a_damaged_file_gives_a_graph_or_a_refusal():
    outcomes = [fuzz.is_read(*case) for case in itertools.islice(fuzz.cases(seed=0), 4000)]
    assert 0.1 < sum(outcomes) / len(outcomes) < 0.9
