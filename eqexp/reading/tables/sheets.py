"""Tables that come as cells, not as text: the sheets of an .xlsx workbook, and DataFrames."""

import datetime
import io
import json
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from numbers import Integral, Real
from typing import Any

import numpy as np

from eqexp.errors import InputError
from eqexp.graphs.graph import MAX_EDGES
from eqexp.reading.formats.text import excerpt, excerpts
from eqexp.reading.tables.layout import Layout, UndecidedError
from eqexp.reading.tables.table import Table

MAX_ROWS = 1 << 20  # Excel's own
MAX_CELLS = 2 * MAX_EDGES
# A program that writes a formula may leave out its result.
NO_RESULT = re.compile(rb"(</f>|<f [^<>]*/>)\s*(<v\s*/>|<v></v>)?\s*</c>")
MERGED_DOWN = re.compile(rb'mergeCell ref="([A-Z]{1,3})([0-9]{1,7}):[A-Z]{1,3}([0-9]{1,7})"')


def cell_text(value: object) -> str:
    """As a person would write it: 101, not 101.0. A list goes in brackets."""
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value)
    if isinstance(value, list | tuple | set | frozenset | np.ndarray):
        return json.dumps([cell_text(item) for item in value], ensure_ascii=False)
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, Real) and not isinstance(value, Integral) and float(value).is_integer():
        return str(int(float(value)))
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return "" if value is None else str(value)


def table_of(rows: Iterable[Sequence[object]], stated: Layout) -> Table:
    lines = ((number, [*map(cell_text, row)]) for number, row in enumerate(rows, 1))
    return Table.of(line for line in lines if line[0] > (stated.skip_rows or 0))


def read_frame(frame: Any, stated: Layout) -> tuple[Table, Layout]:
    """An index that holds labels is the first column, unless columns are chosen by number."""
    stated.refuse_all_but("a DataFrame", "columns", "split", "where")
    index, names = frame.index, list(frame.columns)
    is_matrix = len(names) > 2 and {*index} == {*names}
    has_labels = is_matrix or any(index.names) or index.dtype.kind not in "iu"
    rows = frame.astype(object).where(frame.notna(), None).itertuples(index=False)
    if has_labels and (stated.names or not stated.columns):
        keys = (key if index.nlevels > 1 else (key,) for key in index)
        names, rows = [*index.names, *names], ((*a, *b) for a, b in zip(keys, rows, strict=True))
    return table_of([names, *rows], stated), replace(stated, header=True, skip_rows=0)


def read_sheet(data: bytes, stated: Layout) -> Table | str:
    """A sheet of one column is text, since lines are often pasted into it whole."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and other trimmings
            rows = _rows(data, stated.sheet)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets its XML parser's and its own errors through
        raise InputError(f"the workbook is damaged ({' '.join(str(error).split()):.80})") from None
    if max(map(len, rows), default=0) < 2:
        return "".join(cell_text(next(iter(row), None)).replace("\n", " ") + "\n" for row in rows)
    stated.only("delimiter").refuse_all_but("a sheet of several columns")
    uncommented = (() if str(next(iter(row), "")).startswith("# ") else row for row in rows)
    return table_of(uncommented, stated)


def _rows(data: bytes, wanted: str | None) -> list[Sequence[object]]:
    import openpyxl
    from openpyxl.utils import column_index_from_string

    book: Any = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    names = [sheet.title for sheet in book.worksheets]
    if wanted is None:
        shown = [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]
        found = [name for name in shown if any(_values(book[name]))]
        if len(found) > 1:
            reason = f"the workbook has the sheets {excerpts(found)}, and --sheet must name one"
            tables = (x for x in found if sum(len(row) > 1 for row in islice(_values(book[x]), 50)))
            raise UndecidedError(reason, *({"sheet": name} for name in islice(tables, 6)))
    else:
        found = [wanted] * (wanted in names) or [x for x in names if x.lower() == wanted.lower()]
        if not found:
            raise InputError(f"no sheet is called {excerpt(wanted)}: {excerpts(names)}")
    if not found:
        raise InputError("the workbook is empty")
    # In this mode openpyxl tells neither where the sheet is stored nor which cells are merged.
    stored = zipfile.ZipFile(io.BytesIO(data)).read(book[found[0]]._worksheet_path)
    if NO_RESULT.search(stored):
        formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True)[found[0]]
        for results, sources in zip(book[found[0]].rows, formulas.rows, strict=False):
            for result, source in zip(results, sources, strict=False):
                if source.data_type == "f" and result.value is None and result.data_type == "n":
                    raise InputError(
                        f"the formula in {source.coordinate} has no stored result; open the "
                        "workbook in a spreadsheet and save it"
                    )
    rows = list(_values(book[found[0]]))
    for letters, top, bottom in MERGED_DOWN.findall(stored):
        column = column_index_from_string(letters.decode()) - 1
        _fill_down(rows, column, range(int(top), min(int(bottom), len(rows))))
    return rows


def _fill_down(rows: list[Sequence[object]], column: int, below: range) -> None:
    """A merged cell's value is stored in its first row only, and holds for the others too."""
    for index in below:
        above, row = rows[index - 1], rows[index]
        if len(above) <= column or not row or any(row[column : column + 1]):
            return
        rows[index] = (
            *row[:column],
            *[None] * (column - len(row)),
            above[column],
            *row[column + 1 :],
        )


def _values(sheet: Any) -> Iterator[Sequence[object]]:
    sheet.reset_dimensions()  # the declared size may be too small, or far too large
    cells = 0
    for number, row in enumerate(sheet.values, 1):
        cells += len(row)
        if number > MAX_ROWS or cells > MAX_CELLS:
            raise InputError(
                f"the sheet passes the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells"
            )
        filled = (column for column in range(len(row), 0, -1) if row[column - 1] not in (None, ""))
        yield row[: next(filled, 0)]
