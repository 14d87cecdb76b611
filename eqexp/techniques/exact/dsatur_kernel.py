"""Depth-first search over the colors of single vertices, in bitsets of two words.

Its rules for forced moves and dead ends are those of the branching certificate, so the vertices
that it branches on are the proof.
"""

from typing import NamedTuple

import numpy as np

from eqexp.kernels.bits import Word, bit, count_bits, lowest, without_lowest
from eqexp.kernels.jit import Array, hot_loop, inlined, signed

SEARCHING, COLORED, EXHAUSTED = range(3)
DEAD = -1
# Steps measure the work. A look at one class is one step, and these count for more.
MOVE_STEPS, SCORE_STEPS = 8, 4


class Tree(NamedTuple):
    adjacent: Array  # [v, word]
    admits: Array  # [class, word]: the vertices with no neighbor in it
    size: Array
    left: Array  # [word]: the uncolored vertices
    path: Array  # [depth]: a vertex and its class
    saved: Array  # [depth, word]: what that class admitted before
    progress: Array  # [depth]: the options tried, and the options
    trace: Array  # the vertices branched on
    counters: Array
    # How much it counts that a move takes an option from a vertex with two, three, four or more.
    worth: tuple[float, float, float, float]


DEPTH, USED, LARGE, TRACED, STEPS = range(5)


@hot_loop
def search(tree: Tree, steps: int) -> int:
    """Go on for so many steps. A trace that outgrows its array is only counted."""
    n, p, size, path = len(tree.adjacent), len(tree.size), tree.size, tree.path
    fair, spare = n // p, n % p
    depth, used, large = tree.counters[DEPTH], tree.counters[USED], tree.counters[LARGE]
    status = SEARCHING
    tree.counters[STEPS] = 0
    while tree.counters[STEPS] < steps:
        tree.counters[STEPS] += MOVE_STEPS + used
        if depth == n:
            status = COLORED
            break
        v, options = _next_vertex(tree, used, fair, fair + (large < spare))
        if options > 1:
            if tree.counters[TRACED] < len(tree.trace):
                tree.trace[tree.counters[TRACED]] = v
            tree.counters[TRACED] += 1
        c = DEAD
        if options:
            tree.progress[depth, 0], tree.progress[depth, 1] = 0, options
            c = _option_from(tree, v, 0, used, fair + (large < spare))
        while c == DEAD and depth > 0:
            depth -= 1
            v, c = path[depth, 0], path[depth, 1]
            tree.admits[c, 0], tree.admits[c, 1] = tree.saved[depth, 0], tree.saved[depth, 1]
            tree.left[v >> 6] ^= bit(v)
            large -= size[c] > fair
            size[c] -= 1
            used -= size[c] == 0
            tree.progress[depth, 0] += 1
            if tree.progress[depth, 0] < tree.progress[depth, 1]:
                c = _option_from(tree, v, c + 1, used, fair + (large < spare))
            else:
                c = DEAD
        if c == DEAD:
            status = EXHAUSTED
            break
        path[depth, 0], path[depth, 1] = v, c
        for w in range(2):
            tree.saved[depth, w] = tree.admits[c, w]
            tree.admits[c, w] &= ~tree.adjacent[v, w]
        tree.left[v >> 6] ^= bit(v)
        used += size[c] == 0
        size[c] += 1
        large += size[c] > fair
        depth += 1
    tree.counters[DEPTH], tree.counters[USED], tree.counters[LARGE] = depth, used, large
    return status


@inlined
def _option_from(tree: Tree, v: int, first: int, used: int, room: int) -> int:
    for c in range(first, min(used + 1, len(tree.size))):
        if tree.size[c] < room and tree.admits[c, v >> 6] & bit(v):
            return c
    return DEAD


@inlined
def _next_vertex(tree: Tree, used: int, fair: int, room: int) -> tuple[int, int]:
    """A vertex with the fewest options, and their number: 0 at a dead end."""
    low, high, none = tree.left[0], tree.left[1], np.uint64(0)
    reach = min(used + 1, len(tree.size))
    one0 = one1 = two0 = two1 = none
    is_starved = False
    for c in range(reach):
        a0, a1 = _takers(tree, c, room, low, high)
        is_starved |= tree.size[c] + _count(a0, a1) < fair
        two0, two1, one0, one1 = two0 | one0 & a0, two1 | one1 & a1, one0 | a0, one1 | a1
    if is_starved or one0 != low or one1 != high:
        return 0, 0
    if two0 != low:
        return signed(lowest(low ^ two0)), 1
    if two1 != high:
        return signed(64 + lowest(high ^ two1)), 1
    return _best_branching(tree, reach, room)


@inlined
def _takers(tree: Tree, c: int, room: int, low: Word, high: Word) -> tuple[Word, Word]:
    row = np.uint64(c)
    is_open = np.uint64(0) - np.uint64(tree.size[row] < room)
    return tree.admits[row, 0] & low & is_open, tree.admits[row, 1] & high & is_open


@inlined
def _best_branching(tree: Tree, reach: int, room: int) -> tuple[int, int]:
    """Among the vertices with the fewest options, the one whose every option hurts the most."""
    low, high = tree.left[0], tree.left[1]
    a0 = a1 = b0 = b1 = c0 = c1 = d0 = d1 = e0 = e1 = np.uint64(0)  # at least 1, 2, 3, 4, 5
    for c in range(reach):
        t0, t1 = _takers(tree, c, room, low, high)
        e0, d0, c0, b0, a0 = e0 | d0 & t0, d0 | c0 & t0, c0 | b0 & t0, b0 | a0 & t0, a0 | t0
        e1, d1, c1, b1, a1 = e1 | d1 & t1, d1 | c1 & t1, c1 | b1 & t1, b1 | a1 & t1, a1 | t1
    s0, s1 = low & ~c0, high & ~c1
    if not s0 | s1:
        s0, s1 = low & ~d0, high & ~d1
    if not s0 | s1:
        s0, s1 = low, high
    best, best_options, best_score = 0, 1 << 30, 0.0
    two, three, four, more = tree.worth
    steps = reach
    for w in range(2):
        word = s1 if w else s0
        while word:
            v = (w << 6) + lowest(word)
            mine, word = bit(v), without_lowest(word)
            options, score = 0, 1.0
            for c in range(reach):
                t0, t1 = _takers(tree, c, room, low, high)
                if (t1 if w else t0) & mine:
                    t0, t1 = t0 & tree.adjacent[v, 0], t1 & tree.adjacent[v, 1]
                    options += 1
                    hurt = 1.0 + more * _count(t0, t1)
                    hurt += (four - more) * _count(t0 & ~e0, t1 & ~e1)
                    hurt += (three - four) * _count(t0 & ~d0, t1 & ~d1)
                    hurt += (two - three) * _count(t0 & ~c0, t1 & ~c1)
                    score *= hurt
            steps += reach + SCORE_STEPS * options
            if options < best_options or (options == best_options and score > best_score):
                best, best_options, best_score = v, options, score
    tree.counters[STEPS] += steps
    return best, best_options


@inlined
def _count(low: Word, high: Word) -> int:
    return signed(count_bits(low) + count_bits(high))
