"""Phrases that the notes under several tables share."""

from collections import defaultdict
from collections.abc import Iterable

from eqexp._util.messages import count

MOST_NAMES = 5
MOST_REASONS = 20


def left_out_notes(runs: Iterable[tuple[str, str]]) -> list[str]:
    """One note for each reason, given the reason and the graph of each run."""
    by_reason = defaultdict(list)
    for reason, instance in runs:
        by_reason[reason].append(instance)
    reasons = list(by_reason.items())
    if rest := reasons[MOST_REASONS:]:
        graphs = [graph for _, some in rest for graph in some]
        reasons[MOST_REASONS:] = [(f"{count(len(rest), 'more reason')}", graphs)]
    return [
        f"Left out {count(len(graphs), 'run')} on {listed(graphs)}: {reason}."
        for reason, graphs in reasons
    ]


def listed(names: Iterable[str], most: int = MOST_NAMES) -> str:
    distinct = list(dict.fromkeys(names))
    more = f" and {len(distinct) - most:,} more" if len(distinct) > most else ""
    mark = "; " if any("," in name for name in distinct) else ", "  # a value may be a list
    return mark.join(distinct[:most]) + more
