"""The runs of a sweep, each with its settings under the names of the configuration."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from eqexp._util.messages import nearest
from eqexp.errors import InputError
from eqexp.records.record import Json
from eqexp.reports.comparison.parameters import align_parameters, recorded_key
from eqexp.results.database import Database

UNSET = "unset"
# Settings that follow from others, and that nobody can sweep.
DERIVED = ("solver.used", "bounds.published_lb", "bounds.published_ub")

# `decided_by` is the strongest evidence on the run's p: 'untrusted' sorts last.
_RUNS = """
SELECT run_id, instance, fingerprint, n, method, p, solver, status, unfit, lb_star,
       lb_star_assumed, lb, ub, wall_seconds, hardware, code_version, config, "start",
       techniques, settings->'own_names' AS own_names,
       (SELECT min(evidence) FROM all_facts f
        WHERE f.run_id = r.run_id AND r.p BETWEEN p_from AND p_to) AS decided_by
FROM internal.comparable_runs r
WHERE run_id IN (SELECT unnest($1::JSON::TEXT[]))
ORDER BY started_at
"""
_SETTINGS = """
SELECT run_id, setting, value, has_effect
FROM (FROM run_settings UNION ALL FROM internal.parameters WHERE value IS NULL)
WHERE run_id IN (SELECT unnest($1::JSON::TEXT[]))
"""


@dataclass(frozen=True, eq=False)
class Run:
    row: Json
    settings: Mapping[str, str]  # one that is not set is missing
    idle: frozenset[str]  # settings that made no difference to it, with all below them

    def feels(self, key: str) -> bool:
        return not any(is_within(key, idle) for idle in self.idle)


def is_within(key: str, group: str) -> bool:
    return key == group or key.startswith(f"{group}.")


def load_runs(database: Database, run_ids: Iterable[str], key: str) -> list[Run]:
    """Oldest first. `key` is looked up in the configuration if no method receives it."""
    wanted = [json.dumps(sorted(run_ids))]
    settings: dict[str, dict[str, str]] = defaultdict(dict)
    idle: dict[str, set[str]] = defaultdict(set)
    rows = database.dicts(_RUNS, wanted)
    recorded = recorded_key(key, rows)
    for run_id, setting, value, has_effect in database.table(_SETTINGS, wanted).rows:
        name = key if setting.lower() == recorded.lower() else setting  # Gurobi ignores case
        if name == "without" != key and not has_effect:
            continue  # nothing was left out, as if it were unset
        if name == "techniques":  # older records have them as they were typed
            value = ",".join(sorted(set(value.split(","))))
        settings[run_id][name] = UNSET if value is None else value
        if not has_effect:
            idle[run_id].add(name)
    for row in rows:
        settings[row["run_id"]]["start"] = row["start"]  # older records lack it
        if row["method"] != "auto":
            idle[row["run_id"]].add("without")
    align_parameters(key, rows, settings, idle)
    received = any(is_within(name, key) for chosen in settings.values() for name in chosen)
    for row in rows:
        row["config"] = json.loads(row["config"])
        if not received and row["config"].get(key) is not None:
            settings[row["run_id"]][key] = str(row["config"][key])
    return [Run(row, settings[row["run_id"]], frozenset(idle[row["run_id"]])) for row in rows]


def varied_settings(runs: Sequence[Run]) -> list[str]:
    keys = {key for run in runs for key in run.settings if not key.endswith(".plugin")} - {"start"}
    return sorted(k for k in keys - {*DERIVED} if len({run.settings.get(k) for run in runs}) > 1)


def not_varied(key: str, runs: Sequence[Run], scope: str) -> InputError:
    varied = varied_settings(runs)
    below = (name for name in varied if name.endswith(f".{key}"))
    if meant := nearest(key, varied) or next(below, None):
        hint = f"did you mean {meant}?"
    else:
        hint = f"it varies {', '.join(varied) or 'no setting'}; --sweep all takes every run"
    return InputError(f"{scope} does not vary {key}; {hint}")
