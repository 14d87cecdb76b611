"""Suites of graphs: the catalog's, and those in the workspace's instances/suites/NAME.txt.

The readers of graphs need NumPy, so they are imported only for a suite of the user's.
"""

import re
from pathlib import Path

from eqexp._util.workspace import Workspace
from eqexp.errors import InputError
from eqexp.formats.base.text import at_line, data_lines, decode, read_bytes
from eqexp.graphs import catalog
from eqexp.graphs.catalog import NamedGraph
from eqexp.records.record import Json
from eqexp.records.store import Warn


def own_suites(workspace: Workspace) -> dict[str, Path]:
    """Return the file of each of the workspace's suites, by the suite's name."""
    return {path.stem: path for path in sorted(workspace.suites.glob("[!.]*.txt"))}


def suite_graphs(workspace: Workspace, name: str, *, write: bool = True) -> list[NamedGraph]:
    """Return the graphs of a suite. Without `write`, no cache is updated.

    Raises:
        InputError: If there is no such suite, or a line of its file gives no single graph.
    """
    if not (path := _own_file(workspace, name)):
        return [entry.named for entry in catalog.suite(name)]
    from eqexp.records.references.graph_names import GraphNames

    names, graphs = GraphNames(workspace, write=write), dict[str, NamedGraph]()
    for number, address in suite_lines(workspace, path).items():
        with at_line(path, number):
            graph = names.identify(address)
        graphs.setdefault(graph.fingerprint, graph)
    return list(graphs.values())


def suite_addresses(workspace: Workspace, name: str) -> list[str]:
    """Return the names and paths that a sweep over the suite runs, or raise as `suite_graphs` does.

    Paths are not read here, since the sweep may say how to read them.
    """
    if not (path := _own_file(workspace, name)):
        return [entry.name for entry in catalog.suite(name)]
    from eqexp.formats.read import is_graph_file
    from eqexp.records.references.graph_names import GraphNames

    lines, names = suite_lines(workspace, path), GraphNames(workspace)
    for number, address in lines.items():
        if not is_graph_file(address):
            with at_line(path, number):
                names.identify(address)
    return list(lines.values())


def suite_rows(workspace: Workspace, warn: Warn, *, write: bool) -> list[Json]:
    """Return a row for each graph of each suite. A faulty suite is left out with a warning."""
    suites = {name: [entry.named for entry in catalog.suite(name)] for name in catalog.SUITES}
    for name in own_suites(workspace):
        try:
            suites[name] = suite_graphs(workspace, name, write=write)
        except InputError as error:
            warn(f"skipped the suite {name}: {str(error).splitlines()[0]}")
    return [{"suite": name, **x._asdict()} for name, graphs in suites.items() for x in graphs]


def suite_text(path: Path) -> str:
    """Return the text of a suite's file, or raise InputError."""
    try:
        return decode(read_bytes(path)[0])
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def suite_lines(workspace: Workspace, path: Path) -> dict[int, str]:
    """Return the name or the whole path on each line of a suite's file, by the line's number.

    Raises:
        InputError: If the file names no graph, or a path that is in doubt.
    """
    from eqexp.formats.instances import located
    from eqexp.formats.read import is_graph_file
    from eqexp.formats.tables.table import unquoted

    folders = (workspace.root, workspace.instances, workspace.suites)
    lines = {}
    for number, text in data_lines(suite_text(path), ("#",)):
        with at_line(path, number):
            plain = unquoted(text if text[0] == text[-1] == '"' else re.sub(r"\s+#.*", "", text))
            file = located(text, folders) or located(plain, folders)
            if not file and is_graph_file(plain):  # a suite is the same from every folder
                raise InputError(f"{plain} is in the current folder, and not in {workspace.root}")
            lines[number] = file or plain
    if not lines:
        raise InputError(f"{path} names no graph")
    return lines


def _own_file(workspace: Workspace, name: str) -> Path | None:
    """Return the suite's file, or None for a suite of the catalog."""
    own = own_suites(workspace)
    if name in own and name in catalog.SUITES:
        raise InputError(f"{name} is a suite of the catalog; rename {own[name]}")
    if name not in own and name not in catalog.SUITES:
        raise InputError(
            f"unknown suite {name!r}; choose from {', '.join([*catalog.SUITES, *own])},"
            f" or list its graphs in {workspace.suites / 'NAME.txt'}"
        )
    return own.get(name)
