"""Putting stored runs before the checker, which itself knows only graphs and facts."""

import difflib
import json
import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from eqexp.errors import EqexpError, InputError
from eqexp.facts import Colored, Fact, Refuted, fact_to_json
from eqexp.graphs import catalog
from eqexp.graphs.graph import Graph
from eqexp.graphs.instances import find_by_name, load_instance
from eqexp.graphs.store import load_graph
from eqexp.tracking.journal import settle
from eqexp.tracking.record import DamagedRecordError, NewerRecordError, RunRecord, read_record
from eqexp.tracking.retractions import retracted
from eqexp.tracking.store import published_paths, record_paths, run_id_of
from eqexp.verify.check import check_fact
from eqexp.verify.verdict import Status, Verdict
from eqexp.workspace import Workspace

Notify = Callable[[str], None]

MIN_ID_PREFIX = 4  # a shorter target is more likely the name of an instance


@dataclass(frozen=True, kw_only=True)
class Finding:
    """The verdict on one fact, or on a record that cannot be read."""

    instance: str | None = None
    run_id: str
    kind: str | None = None
    p_from: int | None = None
    p_to: int | None = None
    technique: str | None = None
    status: Status
    reason: str


def select_runs(
    workspace: Workspace, targets: Sequence[str], published: bool
) -> tuple[list[RunRecord], list[Finding]]:
    """The runs that the targets name, and a failure for each record among them that is damaged.

    A retracted run is checked only when it is named by its id.
    """
    settle(workspace)
    own, shipped = record_paths(workspace), published_paths()
    withdrawn = retracted(workspace)
    scope = [path for path in (shipped if published else own) if run_id_of(path) not in withdrawn]
    damaged: dict[Path, Finding] = {}

    def read(paths: Sequence[Path]) -> Iterator[RunRecord]:
        for path in paths:
            try:
                yield read_record(path)
            except (DamagedRecordError, NewerRecordError) as error:
                damaged[path] = Finding(run_id=run_id_of(path), status="failed", reason=str(error))

    by_id = {
        run_id_of(path): path for path in ([*own, *shipped] if published else [*shipped, *own])
    }
    chosen = [] if targets else list(read(scope))
    for target in targets:
        if target.endswith((".json", ".json.gz")):
            if not os.path.isfile(target):  # noqa: PTH113 (Path.is_file raises on an overlong name)
                raise InputError(f"there is no record file {target}")
            chosen += read([Path(target)])
        elif run_id := _run_id(target, list(by_id)):
            chosen += read([by_id[run_id]])
        else:
            records = list(read(scope))
            matches = _runs_on(target, records, workspace)
            if not matches and not damaged:  # a damaged record may be the one that is meant
                raise InputError(_no_such_run(target, records, published))
            chosen += matches
    distinct = {(record.run_id, json.dumps(record.facts)): record for record in chosen}
    return list(distinct.values()), list(damaged.values())


def audit(
    workspace: Workspace, records: Sequence[RunRecord], seconds: float | None, notify: Notify
) -> Iterator[tuple[RunRecord, list[Finding]]]:
    """Check the runs graph by graph, and yield each with the findings on its facts."""
    by_graph = defaultdict(list)
    for record in sorted(records, key=lambda record: (record.instance, record.started_at)):
        by_graph[record.fingerprint].append(record)
    for runs in by_graph.values():
        has_facts = any(record.facts for record in runs)
        judge = _Judge(_find_graph(workspace, runs[0], notify) if has_facts else "", runs, seconds)
        for record in runs:
            yield (
                record,
                [_finding(record, f, judge.verdict(record, f)) for f in record.parsed_facts()],
            )


class _Judge:
    """Checks the facts about one graph, each only once however many runs found it."""

    def __init__(
        self, graph: Graph | str, runs: Sequence[RunRecord], seconds: float | None
    ) -> None:
        self._graph = graph
        self._seconds = seconds
        self._verdicts: dict[str, Verdict] = {}
        self._colored = {
            fact.p: record.run_id
            for record in runs
            for fact in record.parsed_facts()
            if isinstance(fact, Colored) and self.verdict(record, fact).status == "verified"
        }

    def verdict(self, record: RunRecord, fact: Fact) -> Verdict:
        graph = self._graph
        if isinstance(graph, str):
            return Verdict("unchecked", graph)
        namesake = catalog.by_name(record.instance)
        if namesake and namesake.fingerprint != record.fingerprint:
            return Verdict("failed", f"the run's graph is not the catalog's {namesake.name}")
        if isinstance(fact, Refuted) and (p := next(filter(fact.covers, self._colored), None)):
            return Verdict("failed", f"run {self._colored[p]} has a valid coloring with p = {p}")
        key = json.dumps(fact_to_json(fact))
        if key not in self._verdicts:
            self._verdicts[key] = check_fact(graph, fact, self._seconds)
        return self._verdicts[key]


def _find_graph(workspace: Workspace, record: RunRecord, notify: Notify) -> Graph | str:
    """The run's graph, or why it cannot be had."""
    if graph := load_graph(record.fingerprint, workspace.graphs):
        return graph
    entry = catalog.by_fingerprint(record.fingerprint)
    problem = f"its graph is missing from {workspace.graphs} or damaged"
    try:
        # A record may come from anyone, so its name is never followed as a path.
        name = entry.name if entry else record.instance
        _, graph = find_by_name(name, workspace.instances, notify)
    except EqexpError as error:
        return str(error) if entry else problem
    return graph if graph.fingerprint == record.fingerprint else problem


def _finding(record: RunRecord, fact: Fact, verdict: Verdict) -> Finding:
    stored = fact_to_json(fact)
    claim = {key: stored[key] for key in ("kind", "p_from", "p_to", "technique")}
    return Finding(instance=record.instance, run_id=record.run_id, **claim, **vars(verdict))


def _run_id(target: str, run_ids: list[str]) -> str | None:
    if target in run_ids:
        return target
    matches = [run_id for run_id in run_ids if run_id.startswith(target)]
    if len(target) < MIN_ID_PREFIX or not matches:
        return None
    if len(matches) > 1:
        raise InputError(f"{len(matches)} runs have an id that starts with {target!r}")
    return matches[0]


def _runs_on(target: str, records: list[RunRecord], workspace: Workspace) -> list[RunRecord]:
    if os.path.isfile(target):  # noqa: PTH113
        fingerprint = load_instance(target, workspace.instances).graph.fingerprint
        return [record for record in records if record.fingerprint == fingerprint]
    return [
        record
        for record in records
        if target.lower() in (record.instance.lower(), record.mlflow_run_id, record.fingerprint)
    ]


def _no_such_run(target: str, records: list[RunRecord], published: bool) -> str:
    message = f"no {'published run' if published else 'run in this workspace'} matches {target!r}"
    if catalog.by_name(target):
        return (
            message if published else f"{message}; --published checks the runs that ship with eqexp"
        )
    nearest = difflib.get_close_matches(target, {record.instance for record in records}, n=1)
    return f"{message}; did you mean {nearest[0]}?" if nearest else message
