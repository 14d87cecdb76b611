"""Listing classes that go with a group of automorphisms, and covering the graph with them."""

from typing import NamedTuple

import numpy as np

from eqexp.kernels.bits import bit, count_bits, lowest, without_lowest
from eqexp.kernels.jit import Array, hot_loop, inlined, signed
from eqexp.kernels.random import below

SEARCHING, COVERED, EXHAUSTED, NEEDS_ROOM = range(4)


class Listing(NamedTuple):
    """A class is a union of pieces. A piece is a vertex's orbit under the class's stabilizer."""

    piece: Array  # [v]: a bitset
    blocks: Array  # [v]: the vertices that cannot join a class that holds v's piece
    cliques: Array  # bitsets that each class must meet
    frames: Array  # [depth]: the class so far, the candidates, and the branches left
    found: Array  # a bitset for each class
    counters: Array  # the depth (-1 when done), whether its frame is new, and the classes found
    rng: Array


@hot_loop
def list_classes(state: Listing, small: int, large: int, nodes: int) -> int:
    """Go on for so many nodes, or until `found` is full. Count the steps."""
    steps = 0
    frames, words = state.frames, state.frames.shape[2]
    depth, is_new, count = state.counters[0], state.counters[1], state.counters[2]
    while depth >= 0 and nodes > 0 and count < len(state.found):
        nodes -= 1
        is_class, cliques_seen = _expand(state, depth, small, large) if is_new else (False, 0)
        steps += cliques_seen + words + 2
        if is_class:
            for w in range(words):
                state.found[count, w] = frames[depth, 0, w]
            count += 1
        v = _any_of(frames[depth, 2], state.rng)
        is_new = v >= 0
        if not is_new:
            depth -= 1
            continue
        for w in range(words):
            frames[depth + 1, 0, w] = frames[depth, 0, w] | state.piece[v, w]
            frames[depth + 1, 1, w] = frames[depth, 1, w] & ~state.blocks[v, w]
            frames[depth, 1, w] &= ~state.piece[v, w]
            frames[depth, 2, w] &= ~state.piece[v, w]
        depth += 1
    state.counters[0], state.counters[1], state.counters[2] = depth, is_new, count
    return steps


@inlined
def _expand(state: Listing, depth: int, small: int, large: int) -> tuple[bool, int]:
    """Branch in the unmet clique with the fewest candidates.

    Say whether this is a class, and how many cliques were looked at.
    """
    frames, words, at = state.frames, state.frames.shape[2], np.uint64(depth)
    size = room = seen = 0
    for w in range(words):
        size += count_bits(frames[at, 0, w])
        room += count_bits(frames[at, 1, w])
    scarcest, fewest = -1, room + 1 if size < large and size + room >= small else 0
    for i in range(len(state.cliques)):
        met, choices, seen = np.uint64(0), 0, i + 1
        for w in range(words):
            met |= state.cliques[i, w] & frames[at, 0, w]
            choices += count_bits(state.cliques[i, w] & frames[at, 1, w])
        if not met and (choices < fewest or scarcest < 0):
            scarcest, fewest = i, min(choices, fewest)
            if fewest == 0:
                break
    for w in range(words):
        frames[at, 2, w] = frames[at, 1, w] if fewest else np.uint64(0)
        if scarcest >= 0:
            frames[at, 2, w] &= state.cliques[scarcest, w]
    return scarcest < 0 and small <= size <= large, seen


@inlined
def _any_of(words: Array, rng: Array) -> int:
    total = 0
    for w in range(len(words)):
        total += count_bits(words[w])
    skip = below(rng, total) if total > 1 else 0
    for w in range(len(words)):
        word = words[w]
        while word:
            if skip == 0:
                return signed((w << 6) + lowest(word))
            word, skip = without_lowest(word), skip - 1
    return -1


class Covering(NamedTuple):
    options: Array  # a bitset of vertex orbits for each orbit of classes
    classes: Array  # how many classes each stands for
    alive: Array  # the options that still fit, one stretch for each depth
    columns: Array  # for each depth and vertex orbit, a bitset of the places in that stretch
    clashes: Array  # room for one such bitset
    frames: Array  # [depth]: the fields below
    left: Array  # [depth]: the vertex orbits that are not yet covered
    depth: Array


START, END, COLUMNS, ITEM, CURSOR, CLASSES_LEFT = FIELDS = range(6)


def with_more_room(state: Covering) -> Covering:
    """For a search that has stopped with NEEDS_ROOM."""
    more = np.empty(state.frames[state.depth[0] + 1, COLUMNS], np.uint64)
    return state._replace(columns=np.concatenate([state.columns, more]))


@hot_loop
def cover(state: Covering, items: int, budget: int, width: int) -> tuple[int, int]:
    """Branch on the vertex orbit that the fewest options cover. Return the status and the steps.

    There are `items` vertex orbits, and an option covers about `width` of them.
    """
    frames, words = state.frames, state.options.shape[1]
    depth, status, steps = state.depth[0], SEARCHING, 0
    while steps < budget and depth >= 0:
        count = frames[depth, END] - frames[depth, START]
        length = (count + 63) >> 6  # of a column
        if frames[depth, ITEM] < 0:
            steps += 2 * words * count + 32
            if not _reaches_all(state, depth) or (count == 0) != (frames[depth, CLASSES_LEFT] == 0):
                depth -= 1
                continue
            frames[depth + 1, COLUMNS] = frames[depth, COLUMNS] + items * length
            if count == 0 or frames[depth + 1, COLUMNS] > len(state.columns):
                status = NEEDS_ROOM if count else COVERED
                break
            frames[depth, ITEM] = _scarcest(state, depth, items, length)
            frames[depth, CURSOR] = frames[depth, START]
            steps += 2 * width * count + items * (2 + length)
        item, cursor, end = frames[depth, ITEM], frames[depth, CURSOR], frames[depth, END]
        while cursor < end and not state.options[state.alive[cursor], item >> 6] & bit(item):
            cursor += 1
        steps += cursor - frames[depth, CURSOR]
        if cursor == end:
            depth -= 1
            continue
        chosen, frames[depth, CURSOR] = state.alive[cursor], cursor + 1
        for w in range(words):
            state.left[depth + 1, w] = state.left[depth, w] & ~state.options[chosen, w]
        frames[depth + 1, START], frames[depth + 1, ITEM] = end, -1
        frames[depth + 1, END] = _keep_disjoint(state, depth, chosen, length)
        frames[depth + 1, CLASSES_LEFT] = frames[depth, CLASSES_LEFT] - state.classes[chosen]
        steps += width * (4 + length // 2) + 2 * length
        depth += frames[depth + 1, CLASSES_LEFT] >= 0
    state.depth[0] = depth
    return status if depth >= 0 else EXHAUSTED, steps


@inlined
def _reaches_all(state: Covering, depth: int) -> bool:
    """Whether each vertex orbit that is left has an option. Most nodes end here, cheaply."""
    for w in range(state.options.shape[1]):
        reached = np.uint64(0)
        for i in range(state.frames[depth, START], state.frames[depth, END]):
            reached |= state.options[state.alive[np.uint64(i)], w]
        if reached != state.left[depth, w]:
            return False
    return True


@inlined
def _scarcest(state: Covering, depth: int, items: int, length: int) -> int:
    """Fill in the columns of this depth, and find the one with the fewest options."""
    columns, first = state.columns, state.frames[depth, COLUMNS]
    start, end = state.frames[depth, START], state.frames[depth, END]
    for j in range(items * length):
        columns[np.uint64(first + j)] = 0
    for place in range(end - start):
        for w in range(state.options.shape[1]):
            word = state.options[state.alive[np.uint64(start + place)], w]
            while word:
                item, word = (w << 6) + lowest(word), without_lowest(word)
                columns[np.uint64(first + item * length + (place >> 6))] |= bit(place)
    scarcest, fewest = -1, end - start + 1
    for item in range(items):
        if state.left[depth, item >> 6] & bit(item):
            count = 0
            for j in range(length):
                count += count_bits(columns[np.uint64(first + item * length + j)])
            if count < fewest:
                scarcest, fewest = item, count
    return scarcest


@inlined
def _keep_disjoint(state: Covering, depth: int, chosen: int, length: int) -> int:
    """Append the options that avoid the chosen one to `alive`, and return where they end."""
    clashes, start, end = state.clashes, state.frames[depth, START], state.frames[depth, END]
    for j in range(length):
        clashes[j] = 0
    clashes[length - 1] = ~np.uint64(0) << np.uint64(1) << np.uint64((end - start - 1) & 63)
    for w in range(state.options.shape[1]):
        word = state.options[chosen, w]
        while word:
            column = state.frames[depth, COLUMNS] + ((w << 6) + lowest(word)) * length
            word = without_lowest(word)
            for j in range(length):
                clashes[j] |= state.columns[np.uint64(column + j)]
    for j in range(length):
        word = ~clashes[j]
        while word:
            state.alive[np.uint64(end)] = state.alive[np.uint64(start + (j << 6) + lowest(word))]
            word, end = without_lowest(word), end + 1
    return signed(end)
