"""Certifications: records that hold certificates for what other runs have on a solver's word.

The certified runs stay as they are. A certification only lists their ids. Its facts count, merge
and fail as those of any run do.
"""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from eqexp._util.workspace import Workspace
from eqexp.facts import Colored, Fact, Refuted, lower_bound
from eqexp.records.provenance import code_version, hardware
from eqexp.records.record import RunRecord, new_run_id, now
from eqexp.records.store import published_paths, read_records, record_paths, run_id_of

if TYPE_CHECKING:  # the leaderboard does without NumPy
    from eqexp.graphs.graph import Graph

METHOD = "certify"
_GRAPH_DIGITS = 8  # an id ends as the fingerprint begins, so that no other record need be read


def new_certification(
    graph: "Graph", runs: Sequence[RunRecord], facts: Sequence[Fact]
) -> RunRecord:
    """Return an unsealed record with checked facts about the graph of these runs."""
    latest = max(runs, key=lambda run: run.started_at)
    colored = [fact.p for fact in facts if isinstance(fact, Colored)]
    record = RunRecord(
        run_id=new_run_id()[:-_GRAPH_DIGITS] + graph.fingerprint[:_GRAPH_DIGITS],
        name=f"{latest.instance} {METHOD}",
        status="finished",
        instance=latest.instance,
        fingerprint=graph.fingerprint,
        n=graph.n,
        m=graph.m,
        labels=latest.labels,
        heading=latest.heading,
        settings={"method": METHOD, "certifies": [run.run_id for run in runs]},
        code_version=code_version(),
        hardware=hardware(),
        lb=lower_bound(facts),
        ub=min([graph.max_degree + 1, *colored]),
    )
    for fact in facts:
        record.add_fact(fact)
    record.ended_at = now()
    return record


def certified_runs(record: RunRecord) -> list[str]:
    """Return the ids of the runs that the record certifies, or none if it is no certification."""
    run_ids = record.settings.get("certifies")
    if record.settings.get("method") != METHOD or not isinstance(run_ids, list):
        return []
    return list(map(str, run_ids))


def certifications_on(workspace: Workspace, fingerprint: str) -> Iterator[RunRecord]:
    """Yield the certifications about a graph, the workspace's and then the shipped ones."""
    paths = (*record_paths(workspace), *published_paths())
    named = (path for path in paths if run_id_of(path).endswith(fingerprint[:_GRAPH_DIGITS]))
    for record in read_records(named, warn=lambda _: None):
        if record.fingerprint == fingerprint and certified_runs(record):
            yield record


def uncertified(record: RunRecord, certificates: Sequence[Refuted]) -> list[int]:
    """Return each p that the run refutes without a certificate, and that these do not refute."""
    claimed: set[int] = set()
    for fact in record.parsed_facts():
        if isinstance(fact, Refuted) and fact.certificate is None:
            claimed.update(range(fact.p_from, min(fact.p_to, record.n) + 1))
    return [p for p in sorted(claimed) if lower_bound(certificates, p) == p]
