"""Edge lists: two labels on a line, or one for an isolated vertex."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from eqexp.errors import InputError
from eqexp.graphs.formats import konect
from eqexp.graphs.formats.build import labeled_graph
from eqexp.graphs.formats.counts import take_counts, take_named_counts
from eqexp.graphs.formats.header import Header, has_named_ends, take_header
from eqexp.graphs.formats.numbers import INTEGER, NUMBER
from eqexp.graphs.formats.table import Row, Table, split_table
from eqexp.graphs.formats.text import excerpt
from eqexp.graphs.graph import Graph, check_size

SNAP_COUNT = re.compile(r"^# Nodes: ([0-9]{1,18})\b", re.MULTILINE)


@dataclass(frozen=True)
class Edges:
    graph: Graph
    header: Header | None
    rows: list[Row]  # those below the header, with all their columns


def read(text: str, notices: list[str]) -> Graph:
    check_size(1, text.count("\n") // 2)  # each edge may be listed twice
    table = split_table(text, notices)
    if preamble := konect.PREAMBLE.match(text):
        return konect.read(preamble, table, notices)
    return take_edges(text, table, notices, is_named=True).graph


def take_edges(text: str, table: Table, notices: list[str], is_named: bool = False) -> Edges:
    """The table is that of the text, and is used up. `is_named` says that the format was named."""
    counted = take_named_counts(table, notices)
    header = take_header(table, notices) if table.rows else None
    if not table.rows and not counted:
        raise InputError("the file lists no edges and no vertices")
    if counted is None:
        counted = take_counts(table, notices, is_named) if _may_have_counts(table, header) else []
    rows = table.rows
    _refuse_marks(table)
    if rows and (max(map(len, rows)) > 2 or (header and header.ends != (0, 1))):
        _keep_two_columns(table, header, notices)

    edges = [row for row in table.rows if len(row) == 2 and row[0] and row[1]]
    tails, heads = [row[0] for row in edges], [row[1] for row in edges]
    labels = {*tails, *heads}
    if len(edges) < len(table.rows):
        labels |= _lone_vertices(table, labels, text.endswith("\n"), notices)
    if not edges and not header and not counted:
        raise InputError("no line holds two labels, so this is not an edge list")
    if all(re.fullmatch(r"\d+(\.0+)?", label) for label in labels) and "." in "".join(labels):
        # A data frame with an empty cell writes that column's 7 as 7.0.
        tails, heads, lone = ([x.split(".")[0] for x in side] for side in (tails, heads, labels))
        labels = set(lone)
    _check_labels(labels, notices)
    graph = labeled_graph(labels.union(counted), tails, heads, notices)
    if (snap := SNAP_COUNT.search(text[:1000])) and int(snap[1]) != graph.n:
        notices.append(f"a comment counts {int(snap[1]):,} vertices and the file names {graph.n:,}")
    return Edges(graph, header, rows)


def _may_have_counts(table: Table, header: Header | None) -> bool:
    """Counts stand below no header, but what was taken for one may be a title or a comment."""
    if header is None:
        return True
    is_title = header.names[0] == "c" or len(header.names) > max(map(len, table.rows[:1000]))
    return is_title and not has_named_ends(header.names)


def _refuse_marks(table: Table) -> None:
    """In "1: 2" and "1 -> 2", the mark would become a label or a part of one."""
    rows = [row for row in table.rows[:1000] if row[1:]]
    has_colons = all(row[0].endswith(":") and not row[1].endswith(":") for row in rows)
    has_arrows = all(row[2:] and re.fullmatch("[-<>=:→]+", row[1]) for row in rows)
    if rows and (has_colons or has_arrows):
        raise table.error(
            table.rows.index(rows[0]),
            f"{excerpt(' '.join(rows[0]))} has a mark between its labels, which no edge list has",
        )


def _keep_two_columns(table: Table, header: Header | None, notices: list[str]) -> None:
    rows = table.rows
    widest = max(range(len(rows)), key=lambda index: len(rows[index]))
    if len(rows[widest]) > len(header.names) if header else not _extras_are_attributes(table):
        raise table.error(
            widest,
            f"{len(rows[widest])} fields in {excerpt(table.delimiter.join(rows[widest]))}; "
            "list one edge on each line, quote labels that hold the delimiter, and name any "
            "further columns in a header such as source,target,weight",
        )
    tail, head = header.ends if header else (0, 1)
    used = [excerpt(header.names[end]) for end in (tail, head)] if header else ["1", "2"]
    notices.append(f"edges are read from columns {used[0]} and {used[1]}; the others are ignored")
    table.rows = [row[tail : tail + 1] + row[head : head + 1] for row in rows]


def _extras_are_attributes(table: Table) -> bool:
    """Whether unnamed further columns hold weights and the like, not neighbors or half a label."""
    extras = {field for row in table.rows for field in row[2:]} - {""}
    labels = {field for row in table.rows for field in row[:2]}
    is_ragged = len(set(map(len, table.rows)) - {1}) > 1
    if all(map(NUMBER.fullmatch, extras)):
        # "1 2 3" above "2 3" is an adjacency list, and so is "a 1 2" above "b 1".
        may_be_vertices = all(map(INTEGER.fullmatch, extras)) and any(
            map(INTEGER.fullmatch, labels)
        )
        is_split_label = table.delimiter == " " and _words_then_numbers(table)
        return not (is_ragged and may_be_vertices) and not is_split_label
    if is_ragged or extras & labels:
        return False
    return table.delimiter != " " or all(map(NUMBER.fullmatch, labels))


def _words_then_numbers(table: Table) -> bool:
    """As in "Room 1 2", where the second field may be the rest of the first label."""
    return all(len(row) > 1 and row[1].isdigit() and not row[0].isdigit() for row in table.rows)


def _lone_vertices(table: Table, linked: set[str], is_ended: bool, notices: list[str]) -> set[str]:
    lone = set()
    for index, row in enumerate(table.rows):
        label = "".join(row)
        if not label or (len(row) == 2 and all(row)):
            continue
        pieces = re.split(r"[\s,;|]+", label)
        if label not in linked and len(pieces) > 1:
            is_pair = all(piece in linked or piece.isdigit() for piece in pieces)
            if is_pair or re.search(r"\w[\t,;|]\w", label):
                raise table.error(index, f"{excerpt(label)} does not use the file's delimiter")
        if index == len(table.rows) - 1 and not is_ended and label in linked:
            raise table.error(index, f"the file is truncated: {excerpt(label)} is half an edge")
        lone.add(label)
    if lone:
        notices.append(
            f"read {len(lone):,} lone label(s), such as {excerpt(min(lone))}, as vertices"
        )
    return lone


def _check_labels(labels: Iterable[str], notices: list[str]) -> None:
    seen: dict[str, str] = {}
    lookalikes = []
    for label in labels:
        if "\n" in label:
            raise InputError(f"the label {excerpt(label)} spans lines: is a quote unclosed?")
        if label[0] in "([{" and label != "{" and not re.search(r"[)\]}]", label):
            raise InputError(f"the label {excerpt(label)} is cut at a delimiter; put it in quotes")
        twin = seen.setdefault(
            unicodedata.normalize("NFKC", label).casefold().lstrip("0").rstrip("."), label
        )
        if twin != label:
            lookalikes.append(sorted((twin, label)))
    if lookalikes:
        notices.append(" and ".join(map(excerpt, min(lookalikes))) + " are different vertices")
