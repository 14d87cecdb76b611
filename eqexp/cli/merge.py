"""`eqexp merge`: take in the results of other workspaces, and bundles."""

from contextlib import ExitStack
from pathlib import Path

from eqexp._util.workspace import Workspace
from eqexp.cli.parser import Parser
from eqexp.cli.terminal import warn
from eqexp.database.database import refresh
from eqexp.output import plain
from eqexp.records.audit.merge import Tally, find_source, merge
from eqexp.records.audit.unpack import unpacked


def main(argv: list[str]) -> int:
    """Merge the workspaces, and return 1 if a run was refused."""
    parser = Parser(
        prog="eqexp merge",
        description="Copy in the runs, graphs and retractions of other workspaces or of bundles,"
        " and check what is quick to check. The other facts count once `eqexp verify` passes them."
        " Merging twice changes nothing. The exit code is 1 if a run was refused.",
    )
    parser.add_argument("paths", nargs="+", type=Path, metavar="WORKSPACE_OR_BUNDLE")
    options = parser.parse_args(argv)

    workspace = Workspace.find()
    refused = 0
    with ExitStack() as bundles:
        sources = [
            bundles.enter_context(unpacked(path)) if _is_bundle(path) else find_source(path)
            for path in options.paths
        ]
        for path, source in zip(options.paths, sources, strict=True):
            tally = merge(source, workspace, warn, sources)
            refused += tally.refused + len(tally.carried.refusals)
            _print_tally(path if _is_bundle(path) else source.root, tally)
    refresh(workspace)
    return 1 if refused else 0


def _is_bundle(path: Path) -> bool:
    return path.is_file() or (path.suffix == ".zip" and not path.is_dir())


def _print_tally(source: Path, tally: Tally) -> None:
    print(
        f"{source}: runs added {tally.added}, already here {tally.present},"
        f" refused {tally.refused}; retractions added {tally.retractions}"
    )
    for line in tally.carried.lines:
        print(f"  {plain(line)}")
    for run_id, why in tally.not_retracted.items():
        print(
            f"  not applied: the retraction of run {run_id}, which {why};"
            f" if you agree, give eqexp retract {run_id}"
        )
