"""The bundled queries, and what those that compare runs leave out."""

from pathlib import Path

from eqexp._util.bundled_data import bundled
from eqexp.records.record import Json
from eqexp.reports.wording import left_out_notes
from eqexp.results.database import Database

COMPARING = ("effect_of_m", "m1_vs_m2", "performance_profile")


def example_paths() -> dict[str, Path]:
    return {path.stem: path for path in sorted((bundled("analysis") / "queries").glob("*.sql"))}


def left_out(database: Database, example: str) -> list[Json]:
    return database.dicts(
        """SELECT instance, fingerprint, left_out AS reason FROM matched_runs
           WHERE example = $1 AND left_out IS NOT NULL ORDER BY reason, instance""",
        [example],
    )


def notes(database: Database, example: str | None) -> list[str]:
    if example not in COMPARING:
        return []
    return left_out_notes((run["reason"], run["instance"]) for run in left_out(database, example))
