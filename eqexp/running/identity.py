"""A run's name and id, and when two runs are the same experiment, so that a sweep can resume."""

import hashlib
import json
import re
from contextlib import suppress
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path

from eqexp._util.plugins import Plugin
from eqexp.records.record import new_run_id
from eqexp.settings.job import Job
from eqexp.settings.params import without_defaults
from eqexp.settings.schema import Settings

KEY_DIGITS = 8


def config_key(fingerprint: str, job: Job, settings: Settings, folder: Path = Path()) -> str:
    """Return a digest that is equal for runs that repeat each other.

    It covers the graph, the label, and the settings with their published bounds. `folder` is where
    the method works.
    """
    # Defaults are left out, so that a setting added in a later release undoes no finished run.
    defaults, given = asdict(Settings()), asdict(replace(without_defaults(settings), own_names={}))
    chosen = {key: value for key, value in given.items() if value != defaults[key]}
    chosen["threads"] = job.config.get("threads")  # as asked, not as this machine resolved it
    if job.environment:
        chosen["environment"] = job.environment
    if programs := [digest for plugin in settings.plugins for digest in _file_digests(plugin)]:
        chosen["programs"] = sorted(programs)
    if settings.method != "auto" and settings.solver in ("auto", "gurobi"):
        with suppress(OSError):  # Gurobi takes parameters from this file in its working folder
            chosen["gurobi.env"] = hashlib.sha256((folder / "gurobi.env").read_bytes()).hexdigest()
    text = json.dumps([fingerprint, job.config.get("experiment_name"), chosen], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


def _file_digests(plugin: Plugin) -> list[str]:
    """Return the digests of the files that a technique runs. One that is gone fails the run."""
    digests = []
    for path in map(Path, plugin.load().files if plugin.role == "technique" else ()):
        with suppress(OSError):
            digests.append(_file_digest(path.resolve(), path.stat().st_ctime_ns))
    return digests


@cache
def _file_digest(path: Path, changed_at: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def run_id_for(key: str) -> str:
    """Return a random id whose last digits are the key's first, so a record is found by its key."""
    return new_run_id()[:-KEY_DIGITS] + key[:KEY_DIGITS]


def run_name(instance: str, job: Job) -> str:
    """Return a run's name, such as `myciel3 M2 MIPFocus=3`."""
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
    if settings.spectrum:
        question.append("spectrum=true")
    return " ".join([instance, how, *(word for word in question if word not in words), *words])


def shortened(override: str) -> tuple[str, str]:
    """Return an override's key without its prefix, and its value with a long number rounded."""
    key, _, value = override.partition("=")
    if re.fullmatch(r"-?\d+\.\d{9,}(e-?\d+)?", value):
        value = f"{float(value):.4g}"
    return re.sub(r"^\+*((solver\.|model\.)?params\.)?", "", key), value
