"""Contests: one run of each value, all on one graph and under the same conditions."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass

from eqexp.reports.comparison.entries import Entry
from eqexp.reports.comparison.runs import UNSET, is_within

Contest = tuple[Entry, ...]


@dataclass(frozen=True)
class Matching:
    contests: list[Contest]
    left_out: dict[Entry, str]  # with the reason


def match(key: str, entries: Sequence[Entry]) -> Matching:
    """`entries` are oldest first. A value with no usable run at all does not hold up the others."""
    left_out: dict[Entry, str] = {}
    latest: dict[Hashable, Entry] = {}
    from_scratch = any(e.run.row["start"] != "best" and not e.run.row["unfit"] for e in entries)
    for entry in entries:
        run = entry.run
        if run.row["unfit"]:
            left_out[entry] = f"{run.row['unfit']} ({key}={entry.value})"
        elif from_scratch and run.row["start"] == "best":
            left_out[entry] = "it built on earlier runs (start=best), and others began from scratch"
        elif not run.feels(key):
            left_out[entry] = f"{key} had no effect"
        else:
            cell = (run.row["fingerprint"], entry.value, frozenset(entry.conditions.items()))
            if cell in latest:
                left_out[latest[cell]] = "a later run had the same effective settings"
            latest[cell] = entry

    values = list(dict.fromkeys(entry.value for entry in latest.values()))
    by_graph = defaultdict(list)
    for entry in latest.values():
        by_graph[entry.run.row["fingerprint"]].append(entry)
    contests = []
    for rivals in by_graph.values():
        found = list(_contests(rivals, values)) if len(values) > 1 else []
        entered = {entry for contest in found for entry in contest}
        left_out |= {e: _why_alone(key, e, rivals, values) for e in rivals if e not in entered}
        contests += found
    return Matching(contests, left_out)


def _contests(rivals: Sequence[Entry], values: Sequence[str]) -> Iterator[Contest]:
    """A run that a setting has no effect on enters the contest for each value of that setting."""
    idle = {key for entry in rivals for key in entry.run.idle}
    alike = defaultdict(list)  # in what all of them feel; this keeps the search below small
    for entry in rivals:
        felt = (c for c in entry.conditions.items() if not any(is_within(c[0], k) for k in idle))
        alike[frozenset(felt)].append(entry)
    for group in alike.values():
        contests: list[Contest] = [()]
        for value in values:
            contests = [
                (*contest, entry)
                for entry in group
                if entry.value == value
                for contest in contests
                if not any(map(entry.differences, contest))
            ]
        yield from contests


def _why_alone(key: str, entry: Entry, rivals: Sequence[Entry], values: Sequence[str]) -> str:
    if len(values) == 1:
        return f"no other value of {key} has a usable run"
    for value in values:
        if not any(rival.value == value for rival in rivals):
            return f"{key}={value} has no usable run on the same graph"
    for value in values:
        others = (rival for rival in rivals if rival.value == value)
        nearest = min(others, key=lambda rival: len(entry.differences(rival)))
        if names := entry.differences(nearest):
            return f"the values ran with different {_contrast(entry, nearest, names)}"
    return "the runs of the other values are not like each other"


def _contrast(a: Entry, b: Entry, names: Sequence[str]) -> str:
    def both(name: str) -> str:
        return " and ".join(sorted(entry.conditions.get(name, UNSET) for entry in (a, b)))

    if "solver.used" in names:
        return f"solvers ({both('solver.used')}); name one, as in solver=cpsat"
    return ", ".join(f"{name} ({both(name)})" for name in names)
