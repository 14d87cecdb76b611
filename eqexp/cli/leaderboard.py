"""`eqexp leaderboard`: the best known bounds."""

import shutil

from eqexp._util.workspace import Workspace
from eqexp.cli.parser import Parser
from eqexp.database.database import Database
from eqexp.errors import InputError
from eqexp.formats.dates import read_date
from eqexp.output import DATA_FORMATS, FORMATS, Table, print_table
from eqexp.records.references.suites import suite_graphs
from eqexp.reports import leaderboard


def main(argv: list[str]) -> int:
    """Print the leaderboard, and return the exit code."""
    parser = Parser(
        prog="eqexp leaderboard",
        description="Show the best known bounds: from the literature, from the runs that ship with"
        " eqexp and from this workspace's runs.",
    )
    parser.add_argument("instances", nargs="*", metavar="INSTANCE", help="show only these")
    parser.add_argument("--suite", metavar="NAME", help="only the graphs of this suite")
    parser.add_argument("--as-of", metavar="D", help="as it stood at the end of this day")
    parser.add_argument("--mine", action="store_true", help="only graphs run in this workspace")
    parser.add_argument("--format", choices=FORMATS, default="table")
    parser.add_argument("--explain", action="store_true", help="say what the columns mean")
    options = parser.parse_intermixed_args(argv)

    workspace, day = Workspace.find(), _day(options.as_of)
    if options.suite is not None:
        suite_graphs(workspace, options.suite)  # raises if the suite is unknown or faulty
    with Database(workspace) as database:
        everyone, suite = leaderboard.with_evidence(database, day), options.suite or "all"
        rows = leaderboard.choose(everyone, suite, options.instances, mine=options.mine)
        notes = leaderboard.notes(rows, explain=options.explain)
        if options.format in DATA_FORMATS:
            columns = [name for name, *_ in database.table("DESCRIBE leaderboard").rows]
            table = Table.from_dicts(columns, rows)
            if not options.explain:
                notes = []
        elif options.format == "latex":
            table, notes = leaderboard.for_print(rows, explain=options.explain)
        elif options.format == "table":
            table = leaderboard.for_people(rows, shutil.get_terminal_size().columns)
        else:
            table = leaderboard.for_people(rows)
        print_table(table, options.format, notes)
        database.warn_of_conflicts()
    return 0


def _day(text: str | None) -> str | None:
    if text is None:
        return None
    day = read_date(text)
    if day.count("-") < 2 or ":" in text:
        raise InputError(f"--as-of takes a day, as in 2024-12-31, and not {text!r}")
    return day
