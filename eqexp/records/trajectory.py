"""A run's bounds over time, and the figures of speed that follow from them.

SQL, MLflow and `objective` all take these figures from here.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import pairwise
from typing import Any, Literal, NamedTuple

from eqexp.facts import DUAL_TOLERANCE, ceil_div
from eqexp.records.record import Json, RunRecord

Clock = Literal["seconds", "work"]
# A record from elsewhere may hold anything. It then has no figures, and its check says why.
_MALFORMED = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError)


class Point(NamedTuple):
    """A run's bounds from some moment on."""

    seconds: float
    work: float | None  # None in a record from before work was counted
    lb: int
    ub: int


class Change(NamedTuple):
    """A value from some moment on."""

    seconds: float
    work: float | None
    value: float


class Trajectory:
    """A run's results over time. A malformed record has none.

    `points` has the bounds at each change, `lb_star` has LB*, `dual_bounds` has the bounds on its
    model's objective, and `decided` has the moment at which the run's p was colored or refuted.
    """

    def __init__(self, record: RunRecord) -> None:
        self._record = record
        try:
            self.points = _points(record)
            self.lb_star = rising(_lb_star(record, self.points))
            self.decided = _decided(record)
            self.dual_bounds = [x for step in record.steps for x in _dual_bounds(record, step)]
        except _MALFORMED:
            self.points, self.lb_star, self.decided, self.dual_bounds = [], [], [], []

    def figures(self) -> dict[str, float | None]:
        """Return the gap integrals and the time to each final bound, or {} while it runs."""
        if self._record.status == "running":
            return {}
        figures = {
            "gap_integral": self._gap_integral("seconds", "time_limit"),
            "work_gap_integral": self._gap_integral("work", "work_limit"),
        }
        bounds = {
            "lb": rising(Change(p.seconds, p.work, p.lb) for p in self.points),
            "ub": rising(Change(p.seconds, p.work, -p.ub) for p in self.points),
            "lb_star": self.lb_star,
        }
        for name, changes in bounds.items():
            if changes:
                figures[f"seconds_to_{name}"] = changes[-1].seconds
                figures[f"work_to_{name}"] = changes[-1].work
        return figures

    def _gap_integral(self, clock: Clock, limit_key: str) -> float | None:
        """Return the mean of (ub − lb)/ub up to the limit. It is 1 before the first bounds."""
        limit = self._record.settings.get(limit_key)
        moments = [getattr(point, clock) for point in self.points]
        if not isinstance(limit, int | float) or not 0 < limit < math.inf or None in moments:
            return None
        edges = [0, *(min(moment, limit) for moment in moments), limit]
        gaps = [1, *((point.ub - point.lb) / point.ub for point in self.points)]
        areas = (
            gap * (end - start) for gap, (start, end) in zip(gaps, pairwise(edges), strict=True)
        )
        return math.fsum(areas) / limit


def rising(changes: Iterable[Change]) -> list[Change]:
    """Return the changes that raised the value for good. A rise that was undone is cut back.

    >>> [c.value for c in rising(Change(t, None, v) for t, v in enumerate([2, 5, 3, 4]))]
    [2, 3, 4]
    """
    kept: list[Change] = []
    for change in changes:
        while kept and kept[-1].value > change.value:
            change = kept.pop()._replace(value=change.value)
        if not kept or kept[-1].value < change.value:
            kept.append(change)
    return kept


def _points(record: RunRecord) -> list[Point]:
    points = [
        Point(*_moment(entry), _whole(entry["lb"]), _whole(entry["ub"]))
        for entry in record.progress
    ]
    # A killed run's last facts come from its journal, and are not in `progress`.
    if record.lb and record.ub and (not points or points[-1][2:] != (record.lb, record.ub)):
        points.append(Point(*_end(record), record.lb, record.ub))
    return points


def _lb_star(record: RunRecord, points: Sequence[Point]) -> Iterator[Change]:
    """Yield the changes of LB*. It is often below the run's start bound, so `lb` cannot serve."""
    if not (final := record.summary.get("lb_star")):
        return
    step: Json = record.steps[0] if record.steps else {}
    optimizes = record.settings.get("method") == "model" and step and step.get("p") is None
    changes: list[Change] = []
    if optimizes and any(each.get("progress") for each in record.steps):
        for each in record.steps:  # after a requeue, the dual bound starts over
            best = max((change.value for change in changes), default=-math.inf)
            changes += (x for x in _from_dual_bounds(record, each) if x.value > best)
    elif optimizes and final <= (step.get("k0") or 0):
        changes = []  # an old record, in which only the end is known
    else:
        changes = [Change(point.seconds, point.work, point.lb) for point in points]
    yield from (change._replace(value=min(change.value, final)) for change in changes)
    yield Change(*_end(record), _whole(final))


def _dual_bounds(record: RunRecord, step: Json) -> Iterator[Change]:
    """Yield the dual bounds of a step that has an objective, on the run's clocks."""
    if step.get("p") is not None or not step.get("progress"):
        return
    began = _amount(step.get("seconds") or _seconds_at(record, step["started_at"]))
    for entry in step["progress"]:
        if entry["dual_bound"] is not None:
            seconds = round(began + entry["seconds"], 3)
            yield Change(seconds, _work_at(record, seconds), float(entry["dual_bound"]))


def _from_dual_bounds(record: RunRecord, step: Json) -> Iterator[Change]:
    proved = {
        fact["p_to"] + 1: _moment(fact)
        for fact in record.facts
        if fact["kind"] == "refuted" and fact["technique"] == step["model"]
    }
    for seconds, work, dual in _dual_bounds(record, step):
        if step["big_m"]:
            bound = ceil_div(record.n, max(1, math.floor(dual + DUAL_TOLERANCE)))
        else:
            bound = math.ceil(dual - DUAL_TOLERANCE)
        yield Change(*proved.get(bound, (seconds, work)), bound)


def _seconds_at(record: RunRecord, moment: str) -> float:
    """Convert a date to the run's clock, by way of a fact, which has its time on both."""
    known = [(fact["found_at"], fact["seconds"]) for fact in record.facts]
    then, seconds = known[0] if known else (record.ended_at or moment, record.wall_seconds)
    later = datetime.fromisoformat(moment) - datetime.fromisoformat(then)
    return max(0.0, _amount(seconds) + later.total_seconds())


def _work_at(record: RunRecord, seconds: float) -> float | None:
    """Estimate the work at a moment, between the nearest moments at which it was noted."""
    noted = [(0.0, 0.0), *map(_moment, record.facts), _end(record)]
    for (start, low), (end, high) in pairwise(noted):
        if low is not None and high is not None and start <= seconds < end:
            return round(low + (high - low) * (seconds - start) / (end - start), 6)
    return noted[-1][1]


def _decided(record: RunRecord) -> list[Change]:
    p = record.settings.get("p")
    about_p = (fact for fact in record.facts if p and fact["p_from"] <= p <= fact["p_to"])
    best = min(about_p, key=lambda fact: fact["evidence"] == "untrusted", default=None)
    return [Change(*_moment(best), 1)] if best else []


def _end(record: RunRecord) -> tuple[float, float | None]:
    return _moment({"seconds": record.wall_seconds, "work": record.summary.get("work")})


def _moment(entry: Json) -> tuple[float, float | None]:
    work = entry.get("work")
    return _amount(entry["seconds"]), None if work is None else _amount(work)


def _amount(value: Any) -> float:
    if not 0 <= value < math.inf:
        raise ValueError(value)
    return float(value)


def _whole(value: Any) -> int:
    if type(value) is not int or value < 1:
        raise ValueError(value)
    return value
