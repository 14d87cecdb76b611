"""A Markov chain on stable sets, which finds the heavy ones and learns weights that level them.

A vertex enters, and evicts its neighbors, with probability exp((its weight - theirs) / T). The
weights have the mean 1.
"""

from collections.abc import Generator

import numpy as np

from eqexp._util.work_meter import CALL_COST, SLICE, pause
from eqexp.kernels.jit import Array, kernel
from eqexp.kernels.random import below, random_state

SWEEPS = 1000  # between two changes of the weights
TRY_COST, MOVE_COST = 2.5e-9, 3e-10  # the second is for each vertex
ROUND_UPDATES = 25_000_000  # moves times vertices; a large dense core has them before its sweeps
TABLE = 1 << 14
NOISE = np.log((np.arange(TABLE) + 0.5) / TABLE).astype(np.float32)

CALL_WORK = SLICE / 2


class Chain:
    """The chain on one graph, which is given as a matrix. Each call goes on from the last set."""

    def __init__(self, adjacent: Array, rng: np.random.Generator) -> None:
        is_in = np.zeros(len(adjacent), np.bool_)
        self._state = adjacent.astype(np.float32), is_in, random_state(rng)
        self.round_work = 2 * SWEEPS * TRY_COST * len(adjacent)  # about

    def learn(
        self, weights: Array, rounds: int, hot: float, cold: float, rate: float
    ) -> Generator[None, None, Array]:
        """Return weights under which the chain visits all vertices about equally often.

        Each round raises the weights of those that are seldom in the set. The result is the average
        over the later half of the rounds.
        """
        weights, total, done = weights.copy(), np.zeros(len(weights)), 0
        temperatures = np.linspace(hot, cold, rounds)
        while done < rounds:
            done, work = _learn(*self._state, weights, total, temperatures, done, rate)
            yield from pause(CALL_COST + work)
        return np.asarray(total / total.mean())

    def heavy_sets(
        self, weights: Array, rounds: int, temperature: float
    ) -> Generator[None, None, Array]:
        """Return the heaviest set of each round, as a row of flags."""
        rows, done = np.empty((rounds, len(weights)), np.bool_), 0
        while done < rounds:
            done, work = _collect(*self._state, weights, rows, done, temperature)
            yield from pause(CALL_COST + work)
        return rows


@kernel
def _learn(
    adjacent: Array,
    is_in: Array,
    random: Array,
    weights: Array,
    total: Array,
    temperatures: Array,
    done: int,
    rate: float,
) -> tuple[int, float]:
    best, work = np.empty(len(weights), np.bool_), 0.0
    while done < len(temperatures) and work < CALL_WORK:
        visits, sweeps, cost = _round(adjacent, is_in, random, weights, temperatures[done], best)
        usual = max(visits.mean(), 1e-9)
        for v in range(len(weights)):
            change = rate * sweeps / SWEEPS * max(-3.0, 1 - visits[v] / usual)
            weights[v] = max(0.0, weights[v] + change)
        mean = weights.mean()
        for v in range(len(weights)):
            weights[v] /= mean
            total[v] += weights[v] if 2 * done + 1 >= len(temperatures) else 0.0
        done, work = done + 1, work + cost
    return done, work


@kernel
def _collect(
    adjacent: Array,
    is_in: Array,
    random: Array,
    weights: Array,
    rows: Array,
    done: int,
    temperature: float,
) -> tuple[int, float]:
    work = 0.0
    while done < len(rows) and work < CALL_WORK:
        varied = temperature * (1.25 - done % 3 / 4)
        work += _round(adjacent, is_in, random, weights, varied, rows[done])[2]
        done += 1
    return done, work


@kernel
def _round(
    adjacent: Array, is_in: Array, random: Array, weights: Array, temperature: float, best: Array
) -> tuple[Array, int, float]:
    """Leave the heaviest set in `best`. Return each vertex's visits, the sweeps and the work."""
    k, sweeps, moves, weight, most = len(weights), 0, 0, 0.0, -1e9
    own, visits = np.empty(k, np.float32), np.zeros(k, np.int32)
    for v in range(k):
        own[v], best[v] = weights[v] / temperature, is_in[v]
    gain = own.copy()  # a vertex's weight less that of its neighbors in the set
    for u in range(k):
        if is_in[u]:
            for x in range(k):
                gain[x] -= adjacent[u, x] * own[u]
    while sweeps < SWEEPS and moves < ROUND_UPDATES // k + 1:
        sweeps += 1
        spot, stride = below(random, TABLE), 2 * below(random, TABLE) + 1
        for v in range(k):
            spot = (spot + stride) & (TABLE - 1)
            if gain[v] <= NOISE[spot] or is_in[v]:
                continue
            weight += gain[v]
            for u in range(k):
                if is_in[u] and adjacent[v, u]:
                    is_in[u], moves = False, moves + 1
                    for x in range(k):
                        gain[x] += adjacent[u, x] * own[u]
            is_in[v], moves = True, moves + 3
            for x in range(k):
                gain[x] -= adjacent[v, x] * own[v]
            if weight > most + 1e-4:
                most = weight
                for x in range(k):
                    best[x] = is_in[x]
        for v in range(k):
            visits[v] += is_in[v]
    return visits, sweeps, k * (sweeps * TRY_COST + moves * MOVE_COST)
