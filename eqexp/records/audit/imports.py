"""Taking in someone else's coloring, as a run that is credited to them."""

import hashlib
from collections.abc import Sequence
from datetime import datetime, time

import numpy as np

from eqexp._util.workspace import Workspace
from eqexp.errors import EqexpError
from eqexp.facts import Colored, coloring_flaw
from eqexp.formats.dates import first_day
from eqexp.formats.instances import Instance
from eqexp.formats.store import save_graph
from eqexp.graphs.graph import Graph
from eqexp.records.provenance import code_version
from eqexp.records.record import RunRecord, encode, now, write_record
from eqexp.records.store import record_path
from eqexp.records.trust import Trust


def checked_coloring(graph: Graph, colors: Sequence[int]) -> Colored:
    """Check someone else's coloring, and return it as a fact with colors from 1.

    Raises:
        EqexpError: If it is not proper and equitable. The message uses its own labels and colors.
    """
    color, used = np.array(colors), set(colors)
    clashes = graph.edges_within(color)
    if len(clashes):
        u, v = clashes[0]
        pair = f"{graph.labels[u]} and {graph.labels[v]}"
        raise EqexpError(f"the neighbors {pair} both have color {color[u]}")
    first = min(1, *used)
    if unused := set(range(first, first + len(used))) - used:
        raise EqexpError(f"color {min(unused)} is not used")
    coloring = Colored.from_classes(color, "import")
    if flaw := coloring_flaw(graph, coloring.colors):
        raise EqexpError(flaw)
    return coloring


def import_run(
    instance: Instance, coloring: Colored, source: str, date: str | None = None
) -> RunRecord:
    """Return the record of an import, which counts from the `date` that `read_date` gave, or now.

    The same coloring, source and date always get the same id.
    """
    graph, found_at = instance.graph, None
    identity = [graph.fingerprint, coloring.colors, source]
    if date:
        identity.append(date)
        noon = datetime.combine(first_day(date), time(12))  # is the same day in most time zones
        found_at = min(noon, datetime.now()).astimezone().isoformat()
    digest = hashlib.sha256(encode(identity)).hexdigest()
    record = RunRecord(
        run_id=digest[:16],
        name=f"{instance.name} import",
        status="finished",
        instance=instance.name,
        fingerprint=graph.fingerprint,
        n=graph.n,
        m=graph.m,
        labels=list(graph.own_labels) if graph.own_labels else None,
        heading=graph.heading,
        settings={"method": "import"},
        code_version=code_version(),
        source=source,
        ub=min(coloring.p, graph.max_degree + 1),
        notices=list(instance.notices),
    )
    record.add_fact(coloring, found_at=found_at)
    record.ended_at = now()
    return record


def store_import(workspace: Workspace, record: RunRecord, graph: Graph) -> None:
    """Seal the import's record, and write it and its graph into the workspace."""
    save_graph(graph, workspace.graphs)
    record.seal = Trust(workspace).established().seal_for(record)
    write_record(record, record_path(workspace, record.run_id))
