"""`eqexp show`: one run, in words or as its record."""

import json
from collections.abc import Iterator

from eqexp._util.workspace import Workspace
from eqexp.cli.parser import Parser
from eqexp.cli.summary import print_run
from eqexp.cli.terminal import tell, warn
from eqexp.methods.portfolio.answers import ranges_text
from eqexp.output import Table, print_table
from eqexp.records.audit.standing import Standings
from eqexp.records.certifications import certified_runs, uncertified
from eqexp.records.journal import recover_runs
from eqexp.records.proofs import Proofs
from eqexp.records.record import Json, RunRecord, record_file
from eqexp.records.retractions import retracted
from eqexp.records.store import find_record

MAX_ROWS = 12  # of the bounds over time


def main(argv: list[str]) -> int:
    """Print the run, and return the exit code."""
    parser = Parser(prog="eqexp show", description="Print a run: its result, settings and course.")
    parser.add_argument("run", metavar="RUN", help="a run's id, or how it starts")
    parser.add_argument("--json", action="store_true", help="print the record, with its proofs")
    options = parser.parse_args(argv)
    workspace = Workspace.find()
    recover_runs(workspace)
    record = find_record(workspace, options.run)
    standings = Standings(workspace)
    standing = standings.of(record)
    if record.run_id in retracted(workspace):
        warn("this run is retracted, and its facts do not count")
    elif standing.doubt:
        warn(f"this run does not count as it stands: {standing.doubt}")
    if options.json:
        whole = Proofs.of(workspace).standalone(record)
        print(json.dumps(json.loads(b"".join(record_file(whole))), indent=1))
        return 0
    print_run(record, certificates=standings.certificates(record))
    print()
    for key, value in (*_certification(record, standings), *_details(record)):
        tell(f"{key:<12}{value}")
    for table in (_course(record), _steps(record), _shares(record)):
        if table.rows:
            print()
            print_table(table, "table")
    return 0


def _certification(record: RunRecord, standings: Standings) -> Iterator[tuple[str, str]]:
    """Yield which of the p that the run refutes without a certificate have got one since."""
    if not (holders := ", ".join(each.run_id for each in standings.certifications(record))):
        return
    left = uncertified(record, standings.certificates(record))
    if proved := [p for p in uncertified(record, []) if p not in left]:
        yield "certified", f"p = {ranges_text(proved)}, by run {holders}"
    if left:
        yield "not proved", f"p = {ranges_text(left)}"


def _details(record: RunRecord) -> Iterator[tuple[str, str]]:
    from eqexp.sweeps.config.rerun import differences

    summary = record.summary
    if record.source is not None:
        yield "source", record.source
    elif run_ids := certified_runs(record):
        yield "certifies", ", ".join(run_ids)
    else:
        yield "settings", " ".join(differences(record)) or "the defaults"
    if "repeatable" in summary:
        yield (
            "repeatable",
            "yes" if summary["repeatable"] else f"no: {summary['why_not_repeatable']}",
        )
    known = {
        "work": summary.get("work") and f"{summary['work']:,.2f}",
        "started": record.started_at,
        "sweep": record.sweep_id,
        "version": record.code_version,
        "machine": ", ".join(filter(None, (record.host, record.hardware))),
        "error": record.error,
    }
    yield from ((key, str(value)) for key, value in known.items() if value)
    yield from (("notice", notice) for notice in record.notices)
    yield from (("declined", f"{name}: {why}") for name, why in record.declined.items())


def _course(record: RunRecord) -> Table:
    """The last changes of the bounds, each with the technique behind it."""

    def technique(entry: Json) -> str | None:
        bound_of = {"colored": entry["ub"], "refuted": entry["lb"] - 1}
        found = [fact for fact in record.facts if fact["seconds"] <= entry["seconds"]]
        moved = [fact for fact in found if fact["p_to"] == bound_of[fact["kind"]]]
        return str(moved[-1]["technique"]) if moved else None

    rows = [
        (entry["seconds"], entry.get("work"), entry["lb"], entry["ub"], technique(entry))
        for entry in record.progress[-MAX_ROWS:]
    ]
    return Table(("seconds", "work", "lb", "ub", "by"), rows)


def _steps(record: RunRecord) -> Table:
    columns = ("model", "p", "solver", "status", "nodes", "solve_seconds")
    return Table(columns, [tuple(step.get(key) for key in columns) for step in record.steps])


def _shares(record: RunRecord) -> Table:
    summary = record.summary
    names = [key.removeprefix("seconds_") for key in summary if key.startswith("seconds_")]
    rows = [(name, summary[f"seconds_{name}"], summary.get(f"work_{name}")) for name in names]
    busy = sorted((row for row in rows if row[1] >= 0.005), key=lambda row: -row[1])
    return Table(("technique", "seconds", "work"), busy)
