"""Telling the title and the header of an edge list from its edges."""

import re
from dataclasses import dataclass
from itertools import takewhile

from eqexp.graphs.formats.numbers import NUMBER
from eqexp.graphs.formats.table import Row, Table
from eqexp.graphs.formats.text import excerpt

END_WORDS = (
    ("source", "target"),
    ("source", "destination"),
    ("source", "dest"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("from", "to"),
    ("tail", "head"),
    ("head", "tail"),
    ("origin", "destination"),
    ("start", "end"),
    ("first", "second"),
    ("left", "right"),
    ("parent", "child"),
    ("node", "neighbor"),
    ("vertex", "neighbor"),
)
END_LETTERS = (("1", "2"), ("0", "1"), ("a", "b"), ("u", "v"), ("i", "j"), ("x", "y"))
ROW_NAMES = ("", "id", "index", "no", "nr", "row", "edge", "edgeid")
WEIGHT_NAMES = ("weight", "cost", "count", "value", "distance", "length")
COLUMN_WORD = re.compile(
    "(other)?(node|vertex|task|job|exam|course|item|person|name|id|label|neighbou?r|conflict|clash"
    "|student|member|user|friend|group|module|subject|class|lecture|event|session|paper"
    "|employee|manager|supervisor|worker|colleague|teacher|team|opponent|player|rival|partner)"
    "(e?s)?(with)?(id|name)?|home|away|(not|cannot|cant|must|incompatible)[a-z]*with"
)
MAX_TITLE_LINES = 5


@dataclass(frozen=True)
class Header:
    names: Row
    ends: tuple[int, int]  # the columns that hold an edge's two vertices


def take_header(table: Table, notices: list[str]) -> Header | None:
    """Remove the title and the header from the table, and return the header if there is one."""
    rows = table.rows
    titles = _count_titles(rows)
    first = rows[titles]
    body = [row for row in rows[titles + 1 :] if row != first]
    header = _as_header(first, body)
    if header is None:
        if titles and all(NUMBER.fullmatch(row[0]) for row in rows[titles:]):
            notices.append(f"skipped {excerpt(' '.join(rows[0]))} as a title")
            table.drop_first(titles)
        elif len(first) > 1 and body and not _recurs(first[:2], body) and _is_wordy(first):
            notices.append(
                f"read {excerpt(table.delimiter.join(first))} as an edge; "
                "if it is a header, start the line with '# '"
            )
        return None
    if titles:
        notices.append(f"skipped {excerpt(' '.join(rows[0]))} as a title")
    if _named_ends(first) is None:
        notices.append(f"read {excerpt(table.delimiter.join(first))} as a header, not as an edge")
    table.drop_first(titles + 1)
    if len(body) < len(rows):  # files that were joined repeat their header
        numbered = zip(rows, table.line_numbers, strict=True)
        table.rows, table.line_numbers = body, [number for row, number in numbered if row != first]
    return header


def has_named_ends(names: Row) -> bool:
    return _named_ends(names) is not None


def _count_titles(rows: list[Row]) -> int:
    """How many rows at the top may be a title: all above a plain header, else lone words."""
    top = rows[: min(MAX_TITLE_LINES + 1, len(rows) - 1)]
    for index, row in enumerate(top):
        if _named_ends(row):
            above = tuple(field for title in top[:index] if len(title) > 1 for field in title)
            if not above or not _recurs(above + row, rows[index + 1 :]):
                return index
    return len(list(takewhile(lambda row: len(row) == 1 and not NUMBER.fullmatch(row[0]), top)))


def _as_header(row: Row, body: list[Row]) -> Header | None:
    if len(row) < 2:
        return None
    named = _named_ends(row) or _lettered_ends(row, body)
    is_index = plain_name(row[0]) in ROW_NAMES and _counts_rows(body)
    skip = int(len(row) > 2 and (is_index or plain_name(row[0]) in WEIGHT_NAMES))
    ends = named or (skip, skip + 1)
    if _recurs((row[ends[0]], row[ends[1]]), body, ends) and row[0]:
        return None
    if named or skip or all(COLUMN_WORD.fullmatch(plain_name(name)) for name in row[:2]):
        return Header(row, ends)
    if not body:
        return None
    # Words above numbers, or above codes such as CS101.
    has_digit = re.compile(r"\d").search
    words = [not NUMBER.fullmatch(name) for name in row]
    above_numbers = [
        is_word and all(NUMBER.fullmatch(other[column]) for other in body if len(other) > column)
        for column, is_word in enumerate(words[: max(map(len, body))])
    ]
    above_codes = len(body) > 2 and not any(map(has_digit, row[:2]))
    above_codes = above_codes and all(has_digit(label) for other in body for label in other[:2])
    is_header = all(words[:2]) and (any(above_numbers) or above_codes)
    return Header(row, ends) if is_header else None


def _named_ends(row: Row) -> tuple[int, int] | None:
    """Columns such as source and target, or from_id and to_id."""
    names = [plain_name(name) for name in row]
    for tail, head in END_WORDS:
        for column, name in enumerate(names):
            if tail in name and (partner := name.replace(tail, head, 1)) in names:
                return column, names.index(partner)
    return None


def _lettered_ends(row: Row, body: list[Row]) -> tuple[int, int] | None:
    """Columns such as exam1 and exam2, or u and v, unless the labels go on in that style."""
    names = [plain_name(name) for name in row]
    for column in range(len(row) - 1):
        left, right = names[column : column + 2]
        stem = left[:-1]
        if stem == right[:-1] and (left[-1:], right[-1:]) in END_LETTERS and not left.isdigit():
            in_style = re.compile(stem + (r"(\d+|[a-z])" if stem else "[a-z]")).fullmatch
            labels = (label for other in body[:1000] for label in other[column : column + 2])
            if body and not any(in_style(plain_name(label)) for label in labels):
                return column, column + 1
    return None


def plain_name(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _counts_rows(body: list[Row]) -> bool:
    return len({row[0] for row in body}) == len(body)


def _recurs(labels: Row, body: list[Row], ends: tuple[int, int] = (0, 1)) -> bool:
    return any(row[end] in labels for row in body for end in ends if end < len(row))


def _is_wordy(row: Row) -> bool:
    """Whether the row could be a header at all: numbers and single letters cannot."""
    return not any(NUMBER.fullmatch(name) or len(name) == 1 for name in row[:2])
