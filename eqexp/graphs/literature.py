"""Published bounds on the equitable chromatic number of the catalog's graphs."""

from functools import cache
from typing import Literal

from eqexp.graphs import catalog

PAPER_INPUT = "olariu2021_input"


def published_bounds(
    fingerprint: str, source: Literal["paper", "literature"]
) -> tuple[int | None, int | None]:
    """(lb, ub) that the paper started from, or the best of all bundled references."""
    entry = catalog.by_fingerprint(fingerprint)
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
def _literature() -> list[dict[str, str]]:
    return catalog.read_table("literature")
