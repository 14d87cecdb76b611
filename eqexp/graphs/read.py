"""Reading a graph file of any supported format."""

import re
from collections.abc import Callable
from pathlib import Path

from eqexp.errors import InputError
from eqexp.graphs.files import DIMACS_SUFFIXES, GRAPH6_SUFFIXES, split_name
from eqexp.graphs.formats import dimacs, edge_list, graph6, graphml
from eqexp.graphs.formats.names import check_format
from eqexp.graphs.formats.text import decode, read_bytes
from eqexp.graphs.graph import Graph

# Each of these would pass for an edge list, and give a wrong graph.
FOREIGN_FORMATS = {
    "Matrix Market": r"%%MatrixMarket",
    "Pajek": r"\*(vertices|network)\s",
    "GML": r"(creator\b.*\s+)?(version\b.*\s+)?graph\s*\[",
    "DOT": r"(strict\s+)?(di)?graph\b[^\n{]*\s*\{(?!['}])",
    "JSON": r"\{\s*\"|\[\s*[\[{]",
    "sparse6 or digraph6": r">>(sparse|digraph)6<<|[:&][?-~]+\s*\Z",
}


def read_graph(
    path: str | Path, notify: Callable[[str], None] | None = None, format: str | None = None
) -> Graph:
    """Read DIMACS, an edge list, GraphML or graph6, gzipped or not.

    `notify` hears of everything that was dropped or guessed.
    """
    check_format(format)
    path = Path(path)
    notices: list[str] = []
    try:
        if format == "edges":
            graph = edge_list.read(decode(read_bytes(path))[0], notices)
        elif format in (None, "dimacs", "graphml", "graph6"):
            graph = _parse(
                read_bytes(path), f".{format}" if format else split_name(path)[1], notices
            )
        else:
            raise InputError(f"{format} is not supported")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if notify is not None:
        for notice in notices:
            notify(f"{path.name}: {notice}")
    return graph


def _parse(data: bytes, suffix: str, notices: list[str]) -> Graph:
    if dimacs.is_binary(data):
        return dimacs.read_binary(data, notices)
    text, guess = decode(data)
    start = text.lstrip()[:10_000]
    if not start:
        raise InputError("the file is empty")
    if dimacs.is_text(text):
        return dimacs.read_text(text, notices)
    if suffix == ".graphml" or re.match(r"<(\?xml|!|html|graphml)", start, re.IGNORECASE):
        notices += guess
        return graphml.read(text, notices)
    for name, pattern in FOREIGN_FORMATS.items():
        if re.match(pattern, start, re.IGNORECASE):
            raise InputError(
                f"{name} is not supported; use DIMACS, an edge list, GraphML or graph6"
            )
    if suffix in GRAPH6_SUFFIXES or graph6.is_graph6(text):
        return graph6.read(text)
    if suffix in (*DIMACS_SUFFIXES, ".b"):
        return dimacs.read_text(text, notices)
    notices += guess  # only labels depend on the code page
    return edge_list.read(text, notices)
