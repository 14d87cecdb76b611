"""The PACE challenges' format: "p tw N M", and then one edge on each line."""

import re

from eqexp.errors import InputError
from eqexp.graphs.graph import Graph, check_size
from eqexp.reading.formats.build import counted_graph
from eqexp.reading.formats.numbers import Line, data_lines, number_columns
from eqexp.reading.formats.text import excerpt

PROBLEMS = "tw|td|tdp|tww|ds|vc|cep|ocr"
COUNT = r"([0-9]{1,30})"


def is_pace(text: str) -> bool:
    """Whether a problem line comes first: one of PACE's, or DIMACS's above bare pairs."""
    comments = r"(?:\s|[#%].*|c\b.*)*+"
    problem = rf"p[ \t]+(?:(?:{PROBLEMS})[ \t]+\d|(?:edges?|col)[ \t]+\d.*\n{comments}\d)"
    return re.match(comments + problem, text, re.IGNORECASE) is not None


def read(text: str, notices: list[str]) -> Graph:
    """The counts may also stand bare, as "N M" or "N"."""
    lines = data_lines(text.lower().replace(",", " "), ("c", "#", "%"))
    if not lines:
        raise InputError("the line 'p tw N M' is missing")
    n, m = _counts(lines[0])
    check_size(n, m or 0)
    edges = lines[1:]
    if m is None and edges and re.fullmatch(COUNT, edges[0][1]):
        m = int(edges.pop(0)[1])
    if m is not None and len(edges) < m:
        raise InputError(
            f"the file is truncated: the header counts {m:,} edges and the file has {len(edges):,}"
        )
    ends, weights = number_columns(edges, "'U V'")
    if weights.shape[1] > 1:
        raise InputError(f"line {edges[0][0]}: expected 'U V', found {excerpt(edges[0][1])}")
    if weights.size:
        notices.append("weights are ignored")
    graph = counted_graph(n, ends, lambda edge: edges[edge][0], notices)
    if m not in (None, len(edges), graph.m):
        notices.append(f"the header counts {m:,} edges and the file has {graph.m:,}")
    return graph


def _counts(line: Line) -> tuple[int, int | None]:
    number, header = line[0], " ".join(line[1].split())
    if sides := re.fullmatch(f"p ocr {COUNT} {COUNT} {COUNT}", header):
        return int(sides[1]) + int(sides[2]), int(sides[3])
    if counts := re.fullmatch(f"(?:p (?:{PROBLEMS}|edges?|col) )?{COUNT} {COUNT}", header):
        return int(counts[1]), int(counts[2])
    if re.fullmatch(COUNT, header):
        return int(header), None
    raise InputError(f"line {number}: expected 'p tw N M', found {excerpt(header)}")
