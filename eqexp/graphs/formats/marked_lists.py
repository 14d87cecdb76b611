"""Lines that set their first label apart from a list, as in "a: b, c" or "a; b, c"."""

import re
from itertools import chain

from eqexp.graphs.formats.numbers import INTEGER, data_lines
from eqexp.graphs.formats.table import Row

MARK = re.compile(r"<?--?>|=>|→|--|:| - ")


def marked_rows(text: str) -> list[Row] | None:
    """The labels of each line, if one colon or arrow follows the first. A lone label needs none."""
    if not MARK.search(text[:10_000]):
        return None
    lines = [MARK.split(line) for _, line in data_lines(text, ("#", "%", "//", "```"))]
    if any(len(parts) > 2 or not parts[0].strip() for parts in lines):
        return None
    if any(re.search("[,;\t]", parts[0].strip()) for parts in lines):
        return None
    if 2 * sum(len(parts) == 2 for parts in lines) < len(lines) or not lines:
        return None
    return _split([(_bare(parts[0]), "".join(parts[1:])) for parts in lines])


def split_cells(rows: list[Row], delimiter: str) -> list[Row] | None:
    """The labels of each row, if its second cell is a list, or its first holds two labels."""
    inner = re.compile("," if delimiter == " " else "[ ,;|]").search
    if not any(inner(cell) for row in rows for cell in row[:2]):
        return None
    if max(map(len, rows)) == 2:
        lists = _split([(row[0], "".join(row[1:])) for row in rows])
        has_lists = any(
            any(mark in row[-1] for row in rows) and not any(mark in row[0] for row in rows)
            for mark in ",;|"
        )
        if lists != rows and (has_lists or _has_line_for_each(lists[1:], lists)):
            return lists
    lists = [(*row[0].split(None, 1), *row[1:]) for row in rows]  # "a b,c,d"
    return lists if lists != rows and _has_line_for_each(lists, lists) else None


def _has_line_for_each(rows: list[Row], lines: list[Row]) -> bool:
    return bool(rows) and {line[0] for line in lines}.issuperset(chain(*rows))


def _split(lines: list[tuple[str, str]]) -> list[Row]:
    """Split at commas if there are any, and else at spaces, unless the labels hold spaces."""
    firsts = {first for first, _ in lines}
    lists = [_unbracketed(rest) for _, rest in lines]
    has_spaces = any(
        " " in first and not INTEGER.fullmatch(first.replace(" ", "")) for first in firsts
    )
    separator = next((mark for mark in ",;|\t" if any(mark in rest for rest in lists)), None)
    if separator is None and has_spaces:
        separator = ","
    return [
        (first, *filter(None, map(_bare, rest.split(separator))))
        for (first, _), rest in zip(lines, lists, strict=True)
    ]


def _unbracketed(listed: str) -> str:
    listed = listed.strip().rstrip(",;")
    return listed[1:-1] if listed[:1] + listed[-1:] in ("[]", "{}") else listed


def _bare(label: str) -> str:
    label = label.strip()
    return label[1:-1] if len(label) > 2 and label[0] + label[-1] in ('""', "''") else label
