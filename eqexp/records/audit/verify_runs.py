"""The work of `eqexp verify`: choosing stored runs, and putting them before the checker."""

import json
import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from eqexp._util.messages import nearest
from eqexp._util.workspace import Workspace
from eqexp.errors import EqexpError, InputError
from eqexp.facts import Colored, Fact, Refuted, lower_bound
from eqexp.formats.base.layout import Layout
from eqexp.formats.base.text import read_bytes
from eqexp.formats.instances import find_by_name, load_instance
from eqexp.formats.read import is_graph_file
from eqexp.formats.store import load_graph
from eqexp.graphs import catalog
from eqexp.graphs.graph import Graph
from eqexp.records.audit.certify import Certifier, StoredEvidence
from eqexp.records.audit.record_checker import (
    FactChecker,
    naming_flaw,
    record_flaw,
    store_misnamed,
    store_passes,
    store_verdicts,
    to_stored,
)
from eqexp.records.audit.standing import Standings
from eqexp.records.certifications import certified_runs
from eqexp.records.journal import recover_runs
from eqexp.records.proofs import Proofs, digest_in, digests_in, is_intact, save_proof
from eqexp.records.record import (
    DamagedRecordError,
    Json,
    NewerRecordError,
    RunRecord,
    encode,
    read_record,
)
from eqexp.records.retractions import retracted
from eqexp.records.store import (
    Warn,
    match_run_id,
    published_paths,
    read_records,
    record_path,
    record_paths,
    run_id_of,
)
from eqexp.records.trust import StoredVerdict, fact_digests
from eqexp.verify.check import check_fact
from eqexp.verify.verdict import Status, Verdict

_UNCONFIRMED = "was not confirmed here"
_OF_A_PLUGIN = "it rests on an untrusted plug-in's word"  # as check_fact words it


@dataclass(frozen=True, kw_only=True)
class Finding:
    """The verdict on one fact, or, without a kind, on a record as a whole."""

    instance: str | None = None
    run_id: str
    kind: str | None = None
    p_from: int | None = None
    p_to: int | None = None
    technique: str | None = None
    status: Status
    reason: str

    def is_unsupported(self) -> bool:
        """Return whether the claim has no proof and nobody here vouches for it."""
        return _UNCONFIRMED in self.reason or self.reason.startswith(_OF_A_PLUGIN)


class Audit:
    """Checks runs graph by graph, and stores the verdicts if the workspace exists.

    Args:
        seconds: The time limit for each certificate, or None.
        trust_solvers: Whether a solver's word from elsewhere counts without a search here.
    """

    def __init__(
        self, workspace: Workspace, seconds: float | None, trust_solvers: bool, notify: Warn
    ) -> None:
        self._workspace, self._seconds, self._notify = workspace, seconds, notify
        self._trust_solvers = trust_solvers
        self._proofs, self._evidence = Proofs.of(workspace), StoredEvidence(workspace)
        self._certified: set[str] = set()  # the runs that a certification names
        self.standings = Standings(workspace)
        self.unsaved: OSError | None = None  # why a verdict could not be stored
        self.unremembered: str | None = None  # why a pass of a fact that counts anyway was not

    def of(
        self, records: Sequence[RunRecord], graphs: Mapping[str, Graph]
    ) -> Iterator[tuple[RunRecord, list[Finding]]]:
        """Yield each run with a finding on each fact, and one more if its figures do not follow.

        Args:
            graphs: The graphs that the user named, by fingerprint. The others are looked up.
        """
        stored = read_records(record_paths(self._workspace), warn=lambda _: None)
        self._proofs = Proofs(self._workspace.proofs, others=lambda: chain(records, stored))
        self._certified = {run_id for record in records for run_id in certified_runs(record)}
        by_graph = defaultdict(list)
        # A certification is checked before the runs that it certifies.
        for record in sorted(records, key=lambda r: (not certified_runs(r), r.started_at)):
            by_graph[record.fingerprint].append(record)
        for fingerprint, runs in sorted(by_graph.items(), key=lambda item: item[1][0].instance):
            graph = graphs.get(fingerprint, "")
            if fingerprint not in graphs and any(record.facts or record.ub for record in runs):
                graph = find_graph(self._workspace, runs[0], self._notify)
            if isinstance(graph, str):
                yield from ((record, self._without_graph(record, graph)) for record in runs)
                continue
            checker = FactChecker(partial(self._check_fact, graph))
            certifier = Certifier(
                graph, self._evidence, self._seconds, self._notify, checker.refuted
            )
            for record in runs:
                checker.verdicts(record, only=Colored)
            for record in runs:
                findings = self._check(record, graph, checker, certifier)
                if certifier.has_news:
                    named = [r for r in runs if _has_solvers_word(r) and not naming_flaw(r, graph)]
                    self._store(partial(certifier.keep, self._workspace), named)
                yield record, findings

    def _check_fact(self, graph: Graph, record: RunRecord, fact: Fact) -> Verdict:
        if isinstance(fact, Refuted) and (digest := digest_in(fact.certificate)):
            fact = self._proofs.attached(record, fact)
            if not is_intact(fact.proof, digest) and self._proofs.is_left_out(record, digest):
                from eqexp.records.audit.reprove import check_by_proving_again

                return check_by_proving_again(graph, fact, self._seconds, self._keep_proof)
        return check_fact(graph, fact, self._seconds)

    def _keep_proof(self, proof: bytes) -> None:
        if self._workspace.exists():
            with suppress(OSError):  # it can be found once more
                save_proof(self._workspace.proofs, proof)

    def _without_graph(self, record: RunRecord, why: str) -> list[Finding]:
        if record.facts or record.ub:
            return _findings(record, Verdict("unchecked", why))
        flaw = record_flaw(record, max_degree=record.n - 1)
        self._store(store_verdicts, record, [], flaw)
        return _findings(record, Verdict("failed", flaw)) if flaw else []

    def _check(
        self, record: RunRecord, graph: Graph, checker: FactChecker, certifier: Certifier
    ) -> list[Finding]:
        if clash := self.standings.clash(record):
            return _findings(record, Verdict("failed", clash))
        if flaw := naming_flaw(record, graph):
            self._store(store_misnamed, record, flaw)
            return _findings(record, Verdict("failed", flaw))
        verdicts, standings = checker.verdicts(record), self.standings.of(record).facts
        stored_verdicts = [to_stored(verdict) for verdict in verdicts]
        is_here = record_path(self._workspace, record.run_id).exists()
        digests = fact_digests(record)
        for i, fact in enumerate(record.parsed_facts()):
            if verdicts[i].status == "failed" and self._lacks_proof(record, i):
                # The file may come back, and a stray copy without it says nothing of the original.
                stored_verdicts[i] = (
                    StoredVerdict("unfounded", verdicts[i].reason) if is_here else None
                )
            elif standings[i] == "failed" and verdicts[i].status != "failed":
                earlier = self.standings.trust.verdicts(record.fingerprint).get(digests[i])
                if not (earlier and earlier.standing == "unfounded"):
                    verdicts[i] = Verdict("failed", "it failed an earlier check")
            elif is_here and (standings[i], verdicts[i].status) == ("unchecked", "solver"):
                assert isinstance(fact, Refuted)
                verdicts[i], stored_verdicts[i] = self._on_a_foreign_solvers_word(fact, certifier)
            elif verdicts[i].status == "solver":
                assert isinstance(fact, Refuted)
                proofs = checker.refuted if record.run_id in self._certified else certifier.found
                if lower_bound(proofs, fact.p_from) > fact.p_to:
                    verdicts[i] = Verdict("verified")
        flaw = record_flaw(record, graph.max_degree)
        self._store(store_verdicts, record, stored_verdicts, flaw)
        self._remember(record, verdicts)
        findings = list(map(partial(_finding, record), record.facts, verdicts))
        return [*findings, _finding(record, {}, Verdict("failed", flaw))] if flaw else findings

    def _lacks_proof(self, record: RunRecord, index: int) -> bool:
        digest = digest_in(record.facts[index].get("certificate"))
        return digest is not None and not self._proofs.intact(record, digest)

    def _remember(self, record: RunRecord, verdicts: Sequence[Verdict]) -> None:
        """Store the passes, and the proofs that only another copy of the run had."""
        if not self._workspace.exists():
            return
        try:
            store_passes(self.standings, record, verdicts)
            if record_path(self._workspace, record.run_id).exists():
                ours, bare = Proofs.of(self._workspace), replace(record, proofs={})
                for digest in digests_in(record):
                    if ours.intact(bare, digest):
                        continue
                    if proof := self._proofs.intact(record, digest):
                        save_proof(self._workspace.proofs, proof)
        except OSError as error:
            self.unremembered = error.strerror

    def _on_a_foreign_solvers_word(
        self, fact: Refuted, certifier: Certifier
    ) -> tuple[Verdict, StoredVerdict | None]:
        word = "it rests on the word of a solver elsewhere"
        if self._trust_solvers:
            return Verdict("solver", f"{word}, which you trust"), StoredVerdict("trusted")
        verdict = Verdict("verified")
        for p in certifier.unproved(range(fact.p_from, fact.p_to + 1)):
            if certifier.is_colored(p):
                verdict = Verdict("failed", f"a search here found a coloring with p = {p}")
                return verdict, to_stored(verdict)
            if not certifier.is_solvers_word(p):
                advice = "to count it, give a longer --time-limit or --trust-solvers"
                return Verdict("solver", f"{word}, and {_UNCONFIRMED}; {advice}"), None
            verdict = Verdict("solver", f"{word}, and was confirmed here")
        return verdict, StoredVerdict("checked")

    def _store(self, store: Callable[..., None], *arguments: object) -> None:
        if self._workspace.exists():  # checking a file in some folder must not make it a workspace
            try:
                store(self.standings, *arguments)
            except OSError as error:
                self.unsaved = error


def _has_solvers_word(record: RunRecord) -> bool:
    return any(fact["evidence"] == "solver" for fact in record.facts)


def find_graph(workspace: Workspace, record: RunRecord, notify: Warn) -> Graph | str:
    """Return the run's graph, or why it cannot be had."""
    if graph := load_graph(record.fingerprint, workspace.graphs):
        return graph
    entry = catalog.by_fingerprint(record.fingerprint)
    problem = f"its graph is missing from {workspace.graphs} or damaged"
    try:
        # A record may come from anyone, so its name is never followed as a path.
        name = entry.name if entry else record.instance
        graph = find_by_name(name, workspace.instances, notify).graph
    except EqexpError as error:
        return str(error) if entry else problem
    return graph if graph.fingerprint == record.fingerprint else problem


def _findings(record: RunRecord, verdict: Verdict) -> list[Finding]:
    """One verdict on the whole record."""
    return [_finding(record, fact, verdict) for fact in record.facts or [{}]]


def _finding(record: RunRecord, fact: Json, verdict: Verdict) -> Finding:
    claim: Json = {key: fact.get(key) for key in ("kind", "p_from", "p_to", "technique")}
    return Finding(instance=record.instance, run_id=record.run_id, **claim, **vars(verdict))


MIN_ID_PREFIX = 4  # a shorter target is more likely the name of an instance


class Selection(NamedTuple):
    """The records to check, those that cannot be read, and the graphs that were named."""

    records: list[RunRecord]
    damaged: list[Finding]  # a failure for each record that cannot be read
    graphs: dict[str, Graph]  # of the files that were named, by fingerprint


def select_runs(
    workspace: Workspace, targets: Sequence[str], published: bool, warn: Warn, layout: Layout
) -> Selection:
    """Return the runs that the targets name, or all without any.

    A retracted run is taken only if it is named by its id. A run brings its certifications along.

    Args:
        targets: Run ids or their starts, record files, names of instances, and graph files.
        published: Whether to choose among the shipped runs, and not the workspace's.

    Raises:
        InputError: If a target matches no run.
    """
    recover_runs(workspace)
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
    graphs: dict[str, Graph] = {}
    # Record files come first, since a graph may be named only for their sake.
    for target in sorted(targets, key=_is_record_file, reverse=True):
        if _is_record_file(target):
            if not os.path.isfile(target):  # noqa: PTH113 (Path.is_file raises on an overlong name)
                raise InputError(f"there is no record file {target}")
            beside = Proofs(Path(target).parent / "proofs", Path(target).parent.parent / "proofs")
            chosen += map(beside.standalone, read([Path(target)]))
        elif run_id := _run_id(target, list(by_id)):
            chosen += read([by_id[run_id]])
        else:
            records = list(read(scope))
            if is_file := is_graph_file(target):
                graph = load_instance(target, workspace.instances, warn, layout).graph
                graphs[graph.fingerprint] = graph
                matches = [r for r in [*chosen, *records] if r.fingerprint == graph.fingerprint]
            else:
                matches = [record for record in [*chosen, *records] if _goes_by(record, target)]
            if not matches and not damaged:  # a damaged record may be the one that is meant
                if is_file and (sent := " or ".join(filter(_is_record_file, targets))):
                    raise InputError(f"{target} is not the graph of {sent}, by its fingerprint")
                raise InputError(_no_such_run(target, records, published))
            chosen += matches
    if layout.flags() and not graphs:
        raise InputError(f"no graph file is named, so {layout.flags()} has nothing to apply to")
    if targets:
        standings = Standings(workspace)
        chosen += [each for record in chosen for each in standings.certifications(record)]
    distinct = {encode(vars(record)): record for record in chosen}
    return Selection(list(distinct.values()), list(damaged.values()), graphs)


def _is_record_file(target: str) -> bool:
    """Return whether the target names a record file, even a damaged one, and no graph in JSON."""
    if not target.endswith((".json", ".json.gz")):
        return False
    with suppress(InputError, ValueError, RecursionError):
        content = json.loads(read_bytes(Path(target))[0])
        return isinstance(content, dict) and not {"format_version", "run_id"}.isdisjoint(content)
    return True


def _run_id(target: str, run_ids: list[str]) -> str | None:
    if len(target) < MIN_ID_PREFIX and target not in run_ids:
        return None
    return match_run_id(target, run_ids)


def _goes_by(record: RunRecord, name: str) -> bool:
    return name.lower() in (record.instance.lower(), record.mlflow_run_id, record.fingerprint)


def _no_such_run(target: str, records: list[RunRecord], published: bool) -> str:
    message = f"no {'published run' if published else 'run in this workspace'} matches {target!r}"
    if catalog.by_name(target):
        return (
            message if published else f"{message}; --published checks the runs that ship with eqexp"
        )
    meant = nearest(target, {record.instance for record in records})
    return f"{message}; did you mean {meant}?" if meant else message
