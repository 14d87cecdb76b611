"""Choosing rows of the leaderboard, and laying them out for people."""

import difflib
from collections import Counter
from collections.abc import Sequence

from eqexp.errors import InputError
from eqexp.graphs.catalog import SUITES
from eqexp.tables import Marked, Table, plain, render
from eqexp.tracking.record import Json

COLUMNS = ("instance", "n", "m", "lb", "ub", "gap", "own", "literature", "lb_source", "ub_source")
DISPENSABLE = ("m", "literature", "n")  # in the order in which a narrow terminal loses them
SHORTEST_NAME = 14


def choose(rows: list[Json], suite: str, names: Sequence[str], *, mine: bool) -> list[Json]:
    known = {row["instance"].lower(): row["instance"] for row in rows}
    for name in names:
        if name.lower() not in known:
            nearest = difflib.get_close_matches(name.lower(), known, n=1)
            hint = f"; did you mean {plain(known[nearest[0]])}?" if nearest else ""
            raise InputError(f"the leaderboard has no instance {name!r}{hint}")
    wanted = {name.lower() for name in names} or known
    return [
        row
        for row in rows
        if row["instance"].lower() in wanted
        and (suite == "all" or row["suite"] in SUITES[suite])
        and (row["runs"] or not mine)
    ]


def better_lb(row: Json) -> bool:
    """Whether the lower bound is better than the bundled references'."""
    return row["literature_lb"] is not None and row["lb"] > row["literature_lb"]


def better_ub(row: Json) -> bool:
    return None not in (row["literature_ub"], row["ub"]) and row["ub"] < row["literature_ub"]


def display_names(rows: Sequence[Json]) -> list[str]:
    """Different graphs may have come from files of one name. Their fingerprints tell them apart."""
    uses = Counter(row["instance"] for row in rows)
    return [
        row["instance"] + (f"@{row['fingerprint'][:6]}" if uses[row["instance"]] > 1 else "")
        for row in rows
    ]


def for_people(rows: Sequence[Json], width: int | None = None) -> Table:
    """Bounds as marked numbers and intervals, in lines of at most `width` where that can be."""
    lines = list(map(_line, rows, display_names(rows)))
    if width is None or not lines:
        return Table.from_dicts(COLUMNS, lines)
    rules = render(Table.from_dicts(COLUMNS, lines)).splitlines()[1].split()
    widths = dict(zip(COLUMNS, map(len, rules), strict=True))

    def excess() -> int:
        return sum(widths.values()) + 2 * (len(widths) - 1) - width

    for column in DISPENSABLE:
        if excess() > 0:
            del widths[column]
    room = max(SHORTEST_NAME, widths["instance"] - excess())
    shortened = [line | {"instance": _shorten(line["instance"], room)} for line in lines]
    return Table.from_dicts(list(widths), shortened)


def notes(rows: Sequence[Json]) -> list[str]:
    closed, gap = sum(row["closed"] for row in rows), sum(row["gap"] or 0 for row in rows)
    lines = [f"{len(rows)} graph{'s' * (len(rows) != 1)}, {closed} closed, summed gap {gap}"]
    if unbounded := sum(row["ub"] is None for row in rows):
        lines[0] += f" ({unbounded} with no upper bound left out)"
    lines.append("own: what eqexp's runs prove without the literature")
    if any(better_lb(row) or better_ub(row) for row in rows):
        lines.append("* better than the bundled references")
    if any(row["conflict"] for row in rows):
        lines.append('! CONFLICT: contradicted bounds are left out; see eqexp sql "FROM conflicts"')
    return lines


def _line(row: Json, name: str) -> Json:
    def bound(side: str, better: bool) -> Marked | None:
        mark = "!" if row["conflict"] else "*" * better
        return None if row[side] is None else Marked(row[side], mark)

    def source(side: str) -> str | None:
        text: str | None = row[f"{side}_source"]
        return text[: len("run ") + 8] if text and text.startswith("run ") else text

    return row | {
        "instance": plain(name),
        "lb": bound("lb", better_lb(row)),
        "ub": bound("ub", better_ub(row)),
        "own": _interval(row["own_lb"], row["own_ub"]),
        "literature": _interval(row["literature_lb"], row["literature_ub"]),
        "lb_source": source("lb"),
        "ub_source": source("ub"),
    }


def _interval(low: int | None, high: int | None) -> str:
    return plain(low) if low == high else f"{low or '?'}-{high or '?'}"


def _shorten(name: str, room: int) -> str:
    """Cut the middle, since names of one family differ at the end."""
    if len(name) <= room:
        return name
    return f"{name[: room - 9]}..{name[-7:]}"
