"""Choosing the runs to compare, and loading each with its settings as text."""

import json
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from eqexp._util.messages import nearest
from eqexp.database.database import Database
from eqexp.database.load import as_text
from eqexp.errors import InputError
from eqexp.records import migrations
from eqexp.records.record import Json
from eqexp.records.sweeps import SweepRecord
from eqexp.settings.schema import METHOD_SETTINGS

# Settings that follow from others, and that nobody can sweep.
DERIVED = ("solver.used", "bounds.published_lb", "bounds.published_ub", "start.built_on")
# The database has these only where they are true, so that older runs match.
SWITCHES = {setting.name for setting in METHOD_SETTINGS if setting.default is False}

# `decided_by` is the strongest evidence on the run's p: 'untrusted' sorts last. `posed` is its
# latest step with an objective. A run has `finished` if it did what it was asked to.
_RUNS = """
SELECT run_id, name, instance, fingerprint, n, m, method, model, p, stop, solver, status, error,
       sweep_id, unfit, failed, k0, k, big_m_value, beta0, beta0_how, beta0_assumed, lp_bound,
       lb_star, lb_star_assumed, lb, ub, wall_seconds, "work", work_limit, gap_integral,
       work_gap_integral, hardware, code_version, config->>$2 AS configured, "start",
       built_on, techniques, settings->'own_names' AS own_names, parameter_set, trajectory,
       lb_star_changes, decided_changes, dual_bound_changes, nodes, posed.root_bound, cuts,
       uncertified,
       CASE WHEN decided_by IS NOT NULL AND uncertified = 0 THEN 'certificate' ELSE decided_by END
           AS decided_by,
       coalesce(posed.lb_star > posed.k AND NOT failed, false) AS infeasible,
       method = 'model' AND posed IS NULL AND last_status IS NOT NULL AS tests_p,
       CASE WHEN method = 'two_stage' OR posed.big_m IS NOT NULL THEN 'the largest class'
            WHEN posed IS NOT NULL THEN 'the number of colors' END AS objective,
       status = 'finished' AND NOT failed AND coalesce(CASE
           WHEN coalesce(goal_lb, goal_ub) IS NOT NULL
                AND lb >= coalesce(goal_lb, 0) AND ub <= coalesce(goal_ub, n) THEN true
           WHEN p IS NOT NULL THEN decided_by IS NOT NULL
           WHEN method = 'auto' THEN lb = ub
           ELSE coalesce(last_status, '') NOT IN ('time_limit', 'stopped')
                OR method = 'two_stage' AND lb = ub END, false) AS finished
FROM internal.comparable_runs
JOIN (SELECT run_id, parameter_set, trajectory, lb_star_changes, decided_changes,
             dual_bound_changes,
             list_min([f.evidence FOR f IN facts IF settings.p BETWEEN f.p_from AND f.p_to])
                 AS decided_by,
             [s FOR s IN steps IF s.p IS NULL][-1] AS posed, steps[-1].status AS last_status,
             list_sum([s.nodes FOR s IN steps]) AS nodes,
             TRY_CAST(all_settings->>'goal_lb' AS INTEGER) AS goal_lb,
             TRY_CAST(all_settings->>'goal_ub' AS INTEGER) AS goal_ub
      FROM internal.records) USING (run_id)
WHERE run_id IN (SELECT unnest($1::JSON::TEXT[]))
ORDER BY started_at
"""
_SETTINGS = """
SELECT run_id, setting, value, has_effect FROM internal.settings
WHERE run_id IN (SELECT unnest($1::JSON::TEXT[]))
"""


@dataclass(frozen=True, eq=False)
class ComparedRun:
    """A run's row in the database, and its settings under the names of the configuration."""

    row: Json
    settings: Mapping[str, str]  # one that is not set is missing
    without_effect: frozenset[str]  # settings that made no difference to it, with all below them

    def is_affected_by(self, key: str) -> bool:
        """Return whether the setting had an effect on this run."""
        return not is_within_any(key, self.without_effect)


def is_within(key: str, group: str) -> bool:
    """Return whether the dotted key is the group or lies below it."""
    return key == group or key.startswith(f"{group}.")


@cache
def is_within_any(key: str, groups: frozenset[str]) -> bool:
    """Return whether the dotted key is one of the groups or lies below one."""
    return any(is_within(key, group) for group in groups)


def load_runs(database: Database, run_ids: Iterable[str], key: str = "") -> list[ComparedRun]:
    """Return the runs, oldest first.

    Args:
        key: The compared key. It is looked up in the configuration if no method receives it.
    """
    wanted = json.dumps(sorted(run_ids))
    settings: dict[str, dict[str, str]] = defaultdict(dict)
    without_effect: dict[str, set[str]] = defaultdict(set)
    rows = database.dicts(_RUNS, [wanted, "/" + key.replace("~", "~0").replace("/", "~1")])
    for row in rows:
        if row["failed"]:  # it has the trivial bounds throughout
            row["trajectory"] = json.dumps([[0, 0, row["lb"], row["ub"]]])
            row["lb_star_changes"] = json.dumps([[0, 0, row["lb_star"]]])
            row["decided_changes"] = row["decided_by"] = None
    lowered = key.lower()
    for run_id, setting, value, has_effect in database.table(_SETTINGS, [wanted]).rows:
        name = key if setting.lower() == lowered else setting  # Gurobi ignores case
        if name == "without" and key != "without" and not has_effect:
            continue  # nothing was left out, as if it were unset
        if name == "big_m.factor" and key != name and not has_effect:
            continue  # it must not tell apart two runs with the same rule
        if name == "techniques":
            value = migrations.sorted_techniques(value)
        settings[run_id][name] = value
        if not has_effect:
            without_effect[run_id].add(name)
    for row, (values, unused) in zip(rows, varying_parameters(database, key, rows), strict=True):
        settings[row["run_id"]] |= values | {"start": row["start"]}  # older records lack it
        if row["built_on"]:  # a run that began from its rival's results is not like it
            settings[row["run_id"]]["start.built_on"] = ",".join(sorted(row["built_on"]))
        without_effect[row["run_id"]] |= unused | (
            set() if row["method"] == "auto" else {"without"}
        )
    present = set().union(*settings.values())
    for name in SWITCHES & (present | {key}):
        for row in rows:
            settings[row["run_id"]].setdefault(name, "false")
    if not any(is_within(name, key) for name in present | SWITCHES):
        for row in rows:
            if row["configured"] is not None:
                settings[row["run_id"]][key] = row["configured"]
    return [
        ComparedRun(row, settings[row["run_id"]], frozenset(without_effect[row["run_id"]]))
        for row in rows
    ]


def varied_settings(runs: Sequence[ComparedRun]) -> list[str]:
    """Return the keys in which the runs differ, of those that a user can sweep."""
    keys = set().union(*(run.settings for run in runs)) - {"start", *DERIVED}
    keys = {key for key in keys if not key.endswith(".plugin")}
    return sorted(key for key in keys if len({run.settings.get(key) for run in runs}) > 1)


def not_varied(key: str, runs: Sequence[ComparedRun], scope: str) -> InputError:
    """Return the error for a key that the runs do not vary, with a hint at what they do."""
    varied = varied_settings(runs)
    below = (name for name in varied if name.endswith(f".{key}"))
    only = next((run.settings[key] for run in runs if key in run.settings), None)
    if meant := (None if only else nearest(key, varied)) or next(below, None):
        hint = f"did you mean {meant}?"
    else:
        hint = f"it varies {', '.join(varied) or 'no setting'}; --sweep all takes every run"
        if only:
            plus = "+" if "params." in key else ""
            hint += f". To compare {only} with another value: eqexp run -m {plus}{key}={only},… …"
    return InputError(f"{scope} does not vary {key}; {hint}")


UNSET = "unset"
_SETS = """
SELECT parameter_set, parameters FROM internal.parameter_sets
WHERE parameter_set IN (SELECT unnest($1::JSON::TEXT[]))
"""


def varying_parameters(
    database: Database, key: str, rows: Sequence[Json]
) -> list[tuple[dict[str, str], set[str]]]:
    """Return for each run its values of `key` and of the parameters that vary.

    Each comes with the names of those that had no effect on the run, which include all that it
    lacks.
    """
    wanted = json.dumps(list({row["parameter_set"] for row in rows}))
    recorded = _recorded_key(key, rows).lower()
    sets: dict[str, dict[str, str]] = {}
    unused: dict[str, set[str]] = defaultdict(set)
    for digest, text in database.table(_SETS, [wanted]).rows:
        sets[digest] = chosen = {}
        for setting, value, has_effect in json.loads(text):
            name = key if setting.lower() == recorded else setting
            chosen[name] = UNSET if value is None else value
            if not has_effect:
                unused[digest].add(name)
    names, any_has_some = [row["parameter_set"] for row in rows], any(sets.values())
    for i, row in enumerate(rows):
        if any_has_some and row["method"] == "auto" and not sets[names[i]]:
            names[i] = row["techniques"] or "all"  # recorded before there were parameters
            sets[names[i]] = _defaults(names[i])
    pairs = {pair for name in set(names) for pair in sets[name].items()}
    counts = Counter(name for name, _ in pairs)
    kept = {name for name, count in counts.items() if count > 1 or name == key}
    aligned = {
        name: (
            {each: chosen[each] for each in kept & chosen.keys()},
            (kept & unused[name]) | (kept - chosen.keys()),
        )
        for name, chosen in sets.items()
    }
    return [aligned[name] for name in names]


def _recorded_key(key: str, rows: Sequence[Json]) -> str:
    """The key with a plug-in's own name for module.NAME, as the records have it."""
    for text in dict.fromkeys(row["own_names"] for row in rows):
        names = json.loads(text or "{}")
        for name in names if isinstance(names, dict) else ():
            if key.startswith(f"params.{name}."):
                return key.replace(f"params.{name}.", f"params.{names[name]}.", 1)
    return key


@cache
def _defaults(techniques: str) -> dict[str, str]:
    params = migrations.default_params(techniques)
    return {name: as_text(value) or UNSET for name, value in params.items()}


def typed(value: str) -> str | int | float:
    """Return the text as a number if it is a finite one, and else as it is."""
    for kind in (int, float):
        try:
            number = kind(value)
        except ValueError:
            continue
        return number if math.isfinite(number) else value
    return value


def in_order(value: str) -> tuple[bool, list[str | float]]:
    """Return a sort key that puts numbers first. They go by their size, within a text too.

    >>> sorted(["unset", "value=100", "value=20", "10", "9"], key=in_order)
    ['9', '10', 'unset', 'value=20', 'value=100']
    """
    if not isinstance(number := typed(value), str):
        return False, [number]
    pieces = re.split(r"(?<==)([0-9]+(?:\.[0-9]+)?)", value)
    return True, [float(piece) if i % 2 else piece for i, piece in enumerate(pieces)]


def means(text: str, value: str, run: ComparedRun) -> bool:
    """Whether `text` names the run's value. It may be `null`, `1.0`, `[sat,tabu]` or `{}`."""
    if text.startswith("{"):
        return _bare(text) == _bare(run.row["configured"] or "")
    if value.startswith("constant") and text == run.settings.get("big_m.value"):
        return True
    return _spelling(text) == _spelling(value)


def _spelling(value: str) -> object:
    value = UNSET if value == "null" else value.strip("[]").lower()
    return sorted(value.split(",")) if "," in value else typed(value)


def _bare(mapping: str) -> str:
    """The same for a mapping in JSON and in an override."""
    return re.sub(r"""["'\s]""", "", mapping)


EVERY_RUN = "all"
MOST_LISTED = 5


class Scope(NamedTuple):
    """The runs that `--sweep` names."""

    run_ids: set[str]
    name: str  # what to call them
    sweeps: list[SweepRecord]


def choose_runs(database: Database, sweeps: Sequence[SweepRecord], wanted: Sequence[str]) -> Scope:
    """Return the runs of the wanted sweeps, or else of the latest, or raise InputError."""
    sql = "SELECT run_id, sweep_id FROM internal.comparable_runs WHERE origin = 'workspace'"
    runs = database.table(sql).rows
    if not runs and not any(sweep.failures for sweep in sweeps):
        raise InputError("this workspace has no runs; sweep a setting: eqexp run -m model=M1,M2 …")
    if EVERY_RUN in wanted:
        return Scope({run_id for run_id, _ in runs}, "this workspace", list(sweeps))
    # A sweep's own list has the jobs that it skipped as done, whose records name an earlier one.
    members = {sweep.sweep_id: set(sweep.run_ids) for sweep in sweeps}
    began = {sweep.sweep_id: sweep.started_at for sweep in sweeps}
    for run_id, sweep_id in runs:
        if sweep_id:
            members.setdefault(sweep_id, set()).add(run_id)
    if not members:
        raise InputError(f"no run here belongs to a sweep; --sweep {EVERY_RUN} takes every run")
    # An id begins with the second in which its sweep did.
    known = sorted(members, key=lambda name: (name.rpartition("-")[0], began.get(name, ""), name))
    chosen = list(dict.fromkeys(_find(name, known) for name in wanted)) or known[-1:]
    run_ids = {run_id for name in chosen for run_id in members[name]}
    records = [sweep for sweep in sweeps if sweep.sweep_id in chosen]
    return Scope(run_ids, f"sweep {' with '.join(chosen)}", records)


def _find(name: str, known: Sequence[str]) -> str:
    if name in known:
        return name
    matches = [k for k in known if name and (k.startswith(name) or k.endswith(name))]
    if len(matches) == 1:
        return matches[0]
    problem = f"{len(matches)} sweeps match" if matches else "no sweep has the id"
    latest = ", ".join((matches or known)[: -MOST_LISTED - 1 : -1])
    raise InputError(f"{problem} {name!r}; the latest are {latest}")
