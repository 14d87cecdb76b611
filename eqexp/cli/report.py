"""`eqexp report`: the results as one HTML page."""

from pathlib import Path

from eqexp._util.atomic_write import is_stream, write_atomically
from eqexp._util.workspace import Workspace
from eqexp.cli.parser import Parser
from eqexp.database.database import Database
from eqexp.errors import InputError
from eqexp.output.files import check_is_ours, check_writable, format_of
from eqexp.records.references.suites import suite_graphs
from eqexp.reports.page.overview import page

# The head of both pages has had this in every release.
_PAGE_MARK = b"""Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline';"""


def main(argv: list[str]) -> int:
    """Write the page, and return the exit code."""
    parser = Parser(
        prog="eqexp report",
        description="Write the leaderboard and its charts as one HTML page that needs no network.",
    )
    parser.add_argument(
        "-o", "--output", type=Path, help="default: report.html or sweep.html in analysis/"
    )
    parser.add_argument("--suite", metavar="NAME", default="all", help="only this suite's graphs")
    parser.add_argument("--mine", action="store_true", help="only graphs run in this workspace")
    parser.add_argument(
        "--sweep",
        action="append",
        metavar="ID",
        help="instead, show this sweep: its settings, comparisons, plots and failures",
    )
    options = parser.parse_args(argv)
    if options.sweep and (options.mine or options.suite != "all"):
        raise InputError("--sweep shows the whole sweep, and goes with neither --mine nor --suite")

    workspace = Workspace.find()
    if options.suite != "all":
        suite_graphs(workspace, options.suite)  # raises if the suite is unknown or faulty
    name = "sweep.html" if options.sweep else "report.html"
    output: Path = options.output or workspace.analysis / name
    if output.is_dir():
        raise InputError(f"{output} is a folder; name a file, such as {output / name}")
    format_of(output, ("html", "htm"))
    if not options.output:
        check_is_ours(output, _PAGE_MARK)
    if output.parent.exists():  # else it is made
        check_writable(output)
    with Database(workspace) as database:
        if options.sweep:
            from eqexp.reports.page.sweep import sweep_page  # matplotlib is slow to import

            text = sweep_page(database, workspace, options.sweep)
        else:
            text = page(database, workspace, options.suite, options.mine)
        write_atomically(output, [text.encode()])
        database.warn_of_conflicts()
    if not is_stream(output):
        print(output)
    return 0
