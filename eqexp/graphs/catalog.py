"""The catalog of benchmark graphs: their sizes, their published bounds, and fetching them."""

import csv
import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal, NamedTuple

from eqexp._util.atomic_write import why_not_written
from eqexp._util.workspace import bundled
from eqexp.errors import EqexpError, InputError

PAPER_INPUT = "olariu2021_input"  # the source of the bounds that the paper starts from
TIMEOUT_SECONDS = 20
SUITES = {
    "paper": ("paper",),
    "benchmark": ("paper", "benchmark"),
    "large": ("large",),
    "other": ("other",),
    "all": ("paper", "benchmark", "large", "other"),
}


class NamedGraph(NamedTuple):
    """A graph's name, identity and size."""

    instance: str
    fingerprint: str
    n: int
    m: int

    @property
    def pinned_name(self) -> str:
        """A name that no other graph can come to share."""
        return f"{self.instance}@{self.fingerprint[:12]}"


@dataclass(frozen=True)
class Entry:
    """One graph of the catalog."""

    name: str
    n: int
    m: int
    suite: str  # the smallest suite that holds it
    fingerprint: str
    sha256: str  # of the file at `url`
    url: str

    @property
    def named(self) -> NamedGraph:
        """Its name, identity and size."""
        return NamedGraph(self.name, self.fingerprint, self.n, self.m)

    @property
    def file_name(self) -> str:
        """The name of the file at `url`."""
        return self.url.rpartition("/")[2]


def read_table(name: str) -> list[dict[str, str]]:
    """Return the rows of a bundled table, such as "literature" or "paper_table1"."""
    with (bundled("instances") / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@cache
def entries() -> tuple[Entry, ...]:
    """Return all graphs of the catalog."""
    return tuple(
        Entry(name=row.pop("instance"), n=int(row.pop("n")), m=int(row.pop("m")), **row)
        for row in read_table("catalog")
    )


def by_name(name: str) -> Entry | None:
    """Return the entry with this name in any letter case, or None."""
    return next((entry for entry in entries() if entry.name.lower() == name.lower()), None)


def by_fingerprint(fingerprint: str) -> Entry | None:
    """Return the entry for exactly this graph, or None."""
    return next((entry for entry in entries() if entry.fingerprint == fingerprint), None)


def suite(name: str) -> tuple[Entry, ...]:
    """Return the graphs of one of SUITES."""
    return tuple(entry for entry in entries() if entry.suite in SUITES[name])


def published_bounds(
    fingerprint: str, source: Literal["paper", "literature"]
) -> tuple[int | None, int | None]:
    """Return the (lb, ub) that the paper started from, or the best of the bundled references."""
    entry = by_fingerprint(fingerprint)
    if entry is None:
        return None, None
    rows = [
        row
        for row in _literature()
        if row["instance"] == entry.name and (source != "paper" or row["source"] == PAPER_INPUT)
    ]
    return (
        max((int(row["value"]) for row in rows if row["side"] == "lower"), default=None),
        min((int(row["value"]) for row in rows if row["side"] == "upper"), default=None),
    )


@cache
def bundled_bounds() -> set[tuple[str, str, int, str]]:
    """Return the instance, side, value and source of each bundled bound."""
    return {(x["instance"], x["side"], int(x["value"]), x["source"]) for x in _literature()}


@cache
def _literature() -> list[dict[str, str]]:
    return read_table("literature")


class OfflineError(EqexpError):
    """The server cannot be reached at all."""


def fetch(entry: Entry, folder: Path) -> Path:
    """Download the entry's file into `folder`, and return its path. EQEXP_MIRROR may serve it.

    Raises:
        InputError: If another file has its place.
        OfflineError: If the server cannot be reached.
        EqexpError: If the download fails or has the wrong checksum.
    """
    import pooch

    path = folder / entry.file_name
    if path.exists():  # it may be the user's own work, which pooch would overwrite
        raise InputError(f"{path} is not the catalog's {entry.name}; rename or delete it")
    mirror = os.environ.get("EQEXP_MIRROR")
    if mirror and not mirror.startswith(("http://", "https://")):
        raise InputError("EQEXP_MIRROR must start with http:// or https://")
    url = f"{mirror.rstrip('/')}/{entry.file_name}" if mirror else entry.url
    pooch.get_logger().setLevel("WARNING")
    download = pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        pooch.retrieve(url, f"sha256:{entry.sha256}", path.name, folder, downloader=download)
    except (OSError, ValueError) as error:
        # The mirror's address may hold a password, and the library's error quotes it.
        cause, source = _cause(error, path), " from EQEXP_MIRROR" if mirror else ""
        raise (EqexpError if cause else OfflineError)(
            f"cannot fetch {entry.name}{source} ({cause or 'no connection'}); save {entry.url}"
            f" as {path}, or name a folder that has it in EQEXP_INSTANCES"
        ) from None
    path.chmod(folder.stat().st_mode & 0o666)  # pooch leaves it private, even in a shared folder
    return path


def _cause(error: OSError | ValueError, path: Path) -> str | None:
    if not isinstance(error, OSError):
        return "the download has the wrong checksum"
    if (response := getattr(error, "response", None)) is not None:
        return f"the server answered {response.status_code}"
    return why_not_written(path, error) if error.strerror else None  # the network's have none
