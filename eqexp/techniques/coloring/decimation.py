"""`decimation`: belief propagation guided decimation, for an exact cover by listed classes.

A dive picks the likeliest class again and again, until none fits. The classes are stable, disjoint
and of the sizes that p needs, so p of them are an equitable coloring.

Unlike plain decimation it does not start over. As in large neighborhood search, the next dive keeps
a random part of the best packing so far. It suits dense graphs, whose classes are small and can be
listed.
"""

from collections.abc import Generator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eqexp._util.work_meter import CALL_COST, scan_work, sort_work
from eqexp.facts import Colored
from eqexp.kernels.jit import Array, inlined, kernel
from eqexp.kernels.random import chance, random_state
from eqexp.search import IDLE, Board, Work, pause, spend, steps_in_slice
from eqexp.techniques import Side, Technique, parameter
from eqexp.techniques.subroutines.stable_sets import cannot_list, coloring_of, list_classes, padded
from eqexp.techniques.subroutines.warm_up import run_on_sample

MESSAGE_COST = 3.7e-9  # of updating the message between a class and one of its vertices


@dataclass(frozen=True)
class Params:
    """The parameters of `decimation`."""

    first_sweeps: int = parameter(
        40, low=1, high=10_000, meaning="Updates of all beliefs before the first pick of a dive"
    )
    sweeps: int = parameter(8, low=1, high=10_000, meaning="Updates of all beliefs after each pick")
    noise: float = parameter(
        0.3, low=0, high=100, meaning="How much chance may add to a belief when a class is picked"
    )
    dive_classes: int = parameter(
        20_000, low=1, high=10**7, meaning="About how many classes a dive should have to pick from"
    )
    patience: int = parameter(
        300, low=1, high=10**6, meaning="Dives without gain before it starts afresh"
    )
    uncovered: float = parameter(
        0.02, low=0.001, high=10, meaning="The weight of leaving a vertex out of all classes"
    )
    step: float = parameter(
        0.5, low=0.01, high=1, meaning="How far an update moves a belief toward its new value"
    )
    echo: float = parameter(
        0.6,
        low=0,
        high=1,
        meaning="How much of a class's own belief is taken out of what it hears back",
    )
    max_odds: float = parameter(
        1e4, low=1, high=1e8, meaning="The most that one class size is favored over the other"
    )


def decimation(board: Board, params: Params, at_lower_bound: bool = False) -> Work:
    """Try just below the incumbent, or with `at_lower_bound` at the least open p."""
    n, rng = board.graph.n, board.new_rng()
    unlisted: set[int] = set()
    stride = 1  # it doubles while values keep falling, since a dive is slow
    while True:
        values = board.open[:1] if at_lower_bound else board.open[-stride:]
        if not values or (values[0] in unlisted and stride == 1):
            yield IDLE
            continue
        p, found, listed = values[0], None, None
        if p not in unlisted:
            listed = yield from list_classes(board, p)
        if listed:
            members = rng.permutation(padded(listed, n))
            packer = _Packer(n, p, members, params, rng)
            yield from pause(sort_work(members.size))
            patience = params.patience if stride == 1 else 2
            found = yield from board.while_open(p, packer.search(patience))
        else:
            unlisted.add(p)
        if at_lower_bound or board.is_open(p):
            stride = max(1, stride // 4)
        else:
            stride *= 2
        stride = min(stride, 1 + len(board.open) // 4)
        yield found


class _Packer:
    def __init__(
        self, n: int, p: int, members: Array, params: Params, rng: np.random.Generator
    ) -> None:
        self._n, self._p, self._members, self._rng = n, p, members, rng
        self._params, self._odds = params, 1.0
        self._rules = Rules(
            params.uncovered, params.step, params.echo, params.max_odds, params.noise, params.sweeps
        )

    def search(self, patience: int) -> Generator[None, None, Colored | None]:
        n, p, rng = self._n, self._p, self._rng
        best = yield from self._dive(self._members[:0], self._members.copy())
        stale, freed = 0, 4
        while len(best) < p and stale < patience:
            kept = rng.permutation(best)[rng.integers(freed // 2, freed + 1) :]
            choices = self._members[fitting(self._members, kept, n, p)]
            spend(scan_work(self._members.size))
            is_narrow = len(choices) < self._params.dive_classes
            freed = max(2, min(p, freed + (1 if is_narrow else -1)))
            packing = yield from self._dive(kept, choices)
            gain = (packing < n).sum() - (best < n).sum()
            stale = 0 if gain > 0 else stale + 1
            if gain >= 0:
                best = packing
            yield from pause()
        return coloring_of(best, n, "decimation") if len(best) == p else None

    def _dive(self, packing: Array, choices: Array) -> Generator[None, None, Array]:
        """Extend the packing by some of `choices`, which all fit it, until none does."""
        dive = Dive(
            np.vstack(
                [packing, np.zeros((self._p - len(packing), packing.shape[1]), packing.dtype)]
            ),
            choices,
            messages=np.full(choices.shape, 2 * self._n / max(1, choices.size), np.float32),
            counters=np.array([len(packing), len(choices), self._params.first_sweeps, True]),
            odds=np.full(2, self._odds),
            rng=random_state(self._rng),
        )
        while dive.counters[CHOICES]:
            steps = _advance(dive, self._n, self._rules, steps_in_slice(2 * MESSAGE_COST))
            yield from pause(CALL_COST + MESSAGE_COST * steps)
        self._odds = dive.odds[1]
        return dive.packing[: dive.counters[PACKED]]


PACKED, CHOICES, SWEEPS_LEFT, IS_FIRST = range(4)  # places in the counters


class Dive(NamedTuple):
    """A packing that grows, and the classes that still fit it."""

    packing: Array
    choices: Array
    messages: Array  # from each of the choices to its members
    counters: Array
    odds: Array  # of a large class: now, and at the first pick
    rng: Array


class Rules(NamedTuple):
    """The parameters as the kernel takes them."""

    uncovered: float  # the weight of leaving a vertex out, which keeps a contradiction finite
    step: float  # how far a message moves toward its new value
    # How much of a class's own message is taken out of the reply. Plain belief propagation has 1,
    # and oscillates when covers are rare; 0 is the convex maximum-entropy relaxation.
    echo: float
    max_odds: float  # too high, and the beliefs freeze into a poor packing
    noise: float
    sweeps: int


@kernel
def _advance(dive: Dive, n: int, rules: Rules, budget: int) -> int:
    """Update beliefs and pick classes for about so many messages, and return their number."""
    packing, choices, messages, counters, odds, rng = dive
    belief, steps = np.empty(counters[CHOICES]), 0
    while counters[CHOICES] and steps < budget:
        packed, count = counters[PACKED], counters[CHOICES]
        large = _large_wanted(packing[:packed], n, len(packing))
        odds[0] = propagate(choices[:count], messages, belief, n, large, odds[0], rules)
        steps += count * choices.shape[1] + n // 8
        counters[SWEEPS_LEFT] -= 1
        if counters[SWEEPS_LEFT]:
            continue
        if counters[IS_FIRST]:
            odds[1] = odds[0]
        for row in range(count):
            belief[row] *= 1 + rules.noise * chance(rng)
        pick = belief[:count].argmax()
        for i in range(choices.shape[1]):
            packing[packed, i] = choices[pick, i]
        rows = fitting(choices[:count], packing[: packed + 1], n, len(packing))
        for place, row in enumerate(rows):
            for i in range(choices.shape[1]):
                choices[place, i], messages[place, i] = choices[row, i], messages[row, i]
        counters[PACKED], counters[CHOICES] = packed + 1, len(rows)
        counters[SWEEPS_LEFT], counters[IS_FIRST] = rules.sweeps, False
    return steps


@inlined
def _large_wanted(packing: Array, n: int, p: int) -> int:
    wanted = n % p or p
    for row in range(len(packing)):
        wanted -= packing[row, packing.shape[1] - 1] < n
    return wanted


@kernel
def propagate(
    members: Array,
    messages: Array,
    belief: Array,
    n: int,
    large: int,
    odds: float,
    rules: Rules,
) -> float:
    """Update each class's chance of being in a random cover that has `large` large classes.

    A small class is padded with n. `odds` is the weight of a large class against a small one: it
    is steered toward the right count, and returned. `messages` go from a class to its members.
    """
    count, width = members.shape
    uncovered, step, echo, max_odds, _, _ = rules
    total, others = np.zeros(n + 1), np.empty(width)
    for row in range(count):
        for i in range(width):
            total[members[row, i]] += messages[row, i]
    expected = 0.0
    for row in range(count):
        is_large = members[row, width - 1] < n
        size = width if is_large else width - 1
        product = 1.0
        for i in range(size):
            others[i] = max(total[members[row, i]] - echo * messages[row, i], 0.0) + uncovered
            product *= others[i]
        ratio = (odds if is_large else 1.0) / product
        for i in range(size):
            change = step * (min(ratio * others[i], 1e9) - messages[row, i])
            messages[row, i] += change
            total[members[row, i]] += change
        belief[row] = ratio / (1 + echo * ratio)
        expected += belief[row] * is_large
    return float(min(max(odds * ((large + 0.1) / (expected + 0.1)) ** 0.5, 1 / max_odds), max_odds))


@kernel
def fitting(members: Array, packing: Array, n: int, p: int) -> Array:
    """The classes that avoid the packing's vertices, and are of a size that is still wanted."""
    taken, width = np.zeros(n + 1, np.bool_), members.shape[1]
    for v in packing.flat:
        taken[v] = True
    large = _large_wanted(packing, n, p)
    small = p - len(packing) - large
    rows, count = np.empty(len(members), np.int64), 0
    for row in range(len(members)):
        is_large = members[row, width - 1] < n
        clash = (large if is_large else small) == 0
        for i in range(width - 1):
            clash |= taken[members[row, i]]
        rows[count] = row
        count += not (clash or (is_large and taken[members[row, width - 1]]))
    return rows[:count]


def _warm_up() -> None:
    run_on_sample(decimation, Params())
    one_class = np.zeros((1, 1), np.uint32)
    fitting(one_class, one_class, 1, 1)  # the sample is packed at the first dive


DECIMATION = Technique(
    name="decimation",
    proves=Side.UPPER,
    work=decimation,
    params=Params,
    variants=[(1.0, lambda board, params: decimation(board, params, at_lower_bound=True))],
    declines=cannot_list,
    warm_up=_warm_up,
)
