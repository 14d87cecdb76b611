"""`objective=`: the number that a job returns to a sweeper, and to callbacks."""

from eqexp.errors import InputError
from eqexp.methods.settings import Settings
from eqexp.records.record import RunRecord
from eqexp.records.trajectory import Trajectory

DEFAULT = "wall_seconds"
DIRECTIONS = {
    "wall_seconds": "minimize",
    "lb": "maximize",
    "lb_star": "maximize",
    "ub": "minimize",
    "gap": "minimize",
    "gap_integral": "minimize",
    "work_gap_integral": "minimize",
}

Value = float | list[float]


def objectives_from(given: object, settings: Settings) -> tuple[str, ...]:
    names = given if isinstance(given, list) and given else [given]
    for name in names:
        if not isinstance(name, str) or name not in DIRECTIONS:
            raise InputError(f"unknown objective {name!r}; choose from {', '.join(DIRECTIONS)}")
    if "lb_star" in names and settings.method == "auto":
        raise InputError("objective=lb_star needs a model, and method=auto has no LB*: take lb")
    if "work_gap_integral" in names and not settings.work_limit:
        raise InputError("objective=work_gap_integral needs a work_limit; or take gap_integral")
    return tuple(map(str, names))


def value_of(record: RunRecord, objectives: tuple[str, ...]) -> Value:
    """A bound that the run lacks counts as the trivial one, and LB* as far as it is proved."""
    lb, ub = record.lb or 1, record.ub or record.n
    lb_star = min(record.summary.get("lb_star") or 1, lb)
    values = {"wall_seconds": record.wall_seconds, "lb": lb, "lb_star": lb_star, "ub": ub}
    values["gap"] = ub - lb
    values |= {k: v for k, v in Trajectory(record).figures().items() if v is not None}
    chosen = [values.get(name, 1.0) for name in objectives]  # without bounds, an integral is 1
    return chosen if len(chosen) > 1 else chosen[0]
