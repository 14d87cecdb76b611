"""Finding a square of cells in a table, among its counts, title and labels."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

from eqexp.graphs.formats.numbers import INTEGER, as_float
from eqexp.graphs.formats.reading import UndecidedError
from eqexp.graphs.formats.table import Row, Table

MARKS = {"": 0.0, "-": 0.0, ".": 0.0, "false": 0.0, "true": 1.0, "x": 1.0}
MAX_TITLE_LINES = 3


@dataclass(frozen=True)
class Square:
    cells: list[Row]  # a row lacks its last cells where those are empty
    labels: Row | None = None
    is_labeled_twice: bool = False  # rows and columns have the same labels
    title: str = ""


def find_square(table: Table) -> Square | None:
    rows, may_be_blank = table.rows, table.delimiter != " "
    widest = max((len(row) + len(row[0]) for row in rows[: MAX_TITLE_LINES + 2]), default=0)
    if not 0 < len(rows) <= widest + MAX_TITLE_LINES + 1:
        return None
    n = len(rows) - 1
    is_counted = n and len(rows[0]) < 3 and rows[0][0] == str(n) and INTEGER.fullmatch(rows[0][-1])
    if is_counted and (square := _unlabeled(rows[1:])):
        return square
    for titles, row in enumerate(rows[: MAX_TITLE_LINES + 1]):
        below = rows[titles:]
        square = _labeled_twice(below, may_be_blank) or _unlabeled(below) or _labeled_once(below)
        if square:
            return replace(square, title=" ".join(rows[0]) if titles else "")
        if len(below) < 4 or as_float(row[0]) is not None or (may_be_blank and len(row) > 2):
            break  # this row is no title
    return None


def cell_value(cell: str) -> float | None:
    return MARKS.get(cell.lower(), as_float(cell.replace(",", ".")))


def _labeled_twice(rows: list[Row], may_be_blank: bool) -> Square | None:
    """The corner may be empty, hold a word, or be left out. Rows may come in another order."""
    top, by_label = rows[0], {row[0]: row[1:] for row in rows[1:]}
    n = len(rows) - 1
    across = top[-n:]
    if len(top) not in (n, n + 1) or not _are_labels(across) or {*across} != by_label.keys():
        return None
    cells = [by_label[label] for label in across]
    has_corner = len(top) > n
    if has_corner and as_float(top[0]) is not None:
        if n > 2 and _is_counting(across) and {*chain(*cells)} <= {"0", "1"}:
            raise UndecidedError(
                "the first row and column may be labels or entries of the matrix; "
                "if they are labels, put a word in the corner"
            )
        return None
    if all(len(row) == n or (may_be_blank and has_corner and len(row) < n) for row in cells):
        return Square(cells, across, is_labeled_twice=True)
    return None


def _unlabeled(rows: list[Row]) -> Square | None:
    n = len(rows)
    if all(len(row) == 1 and re.fullmatch(f"[01]{{{n}}}", row[0]) for row in rows):
        return Square([tuple(row[0]) for row in rows])
    border = chain(rows[0][1:], (row[0] for row in rows[1:]))
    if all(len(row) == n for row in rows) and rows[0][0] and None not in map(cell_value, border):
        return Square(rows)
    return None


def _labeled_once(rows: list[Row]) -> Square | None:
    """Labels stand on one side. The other has none, or numbers, or R's V1, V2 and so on."""
    top, body = rows[0], rows[1:]
    left, n = tuple(row[0] for row in body), len(body)
    names = (top[0], *left)
    if all(len(row) == n + 2 for row in rows) and _are_labels(names):
        are_words = all(as_float(name) is None for name in names)
        return (
            Square([row[1:] for row in rows], names)
            if are_words or (n > 1 and _is_counting(names))
            else None
        )
    across = top[-n:]
    if not n or not _are_labels(across):
        return None
    if all(len(row) == n for row in rows):
        return Square(body, top)
    has_corner = len(top) == n + 1 and as_float(top[0]) is None
    if (has_corner or len(top) == n) and all(len(row) == n + 1 for row in body):
        cells = [row[1:] for row in body]
        if _is_counting([name.lstrip("VX") for name in across]):
            return Square(cells, left) if _are_labels(left) else None
        if _is_counting(left):
            return Square(cells, across)
    return None


def _are_labels(fields: Row) -> bool:
    return all(fields) and len(set(fields)) == len(fields)


def _is_counting(fields: Sequence[str]) -> bool:
    return any(list(fields) == list(map(str, range(k, k + len(fields)))) for k in (0, 1))
