"""Colorings with more colors than one at hand, by spreading its vertices over further classes.

This mostly succeeds at once, but it may fail, and then it proves nothing.
"""

import numpy as np

from eqexp.facts import Colored
from eqexp.kernels.jit import Array
from eqexp.methods.ledger import Ledger
from eqexp.techniques.local.rebalance import rebalance

TECHNIQUE = "rebalance"


def spread(ledger: Ledger, start: Colored, p: int, rng: np.random.Generator) -> Colored | None:
    """Try for p colors from a coloring with fewer, and give the ledger what is found."""
    color = _split_classes(start, p)
    if not rebalance(ledger.graph, color, p, rng):
        return None
    ledger.add(coloring := Colored.from_classes(color, TECHNIQUE))
    return coloring


def _split_classes(start: Colored, p: int) -> Array:
    """Cut each class into even parts, p in all. The larger classes get the extra parts."""
    old = np.array(start.colors) - 1
    parts = np.full(start.p, p // start.p)
    parts[np.argsort(-np.bincount(old), kind="stable")[: p % start.p]] += 1
    place = np.argsort(np.argsort(old, kind="stable"))  # consecutive within a class
    return np.asarray((parts.cumsum() - parts)[old] + place % parts[old], np.int32)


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
