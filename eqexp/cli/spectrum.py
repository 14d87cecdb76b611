"""`eqexp spectrum`: for which numbers of colors each graph has an equitable coloring."""

from __future__ import annotations

import argparse
import sys
import time
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from eqexp._util.messages import count
from eqexp._util.workspace import Workspace
from eqexp.cli.parser import Parser, add_layout, layout_of
from eqexp.errors import EqexpError, InputError
from eqexp.output import DATA_FORMATS, FORMATS

if TYPE_CHECKING:
    from eqexp.cli.terminal import StatusLines
    from eqexp.formats.graph_lists import GraphList
    from eqexp.running.spectra import Row, Spectra

COLUMNS = ("instance", "n", "m", "lb", "ub", "threshold", "colored", "refuted", "open")
EXAMPLES = """examples:
  eqexp spectrum myciel4 conflicts.csv
  nauty-geng -c 8 | eqexp spectrum - --format csv > connected8.csv"""
_SECONDS_BETWEEN_WRITES = 0.1
_MOST_RUNS_NAMED = 5


def main(argv: list[str]) -> int:
    """Run `eqexp spectrum` with these arguments, and return the exit code."""
    args = _parser().parse_intermixed_args(argv)

    from eqexp._util.processes import available_cores
    from eqexp.cli.portfolio_job import job_from_flags
    from eqexp.cli.session import tracking
    from eqexp.cli.terminal import StatusLines, warn
    from eqexp.formats.graph_lists import GraphList
    from eqexp.records.references.graph_names import find_instance
    from eqexp.running.signals import catching_signals, pausing_together
    from eqexp.running.spectra import Spectra
    from eqexp.settings.effects import work_limit_warning

    job_from_flags(args, {"spectrum": True})  # bad flags are refused before any file is read
    workspace, cores = Workspace.find(), args.threads or available_cores()
    graphs = GraphList(args.graphs, partial(find_instance, workspace), layout_of(args))
    workers = min(cores, graphs.size or cores)
    job = job_from_flags(args, {"spectrum": True, "threads": cores // workers})
    if warning := work_limit_warning(job.settings, job.settings.threads):
        warn(warning)
    is_recorded = graphs.has_single_graphs if args.record is None else args.record
    with ExitStack() as stack:
        mirror = stack.enter_context(tracking(workspace)) if is_recorded else None
        with catching_signals() as interruption, pausing_together(), StatusLines() as lines:
            on_record = mirror.add if mirror else lambda _: None
            spectra = Spectra(workspace, job, workers, args.record, interruption, warn, on_record)
            tally = _print_rows(spectra, graphs, args.format, lines)
        _sum_up(tally, interruption.cause if interruption else None)
    if interruption:
        return interruption.exit_code
    if not tally.failed:
        return 0
    is_all_bad_input = not tally.rows and tally.failed == tally.bad_input
    return 2 if is_all_bad_input else 1


def _parser() -> Parser:
    from eqexp.cli.portfolio_job import add_portfolio_flags

    parser = Parser(
        prog="eqexp spectrum",
        description="Decide for each p up to Δ + 1 whether a graph has an equitable coloring with"
        " p\ncolors. The limits hold for each graph. Ctrl-C keeps what has been decided.",
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add(
        "graphs",
        nargs="+",
        metavar="GRAPH",
        help="a graph file, a name from the catalog, a graph6 collection, or - for one on stdin",
    )
    add("--format", choices=FORMATS, default="table")
    add(
        "--record",
        action=argparse.BooleanOptionalAction,
        help="keep a run for each graph, with its certificates; default: not for a collection",
    )
    add_portfolio_flags(parser, but=("p", "min_colors", "max_class_size"))
    add_layout(parser)
    return parser


@dataclass
class _Tally:
    run_ids: list[str]  # the first few
    rows: int = 0
    with_open_p: int = 0
    recorded: int = 0
    failed: int = 0
    bad_input: int = 0

    def add(self, row: Row) -> None:
        self.rows += 1
        self.with_open_p += bool(row.counts.open)
        if row.run_id:
            self.recorded += 1
            self.run_ids = [*self.run_ids, row.run_id][:_MOST_RUNS_NAMED]


def _print_rows(spectra: Spectra, graphs: GraphList, format: str, lines: StatusLines) -> _Tally:
    from eqexp.cli.progress import SpectrumProgress
    from eqexp.cli.terminal import warn, width_of
    from eqexp.output.printing import TableStream

    def write(text: str) -> None:
        with lines.hidden():
            print(text, end="", flush=True)

    tally, progress, written = _Tally([]), SpectrumProgress(lines), 0.0
    table = TableStream(COLUMNS, format, width_of(sys.stdout), write)
    with closing(spectra.of(graphs)) as results:
        for result in results:
            if isinstance(result, EqexpError):
                warn(f"error: {result}")
                tally.failed += 1
                tally.bad_input += isinstance(result, InputError)
            elif result:
                tally.add(result)
                table.add(_cells(result, format))
            elif time.monotonic() - written > _SECONDS_BETWEEN_WRITES:
                written = time.monotonic()
                # On a terminal, JSON's unfinished last line would be drawn over by the progress.
                if not (format == "json" and lines.visible and sys.stdout.isatty()):
                    table.flush()
                progress.show(tally.rows + tally.failed, graphs.size, spectra.underway.copy())
    lines.close()
    table.close()
    return tally


def _cells(row: Row, format: str) -> list[Any]:
    from eqexp.methods.portfolio.answers import ranges_text

    counts = row.counts
    lists = [counts.colored, counts.refuted, counts.open]
    shown = lists if format in DATA_FORMATS else map(ranges_text, lists)
    return [row.instance, row.n, row.m, counts.lb, counts.ub, counts.threshold, *shown]


def _sum_up(tally: _Tally, stopped_by: str | None) -> None:
    from eqexp.cli.terminal import warn

    if stopped_by:
        warn(f"stopped by {stopped_by} after {count(tally.rows, 'graph')}")
    elif tally.with_open_p:
        which = f" for {tally.with_open_p:,} of {tally.rows:,} graphs" if tally.rows > 1 else ""
        warn(f"some p are still open{which}; a higher limit may decide them")
    if tally.failed and tally.rows:
        warn(f"{count(tally.failed, 'graph')} of {tally.rows + tally.failed:,} got no row")
    if tally.recorded:
        runs = "run" if tally.recorded == 1 else f"{tally.recorded:,} runs:"
        more = ", …" if tally.recorded > len(tally.run_ids) else ""
        warn(
            f"recorded as {runs} {', '.join(tally.run_ids)}{more}; `eqexp verify` checks the"
            " certificates, and `eqexp export GRAPH --colors P` writes a coloring"
        )
