"""The catalog of benchmark graphs: their names, sizes, fingerprints and addresses."""

import csv
from dataclasses import dataclass
from functools import cache

from eqexp._util.bundled_data import bundled
from eqexp.errors import InputError

SUITES = {
    "paper": ("paper",),
    "benchmark": ("paper", "benchmark"),
    "large": ("large",),
    "other": ("other",),
    "all": ("paper", "benchmark", "large", "other"),
}


@dataclass(frozen=True)
class Entry:
    name: str
    n: int
    m: int
    suite: str  # the smallest suite that holds it
    fingerprint: str
    sha256: str  # of the file at `url`
    url: str

    @property
    def file_name(self) -> str:
        return self.url.rpartition("/")[2]


def read_table(name: str) -> list[dict[str, str]]:
    """The rows of a bundled table, such as "literature" or "paper_table1"."""
    with (bundled("instances") / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@cache
def entries() -> tuple[Entry, ...]:
    return tuple(
        Entry(name=row.pop("instance"), n=int(row.pop("n")), m=int(row.pop("m")), **row)
        for row in read_table("catalog")
    )


def by_name(name: str) -> Entry | None:
    """The entry with this name in any letter case."""
    return next((entry for entry in entries() if entry.name.lower() == name.lower()), None)


def by_fingerprint(fingerprint: str) -> Entry | None:
    return next((entry for entry in entries() if entry.fingerprint == fingerprint), None)


def suite(name: str) -> tuple[Entry, ...]:
    if name not in SUITES:
        raise InputError(f"unknown suite {name!r}; choose from {', '.join(SUITES)}")
    return tuple(entry for entry in entries() if entry.suite in SUITES[name])
