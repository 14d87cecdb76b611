"""How much of the work each technique gets: its declared share, and more for what it has gained."""

from __future__ import annotations

import math
from dataclasses import dataclass

from eqexp.techniques import Side

# Whatever its share, each technique soon gets the little work in which it may settle an easy graph.
OPENING_WORK, OPENING_SHARE = 0.12, 10.0
REWARD, REWARD_PER_WORK = 4.0, 0.125  # for a gain, and for each unit that the run had done by then
MAX_REWARD = 100.0  # so that about a tenth of the work always goes to trying the others
STEP_WORTH = 0.4  # of a step toward a coloring, beside a coloring
PREPARING_WORTH = 0.5  # of another technique's gain, for the one that made its start
FINISHING_FACTOR = 4.0  # for an exact search that is worth nothing until it ends, and can end


@dataclass(eq=False)
class Account:
    """What one line of work has been given and has gained. All amounts are counted work."""

    declared: float
    spent: float = 0.0
    side: Side | None = None  # of its last gain
    worth: float = 1.0  # of that gain
    gained_at: float = 0.0  # the whole run's work at that gain
    spent_at_gain: float = 0.0
    can_finish: bool = False  # its present job expects to end within the limits
    prepares_for: Account | None = None


class Shares:
    """A gain is worth more the later it comes, since by then the easy ones are gone.

    So a short run stays near the declared shares, and a long one goes to those that still gain.
    """

    def __init__(self) -> None:
        self._latest = dict.fromkeys((Side.LOWER, Side.UPPER), 0.0)

    def note_gain(self, account: Account, side: Side, run_work: float, is_fact: bool) -> None:
        account.worth = 1.0 if is_fact else STEP_WORTH
        account.side, account.spent_at_gain = side, account.spent
        account.gained_at = self._latest[side] = run_work

    def of(self, account: Account) -> float:
        declared = account.declared
        share = max(declared, OPENING_SHARE) if account.spent < OPENING_WORK else declared
        merit = self._merit(account)
        if account.prepares_for:
            merit = max(merit, PREPARING_WORTH * self._merit(account.prepares_for))
        share += math.sqrt(declared) * merit
        return share * (FINISHING_FACTOR if account.can_finish else 1)

    def _merit(self, account: Account) -> float:
        if account.side is None or not (gained_at := account.gained_at):
            return 0.0
        # The reward fades when others move the same bound, and with its own work in vain. The other
        # bound's gains leave it alone, or one side could starve the other for good.
        recency = gained_at / self._latest[account.side]
        hope = gained_at / (gained_at + account.spent - account.spent_at_gain)
        reward = min(MAX_REWARD, REWARD + REWARD_PER_WORK * gained_at)
        return reward * account.worth * recency * hope
