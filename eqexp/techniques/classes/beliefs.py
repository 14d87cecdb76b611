"""Belief propagation for the exact cover of the vertices by listed classes."""

from typing import NamedTuple

import numpy as np

from eqexp.kernels.jit import Array, kernel


class Rules(NamedTuple):
    uncovered: float  # the weight of leaving a vertex out, which keeps a contradiction finite
    step: float  # how far a message moves toward its new value
    # How much of a class's own message is taken out of the reply. Plain belief propagation has 1,
    # and oscillates when covers are rare; 0 is the convex maximum-entropy relaxation.
    echo: float
    max_odds: float  # too high, and the beliefs freeze into a poor packing


@kernel
def propagate(
    members: Array,
    messages: Array,
    belief: Array,
    n: int,
    large: int,
    odds: float,
    sweeps: int,
    rules: Rules,
) -> float:
    """Estimate each class's chance of being in a random cover that has `large` large classes.

    A small class is padded with n. `odds` is the weight of a large class against a small one: it
    is steered toward the right count, and returned. `messages` go from a class to its members.
    """
    count, width = members.shape
    uncovered, step, echo, max_odds = rules
    total, others = np.empty(n + 1), np.empty(width)
    for _ in range(sweeps):
        for v in range(n + 1):
            total[v] = 0.0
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
        odds = min(max(odds * ((large + 0.1) / (expected + 0.1)) ** 0.5, 1 / max_odds), max_odds)
    return odds


@kernel
def fitting(members: Array, taken: Array, large: int, small: int) -> Array:
    """The classes that avoid the taken vertices, and are of a size that is still wanted."""
    n, width = len(taken) - 1, members.shape[1]
    rows, count = np.empty(len(members), np.int64), 0
    for row in range(len(members)):
        is_large = members[row, width - 1] < n
        clash = (large if is_large else small) == 0
        for i in range(width - 1):
            clash |= taken[members[row, i]]
        rows[count] = row
        count += not (clash or (is_large and taken[members[row, width - 1]]))
    return rows[:count]
