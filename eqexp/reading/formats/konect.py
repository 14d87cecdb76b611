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

    tails, heads = [row[0] for row in rows], [row[1] for row in rows]
    if preamble["kind"] != "bip":
        return labeled_graph(_vertices({*tails, *heads}, left), tails, heads, notices)
    notices.append("each side of this bipartite graph counts from 1: they are L1, … and R1, …")
    labels = ["L" + label for label in _vertices({*tails}, left)]
    labels += ["R" + label for label in _vertices({*heads}, right)]
    return labeled_graph(labels, ["L" + x for x in tails], ["R" + x for x in heads], notices)


def _vertices(linked: set[str], count: int) -> set[str]:
    """1 to `count`, unless the file numbers its vertices otherwise."""
    check_size(count)
    counted = set(map(str, range(1, count + 1)))
    return counted if linked <= counted else linked
