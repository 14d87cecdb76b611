"""Holds facts to the oracle of eqexp.testing."""

from eqexp.facts import Colored, coloring_flaw
from eqexp.testing.oracle import colorable_counts


def assert_all_true(graph, facts):
    colorable = colorable_counts(graph)
    for fact in facts:
        if isinstance(fact, Colored):
            assert coloring_flaw(graph, fact.colors) is None
        else:
            assert not any(fact.covers(p) for p in colorable), fact
