"""What a run's β₀ and LB* rest on, where they are not proved."""

from eqexp.facts import Refuted, ceil_div, lower_bound
from eqexp.records.record import RunRecord


def lb_star_caveat(record: RunRecord) -> str | None:
    lb_star = record.summary.get("lb_star")
    return _condition(record, lb_star) if record.summary.get("lb_star_assumed") else None


def beta0_caveat(record: RunRecord) -> str | None:
    """No class has more than β₀ vertices exactly if ⌈n/β₀⌉ colors are needed.

    `lb_star_assumed` cannot tell: the second step of two_stage replaces LB*, and leaves β₀.
    """
    if not (beta0 := record.summary.get("beta0")):
        return None
    needed = ceil_div(record.n, beta0)
    return _condition(record, needed) if needed > (record.lb or 1) else None


def _condition(record: RunRecord, claimed: int | None) -> str:
    """What must be true for the run's lower bound to rise to the claimed one."""
    lb, settings, facts = record.lb or 1, record.settings, record.parsed_facts()
    start = max(lb, settings.get("assumed_lb") or 1)
    grounds = ["your bounds.lb"] if start > lb else []
    reached = lower_bound(facts, start)
    is_untrusted = any(isinstance(fact, Refuted) and fact.evidence == "untrusted" for fact in facts)
    if is_untrusted and reached < (claimed or 0):
        names = (plugin["name"] for plugin in record.plugins if not plugin.get("trusted"))
        grounds += [f"your untrusted plug-in {name}" for name in dict.fromkeys(names)]
        reached = lower_bound(facts, start, untrusted=True)
    if settings.get("assumed_ub") and reached < (claimed or 0):
        grounds.append("your bounds.ub")
    if len(grounds) > 1:
        return f"{' and '.join(grounds)} are right"
    return f"{grounds[0] if grounds else 'the bound that the run started from'} is right"
