"""The shared state of a run: its graph, its clock and the facts found so far."""

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace

from eqexp._util import clock
from eqexp._util.work_meter import Meter
from eqexp.errors import EqexpError
from eqexp.facts import (
    Colored,
    EarlierFact,
    Fact,
    Refuted,
    coloring_flaw,
    lower_bound,
    needs_replay,
)
from eqexp.graphs.graph import Graph
from eqexp.methods.ledger.events import Bounds, Died, Event, Listener, Notice, Step, Summary, Worked
from eqexp.settings.schema import Settings
from eqexp.verify.check import quick_flaw


@dataclass(frozen=True)
class Checkpoint:
    """How far a run had come when it was cut off, so that it can go on from there."""

    facts: Sequence[EarlierFact]  # the run's own, which its record holds already
    seconds: float
    work: float
    steps: Sequence[Step]


class UnsoundFactError(EqexpError):
    """A technique produced something false. The fact is not recorded."""


class Ledger:
    """Checks each fact, keeps the bounds and tells the listener. Safe to share among threads."""

    def __init__(
        self,
        graph: Graph,
        settings: Settings,
        listener: Listener | None = None,
        checkpoint: Checkpoint | None = None,
    ) -> None:
        self.graph = replace(graph)  # without its cached arrays, to which a caller may have written
        self.settings = settings
        self.facts: list[Fact] = []
        self.best: Colored | None = None
        self.colored: set[int] = set()
        self.deadline = clock.now() + settings.time_limit
        self.meter = Meter()
        self.why_not_repeatable: str | None = None
        self.failures: list[str] = []
        self.earlier: list[EarlierFact] = []
        self.earlier_steps = checkpoint.steps if checkpoint else ()
        self._from_run: str | None = None
        self._listener: Listener | None = None  # it has heard a checkpoint's facts before
        self._lock = threading.RLock()
        self.lb = self.ub = self.start_lb = 0
        self._update_bounds()
        if checkpoint:
            self._restore(checkpoint)
        self._listener = listener
        self.tell(Bounds(self.lb, self.ub))

    def add(self, fact: Fact) -> None:
        """Record a fact, unless it tells nothing new. Raise UnsoundFactError if it is false."""
        if isinstance(fact, Colored) and (flaw := coloring_flaw(self.graph, fact.colors)):
            raise UnsoundFactError(f"{fact.technique} returned a bad coloring: {flaw}")
        with self._lock:
            if isinstance(fact, Colored):
                self._add_coloring(fact)
            else:
                self._add_refutation(replace(fact, trusted=False) if self._doubts(fact) else fact)

    def take_over(self, earlier: Sequence[EarlierFact]) -> None:
        """Go on from facts of earlier runs. They are checked as any others are."""
        for each in earlier:
            self._from_run = each.run_id
            self.add(each.fact)
        self._from_run = None
        self.earlier += earlier
        if runs := sorted({each.run_id for each in earlier}):
            self.tell(Summary({"built_on": ",".join(runs)}))
            self.mark_unrepeatable("it went on from earlier runs")

    def tell(self, event: Event) -> None:
        """Pass an event to the listener."""
        with self._lock:
            if self._listener is not None:
                self._listener(event)

    def mark_unrepeatable(self, reason: str | None) -> None:
        """Note why another run might not find the same facts, if there is a reason."""
        self.why_not_repeatable = self.why_not_repeatable or reason

    def fail(self, cause: str) -> None:
        """Note that a solver or a technique has died, which fails the run when it ends."""
        if cause not in self.failures:
            self.failures.append(cause)
            self.mark_unrepeatable(cause)
            self.tell(Died(cause))

    def is_refuted(self, p: int) -> bool:
        """Return whether a fact that counts rules out p colors."""
        return lower_bound(self.facts, p) > p

    def is_decided(self, p: int) -> bool:
        """Return whether p is colored or refuted."""
        return p in self.colored or self.is_refuted(p)

    @property
    def remaining(self) -> float:
        """Seconds until the deadline."""
        return max(0.0, self.deadline - clock.now())

    @property
    def budget(self) -> float:
        """All the work that one thread may plan with. Without a work limit, it is an estimate."""
        settings = self.settings
        return (
            settings.work_limit / settings.threads if settings.work_limit else settings.time_limit
        )

    @property
    def work_left(self) -> float:
        """What is left of `budget`. On one thread it does not depend on the clock."""
        left = self.budget - self.meter.total / self.settings.threads
        if self.settings.work_limit:
            return max(0.0, left)
        if self.settings.threads > 1:
            return self.remaining * self.meter.pace
        return max(left, self.budget / 10)  # a fast machine may outrun the estimate

    @property
    def is_out_of_work(self) -> bool:
        """Whether the work limit is reached."""
        return self.meter.total >= (self.settings.work_limit or math.inf)

    @property
    def is_at_limit(self) -> bool:
        """Whether the work limit or the time limit is reached."""
        return self.is_out_of_work or self.remaining == 0

    @property
    def over(self) -> bool:
        """Whether the run should end, at a limit or at its goal."""
        return self.is_at_limit or self.goal_reached

    def steering_lb(self, untrusted: bool) -> int:
        """Return where a search starts: `lb`, raised by `bounds.lb` and `untrusted` facts."""
        claim = self.settings.assumed_lb
        start = claim if claim and claim <= self._proved_ub else self.lb
        return lower_bound(self.facts, start, untrusted=untrusted)

    @property
    def goal_reached(self) -> bool:
        """Whether a goal is set, and each one that is has been reached."""
        goal_lb, goal_ub = self.settings.goal_lb, self.settings.goal_ub
        return (
            (goal_lb, goal_ub) != (None, None)
            and (goal_lb is None or self.lb >= goal_lb)
            and (goal_ub is None or self.ub <= goal_ub)
        )

    @property
    def _proved_ub(self) -> int:
        """Hajnal and Szemerédi: Δ + 1 colors always suffice."""
        return min([self.graph.max_degree + 1, *self.colored])

    def _restore(self, checkpoint: Checkpoint) -> None:
        self.deadline -= checkpoint.seconds
        self.meter.add(checkpoint.work)
        self.earlier += checkpoint.facts
        self.mark_unrepeatable("it was requeued")
        for each in checkpoint.facts:
            self.add(each.fact)

    def _doubts(self, fact: Refuted) -> bool:
        """Whether the fact is only the word of a plug-in that the user has not vouched for."""
        uses_solver = self.settings.method != "auto"
        return fact.certificate is None and any(
            uses_solver if plugin.role in ("solver", "cuts") else plugin.name == fact.technique
            for plugin in self.settings.plugins
            if not plugin.trusted
        )

    def _add_coloring(self, fact: Colored) -> None:
        if fact.p in self.colored:
            return
        refuted = next((f for f in self.facts if isinstance(f, Refuted) and f.covers(fact.p)), None)
        self.colored.add(fact.p)
        if self.best is None or fact.p < self.best.p:
            self.best = fact
        if fact.p < self.start_lb and not refuted:
            self.tell(Notice(f"the lower bound {self.start_lb} is wrong: {fact.p} colors suffice"))
        # A checked coloring always counts; the database then shows the clash as a conflict.
        self._record(fact)
        if refuted:
            raise UnsoundFactError(
                f"{refuted.technique} refuted p = {fact.p}, yet {fact.technique} colored it"
            )

    def _add_refutation(self, fact: Refuted) -> None:
        for p in self.colored:
            if fact.covers(p):
                raise UnsoundFactError(f"{fact.technique} refuted p = {p}, which has a coloring")
        as_good = [f for f in self.facts if f.evidence == "certificate" or fact.certificate is None]
        if lower_bound(as_good, fact.p_from, untrusted=not fact.trusted) <= fact.p_to:
            if flaw := quick_flaw(self.graph, fact):
                raise UnsoundFactError(f"{fact.technique} cannot refute p = {fact.p_to}: {flaw}")
            is_checked = fact.certificate is not None and not needs_replay(fact.certificate)
            self._record(replace(fact, verified=is_checked))

    def _record(self, fact: Fact) -> None:
        self.facts.append(fact)
        self.tell(Worked(self.meter.total, self._from_run))
        self.tell(fact.copy())  # the listener may be the user's
        self._update_bounds()

    def _update_bounds(self) -> None:
        """Set lb and ub, which get reported, and start_lb, which steers the search."""
        settings, before = self.settings, (self.lb, self.ub)
        proved_ub, claim = self._proved_ub, settings.published_lb
        self.lb = lower_bound(self.facts)
        if claim and claim <= proved_ub:
            self.lb = max(self.lb, lower_bound(self.facts, claim))
        published_ub = settings.published_ub or proved_ub
        self.ub = min(proved_ub, published_ub) if published_ub >= self.lb else proved_ub
        self.start_lb = self.steering_lb(untrusted=True)
        if (self.lb, self.ub) != before:
            self.tell(Bounds(self.lb, self.ub))
