"""`eqexp compare`: which value of a swept setting does better."""

from eqexp._util.workspace import Workspace
from eqexp.cli.parser import Parser
from eqexp.errors import InputError
from eqexp.records.sweeps import read_sweeps
from eqexp.reports.comparison.result import Comparison
from eqexp.reports.comparison.runs import load_runs
from eqexp.reports.comparison.scope import EVERY_RUN, choose_runs
from eqexp.reports.comparison.scores import MEASURES
from eqexp.results.database import Database, warn_on_stderr
from eqexp.tables import DATA_FORMATS, FORMATS, print_table


def main(argv: list[str]) -> int:
    parser = Parser(
        prog="eqexp compare",
        description="Show one row for each value of a swept setting. Only runs on one graph that"
        " differ in nothing else are compared, and the notes say which were left out.",
    )
    parser.add_argument("key", metavar="KEY", help="such as model, without or params.tabu.share")
    parser.add_argument(
        "--sweep",
        action="append",
        default=[],
        metavar="ID",
        help=f"a sweep's id, its start or its end, or {EVERY_RUN} for every run; may be repeated"
        " (default: the latest sweep)",
    )
    parser.add_argument(
        "--bound", choices=MEASURES, help="what decides a win (default: what the method is after)"
    )
    parser.add_argument("--format", choices=FORMATS, default="table")
    options = parser.parse_args(argv)
    key = options.key.lstrip("+")
    key = key if "params." in key else key.removesuffix(".name")
    if key == "start":
        raise InputError(
            "start cannot be compared: a run with start=best begins from what earlier runs found,"
            " and their time is not counted in its own"
        )
    if key in ("instance", "suite"):
        raise InputError(f"{key} picks the graphs, on which the values of another key are compared")

    workspace = Workspace.find()
    with Database(workspace) as database:
        sweeps = read_sweeps(workspace, warn_on_stderr)
        run_ids, scope = choose_runs(database, sweeps, options.sweep)
        comparison = Comparison(key, load_runs(database, run_ids, key), scope, options.bound)
        table = comparison.data() if options.format in DATA_FORMATS else comparison.for_people()
        print_table(table, options.format, comparison.notes())
        database.warn_of_conflicts()
    return 0
