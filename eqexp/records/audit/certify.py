"""Finding certificates for refutations that rest on a solver's or a plug-in's word."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path

from eqexp._util.workspace import Workspace
from eqexp.facts import Colored, Fact, Refuted, lower_bound, needs_replay
from eqexp.formats.store import save_graph
from eqexp.graphs.graph import Graph
from eqexp.methods.ledger.events import Event, Notice
from eqexp.records.audit.record_checker import store_passes
from eqexp.records.audit.standing import Standings
from eqexp.records.certifications import new_certification
from eqexp.records.proofs import Proofs, digest_in, is_intact, save_proof
from eqexp.records.record import RunRecord, write_record
from eqexp.records.retractions import retracted
from eqexp.records.store import (
    Warn,
    published_paths,
    read_if_possible,
    read_records,
    record_path,
    record_paths,
)
from eqexp.records.trust import fact_digests
from eqexp.settings.schema import Settings
from eqexp.verify.check import check_fact
from eqexp.verify.verdict import Verdict

SECONDS = 10.0  # for each number of colors


class StoredEvidence:
    """The colorings and certificates of the workspace's and the shipped runs, by graph."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace

    def about(self, fingerprint: str) -> list[Fact]:
        """Return the distinct facts whose evidence is at hand. They have not been checked."""
        proofs, facts = Proofs.of(self._workspace), {}
        for record in read_records(self._paths[fingerprint], warn=lambda _: None):
            for fact, digest in zip(record.parsed_facts(), fact_digests(record), strict=True):
                if digest in facts or fact.evidence != "certificate":
                    continue
                if isinstance(fact, Refuted) and (proof := digest_in(fact.certificate)):
                    fact = proofs.attached(record, fact)
                    if not is_intact(fact.proof, proof):
                        continue
                facts[digest] = fact
        return list(facts.values())

    @cached_property
    def _paths(self) -> dict[str, list[Path]]:
        withdrawn, paths = retracted(self._workspace), defaultdict(list)
        for path in (*record_paths(self._workspace), *published_paths()):
            if (record := read_if_possible(path)) and record.run_id not in withdrawn:
                paths[record.fingerprint].append(path)
        return paths


class Certifier:
    """Decides values of p on one graph: by stored evidence, or else by the built-in portfolio.

    All that it finds has passed the checker. It runs no plug-in.

    Args:
        seconds: The limit for checking a stored certificate, and for the search on each p.
        checked: Certificates that have passed already. The list may grow.

    Attributes:
        found: The certificates and colorings that decide the values asked so far.
        has_news: Whether a search has found any since the last `keep`.
    """

    def __init__(
        self,
        graph: Graph,
        evidence: StoredEvidence,
        seconds: float | None,
        notify: Warn,
        checked: Sequence[Refuted] = (),
    ) -> None:
        self._graph, self._evidence, self._notify = graph, evidence, notify
        self._seconds, self._checked = seconds or SECONDS, checked
        self.found: list[Fact] = []
        self.has_news = False
        self._kept = 0
        self._tried: set[int] = set()
        self._without_certificate: list[Refuted] = []

    def unproved(self, values: Sequence[int]) -> Iterator[int]:
        """Try each of these rising values of p, and yield those that get no certificate."""
        # The greatest goes first, since its certificate often covers all the others.
        for p in (*values[-1:], *values[:-1]):
            if p not in self._tried and not self._is_decided(p):
                self._tried.add(p)
                self._look_up(p)
                if not self._is_decided(p):
                    self._search(p)
            if not _refutes(self.found, p):
                yield p

    def is_colored(self, p: int) -> bool:
        """Return whether a coloring with p colors was found."""
        return any(isinstance(fact, Colored) and fact.p == p for fact in self.found)

    def is_solvers_word(self, p: int) -> bool:
        """Return whether the search refuted p too, though it gave no certificate."""
        return _refutes(self._without_certificate, p)

    def keep(self, workspace: Workspace, standings: Standings, runs: Sequence[RunRecord]) -> None:
        """Store what was found since the last call, as a certification of these runs."""
        if not (facts := self.found[self._kept :]):
            return
        save_graph(self._graph, workspace.graphs)
        for fact in facts:
            if isinstance(fact, Refuted) and fact.proof is not None:
                save_proof(workspace.proofs, fact.proof)
        record = new_certification(self._graph, runs, facts)
        record.seal = standings.trust.established().seal_for(record)
        write_record(record, record_path(workspace, record.run_id))
        store_passes(standings, record, [Verdict("verified")] * len(facts))
        self._kept, self.has_news = len(self.found), False

    def _is_decided(self, p: int) -> bool:
        return self.is_colored(p) or _refutes(self.found, p)

    @cached_property
    def _stored(self) -> list[Fact]:
        return sorted(self._evidence.about(self._graph.fingerprint), key=self._cost)

    def _cost(self, fact: Fact) -> tuple[bool, int, int]:
        """Order facts by whether their check is slow, then the widest, then the weakest."""
        if isinstance(fact, Colored):
            return False, 0, 0
        is_slow = needs_replay(fact.certificate) and fact not in self._checked
        return is_slow, fact.p_from, fact.p_to

    def _look_up(self, p: int) -> None:
        for fact in [fact for fact in self._stored if _is_about(fact, p)]:
            self._stored.remove(fact)
            status = "verified"
            if fact not in self._checked:
                status = check_fact(self._graph, fact, self._seconds).status
            if status == "verified":
                self.found.append(fact)
            if status in ("verified", "out_of_time"):  # the next would take longer still
                return

    def _search(self, p: int) -> None:
        from eqexp.methods.run import run_method, warm_up

        settings = Settings(method="auto", p=p, time_limit=self._seconds)
        warm_up(settings, self._hear)
        ledger = run_method(self._graph, settings, replay_in_full=True)
        for fact in ledger.facts:
            if fact.verified and _is_about(fact, p):
                self.found.append(fact)
                self.has_news = True
            elif isinstance(fact, Refuted) and not fact.verified:
                self._without_certificate.append(fact)

    def _hear(self, event: Event) -> None:
        if isinstance(event, Notice):
            self._notify(event.text)


def _is_about(fact: Fact, p: int) -> bool:
    return fact.p == p if isinstance(fact, Colored) else fact.covers(p)


def _refutes(facts: Iterable[Fact], p: int) -> bool:
    return lower_bound(facts, p) > p
