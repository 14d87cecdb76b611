"""Withdrawing a run or a reference. It is kept, and a small file says not to count it."""

import json
from datetime import datetime
from pathlib import Path

from eqexp._util.atomic_write import write_atomically
from eqexp._util.workspace import Workspace
from eqexp.records.record import Json, encode, now


def retraction_path(workspace: Workspace, run_id: str) -> Path:
    """Return the file whose presence retracts the run."""
    return _folder(workspace) / f"{run_id}.json"


def retracted(workspace: Workspace) -> set[str]:
    """Return the ids of the retracted runs and references: file names, which damage spares."""
    return {path.stem for path in _folder(workspace).glob("[!.]*.json")}


def retract(workspace: Workspace, run_id: str, reason: str | None = None) -> None:
    """Withdraw a run, so that its facts stop counting."""
    note = {"run_id": run_id, "retracted_at": now(), "reason": reason}
    content = encode({"format_version": 1} | note)
    write_atomically(retraction_path(workspace, run_id), [content, b"\n"])


def retractions(workspace: Workspace) -> list[Json]:
    """Return each retraction's `run_id`, with `retracted_at` and `reason` if they can be read."""
    return [_read(workspace, run_id) for run_id in sorted(retracted(workspace))]


def _read(workspace: Workspace, run_id: str) -> Json:
    try:
        note = json.loads(retraction_path(workspace, run_id).read_bytes())
        moment = datetime.fromisoformat(note["retracted_at"]).isoformat()
        return {"run_id": run_id, "retracted_at": moment, "reason": note["reason"]}
    except (OSError, ValueError, KeyError, TypeError):
        return {"run_id": run_id}


def _folder(workspace: Workspace) -> Path:
    return workspace.mlruns / "retractions"
