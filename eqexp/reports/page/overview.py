"""The report: one HTML page that carries its data, style and scripts, and loads nothing."""

import json
import re
from datetime import UTC, datetime
from pathlib import Path

from eqexp import __version__
from eqexp._util.workspace import Workspace
from eqexp.database.database import Database
from eqexp.output import jsonable
from eqexp.reports import leaderboard
from eqexp.reports.page import graphs
from eqexp.reports.page.graphs import Downloads
from eqexp.reports.page.profiles import profiles

ASSETS = Path(__file__).parent
SCRIPTS = ("draw.js", "intervals.js", "history.js", "profile.js", "board.js", "graph.js")


def page(database: Database, workspace: Workspace, suite: str = "all", mine: bool = False) -> str:
    """Return the report as HTML, for a suite's graphs, or with `mine` for those run here."""
    rows = leaderboard.choose(leaderboard.with_evidence(database), suite, (), mine=mine)
    data = {
        "made": made_by(),
        "leaderboard": graphs.describe(database, Downloads(database, workspace), rows),
        "profiles": profiles(database, {row["fingerprint"] for row in rows}, mine=mine),
        "sources": database.dicts(
            "SELECT DISTINCT source, year, reference FROM literature ORDER BY year, source"
        ),
    }
    return filled(
        "report.html",
        scripts="\n".join(map(_asset, SCRIPTS)),
        # Without "<", no name can end the script element that holds it.
        data=json.dumps(jsonable(data), separators=(",", ":")).replace("<", r"\u003c"),
    )


def made_by() -> str:
    """Return the release and the present time, for a page's heading."""
    return f"eqexp {__version__}, {datetime.now(UTC):%Y-%m-%d %H:%M} UTC"


def filled(template: str, **parts: str) -> str:
    """Return the template with its style, and with each {{name}} replaced by that part."""
    parts["style"] = _asset("report.css")
    return re.sub(r"\{\{(\w+)\}\}", lambda match: parts[match[1]], _asset(template))


def _asset(name: str) -> str:
    return (ASSETS / name).read_text(encoding="utf-8")
