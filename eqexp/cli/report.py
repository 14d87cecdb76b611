"""`eqexp report`: the results as one HTML page."""

from pathlib import Path

from eqexp._util.workspace import Workspace
from eqexp.cli.parser import Parser
from eqexp.errors import InputError
from eqexp.graphs.catalog import SUITES
from eqexp.reports.page.overview import page
from eqexp.results.database import Database


def main(argv: list[str]) -> int:
    parser = Parser(
        prog="eqexp report",
        description="Write the leaderboard and its charts as one HTML page that needs no network.",
    )
    parser.add_argument(
        "-o", "--output", type=Path, help="default: report.html or sweep.html in analysis/"
    )
    parser.add_argument("--suite", choices=SUITES, default="all")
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
    name = "sweep.html" if options.sweep else "report.html"
    output: Path = options.output or workspace.analysis / name
    if output.is_dir():
        raise InputError(f"{output} is a folder; name a file, such as {output / name}")
    with Database(workspace) as database:
        if options.sweep:
            from eqexp.reports.page.sweep import sweep_page  # matplotlib is slow to import

            text = sweep_page(database, workspace, options.sweep)
        else:
            text = page(database, workspace, options.suite, options.mine)
        output.parent.mkdir(parents=True, exist_ok=True)
        output.write_text(text, encoding="utf-8")
        database.warn_of_conflicts()
    print(output)
    return 0
