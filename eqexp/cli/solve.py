"""`eqexp solve`: the best equitable coloring of one graph, and a proved lower bound."""

from __future__ import annotations

import argparse
import json
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from eqexp._util.atomic_write import write_atomically
from eqexp._util.workspace import Workspace
from eqexp.cli.parser import Parser, add_layout
from eqexp.cli.portfolio_job import add_portfolio_flags, job_from_flags
from eqexp.errors import InputError
from eqexp.output.files import COLORING_FORMATS, check_writable, format_of

if TYPE_CHECKING:
    from eqexp.records.record import Json
    from eqexp.running.run import PreparedRun, RecordedResult
    from eqexp.settings.job import Job

_LARGE_FILE_BYTES = 100_000  # a smaller graph may be settled before a worker could start


def main(argv: list[str]) -> int:
    """Run `eqexp solve` with these arguments, and return the exit code."""
    parser = Parser(
        prog="eqexp solve",
        description="Color a graph equitably with as few colors as can be found, and prove a lower"
        " bound. Ctrl-C ends the search and keeps the best coloring.",
    )
    add = parser.add_argument
    add("graph", metavar="FILE", help="a graph file, or a graph's name")
    add("-o", "--output", type=Path, metavar="FILE", help=".csv, .xlsx, .json, .svg or .png")
    add("--json", action="store_true", help="print the result, coloring included, as JSON")
    add_portfolio_flags(parser)
    add("--least-conflicts", action="store_true", help="if --colors P fails, few conflicts instead")
    add_layout(parser)
    args = parser.parse_args(argv)

    from eqexp.cli.session import exit_code, run_in_foreground, tracking
    from eqexp.formats.instances import source_files
    from eqexp.running.supervisor import Supervisor

    job, workspace = _job(args), Workspace.find()
    files = source_files(args.graph, workspace.instances)
    if args.output:
        check_writable(args.output, files)
        args.format = format_of(args.output, COLORING_FORMATS)
    with closing(Supervisor()) as supervisor:
        if any(file.stat().st_size > _LARGE_FILE_BYTES for file in files):
            supervisor.start_early(job.settings, job.memory_limit)
        run = _prepare(workspace, job, args)
        with tracking(workspace) as mirror:
            result = run_in_foreground(
                run, mirror, supervisor, ensure_coloring=args.p is None, meanwhile=mirror.open_early
            )
            _deliver(result, args)
    return exit_code(result)


def _prepare(workspace: Workspace, job: Job, args: argparse.Namespace) -> PreparedRun:
    """Read the graph, check the flags against it, and choose backtracking if that settles it."""
    from eqexp.cli.terminal import warn
    from eqexp.methods.backtracking import settles
    from eqexp.running.run import prepare, prepare_on
    from eqexp.settings.effects import work_limit_warning

    run = prepare(workspace, job, warn)
    graph = run.instance.graph
    if warning := work_limit_warning(run.settings, run.settings.threads):
        warn(warning)
    for flag, p in (("--colors", args.p), ("--min-colors", args.min_colors)):
        if p is not None and p > graph.n:
            raise InputError(f"{flag} is {p}, and the graph has only {graph.n} vertices")
    if settles(graph, run.settings):
        job = replace(job, settings=replace(job.settings, backtracking=True))
        return prepare_on(run.instance, workspace, job)
    return run


def _job(args: argparse.Namespace) -> Job:
    if args.least_conflicts and args.p is None:
        raise InputError("--least-conflicts needs --colors")
    job = job_from_flags(args, {"instance": args.graph})
    return replace(job, settings=replace(job.settings, least_conflicts=args.least_conflicts))


def _deliver(result: RecordedResult, args: argparse.Namespace) -> None:
    """Write the output file, and print the result."""
    from eqexp.cli.summary import print_conflicts, print_run, verdict
    from eqexp.cli.terminal import warn
    from eqexp.output.coloring import coloring_file, conflicts_in

    record, graph = result.record, result.graph
    colors = result.best.colors if result.best else None
    if colors is None and args.least_conflicts:
        colors = result.partition or tuple(1 + vertex % args.p for vertex in range(graph.n))
    conflicts = conflicts_in(graph, colors) if colors else []
    asks_for_chi = args.p is None and not result.min_colors
    ub = result.ub if asks_for_chi else min(result.ub, graph.max_degree + 1)
    try:
        if args.output and colors:
            content = coloring_file(record.instance, graph, colors, args.format)
            write_atomically(args.output, [content])
    finally:
        if args.json:
            document = _as_json(result, ub, colors, args.p)
            print(json.dumps(document | ({"conflicts": conflicts} if args.least_conflicts else {})))
        else:
            print_run(record, verdict(result.lb, ub) if asks_for_chi else None)
            if conflicts:
                print_conflicts(args.p, conflicts)
    if args.output and colors:
        warn(f"wrote {args.output}")
    elif args.output and args.output.is_file():
        warn(f"no coloring to write: {args.output} is unchanged, and still has its old content")
    elif args.output:
        warn(f"no coloring to write to {args.output}")
    elif conflicts and not args.json:
        warn("these classes are not stored; --output FILE writes them")
    elif result.best and not args.json:
        export = f"eqexp export --colors {result.colors}" if result.min_colors else "eqexp export"
        warn(f"--output FILE writes the coloring, and `{export}` does so later")


def _as_json(result: RecordedResult, ub: int, colors: Sequence[int] | None, p: int | None) -> Json:
    from eqexp.cli.summary import proves_answer, verified_facts
    from eqexp.facts import lower_bound

    record = result.record
    answer: Json = {}  # under names of its own, since `lb`, `ub` and `closed` are about χ_eq
    if p is not None:
        answer = {"colors": p, "status": result.status}
    elif result.min_colors:
        names = ("min_colors", "colors", "colors_lb", "optimal")
        answer = {name: getattr(result, name) for name in names}
    verified = verified_facts(record)  # the workspace may have checked a fact before this run
    return {
        "instance": record.instance,
        "fingerprint": record.fingerprint,
        "n": record.n,
        "m": record.m,
        "lb": result.lb,
        "ub": ub,
        "closed": result.lb == ub,
        **answer,
        "proper_colors": record.summary.get("proper_colors"),
        "run_id": record.run_id,
        "run_status": record.status,
        "seconds": record.wall_seconds,
        "coloring": dict(zip(result.nodes, colors, strict=True)) if colors else None,
        "verified": proves_answer(record, verified),
        "verified_lb": lower_bound(verified),
        "work": record.summary.get("work"),
        "repeatable": result.repeatable,
        "built_on": list(result.built_on),
    }
