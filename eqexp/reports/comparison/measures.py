"""What `--bound` names: the figure on which runs are compared."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from eqexp.errors import InputError
from eqexp.records.record import Json
from eqexp.records.trajectory import Change

OfBounds = Callable[[int, int], float]


@dataclass(frozen=True)
class Measure:
    name: str
    title: str
    sign: int  # 1 if higher is better, -1 if lower is
    of: Callable[[Json], float]  # a run's final value
    changes: Callable[[Json], list[Change]]  # its values over time
    of_references: Callable[[int | None, int | None], int | None] = lambda lb, ub: None
    is_assumed: Callable[[Json], bool] = lambda run: False
    is_integral: bool = False

    @property
    def timed(self) -> "Measure":
        """An integral is never reached, so times are those to the gap."""
        return MEASURES["gap"] if self.is_integral else self

    def best(self, values: Sequence[float]) -> float:
        return max(values) if self.sign > 0 else min(values)


def lb_of(run: Json) -> int:
    return int(run["lb"] or 1)


def ub_of(run: Json) -> int:
    return int(run["ub"] or run["n"])


def along_trajectory(value: OfBounds) -> Callable[[Json], list[Change]]:
    return lambda run: [
        Change(seconds, work, value(lb, ub))
        for seconds, work, lb, ub in json.loads(run["trajectory"] or "[]")
    ]


def _stored(column: str) -> Callable[[Json], list[Change]]:
    return lambda run: [Change(*change) for change in json.loads(run[column] or "[]")]


def _of_bounds(name: str, title: str, sign: int, value: OfBounds) -> Measure:
    return Measure(
        name, title, sign, lambda run: value(lb_of(run), ub_of(run)), along_trajectory(value)
    )


def _integral(name: str, title: str) -> Measure:
    def of(run: Json) -> float:
        return 1.0 if run[name] is None else float(run[name])

    changes = along_trajectory(lambda lb, ub: (ub - lb) / ub)
    return Measure(name, title, -1, of, changes, is_integral=True)


_ALL = (
    Measure(
        *("lb_star", "LB*", 1, lambda run: run["lb_star"] or 1, _stored("lb_star_changes")),
        of_references=lambda lb, ub: lb,
        is_assumed=lambda run: run["lb_star_assumed"],
    ),
    replace(
        _of_bounds("lb", "the lower bound", 1, lambda lb, ub: lb), of_references=lambda lb, ub: lb
    ),
    replace(
        _of_bounds("ub", "the upper bound", -1, lambda lb, ub: ub), of_references=lambda lb, ub: ub
    ),
    replace(
        _of_bounds("gap", "the gap", -1, lambda lb, ub: ub - lb),
        of_references=lambda lb, ub: ub - lb if lb and ub else None,
    ),
    Measure(
        *("decided", "whether p was decided", 1),
        of=lambda run: int(run["decided_by"] is not None),
        changes=_stored("decided_changes"),
        is_assumed=lambda run: run["decided_by"] == "untrusted",
    ),
    _integral("gap_integral", "the gap integral"),
    _integral("work_gap_integral", "the gap integral over the work"),
)
MEASURES = {measure.name: measure for measure in _ALL}


def measure_for(runs: Sequence[Json], wanted: str | None) -> Measure:
    """Unless one is wanted, the bound that these runs were after."""
    methods, with_p = {run["method"] for run in runs}, {run["p"] is not None for run in runs}
    if wanted is not None and wanted not in MEASURES:
        raise InputError(f"unknown bound {wanted!r}; choose from {', '.join(MEASURES)}")
    if wanted == "lb_star" and "auto" in methods:
        raise InputError("method=auto gives no LB*; use --bound lb, ub or gap")
    if wanted == "decided" and False in with_p:
        raise InputError("--bound decided is for runs that were given a p")
    if wanted == "work_gap_integral" and not all(run["work_limit"] for run in runs):
        raise InputError(
            "--bound work_gap_integral is for runs with a work_limit; use gap_integral"
        )
    if wanted:
        return MEASURES[wanted]
    if with_p == {True}:
        return MEASURES["decided"]
    if "auto" in methods or True in with_p:
        return MEASURES["gap"]
    return MEASURES["lb" if "two_stage" in methods else "lb_star"]
