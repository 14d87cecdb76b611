"""The run record: one versioned JSON file that says everything about one run."""

from __future__ import annotations

import gzip
import json
import re
import secrets
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from eqexp._util.atomic_write import write_atomically
from eqexp.errors import EqexpError
from eqexp.facts import Fact, fact_from_json, fact_to_json
from eqexp.records import migrations

FORMAT_VERSION = 3
STATUSES = ("running", "finished", "time_limit", "interrupted", "failed")

Json = dict[str, Any]


class DamagedRecordError(EqexpError):
    """A file among the records is not a run record."""


class NewerRecordError(EqexpError):
    """A record was written in a format that this version does not know."""


def now() -> str:
    """Return the present time in UTC, in ISO 8601."""
    return datetime.now(UTC).isoformat(timespec="microseconds")


def new_run_id() -> str:
    """Return 16 random hexadecimal digits."""
    return secrets.token_hex(8)


@dataclass(kw_only=True)
class RunRecord:
    """One run's graph, settings, facts and figures. docs/records.md describes each field."""

    format_version: int = FORMAT_VERSION  # a record keeps its own, which says what is sealed
    run_id: str = field(default_factory=new_run_id)
    name: str = ""
    status: str = "running"
    error: str | None = None
    started_at: str = field(default_factory=now)
    ended_at: str | None = None
    wall_seconds: float = 0.0

    instance: str
    fingerprint: str
    n: int
    m: int

    config: Json = field(default_factory=dict)  # as the user composed it
    settings: Json = field(default_factory=dict)  # as the method received it
    config_key: str | None = None  # equal for runs that repeat each other
    code_version: str = ""
    host: str = ""
    hardware: str = ""
    mlflow_run_id: str | None = None
    sweep_id: str | None = None
    source: str | None = None  # who is credited, if the facts were imported
    plugins: list[Json] = field(default_factory=list)  # role, name, target, digest, trusted
    seal: str | None = None  # a checksum, and the signature of the workspace that produced it

    lb: int | None = None
    ub: int | None = None
    summary: Json = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)
    declined: Json = field(default_factory=dict)  # technique: the reason
    progress: list[Json] = field(default_factory=list)  # seconds, work, lb, ub
    steps: list[Json] = field(default_factory=list)
    labels: list[str] | None = field(default=None, repr=False)  # None stands for "1"…"n"
    heading: str | None = None  # of the labels' column in the user's table
    # In a copy that stands alone: proof files by digest, in base64. None: find it again.
    proofs: Json = field(default_factory=dict, repr=False, compare=False)
    facts: list[Json] = field(default_factory=list, repr=False)

    @property
    def requeues(self) -> int:
        """How often a scheduler stopped the run and started it again."""
        times = self.summary.get("requeues")
        return times if type(times) is int else 0

    def add_fact(self, fact: Fact, seconds: float = 0.0, found_at: str | None = None) -> None:
        """Append a fact that was found `seconds` into the run, at the time `found_at` or now."""
        when = {"found_at": found_at or now(), "seconds": round(seconds, 3)}
        self.facts.append(when | fact_to_json(fact))

    def parsed_facts(self) -> list[Fact]:
        """Return the facts as `Colored` and `Refuted` objects."""
        return [fact_from_json(fact) for fact in self.facts]

    def status_of_p(self, p: int) -> str:
        """Return "colored", "refuted" or "unknown". An untrusted plug-in's word is ignored."""
        about_p = (fact for fact in self.facts if fact["p_from"] <= p <= fact["p_to"])
        kinds = {fact["kind"] for fact in about_p if fact["evidence"] != "untrusted"}
        return next((kind for kind in ("colored", "refuted") if kind in kinds), "unknown")

    def solvers_used(self) -> str | None:
        """Return the solvers of the run's steps, as in "gurobi+cpsat", or None."""
        return "+".join(dict.fromkeys(s["solver"] for s in self.steps if s.get("solver"))) or None

    def vertex_labels(self) -> list[str]:
        """Return each vertex's name in the graph's file, or else its number from 1."""
        return self.labels or [str(vertex) for vertex in range(1, self.n + 1)]


def encode(value: object) -> bytes:
    """Return compact JSON. NaN and infinity, which JSON lacks, become text.

    >>> encode({"limit": float("inf")})
    b'{"limit":"Infinity"}'
    """
    try:
        text = json.dumps(value, separators=(",", ":"), allow_nan=False, default=str)
    except ValueError:
        return encode(json.loads(json.dumps(value, default=str), parse_constant=str))
    return text.encode()


def record_file(record: RunRecord, facts: Sequence[bytes] | None = None) -> list[bytes]:
    """Return the content of the record's file, in pieces.

    Args:
        facts: The record's facts as `encode` gives them, if the caller has them already.
    """
    head = dict(vars(record))
    del head["facts"]
    lines = b",\n".join(map(encode, record.facts) if facts is None else facts)
    return [encode(head)[:-1], b',"facts":[\n', lines, b"\n]}\n"]


def write_record(record: RunRecord, path: Path, facts: Sequence[bytes] | None = None) -> None:
    """Write the record whole or not at all, gzipped if the name ends in .gz."""
    pieces = record_file(record, facts)
    if path.suffix == ".gz":
        pieces = [gzip.compress(b"".join(pieces), mtime=0)]
    write_atomically(path, pieces)


def read_record(path: Path) -> RunRecord:
    """Read a record of any format up to the current one, from a .json or .json.gz file.

    Raises:
        DamagedRecordError: If the file is missing, unreadable or no run record.
        NewerRecordError: If a later release wrote it in a newer format.
    """
    try:
        content = path.read_bytes()
        data = json.loads(gzip.decompress(content) if path.suffix == ".gz" else content)
        if (version := data["format_version"]) > FORMAT_VERSION:
            raise NewerRecordError(
                f"{path} has record format {version} and this eqexp reads format"
                f" {FORMAT_VERSION}: upgrade eqexp"
            )
        optional = migrations.FIELDS_ADDED_LATER
        names = (name for name in _FIELD_TYPES if name in data or name not in optional)
        record = RunRecord(**{name: data[name] for name in names})
        _check(record)
    except KeyError as error:
        raise DamagedRecordError(f"{path} is damaged: it lacks {error}") from error
    except (OSError, EOFError, zlib.error, ValueError, TypeError, RecursionError) as error:
        raise DamagedRecordError(f"{path} is damaged: {error}") from error
    return record


_JSON_TYPES = {
    "str": (str,),
    "int": (int,),
    "float": (int, float),
    "Json": (dict,),
    "list": (list,),
    "None": (type(None),),
}
_FIELD_TYPES = {
    entry.name: sum((_JSON_TYPES[name.split("[")[0]] for name in str(entry.type).split(" | ")), ())
    for entry in fields(RunRecord)
}


def _check(record: RunRecord) -> None:
    for name, types in _FIELD_TYPES.items():
        if type(getattr(record, name)) not in types:
            raise TypeError(f"{name} has the wrong type")
    # Both name files, and a record may come from someone else.
    if not re.fullmatch(r"[\w-]{1,64}", record.run_id, re.ASCII):
        raise ValueError("run_id is malformed")
    if not re.fullmatch(r"[0-9a-f]{64}", record.fingerprint):
        raise ValueError("fingerprint is malformed")
    if record.status not in STATUSES:
        raise ValueError(f"unknown status {record.status!r}")
    if record.labels is not None and len(record.labels) != record.n:
        raise ValueError(f"it has {len(record.labels)} labels for {record.n} vertices")
    for moment in (record.started_at, record.ended_at, *(f["found_at"] for f in record.facts)):
        datetime.fromisoformat(moment or record.started_at)
    record.parsed_facts()
