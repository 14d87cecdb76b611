"""`eqexp compare`: which value of a swept setting does better."""

import argparse
import sys

from eqexp._util.workspace import Workspace
from eqexp.cli.parser import Parser
from eqexp.cli.terminal import width_of
from eqexp.database.database import Database
from eqexp.output import FORMATS, print_table
from eqexp.reports.comparison.measures import MEASURES
from eqexp.reports.comparison.result import Comparison
from eqexp.reports.comparison.runs import EVERY_RUN
from eqexp.reports.comparison.selection import load_comparison
from eqexp.reports.comparison.tables import table_of

KEY_HELP = "such as model, without or params.tabu.share"


def main(argv: list[str]) -> int:
    """Print the comparison, and return the exit code."""
    parser = Parser(
        prog="eqexp compare",
        description="Show one row for each value of a swept setting, and of any other that was"
        " swept with it. Only runs on one graph that differ in nothing else are compared.",
    )
    parser.add_argument("key", metavar="KEY", help=KEY_HELP)
    add_selection(parser)
    layout = parser.add_mutually_exclusive_group()
    layout.add_argument(
        "--against",
        metavar="VALUE",
        help="show each other value's difference from this one, with an interval and a test",
    )
    layout.add_argument(
        "--per-graph",
        action="store_true",
        help="show each value's best, mean, spread, successes and time on each graph; with a"
        " list such as --bound beta0,lb_star,seconds, those figures as in the paper's Table 1",
    )
    parser.add_argument("--format", choices=FORMATS, default="table")
    parser.add_argument("--explain", action="store_true", help="say how the table was made")
    options = parser.parse_args(argv)
    with Database(Workspace.find()) as database:
        comparison = selected_comparison(database, options.key, options)
        table, notes = table_of(
            comparison,
            database,
            options.format,
            against=options.against,
            per_graph=options.per_graph,
            explain=options.explain,
            width=width_of(sys.stdout) if options.format == "table" else None,
        )
        if options.format == "table" and comparison.compared and not options.explain:
            notes[0] += " See also --explain."
        print_table(table, options.format, notes)
        database.warn_of_conflicts()
    return 0


def selected_comparison(database: Database, key: str, options: argparse.Namespace) -> Comparison:
    """Return the comparison of the runs that the options of `add_selection` choose."""
    return load_comparison(
        database,
        key,
        sweep=options.sweep,
        bound=options.bound,
        instance=options.instance,
        suite=options.suite,
        only=options.only,
        where=options.where,
    )


def add_selection(parser: argparse.ArgumentParser) -> None:
    """Add the options with which `compare` and `plot` choose their runs."""

    def repeatable(name: str, metavar: str, help: str) -> None:
        parser.add_argument(name, action="append", default=[], metavar=metavar, help=help)

    repeatable(
        "--sweep",
        "ID",
        f"a sweep's id, its start or its end, or {EVERY_RUN} for every run; may be repeated"
        " (default: the latest sweep)",
    )
    repeatable("--instance", "NAME", "only this graph; may be repeated")
    parser.add_argument("--suite", metavar="NAME", help="only the graphs of this suite")
    repeatable("--only", "VALUE", "only these values of KEY; give it once for each")
    repeatable("--where", "KEY=VALUE", "only the runs with this setting; may be repeated")
    repeatable(
        "--bound",
        "FIGURE",
        f"what is compared: {', '.join(MEASURES)} (default: what the runs are after)",
    )
