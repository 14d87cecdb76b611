"""Adjacency matrices: every entry off the diagonal that is not 0 is an edge."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eqexp.formats.base.build import in_label_order, numbered_graph
from eqexp.formats.base.layout import Layout
from eqexp.formats.base.text import NUMBER, excerpts
from eqexp.formats.tables.column_names import usual_names
from eqexp.formats.tables.header import MAX_TITLE_ROWS, body_of
from eqexp.formats.tables.labels import spellings
from eqexp.formats.tables.table import Table, entry, folded
from eqexp.graphs.graph import Graph

NAME_THE_COLUMNS = (
    "With --input-format matrix, --columns names the column of the rows' labels and then those of "
    "the entries, and --where COLUMN!=LABEL leaves out a row."
)


class Square(NamedTuple):
    """The entries of a matrix, cut out of its table."""

    body: Table
    labels: Sequence[str]  # empty if it has none
    values: NDArray[np.float64]  # NaN where a cell is no entry
    is_named_twice: bool  # the rows and the columns have the same labels


def is_matrix(table: Table, layout: Layout) -> bool:
    """Return whether the table is a square whose labels or entries show that it is a matrix."""
    if not (square := _square(table, layout)):
        return False
    _, labels, values, is_named_twice = square
    if is_named_twice and [*labels] != ["0", "1"]:  # which pandas gives two edges
        return True
    n, is_binary = len(values), bool(np.isin(values, (0, 1)).all())
    signs = np.array_equal(values, values.T) + int(not values.diagonal().any())
    if labels:  # students and exams may be as many by chance
        is_sure = signs == 2 and (n > 2 or (n == 2 and is_binary))
    else:  # the smaller the table, the sooner an edge list has such a shape by chance
        has_border = n > 3 and _counts_up(square.body.rows[0][1:])
        is_sure = n > 2 and (is_binary or signs > (n == 3)) and not has_border
        is_sure |= has_border and layout.header is False
    if not is_sure and n > 1 and (is_binary or (n > 2 and signs)):
        advice = "Use --input-format matrix, with --header if it has one, or name another format."
        raise table.refusal("the table is square, and may or may not be a matrix", advice)
    return is_sure


def read(table: Table, layout: Layout, notices: list[str]) -> Graph:
    """Read the table as a matrix, or refuse it if it holds no square of entries."""
    layout.refuse("a matrix", "split")
    if not (square := _square(table, layout)):
        raise table.refusal("this is not a square matrix of numbers or ticks", NAME_THE_COLUMNS)
    body, labels, values, _ = square
    if spellings(body, labels, layout, "loose"):
        raise body.refusal("two rows have one label", "If they differ, use --labels exact.")
    n, off_diagonal = len(values), ~np.eye(len(values), dtype=np.bool_)
    if len(flawed := np.argwhere(~np.isfinite(values) & off_diagonal)):
        advice = "Write 0 where there is no edge, and another number where there is one."
        raise body.refusal("an entry of the matrix is no number", advice, int(flawed[0, 0]))
    is_edge = (values != 0) & off_diagonal
    weights = values[is_edge]
    if len(weights) == n * (n - 1) > 0 and weights.min() < weights.max():
        if weights.min() == -1 and weights.max() > 0:
            raise body.refusal("-1 may be a weight or mean no edge", "Write 0 for no edge.")
        if n > 4 and not layout.format:
            advice = "If every pair is in conflict, use --input-format matrix."
            raise body.refusal("no entry is 0, as in a table of distances", advice)
    if (weights != 1).any():
        notices.append("weights are ignored")
    pairs = np.argwhere(np.triu(is_edge | is_edge.T))
    if not labels:
        return numbered_graph(n, pairs, notices)
    corner = body.names[0] if usual_names(body.names[:1]) and body.names[0] not in labels else None
    return replace(in_label_order(labels, pairs, notices), heading=corner)


def _square(table: Table, layout: Layout) -> Square | None:
    """Find the square below a title or a count, or return None."""
    if layout.columns or layout.names:
        if layout.columns and layout.header is None and not layout.names:
            has_header = len(table.rows) == len(table.find(layout.columns))
            layout = replace(layout, header=has_header)
        body = body_of(table, layout).where(layout)
        columns = body.find(layout.columns) if layout.columns else [*range(body.width)]
        return _cut(body, columns, layout)

    table = table.where(layout)
    if table.widths == {1} and re.fullmatch("[01]{2,}", last := table.rows[-1][0]):  # as in 0110
        table = replace(table, rows=[(*x[0],) if len(x[0]) == len(last) else x for x in table.rows])
    if len(table.rows) > table.width + MAX_TITLE_ROWS:
        return None
    for top, first in enumerate(table.rows[: MAX_TITLE_ROWS if layout.skip_rows is None else 1]):
        body = _with_header(table.below(top), layout.header)
        if square := _cut(body, [*range(body.width)], layout):
            return square
        rest = table.below(top + 1)
        is_count = len(first) < 3 and first[0] == str(len(rest.rows))
        is_title = not NUMBER.fullmatch(first[0]) and len(first) < rest.width
        if not (is_count or is_title):
            break
    return None


def _with_header(table: Table, has_header: bool | None) -> Table:
    """Take the first row as the header if that is stated, it has words, or it is one too many."""
    first, rest = table.rows[0], table.below(1)
    if rest.widths == {len(first) + 1} == {len(table.rows)}:
        first = ("", *first)  # R and pandas may leave out the corner
    if has_header is None:
        has_row_labels = len(table.rows) < table.width
        has_words = any(math.isnan(entry(cell)) for cell in first[has_row_labels:])
        has_header = has_words or not first[0] or len(table.rows) > table.width
    return replace(rest, names=first) if has_header else table


def _cut(body: Table, columns: list[int], layout: Layout) -> Square | None:
    """Return the square in these columns, of which the first may hold the rows' labels."""
    n = len(body.rows)
    filled = [entry(cell) for row in body.rows[:100] for cell in row[1:] if cell]
    if not n or 2 * np.isnan(filled).sum() > len(filled):
        return None
    labels: Sequence[str] = body.column(columns[0])
    if matched := _columns_of_rows(body, columns, layout):
        columns = matched
    elif len(columns) == n + 1:
        labels, columns = _labels_on_one_side(labels, body.names[1:]), columns[1:]
        if not labels:
            return None
    else:
        labels = body.names

    # A blank is an entry only where labels on both sides show its place.
    may_be_blank = layout.columns or (matched and body.delimiter != " ")
    is_full = may_be_blank or body.widths == {max(columns) + 1}
    if len(columns) != n or len({*labels} - {""}) not in (0, n) or not is_full:
        return None
    cells = list(chain.from_iterable(zip(*map(body.column, columns), strict=True)))
    value_of = {cell: entry(cell) for cell in {*cells}}
    values = np.fromiter(map(value_of.__getitem__, cells), np.float64).reshape(n, n)
    if matched:
        return Square(body, labels, values, is_named_twice=n > 1 or not body.names[0])
    has_words = np.isnan(values).sum() > np.isnan(values.diagonal()).sum()
    has_letters = n < 3 and any(map(str.isalpha, cells))  # x and y may be labels, and not ticks
    return None if has_words or has_letters else Square(body, labels, values, is_named_twice=False)


def _columns_of_rows(body: Table, columns: list[int], layout: Layout) -> list[int] | None:
    """Return the column that has each row's label, or None. Refuse labels that nearly match."""
    key = str if layout.labels == "exact" else folded
    left = body.column(columns[0])
    above = {key(body.names[i]): i for i in columns[1:] if i < len(body.names)}
    shared = above.keys() & map(key, left)
    if len(shared) == len(above) == len(left) == len(columns) - 1:
        return [above[key(label)] for label in left]
    if len(shared) > max(2, len(left) / 2) and not NUMBER.fullmatch(body.names[0]):
        odd = [x for x in (*map(body.name, above.values()), *left) if key(x) not in shared]
        cause = "the rows and the columns of this matrix have different labels"
        raise body.refusal(cause, f"Only one side has {excerpts(odd)}. {NAME_THE_COLUMNS}")
    return None


def _labels_on_one_side(left: Sequence[str], above: Sequence[str]) -> Sequence[str]:
    """Return the labels if the other side has none or only counts, and none otherwise."""
    if NUMBER.fullmatch(left[0]) and not _counts_up(left):
        return ()
    if not above:
        return left if len(left) > 2 else ()
    if _counts_up(above):
        return left
    return above if _counts_up(left) else ()


def _counts_up(cells: Sequence[str]) -> bool:
    """Return whether the cells are 0, 1, 2, … or 1, 2, 3, …, as R writes them after a V or an X."""
    numbers = [cell.lstrip("VX") for cell in cells]
    return any(numbers == list(map(str, range(k, k + len(cells)))) for k in (0, 1))
