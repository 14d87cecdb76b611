"""All stable sets of one size."""

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from eqexp._util.kernel_cache import compiled
from eqexp.verify.bits import ONE, Bits, Integers, inlined, lowest_bit
from eqexp.verify.proof_file import PROVED, RUNNING, replay
from eqexp.verify.verdict import TooLargeError

MAX_SETS = 5_000_000


def stable_sets(adjacent: Bits, size: int, seconds: float | None) -> NDArray[np.int16]:
    """A rising row for each set."""
    n, words = adjacent.shape
    candidates = np.zeros((size + 1, words), np.uint64)
    for v in range(n):
        candidates[0, v >> 6] |= uint64(1 << (v & 63))
    found, chosen = np.empty((MAX_SETS + 1, size), np.int16), np.zeros(size, np.int16)
    place = np.zeros(2, np.int64)
    replay(lambda: _advance(adjacent, candidates, chosen, found, place), seconds)
    if place[1] > MAX_SETS:
        raise TooLargeError(f"the graph has more than {MAX_SETS:,} stable sets of {size} vertices")
    return found[: place[1]]


@compiled
def _advance(
    adjacent: Bits,
    candidates: Bits,
    chosen: NDArray[np.int16],
    found: NDArray[np.int16],
    place: Integers,
) -> int:
    size, words = len(chosen), adjacent.shape[1]
    depth, count = place[0], place[1]
    scratch = np.zeros((2, words), np.uint64)
    for _ in range(1_000_000):
        if depth < 0 or count == len(found):
            break
        if depth == size:
            for i in range(size):
                found[count, i] = chosen[i]
            count, depth = count + 1, depth - 1
        elif _needs_cliques(adjacent, candidates, depth, size - depth, scratch):
            w = 0
            while not candidates[depth, w]:
                w += 1
            v = 64 * w + np.int64(lowest_bit(candidates[depth, w]))
            candidates[depth, w] ^= ONE << uint64(v & 63)
            for i in range(words):
                candidates[depth + 1, i] = candidates[depth, i] & ~adjacent[v, i]
            chosen[depth], depth = v, depth + 1
        else:
            depth -= 1
    place[0], place[1] = depth, count
    return PROVED if depth < 0 or count == len(found) else RUNNING


@inlined
def _needs_cliques(adjacent: Bits, candidates: Bits, depth: int, need: int, scratch: Bits) -> bool:
    """Whether a greedy split into cliques takes `need` of them. A stable set has one of each."""
    words = uint64(adjacent.shape[1])
    for w in range(words):
        scratch[0, w] = candidates[depth, w]
    for k in range(need):
        anyone = uint64(0)
        for w in range(words):
            scratch[1, w] = scratch[0, w]
            anyone |= scratch[0, w]
        if not anyone:
            return False
        for w in range(words if k + 1 < need else uint64(0)):
            while scratch[1, w]:
                bit = lowest_bit(scratch[1, w])
                scratch[0, w] ^= ONE << bit
                for later in range(w, words):
                    scratch[1, later] &= adjacent[uint64(64) * w + bit, later]
    return True
