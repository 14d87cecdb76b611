"""Reading a certificate: what must hold of it before the graph is looked at."""

from eqexp.facts import Certificate
from eqexp.graphs.graph import MAX_EDGES
from eqexp.verify.verdict import FlawError, TooLargeError, integers

MAX_TOTAL = 2**62 - 1  # so that no sum in the search overflows


def weights_of(certificate: Certificate, n: int) -> list[int]:
    weights = integers(certificate, "weights", 0, MAX_TOTAL)
    if len(weights) != n:
        raise FlawError(f"it has {len(weights)} weights and the graph has {n} vertices")
    if sum(weights) > MAX_TOTAL:
        raise FlawError("its weights sum to 2^62 or more")
    return weights


def mycielskian_of(certificate: Certificate, n: int, p: int) -> tuple[list[int], list[int]]:
    """The layers of each step, and the map, which is 1-based."""
    image = integers(certificate, "map", 1, n)
    steps = integers(certificate, "layers", 1, len(image))
    if len(steps) + 2 <= p:
        raise FlawError(f"{len(steps)} Mycielski steps do not refute p = {p}")
    order, size = 2, 1
    for layers in steps:
        order, size = layers * order + 1, (2 * layers - 1) * size + order
        if order > len(image):
            break
    if order != len(image):
        raise FlawError(f"its map has {len(image)} entries, which does not fit its layers")
    if size > MAX_EDGES:
        raise TooLargeError(f"its Mycielskian has more than {MAX_EDGES:,} edges")
    return steps, image
