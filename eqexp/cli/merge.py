"""`eqexp merge`: take in the results of other workspaces."""

from pathlib import Path

from eqexp.cli.parser import Parser
from eqexp.results.database import refresh, warn_on_stderr
from eqexp.tracking.merge import find_source, merge
from eqexp.workspace import Workspace


def main(argv: list[str]) -> int:
    parser = Parser(
        prog="eqexp merge",
        description="Copy in the runs, graphs and retractions of other workspaces, rechecking every"
        " coloring. Merging twice changes nothing. The exit code is 1 if a run was refused.",
    )
    parser.add_argument("folders", nargs="+", type=Path, metavar="WORKSPACE")
    options = parser.parse_args(argv)

    workspace = Workspace.find()
    sources = [find_source(folder) for folder in options.folders]
    refused = 0
    for source in sources:
        tally = merge(source, workspace, warn_on_stderr)
        refused += tally.refused
        print(
            f"{source.root}: runs added {tally.added}, already here {tally.present},"
            f" refused {tally.refused}; retractions added {tally.retractions}"
        )
    refresh(workspace)
    return 1 if refused else 0
