"""METIS: "N M [FMT [NCON]]", and then the neighbors of each vertex, on a line of their own."""

import re
from dataclasses import dataclass

from eqexp.errors import InputError
from eqexp.graphs.graph import Graph, check_size
from eqexp.reading.formats.build import Reading
from eqexp.reading.formats.neighbor_rows import (
    Rows,
    arcs_of,
    graph_of,
    one_sided,
    uncommented_lines,
)
from eqexp.reading.formats.text import excerpt, opening

HEADER = re.compile(r"([0-9]{1,18}) ([0-9]{1,18})(?: 0*([01]{1,3})(?: ([0-9]{1,6}))?)?")


@dataclass(frozen=True)
class Header:
    n: int
    m: int
    leading: int  # the vertex's size and weights, before its neighbors
    step: int  # 2 where a weight follows each neighbor


def read(text: str, notices: list[str]) -> Graph:
    header = _header(text)
    if header is None:
        found = excerpt(opening(text).partition("\n")[0])
        raise InputError(f"expected METIS's header 'N M [FMT [NCON]]', found {found}")
    check_size(header.n, header.m)
    return _graph(header, _body(text), notices)


def recognize(text: str, suffix: str) -> Reading | None:
    """Raises if the file is METIS, but damaged."""
    header = _header(text)
    if header is None:
        return None
    lines = _body(text)
    notices: list[str] = []
    try:
        graph = _graph(header, lines, notices)
    except InputError as error:
        if _is_cut(header, lines) or (suffix == ".graph" and _is_ragged(lines)):
            raise InputError(f"as METIS, {error}; --input-format names another format") from None
        return None
    is_unlike_edges = any(len(line.split()) not in (0, 2) for line in lines)
    return Reading("metis", graph, notices, is_certain=is_unlike_edges and graph.m > 0)


def _header(text: str) -> Header | None:
    match = HEADER.fullmatch(" ".join(opening(text).partition("\n")[0].split()))
    if match is None:
        return None
    has_size, has_weights, has_edge_weights = map(int, (match[3] or "").zfill(3))
    weights = has_weights * max(1, int(match[4] or 1))
    return Header(int(match[1]), int(match[2]), has_size + weights, 1 + has_edge_weights)


def _body(text: str) -> list[str]:
    """The lines below the header, up to the last one that is not blank."""
    lines = uncommented_lines(text)
    while lines and not lines[-1].strip():
        lines.pop()
    return lines[next((i for i, line in enumerate(lines, 1) if line.strip()), 0) :]


def _graph(header: Header, lines: list[str], notices: list[str]) -> Graph:
    """Isolated vertices at the end may lack their blank lines, which editors remove."""
    counts = f"the header counts {header.n:,} vertices and {header.m:,} edges"
    if len(lines) > header.n:
        raise InputError(f"{counts}, and {len(lines):,} lines follow it")
    arcs, first = arcs_of(_neighbors(header, lines), header.n)
    if len(lines) < header.n and (len(arcs) < 2 * header.m or header.leading):
        raise InputError(f"the file is truncated: {counts}, and {len(lines):,} lines follow it")
    graph = graph_of(arcs, header.n, first, notices)
    if len(arcs) == header.m > 0:
        notices.append("the header counts each edge twice")
    elif len(arcs) != 2 * header.m:
        raise InputError(f"{counts}, and the file has {graph.m:,} edges")
    if header.leading or header.step > 1:
        notices.append("weights are ignored")
    return graph


def _neighbors(header: Header, lines: list[str]) -> Rows:
    rows = [line.split() for line in lines]
    if not header.leading and header.step == 1:
        return rows
    for vertex, row in enumerate(rows, 1):
        if len(row) < header.leading or (len(row) - header.leading) % header.step:
            raise InputError(f"the line of vertex {vertex} lacks a weight that the header promises")
    return [row[header.leading :: header.step] for row in rows]


def _is_cut(header: Header, lines: list[str]) -> bool:
    """Whether lines are missing, and those that are there agree with one another."""
    if not 2 < len(lines) < header.n:
        return False
    try:
        arcs, _ = arcs_of(_neighbors(header, lines), header.n)
    except InputError:
        return False
    inside = arcs[arcs[:, 1] < len(lines)]
    return len(arcs) < 2 * header.m and len(inside) > 3 and not len(one_sided(inside, header.n))


def _is_ragged(lines: list[str]) -> bool:
    return len({len(line.split()) for line in lines} - {0}) > 1
