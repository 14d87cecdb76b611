"""Adjacency lists: on each line a vertex, and then its neighbors."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import chain

from eqexp.errors import InputError
from eqexp.graphs.formats import neighbor_rows
from eqexp.graphs.formats.build import labeled_graph
from eqexp.graphs.formats.header import COLUMN_WORD, plain_name
from eqexp.graphs.formats.marked_lists import MARK, marked_rows, split_cells
from eqexp.graphs.formats.numbers import INTEGER
from eqexp.graphs.formats.reading import Reading, UndecidedError
from eqexp.graphs.formats.table import Row, Table, split_table
from eqexp.graphs.formats.text import excerpt
from eqexp.graphs.graph import Graph, check_size

COUNTS = re.compile("[0-9]{1,18}( [0-9]{1,18})?")
NETWORKX_PREAMBLE = re.compile(r"#.*\n# GMT .*\n#.*\n")


@dataclass(frozen=True)
class Lists:
    rows: list[Row]  # each a vertex, and then its neighbors
    is_marked: bool  # something other than the delimiter sets the vertex apart
    heading: Row = ()

    @property
    def is_closed(self) -> bool:
        """Whether every vertex has exactly one line, and no line holds a vertex twice."""
        vertices = {row[0] for row in self.rows}
        return len(vertices) == len(self.rows) and all(
            vertices.issuperset(row) and len(set(row)) == len(row) for row in self.rows
        )

    def mirrored_share(self) -> float:
        arcs = {(row[0], other) for row in self.rows for other in row[1:]}
        return sum((v, u) in arcs for u, v in arcs) / max(1, len(arcs))


def read(text: str, notices: list[str]) -> Graph:
    lists = _lists(text, split_table(text, notices))
    return _by_position(text, lists, notices) or _graph(lists, notices)


def recognize(text: str, table: Table) -> Reading | None:
    notices: list[str] = []
    sample = table.rows[1:1000]
    is_edge_like = len({row[0] for row in sample}) < len(sample) and all(
        len(row) > 1 and not MARK.search(" ".join(row)) for row in sample
    )
    lists = Lists([], is_marked=False) if is_edge_like else _lists(text, table)
    widths = set(map(len, table.rows))
    if max(widths) > 1 and (graph := _by_position(text, lists, notices)):
        return Reading("adjacency", graph, notices, is_certain=max(widths) > 2)
    widths = set(map(len, lists.rows))
    if not widths or (max(widths) < 3 and not lists.is_marked):
        return None  # such lines are edges as well
    if lists.is_closed:
        return Reading("adjacency", _graph(lists, notices), notices, _is_unlike_edges(lists))
    if lists.is_marked and _is_one_sided(lists):
        return Reading("adjacency", _graph(lists, notices), notices)
    return None


def _is_unlike_edges(lists: Lists) -> bool:
    """Equally long rows may be edges with weights, unless many columns agree with one another."""
    first = lists.rows[0]
    may_be_counts = len(first) == 2 or (len(first) == 3 and first[1] == str(len(lists.rows) - 1))
    rows = lists.rows[may_be_counts:]
    linked = set(chain.from_iterable(row[1:] for row in rows))
    widths = {len(row) for row in rows if row[1:] or row[0] in linked}
    is_wide = max(widths, default=0) > 3
    return lists.is_marked or len(widths) > 1 or (is_wide and lists.mirrored_share() == 1)


def _is_one_sided(lists: Lists) -> bool:
    """Whether each edge is listed once, so that some vertices need no line."""
    rows = lists.rows
    vertices, widths = {row[0] for row in rows}, set(map(len, rows))
    if not any(other in vertices for row in rows for other in row[1:]):
        return False
    if widths == {2}:
        return True
    is_clean = len(vertices) == len(rows) and all(len(set(row)) == len(row) for row in rows)
    may_be_weighted = all(width % 2 for width in widths)
    return is_clean and not may_be_weighted and lists.mirrored_share() == 0


def _by_position(text: str, lists: Lists, notices: list[str]) -> Graph | None:
    said: list[str] = []
    graph = None if lists.is_marked else neighbor_rows.read_if_symmetric(text, said)
    if graph and lists.rows and lists.is_closed:
        if _graph(lists, []).fingerprint == graph.fingerprint:
            return None
        raise UndecidedError(
            "each line may start with its vertex, or hold only the neighbors of the next vertex; "
            "write the vertex and a colon before its neighbors"
        )
    notices += said
    return graph


def _lists(text: str, table: Table) -> Lists:
    rows = [tuple(filter(None, row)) if "" in row else row for row in table.rows]
    if multiline := _multiline_rows(rows, text):
        return Lists(multiline, is_marked=True)
    with_marks = marked_rows(text)
    marked = with_marks or split_cells(rows, table.delimiter)
    whole = Lists(marked or rows, is_marked=bool(marked))
    if len(whole.rows) < 2:
        return whole
    first, rest = whole.rows[0], Lists(whole.rows[1:], whole.is_marked, whole.rows[0])
    if all(COUNTS.fullmatch(" ".join(row)) for row in (first, rows[0])):  # and so has no mark
        return rest if _is_counted(rest, not with_marks and whole.is_closed) else whole
    is_header = COLUMN_WORD.fullmatch(plain_name(first[0])) or first[0].lower() == "source"
    return rest if is_header and first[1:] and {*first}.isdisjoint(chain(*rest.rows)) else whole


def _is_counted(rest: Lists, may_be_vertex: bool) -> bool:
    """Whether the first line is "n" or "n m", rather than a vertex."""
    n, *m = map(int, " ".join(rest.heading).split())
    if n != len(rest.rows) or not rest.is_closed:
        return False
    arcs = sum(len(row) - 1 for row in rest.rows)
    if m and arcs not in (m[0], 2 * m[0]):
        return False
    if may_be_vertex and max(map(len, rest.rows)) > 2:
        raise UndecidedError(
            f"{excerpt(' '.join(rest.heading))} at the top may be a vertex or a count; "
            "delete the line if it counts, and otherwise move it to the end"
        )
    return not may_be_vertex


def _multiline_rows(rows: list[Row], text: str) -> list[Row] | None:
    """networkx's multiline form: a vertex and its degree, and then a line for each neighbor."""
    lists, start = [], 0
    while start < len(rows):
        if len(rows[start]) != 2 or not INTEGER.fullmatch(rows[start][1]):
            return None
        end = start + 1 + int(rows[start][1])
        if end > len(rows) or any(len(row) != 1 for row in rows[start + 1 : end]):
            return None
        lists.append((rows[start][0], *(row[0] for row in rows[start + 1 : end])))
        start = end
    is_evident = len(lists) < len(rows) or NETWORKX_PREAMBLE.match(text)
    if not is_evident or not {row[0] for row in lists}.issuperset(chain(*lists)):
        return None
    if Lists(rows, is_marked=False).is_closed:
        raise UndecidedError(
            "the second number of a line may be a neighbor or a degree; "
            "write each vertex, a colon and its neighbors on one line"
        )
    return lists


def _graph(lists: Lists, notices: list[str]) -> Graph:
    if not lists.rows:
        raise InputError("the file lists no vertices")
    if lists.heading:
        notices.append(f"read {excerpt(' '.join(lists.heading))} as a heading, not as a vertex")
    lines_of = Counter(row[0] for row in lists.rows)
    repeated = (row[0] for row in lists.rows if lines_of[row[0]] > 1 and len(row) != 2)
    if twice := next(repeated, None):
        raise InputError(f"{excerpt(twice)} starts two lines, and each must start with its vertex")
    check_size(1, sum(map(len, lists.rows)) // 2 - len(lists.rows))
    tails = [row[0] for row in lists.rows for _ in row[1:]]
    heads = [other for row in lists.rows for other in row[1:]]
    if (unlisted := {*heads} - lines_of.keys()) and max(map(len, lists.rows)) > 2:
        notices.append(
            f"{len(unlisted):,} neighbor(s), such as {excerpt(min(unlisted))}, have no line of "
            "their own: is the file complete?"
        )
    if not INTEGER.fullmatch(first := lists.rows[0][0]) and first not in (*tails[:1], *heads):
        notices.append(f"read {excerpt(first)} as an isolated vertex; if it is a title, delete it")
    return labeled_graph({*lines_of, *unlisted}, tails, heads, notices)
