"""What MLflow shows of a run record: parameters, metrics, tags and artifacts."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import yaml

from eqexp.export.coloring import coloring_file
from eqexp.facts import best_coloring
from eqexp.graphs.graph import Graph
from eqexp.tracking.record import Json, RunRecord

_STATUS = {"running": "RUNNING", "interrupted": "KILLED", "failed": "FAILED"}
_RESOLVED = {"k": "k", "k0": "k0", "big_m": "M"}
_SUMMED = ("build_seconds", "solve_seconds", "nodes")
_SIZES = ("variables", "rows", "nonzeros")


@dataclass
class Entry:
    """One MLflow run. Times are in milliseconds."""

    key: str
    name: str
    status: str
    start: int
    end: int | None
    params: dict[str, str] = field(default_factory=dict)
    metrics: list[tuple[str, float, int, int]] = field(default_factory=list)  # key, value, at, step
    tags: dict[str, str] = field(default_factory=dict)
    artifacts: dict[str, bytes] = field(default_factory=dict)


def run_entry(record: RunRecord, logs: Path) -> Entry:
    """A running run shows only what cannot change, since MLflow's parameters are set once."""
    entry = _entry(record.run_id, record.name or record.instance, vars(record))
    used = {"instance": record.instance, "threads": record.settings.get("threads")}
    entry.params = _flatten(record.config | used | {"n": record.n, "m": record.m})
    for step, point in enumerate(record.progress):
        at = entry.start + round(1000 * point["seconds"])
        entry.metrics += [(bound, point[bound], at, step) for bound in ("lb", "ub")]
    known = ("status", "error", "instance", "fingerprint", "code_version", "hardware", "host")
    entry.tags = _present({name: getattr(record, name) for name in known})
    if entry.end is None:
        return entry

    steps, summary = record.steps, record.summary
    solved = [step for step in steps if step.get("solver")]
    entry.params |= _model_params((solved[0] if solved else {}) | summary)
    if solved:
        entry.params["solver_used"] = "+".join(dict.fromkeys(step["solver"] for step in solved))
    figures: Json = {name: sum(_values(steps, name)) for name in _SUMMED if _values(steps, name)}
    figures |= {name: max(_values(steps, name)) for name in _SIZES if _values(steps, name)}
    figures |= {name: value for name, value in summary.items() if name not in _RESOLVED}
    figures |= {"wall_seconds": record.wall_seconds, "lb": record.lb, "ub": record.ub}
    for name, value in figures.items():
        if type(value) in (int, float):
            is_bound = name in ("lb", "ub")
            at = entry.start + round(1000 * record.wall_seconds) if is_bound else entry.end
            entry.metrics.append((_key(name), value, at, len(record.progress) if is_bound else 0))
        elif value is not None:
            entry.tags[_key(name)] = str(value)
    entry.artifacts = _artifacts(record, logs)
    return entry


def step_entries(record: RunRecord, logs: Path) -> Iterator[Entry]:
    """The child runs: one for each model of a run that solves several."""
    is_sequence = record.settings.get("method") == "two_stage" or len(record.steps) > 1
    if record.status == "running" or not is_sequence:
        return
    for step in record.steps:
        name = f"{record.instance} {step['model']}" + (f" p={step['p']}" if step["p"] else "")
        if step["status"] == "running":  # its process died
            step = step | {"status": record.status, "ended_at": record.ended_at}
        entry = _entry(f"{record.run_id}.{step['index']}", name, step)
        identity = {"instance": record.instance, "model.name": step["model"], "p": step["p"]}
        entry.params = _present(identity) | _model_params(step)
        entry.tags = _present({"status": step["status"], "beta0_how": step["beta0_how"]})
        if step["lb_star"] is not None:
            entry.tags["lb_star_assumed"] = str(step["lb_star"] > (record.lb or 1))
        for figure in ("beta0", "lb_star", *_SUMMED, *_SIZES):
            if step[figure] is not None:
                entry.metrics.append((figure, step[figure], entry.end or entry.start, 0))
        if (log := logs / f"step-{step['index']}.log").exists():
            entry.artifacts["solver.log"] = log.read_bytes()
        yield entry


def _entry(key: str, name: str, source: Json) -> Entry:
    start = _milliseconds(source["started_at"])
    ended = source["status"] != "running"
    end = _milliseconds(source["ended_at"] or source["started_at"]) if ended else None
    return Entry(key, name[:250], _STATUS.get(source["status"], "FINISHED"), start, end)


def _model_params(source: Json) -> dict[str, str]:
    names = _RESOLVED | {"solver": "solver_used", "solver_version": "solver_version"}
    params = _present({shown: source.get(name) for name, shown in names.items()})
    return params | _flatten(source.get("solver_params") or {}, "solver_params.")


def _artifacts(record: RunRecord, logs: Path) -> dict[str, bytes]:
    config = yaml.safe_dump(record.config, sort_keys=False, allow_unicode=True)
    artifacts = {"config.yaml": config.encode()}
    step_logs = (logs / f"step-{step['index']}.log" for step in record.steps)
    if text := b"\n".join(log.read_bytes() for log in step_logs if log.exists()):
        artifacts["solver.log"] = text
    if (logs / "error.log").exists():
        artifacts["error.log"] = (logs / "error.log").read_bytes()
    if best := best_coloring(record.parsed_facts()):
        vertices = Graph.from_edges(record.n, [], record.labels)
        artifacts["coloring.csv"] = coloring_file(record.instance, vertices, best.colors, "csv")
    return artifacts


def _flatten(node: Json, prefix: str = "") -> dict[str, str]:
    flat: dict[str, str] = {}
    for key, value in node.items():
        if isinstance(value, dict):
            flat |= _flatten(value, f"{prefix}{key}.")
        else:
            flat[_key(f"{prefix}{key}")] = value if isinstance(value, str) else json.dumps(value)
    return flat


def _present(values: Json) -> dict[str, str]:
    return {key: str(value) for key, value in values.items() if value is not None}


def _values(steps: list[Json], name: str) -> list[float]:
    return [step[name] for step in steps if step.get(name) is not None]


def _key(name: str) -> str:
    return re.sub(r"[^\w.\- ]", "_", name)[:250]


def _milliseconds(moment: str) -> int:
    return round(1000 * datetime.fromisoformat(moment).timestamp())
