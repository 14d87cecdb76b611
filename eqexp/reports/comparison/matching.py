"""Contests: one run of each value, all on one graph and under the same conditions."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from eqexp.reports.comparison.entries import Entry
from eqexp.reports.comparison.parameters import UNSET
from eqexp.reports.comparison.runs import is_within_any

Contest = tuple[Entry, ...]
Field = dict[str, list[Entry]]  # entries by their value
MOST_SEARCHED = 12  # runs, among which the most alike is named


@dataclass(frozen=True)
class Matching:
    contests: list[Contest]
    left_out: dict[Entry, str]  # with the reason


def by_graph(contests: Iterable[Iterable[Entry]]) -> dict[str, Field]:
    """The entries on each graph, by its fingerprint."""
    graphs: dict[str, Field] = defaultdict(lambda: defaultdict(list))
    for contest in contests:
        for entry in contest:
            graphs[entry.run.row["fingerprint"]][entry.value].append(entry)
    return graphs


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
    contests = []
    for field in by_graph([latest.values()]).values():
        rivals = [entry for of_value in field.values() for entry in of_value]
        if len(values) == 1:
            left_out |= dict.fromkeys(rivals, f"no other value of {key} has a usable run")
        elif missing := next((value for value in values if value not in field), None):
            left_out |= dict.fromkeys(
                rivals, f"{key}={missing} has no usable run on the same graph"
            )
        else:
            found, alone = _on_one_graph(rivals, values)
            contests += found
            left_out |= {entry: _why_alone(entry, group, field) for entry, group in alone.items()}
    return Matching(contests, left_out)


def _on_one_graph(
    rivals: Sequence[Entry], values: Sequence[str]
) -> tuple[list[Contest], dict[Entry, Field]]:
    """The contests, and each entry that is in none, with those that are most like it."""
    idle = frozenset().union(*{entry.run.idle for entry in rivals})
    # Alike in what all of them feel. This keeps the searches small.
    alike: dict[Hashable, Field] = defaultdict(lambda: defaultdict(list))
    for entry in rivals:
        felt = (pair for pair in entry.conditions.items() if not is_within_any(pair[0], idle))
        alike[frozenset(felt)][entry.value].append(entry)
    contests = [contest for group in alike.values() for contest in _contests(group, values)]
    entered = {entry for contest in contests for entry in contest}
    members = ((e, group) for group in alike.values() for some in group.values() for e in some)
    return contests, {entry: group for entry, group in members if entry not in entered}


def _contests(group: Field, values: Sequence[str]) -> list[Contest]:
    """A run that a setting has no effect on enters the contest for each value of that setting."""
    if len(group) < len(values):
        return []
    # Each contest comes with the conditions that its runs have felt so far. Unset is None.
    names = {name for some in group.values() for entry in some for name in entry.conditions}
    contests: list[tuple[Contest, dict[str, str | None]]] = [((), {})]
    for value in values:
        felt = [
            (entry, {name: entry.conditions.get(name) for name in names if entry.run.feels(name)})
            for entry in group[value]
        ]
        contests = [
            ((*contest, entry), merged)
            for entry, own in felt
            for contest, so_far in contests
            if (merged := so_far | own) == own | so_far
        ]
    return [contest for contest, _ in contests]


def _why_alone(entry: Entry, group: Field, field: Field) -> str:
    for others in _candidates(group, field):
        nearest = min(others[:MOST_SEARCHED], key=lambda rival: len(entry.differences(rival)))
        if names := entry.differences(nearest):
            if "solver.used" in names:
                both = _both("solver.used", entry, nearest)
                return (
                    f"the values ran with different solvers ({both}); name one, as in solver=cpsat"
                )
            if names == ["seed"]:
                return f"another value, {nearest.value}, has no usable run with the same seed"
            contrasts = (f"{name} ({_both(name, entry, nearest)})" for name in names)
            return f"the values ran with different {', '.join(contrasts)}"
    return "the runs of the other values are not like each other"


def _candidates(group: Field, field: Field) -> Iterator[list[Entry]]:
    """For each value, the runs among which to look. A value that the group lacks comes first."""
    yield from islice((field[value] for value in field if value not in group), 1)
    yield from group.values()


def _both(name: str, *entries: Entry) -> str:
    return " and ".join(sorted(entry.conditions.get(name, UNSET) for entry in entries))
