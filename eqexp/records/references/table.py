"""Reading published bounds from the command line, or from a table as a spreadsheet saves it."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from eqexp._util.workspace import Workspace
from eqexp.errors import InputError
from eqexp.formats.base.layout import UNSTATED, Layout
from eqexp.formats.base.text import at_line, decode, document_format, excerpt, excerpts, read_bytes
from eqexp.formats.dates import read_past_date
from eqexp.formats.instances import Instance, located
from eqexp.formats.read import is_graph_file
from eqexp.formats.tables.column_names import plain_name
from eqexp.formats.tables.sheets import read_sheet
from eqexp.formats.tables.splitting import split_text
from eqexp.formats.tables.table import Row, Table
from eqexp.graphs import catalog
from eqexp.graphs.catalog import NamedGraph
from eqexp.records.references.bounds import (
    Reference,
    all_references,
    checked_source,
    store_references,
    today,
)
from eqexp.records.references.graph_names import GraphNames, hold
from eqexp.records.store import Warn

# Each column, with the headings that it may have. Of two in one table, the earlier is taken.
COLUMNS = {
    "instance": ("instance", "graph", "name"),
    "lb": ("lb", "lowerbound", "lower"),
    "ub": ("ub", "upperbound", "upper"),
    "source": ("source", "reference"),
    "date": ("date", "year"),
    **{name: (name,) for name in ("side", "value", "basis", "fingerprint", "n")},
}
NO_VALUE = ("", "-", "–", "—", "?", "na", "n/a", "null")


class ReferenceImport:
    """Collects references and their graphs. Nothing is stored until `store` is called."""

    def __init__(self, workspace: Workspace, warn: Warn) -> None:
        self.references: dict[str, Reference] = {}  # by id
        self._workspace, self._warn, self._names = workspace, warn, GraphNames(workspace)
        self._instances: dict[str, Instance] = {}
        self._table: Path | None = None

    def add(self, cells: Mapping[str, str], layout: Layout = UNSTATED) -> None:
        """Add the reference with these texts under the names of COLUMNS, or raise InputError."""
        graph = self._graph(cells["instance"], layout)
        if not graph.fingerprint.startswith(cells.get("fingerprint", "")):
            raise InputError(f"{graph.instance} has another fingerprint")
        if _number(cells.get("n", "")) not in (None, graph.n):
            raise InputError(f"{graph.instance} has {graph.n} vertices, and not {cells['n']}")
        bounds = {side: _number(cells.get(side, "")) for side in ("lb", "ub")}
        if "side" in cells or "value" in cells:
            side = plain_name(cells.get("side", ""))
            key = next((key for key in bounds if side in COLUMNS[key]), None)
            if not key or any(bounds.values()):
                raise InputError("a value needs the side lower or upper, and no lb or ub beside it")
            bounds[key] = _number(cells.get("value", ""))
        if "source" not in cells:
            raise InputError("the source is missing; --source gives one to the rows without")
        date = cells.get("date", "")
        reference = Reference(
            *graph,
            lb=bounds["lb"],
            ub=bounds["ub"],
            source=checked_source(cells["source"]),
            date=None if date.lower() in NO_VALUE else read_past_date(date),
            entered=today(),
            basis=cells.get("basis", "equitable").lower(),
        )
        if reference.date or not _is_bundled(reference):
            self.references[reference.id] = reference

    def add_table(self, path: Path, defaults: Mapping[str, str], layout: Layout) -> None:
        """Add a reference for each row of a CSV file or a workbook.

        Args:
            defaults: The source and the date of the rows that have none.
            layout: It may state the sheet, the delimiter and the rows to skip.

        Raises:
            InputError: If the table has no header or no row, or for its first bad row.
        """
        try:
            body, columns = _read_table(path, layout)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        if unread := [x for i, x in enumerate(body.names) if x and i not in columns.values()]:
            self._warn(f"{path.name}: these columns are not read: {excerpts(unread)}")
        for number, row in zip(body.lines, body.rows, strict=True):
            with at_line(path, number):
                if len(row) > len(body.names):
                    raise InputError("the row is longer than the header; quote a text with commas")
                cells = {key: row[i] for key, i in columns.items() if i < len(row) and row[i]}
                if not (name := cells.get("instance")):
                    raise InputError("the row names no graph")
                cells["instance"] = located(name, (path.parent, Path())) or name
                self.add({**defaults, **cells})
        self._table = path

    def store(self) -> set[str]:
        """Store the references and their graphs, and return the ids of those that are new."""
        known = {reference.id for reference in all_references(self._workspace)}
        for instance in self._instances.values():
            hold(self._workspace, instance)
        store_references(self._workspace, self.references.values(), table=self._table)
        return self.references.keys() - known

    def _graph(self, wanted: str, layout: Layout) -> NamedGraph:
        entry = catalog.by_name(wanted)
        if entry and not is_graph_file(wanted) and not layout.flags():
            return entry.named  # which need not be fetched
        if wanted not in self._instances:
            self._instances[wanted] = self._names.find(wanted, self._warn, layout)
        return self._instances[wanted].named


def _read_table(path: Path, layout: Layout) -> tuple[Table, dict[str, int]]:
    """Return the rows below the header, and the index of each column."""
    if stated := replace(layout, sheet=None, delimiter=None, skip_rows=None).flags():
        raise InputError(f"{stated} does not apply to a table of bounds")
    data, _ = read_bytes(path)
    if document_format(data) == "xlsx":
        content = read_sheet(data, layout)
    else:
        layout.refuse("a file that is no workbook", "sheet")
        content = decode(data)
    table = content if isinstance(content, Table) else split_text(content, layout)
    table = table.only([line > (layout.skip_rows or 0) for line in table.lines])
    for index, row in enumerate(table.rows):
        columns = _columns(row)
        if "instance" in columns and columns.keys() & {"lb", "ub", "value"}:
            body = replace(table.below(index + 1), names=row)
            body = body.only([other != row for other in body.rows])  # joined files repeat it
            if not body.rows:
                raise InputError("the table has no row below its header")
            return body, columns
    raise InputError(
        "a table of bounds needs a header such as instance,lb,ub,source,date."
        " If this is a graph, add a file with its coloring, or --lb or --ub"
    )


def _columns(header: Row) -> dict[str, int]:
    names, columns = list(map(plain_name, header)), {}
    for column, headings in COLUMNS.items():
        if heading := next((heading for heading in headings if heading in names), None):
            if names.count(heading) > 1:
                raise InputError(f"two columns are called {heading}")
            columns[column] = names.index(heading)
    return columns


def _number(text: str) -> int | None:
    if text.lower() in NO_VALUE:
        return None
    # 1,000 and 1.000 have two readings, and 12.0 and 12,00 have one.
    if not (whole := re.fullmatch(r"([0-9]{1,9})([.,]00?)?", text)):
        raise InputError(f"{excerpt(text)} is no whole number; write it with digits alone")
    return int(whole[1])


def _is_bundled(reference: Reference) -> bool:
    """A user's table may be a copy of eqexp's own with rows added."""
    bundled = catalog.bundled_bounds()
    return all(
        (row["instance"], row["side"], row["value"], row["source"]) in bundled
        for row in reference.rows()
    )
