"""Taking in another workspace's results. The other workspace is only read."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path

from eqexp.atomic import write_atomically
from eqexp.errors import EqexpError, InputError
from eqexp.facts import Colored
from eqexp.graphs.catalog import by_fingerprint
from eqexp.graphs.graph import Graph
from eqexp.graphs.instances import load_instance
from eqexp.graphs.store import load_graph, save_graph
from eqexp.tracking.record import (
    DamagedRecordError,
    RunRecord,
    read_record,
    write_record,
)
from eqexp.tracking.retractions import retracted, retraction_path
from eqexp.tracking.store import Warn, record_path, record_paths
from eqexp.verify.check import quick_flaw
from eqexp.workspace import Workspace

UNFINISHED = "it had not ended when it was merged"


@dataclass
class Tally:
    added: int = 0
    present: int = 0
    refused: int = 0
    retractions: int = 0


def find_source(folder: Path) -> Workspace:
    """The workspace that `folder` is, or whose mlruns/ it is."""
    folder = folder.expanduser().resolve()
    source = Workspace(folder.parent if folder.name == "mlruns" else folder)
    if not source.exists():
        raise InputError(f"{folder} is not an eqexp workspace: it has no mlruns/records")
    return source


def merge(source: Workspace, target: Workspace, warn: Warn) -> Tally:
    tally = Tally()
    # Retractions go first, so that a withdrawn run counts at no moment.
    for run_id in retracted(source) - retracted(target):
        _copy(retraction_path(source, run_id), retraction_path(target, run_id))
        tally.retractions += 1
    graph_of = lru_cache(maxsize=128)(partial(_bring_graph, source, target))
    for path in record_paths(source):
        try:
            record = _as_merged(read_record(path))
            if not _is_news(record, target):
                tally.present += 1
                continue
            _recheck(record, graph_of)
        except EqexpError as error:
            warn(f"refused a run: {error}")
            tally.refused += 1
            continue
        for log in (source.logs / record.run_id).glob("*"):
            if log.is_file() and not log.is_symlink():
                _copy(log, target.logs / record.run_id / log.name)
        write_record(record, record_path(target, record.run_id))
        tally.added += 1
    return tally


def _as_merged(record: RunRecord) -> RunRecord:
    record.mlflow_run_id = None  # it names a run in the other workspace's MLflow store
    if record.status == "running":
        record.status, record.error = "interrupted", UNFINISHED
    return record


def _is_news(record: RunRecord, target: Workspace) -> bool:
    try:
        ours = read_record(record_path(target, record.run_id))
    except DamagedRecordError:  # missing too; either way theirs is better
        return True
    went_on = record.error != UNFINISHED or len(record.facts) > len(ours.facts)
    return ours.error == UNFINISHED and went_on and len(record.facts) >= len(ours.facts)


def _recheck(record: RunRecord, graph_of: Callable[[str], Graph | None]) -> None:
    graph, run = graph_of(record.fingerprint), f"run {record.run_id} on {record.instance}"
    if graph is None:
        if record.facts:
            raise EqexpError(f"{run} cannot be rechecked: its graph is not in mlruns/graphs")
        return
    if (graph.n, graph.m) != (record.n, record.m):
        raise EqexpError(f"{run} misstates the size of its graph")
    for fact in record.parsed_facts():
        if flaw := quick_flaw(graph, fact):  # weights can take minutes: `eqexp verify` does those
            what = "coloring" if isinstance(fact, Colored) else "refutation"
            raise EqexpError(f"{run} has a false {what}: {flaw}")


def _bring_graph(source: Workspace, target: Workspace, fingerprint: str) -> Graph | None:
    graph = load_graph(fingerprint, target.graphs) or load_graph(fingerprint, source.graphs)
    if graph is None and (entry := by_fingerprint(fingerprint)):
        graph = load_instance(entry.name, target.instances).graph
    if graph is None or graph.fingerprint != fingerprint:
        return None
    save_graph(graph, target.graphs)
    return graph


def _copy(source: Path, target: Path) -> None:
    write_atomically(target, [source.read_bytes()])
