"""KONECT's edge lists, whose first comments give the kind of graph and its size."""

import re

from eqexp.errors import InputError
from eqexp.graphs.graph import Graph, check_size
from eqexp.reading.formats.build import labeled_graph
from eqexp.reading.formats.text import excerpt

PREAMBLE = re.compile(
    r"\s*%[ \t]*(?P<kind>sym|asym|bip)(?:[ \t]+(?P<weights>[\w-]+))?[ \t]*\n"
    r"(?:%[ \t]*(?P<m>[0-9]{1,18})[ \t]+(?P<left>[0-9]{1,18})[ \t]+(?P<right>[0-9]{1,18})\s)?"
)


def read(preamble: re.Match[str], rows: list[tuple[str, ...]], notices: list[str]) -> Graph:
    if half := next((row for row in rows if len(row) < 2 or not all(row[:2])), None):
        raise InputError(f"{excerpt(' '.join(half))} is half an edge: is the file truncated?")
    m, left, right = (int(preamble[size] or 0) for size in ("m", "left", "right"))
    if len(rows) < m:
        counts = f"the header counts {m:,} edges and the file has {len(rows):,}"
        # In the other kinds a line may stand for several edges.
        if preamble["weights"] == "unweighted" and 2 * len(rows) != m:
            raise InputError(f"the file is truncated: {counts}")
        notices.append(counts)
    if any(len(row) > 2 for row in rows):
        notices.append("edges are read from columns 1 and 2; the others are ignored")

    sides = ("L", "R") if preamble["kind"] == "bip" else ("", "")
    if any(sides):
        notices.append("each side of this bipartite graph counts from 1: they are L1, … and R1, …")
    tails, heads = ([side + row[column] for row in rows] for column, side in enumerate(sides))
    labels = {*tails, *heads}
    for side, count in {sides[1]: right, sides[0]: left}.items():
        check_size(count)
        counted = {f"{side}{number}" for number in range(1, count + 1)}
        if counted.issuperset(x for x in labels if x.startswith(side)):  # else it numbers otherwise
            labels |= counted
    return labeled_graph(labels, tails, heads, notices)
