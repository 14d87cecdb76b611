"""From the ways in which Python holds a graph to a `Graph`."""

import contextlib
import logging
import os
import sys
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from numbers import Number
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from eqexp.errors import InputError
from eqexp.graphs.graph import Graph, check_size

log = logging.getLogger("eqexp")

Converted = tuple[Graph, Sequence[Hashable]]

EXPECTED = "expected a networkx graph, pairs, a dict of neighbors or a matrix"
SAY_WHICH = "pass a list of (u, v) tuples for edges, or scipy.sparse.coo_array(a) for a matrix"


def as_graph(thing: object) -> Converted:
    """The graph, and the caller's own node for each vertex. A matrix's nodes are 0…n-1.

    Directions and weights are ignored, and so are loops, with a warning.
    """
    if isinstance(thing, Graph):
        return thing, thing.labels
    if isinstance(thing, nx.Graph):
        return _numbered(list(thing), thing.edges())
    if sparse.issparse(thing):
        return _from_matrix(thing)
    if isinstance(thing, np.ndarray):
        return _from_array(np.asarray(np.ma.filled(thing, 0)))
    if (pandas := sys.modules.get("pandas")) and isinstance(thing, pandas.DataFrame):
        return _from_frame(thing)
    if isinstance(thing, nx.reportviews.OutEdgeView):  # a Mapping too, but of edges
        return _from_pairs(pair[:2] for pair in thing)
    if isinstance(thing, str | bytes | os.PathLike):
        raise InputError(f"{EXPECTED}, not {type(thing).__name__}; eqexp.read_graph reads a file")
    if not isinstance(thing, Iterable):
        raise InputError(f"{EXPECTED}, not {type(thing).__name__}")
    try:
        return _from_neighbors(thing) if isinstance(thing, Mapping) else _from_rows(list(thing))
    except TypeError as error:
        raise InputError(f"{EXPECTED}, with hashable nodes ({error})") from None


def neighbors_of(mapping: Mapping[Any, Any]) -> dict[Hashable, list[Hashable]]:
    """A dict of dicts of numbers is a matrix, in which 0 is no edge."""
    rows: dict[Hashable, Any] = {}
    for node, others in mapping.items():
        if isinstance(others, str | bytes) or not isinstance(others, Iterable):
            raise InputError(f"the neighbors of {node!r} must be a list or a set, not {others!r}")
        if hasattr(others, "to_dict") and others.to_dict().keys() == mapping.keys():
            others = others.to_dict()  # a pandas Series that is a row of the matrix
        rows[node] = others if isinstance(others, Mapping) else list(others)
    are_listed = all(isinstance(row, list) and len(row) == len(rows) for row in rows.values())
    if len(rows) > 2 and are_listed and all({*row} <= {0, 1} for row in rows.values()):
        raise InputError("the dict holds the rows of a matrix, not neighbors; pass it as an array")
    entries = {
        (u, v): row[v] for u, row in rows.items() if isinstance(row, Mapping) for v in row if u != v
    }
    numbers: dict[object, Any] = {
        pair: x for pair, x in entries.items() if isinstance(x, Number | np.bool_)
    }
    if numbers and (
        None in entries.values() or not np.isfinite([*map(complex, numbers.values())]).all()
    ):
        raise InputError("the dict holds None, NaN or infinity; write 0 where there is no edge")
    zeros = {pair for pair, x in entries.items() if x == "0" or (pair in numbers and not x)}
    n = len(nodes := dict.fromkeys([*rows, *(v for _, v in entries)]))
    if zeros and len(set(map(frozenset, entries))) < n * (n - 1) // 2:
        raise InputError(
            "a 0 in the dict may be a weight or mean no edge, since some pairs have no entry; "
            "give each node a list of its neighbors"
        )
    return {
        u: [v for v in rows.get(u, ()) if (u, v) not in zeros and (u != v or not zeros)]
        for u in nodes
    }


def _from_neighbors(mapping: Mapping[Hashable, Any]) -> Converted:
    rows = neighbors_of(mapping)
    pairs = [(node, other) for node, row in rows.items() for other in row]
    return _numbered(list(dict.fromkeys([*rows, *(other for _, other in pairs)])), pairs)


def _from_rows(rows: list[Any]) -> Converted:
    """Pairs, or a matrix as nested lists."""
    for row in rows:
        if isinstance(row, str | bytes | Mapping) or not isinstance(row, Collection):
            raise InputError(f"{EXPECTED}, and {row!r:.40} is not a pair")
    is_square = all(len(row) == len(rows) for row in rows)
    are_pairs = len(rows) == 2 and all(isinstance(row, tuple | set | frozenset) for row in rows)
    are_numbers = (isinstance(cell, Number | np.bool_) for row in rows for cell in row)
    if rows and is_square and not are_pairs and all(are_numbers):
        return _from_array(np.array([list(row) for row in rows]))
    return _from_pairs(rows)


def _from_pairs(rows: Iterable[Collection[Any]]) -> Converted:
    pairs = [tuple(row) for row in rows]
    for pair in pairs:
        # networkx's edges(data=True) adds a dict.
        if len(pair) != 2 and not (len(pair) == 3 and isinstance(pair[2], Mapping)):
            raise InputError(f"{EXPECTED}, and {pair!r:.40} is not a pair")
    nodes = list(dict.fromkeys(node for pair in pairs for node in pair[:2]))
    if any(node is None or node != node for node in nodes):
        raise InputError("a pair has a missing value in place of a node")
    with contextlib.suppress(TypeError):  # nodes that have no order stay in that of the pairs
        nodes = sorted(nodes)
    return _numbered(nodes, (pair[:2] for pair in pairs))


def _from_array(array: NDArray[Any]) -> Converted:
    if array.ndim != 2 or array.shape[1] not in (2, len(array)):
        raise InputError(f"an array must be m pairs (m×2) or a matrix (n×n), not {array.shape}")
    if array.dtype == object and all(isinstance(cell, Number) for cell in array.flat):
        array = np.array(array.tolist())
    is_numeric = array.dtype.kind in "iufc"
    if array.shape == (2, 2) and is_numeric:
        raise InputError(f"a 2×2 array could be two pairs or a matrix; {SAY_WHICH}")
    if array.shape[1] == 2 and array.dtype.kind != "b":
        return _from_pairs(array.tolist())
    if not is_numeric and array.dtype.kind != "b":
        raise InputError(f"a matrix must hold numbers, not {array.dtype}")
    if len(array) == 3 and (array != array.T).any() and not np.isin(array, (0, 1)).all():
        raise InputError(f"this 3×3 array could be three weighted edges or a matrix; {SAY_WHICH}")
    return _from_matrix(array.astype(np.float32) if array.dtype == np.float16 else array)


def _from_frame(frame: Any) -> Converted:
    if frame.isna().any(axis=None):
        raise InputError("the DataFrame has missing values")
    is_labeled_matrix = frame.index.is_unique and list(frame.index) == list(frame.columns)
    if is_labeled_matrix and list(frame.index) != [0, 1]:
        if not all(dtype.kind in "biuf" for dtype in frame.dtypes):
            raise InputError("a matrix must hold numbers")
        return _from_matrix(frame.to_numpy(dtype=float))[0], list(frame.index)
    if is_labeled_matrix:
        return _from_array(frame.to_numpy())
    if frame.shape[1] != 2:
        raise InputError("a DataFrame must have two columns, or the same index as columns")
    return _from_pairs(frame.itertuples(index=False))


def _from_matrix(matrix: Any) -> Converted:
    n = matrix.shape[0]
    if matrix.shape != (n, n):
        raise InputError(f"an adjacency matrix must be square, not {matrix.shape}")
    check_size(n)
    entries = sparse.coo_array(matrix, copy=True)
    entries.sum_duplicates()
    if not np.isfinite(entries.data).all():
        raise InputError("the matrix holds NaN or infinity; write 0 where there is no edge")
    return _simple(n, np.column_stack(entries.nonzero()).astype(np.int64)), range(n)


def _numbered(nodes: list[Hashable], pairs: Iterable[Sequence[Hashable]]) -> Converted:
    check_size(len(nodes))
    number = {node: i for i, node in enumerate(nodes)}
    ends = np.array([(number[u], number[v]) for u, v in pairs], np.int64).reshape(-1, 2)
    return _simple(len(nodes), ends), nodes


def _simple(n: int, pairs: NDArray[np.int64]) -> Graph:
    if loops := int((pairs[:, 0] == pairs[:, 1]).sum()):
        log.warning("ignoring %d self-loop(s)", loops)
    return Graph.from_edges(n, pairs)
