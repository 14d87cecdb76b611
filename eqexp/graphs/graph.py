"""The immutable simple graph that everything else works on."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eqexp.errors import InputError

MAX_VERTICES = 2_000_000
MAX_EDGES = 50_000_000
_EDGES_WORTH_SCIPY = 20_000  # it sorts in linear time, but is slow to import


def check_size(n: int, m: int = 0) -> None:
    """Raise InputError for a graph beyond the size limits. Call it before allocating."""
    if n > MAX_VERTICES:
        raise InputError(f"the graph has {n:,} vertices; the limit is {MAX_VERTICES:,}")
    if m > MAX_EDGES:
        raise InputError(f"the graph has {m:,} edges; the limit is {MAX_EDGES:,}")


def sorted_keys(n: int, first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]:
    """Return first·n + second for each pair, sorted, in as few bytes as will hold them."""
    keys: NDArray[Any] = first.astype(np.uint32 if n < 2**16 else np.int64, order="C")
    keys *= n
    np.add(keys, second, out=keys, casting="unsafe")
    keys = keys.ravel()
    if (keys[1:] < keys[:-1]).any():  # most files are in order
        keys.sort()
    return keys


def ranked(values: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return the distinct values in order, and each value's place among them.

    >>> ranked(np.array([3, 0, 3]))
    (array([0, 3]), array([1, 0, 1]))
    """
    is_whole = values.dtype.kind in "iu" and values.size > 0
    if not is_whole or values.min() < 0 or (top := int(values.max())) > 4 * values.size:
        return np.unique(values, return_inverse=True)
    occurs = np.zeros(top + 1, np.bool_)  # small numbers need no sorting
    occurs[values] = True
    return np.flatnonzero(occurs), values if occurs.all() else (np.cumsum(occurs) - 1)[values]


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """A simple undirected graph on the vertices 0…n-1. Build one with `from_edges`."""

    n: int
    edges: NDArray[np.int32]  # rows (u, v), u < v, sorted, distinct
    own_labels: tuple[str, ...] | None = None
    heading: str | None = None  # what the user's table calls a vertex, such as "exam"

    @classmethod
    def from_edges(cls, n: int, pairs: ArrayLike, labels: Sequence[str] | None = None) -> Graph:
        """Build a graph from pairs of vertices in any order. Loops and repeats are dropped.

        Args:
            n: The number of vertices.
            pairs: The edges, with vertices from 0.
            labels: A name for each vertex. By default they are "1" to "n".

        Raises:
            InputError: If a pair names no vertex, or the graph is empty or beyond the size limits.

        >>> Graph.from_edges(3, [(1, 0), (0, 1), (2, 2)]).edges.tolist()
        [[0, 1]]
        """
        if n < 1:
            raise InputError("the graph has no vertices")
        check_size(n)
        if labels is not None and len(labels) != n:
            raise InputError(f"{len(labels)} labels were given for {n} vertices")
        ends = _ends_of(pairs)
        if len(ends) and (ends.min() < 0 or ends.max() >= n):
            raise InputError(f"an edge names a vertex outside 0 to {n - 1}")
        low, high = np.minimum(ends[:, 0], ends[:, 1]), np.maximum(ends[:, 0], ends[:, 1])
        keys = sorted_keys(n, low, high)
        is_new = np.ones(len(keys), np.bool_)
        is_new[1:] = keys[1:] != keys[:-1]
        keys = keys if is_new.all() else keys[is_new]
        edges = np.empty((len(keys), 2), np.int32)
        edges[:, 0] = quotients = keys // n  # NumPy's % and divmod take several times as long
        quotients *= n
        np.subtract(keys, quotients, out=edges[:, 1], casting="unsafe")
        if (low == high).any():
            edges = edges[edges[:, 0] != edges[:, 1]]
        check_size(n, len(edges))
        edges.flags.writeable = False
        return cls(n, edges, None if labels is None else tuple(labels))

    def copy(self) -> Graph:
        """Return the same graph, sharing no array with this one."""
        edges = self.edges.copy()
        edges.flags.writeable = False
        return Graph(self.n, edges, self.own_labels, self.heading)

    def labeled(self, nodes: Sequence[object]) -> Graph:
        """Return the graph with the nodes' texts as its labels, unless two of these are equal."""
        labels = tuple(map(str, nodes))
        is_default = all(label == str(number) for number, label in enumerate(labels, 1))
        if labels == self.own_labels or (is_default and not self.own_labels):
            return self
        return replace(self, own_labels=labels) if len(set(labels)) == self.n else self

    def __repr__(self) -> str:
        return f"Graph(n={self.n}, m={self.m})"

    @property
    def m(self) -> int:
        """The number of edges."""
        return len(self.edges)

    @property
    def density(self) -> float:
        """The share of all pairs that are edges."""
        return 2 * self.m / max(1, self.n * (self.n - 1))

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """The user's name for each vertex; "1"…"n" where the source had none."""
        return self.own_labels or tuple(map(str, range(1, self.n + 1)))

    @cached_property
    def degrees(self) -> NDArray[np.int64]:
        """The number of neighbors of each vertex."""
        return np.bincount(self.edges.ravel(), minlength=self.n)

    @property
    def max_degree(self) -> int:
        """Δ, the largest degree."""
        return int(self.degrees.max())

    @cached_property
    def csr(self) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
        """(starts, targets): the sorted neighbors of v are targets[starts[v]:starts[v + 1]]."""
        u, v = self.edges.T
        tails, heads = np.concatenate([v, u]), np.concatenate([u, v])  # so a stable sort suffices
        if self.m < _EDGES_WORTH_SCIPY:
            targets = heads[np.argsort(tails, kind="stable")]
        else:
            from scipy.sparse import coo_array

            matrix = coo_array((np.ones(len(tails), np.bool_), (tails, heads)), (self.n, self.n))
            targets = matrix.tocsr().indices.astype(np.int32, copy=False)
        return np.concatenate([[0], np.cumsum(self.degrees)]), targets

    def neighbors(self, vertex: int) -> NDArray[np.int32]:
        """Return the neighbors of a vertex, in order."""
        starts, targets = self.csr
        return targets[starts[vertex] : starts[vertex + 1]]

    def adjacency(self) -> NDArray[np.bool_]:
        """Return a new n-by-n matrix. It takes n² bytes, so mind the size."""
        matrix = np.zeros((self.n, self.n), dtype=np.bool_)
        u, v = self.edges.T
        matrix[u, v] = matrix[v, u] = True
        return matrix

    def edges_within(self, classes: ArrayLike) -> NDArray[np.int32]:
        """Return the edges whose ends are in one class."""
        ends = np.asarray(classes).take(self.edges)
        return np.asarray(self.edges[ends[:, 0] == ends[:, 1]])

    def induced(self, vertices: ArrayLike) -> Graph:
        """Return the subgraph whose vertex i is vertices[i]. A permutation renumbers the graph."""
        kept = np.asarray(vertices, dtype=np.int64)
        position = np.full(self.n, -1, np.int32)
        position[kept] = np.arange(len(kept))
        edges, is_kept = self.edges, position >= 0
        for end in (0, 1) if not is_kept.all() else ():
            edges = edges.compress(is_kept[edges[:, end]], axis=0)
        return Graph.from_edges(len(kept), position[edges])

    @cached_property
    def fingerprint(self) -> str:
        """SHA-256 of n and the sorted 1-based edges, one per line: the graph's identity."""
        digest = hashlib.sha256(f"{self.n}\n".encode())
        for lines in self.edge_lines():
            digest.update(lines)
        return digest.hexdigest()

    def edge_lines(self, start: bytes = b"") -> Iterator[bytes]:
        """Yield the text with a line "U V" for each edge, 1-based and after `start`, in blocks."""
        # Each vertex is spelled once, in a fixed width. The padding is then deleted.
        numbers, digits = np.arange(1, self.n + 1, dtype=np.int32), len(str(self.n))
        spelled = np.zeros((self.n, len(start) + digits + 1), np.uint8)
        for place in range(digits):
            first = 10**place - 1
            spelled[first:, -2 - place] = ord("0") + numbers[first:] // 10**place % 10
        for row in range(0, self.m, 1 << 15):
            lines = spelled.take(self.edges[row : row + (1 << 15)], axis=0)
            for column, letter in enumerate(start):
                lines[:, 0, column] = letter
            lines[:, 0, -1], lines[:, 1, -1] = b" \n"
            yield lines.tobytes().translate(None, b"\0")


def _ends_of(pairs: ArrayLike) -> NDArray[np.signedinteger]:
    """A row for each edge. A flat list of numbers is taken two at a time."""
    with suppress(TypeError, ValueError, OverflowError), np.errstate(invalid="ignore"):
        given = np.asarray(pairs)
        ends = given if given.dtype == np.int32 else given.astype(np.int64, copy=False)
        is_whole = given.dtype.kind != "f" or np.array_equal(ends, given)
        if is_whole and (given.ndim < 2 or given.shape[-1] == 2 or not given.size):
            return ends.reshape(-1, 2)
    raise InputError("each edge must be a pair of whole numbers")
