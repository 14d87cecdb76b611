"""Memberships, such as students and their exams: the vertices of one member are a clique."""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import chain

from eqexp.formats.base.build import union_of_cliques
from eqexp.formats.base.layout import Layout
from eqexp.formats.tables.column_names import (
    GROUP,
    INDEX,
    MEMBER,
    WEIGHT,
    named_column,
    plain_name,
    series,
    usual_names,
    vertex_heading,
)
from eqexp.formats.tables.doubts import refuse_kinds
from eqexp.formats.tables.labels import EXACT, list_refusal, refuse_lists, spellings
from eqexp.formats.tables.table import BRACKETS, Table, entry, holds_lists, labels_in
from eqexp.graphs.graph import Graph

NAME_THEM = "Name the member's column and then those of the vertices, as in --columns student,exam."


def read(body: Table, layout: Layout, is_stu: bool = False) -> Graph:
    """`is_stu` says that the file is named as Toronto's data is, with a student on each line."""
    if not "".join(layout.columns or "-").endswith("-") or body.names[2:]:
        body.refuse_overflow()
    if layout.columns:  # with a single entry there, each row is a member of its own
        columns = body.find(layout.columns)
        member = columns.pop(0) if layout.columns[1:] else None
    else:
        member, columns = _columns(body, layout, is_stu)
    body = body.where(layout)
    used = columns if member is None else [member, *columns]
    has_lists = any(holds_lists(body.column(column)[:1000]) for column in used[:10])
    split = layout.split or body.split or (BRACKETS if has_lists else None)

    if len(columns) > 1 and not is_stu and all(_are_ticks(body.column(i)) for i in columns):
        vertices, heading = dict.fromkeys(map(body.name, columns)), None
        if len(vertices) < len(columns):
            raise body.refusal("two columns of ticks have the same name")
        rows = [(*(body.name(i) for i in columns if x[i:] and entry(x[i])),) for x in body.rows]
    else:
        rows = [row[1:] for row in body.lists(columns[0], columns, split)]
        vertices, heading = dict.fromkeys(chain(*rows)), vertex_heading(body.names, columns)
        may_be_ticks = len(columns) > 2 and body.names and layout.labels != "exact"
        if may_be_ticks and any(len({*row}) < len(row) for row in rows):
            raise body.refusal(
                "a row repeats a label", f"If they are ticks, write 1 and 0. {EXACT}"
            )
    if not (vertices and rows):
        raise body.refusal("the table names no vertex")
    cells = list(map(str, body.lines)) if member is None else body.column(member)
    if not split and (missing := [i for i, cell in enumerate(cells) if not cell and rows[i]]):
        raise body.refusal("the member is missing", "Each row needs its own.", missing[0])

    taken: dict[str, list[str]] = defaultdict(list)
    for cell, row in zip(cells, rows, strict=True):
        taken[cell] += row
    owners = {cell: labels_in(cell, None if body.split else split) for cell in taken}
    members = dict.fromkeys(chain(*owners.values()))
    vertex_of, member_of = (spellings(body, x, layout, "loose") for x in (vertices, members))
    cliques: dict[str, set[str]] = defaultdict(set)
    for cell, labels in taken.items():
        for owner in owners[cell]:
            cliques[member_of.get(owner, owner)].update(map(vertex_of.get, labels, labels))
    graph = union_of_cliques([*cliques.values(), *([vertex_of.get(x, x)] for x in vertices)])
    if not split and layout.labels != "exact":
        for side in (vertices, members):
            refuse_lists(body, side, side, is_keyed=False)
            # Without edges, or with a row for each member or vertex, any mark may part a list.
            has_key = len(body.rows) in (len(vertices), len(members)) and len(columns) == 1
            for mark in ";|,/ " if not graph.m else ";|" if has_key else "":
                if listed := next((label for label in side if mark in label), None):
                    raise list_refusal(body, listed, mark)
    return replace(graph, heading=heading)


def _columns(body: Table, layout: Layout, is_stu: bool) -> tuple[int | None, list[int]]:
    """Return the member's column, if there is one, and the columns of the vertices."""
    every = list(range(body.width))
    ticks = [] if is_stu and not body.names else [i for i in every if _are_ticks(body.column(i))]
    if 2 * len(ticks) > body.width > 2:
        others = [i for i in every if i not in ticks]
        keys = [i for i in others if len({*body.column(i)}) == len(body.rows)]
        member = next(iter(keys + others), None)
        if any(_are_ticks([x]) for i in others if i != member for x in body.column(i)):
            raise body.refusal("a column has ticks and other cells", f"Mend them. {NAME_THEM}")
        if member is not None and GROUP.fullmatch(plain_name(body.name(member))):
            advice = "Turn the table so that each row is a member, or give --columns if it is."
            raise body.refusal("the rows seem to be the vertices", advice)
        return member, ticks
    if body.width < 2:
        return None, [0]
    if body.names:
        return _named_columns(body, layout)

    # Without a header, a row may start with its member, or hold only vertices.
    firsts, rest = set(body.column(0)), set(chain.from_iterable(x[1:] for x in body.rows))
    styles = [{re.sub(r"\d", "", label) for label in side} for side in (firsts, rest)]
    are_unlike = styles[0].isdisjoint(styles[1])
    if body.split or (body.width == 2 and (layout.split or are_unlike)):
        return 0, [1]
    is_indexed = body.column(0)[1:3] in (["1", "2"], ["2", "3"]) and len(firsts) == len(body.rows)
    # Of these three signs that the rows hold only vertices, two must be there.
    signs = is_stu + (body.widths != {2}) + bool(firsts & rest and (is_stu or not is_indexed))
    if not are_unlike and signs >= 2:
        return None, every
    raise body.refusal(
        "each row may start with a member, or hold only one member's vertices",
        "If it starts with the member, use --columns 1,2- or name one column after it. If not, "
        "use --columns 1-.",
    )


def _named_columns(body: Table, layout: Layout) -> tuple[int | None, list[int]]:
    """Take the columns that the header names, if none of the others could be meant."""
    names = list(map(plain_name, body.names))
    distinct = [len({*body.column(i)}) for i in range(len(names))]
    varied = [i for i, name in enumerate(names) if name and (i < 2 or distinct[i] > 1)]
    if len(names) == 2 or len(varied) == 2:
        first, second = (0, 1) if len(names) == 2 else varied
        if MEMBER.match(names[second]) or (
            GROUP.match(names[first]) and not MEMBER.match(names[first])
        ):
            first, second = second, first
        if len(names) == 2 or usual_names((names[first], names[second])):
            return first, [second, *range(len(names), body.width)]
    member, vertex = named_column(body.names, MEMBER), named_column(body.names, GROUP)
    if numbered := series(body.names):
        others = [i for i in varied if i not in numbered]
        if len(others) < 2 or all(distinct[i] == len(body.rows) for i in others):
            return next(iter(others), None), numbered
    elif member is not None and vertex is not None and distinct[member] < len(body.rows):
        # Each other column must be a measure, or follow from the member or from the vertex.
        labeled = (
            i for i in varied if not (WEIGHT.fullmatch(names[i]) or INDEX.fullmatch(names[i]))
        )
        if all(_follows(body, i, member) or _follows(body, i, vertex) for i in labeled):
            if not layout.where:
                refuse_kinds(body, [member, vertex])
            return member, [vertex]
    raise body.refusal("the header does not say which columns to read", NAME_THEM)


def _follows(body: Table, column: int, other: int) -> bool:
    keys = body.column(other)
    return len({*zip(keys, body.column(column), strict=True)}) == len({*keys})


def _are_ticks(cells: list[str]) -> bool:
    return all(entry(cell) in (0, 1) and not re.match("0[0-9]", cell) for cell in set(cells))
