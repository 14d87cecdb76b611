"""Tables that describe nodes, one in each row, and hold no edges."""

import re

from eqexp.graphs.formats.header import plain_name
from eqexp.graphs.formats.numbers import INTEGER
from eqexp.graphs.formats.table import Row

KEY = re.compile("(node|vertex|exam|course)?(id|code|name|label)?")
ATTRIBUTE = re.compile(
    "id|(node|vertex|exam|course)?(label|name|title|x|lat|latitude|lon|lng|longitude|colou?r|group"
    "|class|community|cluster|category|type|size|weight|degree|value|count|duration|age|gender"
    "|students|enrol+ments?|period|slot|timeslot|firstname|email|city|country|description)"
)
DECIMAL = re.compile(r"[-+]?\d+(\.\d*)?")
FRACTION = re.compile(r"[-+]?\d+\.0*[1-9]\d*")


def is_node_table(first: Row, rows: list[Row], has_header: bool) -> bool:
    """`first` is the header, or else the first of the rows, which may be an unnoticed header."""
    return _names_nodes(first, rows if has_header else rows[1:]) or _measures_nodes(rows)


def _names_nodes(names: Row, rows: list[Row]) -> bool:
    """As in Gephi's "Id,Label", or a coloring's "vertex,color"."""
    start = int(not names[0])  # past a data frame's index
    key, attribute, *_ = *map(plain_name, names[start : start + 2]), "", ""
    if not key or key == attribute or not (key == "x" or KEY.fullmatch(key)):
        return False
    keys = [row[start] for row in rows if row[start:]]
    if key == "x":
        return attribute == "y" and any(map(FRACTION.fullmatch, keys))
    has_flags = key == "id" and any(
        {row[column : column + 1] for row in rows} == {("True",), ("False",)}
        for column in (start + 1, start + 2)
    )
    are_distinct = len({*keys, names[start]}) > len(keys)
    return are_distinct and (has_flags or ATTRIBUTE.fullmatch(attribute) is not None)


def _measures_nodes(rows: list[Row]) -> bool:
    """Whether each row has an id of its own, and then a measure, as in "0001 40" or "1 0.5 0.7"."""
    if len(rows) < 2 or not all(
        row[1:] and INTEGER.fullmatch(row[0]) and DECIMAL.fullmatch(row[1]) for row in rows[:1000]
    ):
        return False
    ids, measures = zip(*(row[:2] for row in rows[:1000]), strict=True)
    if len(set(ids)) < len(ids):
        return False
    is_padded = ids[0][0] == "0" and len(ids[0]) > 2 and len(set(map(len, ids))) == 1
    if is_padded and not any(re.match("0[0-9]", measure) for measure in measures):
        return any(len(measure) < len(ids[0]) for measure in measures)
    return any(map(FRACTION.fullmatch, measures))
