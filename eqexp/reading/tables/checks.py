"""Checks on what came out of a table: why it may not be what was meant, and what else it may be."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, combinations, permutations
from typing import Any

from eqexp.graphs.graph import Graph
from eqexp.reading.formats.build import numbering
from eqexp.reading.formats.numbers import INTEGER, MISSING, NUMBER
from eqexp.reading.formats.text import excerpt, excerpts
from eqexp.reading.tables import column_names as words
from eqexp.reading.tables.column_names import member_columns, named_ends, plain_name
from eqexp.reading.tables.guess import SAMPLE, has_marks, tick_columns
from eqexp.reading.tables.layout import Layout, UndecidedError
from eqexp.reading.tables.table import BRACKETS, Row, Table, labels_in

Choice = dict[str, Any]  # a change to the layout

SEVERAL = "the file can be read in more than one way"
BIPARTITE = "the two columns share no label, so the graph is bipartite by construction"
DECORATION = re.compile(r"[-+= ]{3,}|\(?\d+ rows?( affected| selected| in set)?[.)]?")
KEYWORD = re.compile(r"vertices|nodes|edges|arcs|colou?rs|[kmn]|\w+:", re.IGNORECASE)
NOTHING = re.compile(r"0([.,]0*)?|false|no", re.IGNORECASE)
FRACTION = re.compile(r"[-+]?\d+\.0*[1-9]\d*")


def objection(
    body: Table, stated: Layout, layout: Layout, graph: Graph, is_sure: bool
) -> UndecidedError | None:
    """Why the rows should not be taken for edges unasked. If `is_sure`, only their names count."""
    ends, others = body.find(layout.columns or ()), other_readings(body, layout)
    members = [] if named_ends(body.names) else member_columns(body.names)
    if members and (not stated.columns or {*members} == {*ends}):
        # Columns such as user and item are often meant as edges.
        is_student = words.STUDENT.fullmatch(plain_name(body.names[members[0]]))
        if is_student or not _are_apart(body, members[:2], None):
            return UndecidedError(SEVERAL, *others)
    if is_sure:
        return None
    if (stray := _stray_rows(body, ends, graph)) or named_ends(body.names) or stated.columns:
        return stray
    reason = None if layout.split else _unlike_edges(body, ends)
    for key, cells in permutations(map(body.column, ends)):
        has_lists = layout.split == BRACKETS or list_mark(cells, is_evident=True)
        if has_lists and len({*key}) == len(key) and _are_apart(body, ends, layout.split):
            reason = f"{BIPARTITE}, and one of them holds lists"
    return UndecidedError(reason, *others) if reason else None


def remarks(body: Table, stated: Layout, layout: Layout, graph: Graph) -> Iterator[str]:
    """What is odd about the graph that came out. `body` still has the rows that --where drops."""
    columns = body.find(layout.columns or ())[:2]
    if layout.format == "memberships":
        may_be_unsplit = not layout.split or not graph.m
        marks = (list_mark(body.column(i), graph.m > 0) for i in columns[::-1] if may_be_unsplit)
        marks = (mark for mark in marks if mark != layout.split and layout.split != BRACKETS)
        if (mark := next(filter(None, marks), None)) and not graph.m:
            raise UndecidedError("a cell looks like a list", {"split": mark})
        if mark or not graph.m:
            doubt = "some cells look like lists" if mark else "no member has two vertices"
            yield f"{doubt}; see --columns and {Layout(split=mark).flags() or '--split'}"
    if layout.format != "edges":
        return
    cells = {cell for end in columns for cell in body.column(end)} if layout.where else set()
    if lost := {x for cell in cells for x in labels_in(cell, layout.split)} - {*graph.labels}:
        yield f"only in rows that --where drops, and so no vertices: {excerpts(sorted(lost))}"
    if graph.m > 1 and not stated.format and _are_apart(body, columns, layout.split):
        options = (replace(stated, **choice).flags() for choice in other_readings(body, layout))
        advice = ", or ".join(dict.fromkeys(options)) or "--input-format memberships or --columns"
        yield f"{BIPARTITE}; if that is not meant, use {advice}"
    elif not layout.split and (mark := list_mark(body.column(columns[1]), is_evident=True)):
        is_one_sided = mark not in "".join(body.column(columns[0]))
        yield from [f"if cells are lists, use {Layout(split=mark).flags()}"] * is_one_sided


def _are_apart(body: Table, columns: list[int], split: str | None) -> bool:
    left, right = (
        {x for cell in {*body.column(i)} for x in labels_in(cell, split)} for i in columns
    )
    return left.isdisjoint(right)


def _stray_rows(body: Table, ends: list[int], graph: Graph) -> UndecidedError | None:
    """What databases and spreadsheets put into a table of edges, and is neither vertex nor edge."""
    rows, last = body.rows, body.rows[-1]
    tails, heads = (set(body.column(end)) for end in ends)
    if mark := min(filter(DECORATION.fullmatch, tails), default=None):
        return UndecidedError(f"{excerpt(mark)} may be a part of a printed table; if so, delete it")
    for mark in sorted(MISSING & (tails ^ heads)):  # among ZA and BW, NA is a code
        others = (tails | heads) - {mark, ""}
        is_code = mark == "NA" and all(re.fullmatch("[A-Z]{2,3}", label) for label in others)
        recurs = sum(mark in row for row in rows) > 1
        if not is_code and (recurs or all(re.search(r"\d", label) for label in others)):
            return UndecidedError(f"{excerpt(mark)} may be a missing value; if so, empty its cells")
    is_total = re.fullmatch("(grand )?totals?:?", last[0].lower()) and not "".join(last[1:2])
    if is_total and last[0] not in heads:
        return UndecidedError(f"the last line, {excerpt(last[0])}, may be a sum; if so, delete it")
    # A weight of 0 is still an edge, unless it counts clashes or the table lists every pair.
    has_every_pair = graph.n > 3 and graph.density == 1 and body.width == 3
    for column in range(max(ends) + 1, body.width):
        (name,) = body.call(column)
        if (counts_clashes := words.CLASH_COUNT.fullmatch(plain_name(name))) or has_every_pair:
            cells = [row[column] for row in rows if row[column:] and row[ends[0]] != row[ends[1]]]
            zeros = list(filter(NOTHING.fullmatch, cells))
            # Zeros alone are a placeholder, and one among all pairs is a weight like any other.
            if (0 if counts_clashes else 1) < len(zeros) < len(cells):
                choice = {"where": tuple(f"{name}!={zero}" for zero in sorted({*zeros}))}
                return UndecidedError("pairs with 0 or false beside them may be no edges", choice)
    return None


def _unlike_edges(body: Table, ends: list[int]) -> str | None:
    """Why columns that nothing names as the ends should not be taken for them unasked."""
    rows, sample, width = body.rows, body.rows[:SAMPLE], max(map(len, body.rows))
    if _is_node_table(body.names or rows[0], rows if body.names else rows[1:], sample):
        return "this is a table of nodes, with no edges; name the file that lists the edges"
    labels = [label for row in rows[:-1][:SAMPLE] for label in row[:2]]
    is_mark = len(rows) > 2 and " ".join(rows[-1]).lower() in ("eof", "end", "-1", "-1 -1", "0 0")
    if is_mark and all(INTEGER.fullmatch(x) and x != rows[-1][0] for x in labels):
        return f"the last line, {body.quote(rows[-1])}, may mark the end; if so, delete it"
    if all(": " in row[0] and ":" not in "".join(row[1:]) for row in rows):
        return "each line has a colon, as a list has"
    if _has_lists_for_labels(body, ends):
        return "the labels look like lists of other labels"
    labels = [label for row in sample for label in row[:2]]
    odd = [label for label in labels if not INTEGER.fullmatch(label)]
    if 0 < len(odd) == len({*odd}) < min(4, len(labels) / 2) and all(map(KEYWORD.fullmatch, odd)):
        return f"{excerpt(odd[0])} among the numbers may be no vertex; if so, delete its line"
    if width < 3:
        return None
    if _is_matrix_part(body, sample, width):
        return "this looks like a table of ticks, or like a matrix that is flawed or not square"
    if body.names:
        name = _further_vertices(body, ends)
        return name and f"the column {excerpt(name)} may hold vertices too"
    if _lists_each_other(rows):
        return "the lines name one another, as in an adjacency list that is cut off or has weights"
    has_words = all(row[2:] and not any(map(NUMBER.fullmatch, row[1:])) for row in rows)
    if width == 3 and has_words and rows[1:] and len(set(body.column(1))) == 1:
        return "the middle column looks like a relation between the other two"
    if not all(map(INTEGER.fullmatch, chain(*sample))):
        return None
    pairs = [row[1:3] for row in rows]
    is_indexed = [row[0] for row in rows] in [[*map(str, range(k, k + len(rows)))] for k in (0, 1)]
    are_sorted = all(x[1:] and _ascends(x) for x in pairs[:SAMPLE]) and len({*pairs}) == len(rows)
    if len(rows) > 2 and is_indexed and are_sorted and _are_numbered(pairs):
        return "the first column may number the rows"
    # The fewer the columns, the more it takes: weights are often small whole numbers too.
    if any(re.match("0[0-9]", cell) for row in sample for cell in row[2:]):
        are_vertices = len(set(map(len, chain(*sample)))) == 1  # codes such as 0007
    else:
        are_vertices = (width != 3 or all(map(_ascends, sample))) and _are_numbered(rows)
        are_vertices &= width != 4 or all(len({*row}) == len(row) for row in rows)
    return "the further columns may hold vertices, not weights" if are_vertices else None


def list_mark(cells: list[str], is_evident: bool = False) -> str | None:
    """The mark between labels, if the cells are lists. It is evident if the labels recur."""
    distinct = set(cells[:SAMPLE]) - {""}
    for mark in ";|,\n/ ":
        listed = [labels_in(cell, mark) for cell in distinct]
        lengths, labels = set(map(len, listed)), set(chain(*listed))
        uses = sum(map(len, listed)) / max(1, len(labels))
        # Names and dates have their commas, slashes and spaces at fixed places.
        recur = uses > 1 if mark in ";|\n" else uses >= 1.5 and len(lengths) > 1
        if max(lengths, default=0) > 1 and (recur or (mark in ";|,\n" and not is_evident)):
            return mark
    return None


def other_readings(body: Table, layout: Layout) -> Iterator[Choice]:
    """What else the rows may be, judged by which columns share labels. The likeliest come first."""
    cells = [body.column(i)[:SAMPLE] for i in range(min(max(body.width, 2), 40))]
    held = [set(column) - {""} for column in cells]
    ends = body.find(layout.columns or body.call(0, 1))[:2]
    is_marked = has_marks(body.text)
    is_ragged = not body.names and len(set(map(len, body.rows))) > 1

    def memberships(*columns: int) -> Choice:
        marks = (list_mark(body.column(i)) for i in columns if not layout.split)
        is_plain = columns == (0, 1) and body.width == 2 and body.names
        choice = {
            "columns": not is_plain and body.call(*columns),
            "split": next(filter(None, marks), 0),
        }
        return {"format": "memberships", **{key: x for key, x in choice.items() if x}}

    if named := member_columns(body.names):
        yield memberships(*named)
    elif len(tick_columns(body.below(1))) > max(1, body.width / 2):
        yield {"format": "memberships"}
    elif is_marked:
        yield from ({"format": format} for format in ("adjacency", "memberships"))
    elif is_ragged or (body.width > 2 and len(held[0]) == len(cells[0])):
        is_apart = held[0].isdisjoint(chain(*held[1:]))
        are_lists = is_ragged or not held[0].isdisjoint(held[2])
        if are_lists or not body.names:
            yield from [{"format": "adjacency"}] * (not is_apart or not is_ragged)
            yield from [{"format": "memberships", "columns": ("1", "2-")}] * is_apart
            yield {"format": "memberships", "columns": ("1-",)}
    if named or is_ragged or is_marked or max(ends) >= len(cells):
        return
    shared = {x: held[x[0]] & held[x[1]] for x in combinations(range(len(cells)), 2)}
    ticks = {*tick_columns(body)}
    pairs = [x for x in shared if 3 * len(shared[x]) >= min(len(held[i]) for i in x) > 1]
    pairs = sorted((x for x in pairs if ticks.isdisjoint(x)), key=lambda x: -len(shared[x]))
    yield from ({"format": "edges", "columns": body.call(*x)} for x in pairs[:3] if [*x] != ends)
    if body.width > 2 and {*chain(*pairs)} == {*range(1, len(cells))}:  # a member's choices
        yield {"format": "memberships", "columns": ("1", "2-")}
    if any(label[0].isalpha() for pair in pairs for label in shared[pair]) and body.width > 2:
        return  # numbers and dates coincide by chance, but words do not
    tail, head = ends
    mark = layout.split or list_mark(cells[head])
    if not _are_apart(body, ends, mark):
        yield from [{"format": "edges", "split": mark}] * bool(mark and not layout.split)
        return
    listing = [i for i in range(len(cells)) if i != tail and list_mark(cells[i], is_evident=True)]
    for other in dict.fromkeys([*listing[:1], head, len(cells) - 1]):
        if other != tail:
            yield from (memberships(tail, other), memberships(other, tail))


def _has_lists_for_labels(body: Table, ends: list[int]) -> bool:
    """Whether many labels name two lines at once, as in an adjacency list with a misspelling."""
    rows = body.rows[:SAMPLE]
    is_called_so = re.match("conflict|clash|neighbo", plain_name(body.call(ends[1])[0]))
    tails = set(body.column(ends[0]))
    for separator in (r"[\s,;:|]+", r"\s*[,;:|]\s*"):
        cells = [[re.split(separator, cell) for cell in row[:2]] for row in rows]
        firsts = {row[0][0] for row in cells}
        lists = sum(any(len(firsts.intersection(cell)) > 1 for cell in row) for row in cells)
        if len(firsts) == len(rows) and lists > max(1, len(rows) / 3):
            return True
    pieces = (re.split(r"\s*[,;|]\s*", label) for label in set(body.column(ends[1])) - tails)
    return bool(is_called_so) and any(x[1:] and tails.intersection(x) for x in pieces)


def _lists_each_other(rows: list[Row]) -> bool:
    """Whether most rows name, past their second field, a row that names them back."""
    if len(rows) < 3 or len({row[0] for row in rows[:SAMPLE]}) < len(rows[:SAMPLE]):
        return False
    lines = [re.findall(r"[^\s,:;()]+", " ".join(row)) for row in rows]
    named = {fields[0]: fields[1:] for fields in lines if fields}
    sets = {vertex: {*others} - {vertex} for vertex, others in named.items()}
    answered = sum(any(u in sets.get(v, ()) for v in others[1:]) for u, others in named.items())
    return max(map(len, lines)) > 3 and len(named) == len(rows) and answered > 0.7 * len(rows)


def _is_matrix_part(body: Table, rows: list[Row], width: int) -> bool:
    """Whether the cells are ticks, or nearly a square, or mostly 0, or symmetric so far."""
    skip = int(width > 3)  # the rows' labels
    if len(rows) > 2 - skip and {*range(skip, width)} <= {*tick_columns(body.below(1))}:
        return True
    cells = [cell for row in rows for cell in row[1:]]
    is_nearly_square = abs(len(rows) - width) < 3 and width > 4
    if is_nearly_square and sum(map(bool, map(NUMBER.fullmatch, cells))) > len(cells) / 2:
        return True
    if width > 6 and sum(map(bool, map(NOTHING.fullmatch, cells))) > len(cells) / 2:
        return True
    pairs = list(combinations(range(len(rows)), 2)) if 2 < len(rows) < width else []
    return bool(pairs) and any(
        all(rows[i][j + k : j + k + 1] == rows[j][i + k : i + k + 1] for i, j in pairs)
        for k in (0, 1)
    )


def _further_vertices(body: Table, ends: list[int]) -> str | None:
    """A third column like exam3, or one that names other rows' vertices, unlike a game's winner."""
    labels = {x for end in ends for x in body.column(end) if x and not NUMBER.fullmatch(x)}
    first, second = (plain_name(body.names[end]) for end in ends)
    third = f"{first[:-1]}3" if first[:-1] and second == f"{first[:-1]}2" else None
    for column, name in enumerate(body.names):
        cells = {row[column] for row in body.rows if row[column:] and row.count(row[column]) == 1}
        if name and column not in ends and (plain_name(name) == third or cells & labels):
            return name
    return None


def _is_node_table(names: Row, rows: list[Row], sample: list[Row]) -> bool:
    """As in Gephi's "Id,Label", or where each row has an id and a measure, as in "0001 40"."""
    start = int(not names[0])  # past a data frame's index
    key, attribute, *_ = *map(plain_name, names[start : start + 2]), "", ""
    keys = [row[start] for row in rows if row[start:]]
    if (key, attribute) == ("x", "y") and any(map(FRACTION.fullmatch, keys)):
        return True
    flags = [{*chain(*(row[i : i + 1] for row in rows))} for i in (start + 1, start + 2)]
    is_attribute = words.NODE_ATTRIBUTE.fullmatch(attribute) and key != attribute
    is_key = key and words.NODE_KEY.fullmatch(key) and len({*keys, names[start]}) > len(keys)
    if is_key and (is_attribute or (key == "id" and {"True", "False"} in flags)):
        return not named_ends(names)
    if not all(re.fullmatch(r"\d{1,18}\0[-+]?\d+(\.\d*)?", "\0".join(x[:2])) for x in sample):
        return False
    ids, measures = zip(*(row[:2] for row in sample), strict=True)
    is_padded = ids[0][0] == "0" and len(ids[0]) > 2 and len(set(map(len, ids))) == 1
    if is_padded and not any(re.match("0[0-9]", measure) for measure in measures):
        are_measures = any(len(measure) < len(ids[0]) for measure in measures)
    else:
        are_measures = any(map(FRACTION.fullmatch, measures))
    return are_measures and 1 < len(ids) == len({*ids})


def _are_numbered(rows: list[Row]) -> bool:
    """Whether the cells are all the numbers from 0 or 1 to some n."""
    return numbering(cells := set(chain.from_iterable(rows)), len(cells)) is not None


def _ascends(row: Row) -> bool:
    return (numbers := list(map(int, row))) == sorted(set(numbers))
