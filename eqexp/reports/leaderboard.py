"""Choosing rows of the leaderboard, and laying them out for people."""

import re
from collections import Counter
from collections.abc import Sequence

from eqexp._util.messages import count, nearest
from eqexp.database.database import Database
from eqexp.errors import InputError
from eqexp.output import Figure, Marked, Table, plain, render
from eqexp.records.record import Json
from eqexp.reports.notes import listed

SOURCES = ("lb_source", "ub_source")
COLUMNS = ("instance", "n", "m", "lb", "ub", "gap", "own", "literature", *SOURCES, "proved")
DISPENSABLE = ("m", "literature", "n")  # in the order in which a narrow terminal loses them
LEGEND = (
    "own: the bounds from eqexp's runs alone. literature: those of the references.",
    "proved: the bounds whose proof or coloring is stored, so that `eqexp verify` can check them.",
    "lb_source, ub_source: the reference, import or run that first reached the bound.",
)
SHORTEST_NAME = 14
SHORTEST_SOURCE = len("run 12345678")

# A bound is certified if stored certificates prove it alone, whoever reached it first. It is a
# solver's word if nothing else rules out some p below it.
_ROWS = """
WITH facts_then AS (FROM facts WHERE found_at <= internal.instant($1::TEXT))
SELECT *, coalesce(certified_lb >= lb AND NOT conflict, false) AS lb_certified,
       coalesce(verified_lb >= lb AND NOT conflict, false) AS lb_verified,
       coalesce(fewest_colors = ub, false) AS ub_certified,
       EXISTS (
           FROM range(coalesce(certified_lb, 1), lb) below(p)
           WHERE NOT EXISTS (
               FROM internal.claims_until($1::TEXT) claim
               WHERE claim.fingerprint = board.fingerprint AND kind = 'refuted'
                 AND evidence <> 'solver' AND p BETWEEN p_from AND p_to
           )
       ) AS lb_is_solvers_word,
       lb_certified AND NOT lb_verified AND EXISTS (
           FROM facts_then facts
           WHERE facts.fingerprint = board.fingerprint AND origin = 'workspace'
             AND kind = 'refuted' AND evidence = 'certificate' AND NOT verified
             AND p_to >= coalesce(board.verified_lb, 1)
       ) AS lb_needs_check
FROM (SELECT *, row_number() OVER () AS place FROM {board}) board
LEFT JOIN (
    SELECT fingerprint, min(p_to) AS fewest_colors FROM facts_then WHERE kind = 'colored'
    GROUP BY ALL
) USING (fingerprint)
LEFT JOIN (
    SELECT fingerprint, list(suite ORDER BY suite) AS suites FROM internal.suites GROUP BY ALL
) USING (fingerprint)
ORDER BY place
"""


def with_evidence(database: Database, day: str | None = None) -> list[Json]:
    """Return the leaderboard's rows, now or at the end of a day.

    Further columns say what each bound rests on, and which `suites` have the graph.
    """
    board = "leaderboard_as_of($1::TEXT)" if day else "leaderboard"
    return database.dicts(_ROWS.format(board=board), [day or "9999-01-01"])


def choose(rows: list[Json], suite: str, names: Sequence[str], *, mine: bool) -> list[Json]:
    """Return the rows of a suite, of the names if any, and with `mine` of the graphs run here.

    Raises:
        InputError: If no graph has one of the names.
    """
    for name in names:
        if not any(goes_by(row, [name]) for row in rows):
            meant = nearest(name, [row["instance"] for row in rows])
            hint = f"; did you mean {plain(meant)}?" if meant else ""
            raise InputError(f"the leaderboard has no instance {name!r}{hint}")
    return [
        row
        for row in rows
        if (not names or goes_by(row, names))
        and (suite == "all" or suite in (row["suites"] or ()))
        and (row["runs"] or not mine)
    ]


def better_lb(row: Json) -> bool:
    """Return whether the lower bound is better than the references'."""
    return row["literature_lb"] is not None and row["lb"] > row["literature_lb"]


def better_ub(row: Json) -> bool:
    """Return whether the upper bound is better than the references'."""
    return None not in (row["literature_ub"], row["ub"]) and row["ub"] < row["literature_ub"]


def display_names(rows: Sequence[Json]) -> list[str]:
    """Return each graph's name, with the start of its fingerprint where two share a name."""
    uses = Counter(row["instance"] for row in rows)
    return [
        _with_fingerprint(row) if uses[row["instance"]] > 1 else row["instance"] for row in rows
    ]


def goes_by(row: Json, names: Sequence[str]) -> bool:
    """Whether one of the names is the graph's, with or without the start of its fingerprint."""
    own = (row["instance"].lower(), _with_fingerprint(row).lower())
    return any(name.lower() in own for name in names)


def _with_fingerprint(row: Json) -> str:
    return f"{row['instance']}@{row['fingerprint'][:6]}"


def for_people(rows: Sequence[Json], width: int | None = None) -> Table:
    """Return the table for a screen, dropping and shortening columns to fit `width`."""
    lines = list(map(_line, rows, display_names(rows)))
    columns = list(COLUMNS)
    if width is None or not lines:
        return Table.from_dicts(columns, lines)
    rules = render(Table.from_dicts(columns, lines)).splitlines()[1].split()
    widths = dict(zip(columns, map(len, rules), strict=True))

    def excess() -> int:
        return sum(widths.values()) + 2 * (len(widths) - 1) - width

    for column in DISPENSABLE:
        if excess() > 0:
            del widths[column]
    least = {"instance": SHORTEST_NAME} | dict.fromkeys(SOURCES, SHORTEST_SOURCE)
    while excess() > 0 and (loose := [c for c in least if widths[c] > least[c]]):
        widths[max(loose, key=widths.__getitem__)] -= 1
    if excess() > 0:
        del widths["own"]
    for line in lines:
        line["instance"] = _shorten(line["instance"], widths["instance"])
        line |= {column: _shorten(line[column], widths[column], 0) for column in SOURCES}
    return Table.from_dicts(list(widths), lines)


def for_print(rows: Sequence[Json], *, explain: bool) -> tuple[Table, list[str]]:
    """Return the table and its notes, with sources cited by number so that it fits a page."""
    lines = for_people(rows).dicts()
    cited = sorted({line[c] for line in lines for c in SOURCES if not _is_run(line[c])} - {""})
    numbers = {source: f"[{number}]" for number, source in enumerate(cited, 1)}
    for line in lines:
        line |= {c: numbers.get(line[c], line[c] and "run") for c in SOURCES}
        line |= {c: Figure(line[c].replace("-", "–")) for c in ("own", "literature")}
    table = Table.from_dicts(list(lines[0]) if lines else COLUMNS, lines)
    headings = [{"lb_source": "lb by", "ub_source": "ub by"}.get(c, c) for c in table.columns]
    below = notes(rows, explain=explain)
    if cited:
        below.append(" ".join(f"{number} {source}" for source, number in numbers.items()))
    return Table(headings, table.rows), below


def notes(rows: Sequence[Json], *, explain: bool) -> list[str]:
    """Return the totals and the warnings, and with `explain` the meaning of the columns."""
    closed, gap = sum(row["closed"] for row in rows), sum(row["gap"] or 0 for row in rows)
    lines = [f"{count(len(rows), 'graph')}, {closed} closed, summed gap {gap}"]
    if unbounded := sum(row["ub"] is None for row in rows):
        lines[0] += f" ({unbounded} with no upper bound left out)"
    if explain:
        lines += LEGEND
    if any(better_lb(row) or better_ub(row) for row in rows):
        lines.append("* better than the references")
    if undated := sum(row["undated"] for row in rows):
        lines.append(f"Left out, for want of a date: {count(undated, 'published bound')}.")
    if any(row["conflict"] for row in rows):
        lines.append(
            '! CONFLICT: a contradicted bound does not count; see eqexp sql "FROM conflicts"'
        )
    if graphs := [row["instance"] for row in rows if row["lb_is_solvers_word"]]:
        lines.append(f"lb is a solver's word on {listed(graphs)}.")
    if graphs := [row["instance"] for row in rows if row["lb_needs_check"]]:
        lines.append(f"`eqexp verify` has yet to check the proof of lb on {listed(graphs)}.")
    return lines


def _line(row: Json, name: str) -> Json:
    def bound(side: str, better: bool) -> Marked | None:
        mark = "*" if better else ""
        if row["conflict"]:
            mark = "!"
        return None if row[side] is None else Marked(row[side], mark)

    def source(side: str) -> str:
        text = plain(row[f"{side}_source"])
        return text[:SHORTEST_SOURCE] if _is_run(text) else text

    certified = [side for side in ("lb", "ub") if row[f"{side}_certified"]]
    return row | {
        "instance": plain(name),
        "lb": bound("lb", better_lb(row)),
        "ub": bound("ub", better_ub(row)),
        "own": _interval(row["own_lb"], row["own_ub"]),
        "literature": _interval(row["literature_lb"], row["literature_ub"]),
        "lb_source": source("lb"),
        "ub_source": source("ub"),
        "proved": "both" if len(certified) == 2 else "".join(certified),
    }


def _is_run(source: str) -> bool:
    """The source of an imported coloring is whatever its importer wrote."""
    return bool(re.fullmatch("run [0-9a-f]{8,}", source))


def _interval(low: int | None, high: int | None) -> str:
    return plain(low) if low == high else f"{low or '?'}-{high or '?'}"


def _shorten(name: str, room: int, end: int = 7) -> str:
    """Cut the middle, since names of one family differ at the end."""
    if len(name) <= room:
        return name
    return f"{name[: room - end - 2]}..{name[len(name) - end :]}"
