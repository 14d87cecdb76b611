"""Taking in another workspace's references and suites. The other workspace is only read."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from eqexp._util.atomic_write import write_atomically
from eqexp._util.messages import count
from eqexp._util.workspace import Workspace
from eqexp.errors import InputError
from eqexp.formats.base.text import at_line
from eqexp.formats.instances import Instance, source_files
from eqexp.formats.read import is_graph_file
from eqexp.formats.store import load_graph
from eqexp.graphs import catalog
from eqexp.graphs.catalog import NamedGraph
from eqexp.graphs.generate import generator
from eqexp.records.references.bounds import Reference, all_references, store_references
from eqexp.records.references.graph_names import GraphNames, hold
from eqexp.records.references.suites import own_suites, suite_graphs, suite_lines, suite_text
from eqexp.records.retractions import retracted, retraction_path
from eqexp.records.store import Warn


@dataclass
class Carried:
    """A line for each reference and suite that was added or left, and why some were refused."""

    lines: list[str] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)


def merge_references_and_suites(source: Workspace, target: Workspace, warn: Warn) -> Carried:
    """Copy in the references and suites that the target lacks, with their graphs.

    `warn` is called for each one that is refused.
    """
    carried, names = Carried(), GraphNames(source, write=False)
    _merge_references(names, target, carried)
    for name, path in own_suites(source).items():
        try:
            carried.lines += _merge_suite(path, names, target)
        except InputError as error:
            carried.refusals.append(f"refused the suite {name}: {error}")
    for refusal in carried.refusals:
        warn(refusal)
    return carried


def _merge_references(names: GraphNames, target: Workspace, carried: Carried) -> None:
    source, new = names.workspace, []
    known = {reference.id for reference in all_references(target)}
    own = {reference.id for reference in all_references(target, merged=False)}
    withdrawn = retracted(source) - retracted(target)
    for reference in all_references(source, carried.refusals.append):
        if reference.id not in known:
            try:
                _bring_graph(reference, names, target)
            except InputError as error:
                carried.refusals.append(f"refused reference {reference.id}: {error}")
                continue
            new.append(reference)
        if reference.id in withdrawn & own:
            carried.lines.append(
                f"not applied: the retraction of reference {reference.id}, which is your own;"
                f" if you agree, give eqexp retract {reference.id}"
            )
        elif reference.id in withdrawn:
            note = retraction_path(source, reference.id).read_bytes()
            write_atomically(retraction_path(target, reference.id), [note])
            carried.lines.append(f"retracted {reference}")
        elif reference.id not in known:
            carried.lines.append(f"added {reference}")
    if new:
        store_references(target, new, merged=True)


def _bring_graph(reference: Reference, names: GraphNames, target: Workspace) -> None:
    if catalog.by_fingerprint(reference.fingerprint):
        return
    named = NamedGraph(reference.instance, reference.fingerprint, reference.n, reference.m)
    if holders := [holder for holder in names.holders if holder.graph == named]:
        instance = names.load(holders)
    elif graph := load_graph(named.fingerprint, names.workspace.graphs):
        instance = Instance(named.instance, graph)
    else:
        raise InputError(f"its graph {named.instance} is not in mlruns/graphs")
    if instance.named != named:
        raise InputError("it misstates the size of its graph")
    hold(target, instance, merged=True)


def _merge_suite(path: Path, names: GraphNames, target: Workspace) -> list[str]:
    """Write the suite with names that mean the same graphs in the target, and say what was done."""
    source, copy = names.workspace, target.suites / path.name
    text = suite_text(path).split("\n")
    if path.stem in catalog.SUITES:
        raise InputError("the catalog has a suite of this name")
    fingerprints, instances = set(), []
    for number, address in suite_lines(source, path).items():
        with at_line(path, number):
            graph = names.identify(address)
            fingerprints.add(graph.fingerprint)
            has_file = is_graph_file(address) or source_files(address, source.instances)
            if catalog.by_fingerprint(graph.fingerprint) or (generator(address) and not has_file):
                name = graph.instance
            else:
                name = graph.pinned_name
                instances.append(_instance(graph, address, names))
        text[number - 1] = f'"{name}"' if "#" in name else name
    if copy.exists():
        with suppress(InputError):  # the database warns of a faulty suite
            if fingerprints == {graph.fingerprint for graph in suite_graphs(target, path.stem)}:
                return []
        return [
            f"not added: the suite {path.stem}, since yours has other graphs;"
            f" to take it, rename {copy} and merge again"
        ]
    target.records.mkdir(parents=True, exist_ok=True)  # which makes the folder a workspace
    for instance in instances:
        hold(target, instance, merged=True)
    write_atomically(copy, ["\n".join(text).encode()])
    return [f"added the suite {path.stem}, with {count(len(fingerprints), 'graph')}"]


def _instance(graph: NamedGraph, address: str, names: GraphNames) -> Instance:
    if holders := [holder for holder in names.holders if holder.graph == graph]:
        return names.load(holders)
    # Someone else's suite must not copy a file of yours into a workspace that you may share.
    files = source_files(address, names.workspace.instances)
    if not all(file.resolve().is_relative_to(names.workspace.root) for file in files):
        raise InputError(f"{address} lies outside that workspace, and was never run there")
    instance = names.find(address, run=True)
    if instance.named != graph:
        raise InputError(f"{address} is not the graph that the workspace's cache names")
    return instance
