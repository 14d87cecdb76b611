"""Tables as aligned text, Markdown, CSV, JSON and HTML, and printing them with their notes."""

import csv
import io
import json
import re
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from html import escape
from itertools import groupby
from numbers import Number
from typing import Any

from rich.cells import cell_len, set_cell_size

from eqexp.output.latex import latex, latex_notes
from eqexp.output.table import Marked, Table, exact, jsonable, plain

FORMATS = ("table", "csv", "json", "markdown", "latex")
DATA_FORMATS = ("csv", "json")  # for programs: exact values, and notes only on stderr


def print_table(table: Table, format: str = "table", notes: Sequence[str] = ()) -> None:
    """Print a table and its notes. With CSV and JSON, the notes go to stderr.

    In a terminal, the cells of rows that are too wide for a line are shown one under another.
    """
    width = shutil.get_terminal_size().columns
    print(render(table, format, width if sys.stdout.isatty() else None))
    if not (lines := list(map(plain, notes))):
        return
    if format == "table":
        print("", *(textwrap.fill(line, width, break_on_hyphens=False) for line in lines), sep="\n")
    elif format == "markdown":
        print("", *(f"- {escape_markdown(line)}" for line in lines), sep="\n")
    elif format == "latex":
        print("", latex_notes(lines), sep="\n")
    else:
        print(*(f"eqexp: {line}" for line in lines), sep="\n", file=sys.stderr)


def render(table: Table, format: str = "table", width: int | None = None) -> str:
    """Return a table as text in one of FORMATS. `width` limits the lines of the format "table".

    >>> print(render(Table(["graph", "lb"], [["myciel3", 4]]), "csv"))
    graph,lb
    myciel3,4
    """
    if format == "table":
        return aligned(table, width)
    return {"csv": as_csv, "json": as_json, "markdown": markdown, "latex": latex}[format](table)


def aligned(table: Table, width: int | None) -> str:
    """Return the table in aligned columns, or with its cells stacked if it exceeds `width`."""
    cells = _cells(replace(table, groups=()))
    for i in range(len(table.columns)):
        marks = [len(row[i].mark) if isinstance(row[i], Marked) else 0 for row in table.rows]
        room = max(marks, default=0)
        for line, used in zip(cells, [0, *marks], strict=True):
            line[i] += " " * (room - used)
    for gap in ("  ", " "):
        header, *body = _padded(table, _widened(cells, table.groups, gap))
        rule = ["-" * cell_len(name) for name in header]
        if width is None or not body or len(gap.join(rule)) <= width:
            above = [_group_line(table.groups, rule, gap)] if table.groups else []
            return "\n".join(gap.join(row).rstrip() for row in (*above, header, rule, *body))
    return _stacked(table)


def _spans(groups: Sequence[str]) -> Iterator[tuple[str, slice]]:
    """Yield each group with its columns."""
    end = 0
    for group, members in groupby(groups):
        start, end = end, end + len(list(members))
        yield plain(group), slice(start, end)


def _widened(cells: list[list[str]], groups: Sequence[str], gap: str) -> list[list[str]]:
    """Return the cells with the first heading of each group padded, until the group's name fits."""
    header, widths = [*cells[0]], [max(map(cell_len, each)) for each in zip(*cells, strict=True)]
    for group, span in _spans(groups):
        if (lack := cell_len(group) - len(gap.join(" " * each for each in widths[span]))) > 0:
            header[span.start] = header[span.start].rjust(widths[span.start] + lack)
    return [header, *cells[1:]]


def _group_line(groups: Sequence[str], rule: list[str], gap: str) -> list[str]:
    rooms = ((group, len(gap.join(rule[span]))) for group, span in _spans(groups))
    return [set_cell_size(group and f"{group} {'-' * room}", room) for group, room in rooms]


def markdown(table: Table) -> str:
    """Return the table in Markdown."""
    cells = _cells(table, escape_markdown)
    for line, row in zip(cells[1:], table.rows, strict=True):
        for i, value in enumerate(row):
            if isinstance(value, Marked) and value.bold:
                line[i] = f"**{line[i]}**"
    header, *body = _padded(table, cells)
    rule = [
        "-" * max(1, cell_len(name) - 1) + (":" if right else "-")
        for name, right in zip(header, table.numeric(), strict=True)
    ]
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *body))


def escape_markdown(text: str) -> str:
    """Return the text with a backslash before whatever Markdown would interpret."""
    # An underscore inside a word is literal in Markdown, so queen6_6 stays readable.
    return re.sub(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)


def _stacked(table: Table) -> str:
    names, *rows = _cells(table)
    room = max(map(len, names))
    return "\n\n".join(
        "\n".join(f"{name:>{room}}  {cell}".rstrip() for name, cell in zip(names, row, strict=True))
        for row in rows
    )


def _cells(table: Table, escape: Callable[[str], str] = str) -> list[list[str]]:
    return [[escape(plain(value)) for value in row] for row in (table.names(), *table.rows)]


def _padded(table: Table, cells: list[list[str]]) -> list[list[str]]:
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    numeric = table.numeric()

    def pad(cell: str, width: int, right: bool) -> str:
        gap = " " * (width - cell_len(cell))
        return gap + cell if right else cell + gap

    return [list(map(pad, row, widths, numeric)) for row in cells]


# Where ; or a tab separates the cells, a spreadsheet also starts one in the middle of a text.
# Apostrophes are passed over, so that =x and '=x stay two texts.
_FORMULA = re.compile(r"""(?:^|(?<=[;\t\r\n]))(?=['"\s]*[-=+@])""")


def without_formulas(text: str) -> str:
    """Put an apostrophe before each part of the text that a spreadsheet could run."""
    return _FORMULA.sub("'", text)


def as_csv(table: Table) -> str:
    """Return the table as CSV with exact values, in which no text can run as a formula."""

    def cell(value: Any) -> str:
        return exact(value) if isinstance(value, Number) else without_formulas(exact(value))

    def line(row: Sequence[Any]) -> str:
        out = io.StringIO()
        csv.writer(out).writerow(map(cell, row))
        return out.getvalue().removesuffix("\r\n")

    return "\n".join(map(line, (table.names(), *table.rows)))


def as_json(table: Table) -> str:
    """Return the table as a JSON list with an object for each row."""
    rows = ",\n".join("  " + json.dumps(jsonable(row)) for row in table.dicts())
    return f"[\n{rows}\n]" if rows else "[]"


def as_html(table: Table) -> str:
    """Return the table as an HTML element, with all text escaped."""
    styles = [' class="number"' if numeric else "" for numeric in table.numeric()]

    def line(tag: str, values: Any) -> str:
        cells = (f"<{tag}{s}>{_text(v)}</{tag}>" for v, s in zip(values, styles, strict=True))
        return f"<tr>{''.join(cells)}</tr>"

    groups = "".join(
        f'<th class="group" colspan="{span.stop - span.start}">{escape(group)}</th>'
        for group, span in _spans(table.groups)
    )
    head = (f"<tr>{groups}</tr>" if groups else "") + line("th", table.columns)
    body = "\n".join(line("td", row) for row in table.rows)
    return f"<table><thead>{head}</thead><tbody>\n{body}</tbody></table>"


def _text(value: Any) -> str:
    if not isinstance(value, Marked):
        return escape(plain(value))
    text = escape(plain(value).removesuffix(value.mark))
    text += f"<sup>{escape(value.mark)}</sup>" if value.mark else ""
    return f"<b>{text}</b>" if value.bold else text


PAGE_ROWS = 1000


class TableStream:
    """Prints a table as its rows come, without holding it whole.

    CSV and JSON come out as `print_table` gives them, and the aligned formats in pages.
    """

    def __init__(
        self, columns: Sequence[str], format: str, width: int | None, write: Callable[[str], None]
    ) -> None:
        self._columns, self._format, self._width, self._write = columns, format, width, write
        self._rows: list[Sequence[Any]] = []
        self._has_begun = False

    def add(self, row: Sequence[Any]) -> None:
        """Take a row, and write the page if it is full."""
        self._rows.append(row)
        if len(self._rows) >= PAGE_ROWS:
            self._write_rows()

    def flush(self) -> None:
        """Write the rows that need not wait for the rest of their page."""
        if self._rows and self._format in ("csv", "json"):
            self._write_rows()

    def close(self) -> None:
        """Write the remaining rows, and the table's end."""
        if self._rows:
            self._write_rows()
        if self._has_begun and self._format == "json":
            self._write("\n]\n")

    def _write_rows(self) -> None:
        text = render(Table(self._columns, self._rows), self._format, self._width)
        if self._format == "json":
            text = text.removesuffix("\n]")
            text = "," + text.removeprefix("[") if self._has_begun else text
        elif self._has_begun:
            text = (text.partition("\n")[2] if self._format == "csv" else "\n" + text) + "\n"
        else:
            text += "\n"
        self._rows, self._has_begun = [], True
        self._write(text)
