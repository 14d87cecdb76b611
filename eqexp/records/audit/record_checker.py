"""Checking a record's facts and figures, and storing the verdicts that change what counts."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import Any

from eqexp.facts import Colored, Fact, Refuted, ceil_div, lower_bound, needs_replay
from eqexp.graphs import catalog
from eqexp.graphs.catalog import published_bounds
from eqexp.graphs.graph import Graph
from eqexp.records.audit.standing import Standings
from eqexp.records.record import Json, RunRecord
from eqexp.records.trust import (
    StoredVerdict,
    fact_digest,
    fact_digests,
    is_edited,
    naming_digest,
    run_digest,
)
from eqexp.verify.verdict import Verdict


def naming_flaw(record: RunRecord, graph: Graph) -> str | None:
    """Return what is wrong with the name or size that the record gives its graph, or None."""
    namesake = catalog.by_name(record.instance)
    if namesake and namesake.fingerprint != record.fingerprint:
        return f"the run's graph is not the catalog's {namesake.name}"
    if (graph.n, graph.m) != (record.n, record.m):
        return "the run misstates the size of its graph"
    return None


def record_flaw(record: RunRecord, max_degree: int) -> str | None:
    """Return what is wrong with the record's figures, or None. Its facts are judged apart."""
    if flaw := figures_flaw(record, max_degree):
        return flaw
    return "its record was edited after it was written" if is_edited(record) else None


class FactChecker:
    """Checks the facts about one graph, each only once however many runs found it."""

    def __init__(self, check: Callable[[RunRecord, Fact], Verdict]) -> None:
        self._check = check
        self._verdicts: dict[str, Verdict] = {}
        self.colored: dict[int, str] = {}  # p: a run that has a valid coloring with p colors
        self.refuted: list[Refuted] = []  # the certificates that have passed

    def verdicts(self, record: RunRecord, only: type[Fact] | None = None) -> list[Verdict]:
        """Return a verdict on each of the record's facts, or on those of one kind."""
        verdicts = []
        for fact, digest in zip(record.parsed_facts(), fact_digests(record), strict=True):
            if only is None or isinstance(fact, only):
                verdicts.append(self._verdict(record, fact, digest))
        return verdicts

    def contradiction(self, fact: Refuted) -> Verdict | None:
        """Return a failure if a checked coloring contradicts the refutation, or else None."""
        if p := next(filter(fact.covers, self.colored), None):
            return Verdict("failed", f"run {self.colored[p]} has a valid coloring with p = {p}")
        return None

    def _verdict(self, record: RunRecord, fact: Fact, digest: str) -> Verdict:
        if isinstance(fact, Refuted) and (contradiction := self.contradiction(fact)):
            return contradiction
        if digest not in self._verdicts:
            self._verdicts[digest] = verdict = self._check(record, fact)
            if verdict.status == "verified" and isinstance(fact, Colored):
                self.colored.setdefault(fact.p, record.run_id)
            elif verdict.status == "verified" and isinstance(fact, Refuted):
                self.refuted.append(fact)
        return self._verdicts[digest]


def to_stored(verdict: Verdict) -> StoredVerdict | None:
    """Return the form in which a pass or a failure is stored, or None for any other verdict."""
    if verdict.status == "failed":
        return StoredVerdict("failed", verdict.reason)
    return StoredVerdict("checked") if verdict.status == "verified" else None


def store_verdicts(
    standings: Standings, record: RunRecord, facts: Sequence[StoredVerdict | None], flaw: str | None
) -> None:
    """Store the verdicts on a record's facts, and on its figures, given their `flaw` or None."""
    before, digests = standings.of(record), fact_digests(record)
    news = {
        digest: stored_verdict
        for digest, stored_verdict, standing in zip(digests, facts, before.facts, strict=True)
        if stored_verdict
        and (
            stored_verdict.standing in ("failed", "unfounded")
            or standing in ("unchecked", "failed")
        )
    }
    if flaw or not before.figures_match_facts:
        news[run_digest(record, digests)] = StoredVerdict(
            "unfounded" if flaw else "checked", flaw or ""
        )
    standings.trust.store(record.fingerprint, news)


def store_passes(standings: Standings, record: RunRecord, verdicts: Sequence[Verdict]) -> None:
    """Store which weights and proofs have passed, also where they counted before."""
    passes = {
        fact_digest(record, fact): StoredVerdict("checked")
        for fact, verdict in zip(record.facts, verdicts, strict=True)
        if verdict.status == "verified" and needs_replay(fact.get("certificate"))
    }
    standings.trust.store(record.fingerprint, passes)


def store_misnamed(standings: Standings, record: RunRecord, flaw: str) -> None:
    """Store that the record misnames its graph. Its facts may still be true in another record."""
    standings.trust.store(
        record.fingerprint, {naming_digest(record): StoredVerdict("failed", flaw)}
    )


SIDES = ("lb", "ub")


def figures_flaw(record: RunRecord, max_degree: int) -> str | None:
    """Return why the record's figures do not follow from its facts and start bounds, or None.

    The facts are taken as true here.
    """
    try:
        run = _FigureChecks(record, max_degree)
        return next(
            chain(run.start(), run.bounds(), run.progress(), run.steps(), run.summary()), None
        )
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
        return "its settings, progress, summary or steps are malformed"


class _FigureChecks:
    """One method for each kind of figure, which yields what is wrong with it."""

    def __init__(self, record: RunRecord, max_degree: int) -> None:
        self.record, self.facts, self.max_degree = record, record.parsed_facts(), max_degree
        self.given = {side: _whole(record.settings.get(f"published_{side}")) for side in SIDES}
        self.assumed = {side: _whole(record.settings.get(f"assumed_{side}")) for side in SIDES}
        # A run that was stopped may have been cut off between a fact and the figures that follow.
        self.whole = record.status == "finished"
        self.known = self._bounds_after_each_fact(max_degree)

    def start(self) -> Iterator[str]:
        source, lb, ub = self.record.settings.get("bounds", ""), self.given["lb"], self.given["ub"]
        if self.record.source is not None and not all(isinstance(f, Colored) for f in self.facts):
            yield "it is an import, and holds more than colorings"
        if source == "best" or (source == "literature" and "references" in self.record.summary):
            return  # the database sees to it that these still stand
        in_print = source in ("paper", "literature")
        low, high = published_bounds(self.record.fingerprint, source) if in_print else (None, None)
        if lb is not None and lb > (low or 0):
            yield f"it starts from the lower bound {lb}, which bounds={source} does not give"
        if ub is not None and ub < (high or math.inf):
            yield f"it starts from the upper bound {ub}, which bounds={source} does not give"

    def bounds(self) -> Iterator[str]:
        for side, value in zip(SIDES, (self.record.lb, self.record.ub), strict=True):
            right = self.known[side][-1]
            lagging = [] if self.whole else [entry[side] for entry in self.record.progress[-1:]]
            if value not in (None, right, *lagging):
                yield f"its {side} is {value}, and its facts and start bounds give {right}"

    def progress(self) -> Iterator[str]:
        for entry in self.record.progress:
            found = sum(fact["seconds"] <= entry["seconds"] for fact in self.record.facts)
            for side in SIDES:
                if entry[side] not in self.known[side][: found + 1]:
                    yield (
                        f"its progress has {side} = {entry[side]} at {entry['seconds']} s,"
                        " which its facts up to then do not give"
                    )

    def steps(self) -> Iterator[str]:
        for step in self.record.steps:
            if (p := _whole(step.get("p"))) is None:
                flaws = list(self._optimum(step))
            elif step.get("lb_star") or step.get("beta0"):
                flaws = [f"tests p = {p}, which gives neither lb_star nor beta0"]
            elif step["status"] == "infeasible" and self._reach(p) == p:
                flaws = [f"is infeasible, and no fact refutes p = {p}"]
            else:
                flaws = []
            yield from (f"its step {step['index']} {flaw}" for flaw in flaws)

    def summary(self) -> Iterator[str]:
        """A requeued run may have optimized more than once, and reports one of those steps."""
        steps = [step for step in self.record.steps if step.get("p") is None] or [{}]
        flaws = [list(self._summary_of(step)) for step in steps]
        if all(flaws):
            yield from flaws[0]

    def _summary_of(self, step: Json) -> Iterator[str]:
        summary, proved = self.record.summary, max(self.known["lb"])
        lb_star, beta0 = _whole(summary.get("lb_star")), _whole(summary.get("beta0"))
        # After one model alone, LB* is that model's, and may be below what the run started from.
        alone = bool(step) and self.record.settings.get("method") == "model"
        reach = max(self._reach(proved), self._reach(self.assumed["lb"] or 1))
        if lb_star is not None:
            most = (step.get("lb_star") or 0) if alone else reach
            if lb_star > most:
                yield f"its lb_star is {lb_star}, and its steps and facts give {most or 'none'}"
            if lb_star > proved and summary.get("lb_star_assumed") is not True:
                yield f"its lb_star is {lb_star}, above its lb, and is not marked as assumed"
        if repr(summary.get("max_degree", self.max_degree)) != repr(self.max_degree):  # not 7.0
            yield f"its max_degree is {summary['max_degree']}, and its graph's is {self.max_degree}"
        infeasible = step.get("lb_star") and not step.get("beta0")  # this erases a step's beta0
        reached = 0 if infeasible else step.get("beta0") or math.inf
        if beta0 is not None and beta0 < reached:
            yield f"its beta0 is {beta0}, which none of its steps reached"
        if step and self.whole:
            keys = ["k0", "k", "big_m", "beta0", "beta0_how", "lp_bound"]
            if alone:
                keys.append("lb_star")
            for key in keys:
                if summary.get(key) != step.get(key):
                    yield f"its {key} is {summary.get(key)}, and its step's is {step.get(key)}"

    def _optimum(self, step: Json) -> Iterator[str]:
        n, lb_star, beta0 = self.record.n, _whole(step.get("lb_star")), _whole(step.get("beta0"))
        if lb_star is None and beta0 is None:
            return
        k0, k, big_m = step["k0"], step["k"], step["big_m"]
        if k0 not in (*self.known["lb"], self.assumed["lb"]):
            yield f"starts from k0 = {k0}, which was neither known nor assumed"
        if big_m and big_m < ceil_div(n, k0):
            yield f"has M = {big_m}, which is too small for k0 = {k0}"
        most = min(k + 1, self._reach(ceil_div(n, big_m) if big_m else 1))
        if lb_star is None or lb_star > most:
            yield f"has lb_star = {lb_star}, and its facts give {most}"
        elif beta0 is not None and lb_star != min(k + 1, ceil_div(n, beta0)):
            yield f"has lb_star = {lb_star}, which does not follow from beta0 = {beta0}"
        elif big_m and beta0 is None and lb_star <= k:
            yield f"has lb_star = {lb_star}, and no beta0 from which it follows"
        elif self.whole and lb_star <= k and not self._was_cut_off(step):
            duals = [point["dual_bound"] for point in step.get("progress", ())]
            for dual in filter(None, [*duals, step.get("root_bound"), step.get("lp_bound")]):
                is_better = (1 <= dual <= beta0 - 1) if beta0 else (dual >= lb_star + 1)
                if is_better:
                    yield f"has the dual bound {dual}, which is better than what it proved"
        largest = {ceil_div(n, fact.p) for fact in self.facts if isinstance(fact, Colored)}
        if step.get("beta0_how") == "optimal" and beta0 not in largest:
            yield f"calls beta0 = {beta0} optimal, and no coloring attains it"

    def _was_cut_off(self, step: Json) -> bool:
        return step["status"] == "interrupted" and step is not self.record.steps[-1]

    def _reach(self, start: int) -> int:
        return lower_bound(self.facts, start, untrusted=True)

    def _bounds_after_each_fact(self, max_degree: int) -> dict[str, list[int]]:
        """From before the first fact on. A start bound counts until a fact contradicts it."""
        known: dict[str, list[int]] = {side: [] for side in SIDES}
        refuted: list[Refuted] = []
        given_lb, given_ub = self.given["lb"] or 1, self.given["ub"]
        proved_lb, from_given, proved_ub = 1, given_lb, max_degree + 1
        for fact in (None, *self.facts):
            if isinstance(fact, Colored):
                proved_ub = min(proved_ub, fact.p)
            elif fact is not None:
                refuted.append(fact)
                proved_lb, from_given = lower_bound(refuted), lower_bound(refuted, given_lb)
            lb = max(proved_lb, from_given) if given_lb <= proved_ub else proved_lb
            known["lb"].append(lb)
            known["ub"].append(
                min(proved_ub, given_ub) if given_ub and given_ub >= lb else proved_ub
            )
        return known


def _whole(value: Any) -> int | None:
    """Return a positive int or None. Refuse "7" and 7.0, which the database would read as 7."""
    if value is not None and (type(value) is not int or value < 1):
        raise ValueError(value)
    return value
