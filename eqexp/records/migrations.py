"""Opening what earlier releases stored.

Stored files are never converted, since that would break their seals. Each function here reads one
older form as today's. New records always have the current format.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from eqexp.facts import fact_from_json

if TYPE_CHECKING:
    from eqexp.records.record import Json, RunRecord
    from eqexp.verify.verdict import Verdict

# An older record may lack these, and then has their defaults.
FIELDS_ADDED_LATER = ("sweep_id", "source", "plugins", "declined", "seal", "proofs", "heading")
_PROOF_NOT_AT_HAND = ("its proof file is missing", "its proof file is cut or altered")


def has_failed(record: RunRecord) -> bool:
    """Return whether the run's solver or technique died.

    Up to 0.3.0, such a run could be stored as `finished` or `time_limit`.
    """
    if record.status not in ("finished", "time_limit"):
        return record.status == "failed"
    return (
        any(_solver_died(step) for step in record.steps if "error" not in step)
        or any(str(notice).startswith("going on without ") for notice in record.notices)
        or "igraph failed" in str(record.declined.get("symmetry"))
    )


def _solver_died(old_step: Json) -> bool:
    if old_step.get("status") == "failed":
        return bool(old_step.get("solver"))  # without one, the model was skipped as too large
    # Gurobi's stop at its memory limit was stored as any other early stop.
    params = old_step.get("solver_params") or {}
    return old_step.get("status") == "stopped" and "SoftMemLimit" in params


def seals_only_figures(record: RunRecord) -> bool:
    """Return whether the seal leaves out the status, times and machine, as before format 3."""
    return record.format_version < 3


def old_seal(seal: str) -> str:
    """Return a seal as it was written up to 0.3.0: the signature without the digest before it."""
    return seal.partition(".")[2]


def verdict_standing(entry: Json) -> str:
    """Return a stored verdict's standing. A missing proof file used to be a final failure."""
    return "unfounded" if entry["reason"] in _PROOF_NOT_AT_HAND else str(entry["standing"])


def make_key_private(key: Path) -> None:
    """Take away the right to read the workspace's key, which everyone had up to 0.3.0."""
    with suppress(OSError):  # the disk may be read-only
        if key.stat().st_mode & 0o077:
            key.chmod(0o600)


def objection_to_unsealed(n: int, fact: Json) -> Verdict | None:
    """Return why a fact from before seals could never pass a check, or None.

    A merge then left no mark and checked little, so such a fact may have come from anywhere.
    """
    if not fact.get("certificate"):
        return None
    from eqexp.verify.check import check_form  # it brings in NumPy

    return check_form(n, fact_from_json(fact))


def sorted_techniques(techniques: str) -> str:
    """Return a list of techniques in order and without repeats. Older records have it as typed."""
    return ",".join(sorted(set(techniques.split(","))))


def default_params(techniques: str) -> Json:
    """Return the parameters of a portfolio run from before they were recorded: the defaults."""
    from eqexp.settings.params import effective_params
    from eqexp.settings.schema import Settings
    from eqexp.techniques.registry import GROUPS, built_in

    known = tuple(name for name in techniques.split(",") if name in GROUPS or name in built_in())
    return dict(effective_params(Settings(method="auto", techniques=known)))


def old_csv_labels(labels: Sequence[str]) -> dict[str, str]:
    """Return each label by its spelling in a coloring's CSV of 0.3.0, had it needed a guard."""
    return {f"'{label}": label for label in labels}
