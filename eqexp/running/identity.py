"""A run's name and id, and when two runs are the same experiment, so that a sweep can resume."""

import hashlib
import json
import mmap
import re
from contextlib import suppress
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path

from eqexp._util.workspace import Workspace
from eqexp.audit.retractions import retracted
from eqexp.audit.standing import Standings
from eqexp.config.job import Job, with_techniques
from eqexp.config.overrides import untyped_readings
from eqexp.methods.settings import Settings
from eqexp.methods.settings.params import without_defaults
from eqexp.records.record import RunRecord, new_run_id
from eqexp.records.store import read_records, record_paths
from eqexp.running.pauses import may_be_cut_short

_KEY_DIGITS = 8


def config_key(fingerprint: str, job: Job, settings: Settings, folder: Path = Path()) -> str:
    """A digest of the graph and the settings, published bounds included."""
    # Defaults are left out, so that a setting added in a later release undoes no finished run.
    defaults, given = asdict(Settings()), asdict(replace(without_defaults(settings), own_names={}))
    chosen = {key: value for key, value in given.items() if value != defaults[key]}
    chosen["threads"] = job.config.get("threads")  # as asked, not as this machine resolved it
    if job.environment:
        chosen["environment"] = job.environment
    if settings.method != "auto" and settings.solver in ("auto", "gurobi"):
        with suppress(OSError):  # Gurobi takes parameters from this file in its working folder
            chosen["gurobi.env"] = hashlib.sha256((folder / "gurobi.env").read_bytes()).hexdigest()
    text = json.dumps([fingerprint, job.config.get("experiment_name"), chosen], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


def equal_keys(
    workspace: Workspace, fingerprint: str, job: Job, settings: Settings, folder: Path
) -> set[str]:
    """The job's key, and those under which older records hold the same experiment.

    They have the techniques in the order given, and a label such as 2024 as a number.
    """
    label = job.config.get("experiment_name")
    labels = [label, *(untyped_readings(label) if isinstance(label, str) else ())]
    orders = {settings.techniques}
    if job.config.get("techniques", "all") != "all":
        stored = map(_techniques_in, record_paths(workspace))
        orders |= {order for order in stored if set(order) == set(settings.techniques)}
    jobs = [replace(job, config=job.config | {"experiment_name": each}) for each in labels]
    return {
        config_key(fingerprint, labeled, with_techniques(settings, order), folder)
        for labeled in jobs
        for order in orders
    }


@cache
def _techniques_in(path: Path) -> tuple[str, ...]:
    """Without parsing the record, which may be large. A wrong answer only matches no key."""
    with (
        suppress(OSError, ValueError),
        path.open("rb") as file,
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text,
    ):
        if listed := re.search(rb'"techniques":\s*(\[[^\]]*\])', text):
            return tuple(map(str, json.loads(listed[1])))
    return ()


def run_id_for(key: str) -> str:
    """A random id that ends as the key begins: the records' names are then their own index."""
    return new_run_id()[:-_KEY_DIGITS] + key[:_KEY_DIGITS]


def stand_in_for(job: Job, workspace: Workspace, keys: set[str]) -> RunRecord | None:
    """The run for whose sake a sweep skips the job. A sweeper never gets an unchecked bound."""
    returns_a_bound = any(name != "wall_seconds" for name in job.objectives)
    return None if job.rerun else find_done(workspace, *keys, checked=returns_a_bound)


def find_done(workspace: Workspace, *keys: str, checked: bool = False) -> RunRecord | None:
    """The latest run of this configuration that came to its end, and whose figures stand.

    With `checked`, its facts must count too.
    """
    paths = [path for key in keys for path in workspace.records.glob(f"*{key[:_KEY_DIGITS]}.json")]
    done = [
        record
        for record in read_records(paths, warn=lambda _: None)  # the database names damaged ones
        if record.config_key in keys
        and record.status in ("finished", "time_limit")
        and not may_be_cut_short(record)
    ]
    if not done:
        return None
    withdrawn, standings = retracted(workspace), Standings(workspace)

    def stands(record: RunRecord) -> bool:
        standing = standings.of(record)
        return standing.run == "ok" if checked else standing.figures_follow

    kept = (record for record in done if record.run_id not in withdrawn and stands(record))
    return max(kept, key=lambda record: record.started_at, default=None)


def run_name(instance: str, job: Job) -> str:
    """Such as `myciel3 M2 MIPFocus=3`."""
    settings = job.settings
    how, told = {
        "model": (settings.model, ("method", "model")),
        "two_stage": (f"{settings.model}+{settings.step2}", ("method", "model", "step2")),
    }.get(settings.method, (settings.method, ("method",)))
    pairs = (pair for pair in map(shortened, job.swept) if pair[0] not in told)
    words = [value if key == "solver" else f"{key}={value}" for key, value in pairs]
    # A run that asks for something other than χ_eq says so.
    limits = {"min_colors": settings.min_colors, "max_class_size": settings.max_class_size}
    question = [f"{key}={value}" for key, value in limits.items() if value]
    question += ["spectrum=true"] * settings.spectrum
    return " ".join([instance, how, *(word for word in question if word not in words), *words])


def shortened(override: str) -> tuple[str, str]:
    """Its key and value, without what adds nothing: a prefix, or a sampled number's many digits."""
    key, _, value = override.partition("=")
    if re.fullmatch(r"-?\d+\.\d{9,}(e-?\d+)?", value):
        value = f"{float(value):.4g}"
    return re.sub(r"^\+*((solver\.|model\.)?params\.)?", "", key), value
