"""The join certificate: no class crosses between parts, and their sizes do not divide evenly."""

from collections import Counter

import numpy as np

from eqexp.facts import Refuted
from eqexp.graphs.graph import Graph
from eqexp.verify.forms import parts_of
from eqexp.verify.verdict import FlawError


def check_join(graph: Graph, fact: Refuted) -> None:
    """Raise FlawError unless the parts refute each p of the fact."""
    n, part = graph.n, np.array(parts_of(fact.certificate or {}, graph.n))
    sizes = Counter(Counter(part.tolist()).values())  # how many parts have each size
    pairs_across = (n * n - sum(count * size * size for size, count in sizes.items())) // 2
    if graph.m - len(graph.edges_within(part)) != pairs_across:
        raise FlawError("two vertices in different parts are not adjacent")
    for p in range(fact.p_from, fact.p_to + 1):
        small, large = n // p, (n + p - 1) // p
        fewest = {size: (size + large - 1) // large for size in sizes}
        most = {size: size // small for size in sizes}
        low, high = (sum(sizes[size] * k for size, k in each.items()) for each in (fewest, most))
        if low <= p <= high and all(fewest[size] <= most[size] for size in sizes):
            raise FlawError(f"its parts can be divided into {p} even classes")
