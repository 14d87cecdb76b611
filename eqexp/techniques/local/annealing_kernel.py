"""Metropolis sweeps over a coloring whose classes are pressed toward equitable sizes.

The energy is `beta` for each conflict, plus a cost for each class by its size, 0 for a right one.
One vector pass over a class finds the few vertices that could enter it.
"""

import math

import numpy as np

from eqexp.kernels.bits import lowest, without_lowest
from eqexp.kernels.bytes import at_most
from eqexp.kernels.jit import Array, hot_loop, inlined, signed
from eqexp.kernels.random import chance
from eqexp.techniques.local.conflict_table import ConflictTable, enter, leave


def misfits_by_size(n: int, p: int) -> Array:
    """Two rows: the vertices that a class of each size lacks, and those that it has in excess."""
    sizes = np.arange(n + 2.0)
    return np.asarray(np.maximum(0, [n // p - sizes, sizes + -n // p]))


@hot_loop
def sweep(
    state: ConflictTable,
    costs: Array,
    odds: Array,
    conflicts: int,
    beta: float,
    headroom: float,
    pace: float,
    sweeps: int,
) -> tuple[int, int, int, int, int]:
    """Return the conflicts and the classes of a wrong size, early if there are none of either.

    Then come the counts of its work: sweeps begun, moves considered and moves made.
    `odds` is room for two rows with a number for each class.
    """
    size, words = state.size, state.adjacent.shape[1]
    misfits, penalty = 0, math.exp(-beta)
    for c in range(len(size)):
        misfits += costs[size[c]] > 0
        _set_odds(odds, costs, c, size[c])
    considered = made = 0
    for done in range(sweeps):
        best_exit = 0.0
        for c in range(len(size)):
            best_exit = max(best_exit, odds[1, c])
        for c in range(len(size)):
            if conflicts == 0 and misfits == 0:
                return 0, 0, done + 1, considered, made
            # A move that adds a conflict is rarely taken, so it is rarely looked for, and then
            # taken with a chance that is larger by as much. The headroom is for finding several.
            look = min(1.0, headroom * penalty * odds[0, c] * best_exit)
            slack = 1 if chance(state.rng) < look else 0
            for w in range(words):
                word = at_most(state.counts, c, w, state.clashes, slack)
                word &= ~state.members[np.uint64(c), np.uint64(w)]
                while word:
                    v = (w << 6) + lowest(word)
                    word = without_lowest(word)
                    considered += 1
                    vertex = np.uint64(v)
                    source = np.uint64(state.color[vertex])
                    added = signed(state.counts[c, vertex]) - signed(state.clashes[0, vertex])
                    ratio = odds[0, c] * odds[1, source]
                    if added > 0:
                        ratio = min(1.0, ratio * penalty) / look if added <= slack else 0.0
                    elif added < 0:
                        ratio /= penalty if added == -1 else penalty * penalty
                    # Moves always taken would march in step with the sweep, and heat it up.
                    if chance(state.rng) < pace * min(1.0, ratio):
                        made += 1
                        slack -= added > 0  # two in one look would be far too likely
                        misfits -= int(costs[size[c]] > 0) + int(costs[size[source]] > 0)
                        conflicts -= leave(state, v)
                        conflicts += enter(state, v, c)
                        misfits += int(costs[size[c]] > 0) + int(costs[size[source]] > 0)
                        _set_odds(odds, costs, c, size[c])
                        _set_odds(odds, costs, signed(source), size[source])
    return conflicts, misfits, sweeps, considered, made


@inlined
def _set_odds(odds: Array, costs: Array, c: int, size: int) -> None:
    """The Boltzmann factors of entering class c, and of leaving it."""
    entry, leaving = costs[size] - costs[size + 1], costs[size] - costs[max(0, size - 1)]
    odds[0, c] = math.exp(entry) if entry else 1.0
    odds[1, c] = math.exp(leaving) if leaving else 1.0
