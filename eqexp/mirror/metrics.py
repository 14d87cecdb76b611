"""A run's figures as MLflow metrics. A metric's step is the second at which it was known."""

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, TypeGuard

from eqexp.mirror.parameters import RESOLVED, legal_key
from eqexp.records.record import Json, RunRecord
from eqexp.records.trajectory import Trajectory

# These go to an artifact, where they do not bury the bounds.
TECHNIQUE_SECONDS, TECHNIQUE_WORK = "seconds_", "work_"
_SUMMED = ("build_seconds", "solve_seconds", "nodes")
_SIZES = ("variables", "rows", "nonzeros")
_SOLVER_FIGURES = ("root_bound", "final_gap")


class Point(NamedTuple):
    key: str
    value: float
    timestamp: int
    step: int


def run_metrics(record: RunRecord, start: int) -> list[Point]:
    steps, ended = record.steps, record.status != "running"
    last = {"seconds": record.wall_seconds, "lb": record.lb, "ub": record.ub}
    points = _series([*record.progress, *([last] if ended else [])], ("lb", "ub"), start)
    # The first model is the one that β₀ comes from. The portfolio has no such model.
    first = steps[0] if steps and record.settings.get("method") != "auto" else {}
    points += _solver_series(first, start)
    if not ended:
        return points
    figures: Json = {name: first.get(name) for name in _SOLVER_FIGURES}
    figures |= {name: sum(_values(steps, name)) for name in _SUMMED if _values(steps, name)}
    figures |= {name: max(_values(steps, name)) for name in _SIZES if _values(steps, name)}
    figures |= {
        name: value
        for name, value in record.summary.items()
        if name not in RESOLVED and not name.startswith((TECHNIQUE_SECONDS, TECHNIQUE_WORK))
    }
    figures |= {"wall_seconds": record.wall_seconds} | Trajectory(record).figures()
    return [*points, *_single(figures, start + round(1000 * record.wall_seconds))]


def step_metrics(step: Json, start: int, end: int) -> list[Point]:
    names = ("beta0", "lb_star", *_SOLVER_FIGURES, *_SUMMED, *_SIZES)
    return [*_solver_series(step, start), *_single({name: step.get(name) for name in names}, end)]


def _solver_series(step: Json, start: int) -> list[Point]:
    return _series(step.get("progress") or (), ("dual_bound", "incumbent"), start)


def _series(moments: Iterable[Json], names: tuple[str, ...], start: int) -> list[Point]:
    # Of two values in one millisecond MLflow would take the greater as the latest. Keep the later.
    values: dict[Any, Any] = {}
    at = 0
    for moment in moments:
        at = max(at, round(1000 * moment["seconds"]))
        values |= {(name, at): moment[name] for name in names if _is_number(moment.get(name))}
    return [
        Point(name, value, start + at, round(at / 1000)) for (name, at), value in values.items()
    ]


def _single(figures: Json, at: int) -> Iterator[Point]:
    return (Point(legal_key(name), x, at, 0) for name, x in figures.items() if _is_number(x))


def _values(steps: list[Json], name: str) -> list[float]:
    return [step[name] for step in steps if step.get(name) is not None]


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
