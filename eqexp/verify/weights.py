"""The weight certificate: p stable classes cannot carry the weight of all vertices."""

import time

import numpy as np

from eqexp.facts import Certificate
from eqexp.graphs.graph import Graph
from eqexp.verify.bits import Integers
from eqexp.verify.forms import weights_of
from eqexp.verify.stable_sets import heaviest_stable_set, warm_up
from eqexp.verify.verdict import FlawError

MAX_SUPPORT = 400


def check_weights(graph: Graph, certificate: Certificate, p: int, seconds: float | None) -> None:
    """Raise FlawError unless the weights refute p.

    They then refute every smaller p too. Fewer classes are larger classes, and W(s)/s never rises
    with s, because a set without its lightest vertex is at least as heavy on average.
    """
    listed = weights_of(certificate, graph.n)
    total = sum(listed)
    weights = np.array(listed, np.int64)
    warm_up()
    deadline = None if seconds is None else time.monotonic() + seconds

    def at_least(floor: int, size: int) -> int:
        return heaviest_stable_set(graph, weights, size, floor, deadline)

    # It is enough to know that W is below what a class may weigh, which is quicker than to know W.
    size, large_classes = divmod(graph.n, p)
    small_classes = p - large_classes
    share = (total - 1) // p
    if _support_suffices(graph, weights, size + 1, share, deadline):
        return
    large = at_least(share, size + 1) if large_classes else share
    if large_classes and large < 0:
        return
    allowance = (total - 1 - large_classes * large) // small_classes
    small = at_least(max(-1, allowance), size)
    if small < 0 or small <= allowance:
        return
    if large_classes and large == share:  # only a bound so far: W(size + 1) may be lower
        allowance = (total - 1 - small_classes * small) // large_classes
        large = at_least(max(-1, allowance), size + 1)
        if large < 0 or large <= allowance:
            return
    capacity = small_classes * small + large_classes * large
    raise FlawError(f"its weights sum to {total}, and {p} stable classes can carry {capacity}")


def _support_suffices(
    graph: Graph, weights: Integers, size: int, share: int, deadline: float | None
) -> bool:
    """Whether few vertices have a weight, and no `size` or fewer of them outweigh `share`.

    That settles it at any n, with no need to fill the sets up to their size in the whole graph.
    """
    support = np.flatnonzero(weights)
    if not 0 < len(support) <= min(MAX_SUPPORT, graph.n - 1):
        return False
    core = graph.induced(support)
    sizes = range(1, min(size, _cliques_that_cover(core)) + 1)
    return all(
        heaviest_stable_set(core, weights[support], s, share, deadline) <= share for s in sizes
    )


def _cliques_that_cover(graph: Graph) -> int:
    """No stable set is larger."""
    adjacent, left, count = graph.adjacency(), np.ones(graph.n, np.bool_), 0
    while left.any():
        joining, count = left.copy(), count + 1
        while joining.any():
            v = joining.argmax()
            left[v] = False
            joining &= adjacent[v]
    return count
