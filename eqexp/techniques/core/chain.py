"""A Markov chain on stable sets, which finds the heavy ones and learns weights that level them.

A vertex enters, and evicts its neighbors, with probability exp((its weight - theirs) / T).
"""

from collections.abc import Generator

import numpy as np

from eqexp.kernels.jit import Array, hot_loop
from eqexp.kernels.random import below, random_state
from eqexp.search import pause

SWEEPS = 1000  # between two changes of the weights
TRY_COST, MOVE_COST = 2.5e-9, 2e-10  # the second is for each vertex
ROUND_WORK = 5e-3  # for moves; in a large dense core they end a round long before its sweeps do
TABLE = 1 << 14
NOISE = np.log((np.arange(TABLE) + 0.5) / TABLE).astype(np.float32)


class Chain:
    """Weights have the mean 1."""

    def __init__(self, adjacent: Array, rng: np.random.Generator) -> None:
        self._adjacent, self._random = adjacent.astype(np.float32), random_state(rng)
        self._is_in = np.zeros(len(adjacent), np.bool_)

    def learn(
        self, weights: Array, rounds: int, hot: float, cold: float, rate: float
    ) -> Generator[None, None, Array]:
        """Raise the weight of each vertex that is seldom in the set. The later half is averaged."""
        total = np.zeros(len(weights))
        for turn, temperature in enumerate(np.linspace(hot, cold, rounds)):
            visits, _, sweeps = yield from self._run(weights, temperature)
            change = rate * sweeps / SWEEPS * np.maximum(-3, 1 - visits / max(visits.mean(), 1e-9))
            weights = np.maximum(0, weights + change)
            weights /= weights.mean()
            total += weights * (2 * turn + 1 >= rounds)
        return np.asarray(total / total.mean())

    def heavy_sets(
        self, weights: Array, rounds: int, temperature: float
    ) -> Generator[None, None, Array]:
        """The heaviest set of each round, as a row of flags."""
        rows = []
        for turn in range(rounds):
            rows.append((yield from self._run(weights, temperature * (1.25 - turn % 3 / 4)))[1])
        return np.array(rows)

    def _run(
        self, weights: Array, temperature: float
    ) -> Generator[None, None, tuple[Array, Array, int]]:
        k, own = len(weights), weights.astype(np.float32)
        visits, best = np.zeros(k, np.int32), self._is_in.copy()
        gain = own - (self._adjacent[best] * own[best, None]).sum(axis=0, dtype=np.float32)
        noise = NOISE * np.float32(temperature)
        state = self._adjacent, own, gain, self._is_in, visits, best, noise, self._random
        sweeps, moves = _sweep(*state, int(ROUND_WORK / (k * MOVE_COST)) + 1)
        yield from pause(5e-5 + k * (sweeps * TRY_COST + moves * MOVE_COST) + moves * 2e-8)
        return visits, best, sweeps


@hot_loop
def _sweep(
    adjacent: Array,
    weights: Array,
    gain: Array,
    is_in: Array,
    visits: Array,
    best: Array,
    noise: Array,
    random: Array,
    max_moves: int,
) -> tuple[int, int]:
    """`gain` is a vertex's weight less that of its neighbors in the set. Returns the two counts."""
    k, sweeps, moves, weight, most = len(weights), 0, 0, 0.0, -1e9
    while sweeps < SWEEPS and moves < max_moves:
        sweeps += 1
        spot, stride = below(random, TABLE), 2 * below(random, TABLE) + 1
        for v in range(k):
            spot = (spot + stride) & (TABLE - 1)
            if gain[v] <= noise[spot] or is_in[v]:
                continue
            weight += gain[v]
            for u in range(k):
                if is_in[u] and adjacent[v, u]:
                    is_in[u], moves = False, moves + 1
                    for x in range(k):
                        gain[x] += adjacent[u, x] * weights[u]
            is_in[v], moves = True, moves + 3
            for x in range(k):
                gain[x] -= adjacent[v, x] * weights[v]
            if weight > most + 1e-4:
                most = weight
                for x in range(k):
                    best[x] = is_in[x]
        for v in range(k):
            visits[v] += is_in[v]
    return sweeps, moves
