"""`eqexp report`: the results as one HTML page."""

from pathlib import Path

from eqexp._util.workspace import Workspace
from eqexp.cli.parser import Parser
from eqexp.errors import InputError
from eqexp.graphs.catalog import SUITES
from eqexp.reports.report import page
from eqexp.results.database import Database


def main(argv: list[str]) -> int:
    parser = Parser(
        prog="eqexp report",
        description="Write the leaderboard and its charts as one HTML page that needs no network.",
    )
    parser.add_argument("-o", "--output", type=Path, help="default: analysis/report.html")
    parser.add_argument("--suite", choices=SUITES, default="all")
    options = parser.parse_args(argv)

    workspace = Workspace.find()
    output: Path = options.output or workspace.analysis / "report.html"
    if output.is_dir():
        raise InputError(f"{output} is a folder; name a file, such as {output / 'report.html'}")
    with Database(workspace) as database:
        output.parent.mkdir(parents=True, exist_ok=True)
        output.write_text(page(database, workspace, options.suite), encoding="utf-8")
        database.warn_of_conflicts()
    print(output)
    return 0
