"""Which facts count: those that this workspace produced or checked, and those that ship."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from eqexp._util.workspace import Workspace
from eqexp.facts import Refuted, ceil_div, lower_bound, needs_replay
from eqexp.records import migrations
from eqexp.records.certifications import certifications_on, certified_runs
from eqexp.records.record import Json, RunRecord
from eqexp.records.retractions import retracted
from eqexp.records.store import published_paths, read_if_possible, run_id_of
from eqexp.records.trust import (
    StoredVerdict,
    Trust,
    fact_digest,
    fact_digests,
    naming_digest,
    run_digest,
)

_SOUND = ("produced", "shipped", "checked")  # the standings in which a certificate counts


@dataclass(frozen=True)
class RunStanding:
    """Whether a run and each of its facts count in this workspace."""

    # Produced, shipped, checked and trusted facts count; unchecked, failed and untrusted do not.
    facts: list[str]
    run: Literal["ok", "unchecked", "failed"]
    doubt: str | None = None  # why the run is not ok
    figures_match_facts: bool = True  # from its facts, as far as this workspace knows


class Standings:
    """Tells what counts, from the records' seals and the stored verdicts. It loads no graph."""

    def __init__(self, workspace: Workspace, published: Path | None = None) -> None:
        self.trust = Trust(workspace)
        self._workspace = workspace
        self._shipped = {run_id_of(path): path for path in published_paths(published)}
        self._certifications: dict[str, list[RunRecord]] = {}  # by graph

    def of(self, record: RunRecord, *, shipped: bool = False) -> RunStanding:
        """Return the standing of a record. `shipped` says that it is one that ships with eqexp."""
        stored_verdicts = self.trust.verdicts(record.fingerprint)
        twin = record if shipped else self._shipped_twin(record)
        misnamed = _failure(stored_verdicts.get(naming_digest(record))) if stored_verdicts else None
        if flaw := _clash(record, twin) or misnamed:
            return RunStanding(["failed"] * len(record.facts), "failed", flaw, False)

        inherited = not shipped and record.seal is None and self.trust.predates_key(record.run_id)
        needs_digests = stored_verdicts or not (shipped or inherited)
        digests = fact_digests(record) if needs_digests else [""] * len(record.facts)
        whole = run_digest(record, digests) if needs_digests else ""
        sealed = self.trust.has_sealed(record, whole)
        if sealed or inherited:
            origin = "produced"
        elif twin:
            origin = "shipped"
        else:
            origin = "unchecked"

        facts, flaw = [], _failure(stored_verdicts.get(whole))
        for fact, digest in zip(record.facts, digests, strict=True):
            stored_verdict = stored_verdicts.get(digest)
            standing = origin
            objection = migrations.objection_to_unsealed(record.n, fact) if inherited else None
            if objection:
                standing = "unchecked"
                if objection.status == "failed":
                    stored_verdict = StoredVerdict("failed", objection.reason)
            if failure := _failure(stored_verdict):
                standing, flaw = "failed", flaw or f"{describe(fact)}: {failure}"
            elif fact["evidence"] == "untrusted":
                standing = "untrusted"
            elif stored_verdict and standing == "unchecked":
                standing = stored_verdict.standing
            facts.append(standing)

        if flaw:
            return RunStanding(facts, "failed", flaw, False)
        follow = origin == "produced" or twin == record or whole in stored_verdicts
        if "unchecked" in facts or not follow:
            what = "facts" if "unchecked" in facts else "figures"
            return RunStanding(facts, "unchecked", f"its {what} wait for eqexp verify", follow)
        return RunStanding(facts, "ok")

    def verified(self, record: RunRecord, standing: RunStanding) -> list[bool]:
        """Return for each fact whether it counts and the checker has passed it in full."""
        stored_verdicts = self.trust.verdicts(record.fingerprint)

        def has_passed(fact: Json) -> bool:
            if not needs_replay(fact.get("certificate")):
                return bool(fact["evidence"] == "certificate")  # checked as it was recorded
            stored_verdict = (
                stored_verdicts.get(fact_digest(record, fact)) if stored_verdicts else None
            )
            return stored_verdict is not None and stored_verdict.standing == "checked"

        return [
            of_fact in _SOUND and has_passed(fact)
            for fact, of_fact in zip(record.facts, standing.facts, strict=True)
        ]

    def certifications(self, record: RunRecord) -> list[RunRecord]:
        """Return the records that hold certificates for this run, and are not retracted."""
        if (graph := record.fingerprint) not in self._certifications:
            found, withdrawn = certifications_on(self._workspace, graph), retracted(self._workspace)
            self._certifications[graph] = [each for each in found if each.run_id not in withdrawn]
        return [x for x in self._certifications[graph] if record.run_id in certified_runs(x)]

    def certificates(self, record: RunRecord) -> list[Refuted]:
        """Return the certificates that count, of the run and of its certifications."""
        return [
            fact
            for holder in (record, *self.certifications(record))
            for fact, standing in zip(holder.parsed_facts(), self.of(holder).facts, strict=True)
            if isinstance(fact, Refuted) and fact.certificate and standing in _SOUND
        ]

    def is_own(self, record: RunRecord) -> bool:
        """Whether this workspace produced the run as it stands."""
        if record.seal is None:
            return self.trust.predates_key(record.run_id)
        return self.trust.has_sealed(record)

    def is_shipped(self, run_id: str) -> bool:
        """Return whether a run with this id ships with eqexp."""
        return run_id in self._shipped

    def clash(self, record: RunRecord) -> str | None:
        """Return a complaint if the record has a shipped run's id and other facts, or else None."""
        return _clash(record, self._shipped_twin(record))

    def _shipped_twin(self, record: RunRecord) -> RunRecord | None:
        path = self._shipped.get(record.run_id)
        return read_if_possible(path) if path else None


def describe(fact: Json) -> str:
    """Return a stored fact in words.

    >>> describe({"kind": "refuted", "p_from": 1, "p_to": 4, "technique": "clique"})
    'p = 1 to 4 refuted (clique)'
    """
    span = " to ".join(map(str, dict.fromkeys((fact["p_from"], fact["p_to"]))))
    return f"p = {span} {fact['kind']} ({fact['technique']})"


def _failure(stored_verdict: StoredVerdict | None) -> str | None:
    if stored_verdict and stored_verdict.standing in ("failed", "unfounded"):
        return stored_verdict.reason or "it failed a check"
    return None


def _clash(record: RunRecord, twin: RunRecord | None) -> str | None:
    claims = ("instance", "fingerprint", "n", "m", "source", "facts")
    if twin and any(getattr(record, name) != getattr(twin, name) for name in claims):
        return "it has the id of a run that ships with eqexp, and other facts"
    return None


def lb_star_caveat(record: RunRecord, certified_lb: int = 1) -> str | None:
    """Return what must be true for the run's LB* to hold, or None if it needs nothing."""
    lb_star = record.summary.get("lb_star")
    if not record.summary.get("lb_star_assumed") or (lb_star and 1 < lb_star <= certified_lb):
        return None
    return _condition(record, lb_star)


def beta0_caveat(record: RunRecord, certified_lb: int = 1) -> str | None:
    """Return what must be true for the run's β₀ to hold, or None if it needs nothing.

    No class has more than β₀ vertices exactly if ⌈n/β₀⌉ colors are needed. `lb_star_assumed` cannot
    tell, since the second step of two_stage replaces LB* and leaves β₀.
    """
    if not (beta0 := record.summary.get("beta0")):
        return None
    needed = ceil_div(record.n, beta0)
    return _condition(record, needed) if needed > max(record.lb or 1, certified_lb) else None


def _condition(record: RunRecord, claimed: int | None) -> str:
    """What must be true for the run's lower bound to rise to the claimed one."""
    lb, settings, facts = record.lb or 1, record.settings, record.parsed_facts()
    start = max(lb, settings.get("assumed_lb") or 1)
    grounds = ["your bounds.lb"] if start > lb else []
    reached = lower_bound(facts, start)
    is_untrusted = any(isinstance(fact, Refuted) and fact.evidence == "untrusted" for fact in facts)
    if is_untrusted and reached < (claimed or 0):
        names = (plugin["name"] for plugin in record.plugins if not plugin.get("trusted"))
        grounds += [f"your untrusted plug-in {name}" for name in dict.fromkeys(names)]
        reached = lower_bound(facts, start, untrusted=True)
    if settings.get("assumed_ub") and reached < (claimed or 0):
        grounds.append("your bounds.ub")
    if len(grounds) > 1:
        return f"{' and '.join(grounds)} are right"
    return f"{grounds[0] if grounds else 'the bound that the run started from'} is right"
