"""From a name or a path to a graph."""

import filecmp
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from eqexp._util.atomic_write import write_atomically
from eqexp._util.messages import nearest
from eqexp.errors import InputError
from eqexp.formats.base.layout import UNSTATED, Layout
from eqexp.formats.files import extra_folders, graph_files, local_files, split_name
from eqexp.formats.read import collection_member, is_graph_file, read_file
from eqexp.formats.readers.dimacs import dimacs_text
from eqexp.graphs import catalog
from eqexp.graphs.catalog import fetch
from eqexp.graphs.generate import generator
from eqexp.graphs.graph import Graph


@dataclass(frozen=True)
class Instance:
    """A graph with its name, and the notices from reading it."""

    name: str
    graph: Graph
    notices: tuple[str, ...] = ()
    format: str | None = None  # of the file that was read; None if the graph was generated

    @property
    def named(self) -> catalog.NamedGraph:
        """Its name, identity and size."""
        return catalog.NamedGraph(self.name, self.graph.fingerprint, self.graph.n, self.graph.m)


def load_instance(
    name_or_path: str | Path,
    folder: Path,
    notify: Callable[[str], None] | None = None,
    layout: Layout = UNSTATED,
) -> Instance:
    """Read, generate or fetch a graph. `folder` is the workspace's instances/.

    A catalog name always gives the catalog's graph, and the catalog's graph always has its
    catalog name, whatever its file is called.
    """
    notices: list[str] = []

    def note(text: str) -> None:
        notices.append(text)
        if notify is not None:
            notify(text)

    found = _find(str(name_or_path), folder, note, layout)
    name = under_catalog_name(found, note)
    return Instance(name, found.graph, tuple(notices), found.format)


def under_catalog_name(found: Instance, note: Callable[[str], None]) -> str:
    """Return the instance's name, which is the catalog's exactly if its graph is."""
    name, graph = found.name, found.graph
    # The size is compared first, since a large graph's fingerprint takes a while.
    has_size = any((entry.n, entry.m) == (graph.n, graph.m) for entry in catalog.entries())
    if has_size and (entry := catalog.by_fingerprint(graph.fingerprint)):
        name = entry.name
    elif namesake := catalog.by_name(name):
        name = f"{name}@{graph.fingerprint[:8]}"
        note(f"this is not the catalog's {namesake.name} and shares no bounds: it is called {name}")
    return name


def _find(wanted: str, folder: Path, note: Callable[[str], None], layout: Layout) -> Instance:
    path = Path(os.path.expanduser(wanted))  # noqa: PTH111 (Path.expanduser raises on "~name")
    is_folder = os.path.isdir(path)  # noqa: PTH112 (Path.is_dir raises on an overlong name)
    if (os.path.exists(path) and not is_folder) or collection_member(path):  # noqa: PTH110
        return _from_file(path, note, layout)
    if wanted and is_folder and not (catalog.by_name(wanted) or generator(wanted)):
        raise InputError(f"{wanted} is a folder, not a graph file")
    return find_by_name(wanted, folder, note, layout)


def find_by_name(
    wanted: str, folder: Path, note: Callable[[str], None], layout: Layout = UNSTATED
) -> Instance:
    """Look in the catalog, then in the folders of graphs, then among the generated families."""
    entry, member = catalog.by_name(wanted), generator(wanted)
    if not entry and (files := _files_called(wanted, folder)):
        _refuse_different(wanted, files)
        return _from_file(files[0], note, layout)
    if layout.flags() and (entry or member):
        layout.refuse(f"{wanted}, which is a name and not a file", "vertices", "where")
        note(f"{wanted} is a name, not a file, so {layout.flags()} does not apply to it")
    if member:
        return Instance(member[0], member[1]())
    if entry:
        return _catalog_file(entry, folder, note)[1]
    raise InputError(
        f"no instance or file is called {wanted!r}; {_suggestion(Path(wanted), folder)}"
    )


def _from_file(path: Path, note: Callable[[str], None], layout: Layout = UNSTATED) -> Instance:
    reading = read_file(path, note, layout)
    file, position = collection_member(path) or (path, None)
    name = split_name(file)[0] + (f"#{position}" if position else "")
    return Instance(name, reading.graph, format=reading.format)


def source_files(wanted: str, folder: Path) -> list[Path]:
    """Return the files that a name or a path can stand for."""
    path = Path(os.path.expanduser(wanted))  # noqa: PTH111
    file, _ = collection_member(path) or (path, None)
    return [file] if os.path.isfile(file) else _files_called(wanted, folder)  # noqa: PTH113


def located(path: str, folders: Iterable[Path]) -> str | None:
    """Return the whole path of a graph's file, which may start in any of the folders, or None.

    Raises:
        InputError: If it leads to different files from two of them.
    """
    paths = (str(folder.absolute() / os.path.expanduser(path)) for folder in folders)  # noqa: PTH111
    found = list(filter(is_graph_file, paths))
    _refuse_different(path, [(collection_member(Path(x)) or (Path(x),))[0] for x in found])
    return found[0] if found else None


def _refuse_different(wanted: str, files: list[Path]) -> None:
    if other := next((x for x in files if not filecmp.cmp(x, files[0], shallow=False)), None):
        raise InputError(f"{wanted} may be {files[0]} or {other}; give the file's path")


def provide_file(name: str, folder: Path, note: Callable[[str], None]) -> Path:
    """Return a file that holds the named graph. If there is none yet, write or fetch it."""
    if member := generator(name):
        path, graph = folder / f"{member[0]}.col", member[1]()
        if not path.exists():
            write_atomically(path, [dimacs_text(graph)])
        elif read_file(path).graph.fingerprint != graph.fingerprint:
            raise InputError(f"{path} is not {member[0]}; rename or delete it")
        return path
    if entry := catalog.by_name(name):
        return _catalog_file(entry, folder, note)[0]
    raise InputError(f"the catalog has no {name!r}; {_suggestion(Path(name), folder)}")


def _catalog_file(
    entry: catalog.Entry, folder: Path, note: Callable[[str], None]
) -> tuple[Path, Instance]:
    for path in _files_called(entry.name, folder):
        try:
            found = _from_file(path, note)
        except InputError as error:
            if path.parent != folder:
                raise
            raise InputError(f"{error}; delete it to fetch it again") from None
        if found.graph.fingerprint == entry.fingerprint:
            return path, found
        note(f"skipped {path}: it is not the catalog's {entry.name}")
    for place in extra_folders():
        if not place.is_dir():
            note(f"EQEXP_INSTANCES names {place}, which is not a folder")
    note(f"fetching {entry.name} into {folder}")
    path = fetch(entry, folder)
    return path, _from_file(path, note)


def _files_called(name: str, folder: Path) -> list[Path]:
    return [
        path
        for path in local_files(folder)
        if name.lower() in (split_name(path)[0].lower(), path.name.lower())
    ]


def _suggestion(path: Path, folder: Path) -> str:
    names = [entry.name for entry in catalog.entries()]
    names += [split_name(file)[0] for file in local_files(folder)]
    choices = {name: name for name in names}
    if os.path.isdir(path.parent) and os.access(path.parent, os.R_OK):  # noqa: PTH112
        choices |= {file.name: str(file) for file in graph_files(path.parent)}
    if meant := nearest(path.name, choices):
        return f"did you mean {choices[meant]}?"
    return "`eqexp instances list` shows the catalog"
