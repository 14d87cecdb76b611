"""Reading a graph file of any supported format."""

import logging
import re
import unicodedata
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from eqexp.errors import InputError
from eqexp.graphs.files import SUFFIXES, split_name
from eqexp.graphs.formats import (
    adjacency,
    dimacs,
    edge_list,
    foreign,
    gml,
    graph6,
    matrix,
    matrix_market,
    memberships,
    metis,
    pace,
    pajek,
    xml_graph,
)
from eqexp.graphs.formats.names import check_format
from eqexp.graphs.formats.reading import Reading
from eqexp.graphs.formats.text import decode, opening, read_named_bytes
from eqexp.graphs.graph import Graph
from eqexp.graphs.recognize import recognize

READERS: dict[str, Callable[[str, list[str]], Graph]] = {
    "dimacs": dimacs.read_text,
    "edges": edge_list.read,
    "adjacency": adjacency.read,
    "matrix": matrix.read,
    "mtx": matrix_market.read,
    "metis": metis.read,
    "pace": pace.read,
    "memberships": memberships.read,
    "gml": gml.read,
    "gexf": xml_graph.read_gexf,
    "pajek": pajek.read,
    "graphml": xml_graph.read_graphml,
    "graph6": graph6.read,
}
WITHOUT_LABELS = ("dimacs", "mtx", "metis", "pace", "graph6")


def read_graph(
    path: str | Path, notify: Callable[[str], None] | None = None, format: str | None = None
) -> Graph:
    """Read a graph file, packed or not. Unless `format` names its format, that is recognized.

    `notify` hears of everything that was dropped or guessed; by default the logger `eqexp` does.
    """
    return read_file(path, notify or logging.getLogger("eqexp").warning, format).graph


def read_file(
    path: str | Path, notify: Callable[[str], None] | None = None, format: str | None = None
) -> Reading:
    """As `read_graph`, but also tells which format was read."""
    check_format(format)
    path = Path(path)
    try:
        reading = parse(*read_named_bytes(path), format)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if notify is not None:
        for notice in reading.notices:
            notify(f"{path.name}: {notice}")
    return reading


def parse(data: bytes, name: str, format: str | None = None) -> Reading:
    """Read the unpacked content of a file that is called `name`."""
    notices: list[str] = []
    if dimacs.is_binary(data):
        _check_agreement(format, "dimacs")
        return Reading("dimacs", dimacs.read_binary(data, notices), notices)
    foreign.refuse_binary(data)
    text, guess = decode(data)
    if not text or text.isspace():
        raise InputError("the file is empty")
    if not unicodedata.is_normalized("NFD", text) and not text.lstrip().startswith("<"):
        text = unicodedata.normalize("NFC", text)  # else é could be two vertices that look alike
    suffix = split_name(Path(name))[1] or Path(name).suffix.lower()

    if declared := _declared_format(text):
        _check_agreement(format, declared)
    else:
        foreign.refuse_text(text)
    format = format or declared or SUFFIXES.get(suffix)
    if format is None and graph6.is_graph6(text):
        format = "graph6"
    if format is None:
        foreign.refuse_likely(text, suffix)
        reading = recognize(text, suffix)
    elif format == "memberships":
        reading = Reading(format, memberships.read(text, notices, suffix == ".stu"), notices)
    else:
        reading = Reading(format, READERS[format](text, notices), notices)
    if reading.format in WITHOUT_LABELS:  # only labels depend on the code page
        return reading
    return replace(reading, notices=guess + reading.notices)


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
    if pajek.START.match(start):
        return "pajek"
    return "graph6" if start.startswith(graph6.HEADERS) else None


def _check_agreement(named: str | None, declared: str) -> None:
    if named not in (None, declared):
        raise InputError(f"the file declares the format {declared}, and cannot be read as {named}")
