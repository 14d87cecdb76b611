"""Phrases that the notes under several tables share."""

from collections import defaultdict
from collections.abc import Iterable

from eqexp._util.messages import count

MOST_NAMES = 5


def left_out_notes(runs: Iterable[tuple[str, str]]) -> list[str]:
    """One note for each reason, given the reason and the graph of each run."""
    by_reason = defaultdict(list)
    for reason, instance in runs:
        by_reason[reason].append(instance)
    return [
        f"Left out {count(len(graphs), 'run')} on {_listed(graphs)}: {reason}."
        for reason, graphs in by_reason.items()
    ]


def _listed(graphs: Iterable[str]) -> str:
    names = list(dict.fromkeys(graphs))
    more = f" and {len(names) - MOST_NAMES} more" if len(names) > MOST_NAMES else ""
    return ", ".join(names[:MOST_NAMES]) + more
