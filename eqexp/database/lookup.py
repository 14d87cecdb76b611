"""Looking up what is known about one graph: its bounds, facts, coloring or proof."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from eqexp._util.workspace import Workspace
from eqexp.database.database import Database
from eqexp.errors import EqexpError, InputError
from eqexp.facts import Colored, EarlierFact, Refuted, coloring_flaw
from eqexp.formats.base.layout import UNSTATED, Layout
from eqexp.formats.instances import Instance, source_files
from eqexp.records.proofs import Proofs, digest_in, is_intact
from eqexp.records.record import RunRecord
from eqexp.records.references.graph_names import GraphNames
from eqexp.records.retractions import retracted
from eqexp.records.store import (
    Warn,
    published_paths,
    read_records,
    record_path,
    record_paths,
    run_id_of,
)


def best_bounds(workspace: Workspace, fingerprint: str) -> tuple[int | None, int | None]:
    """Return the leaderboard's (lb, ub), each None if unknown. This writes no file."""
    with Database(workspace, warn=lambda _: None, write=False) as database:
        sql = "SELECT nullif(lb, 1), ub FROM leaderboard WHERE fingerprint = ?"
        rows = database.table(sql, [fingerprint]).rows
    return (rows[0][0], rows[0][1]) if rows else (None, None)


def undisputed_bounds(workspace: Workspace, fingerprint: str) -> tuple[int | None, int | None]:
    """Return the best (lb, ub) of the references that are in no conflict. This writes no file."""
    sql = """SELECT max(p_to + 1) FILTER (kind = 'refuted'), min(p_to) FILTER (kind = 'colored')
             FROM internal.first_claims
             WHERE fingerprint = ? AND evidence = 'literature' AND NOT disputed"""
    with Database(workspace, warn=lambda _: None, write=False) as database:
        ((lb, ub),) = database.table(sql, [fingerprint]).rows
    return lb, ub


def doubted_runs(workspace: Workspace) -> dict[str, tuple[str, str]]:
    """Return `doubts_in` the workspace's database. This writes no file."""
    with Database(workspace, warn=lambda _: None, write=False) as database:
        return doubts_in(database)


def doubts_in(database: Database) -> dict[str, tuple[str, str]]:
    """Return by run id the standing of each run that is not ok, and the reason."""
    sql = "SELECT run_id, standing, doubt FROM all_runs WHERE standing <> 'ok'"
    return {run_id: (standing, doubt) for run_id, standing, doubt in database.table(sql).rows}


# A refutation in conflict with a coloring, even a published one, counts for nothing. The first run
# to reach a fact comes first, and certificates come before solvers' words.
FACTS = """SELECT run_id, kind, p_from, p_to, evidence, technique FROM facts
           WHERE fingerprint = ? AND NOT (kind = 'refuted' AND EXISTS (
               SELECT 1 FROM internal.first_claims other
               WHERE other.fingerprint = facts.fingerprint AND other.kind = 'colored'
                 AND other.p_to BETWEEN facts.p_from AND facts.p_to))
           ORDER BY evidence <> 'certificate', p_from, p_to DESC, NOT verified, found_at, run_id"""


def earlier_facts(
    workspace: Workspace, fingerprint: str, p: int | None, *, every_p: bool = False
) -> list[EarlierFact]:
    """Return the best facts that count about a graph, from which `start=best` goes on.

    They are the best coloring, one for `p` or with `every_p` for each p, and enough refutations to
    cover all that is refuted. This writes no file, so cluster jobs may call it.
    """
    with Database(workspace, warn=lambda _: None, write=False) as database:
        rows = database.dicts(FACTS, [fingerprint])
    colorings = {row["p_to"]: row for row in reversed(rows) if row["kind"] == "colored"}
    wanted = set(colorings) if every_p else {min(colorings, default=0), p or 0}
    chosen = [colorings[x] for x in sorted(wanted & colorings.keys())]
    refuted: set[int] = set()
    for row in rows:
        span = {*range(row["p_from"], row["p_to"] + 1)} if row["kind"] == "refuted" else set()
        if not span <= refuted:
            refuted |= span
            chosen.append(row)
    shipped = {run_id_of(path): path for path in published_paths()}
    found = []
    for row in chosen:
        path = record_path(workspace, row["run_id"])
        path = path if path.exists() else shipped.get(row["run_id"], path)
        for record in read_records([path], warn=lambda _: None):
            found += _matching(record, row, workspace)[:1]
    return found


def _matching(record: RunRecord, row: dict[str, object], workspace: Workspace) -> list[EarlierFact]:
    keys = ("kind", "p_from", "p_to", "evidence", "technique")
    found = []
    for stored, fact in zip(record.facts, record.parsed_facts(), strict=True):
        if all(stored[key] == row[key] for key in keys):
            whole = fact if isinstance(fact, Colored) else _with_proof(record, fact, workspace)
            found.append(EarlierFact(whole, record.run_id))
    return found


def _with_proof(record: RunRecord, fact: Refuted, workspace: Workspace) -> Refuted:
    if not (digest := digest_in(fact.certificate)):
        return fact
    fact = Proofs.of(workspace).attached(record, fact)
    if is_intact(fact.proof, digest):
        return fact
    why = f"its proof is that of run {record.run_id}, and is not stored"
    return replace(fact, certificate=None, proof=None, why_uncertified=why)


def stored_coloring(
    workspace: Workspace, wanted: str, p: int | None, warn: Warn, layout: Layout = UNSTATED
) -> tuple[Instance, Sequence[int]]:
    """Return a graph and its stored coloring with the fewest colors, or with p, checked afresh.

    Raises:
        InputError: If none is stored.
        EqexpError: If every stored one fails the check.
    """
    records = list(_records(workspace, warn))
    instance = GraphNames(workspace).find(wanted, warn, layout)
    candidates = [
        (fact, record.run_id)
        for record in records
        if record.fingerprint == instance.graph.fingerprint
        for fact in record.parsed_facts()
        if isinstance(fact, Colored) and p in (None, fact.p)
    ]
    for fact, run_id in sorted(candidates, key=lambda candidate: candidate[0].p):
        if not (flaw := coloring_flaw(instance.graph, fact.colors)):
            return instance, fact.colors
        warn(f"skipped a coloring of run {run_id}: {flaw}")
    which = f"with {p} colors " if p else ""
    error = EqexpError if candidates else InputError
    raise error(f"no coloring of {instance.name} {which}is stored; `eqexp solve` looks for one")


def stored_sat_proof(
    workspace: Workspace, wanted: str, p: int | None, warn: Warn, layout: Layout = UNSTATED
) -> tuple[Instance, Refuted]:
    """Return a graph and its DRAT refutation of p, or of the greatest p, with any stored proof.

    Raises:
        InputError: If no such refutation is stored.
    """
    records = list(_records(workspace, warn))
    instance, proofs = GraphNames(workspace).find(wanted, warn, layout), Proofs.of(workspace)
    facts = [
        proofs.attached(record, fact)
        for record in records
        if record.fingerprint == instance.graph.fingerprint
        for fact in record.parsed_facts()
        if isinstance(fact, Refuted) and p in (None, fact.p_to) and _is_drat(fact)
    ]
    if not facts:
        which = f"p = {p} on " if p else ""
        raise InputError(
            f"no SAT proof about {which}{instance.name} is stored; `eqexp run method=auto"
            " techniques=[sat,equitable_sat]` looks for one"
        )
    return instance, max(
        facts, key=lambda f: (f.p_to, is_intact(f.proof, digest_in(f.certificate)))
    )


def _is_drat(fact: Refuted) -> bool:
    return isinstance(fact.certificate, dict) and fact.certificate.get("type") == "drat"


def files_behind(workspace: Workspace, wanted: str) -> Iterator[Path]:
    """Yield the files that `wanted` can stand for, and those that the runs of that name read."""
    given = {holder.given for holder in GraphNames(workspace).called(wanted)}
    for name in {wanted, *given}:
        yield from source_files(name, workspace.instances)


def _records(workspace: Workspace, warn: Warn) -> Iterator[RunRecord]:
    withdrawn = retracted(workspace)
    records = read_records([*record_paths(workspace), *published_paths()], warn)
    return (record for record in records if record.run_id not in withdrawn)
