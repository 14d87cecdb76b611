"""The four kinds of table. Each reader obeys a complete layout, and guesses nothing."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain, product
from operator import mul

import numpy as np
from numpy.typing import NDArray

from eqexp.errors import InputError
from eqexp.graphs.graph import Graph, check_size
from eqexp.reading.formats.build import in_label_order, labeled_graph, numbered_graph, numbering
from eqexp.reading.formats.cliques import union_of_cliques
from eqexp.reading.formats.numbers import MISSING, as_float
from eqexp.reading.formats.text import excerpt
from eqexp.reading.tables.layout import Layout, UndecidedError
from eqexp.reading.tables.table import Row, Table, folded, labels_in

NOTHING_LISTED = "the file lists no edges and no vertices"
TICKS = {
    **dict.fromkeys(("", "-", ".", "false", "no"), 0.0),
    **dict.fromkeys(("x", "✓", "✔", "true", "yes"), 1.0),
}


def edges(table: Table, layout: Layout, notices: list[str]) -> Graph:
    """Two columns hold the ends. A row with one end declares a vertex."""
    if len(ends := table.find(layout.columns or ())) != 2:
        raise UndecidedError("an edge has two columns", {"format": "memberships"})
    _refuse_overflow(table, ())
    tails, heads = map(table.column, ends)
    lone = set[str]() if layout.split else _lone_vertices(table, tails, heads, notices)
    if layout.split or lone or "" in tails:
        left, right = ([labels_in(cell, layout.split) for cell in x] for x in (tails, heads))
        check_size(1, sum(map(mul, map(len, left), map(len, right))) // 2)
        pairs = list(chain.from_iterable(map(product, left, right)))
        lone, tails, heads = {*chain(*left, *right)}, [x for x, _ in pairs], [x for _, x in pairs]
    if not tails and not table.names and layout.count is None:
        raise InputError("no line holds two labels, so this is not an edge list; see --delimiter")
    labels = {*tails, *heads, *lone}
    if all(re.fullmatch(r"\d+(\.0+)?", label) for label in labels) and "." in "".join(labels):
        # A data frame with an empty cell writes that column's 7 as 7.0.
        tails, heads, whole = ([x.split(".")[0] for x in side] for side in (tails, heads, labels))
        labels = set(whole)
    _check_labels(labels, "vertices", notices)
    if layout.count is not None:
        check_size(layout.count)
        if (start := numbering(labels, layout.count)) is not None:
            labels.update(map(str, range(start, start + layout.count)))
        elif len(labels) != layout.count:
            raise InputError(
                f"the header counts {layout.count:,} vertices and the file names {len(labels):,}; "
                "delete the counts, and give each isolated vertex a line of its own"
            )
    return labeled_graph(labels, tails, heads, notices)


def adjacency(table: Table, layout: Layout, notices: list[str]) -> Graph:
    """The first column holds a vertex, and the others its neighbors."""
    rows = lists(table, layout)
    lines_of = Counter(row[0] for row in rows)
    if "" in lines_of:
        raise InputError(f"{table.at([row[0] for row in rows].index(''))} the vertex is missing")
    repeated = (row[0] for row in rows if lines_of[row[0]] > 1 and len(row) != 2)
    if twice := next(repeated, None):
        raise InputError(f"{excerpt(twice)} starts two lines, and each must start with its vertex")
    check_size(1, sum(map(len, rows)) // 2 - len(rows))
    tails = [row[0] for row in rows for _ in row[1:]]
    heads = [other for row in rows for other in row[1:]]
    if (unlisted := {*heads} - lines_of.keys()) and max(map(len, rows)) > 2:
        notices.append(
            f"{len(unlisted):,} neighbor(s), such as {excerpt(min(unlisted))}, have no line of "
            "their own: is the file complete?"
        )
    _check_labels(labels := {*lines_of, *unlisted}, "vertices", notices)
    return labeled_graph(labels, tails, heads, notices)


def memberships(table: Table, layout: Layout, notices: list[str]) -> Graph:
    """The first column holds a member, whose vertices in the others make a clique."""
    groups: dict[str, set[str]] = defaultdict(set)
    for index, (cell, *vertices) in enumerate(lists(table, layout)):
        if not (members := labels_in(cell, layout.split)):
            if not layout.split and vertices:
                raise InputError(f"{table.at(index)} the member is missing; each row needs its own")
            groups.update({f"\0{vertex}": {vertex} for vertex in vertices})  # nobody takes them
        for member in members:
            groups[member].update(vertices)
    columns = table.find(layout.columns or ())
    labels = set(chain(*groups.values()))
    if layout.ticks:
        labels = {_heading_of(table, column) for column in columns[has_member(layout) :]}
        if len(labels) < len(columns) - has_member(layout):
            raise InputError("two columns of ticks have the same name")
    elif has_member(layout) and len(columns) > 2 and (marks := MISSING & labels):
        raise InputError(f"{excerpt(min(marks))} looks like a missing value; leave its cells empty")
    if marks := MISSING & {*labels, *groups}:
        notices.append(f"{excerpt(min(marks))} is a label; if it means no value, delete its rows")
    _check_labels(labels, "vertices", notices)
    _check_labels(groups, "members", notices)
    return union_of_cliques([*groups.values(), *([label] for label in labels)])


def matrix(table: Table, layout: Layout, notices: list[str]) -> Graph:
    """Every entry off the diagonal that is not zero is an edge."""
    layout.only("split").refuse_all_but("a matrix")
    labels, cells = square(table, layout)
    n, values = len(cells), entries(cells)
    is_edge = (values != 0) & ~np.eye(n, dtype=np.bool_)
    weights = values[is_edge]
    if len(weights) == n * (n - 1) > 0 and weights.min() == -1 and weights.max() > 0:
        raise UndecidedError("-1 in the matrix may be a weight or mean no edge; write 0 for none")
    if values.diagonal().any():
        notices.append("the matrix's diagonal is ignored")
    if (weights != 1).any():
        notices.append("every entry of the matrix that is not 0 is an edge")
    if (is_edge != is_edge.T).any():
        notices.append("the matrix is not symmetric: an entry on either side makes an edge")
    pairs = np.argwhere(np.triu(is_edge | is_edge.T))
    return in_label_order(labels, pairs, notices) if labels else numbered_graph(n, pairs, notices)


READERS = {"edges": edges, "adjacency": adjacency, "memberships": memberships, "matrix": matrix}


def has_member(layout: Layout) -> bool:
    """With a single entry in `columns`, each row of memberships is a member of its own."""
    return len(layout.columns or ()) > 1 or layout.format == "adjacency"


def lists(table: Table, layout: Layout) -> list[Row]:
    """For each row, the cell of its vertex or member, and then the labels that it lists."""
    _refuse_overflow(table, layout.columns or ())
    columns = table.find(layout.columns or ())
    is_named = has_member(layout)
    firsts = table.column(columns[0]) if is_named else [f"#{i}" for i in range(len(table.rows))]
    wanted = set(columns[is_named:])

    def listed(column: int, cell: str) -> list[str]:
        if layout.ticks:
            return [_heading_of(table, column)] if tick_value(cell) else []
        return labels_in(cell, layout.split)

    return [
        (first, *(x for i, cell in enumerate(row) if i in wanted for x in listed(i, cell)))
        for first, row in zip(firsts, table.rows, strict=True)
    ]


def square(table: Table, layout: Layout) -> tuple[Row, list[Row]]:
    """A matrix's labels and cells. `columns` starts with that of the rows' labels, if any."""
    n, columns = len(table.rows), table.find(layout.columns or ())
    left, across = tuple(table.column(columns[0])) if columns else (), table.names[-n:]
    cells = [row[columns[0] + 1 if columns else 0 :] for row in table.rows]
    if columns[1:]:
        cells = list(zip(*map(table.column, columns[1:]), strict=True))
        across = tuple(_heading_of(table, i) for i in columns[1:]) if table.names else ()
    if all(len(row) == 1 and re.fullmatch(f"[01]{{{n}}}", row[0]) for row in cells):
        cells = [tuple(row[0]) for row in cells]
    has_both = bool(left) and sorted(left) == sorted(across)
    if has_both:  # the rows may come in another order
        by_label = dict(zip(left, cells, strict=True))
        cells, left = [by_label[label] for label in across], across
    labels = left if left and is_counting([name.lstrip("VX") for name in across]) else across
    widths = set(map(len, cells))
    may_be_blank = has_both and len(table.names) > n and table.delimiter != " "
    is_square = widths == {n} or (may_be_blank and max(widths) <= n)
    are_labels = not labels or len({*labels} - {""}) == n
    if not (is_square and are_labels and (labels == left or is_counting(left))):
        raise InputError(
            f"{n:,} rows of up to {table.width:,} fields are not a square matrix, with the same "
            "labels on its rows and columns if it has any; --header and --columns name them"
        )
    return labels, cells


def entries(cells: list[Row]) -> NDArray[np.float64]:
    n = len(cells)
    value = tick_value if n > 2 else cell_value
    value_of = {x: np.nan if (y := value(x)) is None else y for x in {"", *chain(*cells)}}
    padded = chain.from_iterable(row + ("",) * (n - len(row)) for row in cells)
    values = np.fromiter(map(value_of.__getitem__, padded), np.float64, n * n).reshape(n, n)
    np.fill_diagonal(values, np.nan_to_num(values.diagonal(), posinf=0, neginf=0))
    if len(flawed := np.argwhere(~np.isfinite(values))):
        i, j = flawed[0]
        raise InputError(
            f"row {i + 1}, column {j + 1} of the matrix holds {excerpt(cells[i][j])}; "
            "write 0 where there is no edge, and another number where there is one"
        )
    return values


def cell_value(cell: str) -> float | None:
    return TICKS.get(cell.lower(), as_float(cell.replace(",", ".")))


def tick_value(cell: str) -> float | None:
    """As `cell_value`, and the initials, which in the smallest tables are more often labels."""
    return {"y": 1.0, "t": 1.0, "n": 0.0, "f": 0.0}.get(cell.lower(), cell_value(cell))


def is_counting(cells: Sequence[str]) -> bool:
    return any(list(cells) == list(map(str, range(k, k + len(cells)))) for k in (0, 1))


def _heading_of(table: Table, column: int) -> str:
    return "".join(table.names[column : column + 1]) or table.call(column)[0]


def _refuse_overflow(table: Table, columns: Sequence[str]) -> None:
    if 0 < len(table.names) < table.width and not "".join(columns).endswith("-"):
        raise InputError(table.overflow(f"the header has {len(table.names)}"))


def _lone_vertices(table: Table, tails: list[str], heads: list[str], said: list[str]) -> set[str]:
    pairs = list(zip(tails, heads, strict=True)) if "" in tails or "" in heads else []
    linked = set(chain.from_iterable(filter(all, pairs)))
    lone = {index: "".join(pair) for index, pair in enumerate(pairs) if any(pair) and not all(pair)}
    for index, label in lone.items():
        pieces = re.split(r"[\s,;|]+", label)
        if table.text and label not in linked and len(pieces) > 1:
            is_pair = all(piece in linked or piece.isdigit() for piece in pieces)
            if is_pair or re.search(r"\w[\t,;|]\w", label):
                cause = "does not use the file's delimiter, which --delimiter names"
                raise InputError(f"{table.at(index)} {excerpt(label)} {cause}")
        is_last = index == len(pairs) - 1 and table.line_numbers[-1] > table.text.count("\n") > 0
        if is_last and label in linked:
            raise InputError(f"the file is truncated: it ends in {excerpt(label)}, half an edge")
    if labels := set(lone.values()):
        said.append(
            f"read {len(labels):,} lone label(s), such as {excerpt(lone[min(lone)])}, as vertices"
            + "; --skip-rows skips a title" * (0 in lone and not table.names)
            + "; if an empty cell stands for the one above it, fill it in"
            * any(index and not tails[index] for index in lone)
        )
    return labels


def _check_labels(labels: Iterable[str], what: str, notices: list[str]) -> None:
    seen: dict[str, str] = {}
    lookalikes = []
    for label in labels:
        if "\n" in label:
            raise InputError(
                f"the label {excerpt(label)} spans lines: is a quote unclosed, or does it need "
                "--split newline?"
            )
        if label[0] in "([{" and label != "{" and not re.search(r"[)\]}]", label):
            raise InputError(f"the label {excerpt(label)} is cut at a delimiter; put it in quotes")
        if (twin := seen.setdefault(folded(label), label)) != label:
            lookalikes.append(sorted((twin, label)))
    if lookalikes:
        notices.append(" and ".join(map(excerpt, min(lookalikes))) + f" are different {what}")
