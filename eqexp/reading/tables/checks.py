"""Checks on what came out of a table: why it may not be what was meant, and what else it may be."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, combinations, islice, permutations
from typing import Any

from eqexp.graphs.graph import Graph
from eqexp.reading.formats.build import numbering
from eqexp.reading.formats.numbers import INTEGER, MISSING, NUMBER
from eqexp.reading.formats.text import excerpt, excerpts
from eqexp.reading.tables import column_names as words
from eqexp.reading.tables.column_names import member_columns, named_ends, plain_name
from eqexp.reading.tables.guess import SAMPLE, are_ticks, has_marks, tick_columns
from eqexp.reading.tables.layout import Layout, UndecidedError
from eqexp.reading.tables.readers import is_counting, lists
from eqexp.reading.tables.table import BRACKETS, Row, Table, is_bracketed, labels_in

Choice = dict[str, Any]  # options that pick a reading
Pair = tuple[int, int, str | None]  # two columns, and the mark at which the second is split

SEVERAL = "the file can be read in more than one way"
BIPARTITE = "the two columns share no label, so the graph is bipartite by construction"
DECORATION = re.compile(r"[-+= ]{3,}|\(?\d+ rows?( affected| selected| in set)?[.)]?")
KEYWORD = re.compile(r"vertices|nodes|edges|arcs|colou?rs|eof|end|[kmn]|\w+:", re.IGNORECASE)
LAST_LINE = re.compile(r"(grand )?totals?:?|(?P<end>-1( -1)?|0 0)", re.IGNORECASE)
FRACTION = re.compile(r"[-+]?\d+\.0*[1-9]\d*")
NOTHING = re.compile(r"0([.,]0*)?|false|no", re.IGNORECASE)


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
    stray = None if is_sure else _stray_rows(body, ends, graph)
    if stray or is_sure or named_ends(body.names) or stated.columns:
        return stray
    for key, cells in permutations(map(body.column, ends)):
        has_lists = layout.split == BRACKETS or list_mark(cells, is_evident=True)
        if has_lists and len({*key}) == len(key) and _are_apart(body, ends, layout.split):
            return UndecidedError(f"{BIPARTITE}, and one of them holds lists", *others)
    reason = None if layout.split else _unlike_edges(body, ends)
    return UndecidedError(reason, *others) if reason else None


def remarks(body: Table, stated: Layout, layout: Layout, graph: Graph) -> Iterator[str]:
    """What is odd about the graph that came out. `body` still has the rows that --where drops."""
    columns = body.find(layout.columns or ())[:2]
    if layout.format == "memberships":
        marks = (list_mark(body.column(i), graph.m > 0) for i in columns[::-1] if not layout.split)
        if (mark := next(filter(None, marks), None)) and not graph.m:
            raise UndecidedError("a cell looks like a list", {"split": mark})
        if mark or not graph.m:
            doubt = "some cells look like lists" if mark else "no member has two vertices"
            yield f"{doubt}; see --columns and {Layout(split=mark).flags() or '--split'}"
        rows = lists(replace(body, rows=body.rows[:SAMPLE]), layout)
        if twice := next((row for row in rows if len({*row[1:]}) < len(row) - 1), None):
            yield f"{body.quote(twice)} repeats a label; if its cells are ticks, write 1 and 0"
    if layout.format != "edges":
        return
    named = (body.labels(end, layout.split) for end in columns)
    if layout.where and (lost := {*chain(*named)} - {*graph.labels}):
        yield f"only in rows that --where drops, and so no vertices: {excerpts(sorted(lost))}"
    if graph.m > 1 and not stated.format and _are_apart(body, columns, layout.split):
        options = (Layout(**choice).flags() for choice in islice(other_readings(body, layout), 4))
        advice = " or ".join(dict.fromkeys(options)) or "--input-format memberships or --columns"
        yield f"{BIPARTITE}; if that is not meant, also use {advice}"
    elif not layout.split and (mark := list_mark(body.column(columns[1]), is_evident=True)):
        is_one_sided = mark not in "".join(body.column(columns[0]))
        yield from [f"if cells are lists, use {Layout(split=mark).flags()}"] * is_one_sided


def _are_apart(body: Table, columns: list[int], split: str | None) -> bool:
    left, right = (body.labels(column, split) for column in columns)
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
    ending = LAST_LINE.fullmatch(" ".join(last[:2]).strip()) if len(rows) > 2 else None
    if ending and not (ending["end"] and body.names) and sum(last[0] in x[:2] for x in rows) < 2:
        return UndecidedError(f"{last[0]!r} may be a sum, or may mark the end; if so, delete it")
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
    if _is_node_table(body.names or rows[0], rows if body.names else rows[1:]):
        return "this looks like a table of nodes, and not of edges"
    labels = [label for row in (*sample, *rows[SAMPLE:][-1:]) for label in row[:2]]
    odd = [label for label in labels if not INTEGER.fullmatch(label)]
    if 0 < len(odd) == len({*odd}) < min(4, len(labels) / 2) and all(map(KEYWORD.fullmatch, odd)):
        return f"{excerpt(odd[0])} among the numbers may be no vertex; if so, delete its line"
    if all(": " in row[0] and ":" not in "".join(row[1:]) for row in rows):
        return "each line has a colon, as a list has"
    if re.match("conflict|clash|neighbo", plain_name(body.call(ends[1])[0])):
        tails, heads = (set(body.column(end)) for end in ends)
        if any(tails.intersection(re.split(r"\s*[,;|]\s*", label)) for label in heads - tails):
            return "the labels look like lists of other labels"
    if not body.names and _lists_each_other(rows):
        return "the lines name one another, as in an adjacency list that is cut off or has weights"
    if width < 3:
        return None
    if _is_matrix_part(sample, width):
        return "this looks like a table of ticks, or like a matrix that is flawed or not square"
    if body.names:
        name = _further_vertices(body, ends)
        return name and f"the column {excerpt(name)} may hold vertices too"
    if not all(map(INTEGER.fullmatch, chain(*sample))):
        return None
    pairs = [row[1:3] for row in rows]
    is_indexed = is_counting([row[0] for row in rows])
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
    tail, head = body.find(layout.columns or body.call(0, 1))[:2]
    is_ragged = body.width > len(body.names) and len(set(map(len, body.rows))) > 1
    body = replace(body, rows=body.rows[:SAMPLE])
    cells = [body.column(i) for i in range(min(max(body.width, 2), 40))]

    def memberships(*columns: int) -> Choice:
        mark = next(filter(None, (list_mark(body.column(i)) for i in columns)), None)
        is_plain = columns == (0, 1) and body.width == 2 and body.names
        named = None if is_plain else body.call(*columns)
        return {"format": "memberships", "columns": named, "split": None if layout.split else mark}

    if named := member_columns(body.names):
        yield memberships(*named)
    elif tick_columns(body.below(1)):
        yield {"format": "memberships"}
    elif has_marks(body.text):
        yield from ({"format": format} for format in ("adjacency", "memberships"))
    else:
        shared = _shared_labels(body, range(len(cells)))
        as_lists: list[Choice] = [{"format": "adjacency"}]
        if {*cells[0]}.isdisjoint(chain(*cells[1:])):
            as_lists.insert(0, {"format": "memberships", "columns": ("1", "2-")})
        as_lists += [{"format": "memberships", "columns": ("1-",)}] * (not body.names)
        alike = sorted({i for key in shared for i in key[:2]})
        yield from as_lists * (is_ragged or alike == [*range(1, max(4, len(cells)))])
        if len(alike) > 2 and alike == [*range(max(alike[0], 2), alike[-1] + 1)]:  # as in a form
            span = "-".join(str(alike[end] + 1 + body.margin) for end in (0, -1))
            yield {"format": "memberships", "header": bool(body.names) or None, "columns": (span,)}
        if not any(shared.values()) and _are_apart(body, [tail, head], layout.split):
            listing = [i for i, column in enumerate(cells) if list_mark(column, is_evident=True)]
            for other in (i for i in (*listing[:1], head, len(cells) - 1) if i != tail):
                yield from (memberships(tail, other), memberships(other, tail))
        for i, j, mark in [key for key in shared if key != (tail, head, None)][:3]:
            split = None if all(map(is_bracketed, filter(None, cells[j]))) else mark
            yield {"format": "edges", "columns": body.call(i, j), "split": split}
        yield from as_lists * (len(cells) > 2 and not body.names)


def _shared_labels(body: Table, columns: range) -> dict[Pair, int]:
    """Columns with many labels in common, by the number of words among those: numbers coincide."""
    held = {i: body.labels(i) for i in columns if not are_ticks(body.column(i))}
    shared: dict[Pair, set[str]]
    shared = {(i, j, None): held[i] & held[j] for i, j in combinations(held, 2)}
    for j in held:
        if (mark := list_mark(body.column(j))) and (listed := body.labels(j, mark)):
            shared |= {(i, j, mark): held[i] & listed for i in held if held[i] & listed - held[j]}
    keys = [x for x in shared if 3 * len(shared[x]) >= min(len(held[i]) for i in x[:2]) > 1]
    worded = {key: sum(label[0].isalpha() for label in shared[key]) for key in keys}
    return {x: worded[x] for x in sorted(keys, key=lambda x: (-worded[x], -len(shared[x])))}


def _lists_each_other(rows: list[Row]) -> bool:
    """Whether most rows name, past their second field, a row that names them back."""
    if len(rows) < 3 or len({row[0] for row in rows[:SAMPLE]}) < len(rows[:SAMPLE]):
        return False
    lines = [re.findall(r"[^\s,:;()]+", " ".join(row)) for row in rows]
    named = {fields[0]: fields[1:] for fields in lines if fields}
    sets = {vertex: {*others} - {vertex} for vertex, others in named.items()}
    answered = sum(any(u in sets.get(v, ()) for v in others[1:]) for u, others in named.items())
    has_lists = max(map(len, lines)) > min(3, max(map(len, rows)))
    return has_lists and len(named) == len(rows) and answered > 0.7 * len(rows)


def _is_matrix_part(rows: list[Row], width: int) -> bool:
    """Whether the cells are ticks, or nearly a square, or mostly 0, or symmetric so far."""
    skip = int(width > 3)  # the rows' labels
    if len(rows) > 2 - skip and {*range(skip, width)} <= {*tick_columns(Table(rows[1:], []))}:
        return True
    cells = [cell for row in rows for cell in row[1:]]
    usual = NUMBER if abs(len(rows) - width) < 3 and width > 4 else NOTHING if width > 6 else None
    if usual and sum(map(bool, map(usual.fullmatch, cells))) > len(cells) / 2:
        return True
    if not 2 < len(rows) < width:
        return False
    squares = ([row[k : k + len(rows)] for row in rows] for k in (0, 1))
    return any(square == list(zip(*square, strict=False)) for square in squares)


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


def _is_node_table(names: Row, rows: list[Row]) -> bool:
    """As in Gephi's "Id,Label", or where each row has an id or an x, and then a measure."""
    start = int(not names[0])  # past a data frame's index
    key, attribute, *_ = *map(plain_name, names[start : start + 2]), "", ""
    keys = [row[start] for row in rows if row[start:]]
    if not keys or (key != "x" and len({*keys, names[start]}) <= len(keys)) or named_ends(names):
        return False
    if key and key != attribute and words.NODE_KEY.fullmatch(key):
        return bool(words.NODE_ATTRIBUTE.fullmatch(attribute))
    has_measures = any(FRACTION.fullmatch(cell) for row in rows[:SAMPLE] for cell in row[1:2])
    return has_measures and (key == "x" or all(map(INTEGER.fullmatch, (names[start], *keys))))


def _are_numbered(rows: list[Row]) -> bool:
    """Whether the cells are all the numbers from 0 or 1 to some n."""
    return numbering(cells := set(chain.from_iterable(rows)), len(cells)) is not None


def _ascends(row: Row) -> bool:
    return (numbers := list(map(int, row))) == sorted(set(numbers))
