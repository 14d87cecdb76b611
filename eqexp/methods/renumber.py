"""Shuffled vertices, to show that a result does not depend on their numbering."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from eqexp.facts import Colored, EarlierFact, Fact, Refuted, with_proof
from eqexp.graphs.graph import Graph
from eqexp.methods.ledger import Checkpoint, Ledger
from eqexp.methods.ledger.events import Event, Listener
from eqexp.verify.semidefinite import entries_of
from eqexp.verify.verdict import FlawError

# A proof names vertices by their places in these lists, so it stays as it is.
VERTEX_LISTS = {"vertices", "map", "clique", "order", "removed"}
ONE_FOR_EACH_VERTEX = {"weights", "parts", "diagonal"}


def shuffled(
    original: Ledger,
    seed: int,
    listener: Listener | None,
    earlier: Sequence[EarlierFact],
    checkpoint: Checkpoint | None = None,
) -> tuple[Ledger, list[EarlierFact]]:
    """Return a ledger of the shuffled graph, and the earlier facts as they hold for that graph.

    Its facts reach `original` and the listener mapped back.
    """
    order = np.random.default_rng(seed).permutation(original.graph.n)
    graph, position = original.graph.induced(order), np.argsort(order)

    def relay(event: Event) -> None:
        if isinstance(event, Colored | Refuted):
            event = mapped_back(event, order, graph)
        if listener:
            listener(event)
        if isinstance(event, Colored | Refuted):
            original.add(event)

    def mapped(facts: Sequence[EarlierFact]) -> list[EarlierFact]:
        return [
            replace(each, fact=mapped_back(each.fact, position, original.graph)) for each in facts
        ]

    checkpoint = checkpoint and replace(checkpoint, facts=mapped(checkpoint.facts))
    ledger = Ledger(graph, original.settings, relay, checkpoint)
    ledger.deadline = original.deadline
    return ledger, mapped(earlier)


def mapped_back(fact: Fact, order: NDArray[np.int64], graph: Graph | None = None) -> Fact:
    """Return the same fact about the graph in which the shuffled vertex i is order[i].

    A semidefinite certificate lists the edges, so it needs the shuffled `graph`.
    """
    position = np.argsort(order)
    if isinstance(fact, Colored):
        return replace(fact, colors=tuple(fact.colors[i] for i in position))
    if fact.certificate is None:
        return fact
    certificate = dict(fact.certificate)
    for key in certificate.keys() & VERTEX_LISTS:
        certificate[key] = [int(order[v - 1]) + 1 for v in certificate[key]]
    if "cliques" in certificate:
        certificate["cliques"] = [
            [int(order[v - 1]) + 1 for v in c] for c in certificate["cliques"]
        ]
    for key in certificate.keys() & ONE_FOR_EACH_VERTEX:
        certificate[key] = [certificate[key][i] for i in position]
    if "vertices" in certificate:
        certificate["vertices"].sort()
    fact = replace(fact, certificate=certificate)
    if certificate.get("type") == "semidefinite":
        assert graph is not None
        return _with_edges_mapped_back(fact, order, graph)
    return fact


def _with_edges_mapped_back(fact: Refuted, order: NDArray[np.int64], graph: Graph) -> Refuted:
    try:
        entries = entries_of(graph, fact)
    except FlawError:
        return fact  # its check fails under either numbering
    u, v = order[graph.edges[:, 0]], order[graph.edges[:, 1]]
    # Each entry rides in the low bits of its edge's key, since sorting is far quicker than argsort.
    keys = (np.minimum(u, v) * graph.n + np.maximum(u, v)) << 16 | entries.view("<u2")
    keys.sort()
    return with_proof(fact, keys.astype("<u2").tobytes())
