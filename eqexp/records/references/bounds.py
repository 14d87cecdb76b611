"""The published bounds that users have entered. They are claims, and nothing checks them.

Each import is one file in mlruns/references/, so that it is stored whole or not at all.
"""

import hashlib
import json
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import date
from functools import cached_property
from pathlib import Path

from eqexp._util.atomic_write import write_atomically
from eqexp._util.workspace import Workspace, bundled
from eqexp.errors import InputError
from eqexp.formats.dates import first_day
from eqexp.graphs import catalog
from eqexp.records.record import Json, encode
from eqexp.records.retractions import retracted
from eqexp.records.store import Warn
from eqexp.settings.schema import Settings

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Reference:
    """The bounds that one source gives for one graph. Bad values raise InputError."""

    instance: str
    fingerprint: str
    n: int
    m: int
    lb: int | None
    ub: int | None
    source: str
    date: str | None  # YYYY, YYYY-MM or YYYY-MM-DD
    entered: str  # the day of the import, which stands in for a missing date
    basis: str = "equitable"

    def __post_init__(self) -> None:
        bounds = [bound for bound in (self.lb, self.ub) if bound is not None]
        if not bounds:
            raise InputError("there is neither a lower nor an upper bound")
        for bound in bounds:
            if type(bound) is not int or not 1 <= bound <= self.n:
                raise InputError(
                    f"{bound} is no bound for {self.instance}, which has {self.n} vertices"
                )
        if bounds != sorted(bounds):
            raise InputError(f"the lower bound {self.lb} is above the upper bound {self.ub}")
        if self.basis not in ("equitable", "chromatic"):
            raise InputError(f"the basis is equitable or chromatic, and not {self.basis!r}")
        if self.ub and self.basis == "chromatic":
            raise InputError("an upper bound on the chromatic number is none on the equitable one")

    @cached_property
    def id(self) -> str:
        """16 hexadecimal digits, which are the same wherever the same claim is entered."""
        claim = [self.fingerprint, self.lb, self.ub, self.source, self.date]
        return hashlib.sha256(encode(claim)).hexdigest()[:16]

    def __str__(self) -> str:
        sides = (("lower", self.lb), ("upper", self.ub))
        bounds = " and ".join(f"{side} bound {value}" for side, value in sides if value)
        when = self.date or f"undated, so from {self.entered}"
        return f"reference {self.id}: {self.instance} has {bounds}, by {self.source} ({when})"

    def rows(self) -> Iterator[Json]:
        """Yield a row of the view `literature` for each bound."""
        when = self.date or self.entered
        day = first_day(when)
        shared = asdict(self) | {"id": self.id, "year": day.year}
        shared["date"] = day.isoformat() if "-" in when else None
        for side, value in (("lower", self.lb), ("upper", self.ub)):
            if value:
                yield shared | {"side": side, "value": value}


def checked_source(text: str) -> str:
    """Return the name of whom to credit on one line, or raise InputError."""
    source = " ".join(unicodedata.normalize("NFC", text).split())
    if not source:
        raise InputError("--source must say whom to credit")
    if re.fullmatch("run [0-9a-f]{8,}", source):
        raise InputError(f"the source {source!r} would pass for one of eqexp's own runs")
    return source


def today() -> str:
    """Return the present day as YYYY-MM-DD."""
    return date.today().isoformat()


def all_references(
    workspace: Workspace, warn: Warn = lambda _: None, *, merged: bool = True
) -> list[Reference]:
    """Return the workspace's references, also the withdrawn ones, in the order of their graphs.

    Args:
        warn: Called for each file that cannot be read.
        merged: Whether to include those that only a merge has brought.
    """
    found = [
        reference
        for head, references in _files(workspace, warn)
        if merged or not head.get("merged")
        for reference in references
    ]
    found.sort(key=lambda reference: reference.entered, reverse=True)  # the earliest entry wins
    by_id = {reference.id: reference for reference in found}
    return sorted(by_id.values(), key=lambda reference: (reference.instance, reference.id))


def standing_references(workspace: Workspace, warn: Warn = lambda _: None) -> list[Reference]:
    """Return the workspace's references that are not withdrawn."""
    references = all_references(workspace, warn)
    withdrawn = retracted(workspace) if references else set()
    return [reference for reference in references if reference.id not in withdrawn]


def best_published(
    references: Iterable[Reference], fingerprint: str
) -> tuple[int | None, int | None]:
    """Return the best (lb, ub) that these and the bundled references claim for a graph."""
    claims = [(x.lb, x.ub) for x in references if x.fingerprint == fingerprint]
    lower, upper = zip(catalog.published_bounds(fingerprint, "literature"), *claims, strict=True)
    return max(filter(None, lower), default=None), min(filter(None, upper), default=None)


def cited_references(workspace: Workspace, fingerprint: str, settings: Settings) -> Json:
    """Return the entry of a run's summary that names the entered references it starts from."""
    if settings.bounds != "literature":
        return {}
    lb, ub = settings.published_lb, settings.published_ub
    ids = [
        x.id
        for x in all_references(workspace)
        if x.fingerprint == fingerprint and ((lb and x.lb == lb) or (ub and x.ub == ub))
    ]
    return {"references": ",".join(ids)} if ids else {}


def references_file(references: Iterable[Reference], **head: object) -> bytes:
    """Return the content of a file in mlruns/references/, with any further fields in `head`."""
    content = {
        "format_version": FORMAT_VERSION,
        **head,
        "references": list(map(asdict, references)),
    }
    return encode(content) + b"\n"


def store_references(
    workspace: Workspace,
    references: Iterable[Reference],
    *,
    table: Path | None = None,
    merged: bool = False,
) -> None:
    """Store the references at once. `table` is the user's file from which they were read."""
    content = references_file(references, merged=merged, table=_digest(table) if table else None)
    workspace.records.mkdir(parents=True, exist_ok=True)  # which makes the folder a workspace
    name = hashlib.sha256(content).hexdigest()[:16]
    write_atomically(workspace.references / f"{name}.json", [content])


def warn_of_unread_tables(workspace: Workspace, warn: Warn) -> None:
    """Warn of a literature.csv of the user's that was not imported as it now stands."""
    for folder in (workspace.root, workspace.instances):
        if digest := _digest(path := folder / "literature.csv"):
            read = [head.get("table") for head, _ in _files(workspace, lambda _: None)]
            if digest not in (*read, _digest(bundled("instances") / path.name)):
                warn(f"the bounds in {path} do not count until you give `eqexp import` that file")


def _digest(path: Path) -> str | None:
    with suppress(OSError):
        if path.is_file():  # a pipe cannot be read again
            return hashlib.sha256(path.read_bytes()).hexdigest()
    return None


def _files(workspace: Workspace, warn: Warn) -> Iterator[tuple[Json, list[Reference]]]:
    for path in sorted(workspace.references.glob("[!.]*.json")):
        try:
            head = json.loads(path.read_bytes())
            if head["format_version"] > FORMAT_VERSION:
                raise ValueError("a later release wrote it; upgrade eqexp")
            yield head, [_checked(Reference(**fields)) for fields in head["references"]]
        except (OSError, ValueError, LookupError, TypeError, RecursionError) as error:
            warn(f"skipped the references in {path}: {error}")


def _checked(reference: Reference) -> Reference:
    """The file may come from someone else."""
    texts = (reference.instance, reference.source, reference.basis, reference.entered)
    if {*map(type, texts)} != {str} or {type(reference.n), type(reference.m)} != {int}:
        raise TypeError("a field has the wrong type")
    if not re.fullmatch("[0-9a-f]{64}", reference.fingerprint):
        raise ValueError("a fingerprint is malformed")
    if not re.fullmatch(r"\d{4}(-\d\d){0,2}", when := reference.date or reference.entered):
        raise ValueError("a date is malformed")
    first_day(when)
    checked_source(reference.source)
    entry = catalog.by_name(reference.instance) or catalog.by_fingerprint(reference.fingerprint)
    graph = (reference.instance, reference.fingerprint, reference.n, reference.m)
    if entry and graph != (entry.name, entry.fingerprint, entry.n, entry.m):
        raise ValueError(f"its graph is not the catalog's {entry.name}")
    return reference
