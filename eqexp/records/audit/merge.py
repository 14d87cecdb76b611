"""Taking in another workspace's results. The other workspace is only read."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from pathlib import Path

from eqexp._util.atomic_write import write_atomically
from eqexp._util.workspace import Workspace
from eqexp.errors import EqexpError, InputError
from eqexp.facts import Colored, Refuted, lower_bound
from eqexp.formats.instances import load_instance
from eqexp.formats.store import load_graph, save_graph
from eqexp.graphs.catalog import by_fingerprint
from eqexp.graphs.graph import Graph
from eqexp.records.audit.record_checker import naming_flaw, record_flaw, store_verdicts, to_stored
from eqexp.records.audit.standing import Standings
from eqexp.records.plugin_sources import source_folder, stored_sources
from eqexp.records.proofs import Proofs, digest_in, save_proof
from eqexp.records.record import (
    DamagedRecordError,
    RunRecord,
    read_record,
    write_record,
)
from eqexp.records.references.merge import Carried, merge_references_and_suites
from eqexp.records.retractions import retracted, retraction_path
from eqexp.records.store import Warn, read_if_possible, read_records, record_path, record_paths
from eqexp.records.sweeps import read_sweeps, write_sweep
from eqexp.records.trust import MERGED, StoredVerdict, Trust, fact_digest, merged_seal
from eqexp.verify.check import check_quickly

UNFINISHED = "it had not ended when it was merged"


@dataclass
class Tally:
    """How many runs a merge added, already had and refused, and what became of retractions."""

    added: int = 0
    present: int = 0
    refused: int = 0
    retractions: int = 0
    not_retracted: dict[str, str] = field(default_factory=dict)  # run id: why it is protected
    carried: Carried = field(default_factory=Carried)  # references and suites


def find_source(folder: Path) -> Workspace:
    """Return the workspace that `folder` is, or whose mlruns/ it is, or raise InputError."""
    folder = folder.expanduser().resolve()
    source = Workspace(folder.parent if folder.name == "mlruns" else folder)
    if not source.exists():
        raise InputError(f"{folder} is not an eqexp workspace: it has no mlruns/records")
    return source


def merge(
    source: Workspace, target: Workspace, warn: Warn, others: Sequence[Workspace] = ()
) -> Tally:
    """Copy in the source's runs, proofs, sweeps and retractions, with the quick checks.

    Args:
        warn: Called for each run that is refused.
        others: The workspaces that are merged along with it. They may have a proof that it lacks.
    """
    tally, standings = Tally(), Standings(target)
    places = list(dict.fromkeys([source, target, *others]))
    paths = (path for place in places for path in record_paths(place))
    proofs = Proofs(
        *(place.proofs for place in places), others=partial(read_records, paths, lambda _: None)
    )
    # Retractions go first, so that a withdrawn run counts at no moment.
    for run_id in sorted(retracted(source) - retracted(target)):
        if whose := _protected(run_id, target, standings):
            tally.not_retracted[run_id] = whose
        elif any(record_path(place, run_id).exists() for place in (source, target)):
            _copy(retraction_path(source, run_id), retraction_path(target, run_id))
            tally.retractions += 1
    graph_of = lru_cache(maxsize=128)(partial(_bring_graph, source, target))
    for path in record_paths(source):
        try:
            theirs = read_record(path)
            record = _as_merged(theirs)
            if not _is_newer(record, target):
                _bring_proofs(record, proofs, target, standings.trust)
                tally.present += 1
                continue
            stored_verdicts = _recheck(theirs, graph_of, standings)
            if lacking := _bring_proofs(record, proofs, target, standings.trust):
                raise EqexpError(
                    f"{_name(record)}: its proof {lacking[0]}.gz is missing or altered"
                )
        except EqexpError as error:
            warn(f"refused a run: {error}")
            tally.refused += 1
            continue
        for log in (source.logs / record.run_id).glob("*.log"):
            if log.is_file() and not log.is_symlink():
                _copy(log, target.logs / record.run_id / log.name)
        _bring_sources(record, source, target)
        record.seal = merged_seal(record)
        store_verdicts(standings, record, stored_verdicts, flaw=None)
        write_record(record, record_path(target, record.run_id))
        tally.added += 1
    _merge_sweeps(source, target, warn)
    tally.carried = merge_references_and_suites(source, target, warn)
    return tally


def _protected(run_id: str, target: Workspace, standings: Standings) -> str | None:
    """Return why nobody else may retract this run in the target, or None if they may."""
    if standings.is_shipped(run_id):
        return "ships with eqexp"
    ours = read_if_possible(record_path(target, run_id))
    return "is your own" if ours and standings.is_own(ours) else None


def _merge_sweeps(source: Workspace, target: Workspace, warn: Warn) -> None:
    ours = {sweep.sweep_id: sweep for sweep in read_sweeps(target, warn=lambda _: None)}
    for sweep in read_sweeps(source, warn):
        if known := ours.get(sweep.sweep_id):
            sweep.run_ids = list(dict.fromkeys([*known.run_ids, *sweep.run_ids]))
            sweep.failures = known.failures | sweep.failures
        if not known or (sweep.run_ids, sweep.failures) != (known.run_ids, known.failures):
            write_sweep(target, sweep)


def _as_merged(record: RunRecord) -> RunRecord:
    record = replace(record, mlflow_run_id=None)  # it names a run in the other MLflow store
    if record.status == "running":
        record.status, record.error = "interrupted", UNFINISHED
    return record


def _is_newer(record: RunRecord, target: Workspace) -> bool:
    """Return whether the target lacks the run, or has only an earlier state of it."""
    try:
        ours = read_record(record_path(target, record.run_id))
    except DamagedRecordError:  # missing too; either way theirs is better
        return True
    is_merged = (ours.seal or "").endswith(MERGED)
    if ours.status == "interrupted" and is_merged and record.requeues > ours.requeues:
        return True
    went_on = record.error != UNFINISHED or len(record.facts) > len(ours.facts)
    return ours.error == UNFINISHED and went_on and len(record.facts) >= len(ours.facts)


def _recheck(
    record: RunRecord, graph_of: Callable[[str], Graph | None], standings: Standings
) -> list[StoredVerdict | None]:
    """Return the verdicts of the quick checks on each fact. Raise EqexpError if any fails."""
    graph, run = graph_of(record.fingerprint), _name(record)
    if graph is None and (record.facts or record.ub):
        raise EqexpError(f"{run} cannot be rechecked: its graph is not in mlruns/graphs")
    if flaw := standings.clash(record) or (graph and naming_flaw(record, graph)):
        raise EqexpError(f"{run}: {flaw}")
    stored_verdicts = _check_facts(record, graph) if graph else []
    if flaw := record_flaw(record, graph.max_degree if graph else record.n - 1):
        raise EqexpError(f"{run}: {flaw}")
    return stored_verdicts


def _check_facts(record: RunRecord, graph: Graph) -> list[StoredVerdict | None]:
    facts = record.parsed_facts()
    verdicts = [check_quickly(graph, fact) for fact in facts]
    proved = [f for f, verdict in zip(facts, verdicts, strict=True) if verdict.status == "verified"]
    stored_verdicts = []
    for fact, verdict in zip(facts, verdicts, strict=True):
        if verdict.status == "failed":
            what = "coloring" if isinstance(fact, Colored) else "refutation"
            raise EqexpError(f"{_name(record)} has a false {what}: {verdict.reason}")
        # A solver's word needs no trust where a certificate says the same.
        implied = (
            isinstance(fact, Refuted)
            and verdict.status == "solver"
            and lower_bound(proved, fact.p_from) > fact.p_to
        )
        stored_verdicts.append(StoredVerdict("checked") if implied else to_stored(verdict))
    return stored_verdicts


def _name(record: RunRecord) -> str:
    return f"run {record.run_id} on {record.instance}"


def _bring_graph(source: Workspace, target: Workspace, fingerprint: str) -> Graph | None:
    graph = load_graph(fingerprint, target.graphs) or load_graph(fingerprint, source.graphs)
    if graph is None and (entry := by_fingerprint(fingerprint)):
        graph = load_instance(entry.name, target.instances).graph
    if graph is None or graph.fingerprint != fingerprint:
        return None
    save_graph(graph, target.graphs)
    return graph


def _bring_proofs(record: RunRecord, proofs: Proofs, target: Workspace, trust: Trust) -> list[str]:
    """Store the record's proofs in the target, and return the digests of those that nobody has."""
    lacking = []
    for fact in record.facts:
        if digest := digest_in(fact.get("certificate")):
            if proof := proofs.intact(record, digest):
                save_proof(target.proofs, proof)
                record.proofs.pop(digest, None)
                trust.lift(record.fingerprint, [fact_digest(record, fact)])
            elif proofs.is_left_out(record, digest):
                record.proofs[digest] = None
            else:
                lacking.append(digest)
    return lacking


def _bring_sources(record: RunRecord, source: Workspace, target: Workspace) -> None:
    """Copy the code of the run's plug-ins, but never into a folder that the target has."""
    new = [
        (path, source_folder(target, name))
        for name, path in stored_sources(source, record)
        if not source_folder(target, name.partition("/")[0]).exists()
    ]
    for path, copy in new:
        _copy(path, copy)


def _copy(source: Path, target: Path) -> None:
    write_atomically(target, [source.read_bytes()])
