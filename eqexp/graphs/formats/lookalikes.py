"""Tables that would pass for an edge list, and are more likely something else."""

import re
from collections.abc import Sequence
from itertools import chain

from eqexp.graphs.formats.numbers import INTEGER, NUMBER
from eqexp.graphs.formats.table import Row
from eqexp.graphs.formats.text import excerpt

FIELD = re.compile(r"[^\s,:;()]+")
KEYWORD = re.compile(r"vertices|nodes|edges|arcs|colou?rs|[kmn]|\w+:", re.IGNORECASE)
LISTS = (
    "if a line is a vertex and its neighbors, use --input-format adjacency; "
    "if a line is a clique, --input-format memberships"
)
SAMPLE = 1000


def objection(rows: list[Row], has_header: bool) -> str | None:
    """Why the rows should not be taken for edges unasked."""
    if _has_end_mark(rows):
        return f"the last line, {excerpt(' '.join(rows[-1]))}, may mark the end; delete it"
    if all(": " in row[0] and ":" not in "".join(row[1:]) for row in rows):
        return f"each line has a colon, as a list has; {LISTS}"
    if _has_lists_for_labels(rows):
        return f"the labels look like lists of other labels; {LISTS}"
    if keyword := _keyword_among_numbers(rows):
        return f"{excerpt(keyword)} among the numbers may be no vertex; if so, delete its line"
    width = max(map(len, rows))
    if width < 3:
        return None
    if _is_matrix_part(rows, width):
        return "this looks like a matrix that is not square, or flawed: try --input-format matrix"
    if has_header:
        return None
    if _lists_each_other(rows):
        return "the lines name one another, as in an adjacency list that is cut off or has weights"
    if width == 3 and len(rows) > 1 and _has_relation(rows):
        return "the middle column looks like a relation between the other two; delete it"
    if _is_indexed(rows):
        return "the first column may number the rows; if so, add a header such as id,source,target"
    if _holds_only_vertices(rows, width):
        return f"the further columns may hold vertices, not weights; {LISTS}"
    return None


def _has_end_mark(rows: list[Row]) -> bool:
    last = " ".join(rows[-1]).lower()
    labels = (label for row in rows[:-1] for label in row[:2])
    is_mark = len(rows) > 2 and last in ("eof", "end", "-1", "-1 -1", "0 0")
    return is_mark and all(INTEGER.fullmatch(x) and x != rows[-1][0] for x in labels)


def _keyword_among_numbers(rows: list[Row]) -> str | None:
    """As in "colors: 3" above the edges."""
    labels = [label for row in rows[:SAMPLE] for label in row[:2]]
    words = [label for label in labels if not INTEGER.fullmatch(label)]
    are_few = 0 < len(words) == len(set(words)) < min(4, len(labels) / 2)
    return words[0] if are_few and all(map(KEYWORD.fullmatch, words)) else None


def _has_lists_for_labels(rows: list[Row]) -> bool:
    """Whether many labels name two lines at once, as in an adjacency list with a misspelling."""
    rows = rows[:SAMPLE]
    for separator in (r"\s*[,;:|]\s*", r"[\s,;:|]+"):
        cells = [[re.split(separator, cell) for cell in row[:2]] for row in rows]
        firsts = {row[0][0] for row in cells}
        lists = sum(any(len(firsts.intersection(cell)) > 1 for cell in row) for row in cells)
        if len(firsts) == len(rows) and lists > max(1, len(rows) / 3):
            return True
    return False


def _lists_each_other(rows: list[Row]) -> bool:
    """Whether most rows name, past their second field, a row that names them back."""
    if len(rows) < 3 or len({row[0] for row in rows[:SAMPLE]}) < len(rows[:SAMPLE]):
        return False
    if all(len(FIELD.findall(" ".join(row))) < 4 for row in rows[:SAMPLE]):
        return False
    lines = (FIELD.findall(" ".join(row)) for row in rows)
    named = {fields[0]: fields[1:] for fields in lines if fields}
    sets = {vertex: {*others} - {vertex} for vertex, others in named.items()}
    answered = sum(
        any(vertex in sets.get(other, ()) for other in others[1:])
        for vertex, others in named.items()
    )
    return len(named) == len(rows) and answered > 0.7 * len(rows)


def _is_matrix_part(rows: list[Row], width: int) -> bool:
    """Whether the cells are 0 and 1, or nearly a square, or mostly 0, or symmetric so far."""
    rows = rows[:SAMPLE]
    skip = int(width > 3)  # the rows' labels
    if len(rows) > 2 - skip and all(
        re.fullmatch(r"([01](\.0*(e\+00)?)?)?", cell) for row in rows for cell in row[skip:]
    ):
        return True
    cells = [cell for row in rows for cell in row[1:]]
    is_nearly_square = abs(len(rows) - width) < 3 and width > 4
    if is_nearly_square and sum(map(bool, map(NUMBER.fullmatch, cells))) > len(cells) / 2:
        return True
    if width > 6 and cells.count("0") > len(cells) / 2:
        return True
    return 2 < len(rows) < width and any(
        all(
            rows[i][j + skip : j + skip + 1] == rows[j][i + skip : i + skip + 1]
            for i in range(len(rows))
            for j in range(i)
        )
        for skip in (0, 1)
    )


def _has_relation(rows: list[Row]) -> bool:
    """As in "a likes b"."""
    middle = rows[0][1:2]
    return all(
        row[1:2] == middle and row[2:] and not any(map(NUMBER.fullmatch, row[1:])) for row in rows
    )


def _is_indexed(rows: list[Row]) -> bool:
    """Whether the rows are numbered, and the next two columns are sorted edges by themselves."""
    if len(rows) < 3 or rows[0][0] not in ("0", "1"):
        return False
    for number, (index, *ends) in enumerate((row[:3] for row in rows), int(rows[0][0])):
        are_ends = len(ends) == 2 and all(map(INTEGER.fullmatch, ends))
        if index != str(number) or not are_ends or not _ascends(ends):
            return False
    pairs = [row[1:3] for row in rows]
    return _are_numbered(pairs) and len(set(pairs)) == len(pairs)


def _holds_only_vertices(rows: list[Row], width: int) -> bool:
    """The fewer the columns, the more it takes: weights are often small whole numbers too."""
    if not all(map(INTEGER.fullmatch, chain(*rows[:SAMPLE]))):
        return False
    if any(re.match("0[0-9]", field) for row in rows[:SAMPLE] for field in row[2:]):
        return len(set(map(len, chain(*rows[:SAMPLE])))) == 1  # codes such as 0007
    if width == 3 and not all(map(_ascends, rows[:SAMPLE])):
        return False
    if width == 4 and any(len(set(row)) < len(row) for row in rows):
        return False
    return _are_numbered(rows)


def _are_numbered(rows: list[Row]) -> bool:
    """Whether the fields are all the numbers from 0 or 1 to some n."""
    fields = set(chain.from_iterable(rows))
    start = 0 if "0" in fields else 1
    return fields == set(map(str, range(start, start + len(fields))))


def _ascends(row: Sequence[str]) -> bool:
    numbers = list(map(int, row))
    return numbers == sorted(set(numbers))
