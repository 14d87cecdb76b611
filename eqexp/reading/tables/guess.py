"""Completing a layout. Every guess about a table is made here, and `explain` owns up to each."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, pairwise, takewhile
from string import digits

from eqexp.errors import InputError
from eqexp.reading.formats.build import numbering
from eqexp.reading.formats.numbers import INTEGER, NUMBER, as_float
from eqexp.reading.formats.text import excerpt, excerpts
from eqexp.reading.tables import column_names, readers
from eqexp.reading.tables.column_names import lettered_ends, member_columns, named_ends, plain_name
from eqexp.reading.tables.layout import Layout, UndecidedError
from eqexp.reading.tables.readers import cell_value, is_counting, lists, square, tick_value
from eqexp.reading.tables.table import BRACKETS, Row, Table, is_bracketed, labels_in, split_table

DELIMITERS = ("\t", ";", ",", "|", " ")  # the first wins a tie: a later one may be in a label
MARK = re.compile(r"<?--?>|=>|→|--|:| - ")  # between a vertex and its list
NAMED_COUNT = re.compile(
    r"(?:(?:n|nb|num|number)[ _]?(?:of[ _])?)?"
    r"(?:(?P<vertices>n|nv|vertices|nodes|order|dimension)|m|ne|edges|arcs|links|size)"
    r"[ :=]+(?P<count>[0-9]{1,18}) ?",
    re.IGNORECASE,
)
MAX_TITLE_ROWS = 5
SAMPLE = 1000


def table_of(text: str, stated: Layout, notices: list[str]) -> Table:
    """Split the text, without its comments, at the delimiter that splits the most lines."""
    if "{" in text:  # networkx ends each line with a dictionary of attributes
        text = re.sub(r"[ \t,;]\{('[^']*':.*)?\}[ \t]*$", "", text, flags=re.MULTILINE)
    if "```" in text:  # pasted from Markdown
        text = re.sub(r"^```\w*$", "", text, flags=re.MULTILINE)
    if "#" in text or "%" in text or "//" in text:
        text = _without_comments(text, stated, notices)
    excel_hint = re.match(r"(?:sep=(.)(?=\n))?", text)  # its line stays, for the line numbers
    if excel_hint and (delimiter := stated.delimiter or excel_hint[1]):
        return split_table(text[excel_hint.end() :], delimiter)
    sample = text if len(text) < 100_000 else text[:50_000] + "\n" + text[-50_000:]
    # The mark of the lists is the delimiter too, if it stands beside a quoted list.
    inner = None if f'{stated.split}"' in sample or f'"{stated.split}' in sample else stated.split
    sample = re.sub(r"(?<=[,;|])\t", "", re.sub(r'"[^"]*"', "label", sample))
    lines = list(filter(None, map(str.strip, sample.split("\n"))))
    are_numbers = all(re.match(r"\d+\s+\d+(\s|$)", line) for line in lines[len(lines) > 1 :])
    if lines and are_numbers and not stated.split:  # a comma after them is a decimal comma
        has_tabs = all("\t" in line and " " not in line for line in lines[1:] or lines)
        return split_table(text, "\t" if has_tabs else " ")
    splits = {mark: sum(mark in line for line in lines) for mark in DELIMITERS}
    # Spaces also occur in labels and after commas, so they count only where they are alone.
    marks = "|".join(re.escape(mark) for mark in ";,|" if mark != inner)
    splits[" "] = sum(not re.search(marks, line) and " " in line for line in lines)
    best = max(DELIMITERS, key=lambda mark: (splits[mark], mark != inner))
    if best == " " and not stated.split and sum("," in x or ";" in x for x in lines) > 1:
        best = max(";,", key=splits.__getitem__)  # isolated vertices with spaces in their labels
    if any(0 < splits[best] == splits[x] for x in DELIMITERS[:-1] if x not in (best, inner)):
        notices.append(f"split the lines at {best!r}; --delimiter names another mark")
    return split_table(text, best if splits[best] else " ")


def edges(table: Table, stated: Layout) -> Layout:
    top, count = _named_counts(table) if stated.header is None and not stated.names else (0, None)
    layout = replace(heading(table, stated, _is_header, top), format="edges", count=count)
    body = table.body(layout)
    # Counts stand below no header, but what was taken for one may be a title or a comment.
    is_title = body.names[:1] == ("c",) or len(body.names) > max(map(len, body.rows), default=0)
    may_count = not body.names or (is_title and not named_ends(body.names))
    if body.rows and not top and stated.header is None and may_count and _are_counts(body, stated):
        line, count = body.line_numbers[0], int(body.rows[0][0])
        layout = replace(layout, header=False, skip_rows=line, count=count)
        body = table.body(layout)
    if not stated.columns:
        layout = replace(layout, columns=body.call(*_ends(body.names, body.rows)))
        _refuse_further_fields(body)
    return _with_lists(table, layout)


def adjacency(table: Table, stated: Layout) -> Layout:
    if stated.columns or stated.names:
        layout = heading(table, stated, _is_header)
        return _with_lists(table, replace(layout, columns=stated.columns or _from(table, 0, 1)))
    layout = _with_lists(table, _dialect(table, replace(stated, columns=_from(table, 0, 1))))
    body = table.body(replace(layout, header=False))
    rows = lists(body, layout)
    firsts = map(" ".join, (*rows[:1], *table.rows[:1]))
    is_bare = all(re.fullmatch(r"\d{1,18}( \d{1,18})?", first) for first in firsts)
    if is_bare and rows[1:] and stated.header is None:
        n, *m = map(int, " ".join(rows[0]).split())
        arcs = sum(len(row) - 1 for row in rows[1:])
        if n != len(rows) - 1 or not is_closed(rows[1:]) or (m and arcs not in (m[0], 2 * m[0])):
            return replace(layout, header=False)
        if layout.delimiter == MARK or not is_closed(rows):
            return replace(layout, header=False, skip_rows=body.line_numbers[0], count=n)
        if max(map(len, rows[1:])) > 2:
            raise _count_or_data(body, "a vertex or a count", "adjacency")

    def is_header(row: Row, below: list[Row]) -> bool:
        is_word = column_names.USUAL.fullmatch(plain_name(row[0])) or row[0].lower() == "source"
        return bool(is_word and row[1:] and below) and {*row}.isdisjoint(chain(*below))

    return heading(replace(body, rows=rows), layout, is_header)


def memberships(table: Table, stated: Layout, is_stu: bool) -> Layout:
    """`is_stu` says that the file is named as Toronto's data is, with a student on each line."""
    if not (stated.columns or stated.names or stated.delimiter) and has_marks(table.text):
        layout = _dialect(table, replace(stated, columns=("1", "2")))
        return heading(table.body(layout.only("delimiter")), layout, is_membership_header)
    is_bare = is_stu and table.delimiter == " "
    is_header = (lambda row, _: bool(member_columns(row))) if is_bare else is_membership_header
    layout = heading(table, stated, is_header)
    body = table.body(layout)
    if not stated.columns:
        layout = replace(layout, columns=_member_and_vertices(body, stated, is_stu))
    vertices = body.find(layout.columns or ())[len(layout.columns or ()) > 1 :]
    ticks = body.width >= len(vertices) > 1 and not is_bare
    ticks = ticks and all(are_ticks(body.column(i)) for i in vertices)
    return _with_lists(table, replace(layout, ticks=ticks))


def matrix(table: Table, stated: Layout) -> Layout | None:
    """None if the table holds no square among its title, its count and its labels."""
    rows, stated = table.rows, replace(stated, format="matrix")
    if stated.columns or stated.names:
        return heading(table, stated, lambda row, below: len(below) == len(row) - 1)
    if len(rows) > 4 + max(len(row) + len(row[0]) for row in rows[:5]):
        return None
    n = len(rows) - 1
    is_counted = n and len(rows[0]) < 3 and rows[0][0] == str(n) and INTEGER.fullmatch(rows[0][-1])
    counted = replace(_below(table, stated, 1), header=False, columns=(), count=n)
    if is_counted and stated.header is None and _is_square(table.body(counted), counted, stated):
        return counted
    label = table.call(0)
    for titles, row in enumerate(rows[: 4 if stated.skip_rows is None else 1]):
        for header, columns in (True, label), (False, ()), (False, label), (True, ()):
            layout = replace(_below(table, stated, titles), header=header, columns=columns)
            if stated.header in (None, header) and _is_square(table.body(layout), layout, stated):
                return layout
        has_labels = table.delimiter != " " and len(row) > 2
        if len(rows) - titles < 4 or as_float(row[0]) is not None or has_labels:
            break  # this row is no title
    return None


def explain(table: Table, stated: Layout, layout: Layout, is_stu: bool) -> Iterator[str]:
    """What was guessed, each with the option that overrules it."""
    body = table.body(layout)
    skipped = table.rows[: sum(x <= (layout.skip_rows or 0) for x in table.line_numbers[:99])]
    if layout.count is not None:
        what = "as the numbers of vertices and edges"
        yield f"read {table.quote(skipped[-1])} {what}; --no-header makes it data"
    elif skipped:
        yield f"skipped {table.quote(skipped[0])} as a title; --skip-rows 0 keeps it"
    if layout.split != stated.split and layout.split != BRACKETS:
        yield f"split the lists at {layout.split!r}; --split names another mark"
    if not body.rows or (layout.format == "matrix" and not NUMBER.match("".join(body.names[:1]))):
        return
    used = body.find(layout.columns or ())
    top = body.names or body.rows[0]
    labels = [x for i in used for cell in top[i : i + 1] for x in labels_in(cell, layout.split)]
    if stated.header and layout.format != "matrix" and _recurs(labels, body.rows, used):
        yield f"took {table.quote(top)} as the header, though its labels recur in the rows"
    elif stated.header is None and layout.header and not stated.names and not named_ends(top):
        yield f"read {table.quote(top)} as a header; --no-header makes it data"
    elif stated.header is None and not layout.header and body.rows[1:]:
        is_wordy = not any(NUMBER.fullmatch(x) or len(x) == 1 for x in labels)
        is_whole = top[1:] or layout.format != "edges"
        if is_wordy and is_whole and _is_foreign(labels, body.rows[1:]):
            yield f"read {table.quote(top)} as data; if it is a header, use --header"
    if stated.columns or layout.format in ("adjacency", "matrix"):
        return
    names = [excerpt(name) if body.names else name for name in body.call(*used[:7])]
    if layout.format == "edges" and body.width > 2:
        yield f"edges are read from columns {names[0]} and {names[1]}; --columns A,B names others"
    elif layout.format == "memberships" and not readers.has_member(layout):
        if not is_stu and body.width > 1:
            yield "each line is one member's; if it starts with the member, use --columns 1,2-"
    elif layout.format == "memberships":
        what = "ticked columns" if layout.ticks else "labels in column"
        if layout.ticks and (unused := sorted({*range(body.width)} - {*used})):
            yield f"left out {excerpts(body.call(*unused))}, where some cell is not a tick"
        yield (
            f"the vertices are the {what} {', '.join(names[1:6])}{', …' * bool(names[6:])}, joined "
            f"where they share column {names[0]}; --columns MEMBER,VERTEX names others"
        )
    others = () if stated.where else sorted({*range(min(body.width, 30))} - {*used})
    for column in others:  # a column of a few kinds may say which rows are conflicts
        kinds = sorted(set(body.column(column)))
        most = 2 if any(map(NUMBER.fullmatch, kinds)) else min(8, len(body.rows) / 2)
        if 1 < len(kinds) <= max(2, most) and len(kinds) < len(body.rows):
            wheres = (Layout(where=(f"{body.call(column)[0]}={kind}",)) for kind in kinds[:3])
            yield f"all rows count; to take some, use {' or '.join(x.flags() for x in wheres):.200}"


def is_closed(rows: list[Row]) -> bool:
    """Whether every vertex has exactly one line, and no line holds a vertex twice."""
    vertices = {row[0] for row in rows}
    are_listed = (vertices.issuperset(row) and len({*row}) == len(row) for row in rows)
    return len(vertices) == len(rows) and all(are_listed)


def tick_columns(body: Table) -> list[int]:
    """The columns that only say yes or no, if most do."""
    others = {cell for cell in {*chain(*body.rows)} if not are_ticks([cell])}
    ticks = {*range(body.width)} - {i for x in body.rows for i, y in enumerate(x) if y in others}
    return sorted(ticks) if 2 * len(ticks) > body.width > 2 else []


def are_ticks(cells: Iterable[str]) -> bool:
    return all(tick_value(cell) in (0, 1) and not re.match("0[0-9]", cell) for cell in set(cells))


def _without_comments(text: str, stated: Layout, notices: list[str]) -> str:
    """Blank the comments. A mark that also starts a second field belongs to labels, as in #12."""
    if stated.header or stated.names:  # a header may look like a comment
        text = re.sub(r"\A(\s*)#(?=[,;|\t])", r'\1"#"', text)
        named = "".join(rf"(?=.*(?<!\w){re.escape(name)}(?!\w))" for name in stated.names)
        if named and not re.search(f"(?m)^(?![#%]){named}", text[:100_000]):
            text = re.sub(f"(?m)^[#%] *{named}", "", text, count=1)
    for mark in ("#", "%", "//"):
        if re.search(rf"^[ \t]*(?!{mark}\s)[^\s,;]+[ \t,;]+\"?{mark}\w", text, re.MULTILINE):
            text = re.sub(rf"^[ \t]*{mark}(?!\w).*", "", text, flags=re.MULTILINE)
            continue
        if doubtful := re.findall(rf"^{mark}\w(?:\w* +\w+|\S*[\t,;|].*)$", text, re.MULTILINE):
            notices.append(
                f"skipped {len(doubtful):,} line(s) like {excerpt(doubtful[0])} as comments; "
                f"put a label that starts with {mark} in quotes"
            )
        text = re.sub(rf"^[ \t]*{mark}.*", "", text, flags=re.MULTILINE)
    # After two plain words, " # " starts a comment; elsewhere it may be part of a label.
    return re.sub(r"(?m)^([^\s,;]+[ \t,;]+[^\s,;]+)[ \t]+# [^,;\t\n]*$", r"\1", text)


def heading(
    table: Table, stated: Layout, is_header: Callable[[Row, list[Row]], bool], top: int = 0
) -> Layout:
    """Find the title and the header, below the first `top` rows."""
    rest = table.below(top)
    rows = rest.rows
    if wanted := {name.lower() for name in stated.names}:
        shared = [len(wanted & {*map(str.lower, row)}) for row in rows[:100]]
        titles = shared.index(max(shared)) if any(shared) else _titles(rest)[0]
        return replace(_below(table, stated, titles), header=True)
    counts = _titles(rest) if stated.skip_rows is None else [0]
    for titles in counts if rows and stated.header is not False else ():
        first = rows[titles]
        if stated.header or is_header(first, [row for row in rows[titles + 1 :] if row != first]):
            return replace(_below(table, stated, top + titles), header=True)
    # A lone word may be an isolated vertex, unless a blank line sets it apart or numbers follow.
    titles = counts[-1]
    body = rows[titles:]
    blanks = [b > a + 1 for a, b in pairwise(rest.line_numbers[:9])]
    is_apart = titles and blanks[titles - 1] and not all(blanks) and " " in rest.quote(rows[0])
    is_apart = is_apart and _is_foreign(rows[0], body)
    is_title = is_apart or all(NUMBER.fullmatch(row[0]) for row in body)
    return replace(_below(table, stated, top + titles * is_title), header=False)


def _titles(table: Table) -> list[int]:
    """How many rows at the top may be a title, the boldest guess first."""
    rows, numbers = table.rows, table.line_numbers
    top = rows[: min(MAX_TITLE_ROWS + 1, len(rows) - 1)]
    for index, row in enumerate(top):
        if named_ends(row):
            cells = [cell for title in top[:index] if len(title) > 1 for cell in title]
            if not cells or not _recurs([*cells, *row], rows[index + 1 :]):
                return [index]
    lone = len(list(takewhile(lambda row: len(row) == 1 and not NUMBER.fullmatch(row[0]), top)))
    # A sentence may hold the delimiter. Then a blank line or the width sets the header apart.
    for index in range(lone + 1, len(top)):
        above, row, below = top[lone:index], top[index], rows[index + 1 : SAMPLE]
        is_apart = numbers[index] > numbers[index - 1] + 1
        is_apart |= len(above[-1]) != len(row) >= max(map(len, below))
        is_sentence = " " in table.quote(above[0]) and not _recurs([*chain(*above)], [row, *below])
        is_like_data = re.search(r"\d", row[0]) and re.search(r"\d", below[0][0])
        if is_apart and is_sentence and row[1:] and not is_like_data and _is_foreign(row, below):
            return [index, lone]
    return [lone]


def _below(table: Table, stated: Layout, rows: int) -> Layout:
    return replace(stated, skip_rows=table.line_numbers[rows - 1]) if rows else stated


def _is_header(row: Row, body: list[Row], columns: Callable[[Iterator[bool]], bool] = all) -> bool:
    if len(row) < 2:
        return False
    ends = _ends(row, body)
    if row[0] and _recurs([row[end] for end in ends], body, ends):
        return False
    if ends != (0, 1) or named_ends(row) or lettered_ends(row, body):
        return True
    if all(column_names.USUAL.fullmatch(plain_name(name)) for name in row[:2]):
        return True
    if not body or any(map(NUMBER.fullmatch, row[:2])):
        return False

    def differs(column: int, kind: Callable[[str], object]) -> bool:
        cells = (other[column] for other in body if other[column:])
        return not kind(row[column]) and any(x[column:] for x in body) and all(map(kind, cells))

    # Words above numbers, or above codes such as CS101 or NL.
    codes = (re.compile(r"\d").search, str.isupper, is_bracketed)
    are_codes = len(body) > 2 and columns(any(differs(i, x) for x in codes) for i in (0, 1))
    return are_codes or any(differs(i, NUMBER.fullmatch) for i in range(len(row)))


def is_membership_header(row: Row, body: list[Row]) -> bool:
    ticks = tick_columns(Table(body, []))
    if ticks and ({*range(1, len(row))} <= {*ticks} or not any(map(NUMBER.fullmatch, row))):
        return not are_ticks(row[i] for i in ticks if i < len(row))
    columns = any if _is_foreign(row, body) else all
    return bool(member_columns(row)) or _is_header(row, body, columns)


def _ends(names: Row, body: list[Row]) -> tuple[int, int]:
    """The columns that the names call ends, or else the first two after an index or a weight."""
    if ends := named_ends(names) or lettered_ends(names, body):
        return ends
    first = plain_name(names[0]) if names[2:] else None
    is_index = first in column_names.ROW_NAMES and len({row[0] for row in body}) == len(body)
    return (1, 2) if is_index or first in column_names.WEIGHT_NAMES else (0, 1)


def _recurs(labels: Sequence[str], rows: list[Row], columns: Sequence[int] = (0, 1)) -> bool:
    wanted = {*labels} - {""}
    return any(row[i] in wanted for row in rows for i in columns[:2] if i < len(row))


def _is_foreign(row: Sequence[str], below: list[Row]) -> bool:
    """Whether each cell has a word that no row below has."""
    words = re.compile(r"[^\s,;|'\"\[\]]+").findall
    known = set(words(" ".join(chain(*below[:SAMPLE], *below[-SAMPLE:]))))
    is_new = not any(known.issuperset(words(cell)) for cell in row if cell)
    return is_new and not _recurs(row, below)


def _named_counts(table: Table) -> tuple[int, int | None]:
    """How many rows such as "vertices = 5" stand above the numbers, and the count of vertices."""
    lines = (" ".join(row) for row in table.rows[:2])
    top = list(takewhile(lambda line: not NAMED_COUNT.sub("", line), lines))
    body = table.rows[len(top) :] if top else []
    if not top or not all(map(INTEGER.fullmatch, labels := _labels(body))):
        return 0, None
    is_letter = re.fullmatch(r"[a-z] \d+", " ".join(top), re.IGNORECASE)  # it may be a label
    if is_letter and (n := int(top[0][2:])) != len(body) and numbering(labels, n) is None:
        return 0, None
    counts = {bool(x["vertices"]): int(x["count"]) for x in NAMED_COUNT.finditer(" ".join(top))}
    if (m := counts.get(False, len(body))) != len(body) != 2 * m:
        raise InputError(f"the header counts {m:,} edges and the file has {len(body):,}")
    return len(top), counts.get(True)


def _are_counts(table: Table, stated: Layout) -> bool:
    """Whether the first row is "n m". Where it may as well be data, the user must say."""
    first = table.rows[0]
    if len(first) > 3 or not all(map(INTEGER.fullmatch, first)):
        return False
    body, n = table.rows[1:], int(first[0])
    if len(first) == 1:
        if any(row[1:] for row in body) and _may_count_alone(n, body):
            raise _count_or_data(table, "a vertex or a count")
        return False
    m = int(first[1])
    if len(first) == 3:  # perhaps with a number of colors
        if m == len(body) > 2 and _fills(body, n):
            raise _count_or_data(table, "an edge or a line of counts")
        return False
    undecided = _count_or_data(table, "an edge or the numbers of vertices and edges")
    pairs = {row[:2] for row in body} if 2 * m == len(body) else set()
    is_mirrored = 0 < len(pairs) == len(body) and all(x != x[::-1] in pairs for x in pairs)
    if m != len(body) and not is_mirrored:
        # It may fit a line for each vertex, or read as "m n", or count a file that was cut.
        if n == len(body) and sum(len(row) > 1 for row in body) in (m, 2 * m):
            may_count = numbering(_labels(body), n) is not None
        elif n == len(body) > m + 1:
            may_count = _fills(body, m)
        else:
            may_count = m > n + 1 and len(body) > 4 and _fills(body, n)
        if may_count:
            raise undecided
        return False
    labels = _labels(body)
    if labels and not any(map(INTEGER.fullmatch, labels)):
        return len(labels) <= n
    start, as_edges = numbering(labels, n), labels | {*first}
    is_gapless = numbering(as_edges, len(as_edges)) is not None
    if start is None:
        is_apart = m > 1 and labels.isdisjoint(first)
        if not is_gapless and len(labels) <= n and (is_apart or len(labels) == n):
            raise undecided
        return False
    if n == 0 or is_mirrored:
        return n > 0
    is_repeat = any({*row[:2]} == {*first} for row in body)
    if len(labels) == n and start == 1 and (n == m or (is_repeat and (n < 3 or stated.format))):
        return True  # as an edge it would add nothing
    goes_on_downward = 1 < m < n and all(row[1:] and int(row[0]) > int(row[1]) for row in body)
    is_among_labels = (m < start + n and str(n) in labels) or (is_gapless and len(labels) < n)
    if is_among_labels or n < 3 or goes_on_downward or any(len(row) < 2 for row in body):
        raise undecided
    return True


def _may_count_alone(n: int, body: list[Row]) -> bool:
    """Whether a number above the edges may be a count, and it matters."""
    lone = {str(n)}
    if body[0] == (str(len(body) - 1),):  # n, and then m
        lone, body = {*lone, body[0][0]}, body[1:]
    labels = _labels(body)
    start = numbering(labels, n)
    if start == 1 and len(labels | lone) == n and numbering(lone, n) == 1:
        return False  # the vertices are 1 to n either way
    return start is not None or (n in (len(labels), len(body)) and not lone <= labels)


def _fills(body: list[Row], n: int) -> bool:
    """Whether the labels lie among n numbered vertices, and take more than half of them."""
    if numbering(_labels(body[-100:]), n) is None:  # which spares most long files the rest
        return False
    return numbering(labels := _labels(body), n) is not None and 2 * len(labels) > n


def _labels(rows: list[Row]) -> set[str]:
    return {label for row in rows for label in row[:2]}


def _count_or_data(table: Table, readings: str, format: str = "edges") -> UndecidedError:
    first, line = table.rows[0], table.line_numbers[0]
    fits = format == "edges" and (not first[1:] or first[1] == str(len(table.rows) - 1))
    return UndecidedError(
        f"line {line}: {table.quote(first)} may be {readings}",
        *[{"format": "pace"}] * fits,
        {"format": format, "header": False, "skip_rows": line},
        {"format": format, "header": False},
    )


def _refuse_further_fields(table: Table) -> None:
    """Unnamed fields past the second may be weights, but also neighbors or half a label."""
    rows = [row for row in table.rows[:SAMPLE] if row[1:]]
    has_colons = all(row[0].endswith(":") and not row[1].endswith(":") for row in rows)
    if rows and (has_colons or all(x[2:] and re.fullmatch("[-<>=:→]+", x[1]) for x in rows)):
        raise UndecidedError(f"{table.quote(rows[0])} has a mark between its labels")
    if table.names or table.width < 3:
        return
    rows = table.rows
    extras, labels = {cell for row in rows for cell in row[2:]} - {""}, _labels(rows)
    is_ragged, is_spaced = len(set(map(len, rows)) - {1}) > 1, table.delimiter == " "
    if all(map(NUMBER.fullmatch, extras)):
        # "1 2 3" above "2 3" is an adjacency list, and "Room 1 2" may have a label of two words.
        are_whole = all(map(INTEGER.fullmatch, extras)) and any(map(INTEGER.fullmatch, labels))
        is_cut = is_spaced and all(x[1:] and x[1].isdigit() and not x[0].isdigit() for x in rows)
        is_doubtful = (is_ragged and are_whole) or is_cut
    else:
        are_words = not all(map(NUMBER.fullmatch, labels))
        is_doubtful = is_ragged or bool(extras & labels) or (is_spaced and are_words)
    if is_doubtful:
        raise UndecidedError(table.overflow("an edge has two"))


def has_marks(text: str) -> bool:
    """Whether one colon or arrow follows the first label of each line. A lone label needs none."""
    if not MARK.search(text[:10_000]):
        return False
    lines = [MARK.split(line.strip()) for line in text.split("\n") if line.strip()]
    return 2 * sum(len(parts) == 2 for parts in lines) >= len(lines) and not any(
        parts[2:] or not parts[0].strip() or re.search("[,;\t]", parts[0].strip())
        for parts in lines
    )


def _dialect(table: Table, layout: Layout) -> Layout:
    """How a list is set apart from its vertex: as in "a: b, c", in "a; b, c", or in "a b,c"."""

    def split_up(delimiter: str | re.Pattern[str]) -> tuple[Layout, list[Row]]:
        body = table.body(Layout(delimiter=delimiter))
        firsts, rests = body.column(0), "".join(body.column(1))
        has_spaces = any(" " in x and not INTEGER.fullmatch(x.replace(" ", "")) for x in firsts)
        split = next((mark for mark in ",;|\t" if mark in rests), "," if has_spaces else " ")
        found = replace(layout, delimiter=delimiter, split=layout.split or split)
        return found, lists(body, found)

    def has_line_for_each(rows: list[Row], lines: list[Row]) -> bool:
        return bool(rows) and {line[0] for line in lines}.issuperset(chain(*rows))

    rows, may_resplit = table.rows, table.text and not layout.delimiter
    if may_resplit and has_marks(table.text):
        return split_up(MARK)[0]
    inner = re.compile("," if table.delimiter == " " else "[ ,;|]").search
    if layout.split or not any(inner(cell) for row in rows for cell in row[:2]):
        return layout
    if table.width == 2:
        found, listed = split_up(table.delimiter)
        has_lists = any(
            any(mark in row[-1] for row in rows) and not any(mark in row[0] for row in rows)
            for mark in ",;|"
        )
        if listed != rows and (has_lists or has_line_for_each(listed[1:], listed)):
            return found
    if may_resplit and any(" " in row[0] for row in rows):
        found, listed = split_up(re.compile(r"\s+"))
        return found if has_line_for_each(listed, listed) else layout
    return layout


def _holds_lists(body: Table, column: int) -> bool:
    cells = [row[column] for row in body.rows[:SAMPLE] if row[column:] and row[column]]
    return all(map(is_bracketed, cells)) and any(re.search(r"""[ ,;'"]|^..$""", x) for x in cells)


def _with_lists(table: Table, layout: Layout) -> Layout:
    body = table.body(layout)
    holding = sum(_holds_lists(body, column) for column in body.find(layout.columns or ())[:9])
    has_lists = holding == 1 if layout.format == "edges" else holding  # both ends may be tuples
    return replace(layout, split=layout.split or (BRACKETS if has_lists else None))


def _from(table: Table, *columns: int) -> tuple[str, ...]:
    """These columns, and all after the last."""
    *numbers, last = (str(column + 1 + table.margin) for column in columns)
    return (*numbers, last + "-")


def _member_and_vertices(body: Table, stated: Layout, is_stu: bool) -> tuple[str, ...]:
    names, rows = body.names, body.rows
    if found := member_columns(names):
        return _from(body, 0, 1) if found == [0, 1] and len(names) == 2 else body.call(*found)
    if (names or not is_stu) and (ticks := tick_columns(body)):
        worded = sorted({*range(body.width)} - {*ticks})
        keys = [i for i in worded if len(set(body.column(i))) == len(rows)] + worded
        return body.call(keys[0], *ticks) if keys else _from(body, 0)
    if body.width < 2:
        return _from(body, 0)
    if len(names) > 2:  # the last column, unless one holds lists or several make a series
        member, stem = int(not names[0]), re.escape(plain_name(names[-1]).rstrip(digits))
        later = range(member + 1, len(names))
        mark = stated.split or "\0"
        listing = [i for i in later if _holds_lists(body, i) or mark in "\1".join(body.column(i))]
        series = [i for i in later if re.fullmatch(stem + r"\d+", plain_name(names[i]))]
        return body.call(member, *(series or listing[-1:] or later[-1:]))
    if names or (body.width == 2 and (stated.split or _holds_lists(body, 1))):
        return _from(body, 0, 1)

    # Without a header, a row may start with its student, or hold only exams.
    firsts, others = {row[0] for row in rows}, set(chain.from_iterable(row[1:] for row in rows))
    widths, is_apart = set(map(len, rows)), firsts.isdisjoint(others)
    is_student = re.compile(r"(s|stu|student)[-_ ]?\d+", re.IGNORECASE).fullmatch
    may_have_attributes = len(widths) == 1 and body.width > 2 and len(firsts) < len(rows)
    # A student stands on one line only, while exams recur.
    are_students_own = len(firsts) == len(rows) and len(others) < sum(len(row) - 1 for row in rows)
    if all(map(is_student, firsts)) and not any(map(is_student, others)):
        if not may_have_attributes:
            return _from(body, 0, 1)
    elif is_stu:
        return _from(body, 0)
    elif widths == {2}:
        are_numbers = body.delimiter == " " and all(map(INTEGER.fullmatch, firsts | others))
        if any(row[0] == row[1] for row in rows) or (is_apart and not are_numbers):
            return _from(body, 0, 1)
    elif not (is_apart and (may_have_attributes or are_students_own)):
        return _from(body, 0)
    pairs = [body.call(0, i) for i in range(1, min(body.width, 4))] * may_have_attributes
    choices = [*(pairs or [_from(body, 0, 1)]), _from(body, 0)]
    raise UndecidedError(
        "each line may start with a student, or hold only one student's exams",
        *({"columns": columns} for columns in choices),
    )


def _is_square(body: Table, layout: Layout, stated: Layout) -> bool:
    """Whether the layout gives a square, and its labels can be told from its entries."""
    try:
        labels, cells = square(body, layout)
    except InputError:
        return False
    n, top = len(cells), body.names
    if not top and layout.columns:
        return all(as_float(x) is None for x in labels) or (n > 2 and is_counting(labels))
    if not top:
        border = (*cells[0][1:], *(row[0] for row in cells[1:]))
        return bool(cells[0][0]) and None not in map(cell_value, border)
    has_corner = bool(layout.columns) and len(top) == n + 1
    if not has_corner or stated.header or as_float(top[0]) is None:
        return len(top) == n + has_corner
    # Below a number in the corner, the labels must count the rows and the entries must be 0 or 1.
    are_labels = n > 2 and is_counting(top[1:]) and {*top[1:]} == {*body.column(0)}
    return are_labels and {*chain(*cells)} <= {"0", "1"}
