"""Writing a coloring under the user's own labels, and reading such a file back."""

import io
import json
import re
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any

from eqexp.errors import EqexpError, InputError
from eqexp.formats.base.text import read_bytes
from eqexp.formats.coloring import coloring_in, coloring_in_rows
from eqexp.graphs.graph import Graph
from eqexp.output import Table, render
from eqexp.output.printing import without_formulas
from eqexp.records import migrations


def conflicts_in(graph: Graph, colors: Sequence[int]) -> list[tuple[str, str]]:
    """Return the labels of the neighbors that share a class."""
    edges = graph.edges_within(colors).tolist()
    return [(graph.labels[u], graph.labels[v]) for u, v in edges]


def coloring_file(name: str, graph: Graph, colors: Sequence[int], format: str) -> bytes:
    """Return the content of a csv, xlsx, json, svg or png file with the coloring."""
    header = (graph.heading or "vertex", "color")
    if format == "csv":
        text = _as_csv(header, graph.labels, colors)
        # Without a byte-order mark, Excel reads the file in the system's old encoding.
        return text.encode("ascii" if text.isascii() else "utf-8-sig")
    if format == "xlsx":
        rows = list(zip(graph.labels, colors, strict=True))
        classes = [("color", "size", header[0]), *_classes(rows)]
        return as_workbook({"coloring": [header, *rows], "classes": classes})
    if format == "json":
        document: dict[str, object] = {
            "instance": name,
            "fingerprint": graph.fingerprint,
            "colors": max(colors),
            "coloring": dict(zip(graph.labels, colors, strict=True)),
        }
        if conflicts := conflicts_in(graph, colors):
            document["conflicts"] = conflicts
        return f"{json.dumps(document, indent=2)}\n".encode()
    from eqexp.output.drawing import drawing  # Matplotlib is slow to import

    return drawing(name, graph, colors, format)


def _as_csv(header: Sequence[str], labels: Sequence[str], colors: Sequence[int]) -> str:
    if not re.search('[-=+@,"\r\n]', "".join(labels)):  # nothing to guard or quote, cell by cell
        lines = (f"{label},{color}\n" for label, color in zip(labels, colors, strict=True))
        return f"{render(Table(header, []), 'csv')}\n{''.join(lines)}"
    # A negative number is no formula, so it is spared the guard against spreadsheets.
    cells = (int(v) if re.fullmatch("-[1-9][0-9]{0,17}", v) else v for v in labels)
    return f"{render(Table(header, list(zip(cells, colors, strict=True))), 'csv')}\n"


def _classes(rows: Iterable[tuple[str, int]]) -> Iterator[tuple[int | str, ...]]:
    """Yield each class's color, size and labels. One too wide for a sheet takes several rows."""
    classes, room = defaultdict(list), MAX_COLUMNS - 2
    for label, color in rows:
        classes[color].append(label)
    for color, labels in sorted(classes.items()):
        for start in range(0, len(labels), room):
            yield (color, len(labels), *labels[start : start + room])


def read_coloring(path: Path, labels: Sequence[str]) -> list[int]:
    """Return the color of each vertex as the file numbers it, without checking the edges.

    Args:
        path: eqexp's CSV, workbook or JSON, or a list of one color for each vertex in order.
        labels: The graph's labels.

    Raises:
        InputError: If the file does not give each vertex exactly one color.
    """

    def spellings(spelled: Callable[[str], str]) -> dict[str, str]:
        meant = migrations.old_csv_labels(labels) | {label: label for label in labels}
        return meant | {spelled(label): label for label in labels}

    try:
        content, _ = read_bytes(path)
        if content.startswith(b"PK"):
            return coloring_in_rows(workbook_rows(content), labels, lambda: spellings(escaped))
        return coloring_in(content, labels, lambda: spellings(without_formulas))
    except ValueError as error:
        raise InputError(f"cannot read a coloring from {path}: {error}") from error


MAX_ROWS, MAX_COLUMNS, MAX_CELL_LENGTH = 1 << 20, 1 << 14, 32_767  # Excel's limits
_WIDEST_COLUMN = 60
# What XML cannot hold is written as _xHHHH_, and so is the _ of a text that looks like that.
_NEEDS_ESCAPE = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")


def as_workbook(sheets: Mapping[str, Sequence[Sequence[Any]]]) -> bytes:
    """Return an .xlsx file with these rows on each sheet. The first row is the header."""
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    for name, rows in sheets.items():
        _add_sheet(book, name, rows)
    book.save(content := io.BytesIO())
    return content.getvalue()


def _add_sheet(book: Any, name: str, rows: Sequence[Sequence[Any]]) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    columns = zip_longest(*rows, fillvalue="")
    lengths = [max(len(escaped(str(x))) for x in column) for column in columns]
    if len(rows) > MAX_ROWS or max(lengths) > MAX_CELL_LENGTH:
        raise EqexpError(
            f"a workbook takes at most {MAX_ROWS:,} rows, and {MAX_CELL_LENGTH:,} characters in a"
            " cell; write a .csv file"
        )
    sheet = book.create_sheet(name)
    sheet.freeze_panes = "A2"
    for number, length in enumerate(lengths, 1):
        sheet.column_dimensions[get_column_letter(number)].width = min(length + 4, _WIDEST_COLUMN)

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(sheet, escaped(value))
        text.data_type = "s"  # openpyxl takes =x for a formula, and #N/A for an error
        text.number_format = "@"  # so that 007 is still text after the cell is edited
        return text

    for row in rows:
        sheet.append([cell(value) for value in row])


def escaped(text: str) -> str:
    """Return the text as a workbook stores it, which is also how openpyxl reads it."""
    return _NEEDS_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)


def workbook_rows(content: bytes) -> list[list[str]]:
    """Return the cells of the first sheet as text, or raise ValueError."""
    from openpyxl import load_workbook

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles that openpyxl does not know
            book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            rows = book.worksheets[0].values
            return [["" if cell is None else str(cell) for cell in row] for row in rows]
    except Exception as error:  # openpyxl lets the errors of its zip and XML readers through
        raise ValueError(f"it is no readable workbook ({error})") from error
