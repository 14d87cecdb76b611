"""The last step of every reader: from the pairs or cliques that a file lists to a graph."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from itertools import chain, pairwise

import numpy as np
from numpy.typing import NDArray

from eqexp._util.messages import count
from eqexp.errors import InputError
from eqexp.formats.base.text import INTEGER, excerpt
from eqexp.graphs.graph import MAX_EDGES, Graph, check_size

BLOCK_ENTRIES = 1 << 22


def numbered_graph(
    n: int, pairs: NDArray[np.int64], notices: list[str], labels: Sequence[str] | None = None
) -> Graph:
    """Build a graph from 0-based pairs, and tell of the loops that are dropped."""
    if loops := int((pairs[:, 0] == pairs[:, 1]).sum()):
        notices.append(f"ignored {count(loops, 'self-loop')}")
    return Graph.from_edges(n, pairs, labels)


def labeled_graph(
    vertices: Iterable[str], tails: Sequence[str], heads: Sequence[str], notices: list[str]
) -> Graph:
    """Build a graph whose vertices are in the order of their labels, whatever that of the lines."""
    labels = _sorted(vertices)
    return numbered_graph(len(labels), _positions(labels, tails, heads), notices, labels)


def in_label_order(labels: Sequence[str], pairs: NDArray[np.int64], notices: list[str]) -> Graph:
    """Like `labeled_graph`, from pairs of positions among the labels."""
    ordered = _sorted(labels)
    return numbered_graph(len(labels), _positions(ordered, labels)[:, 0][pairs], notices, ordered)


def declared_graph(
    ids: Sequence[str],
    tails: Sequence[str],
    heads: Sequence[str],
    notices: list[str],
    labels: Sequence[str] = (),
) -> Graph:
    """Build a graph whose nodes are declared. Labels replace the ids if each node has its own."""
    declared = Counter(ids)
    if len(declared) < len(ids):
        raise InputError(f"the node {excerpt(declared.most_common(1)[0][0])} is declared twice")
    if unknown := {*tails, *heads} - declared.keys():
        raise InputError(f"an edge names the node {excerpt(min(unknown))}, which is not declared")
    if len({*labels} - {""}) == len(ids):
        return in_label_order(labels, _positions(ids, tails, heads), notices)
    if any(labels):
        notices.append("labels repeat or are missing, so vertices are called by their ids")
    return labeled_graph(ids, tails, heads, notices)


def first_number(labels: Collection[str], n: int) -> int | None:
    """Return 0 or 1 if the labels lie among the n numbers from there, and None otherwise."""
    first = 0 if "0" in labels else 1
    fits = all(INTEGER.fullmatch(label) and int(label) < first + n for label in labels)
    return first if fits else None


def with_vertices(graph: Graph, n: int, noun: str = "unnamed") -> Graph:
    """Add isolated vertices until there are n: the missing numbers, or else "unnamed 1", …"""
    check_size(n)
    if graph.n > n:
        raise InputError(f"there should be {n:,} vertices, and the file names {graph.n:,}")
    if graph.own_labels is None:
        return Graph.from_edges(n, graph.edges)
    if (first := first_number(graph.labels, n)) is None:
        labels = (f"{noun} {number}" for number in range(1, n + 1))
        taken = set(graph.labels)
        added = [label for label in labels if label not in taken]
    else:
        numbers = set(map(int, graph.labels))
        added = [str(number) for number in range(first, first + n) if number not in numbers]
    whole = in_label_order([*graph.labels, *added[: n - graph.n]], graph.edges.astype(np.int64), [])
    return replace(whole, heading=graph.heading)


def union_of_cliques(cliques: Collection[Collection[str]]) -> Graph:
    """Join two vertices if a clique holds both: the pattern of BᵀB, for the incidences B."""
    from scipy import sparse  # slow to import

    labels = _sorted(set(chain(*cliques)))
    number = {label: index for index, label in enumerate(labels)}
    distinct = {tuple(sorted(map(number.__getitem__, clique))) for clique in cliques}
    sizes = np.array(list(map(len, distinct)), np.int64)
    check_size(len(labels), int((sizes * (sizes - 1) // 2).max(initial=0)))
    entries = np.fromiter(chain(*distinct), np.int64)
    starts = np.concatenate([[0], np.cumsum(sizes)])
    shape = len(sizes), len(labels)
    incidences = sparse.csr_array((np.ones(len(entries), np.bool_), entries, starts), shape)
    by_vertex = incidences.T.tocsr()
    # Cliques overlap, so only building tells the size. It goes in blocks, to stop at the limit.
    work = np.cumsum(by_vertex @ sizes) // BLOCK_ENTRIES
    parts = []
    for start, stop in pairwise([0, *(np.flatnonzero(np.diff(work)) + 1).tolist(), len(labels)]):
        tails, heads = (by_vertex[start:stop] @ incidences).nonzero()
        parts.append(np.column_stack([tails + start, heads])[tails + start < heads])
        if sum(map(len, parts)) > MAX_EDGES:
            raise InputError(f"the cliques would pass the limit of {MAX_EDGES:,} edges")
    return Graph.from_edges(len(labels), np.concatenate(parts), labels)


def _sorted(vertices: Iterable[str]) -> list[str]:
    """Sort labels with their numbers by value, so that v2 comes before v10."""
    labels = sorted(vertices)
    check_size(len(labels))
    if all(map(re.compile("[-+]?[0-9]{1,100}").fullmatch, labels)):
        return sorted(labels, key=int)
    return sorted(labels, key=lambda x: re.sub("[0-9]+", lambda digits: digits[0].zfill(20), x))


def _positions(labels: Sequence[str], *columns: Sequence[str]) -> NDArray[np.int64]:
    position = {label: index for index, label in enumerate(labels)}.__getitem__
    return np.column_stack([np.fromiter(map(position, x), np.int64, len(x)) for x in columns])
