"""Telling the counts at the top of an edge list from its edges and vertices."""

import re
from itertools import takewhile

from eqexp.errors import InputError
from eqexp.graphs.formats.numbers import INTEGER
from eqexp.graphs.formats.reading import UndecidedError
from eqexp.graphs.formats.table import Row, Table
from eqexp.graphs.formats.text import excerpt
from eqexp.graphs.graph import check_size

NAMED_COUNT = re.compile(
    r"(?:(?:n|nb|num|number)[ _]?(?:of[ _])?)?"
    r"(?:(?P<vertices>n|nv|vertices|nodes|order|dimension)|m|ne|edges|arcs|links|size)"
    r"[ :=]+(?P<count>[0-9]{1,18}) ?",
    re.IGNORECASE,
)


def take_named_counts(table: Table, notices: list[str]) -> list[str] | None:
    """Remove lines such as "vertices = 5" above numbers, and return all the vertices' labels."""
    lines = (" ".join(row) for row in table.rows[:2])
    top = list(takewhile(lambda line: line and not NAMED_COUNT.sub("", line), lines))
    if not top:
        return None
    body = table.rows[len(top) :]
    labels = _labels(body)
    if not all(map(INTEGER.fullmatch, labels)):
        return None
    if re.fullmatch(r"[a-z] \d+", " ".join(top), re.IGNORECASE):
        n = int(top[0][2:])
        if n != len(body) and _numbering(labels, n) is None:
            return None
        raise _undecided(table, "an edge or a count")
    vertices: list[str] = []
    for match in NAMED_COUNT.finditer(" ".join(top)):
        count = int(match["count"])
        if match["vertices"]:
            vertices = _all_vertices(labels, count)
        elif len(body) not in (count, 2 * count):
            raise InputError(f"the header counts {count:,} edges and the file has {len(body):,}")
    notices.append(f"read {excerpt(' '.join(top))} as counts, not as edges")
    table.drop_first(len(top))
    return vertices


def take_counts(table: Table, notices: list[str], is_named: bool) -> list[str]:
    """If the first line is "n m", remove it and return the labels of all n vertices.

    `is_named` says that the user named the format.
    """
    first = table.rows[0]
    if len(first) > 3 or not all(map(INTEGER.fullmatch, first)):
        return []
    if len(first) == 3:  # perhaps with a number of colors
        if int(first[1]) == len(table.rows) - 1 > 2 and _fills(table.rows[1:], int(first[0])):
            raise _undecided(table, "an edge or a line of counts")
        return []
    if len(first) == 1:
        _check_lone_number(table)
        return []
    if not _are_counts(table, is_named):
        return []
    notices.append(f"read '{' '.join(first)}' as the numbers of vertices and edges, not as an edge")
    table.drop_first(1)
    return _all_vertices(_labels(table.rows), int(first[0]))


def _are_counts(table: Table, is_named: bool) -> bool:
    n, m = map(int, table.rows[0])
    body = table.rows[1:]
    undecided = _undecided(table, "an edge or the numbers of vertices and edges")
    is_mirrored = 2 * m == len(body) > 0 and _is_mirrored(body)
    if m != len(body) and not is_mirrored:
        if _may_count_otherwise(n, m, body):
            raise undecided
        return False

    labels = _labels(body)
    if labels and not any(map(INTEGER.fullmatch, labels)):
        return len(labels) <= n
    start = _numbering(labels, n)
    as_edges = labels | {*table.rows[0]}
    is_gapless = _numbering(as_edges, len(as_edges)) is not None
    if start is None:
        is_apart = m > 1 and not labels & {str(n), str(m)}
        if not is_gapless and len(labels) <= n and (is_apart or len(labels) == n):
            raise undecided
        return False
    if n == 0 or is_mirrored:
        return n > 0
    is_repeat = any({*row[:2]} == {str(n), str(m)} for row in body)
    if len(labels) == n and start == 1 and (n == m or (is_repeat and (n < 3 or is_named))):
        return True  # as an edge it would add nothing
    goes_on_downward = 1 < m < n and all(row[1:] and int(row[0]) > int(row[1]) for row in body)
    is_among_labels = (m < start + n and str(n) in labels) or (is_gapless and len(labels) < n)
    if is_among_labels or n < 3 or goes_on_downward or any(len(row) < 2 for row in body):
        raise undecided
    return True


def _may_count_otherwise(n: int, m: int, body: list[Row]) -> bool:
    """Whether the line fits a line for each vertex, or reads as "m n", or counts a cut file."""
    if n == len(body) and sum(len(row) > 1 for row in body) in (m, 2 * m):
        return _numbering(_labels(body), n) is not None
    if n == len(body) > m + 1:
        return _fills(body, m)
    return m > n + 1 and len(body) > 4 and _fills(body, n)


def _check_lone_number(table: Table) -> None:
    """A number above the edges may be a vertex or a count. Refuse it where that matters."""
    n, body = int(table.rows[0][0]), table.rows[1:]
    if not any(len(row) > 1 for row in body):
        return
    lone = {str(n)}
    if body[0] == (str(len(body) - 1),):  # n, and then m
        lone, body = {*lone, body[0][0]}, body[1:]
    labels = _labels(body)
    start = _numbering(labels, n)
    if start == 1 and len(labels | lone) == n and _numbering(lone, n) == 1:
        return  # the vertices are 1 to n either way
    if start is not None or (n in (len(labels), len(body)) and not lone <= labels):
        raise _undecided(table, "a vertex or a count")


def _numbering(labels: set[str], n: int) -> int | None:
    """0 or 1, if the labels lie among the n numbers from there."""
    start = 0 if "0" in labels else 1
    fits = all(INTEGER.fullmatch(label) and int(label) < start + n for label in labels)
    return start if fits else None


def _fills(body: list[Row], n: int) -> bool:
    """Whether the labels lie among n numbered vertices, and take more than half of them."""
    if _numbering(_labels(body[-100:]), n) is None:  # which spares most long files the rest
        return False
    labels = _labels(body)
    return _numbering(labels, n) is not None and 2 * len(labels) > n


def _all_vertices(labels: set[str], n: int) -> list[str]:
    check_size(n)
    if (start := _numbering(labels, n)) is not None:
        return list(map(str, range(start, start + n)))
    if len(labels) != n:
        raise InputError(
            f"the header counts {n:,} vertices and the file names {len(labels):,}; "
            "delete the counts, and give each isolated vertex a line of its own"
        )
    return []


def _is_mirrored(body: list[Row]) -> bool:
    pairs = {row[:2] for row in body}
    return len(pairs) == len(body) and all(
        pair[0] != pair[-1] and pair[::-1] in pairs for pair in pairs
    )


def _labels(rows: list[Row]) -> set[str]:
    return {label for row in rows for label in row[:2]}


def _undecided(table: Table, readings: str) -> UndecidedError:
    return UndecidedError(
        f"line {table.line_numbers[0]}: {excerpt(' '.join(table.rows[0]))} may be {readings}; "
        "if it counts, use --input-format pace, which reads 'N M' or 'N' above numbered edges, or "
        "replace it by a line for each isolated vertex; if not, put 'source target' above it"
    )
