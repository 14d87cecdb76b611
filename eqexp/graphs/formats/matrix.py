"""Adjacency and clash matrices: every entry off the diagonal that is not zero is an edge."""

from itertools import chain

import numpy as np
from numpy.typing import NDArray

from eqexp.errors import InputError
from eqexp.graphs.formats.build import in_label_order, numbered_graph
from eqexp.graphs.formats.numbers import as_float
from eqexp.graphs.formats.reading import Reading, UndecidedError
from eqexp.graphs.formats.square import Square, cell_value, find_square
from eqexp.graphs.formats.table import Table, split_table
from eqexp.graphs.formats.text import excerpt
from eqexp.graphs.graph import Graph


def read(text: str, notices: list[str]) -> Graph:
    table = split_table(text, notices)
    square = find_square(table)
    if square is None:
        width = max(map(len, table.rows), default=0)
        raise InputError(
            f"{len(table.rows):,} rows of up to {width:,} fields are not a square matrix, "
            "with the same labels on its rows and columns if it has any"
        )
    return _graph(square, _values(square), notices)


def recognize(table: Table) -> Reading | None:
    """Raises if the table is a matrix by its labels, but cannot be read."""
    square = find_square(table)
    if square is None:
        return None
    n = len(square.cells)
    # pandas labels both the rows and the columns of two pairs 0 and 1.
    is_labeled = square.is_labeled_twice and n > 1 and square.labels != ("0", "1")
    try:
        values = _values(square)
    except InputError:
        if (
            is_labeled
            and n > 2
            and any(as_float(cell) is not None for cell in chain(*square.cells))
        ):
            raise
        return None
    is_binary = bool(np.isin(values, (0, 1)).all())
    is_symmetric = np.array_equal(values, values.T)
    is_hollow = not values.diagonal().any()
    is_triangle = not (np.tril(values, -1).any() and np.triu(values, 1).any())
    # The smaller the table, the sooner an edge list has such a shape by chance.
    if is_labeled:
        is_possible = is_certain = True
    elif n == 1:
        is_possible = is_certain = not table.rows[0][0]
    elif n == 2:
        is_possible, is_certain = is_binary or (is_hollow and is_symmetric), False
    elif n == 3:
        is_certain = is_binary or (is_hollow and is_symmetric)
        is_possible = is_certain or is_symmetric or is_hollow or is_triangle
    else:
        is_certain = is_binary or is_hollow or is_symmetric
        is_possible = is_certain or is_triangle or n > 4
    if not is_possible:
        return None
    if square.labels and not square.is_labeled_twice and not (is_symmetric and is_hollow):
        # Rows of students and columns of exams may be as many by chance.
        is_certain = False
    notices: list[str] = []
    return Reading("matrix", _graph(square, values, notices), notices, is_certain)


def _values(square: Square) -> NDArray[np.float64]:
    n = len(square.cells)
    distinct = {"", *chain(*square.cells)}
    value_of = {x: np.nan if (value := cell_value(x)) is None else value for x in distinct}
    cells = chain.from_iterable(row + ("",) * (n - len(row)) for row in square.cells)
    values = np.fromiter(map(value_of.__getitem__, cells), np.float64, n * n).reshape(n, n)
    np.fill_diagonal(values, np.nan_to_num(values.diagonal(), posinf=0, neginf=0))
    if len(flawed := np.flatnonzero(~np.isfinite(values))):
        row, column = divmod(int(flawed[0]), n)
        cell = square.cells[row][column]
        raise InputError(
            f"row {row + 1}, column {column + 1} of the matrix holds {excerpt(cell)}; "
            "write 0 where there is no edge, and another number where there is one"
        )
    return values


def _graph(square: Square, values: NDArray[np.float64], notices: list[str]) -> Graph:
    n = len(values)
    is_edge = (values != 0) & ~np.eye(n, dtype=np.bool_)
    weights = values[is_edge]
    if len(weights) == n * (n - 1) > 0 and weights.min() == -1 and weights.max() > 0:
        raise UndecidedError("-1 in the matrix may be a weight or mean no edge; write 0 for none")
    if square.title:
        notices.append(f"skipped {excerpt(square.title)} as a title")
    if values.diagonal().any():
        notices.append("the matrix's diagonal is ignored")
    if (weights != 1).any():
        notices.append("every entry of the matrix that is not 0 is an edge")
    if (is_edge != is_edge.T).any():
        notices.append("the matrix is not symmetric: an entry on either side makes an edge")
    pairs = np.argwhere(np.triu(is_edge | is_edge.T))
    if square.labels:
        return in_label_order(square.labels, pairs, notices)
    return numbered_graph(n, pairs, notices)
