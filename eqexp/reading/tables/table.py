"""Rows of cells, and the parts of them that a layout names."""

from __future__ import annotations

import csv
import re
import unicodedata
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from eqexp.errors import InputError
from eqexp.reading.formats.text import excerpt, excerpts
from eqexp.reading.tables.layout import NUMBERS, Layout

Row = tuple[str, ...]
Delimiter = str | re.Pattern[str]  # a pattern only sets the first cell apart

BRACKETS = "[]"  # as a layout's `split`: only cells in brackets are lists
QUOTED = re.compile(r"'((?:[^'\\]|\\.)*)'|\"((?:[^\"\\]|\\.)*)\"")


@dataclass(frozen=True)
class Table:
    rows: list[Row]  # cells are trimmed, and no row ends in an empty one
    line_numbers: list[int]
    delimiter: Delimiter = "\t"
    text: str = ""  # what the rows were split from, without comments
    margin: int = 0  # empty columns at the left, which the rows lack
    names: Row = ()  # the header, once it is taken from the rows

    @classmethod
    def of(
        cls, lines: Iterable[tuple[int, Sequence[str]]], delimiter: Delimiter = "\t", text: str = ""
    ) -> Table:
        rows, numbers = [], []
        for number, cells in lines:
            row = tuple(map(str.strip, cells))
            if row and not row[-1]:
                row = row[: max((i for i, cell in enumerate(row, 1) if cell), default=0)]
            if row:
                rows.append(row)
                numbers.append(number)
        margin = 0
        if not any(row[0] for row in rows if row[1:]) and sum(len(row) > 2 for row in rows) > 1:
            margin = min(row.index(next(filter(None, row))) for row in rows if row[1:])
            rows = [row[margin:] or row for row in rows]
        return cls(rows, numbers, delimiter, text, margin)

    @cached_property
    def width(self) -> int:
        return max(len(self.names), max(map(len, self.rows), default=0))

    def column(self, index: int) -> list[str]:
        return [row[index] if len(row) > index else "" for row in self.rows]

    def labels(self, column: int, split: str | None = None) -> set[str]:
        return {label for cell in {*self.column(column)} for label in labels_in(cell, split)}

    def below(self, count: int) -> Table:
        return replace(self, rows=self.rows[count:], line_numbers=self.line_numbers[count:])

    def only(self, are_kept: Iterable[bool]) -> Table:
        kept = [index for index, is_kept in enumerate(are_kept) if is_kept]
        rows, numbers = [self.rows[i] for i in kept], [self.line_numbers[i] for i in kept]
        return replace(self, rows=rows, line_numbers=numbers)

    def body(self, layout: Layout) -> Table:
        """The rows below the skipped ones and the header."""
        table = self
        if layout.delimiter not in (None, self.delimiter):
            table = split_table(self.text, layout.delimiter)
        table = table.below(bisect_right(table.line_numbers, layout.skip_rows or 0))
        if not layout.header or not table.rows:
            return table
        table = replace(table.below(1), names=table.rows[0])
        if layout.format != "matrix" and table.names in table.rows:  # joined files repeat it
            return table.only(row != table.names for row in table.rows)
        return table

    def where(self, layout: Layout) -> Table:
        """A row must have one of the values that are wanted in a column, and none of the others."""
        table = self
        for name, sign in dict.fromkeys(condition[:2] for condition in layout.conditions):
            values = {value for *key, value in layout.conditions if key == [name, sign]}
            index = self.find([name])[0]
            cells = set(self.column(index))
            alike = {x for x in cells - values if folded(x) in map(folded, values)}
            if odd := sorted(values - cells) + sorted(alike):
                flaw = "lacks" if odd[0] in values else "also holds"
                raise InputError(
                    f"the column {excerpt(name)} {flaw} {excerpt(odd[0])}; give --where once for "
                    f"each spelling that is meant, among {excerpts(sorted(cells))}"
                )
            table = table.only((cell in values) == (sign == "=") for cell in table.column(index))
        return table

    def find(self, columns: Sequence[str]) -> list[int]:
        """Numbers count the columns. If one is past them, those in the header are names."""
        width, spans = max(self.width, 2), [NUMBERS.fullmatch(column) for column in columns]
        do_count = all(0 < int(span[1]) - self.margin <= width for span in spans if span)
        found: list[int] = []
        for column, span in zip(columns, spans, strict=True):
            named = [i for i, name in enumerate(self.names) if name == column]
            named = named or [i for i, x in enumerate(self.names) if x.lower() == column.lower()]
            if span and (do_count or not named):
                first = int(span[1]) - self.margin
                last = int(span[3]) - self.margin if span[3] else width if span[2] else first
                if not 0 < first <= last <= width:
                    limits = f"{self.margin + 1} to {self.margin + self.width}"
                    raise InputError(f"there is no column {column}: the table has {limits}")
                found += range(first - 1, last)
            elif len(named) == 1:
                found += named
            elif named:
                raise InputError(f"several columns are called {excerpt(column)}; give a number")
            else:
                raise InputError(f"no column is called {excerpt(column)}: {excerpts(self.names)}")
        if len({*found}) < len(found):
            raise InputError(f"--columns names a column twice: {excerpts(columns)}")
        return found

    def call(self, *indexes: int) -> tuple[str, ...]:
        """The words by which `find` finds these columns."""
        names = {i: x for i, x in enumerate(self.names) if not NUMBERS.fullmatch(x)}
        is_own = {i: self.names.count(names.get(i)) == 1 for i in indexes}
        return tuple((is_own[i] and names[i]) or str(i + 1 + self.margin) for i in indexes)

    def overflow(self, limit: str) -> str:
        """Why the longest row does not fit."""
        index = max(range(len(self.rows)), key=lambda index: len(self.rows[index]))
        found = f"{self.at(index)} {self.width} fields in {self.quote(self.rows[index])}"
        return f"{found}, and {limit} (quote labels that hold the delimiter)"

    def quote(self, row: Row) -> str:
        return excerpt((self.delimiter if isinstance(self.delimiter, str) else " ").join(row))

    def at(self, index: int) -> str:
        return f"line {self.line_numbers[index]}:"


def split_table(text: str, delimiter: Delimiter) -> Table:
    if isinstance(delimiter, re.Pattern):
        halves = (delimiter.split(line.strip(), 1) for line in text.split("\n"))
        rows = ([_unquoted(first), *rest] for first, *rest in halves)
        return Table.of(enumerate(rows, 1), delimiter, text)
    mark = delimiter if len(delimiter) == 1 else "\1"  # the csv module takes one character
    spelled = text.replace(delimiter, mark)
    if mark == " ":
        spelled = re.sub(r"[\t\xa0]", " ", text)
    if '"' in text:  # the csv module allows no space after a closing quote
        spelled = re.sub(rf'" +(?={re.escape(mark)}|$)', '"', spelled, flags=re.MULTILINE)
    lines = (line + "\n" for line in spelled.split("\n"))
    reader = csv.reader(lines, delimiter=mark, skipinitialspace=True, strict=True)
    starts = [1]

    def numbered(cells: list[str]) -> tuple[int, list[str]]:
        number, starts[0] = starts[0], reader.line_num + 1
        return number, cells if mark == delimiter else [x.replace(mark, delimiter) for x in cells]

    try:
        table = Table.of(map(numbered, reader), delimiter, text)
    except csv.Error as error:
        raise InputError(f"line {starts[0]}: a quote is unclosed or misplaced ({error})") from None
    # R's write.table numbers the rows, in a column that the header leaves out.
    if re.match('.*\n"1"', text) and all(
        len(row) == len(table.rows[0]) + 1 and row[0] == str(number)
        for number, row in enumerate(table.rows[1:], 1)
    ):
        table.rows[0] = ("", *table.rows[0])
    return table


def labels_in(cell: str, split: str | None) -> list[str]:
    if split is None or (split == BRACKETS and not is_bracketed(cell)):
        return [cell] if cell else []
    if is_bracketed(cell := cell.rstrip(",;")):
        cell = cell[1:-1]
        if not QUOTED.sub("", cell).strip(",; \n"):
            quoted = (single or double for single, double in QUOTED.findall(cell))
            return [re.sub(r"\\(['\"\\])", r"\1", label) for label in quoted if label]
        if split == BRACKETS or split not in cell:
            split = ";" if ";" in cell else " " if re.fullmatch(r"[\d\s]+", cell) else ","
    return list(filter(None, map(_unquoted, cell.split(None if split == " " else split))))


def is_bracketed(cell: str) -> bool:
    return cell[:1] + cell[-1:] in ("[]", "{}")


def folded(label: str) -> str:
    """The same for labels that a person would take for one."""
    plain = unicodedata.normalize("NFKC", label).casefold()
    return plain.removesuffix(".0").lstrip("0").rstrip(".")


def _unquoted(label: str) -> str:
    label = label.strip()
    return label[1:-1] if len(label) > 2 and label[0] + label[-1] in ('""', "''") else label
