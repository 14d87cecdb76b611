"""The oracle of eqexp.testing, and one assertion on top of it."""

from eqexp.facts import Colored, coloring_flaw
from eqexp.testing.oracle import (
    NAMED,
    colorable_counts,
    from_networkx,
    is_colorable,
    random_graph,
)

__all__ = ["NAMED", "colorable_counts", "from_networkx", "is_colorable", "random_graph"]


def assert_all_true(graph, facts):
    colorable = colorable_counts(graph)
    for fact in facts:
        if isinstance(fact, Colored):
            assert coloring_flaw(graph, fact.colors) is None
        else:
            assert not any(fact.covers(p) for p in colorable), fact
