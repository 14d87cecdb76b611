"""Decide p by a depth-first exact cover of the vertices with candidate classes."""

import itertools
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from eqexp.facts import MAX_PROOF_BYTES, TOO_LONG, Fact, Refuted, with_proof
from eqexp.kernels.jit import Array, hot_loop, inlined
from eqexp.search import Board, Skip, Work
from eqexp.techniques import Side, Technique
from eqexp.techniques.classes.candidates import Candidates, candidates_for, meeting
from eqexp.techniques.cliques.stable_sets import cannot_list, coloring_of
from eqexp.techniques.warm_up import run_on_sample

MAX_CANDIDATES = 400_000
MAX_PATIENT_DEPTH = 20  # a deeper search ends soon or never
SMALL_GRAPH = 128  # there the local searches are soon done, and this is what closes the gap
MAX_DEEP_SLICES = 100
WORK_PER_SLICE = 4_000_000
SEARCHING, COVERED, EXHAUSTED = range(3)


class Cover(NamedTuple):
    members: Array
    bits: Array
    shortfall: Array
    meets: Array  # per candidate, a bit for each clique that it meets
    clique_left: Array  # [depth, clique]: its uncovered vertices
    alive: Array  # the candidates that still fit, one stretch per depth
    frames: Array  # [depth]: the fields below
    tally: Array  # [0]: candidates per vertex; [1]: their least shortfall
    trace: Array  # for each node, 1 + the vertex branched on, or 0 at a dead end


START, END, VERTEX, CURSOR, CHOSEN, SLACK, LARGE_LEFT = range(7)


def exact_cover(board: Board) -> Work:
    return board.at_each_lower_bound(_decide)


def _decide(board: Board, p: int) -> Work:
    candidates = yield from candidates_for(board, p, MAX_CANDIDATES)
    if candidates is None:
        return
    slices = MAX_DEEP_SLICES if p > MAX_PATIENT_DEPTH and candidates.n > SMALL_GRAPH else None
    search = follow(candidates, board.new_rng().permutation(candidates.n))
    for found in itertools.islice(search, slices):
        yield found
        if found:
            return
    yield Skip(p, "its search is too deep to end soon")


def follow(candidates: Candidates, order: Array) -> Generator[Fact | None, None, None]:
    """Search, with ties between classes broken by the vertices' places in `order`."""
    n, p = candidates.n, candidates.p
    cover, place = _root(candidates.ranked(order)), np.zeros(2, np.int64)
    while (status := _search(cover, place, WORK_PER_SLICE)) == SEARCHING:
        yield None
    if status == COVERED:
        yield coloring_of(cover.members[cover.frames[:p, CHOSEN]], n, "exact_cover")
        return
    steps: bytes | str = TOO_LONG
    if place[1] <= len(cover.trace):
        steps = np.append(0, np.argsort(order) + 1).astype("<u2")[cover.trace[: place[1]]].tobytes()
    yield with_proof(Refuted(p, p, "exact_cover", candidates.recipe("cover", order)), steps)


def _root(candidates: Candidates) -> Cover:
    n, p, members = candidates.n, candidates.p, candidates.members
    cliques = [clique for clique in candidates.cliques if len(clique) < p]
    count, everyone = len(members), np.arange(len(members))
    bits = np.zeros((count, n // 64 + 1), np.uint64)
    for column in members.T.astype(np.uint64):
        bits[everyone, column >> np.uint64(6)] |= (column < n) << (column & np.uint64(63))
    meets = np.zeros(count, np.uint64)
    for i, clique in enumerate(cliques):
        meets |= meeting(clique, members, n) << np.uint64(i)
    clique_left = np.zeros((p + 1, len(cliques)), np.int32)
    clique_left[0] = [len(clique) for clique in cliques]
    alive = np.empty(count * (p + 1), np.uint32)  # only a small part is ever touched
    alive[:count] = everyone
    frames = np.zeros((p + 1, 7), np.int64)
    frames[0] = 0, count, -1, 0, 0, candidates.slack, n % p or p
    tally = np.zeros((2, n + 1), np.int64)
    trace = np.empty(MAX_PROOF_BYTES // 2, np.uint16)  # likewise
    return Cover(
        members, bits, candidates.shortfall, meets, clique_left, alive, frames, tally, trace
    )


@hot_loop
def _search(cover: Cover, place: Array, work: int) -> int:
    """Branch on the vertex that the fewest candidates cover. `place`: the depth, and the nodes."""
    depth, p = place[0], len(cover.frames) - 1
    while work > 0:
        if depth == p:
            return COVERED
        frame = cover.frames[depth]
        if frame[VERTEX] < 0:
            _choose_vertex(cover, depth)
            if place[1] < len(cover.trace):
                cover.trace[place[1]] = 0 if frame[CURSOR] == frame[END] else frame[VERTEX] + 1
            place[1] += 1
            work -= (frame[END] - frame[START]) * 4 + cover.tally.shape[1] // 4
        v, cursor = frame[VERTEX], frame[CURSOR]
        while cursor < frame[END]:
            if cover.bits[cover.alive[cursor], v >> 6] >> np.uint64(v & 63) & np.uint64(1):
                break
            cursor += 1
        if cursor == frame[END]:
            depth -= 1
            if depth < 0:
                return EXHAUSTED
            continue
        frame[CHOSEN], frame[CURSOR] = cover.alive[cursor], cursor + 1
        _descend(cover, depth)
        work -= frame[END] - frame[START]
        depth += 1
    place[0] = depth
    return SEARCHING


@inlined
def _choose_vertex(cover: Cover, depth: int) -> None:
    """Set the frame's vertex and cursor; the cursor is at the end if the node is hopeless."""
    frame, (count, least) = cover.frames[depth], (cover.tally[0], cover.tally[1])
    n, p, width = len(count) - 1, len(cover.frames) - 1, cover.members.shape[1]
    for v in range(n):
        count[v] = 0
    for i in range(frame[END] - 1, frame[START] - 1, -1):
        row = cover.alive[i]
        for j in range(width):
            count[cover.members[row, j]] += 1
            least[cover.members[row, j]] = cover.shortfall[row]
    coverable, unavoidable, scarcest = 0, 0, 0
    for v in range(n):
        if count[v]:
            if coverable == 0 or count[v] < count[scarcest]:
                scarcest = v
            coverable += 1
            unavoidable += least[v]
    uncovered = (p - depth) * (width - 1) + frame[LARGE_LEFT]
    hopeless = coverable < uncovered or unavoidable > width * frame[SLACK]
    frame[VERTEX], frame[CURSOR] = scarcest, frame[END] if hopeless else frame[START]


@inlined
def _descend(cover: Cover, depth: int) -> None:
    """Fill the next frame with the candidates that go with the chosen one."""
    frame, child = cover.frames[depth], cover.frames[depth + 1]
    n, last = cover.tally.shape[1] - 1, cover.members.shape[1] - 1
    chosen, classes_left = frame[CHOSEN], len(cover.frames) - 2 - depth
    slack = frame[SLACK] - cover.shortfall[chosen]
    large_left = frame[LARGE_LEFT] - (cover.members[chosen, last] < n)
    required = np.uint64(0)  # cliques with a vertex for each class that is left
    for i in range(cover.clique_left.shape[1]):
        met = np.int64(cover.meets[chosen] >> np.uint64(i) & np.uint64(1))
        cover.clique_left[depth + 1, i] = cover.clique_left[depth, i] - met
        required |= np.uint64(cover.clique_left[depth + 1, i] >= classes_left) << np.uint64(i)
    sizes_free = 0 < large_left < classes_left
    end = frame[END]
    for i in range(frame[START], frame[END]):
        row = cover.alive[i]
        if cover.shortfall[row] > slack:
            break
        clash = required & ~cover.meets[row]
        for w in range(cover.bits.shape[1]):
            clash |= cover.bits[row, w] & cover.bits[chosen, w]
        cover.alive[end] = row
        end += (clash == 0) & (sizes_free or (cover.members[row, last] < n) == (large_left > 0))
    child[START], child[END], child[VERTEX] = frame[END], end, -1
    child[SLACK], child[LARGE_LEFT] = slack, large_left


EXACT_COVER = Technique(
    name="exact_cover",
    proves=Side.BOTH,
    work=exact_cover,
    share=lambda graph: 20.0 if graph.n <= SMALL_GRAPH else 1.0,
    declines=cannot_list,
    warm_up=lambda: run_on_sample(exact_cover),
)
