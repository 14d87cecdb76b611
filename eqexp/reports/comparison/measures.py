"""The figures that `--bound` names: which way is better, and how a run that lacks one counts.

A run's figure is always a number. One that is missing is infinitely bad, and the bound of an
infeasible model is infinitely good. Tables, tests and plots need to know no more than that.
"""

import json
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import fmean, geometric_mean
from typing import ClassVar

from eqexp.errors import InputError
from eqexp.facts import DUAL_TOLERANCE
from eqexp.output import Figure
from eqexp.records.record import Json
from eqexp.records.trajectory import Change

# By a model's objective: a bound on the largest class should fall, and one on the colors rise.
SIGNS = {"the largest class": -1, "the number of colors": 1}


@dataclass(frozen=True)
class Measure(ABC):
    """A figure on which runs are compared, such as LB* or the gap."""

    name: str
    title: str  # in a sentence
    heading: str  # above a column, and on an axis
    sign: int  # 1 if more is better, and -1 if less is

    decimals: ClassVar[int | None] = None  # for people; by default a table chooses
    noise: ClassVar[float] = 1e-9  # a smaller difference is a tie

    @abstractmethod
    def of(self, run: Json) -> float:
        """Return the run's figure."""

    def changes(self, run: Json) -> list[Change]:
        """Return the run's figure over time."""
        return _stored(run, f"{self.name}_changes")

    def is_assumed(self, run: Json) -> bool:
        """Return whether the figure rests on the word of the user or of an untrusted plug-in."""
        return False

    def refusal(self, run: Json) -> str | None:
        """Return why a run of this kind cannot have the figure, or None if it can."""
        return None

    def of_references(self, lb: int | None, ub: int | None) -> int | None:
        """Return the figure that published bounds give, if any."""
        return None

    def for_runs(self, runs: Sequence[Json]) -> "Measure":
        """Return the measure as it applies to these runs, or raise InputError if it does not."""
        if reason := next(filter(None, map(self.refusal, runs)), None):
            raise InputError(reason)
        return self

    @property
    def timed(self) -> "Measure":
        """The measure that times refer to."""
        return self

    @property
    def worst(self) -> float:
        """The figure of a run that has none."""
        return -self.sign * math.inf

    def best(self, values: Sequence[float]) -> float:
        """Return the best of some figures."""
        return max(values) if self.sign > 0 else min(values)

    def mean(self, values: Sequence[float]) -> float:
        """Return the mean of some finite figures."""
        return fmean(values)

    def lead(self, own: float, other: float) -> float:
        """Return how much better one figure is than another, on the scale that a test ranks."""
        if math.isclose(own, other, rel_tol=self.noise / 10, abs_tol=self.noise):
            return 0
        # Rounded, or noise would rank two equal leads.
        return self.sign * round((own - other) / self.noise, 0)

    def shown(self, value: float | None) -> float | Figure | None:
        """Return a figure for people."""
        if value is not None and math.isinf(value):
            return Figure("–" if value == self.worst else "infeasible")
        if value is None or self.decimals is None:
            return value
        return Figure(f"{value:.{self.decimals}f}")


@dataclass(frozen=True)
class OfBounds(Measure):
    """A figure of the proved bounds. A run without them, or a failed one, has 1 and n."""

    value: Callable[[int, int], float]

    def of(self, run: Json) -> float:
        return self.value(run["lb"] or 1, run["ub"] or run["n"])

    def changes(self, run: Json) -> list[Change]:
        points = json.loads(run["trajectory"] or "[]")
        return [Change(seconds, work, self.value(lb, ub)) for seconds, work, lb, ub in points]

    def of_references(self, lb: int | None, ub: int | None) -> int | None:
        return {"lb": lb, "ub": ub, "gap": ub - lb if lb and ub else None}[self.name]


class LbStar(Measure):
    """A model's lower bound. A run without one, or a failed one, has 1."""

    def of(self, run: Json) -> float:
        return int(run["lb_star"] or 1)

    def is_assumed(self, run: Json) -> bool:
        return bool(run["lb_star_assumed"])

    def refusal(self, run: Json) -> str | None:
        if run["method"] == "auto":
            return "method=auto gives no LB*; use --bound lb, ub or gap"
        return None

    def of_references(self, lb: int | None, ub: int | None) -> int | None:
        return lb


class Decided(Measure):
    """1 if the run colored or refuted its p, and else 0."""

    def of(self, run: Json) -> float:
        return int(run["decided_by"] is not None)

    def is_assumed(self, run: Json) -> bool:
        return bool(run["decided_by"] == "untrusted")

    def refusal(self, run: Json) -> str | None:
        return "--bound decided is for runs that were given a p" if run["p"] is None else None


class Integral(Measure):
    """The mean relative gap up to a limit. A run without bounds, or a failed one, has 1."""

    decimals = 4

    def of(self, run: Json) -> float:
        return 1.0 if run[self.name] is None else float(run[self.name])

    def refusal(self, run: Json) -> str | None:
        if self.name == "work_gap_integral" and not run["work_limit"]:
            return "--bound work_gap_integral is for runs with a work_limit; use gap_integral"
        return None

    @property
    def timed(self) -> Measure:
        return MEASURES["gap"]


class DualBound(Measure):
    """A bound on a model's objective, which decides its sign.

    It counts also if the run went on to a limit. A run without it loses, and an infeasible model
    has the best one.
    """

    decimals: ClassVar[int | None] = 3
    noise = 1e-5  # solvers meet their rows to 1e-6

    def of(self, run: Json) -> float:
        if run["failed"]:
            return self.worst
        if run[self.name] is None:
            return -self.worst if run["infeasible"] else self.worst
        return float(run[self.name])

    def changes(self, run: Json) -> list[Change]:
        if (final := self.of(run)) == self.worst:
            return []
        weaker = min if self.sign > 0 else max
        on_the_way = [
            change._replace(value=weaker(self._of_dual_bound(change.value), final))
            for change in _stored(run, "dual_bound_changes")
        ]
        return [*on_the_way, Change(run["wall_seconds"], run["work"], final)]

    def _of_dual_bound(self, bound: float) -> float:
        return bound

    def is_assumed(self, run: Json) -> bool:
        return bool(run["lb_star_assumed"] or run["beta0_assumed"])

    def refusal(self, run: Json) -> str | None:
        if run["method"] == "auto" or run["p"] is not None:
            kind = "method=auto" if run["method"] == "auto" else f"p={run['p']}"
            return f"--bound {self.name} is not for runs with {kind}"
        if run["tests_p"]:
            return f"{run['model']} only tests each p, so it has no {self.heading}; {_CHOOSE}"
        if self.name == "lp_bound" and run["stop"] != "lp" and not run["cuts"]:
            return "--bound lp_bound is for runs with stop=lp or with cuts, and some have neither"
        if self.name == "root_bound" and run["stop"] == "lp":
            return "stop=lp ends before the root node; use --bound lp_bound"
        return None

    def for_runs(self, runs: Sequence[Json]) -> Measure:
        super().for_runs(runs)
        models = {run["objective"]: run["model"] for run in runs if run["objective"]}
        if len(models) > 1:
            both = " and ".join(f"{model} bounds {what}" for what, model in sorted(models.items()))
            raise InputError(f"{both}, so use --bound lb_star, or {_CHOOSE}")
        return replace(self, sign=SIGNS[next(iter(models))]) if models else self


class Beta0(DualBound):
    """The whole bound on the largest class."""

    decimals = None

    def of(self, run: Json) -> float:
        value = super().of(run)
        return int(value) if math.isfinite(value) else value

    def _of_dual_bound(self, bound: float) -> float:
        return math.floor(bound + DUAL_TOLERANCE)

    def refusal(self, run: Json) -> str | None:
        if SIGNS.get(run["objective"]) == 1:
            return f"{run['model']} does not bound the largest class, so it has no β₀; {_CHOOSE}"
        return super().refusal(run)


class Finished(Measure):
    """1 if the run did what it was asked to, and 0 if it failed, gave up or met any limit."""

    def of(self, run: Json) -> float:
        return int(run["finished"])

    def changes(self, run: Json) -> list[Change]:
        return [Change(run["wall_seconds"], run["work"], 1)] if run["finished"] else []


@dataclass(frozen=True)
class Cost(Measure):
    """What it took to finish. A run that did not finish loses, however little it had spent.

    Costs span many magnitudes, so they are averaged and ranked as logarithms. The shift keeps the
    smallest from ruling those.
    """

    column: str
    shift: float
    resolution: float  # a smaller difference is a tie

    def of(self, run: Json) -> float:
        return (self.spent(run) or 0) if run["finished"] else self.worst

    def spent(self, run: Json) -> float | None:
        """Return what the run had spent at its end, whether or not it finished."""
        spent: float | None = run[self.column]
        return 0 if spent is None and run["finished"] else spent

    def is_assumed(self, run: Json) -> bool:
        """A wrong model may be done at once."""
        doubts = (run["lb_star_assumed"], run["beta0_assumed"], run["decided_by"] == "untrusted")
        return any(doubts)

    def refusal(self, run: Json) -> str | None:
        if self.name == "nodes" and (run["method"] == "auto" or run["stop"] == "lp"):
            kind = "method=auto" if run["method"] == "auto" else "stop=lp"
            return f"--bound nodes is not for runs with {kind}"
        return None

    def for_runs(self, runs: Sequence[Json]) -> Measure:
        if self.name == "nodes" and all(run["nodes"] is None for run in runs):
            raise InputError("no solver counted no nodes in these runs")
        return super().for_runs(runs)

    @property
    def timed(self) -> Measure:
        return FINISHED

    def mean(self, values: Sequence[float]) -> float:
        return round(geometric_mean(value + self.shift for value in values) - self.shift, 6) + 0.0

    def lead(self, own: float, other: float) -> float:
        if math.isclose(own, other, abs_tol=self.resolution):
            return 0
        return math.log(other + self.shift) - math.log(own + self.shift)


_CHOOSE = "choose other runs with --only or --where"
FINISHED = Finished("finished", "whether it finished", "finished", 1)
RELATIVE_GAP = OfBounds("", "", "mean (ub − lb) / ub", -1, lambda lb, ub: (ub - lb) / ub)
SECONDS = Cost("seconds", "the seconds", "seconds", -1, "wall_seconds", shift=1, resolution=0.01)
MEASURES: dict[str, Measure] = {
    measure.name: measure
    for measure in (
        LbStar("lb_star", "LB*", "LB*", 1),
        OfBounds("lb", "the lower bound", "lower bound", 1, lambda lb, ub: lb),
        OfBounds("ub", "the upper bound", "upper bound", -1, lambda lb, ub: ub),
        OfBounds("gap", "the gap", "gap", -1, lambda lb, ub: ub - lb),
        Decided("decided", "whether p was decided", "decided", 1),
        Integral("gap_integral", "the gap integral", "gap integral", -1),
        Integral("work_gap_integral", "the gap integral over the work", "work gap integral", -1),
        Beta0("beta0", "β₀", "β₀", -1),
        DualBound("lp_bound", "the LP bound", "LP bound", -1),
        DualBound("root_bound", "the root bound", "root bound", -1),
        Cost("nodes", "the nodes", "nodes", -1, "nodes", shift=100, resolution=0),
        SECONDS,
    )
}


def measure_for(runs: Sequence[Json], name: str | None) -> Measure:
    """Return the measure of this name, or else the one that the runs are after.

    Raises:
        InputError: If there is no such measure, or these runs cannot be compared on it.
    """
    if name is not None:
        if name not in MEASURES:
            raise InputError(f"unknown bound {name!r}; choose from {', '.join(MEASURES)}")
        return MEASURES[name].for_runs(runs)
    methods, with_p = {run["method"] for run in runs}, {run["p"] is not None for run in runs}
    if with_p == {True}:
        return MEASURES["decided"]
    if "auto" in methods or True in with_p:
        return MEASURES["gap"]
    if "two_stage" in methods:
        return MEASURES["lb"]
    if all(run["stop"] == "lp" for run in runs) and applies("lp_bound", runs):
        return measure_for(runs, "lp_bound")
    return MEASURES["lb_star"]


def applies(name: str, runs: Sequence[Json]) -> bool:
    """Return whether the runs can be compared on the measure of this name."""
    try:
        measure_for(runs, name)
    except InputError:
        return False
    return True


def _stored(run: Json, column: str) -> list[Change]:
    return [Change(*change) for change in json.loads(run[column] or "[]")]
