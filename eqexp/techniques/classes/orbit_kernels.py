"""Listing classes that go with a group of automorphisms, and covering the graph with them."""

from typing import NamedTuple

import numpy as np

from eqexp.kernels.bits import bit, count_bits, lowest, without_lowest
from eqexp.kernels.jit import Array, hot_loop, inlined, signed
from eqexp.kernels.random import below

SEARCHING, COVERED, EXHAUSTED = range(3)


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
    frames: Array  # [depth]: the fields below
    left: Array  # [depth]: the vertex orbits that are not yet covered
    tally: Array
    depth: Array


START, END, ITEM, CURSOR, CLASSES_LEFT = range(5)


@hot_loop
def cover(state: Covering, budget: int, width: int) -> tuple[int, int]:
    """Branch on the vertex orbit that the fewest options cover. Return the status and the steps.

    An option covers about `width` orbits.
    """
    depth, words, steps = state.depth[0], state.options.shape[1], 0
    while steps < budget and depth >= 0:
        frame, child = state.frames[depth], state.frames[depth + 1]
        if frame[ITEM] < 0:
            frame[ITEM], frame[CURSOR] = _scarcest(state, depth), frame[START]
            steps += (width + 2 * words) * (frame[END] - frame[START]) + len(state.tally) + 16
            if frame[ITEM] < 0 and frame[CLASSES_LEFT] == 0:
                state.depth[0] = depth
                return COVERED, steps
        item, cursor = frame[ITEM], frame[CURSOR] if frame[ITEM] >= 0 else frame[END]
        while cursor < frame[END] and not state.options[state.alive[cursor], item >> 6] & bit(item):
            cursor += 1
        if cursor == frame[END]:
            depth -= 1
            continue
        chosen, end, frame[CURSOR] = state.alive[cursor], frame[END], cursor + 1
        for i in range(frame[START], frame[END]):
            clash = np.uint64(0)
            for w in range(words):
                clash |= state.options[state.alive[i], w] & state.options[chosen, w]
            state.alive[end] = state.alive[i]
            end += clash == 0
        for w in range(words):
            state.left[depth + 1, w] = state.left[depth, w] & ~state.options[chosen, w]
        child[START], child[END], child[ITEM] = frame[END], end, -1
        child[CLASSES_LEFT] = frame[CLASSES_LEFT] - state.classes[chosen]
        steps += (words + 1) * (frame[END] - frame[START])
        depth += child[CLASSES_LEFT] >= 0
    state.depth[0] = depth
    return SEARCHING if depth >= 0 else EXHAUSTED, steps


@inlined
def _scarcest(state: Covering, depth: int) -> int:
    """-1 if all is covered."""
    tally, frame, scarcest = state.tally, state.frames[depth], -1
    for item in range(len(tally)):
        tally[item] = 0
    for i in range(frame[START], frame[END]):
        for w in range(state.options.shape[1]):
            word = state.options[state.alive[i], w]
            while word:
                tally[(w << 6) + lowest(word)] += 1
                word = without_lowest(word)
    for item in range(len(tally)):
        is_left = state.left[depth, item >> 6] & bit(item)
        if is_left and (scarcest < 0 or tally[item] < tally[scarcest]):
            scarcest = item
    return scarcest
