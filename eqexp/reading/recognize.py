"""Reading bare rows of labels: as the format that was named, or as the only one that fits.

Each format says whether the file has its structure. If those that remain give different graphs,
and the suffix speaks for none of them, the file is refused with the options that pick each.
"""

import re
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from eqexp.errors import InputError
from eqexp.graphs.graph import check_size
from eqexp.reading.formats import konect, matrix_market, metis, neighbor_rows
from eqexp.reading.formats.build import Reading
from eqexp.reading.formats.numbers import as_float
from eqexp.reading.tables import checks, guess, readers
from eqexp.reading.tables.column_names import named_ends
from eqexp.reading.tables.layout import Layout, UndecidedError
from eqexp.reading.tables.table import Row, Table

SUFFIX_SPEAKS_FOR = {
    **dict.fromkeys((".edges", ".edgelist", ".el", ".ncol"), "edges"),
    ".graph": "metis",
    ".adj": "adjacency",
}
DESCRIPTIONS = {"edges": "an edge list", "adjacency": "an adjacency list", "matrix": "a matrix"}
SNAP_COUNT = re.compile(r"^# Nodes: ([0-9]{1,18})\b", re.MULTILINE)
COLONS = "write each vertex, a colon and its neighbors on one line"


class Rows:
    """A file's text, or a table that needs no splitting."""

    def __init__(self, source: str | Table, stated: Layout, suffix: str = "") -> None:
        self.source, self.stated, self.suffix = source, stated, suffix
        self.favored = SUFFIX_SPEAKS_FOR.get(suffix)
        self.notices: list[str] = []
        # For the formats that are no tables, which these options rule out.
        is_table = stated.header or stated.only("delimiter", "columns", "split", "where").flags()
        is_text = isinstance(source, str) and not is_table
        self.text = str(source)[stated.skip_rows or 0 :] if is_text else ""

    @cached_property
    def table(self) -> Table:
        if isinstance(self.source, Table):
            return self.source
        check_size(1, self.source.count("\n") // 2)  # each edge may be listed twice
        return guess.table_of(self.source, self.stated, self.notices)

    def read(self) -> Reading:
        format = self.stated.format
        preamble = konect.PREAMBLE.match(self.source) if isinstance(self.source, str) else None
        if preamble and format in (None, "edges"):
            self.stated.refuse_all_but("KONECT's files, whose columns are fixed")
            graph = konect.read(preamble, self.table.rows, self.notices)
            return Reading("edges", graph, self.notices)
        may_count = not format and self.text and self.stated.header is None
        reading = metis.recognize(self.text, self.suffix) if may_count else None
        if reading and (reading.is_certain or self.favored == "metis"):
            return reading
        if not self.table.rows:
            raise InputError(readers.NOTHING_LISTED)
        if format == "adjacency" or (not format and neighbor_rows.NETWORKX.match(self.text)):
            reading = self._adjacency(is_named=True)
        elif format == "memberships":
            stated = replace(self.stated, columns=self.stated.columns or (preamble and ("1", "2")))
            reading = self._obey(guess.memberships(self.table, stated, self.suffix == ".stu"))
        elif format == "matrix":
            reading = self._obey(guess.matrix(self.table, self.stated) or self.stated)
        elif format == "edges":
            (reading,) = self._with_edges([])
        else:
            rows = self.table.rows
            as_mtx = matrix_market.recognize(self.text, rows, self.suffix) if may_count else None
            tables = [] if self.stated.columns else [self._matrix(), self._adjacency(False)]
            reading = self._choose([rival for rival in (reading, as_mtx, *tables) if rival])
        assert reading
        return replace(reading, notices=self.notices + reading.notices)

    def _obey(self, layout: Layout) -> Reading:
        assert layout.format
        body = self.table.body(layout)
        if not (kept := body.where(layout)).rows and layout.count is None:
            raise InputError(readers.NOTHING_LISTED)
        notices = list(guess.explain(self.table, self.stated, layout, self.suffix == ".stu"))
        graph = readers.READERS[layout.format](kept, layout, notices)
        notices += checks.remarks(body, self.stated, layout, graph)
        return Reading(layout.format, graph, notices)

    def _choose(self, rivals: list[Reading]) -> Reading:
        readings = [rival for rival in rivals if rival.is_certain] or self._with_edges(rivals)
        readings = [reading for reading in readings if reading.format == self.favored] or readings
        if readings[1:] and len({reading.graph.fingerprint for reading in readings}) > 1:
            others = self._other_readings(needs_header=True)
            raise UndecidedError(checks.SEVERAL, *others, *({"format": x.format} for x in readings))
        if readings[0].format in {"adjacency", "matrix"} - {self.favored}:
            what = DESCRIPTIONS[readings[0].format]
            self.notices.append(f"read as {what}; --input-format names another format")
        return readings[0]

    def _other_readings(self, needs_header: bool = False) -> list[checks.Choice]:
        if self.stated.columns:
            return []
        shape = guess.heading(self.table, self.stated, guess.is_membership_header)
        is_wanted = shape.header or not needs_header
        return list(checks.other_readings(self.table.body(shape), shape)) if is_wanted else []

    def _with_edges(self, rivals: list[Reading]) -> list[Reading]:
        """The reading as an edge list, if there is one, before those that it does not rule out."""
        others = [{"format": rival.format} for rival in rivals]
        try:
            reading = self._obey(layout := guess.edges(self.table, self.stated))
        except InputError as error:
            choices = error.choices if isinstance(error, UndecidedError) else ()
            if (rivals and not choices) or any(rival.format == self.favored for rival in rivals):
                return rivals
            others += [] if choices else self._other_readings()
            raise UndecidedError(str(error), *choices, *others) from None
        snap, n = SNAP_COUNT.search(self.text[:1000]), reading.graph.n
        if snap and int(snap[1]) != n:
            reading.notices.append(f"a comment counts {snap[1]} vertices and the file names {n:,}")
        body = self.table.body(layout).where(layout)
        rivals = [] if named_ends(body.names) else rivals
        if body.rows and not self.stated.format:
            is_sure = bool(rivals) or self.favored == "edges"
            if doubt := checks.objection(body, self.stated, layout, reading.graph, is_sure):
                raise UndecidedError(str(doubt), *doubt.choices, *others, {"format": "edges"})
        return [reading, *rivals]

    def _adjacency(self, is_named: bool) -> Reading | None:
        table, notices = self.table, list[str]()
        sample = table.rows[1 : guess.SAMPLE]
        are_pairs = all(row[1:] and not guess.MARK.search(" ".join(row)) for row in sample)
        is_edge_like = are_pairs and len({row[0] for row in sample}) < len(sample)
        layout, rows = replace(self.stated, format="adjacency"), list[Row]()
        if is_named or not is_edge_like:
            graph = self.text and neighbor_rows.read_multiline(self.text, table.rows, notices)
            if graph:
                if guess.is_closed(table.rows):
                    raise UndecidedError(f"a second number may be a neighbor or a degree; {COLONS}")
                return Reading("adjacency", graph, notices, is_certain=True)
            layout = guess.adjacency(table, layout)
            with suppress(InputError):  # the reader says so again, if this format is wanted
                rows = readers.lists(table.body(layout), layout)
        is_marked, is_closed = layout.split is not None, bool(rows) and guess.is_closed(rows)
        may_be_bare = self.text and not is_marked and (is_named or table.width > 1)
        if may_be_bare and (graph := neighbor_rows.read_if_symmetric(self.text, notices)):
            if not is_closed:
                return Reading("adjacency", graph, notices, is_certain=table.width > 2)
            if self._obey(layout).graph.fingerprint != graph.fingerprint:
                raise UndecidedError(
                    "each line may start with its vertex, or hold only the neighbors of the next "
                    f"vertex; {COLONS}",
                    {"format": "adjacency", "columns": ("1", "2-")},
                )
        widths = set(map(len, rows))
        if not is_named and (max(widths, default=0) < 3 and not (is_marked and rows)):
            return None  # such lines are edges as well
        arcs = {(row[0], other) for row in rows for other in row[1:]}
        mirrored = sum((v, u) in arcs for u, v in arcs)
        if is_named or is_closed:
            # Equally long rows may be edges with weights, unless many columns agree.
            first, linked = rows[0] if rows else (), {v for _, v in arcs}
            may_count = len(first) == 2 or first[1:] == (str(len(rows) - 1), *first[2:][:1])
            widths = {len(row) for row in rows[may_count:] if row[1:] or row[0] in linked}
            is_wide = max(widths, default=0) > 3 and mirrored == len(arcs)
            return replace(self._obey(layout), is_certain=is_marked or len(widths) > 1 or is_wide)
        # Each edge may be listed once, so that some vertices need no line.
        vertices = {row[0] for row in rows}
        is_clean = len(vertices) == len(rows) and all(len({*row}) == len(row) for row in rows)
        is_one_sided = is_clean and not mirrored and not all(width % 2 for width in widths)
        is_linked = is_marked and any(v in vertices for _, v in arcs)
        return self._obey(layout) if is_linked and (widths == {2} or is_one_sided) else None

    def _matrix(self) -> Reading | None:
        """Raises if the table is a matrix by its labels, but cannot be read."""
        layout = None if self.stated.split else guess.matrix(self.table, self.stated)
        if layout is None:
            return None
        body = self.table.body(layout)
        n = len(body.rows)
        has_both = bool(layout.columns) and {*body.names[-n:]} == {*body.column(0)}
        # pandas labels both the rows and the columns of two pairs 0 and 1.
        is_labeled = has_both and n > 1 and body.names[-n:] != ("0", "1")
        try:
            labels, cells = readers.square(body, layout)
            values = readers.entries(cells)
        except InputError:
            has_numbers = any(as_float(x) is not None for row in body.rows for x in row[1:])
            if is_labeled and n > 2 and has_numbers:
                raise
            return None
        is_binary = bool(np.isin(values, (0, 1)).all())
        is_symmetric, is_hollow = np.array_equal(values, values.T), not values.diagonal().any()
        is_triangle = not (np.tril(values, -1).any() and np.triu(values, 1).any())
        # The smaller the table, the sooner an edge list has such a shape by chance.
        if is_labeled or n == 1:
            is_possible = is_certain = is_labeled or not self.table.rows[0][0]
        elif n == 2:
            is_possible, is_certain = is_binary or (is_hollow and is_symmetric), False
        else:
            is_certain = is_binary or (is_hollow + is_symmetric > (n == 3))
            is_possible = is_certain or is_symmetric or is_hollow or is_triangle or n > 4
        # Rows of students and columns of exams may be as many by chance.
        is_certain &= not labels or has_both or (is_symmetric and is_hollow)
        return replace(self._obey(layout), is_certain=is_certain) if is_possible else None
