"""The report: one HTML page that carries its data, style and scripts, and loads nothing."""

import json
import re
from datetime import UTC, datetime
from pathlib import Path

from eqexp import __version__
from eqexp.data import bundled
from eqexp.reports import leaderboard
from eqexp.results.database import Database
from eqexp.tables import jsonable

ASSETS = Path(__file__).with_name("page")
SCRIPTS = ("draw.js", "intervals.js", "history.js", "profile.js", "board.js")

# `spent` is the computing time that had gone into the graph when the bound was found.
HISTORY = """
WITH clock AS (
    SELECT run_id, sum(wall_seconds) OVER (PARTITION BY fingerprint ORDER BY started_at, run_id)
                   - wall_seconds AS before
    FROM all_runs WHERE NOT retracted
)
SELECT fingerprint, side, value, found_at, technique, run_id, before + coalesce(seconds, 0) AS spent
FROM own_bound_history
JOIN clock USING (run_id)
JOIN (SELECT run_id, found_at, min(seconds) AS seconds FROM facts GROUP BY ALL)
    USING (run_id, found_at)
ORDER BY found_at
"""


def page(database: Database, suite: str = "all") -> str:
    rows = leaderboard.choose(database.dicts("FROM leaderboard"), suite, (), mine=False)
    shown = {row["fingerprint"] for row in rows}
    profile = (bundled("analysis") / "queries" / "performance_profile.sql").read_text("utf-8")

    def about_shown(sql: str) -> list[dict[str, object]]:
        return [row for row in database.dicts(sql) if row["fingerprint"] in shown]

    for row, name in zip(rows, leaderboard.display_names(rows), strict=True):
        row["instance"] = name
        row["better_lb"], row["better_ub"] = leaderboard.better_lb(row), leaderboard.better_ub(row)
    data = {
        "made": f"eqexp {__version__}, {datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
        "leaderboard": rows,
        "conflicts": about_shown("FROM conflicts"),
        "history": about_shown(HISTORY),
        "profile": about_shown(profile),
        "sources": database.dicts("SELECT DISTINCT source, reference FROM literature ORDER BY 1"),
    }
    parts = {
        "style": _asset("report.css"),
        "scripts": "\n".join(map(_asset, SCRIPTS)),
        # Without "<", no name can end the script element that holds it.
        "data": json.dumps(jsonable(data), separators=(",", ":")).replace("<", r"\u003c"),
    }
    return re.sub(r"\{\{(\w+)\}\}", lambda match: parts[match[1]], _asset("report.html"))


def _asset(name: str) -> str:
    return (ASSETS / name).read_text(encoding="utf-8")
