"""Rows under column names, and how a value reads."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from itertools import zip_longest
from typing import Any


@dataclass(frozen=True)
class Table:
    """Rows under column names.

    `groups` puts a heading above each column, which equal neighbors share. In a format with one
    line of headings, it stands before the column's name.
    """

    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    groups: Sequence[str] = ()

    @classmethod
    def from_dicts(cls, columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> "Table":
        """Return a table of these keys of each row. A missing one gives None."""
        return cls(columns, [[row.get(column) for column in columns] for row in rows])

    def names(self) -> list[str]:
        """Return the names of the columns, each after its group's."""
        pairs = zip_longest(self.groups, self.columns)
        return [f"{group} {name}" if group else name for group, name in pairs]

    def dicts(self) -> list[dict[str, Any]]:
        """Return a dict for each row. A repeated column name gets an underscore."""
        names = _distinct(self.names())
        return [dict(zip(names, row, strict=True)) for row in self.rows]

    def numeric(self) -> list[bool]:
        """Return for each column whether it holds numbers."""
        return [any(is_number(row[i]) for row in self.rows) for i in range(len(self.columns))]


@dataclass(frozen=True)
class Marked:
    """A number with a mark, such as 34*. It lines up with the numbers in its column."""

    value: "int | float | Figure | None"
    mark: str
    bold: bool = False  # in the formats that have bold type


class Figure(str):
    """Text that is set flush right as a number is, such as the interval 31–35."""


def plain(value: Any) -> str:
    """Return a value as one line for people, with nothing that a terminal would obey.

    >>> plain(2 / 3), plain(True), plain(Marked(34, "*"))
    ('0.67', 'yes', '34*')
    """
    match value:
        case None:
            return ""
        case Marked():
            if value.value is None and value.mark:
                return f"–{value.mark}"
            return plain(value.value) + value.mark
        case bool():
            return "yes" if value else "no"
        case float():
            return f"{value:.2f}" if abs(value) >= 0.01 or value == 0 else f"{value:.2g}"
        case datetime():
            return f"{value:%Y-%m-%d %H:%M:%S}"
    text = exact(value)
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def jsonable(value: Any) -> Any:
    """Return the value in types that strict JSON has. NaN and infinity become None."""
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


def exact(value: Any) -> str:
    """Return a value as text for programs, without rounding."""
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


def is_number(value: Any) -> bool:
    """Return whether the value is set flush right, as a number is."""
    if isinstance(value, bool):
        return False
    return isinstance(value, int | float | Decimal | Marked | Figure)
