"""Reading a certificate: what must hold of it before the graph is looked at."""

import re
from typing import NamedTuple

from eqexp.facts import Certificate, Refuted
from eqexp.graphs.graph import MAX_EDGES
from eqexp.verify.verdict import FlawError, TooLargeError, integers

MAX_TOTAL = 2**62 - 1  # so that no sum in the search overflows
MAX_COVER_WEIGHT = MAX_FACTOR = 2**32
MAX_CLIQUES = 1_000
MAX_DIAGONAL = 2**50 - 1
MAX_ROWS = 10_000  # of a matrix, not counting those that are 0; its check takes 8 bytes a pair


def weights_of(certificate: Certificate, n: int) -> list[int]:
    """Return a weight for each vertex, or raise FlawError."""
    weights = integers(certificate, "weights", 0, MAX_TOTAL)
    if len(weights) != n:
        raise FlawError(f"it has {len(weights)} weights and the graph has {n} vertices")
    if sum(weights) > MAX_TOTAL:
        raise FlawError("its weights sum to 2^62 or more")
    return weights


def parts_of(certificate: Certificate, n: int) -> list[int]:
    """Return each vertex's part of a join, or raise FlawError."""
    parts = integers(certificate, "parts", 1, n)
    if len(parts) != n:
        raise FlawError(f"it puts {len(parts)} vertices in parts and the graph has {n}")
    return parts


def mycielskian_of(certificate: Certificate, n: int, p: int) -> tuple[list[int], list[int]]:
    """Return the layers of each step and the 1-based map, or raise FlawError."""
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


def proof_named_in(certificate: Certificate) -> str:
    """Return the digest of the proof. It names a file, so anything else raises FlawError."""
    digest = certificate.get("proof")
    if not isinstance(digest, str) or not re.fullmatch("[0-9a-f]{64}", digest):
        raise FlawError('"proof" is not a SHA-256 digest')
    return digest


def diagonal_of(fact: Refuted, n: int) -> list[int]:
    """Return the diagonal of a semidefinite certificate, or raise FlawError."""
    assert fact.certificate is not None
    diagonal = integers(fact.certificate, "diagonal", 0, MAX_DIAGONAL)
    if len(diagonal) != n:
        raise FlawError(f"its diagonal has {len(diagonal)} entries and the graph has {n} vertices")
    if n - diagonal.count(0) > MAX_ROWS:
        raise TooLargeError(f"its matrix has more than {MAX_ROWS:,} rows that are not 0")
    return diagonal


def order_of(fact: Refuted, n: int) -> list[int]:
    """Return the order of the vertices in a branching or a cover, or raise FlawError."""
    assert fact.certificate is not None
    _only_one_p(fact)
    order = integers(fact.certificate, "order", 1, n)
    _each_vertex_once(order, n)
    return order


def cover_of(fact: Refuted, n: int) -> tuple[list[int], list[int], list[list[int]]]:
    """Return the order, the weights and the cliques of a cover or splits, or raise FlawError."""
    assert fact.certificate is not None
    weights = integers(fact.certificate, "weights", -MAX_COVER_WEIGHT, MAX_COVER_WEIGHT)
    if len(weights) != n:
        raise FlawError(f"it has {len(weights)} weights and the graph has {n} vertices")
    cliques = fact.certificate.get("cliques")
    if not isinstance(cliques, list) or len(cliques) > MAX_CLIQUES:
        raise FlawError(f'"cliques" is not a list of at most {MAX_CLIQUES:,} cliques')
    listed = [integers({"cliques": clique}, "cliques", 1, n) for clique in cliques]
    return order_of(fact, n), weights, listed


def counting_of(fact: Refuted, n: int) -> tuple[int, int, list[list[int]], list[int]]:
    """Return the vertex, the scale, the cliques and their factors, or raise FlawError."""
    certificate = fact.certificate
    assert certificate is not None
    _only_one_p(fact)
    vertices, cliques = integers(certificate, "vertices", 1, n), certificate.get("cliques")
    if len(vertices) != 1:
        raise FlawError('"vertices" does not name exactly one vertex')
    (scale,) = integers({"scale": [certificate.get("scale")]}, "scale", -MAX_FACTOR, MAX_FACTOR)
    factors = integers(certificate, "factors", -MAX_FACTOR, MAX_FACTOR)
    if not isinstance(cliques, list) or len(cliques) != len(factors):
        raise FlawError('"cliques" is not a list with one clique for each factor')
    listed = [integers({"cliques": clique}, "cliques", 1, n) for clique in cliques]
    if any(len(clique) != fact.p_to for clique in listed):
        raise FlawError(f"not all its cliques have {fact.p_to} vertices")
    return vertices[0], scale, listed, factors


class Recipe(NamedTuple):
    """What a DRAT certificate's formula is built from. Vertices are numbered from 1."""

    equitable: bool
    clique: list[int]
    order: list[int]
    ordered: int


def recipe_of(fact: Refuted, n: int) -> Recipe:
    """Return the recipe of a DRAT certificate, or raise FlawError."""
    certificate = fact.certificate
    assert certificate is not None
    clique, order, removed = (
        integers(certificate, key, 1, n) for key in ("clique", "order", "removed")
    )
    _each_vertex_once(clique + order + removed, n)
    equitable, ordered = certificate.get("equitable"), certificate.get("ordered")
    if not isinstance(equitable, bool):
        raise FlawError('"equitable" is neither true nor false')
    if type(ordered) is not int or not 0 <= ordered <= len(order):
        raise FlawError('"ordered" is no number of vertices in "order"')
    if len(clique) > fact.p_to:
        raise FlawError(f"its clique has more than {fact.p_to} vertices")
    if len(removed) == n:
        raise FlawError("it removes every vertex")
    if equitable:
        _only_one_p(fact)
        if removed:  # a subgraph says something about ordinary colorings only
            raise FlawError("it removes vertices, which equity does not allow")
    return Recipe(equitable, clique, order, ordered)


def _only_one_p(fact: Refuted) -> None:
    if fact.p_from != fact.p_to:
        raise FlawError("its certificate refutes one p, not a range")


def _each_vertex_once(vertices: list[int], n: int) -> None:
    if not len(vertices) == len(set(vertices)) == n:
        raise FlawError("it does not name each vertex exactly once")
