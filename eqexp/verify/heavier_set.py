"""Whether a stable set of up to `size` vertices outweighs an allowance, by branch and bound.

The allowance is spent on cliques. Each takes at most its amount from the weight of each member, and
a stable set has at most one of them. So a set that is too heavy has a vertex with weight left. Any
cliques and any amounts are right; the choice decides only the speed.

A node is a row of words: its candidates as bits, its allowance, and how many may still be chosen.
"""

import threading
from collections.abc import Iterator

import numpy as np
from numpy import int32, uint16, uint64
from numpy.typing import NDArray

from eqexp._util.kernel_cache import compiled
from eqexp.graphs.graph import Graph
from eqexp.verify.kernels import ONE, Bits, Integers, inlined, lowest_bit, on_all_cores, signed

MAX_VERTICES = 6000  # their adjacency matrix takes 36 MB, and as much again in each thread
MAX_SPLITS = 8

Task = tuple[Integers, int, int]  # the candidates, the allowance, and how many may be chosen

SIX, LOW_SIX = uint64(6), uint64(63)
BATCH, MOST = 128, 2**16 - 1  # nodes that are covered at once, in so many bits each
WIDEST = 8  # of the cliques that are listed for that

Shorts = NDArray[np.uint16]


def warm_up() -> None:
    """Compile or load the search."""
    has_heavier_set(Graph.from_edges(2, []), np.ones(2, np.int64), 1, 2)


def has_heavier_set(
    graph: Graph,
    weights: Integers,
    allowance: int,
    size: int,
    split_above: int = MAX_VERTICES,
    deadline: float | None = None,
) -> bool:
    """Return whether a stable set of up to `size` vertices weighs more than `allowance`.

    Weights must be positive. `split_above` changes only how the work is divided among threads.
    """
    matrix = graph.adjacency().view(np.uint8)

    def branches(vertices: Integers, allowance: int, room: int) -> Iterator[Task]:
        """One task for each vertex that a heavier set can have as its last."""
        vertices, adjacent = ordered(matrix, weights, vertices)
        is_left = np.ones(len(vertices), np.bool_)
        for place in uncovered_at_root(adjacent, weights[vertices], allowance)[::-1]:
            is_left[place], last = False, vertices[place]
            others = vertices[is_left & (matrix[last][vertices] == 0)]
            yield others, allowance - int(weights[last]), room - 1

    def divided(task: Task) -> Iterator[Task]:
        vertices, allowance, room = task
        if len(vertices) > split_above and allowance >= 0 and room > max(0, size - MAX_SPLITS):
            for branch in branches(*task):
                yield from divided(branch)
        else:
            yield task

    top = list(branches(np.arange(graph.n), allowance, size))
    waiting, lock, stop = top[::-1], threading.Lock(), np.zeros(1, np.int64)
    tasks = (task for _ in top for task in divided(waiting.pop()))

    def work() -> bool:
        while not stop[0]:
            with lock:
                task = next(tasks, None)
            if task is None:
                return False
            vertices, adjacent = ordered(matrix, weights, task[0])
            if task[1] < 0 or has_heavier_subset(adjacent, weights[vertices], *task[1:], stop):
                stop[0] = 1
        return True

    return any(on_all_cores(work, stop, deadline, lambda: (len(top) - len(waiting), len(top))))


@compiled
def ordered(matrix: NDArray[np.uint8], weights: Integers, given: Integers) -> tuple[Integers, Bits]:
    """The vertices with those last that exclude the most weight, and their adjacency."""
    n = len(given)
    local, pull = np.empty((n, n), np.uint8), np.zeros(n, np.int32)
    # Weights in 32 bits suit vector units. A pull stays below 2^31, and is negative once placed.
    coarse = (weights[given] * (2.0**28 / max(1, weights[given].sum()))).astype(np.int32)
    for i in range(n):
        row, own, weight = matrix[given[i]], local[i], coarse[i]
        for j in range(n):
            own[j] = row[uint64(given[j])]
        for j in range(n):
            pull[j] += own[j] * weight
        pull[i] += 4 * weight
    order, adjacent = np.empty(n, uint64), np.zeros((n, n // 64 + 1), uint64)
    for place in range(n - 1, -1, -1):
        most, last = int32(-1), 0
        for j in range(n):
            most = max(most, pull[j])
        while pull[last] < most:
            last += 1
        own, weight, order[place], pull[last] = local[last], coarse[last], last, -1
        for j in range(n):
            pull[j] -= own[j] * weight
    for i in range(n):
        own = local[order[i]]
        for first in range(0, n, 64):
            word = uint64(0)
            for j in range(uint64(first), uint64(min(n, first + 64))):
                word |= uint64(own[order[j]]) << (j & LOW_SIX)
            adjacent[i, first >> 6] = word
    return given[order], adjacent


@compiled
def uncovered_at_root(adjacent: Bits, weights: Integers, allowance: int) -> Integers:
    """Return the vertices with weight left once the allowance is spent on cliques."""
    n, words = adjacent.shape
    left, uncovered = weights.copy(), np.zeros((1, words), uint64)
    scratch = np.zeros(n, uint64), np.zeros(words, uint64)
    _cover_one(adjacent, weights, _root(n, allowance, n), 0, uncovered, left, *scratch)
    return np.flatnonzero(left > 0)


@compiled
def has_heavier_subset(
    adjacent: Bits, weights: Integers, allowance: int, room: int, stop: Integers
) -> bool:
    """Search one task of `has_heavier_set`. It also returns True once `stop` is set."""
    n, words = adjacent.shape
    stack, nodes = _root(n, allowance, room), np.zeros((BATCH, words + 2), uint64)
    left, members, clique = weights.copy(), np.zeros(n, uint64), np.zeros(words, uint64)
    uncovered, lefts = np.zeros((BATCH, words), uint64), np.zeros((n + 3, BATCH), uint16)
    pieces, cliques = np.zeros((4 * words, BATCH), uint16), np.zeros((0, WIDEST + 1), uint16)
    top, done = int(room > 0), 0
    while top and not stop[0]:
        if done == 30:  # a smaller tree does not pay for the list
            cliques = _all_cliques(adjacent, 32 * n)
        count = min(top, BATCH) if len(cliques) and top > BATCH // 16 else 1
        top, done = top - count, done + count
        if count > 1:
            _cover_many(cliques, weights, stack, top, count, uncovered, lefts, pieces)
        else:
            _cover_one(adjacent, weights, stack, top, uncovered, left, members, clique)
        if top + count * n > len(stack):
            stack = np.concatenate((stack, np.empty((len(stack) + count * n, words + 2), uint64)))
        top = _branch(adjacent, weights, stack, top, count, uncovered, nodes)
        if top < 0:
            return True
    return bool(stop[0])


@compiled
def _root(n: int, allowance: int, room: int) -> Bits:
    root = np.zeros((1, n // 64 + 3), uint64)
    for v in range(n):
        root[0, v >> 6] |= ONE << uint64(v & 63)
    root[0, -2], root[0, -1] = allowance, room
    return root


@inlined
def _branch(
    adjacent: Bits,
    weights: Integers,
    stack: Bits,
    top: int,
    count: int,
    uncovered: Bits,
    nodes: Bits,
) -> int:
    """Replace `count` nodes from `top` on by their children. The new top, or -1 for a heavy set.

    A child has one uncovered vertex, and may add covered ones and earlier uncovered ones.
    """
    words = adjacent.shape[1]
    for k in range(count):
        for i in range(words):
            nodes[k, i] = stack[top + k, i] & ~uncovered[k, i]
        nodes[k, words], nodes[k, words + 1] = stack[top + k, words], stack[top + k, words + 1]
    for k in range(count):
        for i in range(words):
            word = uncovered[k, i]
            while word:
                v, word = uint64(i) << SIX | lowest_bit(word), word & (word - ONE)
                rest = signed(nodes[k, words]) - weights[v]
                if rest < 0:
                    return -1
                for j in range(words):
                    stack[top, j] = nodes[k, j] & ~adjacent[v, j]
                stack[top, words], stack[top, words + 1] = rest, nodes[k, words + 1] - ONE
                nodes[k, i] |= ONE << (v & LOW_SIX)
                top += nodes[k, words + 1] > ONE
    return top


@inlined
def _cover_one(
    adjacent: Bits,
    weights: Integers,
    stack: Bits,
    node: int,
    uncovered: Bits,
    left: Integers,
    members: Bits,
    clique: Bits,
) -> None:
    """Greedy cliques, each from the first vertex that still has weight."""
    words, first = uint64(len(clique)), uint64(0)
    allowance = signed(stack[node, words])
    for i in range(words):
        word = uncovered[0, i] = stack[node, i]
        while word:
            v = i << SIX | lowest_bit(word)
            left[v], word = weights[v], word & (word - ONE)
    while allowance > 0:
        while first < words and not uncovered[0, first]:
            first += ONE
        if first == words:
            return
        size, least, most = uint64(0), allowance, 0
        for i in range(first, words):
            clique[i] = uncovered[0, i]
        for i in range(first, words):
            word = clique[i]
            while word:
                v = members[size] = i << SIX | lowest_bit(word)
                size, least, most = size + ONE, min(least, left[v]), max(most, left[v])
                word &= adjacent[v, i]
                for j in range(i + ONE, words):
                    clique[j] &= adjacent[v, j]
        amount = min(most, allowance) if most - least <= most >> 2 else least
        allowance -= amount
        for k in range(size):
            v = members[k]
            left[v] -= amount
            uncovered[0, v >> SIX] ^= uint64(left[v] <= 0) << (v & LOW_SIX)


@compiled
def _all_cliques(adjacent: Bits, limit: int) -> Shorts:
    """Rows of a size and the members. None at all if they pass the limit, or one is too large.

    Each vertex is followed by the cliques that begin with it, the larger ones first.
    """
    n, words = adjacent.shape
    cliques, keys = np.zeros((limit, WIDEST + 1), uint16), np.zeros(limit, uint64)
    joinable, members = np.zeros((WIDEST + 1, words), uint64), np.zeros(WIDEST + 1, uint16)
    places = np.zeros(WIDEST * n + 1, np.int64)
    everyone, size, count = _root(n, 0, 0), 0, 0
    for i in range(words):
        joinable[0, i] = everyone[0, i]
    while size >= 0:
        i = 0
        for i in range(words):
            if joinable[size, i]:
                break
        word = joinable[size, i]
        if not word:
            size -= 1
            continue
        if count == limit or size == WIDEST:
            return cliques[:0]
        v = uint64(i) << SIX | lowest_bit(word)
        joinable[size, i] = word & (word - ONE)
        for j in range(words):
            joinable[size + 1, j] = joinable[size, j] & adjacent[v, j]
        size += 1
        members[0], members[size] = size, v
        for j in range(WIDEST + 1):
            cliques[count, j] = members[j]
        keys[count] = WIDEST * signed(members[1]) + (WIDEST + 1 - size) % WIDEST
        places[keys[count] + ONE] += 1
        count += 1
    places, in_order = np.cumsum(places), np.empty((count, WIDEST + 1), uint16)
    for i in range(count):
        for j in range(WIDEST + 1):
            in_order[places[keys[i]], j] = cliques[i, j]
        places[keys[i]] += 1
    return in_order


@inlined
def _cover_many(
    cliques: Shorts,
    weights: Integers,
    stack: Bits,
    top: int,
    count: int,
    uncovered: Bits,
    lefts: Shorts,
    pieces: Shorts,
) -> None:
    """The listed cliques for many nodes at once, each in one column, which suits vector units.

    Row v of `lefts` is the weight left on v. A clique of one vertex takes from the allowance. The
    larger ones that follow it each take over a part of that amount, for their other members too.
    """
    n, words, shift = len(weights), uncovered.shape[1], 0
    allowance, unshared, part = lefts[n], lefts[n + 1], lefts[n + 2]
    for k in range(count):
        while signed(stack[top + k, words]) >> shift >= MOST:
            shift += 1
    for k in range(count):
        allowance[k] = signed(stack[top + k, words]) >> shift  # rounded down
        for i in range(4 * words):
            pieces[i, k] = stack[top + k, i >> 2] >> uint64(16 * (i & 3))
    for v in range(n):
        weight = uint16(min(MOST, ((weights[v] - 1) >> shift) + 1))  # rounded up
        left, piece, bit = lefts[v], pieces[v >> 4], uint16(1 << (v & 15))
        for k in range(BATCH):
            left[k] = weight if piece[k] & bit else uint16(0)
    for i in range(len(cliques)):
        size = cliques[i, 0]
        last = lefts[cliques[i, size]]
        if size == 1:
            for k in range(BATCH):
                has, offered = last[k], allowance[k]
                amount = min(has, offered)
                last[k], allowance[k], unshared[k] = has - amount, offered - amount, amount
        elif size == 2:  # this case and the next only spare the last one's passes
            for k in range(BATCH):
                has, offered = last[k], unshared[k]
                amount = min(has, offered)
                last[k], unshared[k] = has - amount, offered - amount
        elif size == 3:
            middle = lefts[cliques[i, 2]]
            for k in range(BATCH):
                has, other, offered = last[k], middle[k], unshared[k]
                amount = min(has, other, offered)
                last[k], middle[k], unshared[k] = has - amount, other - amount, offered - amount
        else:
            for k in range(BATCH):
                part[k] = unshared[k]
            for member in cliques[i, 2 : size + 1]:
                for k in range(BATCH):
                    part[k] = min(part[k], lefts[member, k])
            for k in range(BATCH):
                unshared[k] -= part[k]
            for member in cliques[i, 2 : size + 1]:
                for k in range(BATCH):
                    lefts[member, k] -= part[k]
    for v in range(n):
        left, piece, others = lefts[v], pieces[v >> 4], uint16(~(1 << (v & 15)))
        for k in range(BATCH):
            piece[k] &= uint16(MOST) if left[k] else others
    for k in range(count):
        for i in range(words):
            word = uint64(0)
            for j in range(4):
                word |= uint64(pieces[4 * i + j, k]) << uint64(16 * j)
            uncovered[k, i] = word
