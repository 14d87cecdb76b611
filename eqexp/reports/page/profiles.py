"""The report's performance profiles: those of `eqexp plot profile`, for any models that met."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence, Set

from eqexp.database.database import Database
from eqexp.records.record import Json
from eqexp.reports.comparison.matching import entries_for
from eqexp.reports.comparison.result import ASSUMED, Comparison, described
from eqexp.reports.comparison.runs import ComparedRun, load_runs
from eqexp.reports.notes import WAITING
from eqexp.reports.plots.curves import ratios_to_fastest

# Runs that are after the same figure. The user's never share a profile with the shipped ones.
_GROUPS = """
SELECT origin, if(method = 'model', 'model', 'step2'), list(run_id)
FROM all_runs
WHERE method IN ('model', 'two_stage') AND p IS NULL AND source IS NULL
  AND fingerprint IN (SELECT unnest($1)) AND (origin = 'workspace' OR NOT $2)
GROUP BY origin, method, stop = 'lp'
ORDER BY origin, method, stop = 'lp'
"""


def profiles(database: Database, fingerprints: Set[str], *, mine: bool) -> list[Json] | None:
    """Return the profiles on these graphs, or None while a run waits for `eqexp verify`.

    The user's come first, and then those with the most contests.
    """
    found = []
    for origin, key, run_ids in database.table(_GROUPS, [sorted(fingerprints), mine]).rows:
        runs = load_runs(database, run_ids, key)
        if any(run.row["unfit"] == WAITING for run in runs):
            return None
        for lineup in _lineups(key, runs):
            comparison = Comparison(key, runs, "these runs", only=lineup)
            if len(comparison.usable_values) == len(lineup):
                found += [_profile(part, origin != "workspace") for part in comparison.parts]
    return sorted(found, key=lambda profile: (profile["shipped"], -len(profile["graphs"])))


def _lineups(key: str, runs: Sequence[ComparedRun]) -> list[list[str]]:
    """Return each set of models that ran on one graph, in one sweep, or under equal conditions."""
    met: dict[Hashable, set[str]] = defaultdict(set)
    for entry in entries_for(key, runs):
        row = entry.run.row
        if not row["unfit"]:
            for occasion in (None, row["sweep_id"], frozenset(entry.conditions.items())):
                met[row["fingerprint"], occasion].add(entry.value)
    return sorted(map(sorted, {frozenset(models) for models in met.values() if len(models) > 1}))


def _profile(part: Comparison, is_shipped: bool) -> Json:
    return {
        "name": " ".join(_name(part, is_shipped)),
        "shipped": is_shipped,
        "axis": f"{part.timer.unit} to {part.timer.best}, over the fastest",
        "graphs": [contest[0].run.row["fingerprint"] for contest in part.matching.contests],
        "curves": [
            [f"{value} {ASSUMED}" if part.rows[value]["assumed"] else value, ratios.tolist()]
            for value, ratios in ratios_to_fastest(part).items()
        ],
        "notes": part.warnings(explain=False),
    }


def _name(part: Comparison, is_shipped: bool) -> Iterator[str]:
    if part.key == "step2":
        yield "two-stage"
    yield ", ".join(part.usable_values)
    if part.measure.name == "lp_bound":
        yield "on the LP bound"
    if part.setting:
        yield f"where {described(part.setting)}"
    if is_shipped:
        yield "(shipped runs)"
