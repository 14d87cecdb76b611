"""From what the user asked for to a comparison."""

from collections.abc import Sequence

from eqexp._util.messages import nearest
from eqexp._util.workspace import Workspace
from eqexp.errors import InputError
from eqexp.records.sweeps import read_sweeps
from eqexp.reports.comparison.result import Comparison
from eqexp.reports.comparison.runs import Run, load_runs
from eqexp.reports.comparison.scope import choose_runs
from eqexp.reports.leaderboard import goes_by
from eqexp.reports.wording import listed
from eqexp.results.database import Database, warn_on_stderr


def comparable_key(key: str) -> str:
    """The setting's name as the runs have it."""
    key = key.lstrip("+")
    key = key if "params." in key else key.removesuffix(".name")
    if key == "start":
        raise InputError(
            "start cannot be compared: a run with start=best begins from what earlier runs found,"
            " and their time is not counted in its own"
        )
    if key in ("instance", "suite"):
        raise InputError(f"{key} picks the graphs, on which the values of another key are compared")
    return key


def load_comparison(
    database: Database,
    workspace: Workspace,
    key: str,
    sweeps: Sequence[str] = (),
    bound: str | None = None,
    instances: Sequence[str] = (),
    only: Sequence[str] = (),
) -> Comparison:
    """`instances` and `only` narrow it to some graphs and to some of the key's values."""
    key = comparable_key(key)
    run_ids, scope, _ = choose_runs(database, read_sweeps(workspace, warn_on_stderr), sweeps)
    runs = load_runs(database, run_ids, key)
    return Comparison(key, _on_graphs(runs, instances, scope), scope, bound, only)


def _on_graphs(runs: list[Run], instances: Sequence[str], scope: str) -> list[Run]:
    known = list(dict.fromkeys(run.row["instance"] for run in runs))
    for name in instances:
        if not any(goes_by(run.row, [name]) for run in runs):
            meant = nearest(name, known)
            hint = f"did you mean {meant}?" if meant else f"it has {listed(known)}"
            raise InputError(f"{scope} has no run on {name!r}; {hint}")
    return [run for run in runs if not instances or goes_by(run.row, instances)]
