"""Reading a graph from a file of any supported format, or from a DataFrame."""

import logging
import os
import re
import sys
import unicodedata
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from eqexp._util.messages import count
from eqexp.errors import InputError
from eqexp.graphs.graph import Graph
from eqexp.reading.files import SUFFIXES, split_name
from eqexp.reading.formats import (
    dimacs,
    gml,
    graph6,
    itc,
    matrix_market,
    metis,
    npz,
    pace,
    pajek,
    spatial_weights,
    unsupported,
    xml_graph,
)
from eqexp.reading.formats.archive import document_kind
from eqexp.reading.formats.build import Reading
from eqexp.reading.formats.text import decode, excerpt, opening, read_named_bytes
from eqexp.reading.recognize import DESCRIPTIONS, Rows
from eqexp.reading.tables import json_graph, sheets
from eqexp.reading.tables.layout import TABLE_FORMATS, UNSTATED, Layout, UndecidedError

READERS: dict[str, Callable[[str, list[str]], Graph]] = {
    "dimacs": dimacs.read_text,
    "mtx": matrix_market.read,
    "metis": metis.read,
    "pace": pace.read,
    "gml": gml.read,
    "gexf": xml_graph.read_gexf,
    "pajek": pajek.read,
    "graphml": xml_graph.read_graphml,
    "graph6": graph6.read,
    "gal": spatial_weights.read_gal,
    "gwt": spatial_weights.read_gwt,
    "itc": itc.read,
}
WITHOUT_LABELS = ("dimacs", "mtx", "metis", "pace", "graph6", "itc")
MAX_BYTES_TO_TRY = 5_000_000  # of a file that is read in each way that its refusal offers


def read_graph(
    path: str | Path | Any,
    notify: Callable[[str], None] | None = None,
    format: str | None = None,
    **options: Any,
) -> Graph:
    """Read a graph file, packed or not, or a DataFrame. What the arguments do not say is guessed.

    The `options` are those of the command line: columns, header, skip_rows, delimiter, split,
    where and sheet. `notify` hears of all that was dropped or guessed; by default the logger
    `eqexp` does.
    """
    layout, notify = Layout.of(format, **options), notify or logging.getLogger("eqexp").warning
    if isinstance(path, str | os.PathLike):
        return read_file(Path(path), notify, layout).graph
    if not ((pandas := sys.modules.get("pandas")) and isinstance(path, pandas.DataFrame)):
        raise InputError(f"expected a path or a DataFrame to read, not {type(path).__name__}")
    if format not in (None, *TABLE_FORMATS):
        raise InputError(f"a DataFrame is a table, and cannot be read as {format}")
    reading = _with_advice(lambda x: Rows(*sheets.read_frame(path, x)).read(), layout, path.size)
    for notice in reading.notices:
        notify(notice)
    return reading.graph


def read_file(
    path: str | Path, notify: Callable[[str], None] | None = None, layout: Layout = UNSTATED
) -> Reading:
    """As `read_graph`, but also tells which format was read."""
    path = Path(path)
    try:
        if member := collection_member(path):
            reading = _read_member(*member, layout)
        else:
            reading = parse(*read_named_bytes(path), layout)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if notify is not None:
        for notice in reading.notices:
            notify(f"{path.name}: {notice}")
    return reading


def parse(data: bytes, name: str, layout: Layout = UNSTATED) -> Reading:
    """Read the unpacked content of a file that is called `name`."""
    suffix = split_name(Path(name))[1] or Path(name).suffix.lower()
    return _with_advice(partial(_parse, data, suffix), layout, len(data))


def is_graph_file(name: str) -> bool:
    # Path.is_file raises on an overlong name.
    return os.path.isfile(name) or collection_member(Path(name)) is not None  # noqa: PTH113


def collection_member(path: Path) -> tuple[Path, int] | None:
    """The file and K, if the path is FILE#K and no file's own name."""
    match = re.fullmatch(r"(.+)#([0-9]{1,18})", str(path), re.DOTALL)
    is_member = match and not os.path.exists(path) and os.path.isfile(match[1])  # noqa: PTH110, PTH113
    return (Path(match[1]), int(match[2])) if match and is_member else None


def collection(path: Path, format: str | None = None) -> list[str]:
    """The graphs of a graph6 or sparse6 file, and none for a file of another kind."""
    try:
        if "graph6" not in (format, SUFFIXES.get(split_name(path)[1])):
            with path.open("rb") as file:  # to spare reading every file of a sweep
                if not re.match(rb">>(graph|sparse)6<<|:?[?-~]+(\r?\n|$)", file.read(1000)):
                    return []
        status = path.stat()
    except OSError as error:
        raise InputError(error.strerror) from None
    return _collection(path.resolve(), format == "graph6", status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=1)  # a sweep asks once for each graph
def _collection(path: Path, is_stated: bool, *version: int) -> list[str]:
    data, name = read_named_bytes(path)
    text, format = decode(data)[0], SUFFIXES.get(split_name(Path(name))[1])
    is_graph6 = is_stated or format == "graph6" or text.startswith(graph6.HEADERS)
    return graph6.split(text) if is_graph6 or (not format and graph6.is_graph6(text)) else []


def _read_member(path: Path, position: int, layout: Layout) -> Reading:
    if not (lines := collection(path, layout.format)):
        raise InputError("#K picks a graph of a graph6 or sparse6 collection, and this is none")
    if not 1 <= position <= len(lines):
        raise InputError(f"the collection has the graphs 1 to {len(lines):,}")
    _check_agreement(layout.format, "graph6")
    return parse(lines[position - 1].encode(), "", replace(layout, format="graph6"))


def _with_advice(read: Callable[[Layout], Reading], stated: Layout, size: int) -> Reading:
    """Refuse an ambiguous file with the options for each reading, which are tried first."""
    try:
        return read(stated)
    except UndecidedError as error:
        reason, choices = str(error), error.choices
    offers: dict[object, str] = {}
    changes = ({key: x for key, x in choice.items() if x is not None} for choice in choices)
    for layout in dict.fromkeys(replace(stated, **change) for change in changes):
        if size > MAX_BYTES_TO_TRY:
            offers[layout] = f"use {layout.flags()}"
            continue
        try:
            reading = read(layout)
        except InputError:
            continue
        graph, what = reading.graph, DESCRIPTIONS.get(reading.format, reading.format)
        if graph.m or not offers or reading.format != "memberships":
            if reading.format == "memberships":
                what += f" with the vertices {', '.join(map(excerpt, graph.labels[:2]))}, …"
            vertices = "1 vertex" if graph.n == 1 else f"{graph.n:,} vertices"
            offer = (
                f"to read it as {what} ({vertices}, {count(graph.m, 'edge')}), use {layout.flags()}"
            )
            offers.setdefault((graph.fingerprint, graph.own_labels), offer)
    raise InputError("; ".join([reason, *offers.values()]).replace("\n", " "))


def _parse(data: bytes, suffix: str, layout: Layout) -> Reading:
    notices: list[str] = []
    kind = document_kind(data) or ("dimacs" if dimacs.is_binary(data) else None)
    if kind == "xlsx":
        if layout.format not in (None, *TABLE_FORMATS):
            raise InputError(f"a workbook holds tables, and cannot be read as {layout.format}")
        source = sheets.read_sheet(data, layout)
        return Rows(_skip(source, layout) if isinstance(source, str) else source, layout).read()
    layout.only("sheet").refuse_all_but("a file that is no workbook")
    if kind:
        _check_agreement(layout.format, kind)
        layout.refuse_all_but(f"the format {kind}")
        return Reading(
            kind, (npz.read if kind == "npz" else dimacs.read_binary)(data, notices), notices
        )
    unsupported.refuse_signed(data)
    text, guess = decode(data)
    if not text or text.isspace():
        raise InputError("the file is empty")
    if not unicodedata.is_normalized("NFD", text) and not text.lstrip().startswith("<"):
        text = unicodedata.normalize("NFC", text)  # else é could be two vertices that look alike
    reading = _parse_text(_skip(text, layout), suffix, layout)
    if reading.format in WITHOUT_LABELS:  # only labels depend on the code page
        return reading
    return replace(reading, notices=guess + reading.notices)


def _parse_text(text: str, suffix: str, layout: Layout) -> Reading:
    notices: list[str] = []
    bare = json_graph.without_preamble(text)
    if layout.format == "json" or json_graph.START.match(bare):
        if layout.format not in TABLE_FORMATS:
            _check_agreement(layout.format, "json")
        found = json_graph.read(bare, layout, notices)
        if isinstance(found, Graph):
            return Reading("json", found, notices)
        reading = Rows(*found).read()
        return replace(reading, format=layout.format or "json")
    is_table = bool(layout.columns or layout.where or layout.header)
    if declared := _declared_format(text):
        _check_agreement(layout.format, declared)
    else:
        unsupported.refuse_signed(text)
    format = layout.format or declared or SUFFIXES.get(suffix)
    if format is None and not is_table:
        format = spatial_weights.format_of(text) or ("itc" if itc.is_tim(text) else None)
        format = format or ("graph6" if graph6.is_graph6(text) else None)
        if format is None:
            unsupported.refuse_likely(text, suffix)
    if format is None or format in TABLE_FORMATS:
        return Rows(text, replace(layout, format=format), suffix).read()
    if format == "npz":
        raise InputError("this is text, and no .npz archive")
    layout.refuse_all_but(f"the format {format}", "skip_rows")
    return Reading(format, READERS[format](text, notices), notices)


def _skip(text: str, layout: Layout) -> str:
    """Blank the skipped lines, so that the others keep their numbers."""
    if not layout.skip_rows:
        return text
    *skipped, rest = text.split("\n", min(layout.skip_rows, len(text)))
    if len(skipped) < layout.skip_rows or not rest.strip():
        raise InputError(f"nothing is left below the {layout.skip_rows:,} lines that are skipped")
    return "\n" * len(skipped) + rest


def _declared_format(text: str) -> str | None:
    """The format that the text itself announces."""
    start = opening(text)
    if pace.is_pace(text):
        return "pace"
    if dimacs.is_text(text):
        return "dimacs"
    if matrix_market.BANNER.match(text):
        return "mtx"
    if re.match(r"<(\?xml|!|html|(\w+:)?(graphml|gexf)\b)", start, re.IGNORECASE):
        return "gexf" if re.search(r"<(\w+:)?gexf\b", start) else "graphml"
    if gml.START.match(start):
        return "gml"
    if itc.EXAMS.match(text):
        return "itc"
    if pajek.START.match(start):
        return "pajek"
    return "graph6" if start.startswith(graph6.HEADERS) else None


def _check_agreement(named: str | None, declared: str) -> None:
    if named not in (None, declared):
        raise InputError(f"the file declares the format {declared}, and cannot be read as {named}")
