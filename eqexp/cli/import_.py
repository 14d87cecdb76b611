"""`eqexp import`: enter published bounds, or check someone else's coloring."""

import argparse
import os
from pathlib import Path

from eqexp._util.messages import count
from eqexp._util.workspace import Workspace
from eqexp.cli.parser import Parser, add_layout, layout_of
from eqexp.cli.terminal import warn
from eqexp.database.database import Database, refresh
from eqexp.errors import EqexpError, InputError
from eqexp.formats.dates import read_past_date
from eqexp.output import plain
from eqexp.output.coloring import read_coloring
from eqexp.records.audit.imports import checked_coloring, import_run, store_import
from eqexp.records.audit.standing import Standings
from eqexp.records.references.bounds import checked_source
from eqexp.records.references.graph_names import GraphNames
from eqexp.records.references.table import ReferenceImport
from eqexp.records.retractions import retracted, retraction_path
from eqexp.records.store import read_if_possible, record_path

EXAMPLES = """examples:
  eqexp import DSJC500.5 --lb 43 --ub 51 --source 'Smith 2024' --date 2024-03-15
  eqexp import bounds.csv             (with the header instance,lb,ub,source,date)
  eqexp import DSJC500.5 coloring.csv --source 'Smith 2024'"""


def main(argv: list[str]) -> int:
    """Store the bounds or the coloring, and return the exit code."""
    parser = Parser(
        prog="eqexp import",
        description="Enter published bounds, or check an equitable coloring that was found"
        " elsewhere.\nThey count for the leaderboard under their source's name, and never as"
        " eqexp's own.",
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("graph", metavar="GRAPH", help="a graph's name or file; or, alone, a table of bounds")
    add(
        "coloring",
        nargs="?",
        type=Path,
        metavar="COLORING",
        help="eqexp's .csv, .xlsx or .json, or a color for each vertex in order, from 0 or from 1",
    )
    add("--lb", metavar="L", help="a published lower bound")
    add("--ub", metavar="U", help="a published upper bound")
    add("--source", metavar="TEXT", help="whom to credit, such as 'Smith 2024'")
    add("--date", metavar="D", help="when it was published: YYYY-MM-DD or a year (default: today)")
    add_layout(parser)
    options = parser.parse_intermixed_args(argv)
    has_bounds = options.lb is not None or options.ub is not None
    if options.coloring and has_bounds:
        raise InputError("give a coloring, or --lb and --ub, but not both at once")
    if options.coloring or has_bounds or options.source is not None:
        options.source = checked_source(options.source or "")
    if options.date is not None:
        options.date = read_past_date(options.date)
    if options.coloring:
        _import_coloring(Workspace.find(), options)
    else:
        _import_references(Workspace.find(), options, has_bounds)
    return 0


def _import_references(workspace: Workspace, options: argparse.Namespace, has_bounds: bool) -> None:
    given = {key: getattr(options, key) for key in ("lb", "ub", "source", "date")}
    given = {key: text for key, text in given.items() if text is not None}
    batch = ReferenceImport(workspace, warn)
    if has_bounds:
        batch.add(given | {"instance": options.graph}, layout_of(options))
    elif os.path.exists(options.graph):  # noqa: PTH110 (Path.exists raises on an overlong name)
        batch.add_table(Path(options.graph), given, layout_of(options))
    else:
        raise InputError(
            f"there is no table {options.graph}; if it is a graph, add a file with its coloring,"
            " or --lb or --ub"
        )
    withdrawn = retracted(workspace) & batch.references.keys()
    if has_bounds and withdrawn:
        raise _was_retracted(workspace, withdrawn.pop())
    new = batch.store()
    for key, reference in batch.references.items():
        if key in withdrawn:
            warn(f"{reference}; {_was_retracted(workspace, key)}")
        else:
            print(plain(f"{'Imported' if key in new else 'Already imported'} {reference}."))
    if not batch.references:
        print("The references that come with eqexp have that already.")
    refresh(workspace, warn)


def _import_coloring(workspace: Workspace, options: argparse.Namespace) -> None:
    instance = GraphNames(workspace).find(options.graph, warn, layout_of(options))
    colors = read_coloring(options.coloring, instance.graph.labels)
    try:
        coloring = checked_coloring(instance.graph, colors)
    except EqexpError as flaw:
        message = f"{options.coloring} is not an equitable coloring of {instance.name}: {flaw}"
        raise EqexpError(plain(message)) from flaw

    record = import_run(instance, coloring, options.source, options.date)
    if record.run_id in retracted(workspace):
        raise _was_retracted(workspace, record.run_id)
    earlier = read_if_possible(record_path(workspace, record.run_id))
    is_new = earlier is None or Standings(workspace).of(earlier).run != "ok"
    if is_new:
        store_import(workspace, record, instance.graph)
    with Database(workspace, warn) as database:
        database.warn_of_conflicts()
        sql = "SELECT ub, ub_source FROM leaderboard WHERE fingerprint = ?"
        ((ub, ub_source),) = database.table(sql, [record.fingerprint]).rows
    done = "Imported" if is_new else "Already imported"
    what = f"an equitable coloring of {instance.name} with {count(coloring.p, 'color')}"
    print(plain(f"{done} as run {record.run_id}: {what}, credited to {options.source}."))
    print(plain(f"The best upper bound is {ub}, first reached by {ub_source}."))


def _was_retracted(workspace: Workspace, key: str) -> EqexpError:
    note = retraction_path(workspace, key)
    return EqexpError(f"this import was retracted; to undo that, delete {note}")
