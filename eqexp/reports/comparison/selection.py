"""From the options of `compare` and `plot` to the comparison of the runs that they choose."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from eqexp._util.messages import nearest
from eqexp.database.database import Database, warn_on_stderr
from eqexp.errors import InputError
from eqexp.records.references.suites import suite_graphs
from eqexp.records.sweeps import read_sweeps
from eqexp.reports.comparison.result import MOST_VALUES_LISTED, Comparison
from eqexp.reports.comparison.runs import (
    UNSET,
    ComparedRun,
    choose_runs,
    in_order,
    load_runs,
    means,
    varied_settings,
)
from eqexp.reports.leaderboard import goes_by
from eqexp.reports.notes import listed


def load_comparison(
    database: Database,
    key: str,
    *,
    sweep: str | Iterable[str] = (),
    bound: str | Iterable[str] | None = None,
    instance: str | Iterable[str] = (),
    suite: str | None = None,
    only: Iterable[object] = (),
    where: Mapping[str, object] | Iterable[str] | None = None,
) -> Comparison:
    """Load the chosen runs, and compare them by the values of `key`.

    The other arguments are those of `eqexp.compare`. `where` may also list KEY=VALUE.

    Raises:
        InputError: If the choice matches no runs, or they cannot be compared in this way.
    """
    key = comparable_key(key)
    sweeps = read_sweeps(database.workspace, warn_on_stderr)
    run_ids, scope, _ = choose_runs(database, sweeps, _texts(sweep))
    for other, texts in _conditions(where or ()).items():
        run_ids = _runs_with(other, texts, load_runs(database, run_ids, other), scope)
        scope += f" where {other}={' or '.join(texts)}"
    runs = _on_graphs(load_runs(database, run_ids, key), _texts(instance), scope)
    if suite is not None:
        graphs = {graph.fingerprint for graph in suite_graphs(database.workspace, suite)}
        if not (runs := [run for run in runs if run.row["fingerprint"] in graphs]):
            raise InputError(f"{scope} has no run on the suite {suite}")
        scope += f" on the suite {suite}"
    names = (name.strip("[ ]") for text in _texts(bound or ()) for name in text.split(","))
    return Comparison(key, runs, scope, list(dict.fromkeys(names)), _texts(only))


def as_typed(value: object) -> str:
    """Return a Python value as it is typed on the command line.

    >>> as_typed(None), as_typed(["clique", "odd_cycle"])
    ('null', 'clique,odd_cycle')
    """
    if isinstance(value, list | tuple):
        return ",".join(map(as_typed, value)) or "null"
    return "null" if value is None else str(value)


def _texts(given: object) -> list[str]:
    """Return one value, or each of several, as it is typed."""
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        return [as_typed(given)]
    return list(map(as_typed, given))


def comparable_key(key: str) -> str:
    """Return the key as the records spell it, or raise InputError if it cannot be compared."""
    key = _as_recorded(key)
    if key == "start":
        raise InputError(
            "start cannot be compared: a run with start=best begins from what earlier runs found,"
            " and their time is not counted in its own"
        )
    if key in ("instance", "suite"):
        raise InputError(f"{key} picks the graphs, on which the values of another key are compared")
    return key


def _as_recorded(key: str) -> str:
    key = key.lstrip("+")
    return key if "params." in key else key.removesuffix(".name")


def _conditions(where: Mapping[str, object] | Iterable[str]) -> dict[str, list[str]]:
    """Return the values that are wanted for each key."""
    if isinstance(where, Mapping):
        where = [
            f"{key}={text}" for key, values in where.items() for text in _texts(values) or [""]
        ]
    conditions = defaultdict(list)
    for condition in _texts(where):
        key, equals, value = condition.partition("=")
        if not (key and equals and value):
            raise InputError(f"--where takes KEY=VALUE, such as seed=0, not {condition!r}")
        if key in ("instance", "suite"):
            raise InputError("--where is for settings; choose graphs with --instance or --suite")
        conditions[_as_recorded(key)].append(value)
    return conditions


def _runs_with(key: str, texts: Sequence[str], runs: Sequence[ComparedRun], scope: str) -> set[str]:
    """Return the ids of the runs with one of these values, or on which the key has no effect."""
    if not any(key in run.settings or run.row["configured"] is not None for run in runs):
        varied = ", ".join(varied_settings(runs)) or "no setting"
        raise InputError(f"{scope} does not set {key}; it varies {varied}")
    values = {run: run.settings.get(key, UNSET) for run in runs}
    chosen = {run for run in runs if not run.is_affected_by(key)}
    for text in texts:
        found = {run for run in runs if means(text, values[run], run)}
        if key == "solver":  # also the one that solver=auto chose
            found |= {run for run in runs if run.row["solver"] == text}
        if not found:
            known = listed(sorted(set(values.values()), key=in_order), MOST_VALUES_LISTED)
            raise InputError(f"{scope} has no {key}={text}; choose from {known}")
        chosen |= found
    return {run.row["run_id"] for run in chosen}


def _on_graphs(runs: list[ComparedRun], instances: Sequence[str], scope: str) -> list[ComparedRun]:
    known = list(dict.fromkeys(run.row["instance"] for run in runs))
    for name in instances:
        if not any(goes_by(run.row, [name]) for run in runs):
            meant = nearest(name, known)
            hint = f"did you mean {meant}?" if meant else f"it has {listed(known)}"
            raise InputError(f"{scope} has no run on {name!r}; {hint}")
    return [run for run in runs if not instances or goes_by(run.row, instances)]
