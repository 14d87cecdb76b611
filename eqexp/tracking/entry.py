"""What MLflow shows of a run record: one entry for the run, and one for each of its models."""

import csv
import io
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import yaml

from eqexp.facts import best_coloring
from eqexp.graphs.catalog import by_fingerprint
from eqexp.graphs.graph import Graph
from eqexp.output.coloring import coloring_file
from eqexp.records.migrations import has_failed
from eqexp.records.record import Json, RunRecord
from eqexp.records.trajectory import Trajectory
from eqexp.tracking import parameters
from eqexp.tracking.caveats import OK, StandingAndDoubt, caveat_tags

_STATUS = {"running": "RUNNING", "interrupted": "KILLED", "failed": "FAILED"}
_TAGGED = ("status", "error", "instance", "fingerprint", "code_version", "hardware", "host")
_SUMMED = ("build_seconds", "solve_seconds", "nodes", "cut_rounds", "cut_rows", "cut_seconds")
_SIZES = ("variables", "rows", "nonzeros")
_SOLVER_FIGURES = ("lp_bound", "lp_before_cuts", "root_bound", "final_gap")
_SOLVER_SERIES = ("dual_bound", "incumbent")


class Point(NamedTuple):
    """One value of a metric. In a series, the step is the millisecond of the run."""

    key: str
    value: float
    timestamp: int
    step: int


@dataclass(kw_only=True)
class Entry:
    """One MLflow run. Times are in milliseconds, and `end` is None while it runs."""

    key: str  # the run's id in eqexp, and for a child run also the step's index
    name: str
    status: str
    start: int
    end: int | None
    dataset: dict[str, str]  # the arguments of MLflow's Dataset
    params: dict[str, str]
    metrics: list[Point]
    tags: dict[str, str]
    artifacts: dict[str, bytes]  # an empty one is not logged


def run_entry(record: RunRecord, logs: Path, standing: StandingAndDoubt = OK) -> Entry:
    """Return the entry for a record of this standing, whose solvers' logs are in `logs`."""
    start = milliseconds(record.started_at)
    # So MLflow's Duration is the method's time, without starting up and compiling.
    end = None if record.status == "running" else start + round(1000 * record.wall_seconds)
    return Entry(
        key=record.run_id,
        name=record.name or record.instance,
        status="FAILED" if has_failed(record) else _STATUS.get(record.status, "FINISHED"),
        start=start,
        end=end,
        dataset=_dataset(record),
        params=parameters.run_parameters(record),
        metrics=_metrics(record, start, end),
        tags=_tags(record) | caveat_tags(record, standing),
        artifacts={} if end is None else _artifacts(record, logs),
    )


def step_entries(record: RunRecord, logs: Path, standing: StandingAndDoubt = OK) -> Iterator[Entry]:
    """Yield an entry for each model, if the run has ended and has two stages or several models."""
    is_sequence = record.settings.get("method") == "two_stage" or len(record.steps) > 1
    if record.status == "running" or not is_sequence:
        return
    for step in record.steps:
        if step["status"] == "running":  # its process died
            step = step | {"status": record.status, "ended_at": record.ended_at}
        start = milliseconds(step["started_at"])
        end = milliseconds(step["ended_at"] or step["started_at"])
        names = ("beta0", "lb_star", *_SOLVER_FIGURES, *_SUMMED, *_SIZES)
        metrics = _series(step.get("progress") or [], _SOLVER_SERIES, start, end)
        tags = parameters.as_texts({name: step[name] for name in ("status", "beta0_how")})
        yield Entry(
            key=f"{record.run_id}.{step['index']}",
            name=f"{record.instance} {step['model']}" + (f" p={step['p']}" if step["p"] else ""),
            status=_STATUS.get(step["status"], "FINISHED"),
            start=start,
            end=end,
            dataset=_dataset(record),
            params=parameters.step_parameters(record, step),
            metrics=metrics + _figures({name: step.get(name) for name in names}, end),
            tags=tags | caveat_tags(record, standing, step),
            artifacts={"solver.log": _solver_log(step, logs)},
        )


def milliseconds(moment: str) -> int:
    """Return an ISO date and time as MLflow counts it, in milliseconds since 1970."""
    return round(1000 * datetime.fromisoformat(moment).timestamp())


def _metrics(record: RunRecord, start: int, end: int | None) -> list[Point]:
    last = {"seconds": record.wall_seconds, "lb": record.lb, "ub": record.ub}
    progress = record.progress if end is None else [*record.progress, last]
    # The first model is the one that β₀ comes from. The portfolio has no such model.
    first = record.steps[0] if record.steps and record.settings.get("method") != "auto" else {}
    points = _series(progress, ("lb", "ub"), start, end)
    points += _series(first.get("progress") or [], _SOLVER_SERIES, start, end)
    if end is None:
        return points
    figures: Json = {name: first.get(name) for name in _SOLVER_FIGURES}
    for name in (*_SUMMED, *_SIZES):
        if values := [step[name] for step in record.steps if step.get(name) is not None]:
            figures[name] = sum(values) if name in _SUMMED else max(values)
    for name, value in record.summary.items():
        # The techniques' shares go to artifacts, where they do not bury the bounds.
        if name not in parameters.RESOLVED and not name.startswith(("seconds_", "work_")):
            figures[name] = value
    figures |= {"wall_seconds": record.wall_seconds} | Trajectory(record).figures()
    return points + _figures(figures, end)


def _series(
    moments: list[Json], names: tuple[str, ...], start: int, end: int | None
) -> list[Point]:
    """Each series goes on to the end, and has two steps at least: MLflow draws one as a bar."""
    points = []
    for name in names:
        values, step = {}, 0
        for moment in moments:
            step = max(step, round(1000 * moment["seconds"]))
            if _is_number(moment.get(name)):
                values[step] = moment[name]
        if values and end is not None:
            values[max(end - start, min(values) + 1, max(values))] = values[max(values)]
        points += [Point(name, value, start + step, step) for step, value in values.items()]
    return points


def _figures(figures: Json, end: int) -> list[Point]:
    numbers = {name: value for name, value in figures.items() if _is_number(value)}
    return [Point(parameters.legal_key(name), value, end, 0) for name, value in numbers.items()]


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def _tags(record: RunRecord) -> dict[str, str]:
    tags = {
        name: str(value)
        for name, value in record.summary.items()
        if type(value) in (str, bool) and not name.startswith(("mlflow.", "eqexp_"))
    }
    tags |= {name: getattr(record, name) for name in (*_TAGGED, "sweep_id", "source")}
    tags["plugins"] = ", ".join(plugin["target"] for plugin in record.plugins)
    tags["declined"] = _reasons(record.declined)
    if record.status != "running":  # until then its model may not have been loaded
        tags["without_effect"] = _reasons(parameters.set_without_effect(record))
    return parameters.as_texts({name: text or None for name, text in tags.items()})


def _reasons(reasons: Json) -> str:
    return "; ".join(f"{name}: {reason}" for name, reason in reasons.items())


def _dataset(record: RunRecord) -> dict[str, str]:
    listed, file = by_fingerprint(record.fingerprint), f"mlruns/graphs/{record.fingerprint}.col.gz"
    size = {"vertices": record.n, "edges": record.m, "fingerprint": record.fingerprint}
    return {
        "name": record.instance[:250],
        "digest": record.fingerprint[:8],
        "source_type": "http" if listed else "local",
        "source": json.dumps({"url": listed.url} if listed else {"uri": file}),
        "profile": json.dumps(size),
    }


def _artifacts(record: RunRecord, logs: Path) -> dict[str, bytes]:
    artifacts = {
        "config.yaml": _yaml(record.config),
        "params.yaml": _yaml(record.summary.get("params")),
        "solver.log": b"\n".join(filter(None, (_solver_log(step, logs) for step in record.steps))),
        "program.log": _read(logs / "program.log"),
        "error.log": _read(logs / "error.log"),
        "techniques.csv": _by_technique(record, "seconds"),
        "work.csv": _by_technique(record, "work"),
    }
    if best := best_coloring(record.parsed_facts()):
        vertices = Graph.from_edges(record.n, [], record.labels)
        artifacts["coloring.csv"] = coloring_file(record.instance, vertices, best.colors, "csv")
    return artifacts


def _by_technique(record: RunRecord, figure: str) -> bytes:
    rows = [
        (name.removeprefix(f"{figure}_"), round(amount, 3))
        for name, amount in record.summary.items()
        if name.startswith(f"{figure}_")
    ]
    rows.sort(key=lambda row: -row[1])
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows([("technique", figure), *rows])
    return text.getvalue().encode() if rows else b""


def _yaml(values: Json | None) -> bytes:
    return yaml.safe_dump(values, sort_keys=False, allow_unicode=True).encode() if values else b""


def _solver_log(step: Json, logs: Path) -> bytes:
    return _read(logs / f"step-{step['index']:d}.log")


def _read(path: Path) -> bytes:
    return path.read_bytes() if path.exists() else b""
