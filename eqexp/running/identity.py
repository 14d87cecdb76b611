"""When two runs are the same experiment, so that a sweep can resume."""

import hashlib
import json
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from eqexp.config.job import Job
from eqexp.methods.settings import Settings
from eqexp.tracking.record import RunRecord, new_run_id
from eqexp.tracking.retractions import retracted
from eqexp.tracking.standing import Standings
from eqexp.tracking.store import read_records
from eqexp.workspace import Workspace

_KEY_DIGITS = 8


def config_key(fingerprint: str, job: Job, settings: Settings, folder: Path = Path()) -> str:
    """A digest of the graph and the settings, published bounds included."""
    # Defaults are left out, so that a setting added in a later release undoes no finished run.
    defaults = asdict(Settings())
    chosen = {key: value for key, value in asdict(settings).items() if value != defaults[key]}
    chosen["threads"] = job.config.get("threads")  # as asked, not as this machine resolved it
    if settings.method != "auto" and settings.solver in ("auto", "gurobi"):
        with suppress(OSError):  # Gurobi takes parameters from this file in its working folder
            chosen["gurobi.env"] = hashlib.sha256((folder / "gurobi.env").read_bytes()).hexdigest()
    text = json.dumps([fingerprint, job.config.get("experiment_name"), chosen], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


def run_id_for(key: str) -> str:
    """A random id that ends as the key begins: the records' names are then their own index."""
    return new_run_id()[:-_KEY_DIGITS] + key[:_KEY_DIGITS]


def stand_in_for(job: Job, workspace: Workspace, key: str) -> RunRecord | None:
    """The run for whose sake a sweep skips the job. A sweeper never gets an unchecked bound."""
    returns_a_bound = any(name != "wall_seconds" for name in job.objectives)
    return None if job.rerun else find_done(workspace, key, checked=returns_a_bound)


def find_done(workspace: Workspace, key: str, *, checked: bool = False) -> RunRecord | None:
    """The latest run of this configuration that came to its end, and whose figures stand.

    With `checked`, its facts must count too.
    """
    paths = workspace.records.glob(f"*{key[:_KEY_DIGITS]}.json")
    done = [
        record
        for record in read_records(paths, warn=lambda _: None)  # the database names damaged ones
        if record.config_key == key and record.status in ("finished", "time_limit")
    ]
    if not done:
        return None
    withdrawn, standings = retracted(workspace), Standings(workspace)

    def stands(record: RunRecord) -> bool:
        standing = standings.of(record)
        return standing.run == "ok" if checked else standing.figures_follow

    kept = (record for record in done if record.run_id not in withdrawn and stands(record))
    return max(kept, key=lambda record: record.started_at, default=None)
