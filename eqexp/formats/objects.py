"""From the ways in which Python holds a graph to a `Graph`. Tables follow the rules for files."""

import logging
import os
import sys
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import chain
from numbers import Number
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eqexp._util.workspace import Workspace
from eqexp.errors import InputError
from eqexp.formats.base.build import numbered_graph, with_vertices
from eqexp.formats.base.layout import TABLE_FORMATS, UNSTATED, Layout
from eqexp.formats.instances import load_instance
from eqexp.formats.read import read_file
from eqexp.formats.readers.sparse_matrix import matrix_graph
from eqexp.formats.tables.column_names import named_ends
from eqexp.formats.tables.sheets import cell_text, frame_rows
from eqexp.formats.tables.values import neighbors_of, read_neighbors, read_records, read_rows
from eqexp.graphs.graph import Graph, check_size, ranked

log = logging.getLogger("eqexp")

Converted = tuple[Graph, Sequence[Hashable]]

EXPECTED = (
    "expected a networkx or igraph graph, pairs, a dict of neighbors, a matrix or a DataFrame"
)
SAY_WHICH = "pass a list of (u, v) tuples for edges, or scipy.sparse.coo_array(a) for a matrix"
IN_PYTHON = (
    'In Python, give them to eqexp.read_graph, as in read_graph(data, format="memberships").'
)


def read_graph(
    source: Any,
    notify: Callable[[str], None] | None = None,
    format: str | None = None,
    **options: Any,
) -> Graph:
    """Read a graph from a file or a table. `eqexp.read_graph` describes the arguments."""
    layout, notify = Layout.of(format, **options), notify or log.warning
    if isinstance(source, str | os.PathLike):
        return read_file(Path(source), notify, layout).graph
    if format not in (None, *TABLE_FORMATS):
        raise InputError(f"a {type(source).__name__} is a table, and cannot be read as {format}")
    layout.refuse(f"a {type(source).__name__}", "sheet", "skip_rows", "delimiter")
    notices: list[str] = []
    graph = _read_table(source, layout, notices)
    for notice in notices:
        notify(notice)
    return graph if layout.vertices is None else with_vertices(graph, layout.vertices)


def as_graph(thing: object) -> Converted:
    """Return the graph, and the caller's own node for each vertex. A matrix's nodes are 0…n-1."""
    notices: list[str] = []
    try:
        converted = _convert(thing, notices)
    except TypeError as error:
        raise InputError(f"{EXPECTED}, with hashable nodes ({error})") from None
    for notice in notices:
        log.warning("%s", notice)
    return converted


def _convert(thing: Any, notices: list[str]) -> Converted:
    if isinstance(thing, str | os.PathLike):
        thing = load_instance(os.fspath(thing), Workspace.find().instances, notices.append).graph
    if isinstance(thing, Graph):
        return thing, thing.labels
    if _is_a(thing, "networkx", "Graph"):
        return _numbered(list(thing), thing.edges(), notices)
    if _is_a(thing, "networkx.classes.reportviews", "OutEdgeView"):  # a Mapping too, but of edges
        return _from_rows([pair[:2] for pair in thing], notices)
    if _is_a(thing, "igraph", "Graph"):
        names = thing.vs["name"] if "name" in thing.vs.attributes() else []
        pairs = np.array(thing.get_edgelist(), np.int64).reshape(-1, 2)
        n = thing.vcount()
        return numbered_graph(n, pairs, notices), names if len({*names}) == n else range(n)
    if _is_a(thing, "scipy.sparse", "sparray") or _is_a(thing, "scipy.sparse", "spmatrix"):
        return matrix_graph(thing, notices), range(thing.shape[0])
    if isinstance(thing, np.ndarray):
        return _from_array(np.asarray(np.ma.filled(thing, 0)), notices)
    if _is_a(thing, "pandas", "DataFrame"):
        if list(thing.index) == list(thing.columns) == [0, 1]:
            return _from_array(thing.to_numpy(), notices)
        rows, names = frame_rows(thing, UNSTATED)
        return _by_label(thing, chain(names, *rows), notices)
    if isinstance(thing, bytes) or not isinstance(thing, Iterable):
        raise InputError(f"{EXPECTED}, not {type(thing).__name__}")
    if not isinstance(thing, Mapping):
        return _from_rows(list(thing), notices)
    lists = neighbors_of(thing)
    nodes = list(dict.fromkeys(chain(lists, *lists.values())))
    # Where a neighbor is no key, the dict may hold weights, memberships or the columns of a table.
    if len(nodes) > len(lists) and not all(isinstance(node, Number) for node in nodes):
        if any(isinstance(x, tuple) and x[:1] and x[0] in lists for x in nodes[len(lists) :]):
            raise InputError(
                "the dict holds pairs of a neighbor and a weight; leave the weights out"
            )
        table = _by_label(thing, nodes, [])
        if named_ends(tuple(map(str, thing))):
            return table
    return _numbered(nodes, [(u, v) for u, row in lists.items() for v in row], notices)


def _from_rows(rows: list[Any], notices: list[str]) -> Converted:
    kinds = set(map(type, rows))
    odd = {
        x for x in kinds if issubclass(x, str | bytes | Mapping) or not issubclass(x, Collection)
    }
    if odd:
        row = next(row for row in rows if type(row) in odd)
        raise InputError(f"{EXPECTED}, and {row!r:.40} is not a pair")
    if set(map(len, rows)) - {2}:  # networkx's edges(data=True) adds a dict
        rows = [
            x[:2] if isinstance(x, tuple) and x[2:] and isinstance(x[-1], Mapping) else x
            for x in rows
        ]
    are_tuples = all(issubclass(kind, tuple | set | frozenset) for kind in kinds)
    are_pairs = set(map(len, rows)) <= {2}
    is_square = all(len(row) == len(rows) for row in rows) and not (are_tuples and are_pairs)
    if is_square and all(isinstance(cell, Number | np.bool_) for cell in chain(*rows)):
        return _from_array(np.array([list(row) for row in rows]), notices)
    nodes = list(dict.fromkeys(chain.from_iterable(rows)))
    if any(node is None or node != node for node in nodes):
        raise InputError("a pair has a missing value in place of a node")
    if not are_pairs:
        return _by_label(rows, [*range(len(rows)), *nodes], notices)
    # Tuples are edges. Other rows may be memberships, or each vertex's two neighbors.
    is_text = {*map(type, nodes)} == {str}
    if not are_tuples and any(isinstance(node, str) for node in nodes):
        return _by_label(rows, nodes, notices)
    if is_text or (len(nodes) == len(rows) > 0 and not are_tuples):
        _by_label(rows, nodes, [], Layout("edges" if are_tuples else None, header=False))
    with suppress(TypeError):  # nodes that have no order stay in that of the pairs
        nodes = sorted(nodes)
    return _numbered(nodes, rows, notices)


def _from_array(array: NDArray[Any], notices: list[str]) -> Converted:
    if array.ndim != 2 or array.shape[1] not in (2, len(array)):
        raise InputError(f"an array must be m pairs (m×2) or a matrix (n×n), not {array.shape}")
    if array.dtype == object and all(isinstance(cell, Number) for cell in array.flat):
        array = np.array(array.tolist())
    is_numeric = array.dtype.kind in "iufc"
    if array.shape == (2, 2) and is_numeric:
        raise InputError(f"a 2×2 array could be two pairs or a matrix; {SAY_WHICH}")
    if array.dtype.kind in "iu" and array.shape[1] == 2:
        nodes, pairs = ranked(array)
        if (n := len(nodes)) != len(pairs):  # or else each row may be a vertex's two neighbors
            first, last = int(nodes[0]), int(nodes[-1])
            own = range(first, last + 1) if last - first < n else nodes.tolist()
            return numbered_graph(n, pairs, notices), own
    if array.dtype.kind != "b" and (array.shape[1] == 2 or not is_numeric):
        return _from_rows(array.tolist(), notices)
    if len(array) == 3 and (array != array.T).any() and not np.isin(array, (0, 1)).all():
        raise InputError(f"this 3×3 array could be three weighted edges or a matrix; {SAY_WHICH}")
    array = array.astype(np.float32) if array.dtype == np.float16 else array
    return matrix_graph(array, notices), range(len(array))


def _by_label(
    source: Any, cells: Iterable[Any], notices: list[str], layout: Layout = UNSTATED
) -> Converted:
    """Read the source as a table, and give each vertex the cell that its label came from."""
    try:
        graph = _read_table(source, layout, notices)
    except InputError as error:
        raise InputError(f"{error}\n{IN_PYTHON}" if "--" in str(error) else error) from None
    own = {cell_text(cell).strip(): cell for cell in cells if isinstance(cell, Hashable)}
    return graph, [own.get(label, label) for label in graph.labels]


def _read_table(source: Any, layout: Layout, notices: list[str]) -> Graph:
    if _is_a(source, "pandas", "DataFrame"):
        rows, names = frame_rows(source, layout)
        if names == list(range(len(names))):  # pandas numbers the columns that have no names
            return read_rows(rows, layout, notices)
        return read_records(names, rows, layout, notices)
    if isinstance(source, Mapping) and source:
        return read_neighbors(source, layout, notices)
    if isinstance(source, list | tuple | np.ndarray) and all(
        isinstance(x, Collection) for x in source
    ):
        return read_rows(list(source), layout, notices)
    raise InputError(f"expected a path or a table to read, not {type(source).__name__}")


def _numbered(nodes: list[Hashable], pairs: Iterable[Any], notices: list[str]) -> Converted:
    check_size(len(nodes))
    number = {node: i for i, node in enumerate(nodes)}
    ends = np.fromiter(map(number.__getitem__, chain.from_iterable(pairs)), np.int64)
    return numbered_graph(len(nodes), ends.reshape(-1, 2), notices), nodes


def _is_a(thing: object, module: str, name: str) -> bool:
    """Like `isinstance`, without importing a library that the caller has not imported."""
    return module in sys.modules and isinstance(thing, getattr(sys.modules[module], name))
