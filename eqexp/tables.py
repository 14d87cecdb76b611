"""Rows as a terminal table, CSV, JSON, Markdown or LaTeX. Users' text stays text in each."""

import csv
import io
import json
import math
import re
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from rich.cells import cell_len

FORMATS = ("table", "csv", "json", "markdown", "latex")
DATA_FORMATS = ("csv", "json")  # for programs: exact values, and no notes


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]

    @classmethod
    def from_dicts(cls, columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> "Table":
        return cls(columns, [[row.get(column) for column in columns] for row in rows])

    def dicts(self) -> list[dict[str, Any]]:
        names = _distinct(self.columns)
        return [dict(zip(names, row, strict=True)) for row in self.rows]


@dataclass(frozen=True)
class Marked:
    """A number with a mark, such as 34*. It lines up with the numbers in its column."""

    value: int | float | None
    mark: str


def print_table(table: Table, format: str = "table", notes: Sequence[str] = ()) -> None:
    """Write to stdout. In a terminal, rows too wide for a line are shown one under another."""
    width = shutil.get_terminal_size().columns
    print(render(table, format, width if sys.stdout.isatty() else None))
    if notes and format == "table":
        print("", *(textwrap.fill(plain(note), width) for note in notes), sep="\n")
    elif notes and format == "markdown":
        print("", *(f"- {escape_markdown(plain(note))}" for note in notes), sep="\n")
    elif notes and format == "latex":
        print("", *(rf"\par {escape_latex(plain(note))}" for note in notes), sep="\n")


def render(table: Table, format: str = "table", width: int | None = None) -> str:
    if format == "table":
        return _aligned(table, width)
    return {"csv": _csv, "json": _json, "markdown": _markdown, "latex": _latex}[format](table)


def plain(value: Any) -> str:
    """A value for people to read: one line, with nothing that a terminal would obey."""
    match value:
        case None:
            return ""
        case Marked():
            return plain(value.value) + value.mark
        case bool():
            return "yes" if value else "no"
        case float():
            return f"{value:.2f}" if abs(value) >= 0.01 or value == 0 else f"{value:.2g}"
        case datetime():
            return f"{value:%Y-%m-%d %H:%M:%S}"
    text = _exact(value)
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def escape_markdown(text: str) -> str:
    # An underscore inside a word is literal in Markdown, so queen6_6 stays readable.
    return re.sub(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)


_LATEX = str.maketrans(
    {c: "\\" + c for c in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
    | {"[": "{[}", "]": "{]}", "*": "{*}"}  # the line break before a row would take these
    | {"β": r"$\beta$", "₀": "$_0$", "†": r"\dag{}", "–": "--"}
)


def escape_latex(text: str) -> str:
    return text.translate(_LATEX)


def jsonable(value: Any) -> Any:
    match value:
        case None | bool() | int() | str():
            return value
        case float() | Decimal():
            return float(value) if math.isfinite(value) else None
        case list() | tuple():
            return [jsonable(item) for item in value]
        case dict():
            return {str(key): jsonable(item) for key, item in value.items()}
        case date():
            return value.isoformat()
    return str(value)


def _exact(value: Any) -> str:
    if isinstance(value, bool | list | tuple | dict):
        return json.dumps(jsonable(value), ensure_ascii=False)
    return "" if value is None else str(value)


def _distinct(columns: Sequence[str]) -> list[str]:
    """A join may name two columns alike, and an object would keep only one of them."""
    names: list[str] = []
    for name in columns:
        while name in names:
            name += "_"
        names.append(name)
    return names


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | Decimal | Marked) and not isinstance(value, bool)


def _numeric(table: Table) -> list[bool]:
    return [any(_is_number(row[i]) for row in table.rows) for i in range(len(table.columns))]


def _cells(table: Table, escape: Callable[[str], str] = str) -> list[list[str]]:
    return [[escape(plain(value)) for value in row] for row in (table.columns, *table.rows)]


def _padded(table: Table, cells: list[list[str]]) -> list[list[str]]:
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    numeric = _numeric(table)

    def pad(cell: str, width: int, right: bool) -> str:
        gap = " " * (width - cell_len(cell))
        return gap + cell if right else cell + gap

    return [list(map(pad, row, widths, numeric)) for row in cells]


def _aligned(table: Table, width: int | None) -> str:
    cells = _cells(table)
    for i in range(len(table.columns)):
        marks = [len(row[i].mark) if isinstance(row[i], Marked) else 0 for row in table.rows]
        room = max(marks, default=0)
        for line, used in zip(cells, [0, *marks], strict=True):
            line[i] += " " * (room - used)
    header, *body = _padded(table, cells)
    rule = ["-" * cell_len(name) for name in header]
    for gap in ("  ", " "):
        if width is None or not body or len(gap.join(rule)) <= width:
            return "\n".join(gap.join(row).rstrip() for row in (header, rule, *body))
    return _stacked(table)


def _stacked(table: Table) -> str:
    names, *rows = _cells(table)
    room = max(map(len, names))
    return "\n\n".join(
        "\n".join(f"{name:>{room}}  {cell}".rstrip() for name, cell in zip(names, row, strict=True))
        for row in rows
    )


def _csv(table: Table) -> str:
    def cell(value: Any) -> str:
        # A spreadsheet would run such text as a formula.
        risky = isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r\n"))
        return "'" + value if risky else _exact(value)

    def line(row: Sequence[Any]) -> str:
        out = io.StringIO()
        csv.writer(out).writerow(map(cell, row))
        return out.getvalue().removesuffix("\r\n")

    return "\n".join(map(line, (table.columns, *table.rows)))


def _json(table: Table) -> str:
    rows = ",\n".join("  " + json.dumps(jsonable(row)) for row in table.dicts())
    return f"[\n{rows}\n]" if rows else "[]"


def _markdown(table: Table) -> str:
    header, *body = _padded(table, _cells(table, escape_markdown))
    rule = [
        "-" * max(1, cell_len(name) - 1) + (":" if right else "-")
        for name, right in zip(header, _numeric(table), strict=True)
    ]
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *body))


def _latex(table: Table) -> str:
    header, *body = (" & ".join(row) + r" \\" for row in _cells(table, escape_latex))
    layout = "".join("r" if right else "l" for right in _numeric(table))
    begin, end = rf"\begin{{tabular}}{{{layout}}}", r"\end{tabular}"
    return "\n".join([begin, r"\hline", header, r"\hline", *body, r"\hline", end])
