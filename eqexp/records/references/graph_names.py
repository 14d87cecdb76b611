"""From a name to a graph, with those that the workspace holds from runs, imports and merges."""

import hashlib
import json
import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from eqexp import __version__
from eqexp._util.atomic_write import write_atomically
from eqexp._util.file_cache import cached, stamp
from eqexp._util.workspace import Workspace
from eqexp.errors import InputError
from eqexp.formats.base.layout import UNSTATED, Layout
from eqexp.formats.instances import Instance, load_instance, source_files
from eqexp.formats.read import is_graph_file
from eqexp.formats.store import load_graph, save_graph
from eqexp.graphs import catalog
from eqexp.graphs.catalog import NamedGraph
from eqexp.graphs.generate import generator
from eqexp.records.record import encode, now
from eqexp.records.references.bounds import all_references
from eqexp.records.retractions import retracted
from eqexp.records.store import Warn, read_if_possible, record_paths
from eqexp.records.trust import MERGED


@dataclass(frozen=True)
class Holder:
    """A run's record, or a file in mlruns/names/, that gives a stored graph a name and labels."""

    path: Path
    graph: NamedGraph
    since: str
    given: str  # the name or path that the run was given
    is_merged: bool
    is_withdrawn: bool


class GraphNames:
    """Finds graphs by their paths and names. It lists the workspace's own names once.

    Args:
        write: Whether it may update the cache of these names.
    """

    def __init__(self, workspace: Workspace, *, write: bool = True) -> None:
        self.workspace, self.write = workspace, write and workspace.exists()

    def find(
        self, wanted: str, warn: Warn | None = None, layout: Layout = UNSTATED, *, run: bool = False
    ) -> Instance:
        """Return the graph of a file, of the catalog, of a family, or one that is held here.

        Args:
            wanted: A path or a name. The start of a fingerprint may follow, as in exams@1a2b3c.
            warn: Called with each notice about the graph's file.
            layout: How that file is read.
            run: Whether the graph is to be run. Then a file that was edited since it was last run
                under this name means its new content.

        Raises:
            InputError: If no graph has the name, or several have.
        """
        folder = self.workspace.instances
        read = partial(load_instance, wanted, folder, warn, layout)
        if is_graph_file(os.path.expanduser(wanted)):  # noqa: PTH111 (Path.expanduser may raise)
            return read()
        files = source_files(wanted, folder)
        has_source = bool(files or generator(wanted))
        if entry := catalog.by_name(wanted):
            takes_copy = not layout.flags() and not (run and has_source)
            graph = load_graph(entry.fingerprint, self.workspace.graphs) if takes_copy else None
            return Instance(entry.name, graph) if graph else read()
        held = self.called(wanted)
        if not held:
            return read()
        if not has_source:
            _only_one(wanted, held)
            if layout.flags():
                raise InputError(f"{layout.flags()} does not apply to the stored graph {wanted}")
            return self.load(held)
        held = [holder for holder in held if not holder.is_withdrawn]
        if run:
            held = [holder for holder in held if not _ran(holder, wanted, files)]
        try:
            found = read()
        except InputError:
            if run or layout.flags() or not held:
                raise
            _only_one(wanted, held)  # the runs were told how to read the file
            return self.load(held)
        _only_one(wanted, held, found.named, files)
        return found

    def identify(self, wanted: str) -> NamedGraph:
        """Return which graph a run takes for a path or a name, or raise as `find` does.

        It fetches nothing, and reads a file only if that has changed.
        """
        folder, is_file = self.workspace.instances, is_graph_file(wanted)
        if not is_file and (entry := catalog.by_name(wanted)):
            return entry.named
        files, held = source_files(wanted, folder), [] if is_file else self.called(wanted)
        if held and not (files or generator(wanted)):
            return _only_one(wanted, held)
        key = " ".join([__version__, *map(stamp, files)])
        readers = {key: lambda: load_instance(wanted, folder).named}
        file = self.workspace.cache / "graphs" / f"{_digest(wanted)}.json"
        try:
            found = NamedGraph(*cached(file, readers, write=self.write)[key])
        except InputError:
            if not (runs := [x for x in self.holders if _ran(x, wanted, files)]):
                raise
            return _only_one(wanted, runs)  # they were told how to read the file
        rivals = [x for x in held if not (x.is_withdrawn or _ran(x, wanted, files))]
        return _only_one(wanted, rivals, found, files)

    def called(self, wanted: str) -> list[Holder]:
        """Return the holders of a name, in any letter case unless some have it exactly.

        Withdrawn ones are left out, unless there are no others.
        """

        def is_meant(graph: NamedGraph) -> bool:
            name, text = graph.instance.lower(), wanted.lower()
            in_full = f"{name}@{graph.fingerprint}"
            return text == name or (text.startswith(f"{name}@") and in_full.startswith(text))

        alike = [holder for holder in self.holders if is_meant(holder.graph)]
        alike = [holder for holder in alike if holder.graph.instance == wanted] or alike
        return [holder for holder in alike if not holder.is_withdrawn] or alike

    def load(self, holders: Sequence[Holder]) -> Instance:
        """Return the one graph of these holders, with the labels of the latest that is not merged.

        Raises:
            InputError: If its stored copy is missing.
        """
        latest = max(holders, key=lambda holder: (not holder.is_merged, holder.since))
        name, fingerprint = latest.graph.instance, latest.graph.fingerprint
        graph = load_graph(fingerprint, self.workspace.graphs)
        fields = _fields(latest.path)
        if not (
            graph and fields and fields["fingerprint"] == fingerprint and fields["n"] == graph.n
        ):
            raise InputError(f"the stored copy of {name} is missing or damaged; give its file")
        labels = tuple(map(str, fields["labels"] or ())) or None
        return Instance(name, replace(graph, own_labels=labels, heading=fields["heading"]))

    @cached_property
    def holders(self) -> list[Holder]:
        """All that name a stored graph."""
        workspace = self.workspace
        files = [*record_paths(workspace), *sorted(workspace.names.glob("[!.]*.json"))]
        paths = {stamp(path): path for path in files}
        readers = {key: partial(_summary, path) for key, path in paths.items()}
        summaries = cached(workspace.cache / "names.json", readers, write=self.write)
        withdrawn, references = retracted(workspace), all_references(workspace)
        # A graph that came with references is withdrawn with the last of them.
        unwanted = {r.fingerprint for r in references}
        unwanted -= {r.fingerprint for r in references if r.id not in withdrawn}
        holders = []
        for key, summary in summaries.items():
            if summary:
                path, graph = paths[key], NamedGraph(*summary[:4])
                is_run = path.parent == workspace.records
                is_withdrawn = path.stem in withdrawn if is_run else graph.fingerprint in unwanted
                since, given, is_merged = summary[4:]
                holders.append(Holder(path, graph, since, given, is_merged, is_withdrawn))
        return holders


def find_instance(
    workspace: Workspace, wanted: str, warn: Warn | None = None, layout: Layout = UNSTATED
) -> Instance:
    """Return the graph that a run takes for a path or a name. See `GraphNames.find`."""
    return GraphNames(workspace).find(wanted, warn, layout, run=True)


def hold(workspace: Workspace, instance: Instance, *, merged: bool = False) -> None:
    """Store a graph that may have no run, so that it can be found by its name."""
    graph = instance.graph
    save_graph(graph, workspace.graphs)
    fields = instance.named._asdict()
    fields |= {"labels": graph.own_labels, "heading": graph.heading, "merged": merged}
    path = workspace.names / f"{_digest(fields)}.json"
    if not path.exists():
        write_atomically(path, [encode(fields | {"since": now()}), b"\n"])


def _fields(path: Path) -> dict[str, Any] | None:
    """Return what a holder's file says about its graph, or None if it cannot be read."""
    if path.parent.name != "names":
        if not (run := read_if_possible(path)):
            return None
        is_merged = (run.seal or "").endswith(MERGED)
        return vars(run) | {"since": run.started_at, "merged": is_merged}
    types = {"instance": str, "fingerprint": str, "n": int, "m": int, "since": str, "merged": bool}
    with suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
        fields = dict(json.loads(path.read_bytes()))
        is_whole = all(type(fields[key]) is kind for key, kind in types.items())
        has_labels = fields["labels"] is None or len(fields["labels"]) == fields["n"]
        if is_whole and has_labels and isinstance(fields["heading"], str | None):
            return fields
    return None


def _summary(path: Path) -> list[Any] | None:
    if not (fields := _fields(path)):
        return None
    given = str(fields["config"].get("instance")) if "run_id" in fields else ""
    return [*(fields[key] for key in NamedGraph._fields), fields["since"], given, fields["merged"]]


def _ran(holder: Holder, wanted: str, files: Sequence[Path]) -> bool:
    """Return whether a run of this workspace took its graph from this name, or from these files."""
    if holder.is_merged or not holder.given or not files:
        return False
    is_same_file = Path(holder.given).resolve() in [file.resolve() for file in files]
    return is_same_file or holder.given.lower() in (wanted.lower(), files[0].name.lower())


def _only_one(
    wanted: str, held: Iterable[Holder], found: NamedGraph | None = None, files: Sequence[Path] = ()
) -> NamedGraph:
    """Return the graph that is held or was `found`, or raise InputError if there are several."""
    latest = {x.graph.fingerprint: x for x in sorted(held, key=lambda holder: holder.since)}
    graphs = {x.graph.fingerprint: x.graph for x in latest.values()}
    if found:
        graphs[found.fingerprint] = found
    if len(graphs) == 1:
        return graphs.popitem()[1]
    choices = [
        f"{x.graph.instance}@{x.graph.fingerprint[:6]} ({_size(x.graph)}, {x.since[:10]})"
        for x in latest.values()
    ]
    if found and found.fingerprint not in latest:
        place = files[0] if files else f"the file that `eqexp instances fetch {wanted}` writes"
        choices.append(f"{place} ({_size(found)})")
    raise InputError(
        f"several graphs are called {wanted}; give its file, or one of {', '.join(choices)}"
    )


def _digest(value: object) -> str:
    return hashlib.sha256(encode(value)).hexdigest()[:16]


def _size(graph: NamedGraph) -> str:
    return f"{graph.n:,} vertices, {graph.m:,} edges"
