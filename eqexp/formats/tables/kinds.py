"""Which kind of table some rows are: the one that the user names, or the one that they fit."""

import re
from dataclasses import replace

from eqexp.formats.base.layout import Layout
from eqexp.formats.readers.metis import neighbor_lists
from eqexp.formats.tables import adjacency, edges, matrix, memberships
from eqexp.formats.tables.column_names import vertex_heading
from eqexp.formats.tables.header import body_of
from eqexp.formats.tables.splitting import split_text
from eqexp.formats.tables.table import Table
from eqexp.graphs.graph import Graph

EDGE_SUFFIXES = (".edges", ".edgelist", ".el", ".ncol")
NETWORKX = re.compile(r"#.*\n# GMT .*\n#.*\n")  # the comment above its adjacency lists


def read(
    source: str | Table, layout: Layout, notices: list[str], suffix: str = ""
) -> tuple[str, Graph]:
    """Read text or cells as a table. Return its kind and its graph."""
    if not layout.format and suffix in (*EDGE_SUFFIXES, ".stu"):
        layout = replace(layout, format="memberships" if suffix == ".stu" else "edges")
    if isinstance(source, Table):
        return _read_table(source, layout, notices, suffix)

    table = split_text(source, layout)
    if NETWORKX.match(source):
        suffix, layout = ".adjlist", replace(layout, header=layout.header or False)
    if preamble := edges.KONECT.match(source):
        if layout.format in (None, "edges"):
            return "edges", edges.read_konect(preamble, table, layout, notices)
        layout = replace(layout, columns=layout.columns or ("1", "2"))
    # Lines may also leave out their vertex, and hold only the neighbors of the next one.
    is_table = layout.header or layout.columns or layout.where or layout.split or table.split
    may_be_bare = layout.format in (None, "adjacency") and not is_table
    bare = neighbor_lists(source[layout.skip_rows or 0 :]) if may_be_bare else None
    if bare and (layout.format or table.below(1).widths not in ({1}, {2})):  # unlike edges
        may_start_with_vertex = table.width > 1 or len(table.rows) < 3
        if not (may_start_with_vertex and adjacency.is_closed(table.rows)):
            return "adjacency", bare
    format, graph = _read_table(table, layout, notices, suffix)
    if bare and bare.fingerprint != graph.fingerprint:
        raise table.refusal(
            "the rows may be edges, or the neighbors of one vertex after the other",
            "Use --input-format edges or --input-format adjacency. If each row starts with its "
            "vertex, add --columns 1,2-.",
        )
    return format, graph


def _read_table(table: Table, layout: Layout, notices: list[str], suffix: str) -> tuple[str, Graph]:
    format = layout.format or ("adjacency" if suffix == ".adjlist" else None)
    is_open = not (format or layout.columns)
    if is_open and not (layout.split or table.split) and matrix.is_matrix(table, layout):
        format = "matrix"
    if format == "matrix":
        return format, matrix.read(table, layout, notices)
    body = body_of(table, layout)
    if is_open and adjacency.is_adjacency(body, layout, is_named=suffix == ".adj"):
        format = "adjacency"
    if format == "adjacency":
        graph = adjacency.read(body, layout, notices)
        column = body.find(layout.columns)[:1] if layout.columns else [0]
        return format, replace(graph, heading=vertex_heading(body.names, column))
    if format == "memberships":
        return format, memberships.read(body, layout, is_stu=suffix == ".stu")
    return "edges", edges.read(body, layout, notices)
