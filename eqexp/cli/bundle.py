"""`eqexp bundle`: one sweep as a zip file that a referee can check and repeat."""

from collections.abc import Sequence
from pathlib import Path

from eqexp._util.messages import count
from eqexp._util.workspace import Workspace
from eqexp.cli.parser import Parser
from eqexp.cli.terminal import tell, warn
from eqexp.database.database import Database
from eqexp.database.lookup import earlier_facts
from eqexp.errors import InputError
from eqexp.output.files import check_writable, format_of
from eqexp.records.audit.bundle import write_bundle
from eqexp.records.audit.standing import Standings
from eqexp.records.record import RunRecord, read_record
from eqexp.records.store import record_path
from eqexp.records.sweeps import SweepRecord, read_sweeps
from eqexp.reports.comparison.runs import EVERY_RUN, choose_runs

_UNPROVED = "SELECT run_id FROM runs WHERE uncertified > 0 AND NOT retracted"


def main(argv: list[str]) -> int:
    """Write the bundle, and return the exit code."""
    parser = Parser(
        prog="eqexp bundle",
        description="Write a sweep's records, graphs, proofs, logs and plug-ins into a zip file,"
        " with a README on how to check and repeat it. Names of machines and users, folders and"
        " secrets are left out. `eqexp merge` takes it in.",
    )
    add = parser.add_argument
    add(
        "--sweep",
        action="append",
        default=[],
        metavar="ID",
        help="a sweep's id, its start or its end (default: the latest sweep)",
    )
    add("-o", "--output", type=Path, required=True, metavar="FILE.zip")
    options = parser.parse_args(argv)
    if len(options.sweep) > 1 or EVERY_RUN in options.sweep:
        raise InputError("a bundle holds one sweep; give --sweep one id")
    format_of(options.output, ["zip"])
    check_writable(options.output)

    workspace = Workspace.find()
    with Database(workspace, warn) as database:
        scope = choose_runs(database, read_sweeps(workspace, warn), options.sweep)
        unproved = scope.run_ids.intersection(
            run_id for (run_id,) in database.table(_UNPROVED).rows
        )
    runs = [read_record(record_path(workspace, run_id)) for run_id in scope.run_ids]
    if not runs:
        raise InputError(f"{scope.name} has no runs")
    runs.sort(key=lambda run: (run.started_at, run.run_id))
    if not scope.sweeps:  # only its runs name it
        scope.sweeps.append(SweepRecord(str(runs[0].sweep_id), runs[0].started_at, packages={}))
    sweep, others = scope.sweeps[0], _runs_behind(workspace, runs)
    write_bundle(workspace, sweep, runs, others, options.output, warn)
    more = f", and {count(len(others), 'record')} that they rest on" if others else ""
    tell(f"Wrote {options.output}: {count(len(runs), 'run')} of {scope.name}{more}.")
    if unproved:
        tell(
            f"Refutations in {count(len(unproved), 'run')} have no certificate. To send proofs,"
            f" run `eqexp certify --sweep {sweep.sweep_id}` and bundle again."
        )
    return 0


def _runs_behind(workspace: Workspace, runs: Sequence[RunRecord]) -> list[RunRecord]:
    """Return the workspace's other records that certify the runs, or gave them their start."""
    standings, run_ids, graphs = Standings(workspace), set[str](), set[str]()
    for run in runs:
        run_ids.update(each.run_id for each in standings.certifications(run))
        run_ids.update(str(run.summary.get("built_on", "")).split(","))
        if run.settings.get("bounds") == "best":
            graphs.add(run.fingerprint)
    for fingerprint in graphs:
        run_ids.update(each.run_id for each in earlier_facts(workspace, fingerprint, None))
    paths = (record_path(workspace, x) for x in sorted(run_ids - {run.run_id for run in runs}))
    return [
        read_record(path) for path in paths if path.parent == workspace.records and path.exists()
    ]
