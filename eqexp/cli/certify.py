"""`eqexp certify`: find and keep certificates for what runs have on a solver's word."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence

from eqexp._util.messages import count
from eqexp._util.workspace import Workspace
from eqexp.cli.parser import Parser
from eqexp.cli.terminal import StatusLines, tell, warn
from eqexp.database.database import Database, refresh
from eqexp.errors import InputError
from eqexp.methods.portfolio.answers import ranges_text
from eqexp.records.audit.certify import SECONDS, Certifier, StoredEvidence
from eqexp.records.audit.record_checker import naming_flaw
from eqexp.records.audit.standing import Standings
from eqexp.records.audit.verify_runs import find_graph
from eqexp.records.certifications import uncertified
from eqexp.records.journal import recover_runs
from eqexp.records.record import RunRecord
from eqexp.records.retractions import retracted
from eqexp.records.store import find_record, read_records, record_path
from eqexp.records.sweeps import read_sweeps
from eqexp.reports.comparison.runs import EVERY_RUN, choose_runs

CERTIFIED, OPEN, FALSE = "certified now", "not proved in full", "with a false claim"
NOT_TRIED, NOTHING_TO_DO = "not tried", "with nothing left to prove"


def main(argv: list[str]) -> int:
    """Certify the runs, and return 1 if a claim is false or a graph cannot be had."""
    parser = Parser(
        prog="eqexp certify",
        description="Find and keep certificates for what runs have on the word of a solver or of a"
        " plug-in, and say which p stay unproved. The runs themselves do not change. The exit code"
        " is 1 if a claim turns out false, or a graph is missing.",
    )
    add = parser.add_argument
    add("runs", nargs="*", metavar="RUN", help="a run's id, or how it starts")
    add(
        "--sweep",
        action="append",
        default=[],
        metavar="ID",
        help=f"a sweep's id, its start or its end, or {EVERY_RUN} for every run; may be repeated",
    )
    add("--time-limit", type=float, default=SECONDS, metavar="SECONDS", help="for each p (10)")
    options = parser.parse_intermixed_args(argv)
    if not (options.runs or options.sweep):
        parser.error("name a run, or a sweep with --sweep")
    if not 0 < options.time_limit < math.inf:
        raise InputError("--time-limit must be a positive number of seconds")

    workspace = Workspace.find()
    records = _chosen(workspace, options.runs, options.sweep)
    standings, evidence = Standings(workspace), StoredEvidence(workspace)
    wanted = {r.run_id: uncertified(r, standings.certificates(r)) for r in records}
    by_graph = defaultdict(list)
    for record in records:
        if wanted[record.run_id]:
            by_graph[record.fingerprint].append(record)

    outcomes = Counter({NOTHING_TO_DO: sum(not values for values in wanted.values())})
    for runs in by_graph.values():
        graph = find_graph(workspace, runs[0], warn)
        sound = []
        for run in runs:
            if flaw := graph if isinstance(graph, str) else naming_flaw(run, graph):
                tell(f"{run.instance}, run {run.run_id} was {NOT_TRIED}: {flaw}")
                outcomes[NOT_TRIED] += 1
            else:
                sound.append(run)
        if not isinstance(graph, str):
            certifier = Certifier(graph, evidence, options.time_limit, warn)
            try:
                outcomes.update(_certify(run, wanted[run.run_id], certifier) for run in sound)
            finally:  # also after Ctrl-C
                certifier.keep(workspace, standings, sound)

    order = (CERTIFIED, NOTHING_TO_DO, OPEN, FALSE, NOT_TRIED)
    tally = ", ".join(f"{outcomes[outcome]:,} {outcome}" for outcome in order if outcomes[outcome])
    tell(f"{count(len(records), 'run')}: {tally or 'nothing to prove'}.")
    if outcomes[OPEN]:
        tell(f"Each p had {options.time_limit:g} s; --time-limit gives it more.")
    refresh(workspace, warn)
    return int(bool(outcomes[FALSE] or outcomes[NOT_TRIED]))


def _chosen(workspace: Workspace, starts: Sequence[str], sweeps: Sequence[str]) -> list[RunRecord]:
    """Return the named runs, and those of the sweeps that are not retracted."""
    recover_runs(workspace)
    records = [find_record(workspace, start) for start in starts]
    if sweeps:
        with Database(workspace, warn=lambda _: None) as database:
            run_ids = choose_runs(database, read_sweeps(workspace, warn), sweeps).run_ids
        paths = (record_path(workspace, x) for x in sorted(run_ids - retracted(workspace)))
        records += read_records(paths, warn)
    return list({record.run_id: record for record in records}.values())


def _certify(run: RunRecord, values: Sequence[int], certifier: Certifier) -> str:
    """Try the values of p, print those that are not proved, and return the run's outcome."""
    with StatusLines() as lines:
        lines.show(f"certifying p = {ranges_text(values)} of run {run.run_id}")
        unproved = sorted(certifier.unproved(values))
    if not unproved:
        return CERTIFIED
    false = [p for p in unproved if certifier.is_colored(p)]
    parts = {
        "proved p = {}": [p for p in values if p not in unproved],
        "could not prove p = {}": [p for p in unproved if p not in false],
        "its claim is false for p = {}, which has a coloring": false,
    }
    said = "; ".join(text.format(ranges_text(some)) for text, some in parts.items() if some)
    tell(f"{run.instance}, run {run.run_id}: {said}")
    return FALSE if false else OPEN
