"""The leaderboard's bounds for one graph, from which `bounds=best` starts."""

from eqexp.results.database import Database
from eqexp.workspace import Workspace


def best_bounds(workspace: Workspace, fingerprint: str) -> tuple[int | None, int | None]:
    """(lb, ub), each None if unknown. This writes nothing, so cluster jobs may call it."""
    with Database(workspace, warn=lambda _: None, write=False) as database:
        sql = "SELECT nullif(lb, 1), ub FROM leaderboard WHERE fingerprint = ?"
        rows = database.table(sql, [fingerprint]).rows
    return (rows[0][0], rows[0][1]) if rows else (None, None)
