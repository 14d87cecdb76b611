"""Tables that would pass for an edge list, and are more likely something else."""

import re
from itertools import chain

from eqexp.graphs.formats.header import plain_name
from eqexp.graphs.formats.numbers import INTEGER, NUMBER, as_float
from eqexp.graphs.formats.table import Row
from eqexp.graphs.formats.text import excerpt

NODE_KEY = re.compile("(node|vertex|exam|course)?(id|code|name|label)?")
NODE_ATTRIBUTE = re.compile(
    "(node|vertex|exam|course)?(label|name|title|x|lat|latitude|lon|lng|longitude|colou?r|group"
    "|class|community|cluster|category|type|size|weight|degree|value|count|duration|age|gender"
    "|students|enrol+ments?|period|slot|timeslot)"
)
LISTS = (
    "if a line is a vertex and its neighbors, use --input-format adjacency; "
    "if a line is a clique, --input-format memberships"
)
NODES = "this is a table of nodes, with no edges; name the file that lists the edges"
SAMPLE = 1000


def objection(first: Row, rows: list[Row], has_header: bool) -> str | None:
    """Why the rows should not be taken for edges unasked. `first` is the header, or a row."""
    if _names_nodes(first, rows if has_header else rows[1:]) or _describes_nodes(rows):
        return NODES
    if _has_end_mark(rows):
        return f"the last line, {excerpt(' '.join(rows[-1]))}, may mark the end; delete it"
    if all(": " in row[0] and ":" not in "".join(row[1:]) for row in rows):
        return f"each line has a colon, as a list has; {LISTS}"
    width = max(map(len, rows))
    if width < 3:
        return None
    if _is_matrix_part(rows, width):
        return "this looks like a matrix, but is not square: it is cut off, or not of adjacency"
    if has_header:
        return None
    if width == 3 and len(rows) > 1 and _has_relation(rows):
        return "the middle column looks like a relation between the other two; delete it"
    if _is_indexed(rows):
        return "the first column may number the rows; if so, add a header such as id,source,target"
    if _holds_only_vertices(rows, width):
        return f"the further columns may hold vertices, not weights; {LISTS}"
    return None


def _names_nodes(names: Row, rows: list[Row]) -> bool:
    """As in Gephi's "Id,Label", or a coloring's "vertex,color"."""
    start = int(not names[0])  # a data frame's index
    key, attribute = (*map(plain_name, names[start : start + 2]), "", "")[:2]
    if not key or key == attribute or not NODE_KEY.fullmatch(key):
        return False
    keys = [row[start] for row in rows if len(row) > start]
    is_truth = bool(rows) and any(
        all(row[i : i + 1] in (("True",), ("False",)) for row in rows)
        for i in (start + 1, start + 2)
    )
    is_attribute = NODE_ATTRIBUTE.fullmatch(attribute) or (is_truth and key == "id")
    return bool(is_attribute) and len({*keys, names[start]}) == len(keys) + 1


def _describes_nodes(rows: list[Row]) -> bool:
    """Whether each row has an id of its own, and then a measure, as in "0001 40" or "1 0.5 0.7"."""
    rows = rows[:SAMPLE]
    if len(rows) < 2 or any(len(row) < 2 for row in rows):
        return False
    ids, measures = [row[0] for row in rows], [row[1] for row in rows]
    if len(set(ids)) < len(ids) or not all(map(INTEGER.fullmatch, ids)):
        return False
    values = [as_float(measure) for measure in measures if NUMBER.fullmatch(measure)]
    if len(values) < len(rows) or None in values:
        return False
    is_padded = ids[0][0] == "0" and len(ids[0]) > 2 and len(set(map(len, ids))) == 1
    if is_padded and all(re.fullmatch("0|[1-9][0-9]*", measure) for measure in measures):
        return any(len(measure) < len(ids[0]) for measure in measures)
    return any(value and value % 1 for value in values)


def _has_end_mark(rows: list[Row]) -> bool:
    is_mark = len(rows) > 2 and " ".join(rows[-1]).lower() in ("eof", "end", "-1", "-1 -1")
    return is_mark and all(INTEGER.fullmatch(label) for row in rows[:-1] for label in row[:2])


def _is_matrix_part(rows: list[Row], width: int) -> bool:
    rows = rows[:SAMPLE]
    skip = int(width > 3)  # the rows' labels
    if len(rows) > 2 - skip and all(
        re.fullmatch(r"([01](\.0*(e\+00)?)?)?", cell) for row in rows for cell in row[skip:]
    ):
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
        row[1:2] == middle and row[2:] and not NUMBER.fullmatch(row[2]) for row in rows
    ) and (not NUMBER.fullmatch(middle[0]))


def _is_indexed(rows: list[Row]) -> bool:
    """Whether the rows are numbered, and the next two columns are sorted edges by themselves."""
    if len(rows) < 3 or rows[0][0] not in ("0", "1"):
        return False
    if any(row[0] != str(i) or len(row) < 3 for i, row in enumerate(rows, int(rows[0][0]))):
        return False
    pairs = [row[1:3] for row in rows]
    return _are_numbered(pairs) and len(set(pairs)) == len(pairs) and all(map(_ascends, pairs))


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


def _ascends(row: Row) -> bool:
    numbers = list(map(int, row))
    return numbers == sorted(set(numbers))
