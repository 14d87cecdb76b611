"""Tables for programs, with exact values."""

import csv
import io
import json
from collections.abc import Sequence
from typing import Any

from eqexp.tables.table import Table, exact, jsonable


def as_csv(table: Table) -> str:
    def cell(value: Any) -> str:
        # A spreadsheet would run such text as a formula.
        risky = isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r\n"))
        return "'" + value if risky else exact(value)

    def line(row: Sequence[Any]) -> str:
        out = io.StringIO()
        csv.writer(out).writerow(map(cell, row))
        return out.getvalue().removesuffix("\r\n")

    return "\n".join(map(line, (table.columns, *table.rows)))


def as_json(table: Table) -> str:
    rows = ",\n".join("  " + json.dumps(jsonable(row)) for row in table.dicts())
    return f"[\n{rows}\n]" if rows else "[]"
