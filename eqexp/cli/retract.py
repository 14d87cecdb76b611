"""`eqexp retract`: withdraw runs and references from the leaderboard."""

from eqexp._util.workspace import Workspace
from eqexp.cli.parser import Parser
from eqexp.database.database import Database
from eqexp.errors import InputError
from eqexp.output import plain
from eqexp.records.record import Json
from eqexp.records.references.bounds import all_references, checked_source
from eqexp.records.retractions import retract, retracted
from eqexp.records.store import match_run_id

FALLEN = """SELECT run_id, instance, doubt FROM runs
            WHERE standing = 'start_fallen' AND NOT retracted ORDER BY started_at"""
RUNS = "SELECT 'run' AS kind, run_id, mlflow_run_id, instance, fingerprint, source FROM all_runs"


def main(argv: list[str]) -> int:
    """Retract the runs and references, print the bounds that remain, and return the exit code."""
    parser = Parser(
        prog="eqexp retract",
        description="Withdraw runs and imported references. They stop counting, and are kept.",
    )
    add = parser.add_argument
    add("ids", nargs="*", metavar="ID", help="a run's or a reference's id, or how it starts")
    add("--source", metavar="TEXT", help="withdraw all that was imported under this name")
    add("--reason", help="kept with the retraction")
    options = parser.parse_intermixed_args(argv)
    if bool(options.ids) == (options.source is not None):
        parser.error("give either ids or --source")

    workspace = Workspace.find()
    with Database(workspace) as database:
        known = {run["run_id"]: run for run in database.dicts(RUNS)}
        fallen_before = set(database.table(FALLEN).rows)
    for reference in all_references(workspace):
        known[reference.id] = vars(reference) | {"kind": "reference"}
    if options.ids:
        chosen = [_find(known, name) for name in options.ids]
    else:
        source = checked_source(options.source)
        if not (chosen := [key for key, entry in known.items() if entry["source"] == source]):
            raise InputError(f"nothing was imported under the name {source!r}")
    before = retracted(workspace)
    for key in set(chosen) - before:
        retract(workspace, key, options.reason)
    with Database(workspace, warn=lambda _: None) as database:
        for key in dict.fromkeys(chosen):
            entry = known[key]
            sql = "SELECT lb, ub FROM leaderboard WHERE fingerprint = ?"
            ((lb, ub),) = database.table(sql, [entry["fingerprint"]]).rows or [(1, None)]
            done = "Already retracted:" if key in before else "Retracted"
            bounds = f"lower bound {lb} and " + (f"upper bound {ub}" if ub else "no upper bound")
            print(f"{done} {entry['kind']} {key}. {plain(entry['instance'])} now has {bounds}.")
        for row in database.table(FALLEN).rows:
            if row not in fallen_before:
                print(plain("Run {} on {} is now marked: {}.".format(*row)))
    return 0


def _find(known: dict[str, Json], name: str) -> str:
    """Return the id that is `name` or starts with it, or that of the run with this id in MLflow."""
    name = name.removeprefix("run ").removeprefix("reference ")
    if key := match_run_id(name, known):
        return key
    for key, entry in known.items():
        if entry.get("mlflow_run_id") == name:
            return key
    raise InputError(f"no run has the id {name!r}, and no reference")
