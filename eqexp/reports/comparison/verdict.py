"""Who leads a comparison and whether the lead is significant, as a sentence."""

from functools import cache, partial

import numpy as np
from scipy import stats

from eqexp._util.messages import count
from eqexp.reports.comparison.against import ALPHA, Against, leads
from eqexp.reports.comparison.result import Comparison, described

MOST_LEADERS = 3


def verdicts(comparison: Comparison, most: int) -> list[str]:
    """Return a sentence for each of the first `most` parts of the comparison.

    A value leads if no other is ahead of it. The lead is significant if `compare --against` that
    value says so of every value that does not lead.
    """
    against = cache(partial(Against, comparison))
    sentences = []
    for part in comparison.parts[:most]:
        values = part.usable_values
        ahead = [v for v in values if not any(_is_ahead(part, other, v) for other in values)]
        if 0 < len(ahead) < min(len(values), MOST_LEADERS + 1):
            text = _lead(part, {leader: against(leader) for leader in ahead})
        else:
            text = f"no value of {part.key} leads on {part.measure.title}"
            if not any(leads(part, value, values[0]).any() for value in values):
                text += ": they tie on every graph"
        opening = f"Where {described(part.setting)}," if part.setting else "In this sweep,"
        sentences.append(f"{opening} {text}.")
    return sentences


def _is_ahead(part: Comparison, value: str, other: str) -> bool:
    """Return whether the value wins more graphs than it loses, and has the greater rank sum."""
    ahead = leads(part, value, other)
    ahead = ahead[ahead != 0]
    signs = np.sign(ahead)
    return bool(signs.sum() > 0 and signs @ stats.rankdata(np.abs(ahead)) > 0)


def _lead(part: Comparison, leaders: dict[str, Against]) -> str:
    """Describe the lead by its weakest link: the closest pair of a leader and another value."""

    def closeness(pair: tuple[str, str]) -> tuple[bool, float, int]:
        row = leaders[pair[0]].rows[part, pair[1]]
        return not _is_ahead(part, *pair), row["p_holm"], row["wins"] - row["losses"]

    others = [value for value in part.usable_values if value not in leaders]
    leader, rival = max(((a, b) for a in leaders for b in others), key=closeness)
    row = leaders[leader].rows[part, rival]  # it has the rival's wins and losses
    remark = ""
    if any(part.rows[value]["assumed"] for value in leaders):
        judgment = "rests on unproved bounds, and does not count"
    elif not _is_ahead(part, leader, rival):
        judgment = "is not significant"
    elif row["p_holm"] < ALPHA:
        judgment = f"is significant (p = {row['p_holm']:.2g})"
    else:
        judgment = f"is not significant (p = {row['p_holm']:.2g})"
        if row["wins"] + row["losses"] < (needed := leaders[leader].graphs_needed):
            remark = f". The test needs {needed} graphs on which they differ"
    names = " and ".join(f"{part.short_key}={value}" for value in leaders)
    is_alone = len(leaders) == 1
    closest = ", the closest rival" if len(others) > 1 else ""
    return (
        f"{names} {'leads' if is_alone else 'lead'} on {part.measure.title}, and the lead"
        f" {judgment}: against {part.short_key}={rival}{closest},"
        f" {'it' if is_alone else leader} wins {row['losses']} and loses {row['wins']} of"
        f" {count(row['graphs'], 'graph')}{remark}"
    )
