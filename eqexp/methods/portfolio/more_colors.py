"""Colorings with more colors than one at hand, by spreading its vertices over further classes.

This mostly succeeds at once, but it may fail, and then it proves nothing.
"""

import numpy as np

from eqexp.facts import Colored
from eqexp.methods.ledger import Ledger
from eqexp.techniques.local.rebalance import rebalance

TECHNIQUE = "rebalance"


def spread(ledger: Ledger, start: Colored, p: int, rng: np.random.Generator) -> Colored | None:
    """Try for p colors from a coloring with fewer, and give the ledger what is found."""
    n = ledger.graph.n
    color = np.arange(n, dtype=np.int32) if p == n else np.array(start.colors, np.int32) - 1
    if not rebalance(ledger.graph, color, p, rng):
        return None
    ledger.add(coloring := Colored.from_classes(color, TECHNIQUE))
    return coloring


def color_with_at_least(ledger: Ledger, least: int) -> None:
    """See to it that the ledger has such a coloring. With n colors this cannot fail."""
    assert ledger.best
    if ledger.best.p >= least:
        return
    graph, rng = ledger.graph, np.random.default_rng(ledger.settings.seed)
    p, stride = least, 1
    while not any(least <= colored <= p for colored in ledger.colored):
        if not ledger.is_refuted(p) and spread(ledger, ledger.best, p, rng):
            return
        p = min(p + stride, graph.max_degree + 1 if p <= graph.max_degree else graph.n)
        stride *= 2
