"""Edge lists: two columns hold the ends, and a row with one end declares a vertex."""

import re
from dataclasses import replace
from itertools import chain, product

from eqexp._util.messages import count
from eqexp.formats.base.build import labeled_graph
from eqexp.formats.base.layout import Layout
from eqexp.formats.tables import doubts
from eqexp.formats.tables.column_names import INDEX, WEIGHT, end_columns, plain_name, vertex_heading
from eqexp.formats.tables.counts import below_counts, with_counts
from eqexp.formats.tables.labels import spellings
from eqexp.formats.tables.table import BRACKETS, Table, holds_lists, labels_in
from eqexp.graphs.graph import Graph, check_size

KONECT = re.compile(
    r"\s*%[ \t]*(?P<kind>sym|asym|bip)(?:[ \t]+[\w-]+)?[ \t]*\n"
    r"(?:%[ \t]*(?P<m>[0-9]{1,18})[ \t]+(?P<L>[0-9]{1,18})[ \t]+(?P<R>[0-9]{1,18})\b)?"
)


def read(body: Table, layout: Layout, notices: list[str]) -> Graph:
    """Read the rows as edges, or refuse them if they are in doubt."""
    if layout.header is None and not end_columns(body.names):
        body = below_counts(body)
    body.refuse_overflow()
    ends = body.find(layout.columns) if layout.columns else _ends(body)
    if len(ends) != 2:
        advice = "For a matrix, lists or memberships, say so with --input-format."
        raise body.refusal(f"an edge has two ends, and --columns names {len(ends)}", advice)
    kept = body.where(layout)
    left, right = map(kept.column, ends)
    has_lists = holds_lists(left[:1000]) != holds_lists(right[:1000])  # both ends may be tuples
    split = layout.split or body.split or (BRACKETS if has_lists else None)
    labels, tails, heads = _pairs(left, right, split)
    if not tails and not (labels and (end_columns(body.names) or not body.delimiter)):
        raise body.refusal("no row holds two labels, so there are no edges")

    if not layout.format:
        doubts.refuse_other_tables(kept, ends, tails, heads)
    if not layout.columns and body.width > 2:
        doubts.refuse_further_columns(kept, ends, layout)
        notices.append("the columns beside the two ends are ignored")
    if changed := spellings(kept, labels, layout):
        tails, heads = ([changed.get(x, x) for x in side] for side in (tails, heads))
    if not split and layout.labels != "exact":
        doubts.refuse_stray_rows(kept, labels, left, right)
    if layout.where and (lost := {*chain(*map(body.column, ends))} - {*left, *right, ""}):
        notices.append(f"--where leaves out every row of {count(len(lost), 'label')}")
    graph = labeled_graph({changed.get(x, x) for x in labels}, tails, heads, notices)
    return replace(with_counts(graph, kept, layout), heading=vertex_heading(body.names, ends))


def read_konect(preamble: re.Match[str], body: Table, layout: Layout, notices: list[str]) -> Graph:
    """Read KONECT's edge lists, whose first comments give the kind of graph and its size."""
    layout.refuse("KONECT's files, whose columns are fixed", "header", "columns", "split", "where")
    if 1 in body.widths:
        raise body.refusal("a row has half an edge, so the file may be truncated")
    sides = ("L", "R") if preamble["kind"] == "bip" else ("", "")
    if any(sides):
        notices.append("each side of this bipartite graph counts from 1: they are L1, … and R1, …")
    tails, heads = ([side + x for x in body.column(i)] for i, side in enumerate(sides))
    labels = {*tails, *heads}
    for side in {*sides}:
        check_size(size := int(preamble[side or "L"] or 0))
        counted = {f"{side}{number}" for number in range(1, size + 1)}
        if counted.issuperset(x for x in labels if x.startswith(side)):  # else it numbers otherwise
            labels |= counted
    # A weight may count parallel edges.
    parallel = sum(int(x) for x in body.column(2) if re.fullmatch("[0-9]{1,18}", x))
    declared = () if preamble["m"] in (None, str(parallel)) else (f"m={preamble['m']}",)
    graph = labeled_graph(labels, tails, heads, notices)
    return with_counts(graph, replace(body, preamble=declared), layout)


def _ends(body: Table) -> list[int]:
    """Return the columns that the header calls ends, or else the first two after an index."""
    if ends := end_columns(body.names):
        return list(ends)
    if body.names[2:]:
        name, is_key = plain_name(body.names[0]), len({*body.column(0)}) == len(body.rows)
        if (INDEX.fullmatch(name) and is_key) or WEIGHT.fullmatch(name):
            return [1, 2]
    return [0, 1]


def _pairs(
    left: list[str], right: list[str], split: str | None
) -> tuple[dict[str, None], list[str], list[str]]:
    """Return the labels in the order of the file, and the two ends of each edge."""
    if not split and "" not in left and "" not in right:
        return dict.fromkeys(chain.from_iterable(zip(left, right, strict=True))), left, right
    rows = [(labels_in(x, split), labels_in(y, split)) for x, y in zip(left, right, strict=True)]
    check_size(1, sum(len(x) * len(y) for x, y in rows) // 2)
    pairs = [pair for row in rows for pair in product(*row)]
    labels = dict.fromkeys(label for x, y in rows for label in (*x, *y))
    return labels, [tail for tail, _ in pairs], [head for _, head in pairs]
