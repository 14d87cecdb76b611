"""The list of a sweep's runs: one small file for each sweep, in mlruns/sweeps/.

A record names only the sweep that ran it, so the jobs that a sweep skipped as done are known from
here alone. In turn, a cluster job that starts after its command was stopped is missing here. The
runs of a sweep are therefore those listed, and those whose `sweep_id` names it.
"""

import json
import re
import secrets
import shlex
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from eqexp._util.atomic_write import write_atomically
from eqexp._util.workspace import Workspace
from eqexp.records.provenance import package_versions
from eqexp.records.record import encode, now
from eqexp.records.store import Warn
from eqexp.solvers.credentials import HIDDEN, is_credential

_DAMAGE = (OSError, KeyError, TypeError, ValueError, RecursionError)


def new_sweep_id() -> str:
    """Return an id such as 20260314-093005-a1f3. It begins with the time in UTC."""
    return f"{datetime.now(UTC):%Y%m%d-%H%M%S}-{secrets.token_hex(2)}"


@dataclass
class SweepRecord:
    """A sweep's keys, the ids of its runs, and the errors of its jobs that have no run."""

    sweep_id: str = field(default_factory=new_sweep_id)
    started_at: str = field(default_factory=now)
    keys: list[str] = field(default_factory=list)  # the swept settings, without `instance`
    run_ids: list[str] = field(default_factory=list)
    failures: dict[str, str] = field(default_factory=dict)  # the errors of jobs without a record
    command: str = ""  # or the call in Python; without secrets and the launcher's settings
    packages: dict[str, str] = field(default_factory=package_versions)  # empty up to 0.3.0


def command_of(overrides: Iterable[str]) -> str:
    """Return a sweep's command, without secrets and without the settings for where it runs.

    >>> command_of(["seed=0,1", "+solver.params.WLSSecret=abc", "hydra.launcher.account=ann"])
    "eqexp run -m seed=0,1 '+solver.params.WLSSecret=(hidden)'"
    """
    command = ["eqexp", "run", "-m"]
    for override in overrides:
        key, _, value = override.partition("=")
        if is_credential(key) or ("{" in value and is_credential(value)):
            override = f"{key}={HIDDEN}"
        if not re.match(r"[+~]*hydra\b(?!.sweeper(?!.*storage))", override):
            command.append(override)
    return shlex.join(command)


def sweep_path(workspace: Workspace, sweep_id: str) -> Path:
    """Return where the workspace keeps the sweep's list of runs."""
    return workspace.sweeps / f"{sweep_id}.json"


def write_sweep(workspace: Workspace, sweep: SweepRecord) -> None:
    """Write the sweep's file whole or not at all."""
    write_atomically(sweep_path(workspace, sweep.sweep_id), [encode(asdict(sweep)), b"\n"])


def swept_keys(workspace: Workspace, sweep_id: str) -> list[str]:
    """Return the settings that the sweep varied, or none if its file cannot be read."""
    with suppress(*_DAMAGE):
        return _read(sweep_path(workspace, sweep_id)).keys
    return []


def read_sweeps(workspace: Workspace, warn: Warn) -> list[SweepRecord]:
    """Return the sweeps, oldest first. One that cannot be read is skipped with a warning."""
    sweeps = []
    for path in workspace.sweeps.glob("[!.]*.json"):
        try:
            sweeps.append(_read(path))
        except _DAMAGE as error:
            warn(f"skipped a sweep: {path} is damaged: {error}")
    return sorted(sweeps, key=lambda sweep: (sweep.started_at, sweep.sweep_id))


def _read(path: Path) -> SweepRecord:
    data = json.loads(path.read_bytes())
    required = {name: data[name] for name in ("sweep_id", "started_at", "keys", "run_ids")}
    sweep = SweepRecord(**required, packages=dict(data.get("packages", {})))
    sweep.command = str(data.get("command", ""))
    # The id names a file, and the file may come from someone else.
    if sweep.sweep_id != path.stem or not re.fullmatch(r"[\w-]{1,64}", path.stem, re.ASCII):
        raise ValueError("sweep_id is malformed")
    datetime.fromisoformat(sweep.started_at)
    for texts in (sweep.keys, sweep.run_ids):
        if not isinstance(texts, list) or not all(isinstance(text, str) for text in texts):
            raise TypeError("keys and run_ids must be lists of text")
    sweep.failures = {name: str(error) for name, error in dict(data.get("failures", {})).items()}
    return sweep
