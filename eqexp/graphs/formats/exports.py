"""What databases and spreadsheets put into a table of edges, and is neither vertex nor edge."""

import re

from eqexp.graphs.formats.edge_list import Edges
from eqexp.graphs.formats.header import has_named_ends, plain_name
from eqexp.graphs.formats.numbers import MISSING, NUMBER
from eqexp.graphs.formats.table import Row
from eqexp.graphs.formats.text import excerpt

DECORATION = re.compile(r"[-+= ]{3,}|\(?\d+ rows?( affected| selected| in set)?[.)]?")
TOTAL = re.compile(r"(grand )?totals?:?", re.IGNORECASE)
NOTHING = re.compile(r"0([.,]0*)?|false|no", re.IGNORECASE)
LIST_COLUMN = re.compile("conflict|clash|neighbo")
CLASH_COLUMN = re.compile(
    "(n|num|numberof|is|has)?(shared|common|overlap|clash|conflict|student|count)"
    "(e?s)?(students|incommon|count)?"
)


def objection(edges: Edges) -> str | None:
    """Why the rows should not be taken for edges unasked, whatever their header says."""
    tail, head = edges.header.ends if edges.header else (0, 1)
    tails, heads = ({row[end] for row in edges.rows if row[end:]} for end in (tail, head))
    if marks := sorted(filter(DECORATION.fullmatch, tails)):
        return f"{excerpt(marks[0])} may be a part of a printed table; if so, delete its line"
    if mark := _missing_value(edges.rows, tails, heads):
        return f"{excerpt(mark)} may stand for a missing value; if so, leave its cells empty"
    last = edges.rows[-1]
    if TOTAL.fullmatch(last[0]) and last[0] not in heads and not "".join(last[1:2]):
        return f"the last line, {excerpt(last[0])}, may be a sum; if so, delete it"
    if _has_pairs_without_clash(edges, tail, head):
        return "the pairs with 0 or false beside them may be no edges; if so, delete their lines"
    names = edges.header.names if edges.header else ()
    if not names or has_named_ends(names):
        return None
    if name := _further_vertices(edges.rows, names, tail, head):
        return (
            f"the column {excerpt(name)} may hold vertices too; call the two ends source and "
            "target, or use --input-format adjacency or memberships"
        )
    if LIST_COLUMN.match(plain_name(names[head])):
        for label in sorted(heads - tails):
            if len(pieces := re.split(r"\s*[,;|]\s*", label)) > 1 and tails.intersection(pieces):
                return f"{excerpt(label)} may be a list; if so, use --input-format adjacency"
    return None


def _missing_value(rows: list[Row], tails: set[str], heads: set[str]) -> str | None:
    """A mark in one column only. Among words it must recur, and among ZA and BW, NA is a code."""
    for mark in sorted(MISSING & (tails ^ heads)):
        others = (tails | heads) - {mark, ""}
        if mark == "NA" and all(re.fullmatch("[A-Z]{2,3}", label) for label in others):
            continue
        if sum(mark in row for row in rows) > 1 or all(re.search(r"\d", x) for x in others):
            return mark
    return None


def _has_pairs_without_clash(edges: Edges, tail: int, head: int) -> bool:
    """A weight of 0 is still an edge, unless it counts clashes or the table lists every pair."""
    n, names = edges.graph.n, edges.header.names if edges.header else ()
    lists_every_pair = n > 3 and edges.graph.m == n * (n - 1) // 2
    width = max(map(len, edges.rows))
    for column in range(max(tail, head) + 1, width):
        counts_clashes = any(CLASH_COLUMN.fullmatch(plain_name(x)) for x in names[column:][:1])
        if counts_clashes or (lists_every_pair and width == 3):
            cells = [row[column] for row in edges.rows if row[column:] and row[tail] != row[head]]
            # Zeros alone are a placeholder, and one among all pairs is a weight like any other.
            zeros = sum(map(bool, map(NOTHING.fullmatch, cells)))
            if (0 if counts_clashes else 1) < zeros < len(cells):
                return True
    return False


def _further_vertices(rows: list[Row], names: Row, tail: int, head: int) -> str | None:
    """A third column like exam3, or one that names other rows' vertices, unlike a game's winner."""
    labels = {row[end] for row in rows for end in (tail, head) if row[end:]} - {""}
    words = {label for label in labels if not NUMBER.fullmatch(label)}
    first, second = plain_name(names[tail]), plain_name(names[head])
    third = f"{first[:-1]}3" if first[:-1] and second == f"{first[:-1]}2" else None
    for column, name in enumerate(names):
        if column in (tail, head) or not name:
            continue
        cells = {row[column] for row in rows if row[column:] and row.count(row[column]) == 1}
        if plain_name(name) == third or cells & words:
            return name
    return None
