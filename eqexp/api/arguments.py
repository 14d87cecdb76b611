"""From a Python caller's graph and settings to an instance and a job."""

import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from eqexp._util.workspace import Workspace
from eqexp.cuts import Cuts
from eqexp.formats.base.layout import OPTIONS, UNSTATED, Layout
from eqexp.formats.instances import Instance, under_catalog_name
from eqexp.formats.objects import as_graph, read_graph
from eqexp.graphs.graph import Graph
from eqexp.records.references.graph_names import find_instance
from eqexp.settings.job import Job
from eqexp.settings.parsing import with_text
from eqexp.settings.schema import METHOD_SETTINGS, PLUGIN_SETTINGS

log = logging.getLogger("eqexp")

RUN_KEYS = {setting.key for setting in (*METHOD_SETTINGS, *PLUGIN_SETTINGS)}
RECORD_KEYS = {"experiment_name", "memory_limit"}  # only a recorded run can honor these


class GivenGraph(NamedTuple):
    """A graph as the caller gave it."""

    instance: Instance
    nodes: Sequence[Any] | None  # the caller's own name for each vertex, if not its label
    config: dict[str, Any]  # the settings that find it again


def pop_reading(settings: dict[str, Any]) -> dict[str, Any]:
    """Take `input_format` and `input` out of the settings, as arguments for `read_graph`."""
    return {"format": settings.pop("input_format", None), **(settings.pop("input", None) or {})}


def given_graph(
    graph: Any,
    reading: Mapping[str, Any] | None = None,
    name: str | None = None,
    *,
    for_record: bool = True,
) -> GivenGraph:
    """Return the graph of a name, a path or an object.

    Args:
        graph: Anything that `eqexp.solve` takes.
        reading: The `format` and the options of `read_graph`.
        name: What its runs call it. By default an object has networkx's name, or one that comes
            from its fingerprint.
        for_record: Whether an object needs that name, and its nodes as labels. On a large graph
            these take longer than a coloring.
    """
    layout = Layout.of(**reading) if reading else UNSTATED
    if isinstance(graph, str | os.PathLike):
        wanted = os.fspath(graph)
        instance = find_instance(Workspace.find(), wanted, log.warning, layout)
        options = {key: getattr(layout, key) for key in OPTIONS}
        config = {"instance": wanted, "input_format": layout.format, "input": options}
        return GivenGraph(_renamed(instance, name), None, config)
    read = read_graph(graph, **reading) if reading and layout.flags() else graph
    simple, nodes = (read, None) if isinstance(read, Graph) else as_graph(read)
    if nodes and for_record:
        simple = simple.labeled(nodes)
    own_name = getattr(graph, "name", None)
    if not (isinstance(own_name, str) and own_name):
        own_name = f"graph_{simple.fingerprint[:8]}" if for_record else "graph"
    instance = _renamed(Instance(own_name, simple), name or own_name)
    return GivenGraph(instance, nodes, {"instance": instance.name})


def _renamed(instance: Instance, name: str | None) -> Instance:
    if name is None:
        return instance
    return replace(instance, name=under_catalog_name(replace(instance, name=name), log.warning))


def job_on(graph: GivenGraph, job: Job) -> Job:
    """Return the job for this graph, with its config as the command line would record it."""
    return replace(job, config=with_text(as_recorded(job.config | graph.config)))


def as_recorded(value: Any) -> Any:
    """Return a setting's value with plug-ins by their names, and with dotted keys nested.

    >>> as_recorded({"tabu.share": 2, "tabu.tenure": (3, 4)})
    {'tabu': {'share': 2, 'tenure': [3, 4]}}
    """
    if isinstance(value, Mapping):
        nested: dict[str, Any] = {}
        for key, each in value.items():
            *groups, name = str(as_recorded(key)).split(".")
            node = nested
            for group in groups:
                node = node.setdefault(group, {})
            node[name] = as_recorded(each)
        return nested
    if isinstance(value, list | tuple | set):
        return list(map(as_recorded, value))
    return getattr(Cuts.of(value), "name", value)
