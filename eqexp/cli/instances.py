"""`eqexp instances`: list, fetch and inspect graphs."""

import argparse
import json
from typing import TYPE_CHECKING, Any

from eqexp._util.workspace import Workspace
from eqexp.cli.parser import Parser, add_layout, layout_of
from eqexp.cli.terminal import warn
from eqexp.errors import EqexpError
from eqexp.formats.files import local_files, split_name
from eqexp.graphs import catalog
from eqexp.output import FORMATS, Table, plain, print_table

if TYPE_CHECKING:
    from eqexp.records.references.bounds import Reference

COLUMNS = ("name", "n", "m", "suite", "literature_lb", "literature_ub", "available")
FIRST_EDGES = 5


def main(argv: list[str]) -> int:
    """Run the command, and return its exit code."""
    parser = Parser(prog="eqexp instances", description="List, fetch and inspect graphs.")
    commands = parser.add_subparsers(required=True, metavar="{list,fetch,show}")

    listing = commands.add_parser("list", help="list the catalog, or a suite")
    listing.add_argument("--suite", metavar="NAME", default="all")
    listing.add_argument("--format", choices=FORMATS, default="table")
    listing.add_argument(
        "--json",
        dest="format",
        action="store_const",
        const="json",
        help="the same as --format json",
    )
    listing.set_defaults(command=_list)

    fetching = commands.add_parser("fetch", help="put graphs into the workspace's instances/")
    fetching.add_argument(
        "names", nargs="*", metavar="NAME", help="default: all that cannot be generated"
    )
    fetching.add_argument("--suite", metavar="NAME", help="those of one suite")
    fetching.set_defaults(command=_fetch)

    showing = commands.add_parser("show", help="describe one graph")
    showing.add_argument("instance", metavar="FILE_OR_NAME")
    showing.add_argument("--json", action="store_true", help="print one JSON object")
    add_layout(showing)
    showing.set_defaults(command=_show)

    options = parser.parse_args(argv)
    code: int = options.command(options, Workspace.find())
    return code


def _list(options: argparse.Namespace, workspace: Workspace) -> int:
    from eqexp.graphs.generate import generator
    from eqexp.records.references.bounds import best_published
    from eqexp.records.references.suites import suite_graphs

    on_disk = {split_name(path)[0].lower() for path in local_files(workspace.instances)}
    references, rows = _references(workspace), []
    for name, fingerprint, n, m in suite_graphs(workspace, options.suite):
        entry = catalog.by_fingerprint(fingerprint)
        available = "fetch" if entry and name.lower() not in on_disk else "file"
        bounds = best_published(references, fingerprint)
        suite = entry.suite if entry else options.suite
        rows.append((name, n, m, suite, *bounds, "generated" if generator(name) else available))
    print_table(Table(COLUMNS, rows), options.format)
    return 0


def _references(workspace: Workspace) -> "list[Reference]":
    from eqexp.records.references.bounds import standing_references, warn_of_unread_tables

    warn_of_unread_tables(workspace, warn)
    return standing_references(workspace, warn)


def _fetch(options: argparse.Namespace, workspace: Workspace) -> int:
    from eqexp.formats.instances import provide_file
    from eqexp.graphs.catalog import OfflineError
    from eqexp.graphs.generate import generator
    from eqexp.records.references.suites import suite_addresses

    names = list(options.names)
    if options.suite or not names:
        listed = suite_addresses(workspace, options.suite or "all")
        names += [name for name in listed if catalog.by_name(name) and not generator(name)]
    errors = []
    for name in names:
        try:
            print(plain(str(provide_file(name, workspace.instances, warn))), flush=True)
        except OfflineError:
            raise  # the others would each wait and fail alike
        except EqexpError as error:
            errors.append(error)
    for earlier in errors[:-1]:
        warn(f"error: {earlier}")
    if errors:
        raise errors[-1]
    return 0


def _show(options: argparse.Namespace, workspace: Workspace) -> int:
    from eqexp.records.references.bounds import best_published
    from eqexp.records.references.graph_names import find_instance

    instance = find_instance(workspace, options.instance, warn, layout_of(options))
    graph = instance.graph
    entry = catalog.by_fingerprint(graph.fingerprint)
    lb, ub = best_published(_references(workspace), graph.fingerprint)
    facts: dict[str, Any] = {
        "name": instance.name,
        "n": graph.n,
        "m": graph.m,
        "density": graph.density,
        "min_degree": int(graph.degrees.min()),
        "max_degree": graph.max_degree,
        "isolated": int((graph.degrees == 0).sum()),
        "fingerprint": graph.fingerprint,
        "suite": entry.suite if entry else None,
        "literature_lb": lb,
        "literature_ub": ub,
        "format": instance.format,
        "first_edges": [[graph.labels[end] for end in edge] for edge in graph.edges[:FIRST_EDGES]],
    }
    if options.json:
        print(json.dumps(facts, indent=2))
        return 0
    pairs = [" – ".join(edge) for edge in facts["first_edges"]]
    facts["first_edges"] = ", ".join(pairs) + ", …" * (graph.m > FIRST_EDGES) or None
    if graph.own_labels:
        facts["labels"] = ", ".join(graph.labels[:6]) + ", …" * (graph.n > 6)
    for key, value in facts.items():
        if value is not None:
            print(f"{key:<15}{plain(value)}")
    return 0
