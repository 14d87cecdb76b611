"""`eqexp merge`: take in the results of other workspaces."""

from pathlib import Path

from eqexp._util.workspace import Workspace
from eqexp.cli.parser import Parser
from eqexp.cli.terminal import warn
from eqexp.database.database import refresh
from eqexp.output import plain
from eqexp.records.audit.merge import find_source, merge


def main(argv: list[str]) -> int:
    """Merge the workspaces, and return 1 if a run was refused."""
    parser = Parser(
        prog="eqexp merge",
        description="Copy in the runs, graphs and retractions of other workspaces, and check what"
        " is quick to check. The other facts count once `eqexp verify` passes them."
        " Merging twice changes nothing. The exit code is 1 if a run was refused.",
    )
    parser.add_argument("folders", nargs="+", type=Path, metavar="WORKSPACE")
    options = parser.parse_args(argv)

    workspace = Workspace.find()
    sources = [find_source(folder) for folder in options.folders]
    refused = 0
    for source in sources:
        tally = merge(source, workspace, warn, sources)
        refused += tally.refused + len(tally.carried.refusals)
        print(
            f"{source.root}: runs added {tally.added}, already here {tally.present},"
            f" refused {tally.refused}; retractions added {tally.retractions}"
        )
        for line in tally.carried.lines:
            print(f"  {plain(line)}")
        for run_id, why in tally.not_retracted.items():
            print(
                f"  not applied: the retraction of run {run_id}, which {why};"
                f" if you agree, give eqexp retract {run_id}"
            )
    refresh(workspace)
    return 1 if refused else 0
