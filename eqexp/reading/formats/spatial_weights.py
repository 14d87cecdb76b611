"""GeoDa's and PySAL's neighbors of regions: GAL lists them for each region, and GWT in pairs.

PySAL's own readers would bring in GeoPandas, and lose a GWT file's islands.
"""

import re

from eqexp.errors import InputError
from eqexp.graphs.graph import Graph, check_size
from eqexp.reading.formats.build import declared_graph, labeled_graph, numbering
from eqexp.reading.formats.numbers import INTEGER, as_float, data_lines
from eqexp.reading.formats.text import excerpt

# The count alone, or "0 COUNT LAYER KEY".
HEADER = re.compile(r"\s*(?:0[ \t]+([0-9]{1,18})\b(.*)|([0-9]{1,18})[ \t]*)(?:\n|\Z)")


def format_of(text: str) -> str | None:
    """ "gal" or "gwt", if the text has the long header or is a whole GAL file."""
    if not (header := HEADER.match(text)):
        return None
    first = text[header.end() :][:1000].lstrip().partition("\n")[0].split()
    names = (header[2] or "").split()
    if len(first) == 3 and names[1:] and all(as_float(name) is None for name in names[-2:]):
        return "gwt" if as_float(first[2]) is not None else None
    if len(first) != 2 or not (header[3] or (names and as_float(names[-1]) is None)):
        return None
    try:
        notices: list[str] = []
        has_edges = read_gal(text, notices).m > 0
    except InputError:
        return None
    return "gal" if has_edges and (names or not notices) else None


def read_gal(text: str, notices: list[str]) -> Graph:
    n, body = _counted(text)
    lines = iter(data_lines(body, ()))
    regions, tails, heads = [], list[str](), list[str]()
    for number, line in lines:
        region, *degree = line.split()
        if len(degree) != 1 or not INTEGER.fullmatch(degree[0]):
            raise InputError(f"line {number}: expected 'REGION COUNT', found {excerpt(line)}")
        check_size(n, (end := len(heads) + int(degree[0])) // 2)
        while len(heads) < end and (listed := next(lines, None)):
            heads += listed[1].split()
        if len(heads) != end:
            raise InputError(
                f"line {number}: {excerpt(region)} does not list {degree[0]} neighbors"
            )
        regions.append(region)
        tails += [region] * int(degree[0])
    if len(regions) != n:
        raise InputError(f"the header counts {n:,} regions and the file has {len(regions):,}")
    _note_one_sided(tails, heads, notices)
    return declared_graph(regions, tails, heads, notices)


def read_gwt(text: str, notices: list[str]) -> Graph:
    """A weight is often a distance, so a pair with 0 is an edge like any other."""
    n, body = _counted(text)
    check_size(n, body.count("\n") // 2)
    tails, heads = [], []
    for number, line in data_lines(body, ()):
        if len(fields := line.split()) != 3 or as_float(fields[2].replace(",", ".")) is None:
            raise InputError(f"line {number}: expected 'FROM TO WEIGHT', found {excerpt(line)}")
        tails.append(fields[0])
        heads.append(fields[1])
    regions = {*tails, *heads}
    if len(regions) > n:
        raise InputError(f"the header counts {n:,} regions and the file names {len(regions):,}")
    if islands := n - len(regions):
        notices.append(
            f"{islands:,} of the {n:,} regions are in no pair, and are isolated vertices"
        )
        if (start := numbering(regions, n)) is not None:
            regions.update(list({*map(str, range(start, start + n))} - regions)[:islands])
        else:
            regions.update(f"island {number + 1}" for number in range(islands))
    _note_one_sided(tails, heads, notices)
    return labeled_graph(regions, tails, heads, notices)


def _counted(text: str) -> tuple[int, str]:
    """The number of regions, and the text with its header blanked."""
    if not (header := HEADER.match(text)):
        found = excerpt(text.strip().partition("\n")[0])
        raise InputError(f"expected the header 'COUNT' or '0 COUNT LAYER KEY', found {found}")
    check_size(n := int(header[1] or header[3]))
    return n, "\n" * header[0].count("\n") + text[header.end() :]


def _note_one_sided(tails: list[str], heads: list[str], notices: list[str]) -> None:
    if set(zip(tails, heads, strict=True)) != set(zip(heads, tails, strict=True)):
        notices.append("some neighbors are listed at one end only, and are edges all the same")
