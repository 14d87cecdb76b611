"""`exact_cover`: decide p by an exact cover of the vertices with candidate classes.

This is Knuth's Algorithm X on bitsets: it branches on the vertex that the fewest classes cover. It
also prunes by the slack of the weights, by the number of large classes, and by cliques that need a
vertex in each remaining class.

It is sound because the candidates include every class of every equitable p-coloring (see
`subroutines.candidates`), and it tries each one that covers the vertex. The vertices that it
branches on are the proof.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eqexp._util.work_meter import sort_work
from eqexp.facts import MAX_PROOF_BYTES, TOO_LONG, Refuted, with_proof
from eqexp.graphs.graph import Graph
from eqexp.kernels.jit import Array, hot_loop, inlined, signed
from eqexp.search import Board, Skip, Work, pause, spend, steps_in_slice
from eqexp.techniques import Side, Technique, parameter
from eqexp.techniques.subroutines.candidates import (
    MAX_CANDIDATES,
    Candidates,
    candidates_for,
    meeting,
)
from eqexp.techniques.subroutines.maximal_cliques import maximal_cliques
from eqexp.techniques.subroutines.stable_sets import cannot_list, coloring_of
from eqexp.techniques.subroutines.warm_up import run_on_sample, sample

STEP_COST = 1e-9
SEARCHING, COVERED, EXHAUSTED = range(3)


@dataclass(frozen=True)
class Params:
    """The parameters of `exact_cover`."""

    max_candidates: int = parameter(
        MAX_CANDIDATES,
        low=1,
        high=MAX_CANDIDATES,
        meaning="It skips a p with more possible classes",
    )
    small_graph: int = parameter(
        128,
        low=0,
        high=3_000,
        meaning="Up to so many vertices it gets a larger share and never gives up",
    )
    small_graph_factor: float = parameter(
        20.0, low=0.01, high=1_000, meaning="How many times its share it gets on a small graph"
    )
    max_patient_colors: int = parameter(
        20, low=0, high=3_000, meaning="It never gives up on a p up to this"
    )
    patience: float = parameter(
        1.5, low=0.001, high=1e6, meaning="The work after which it gives up on any other p"
    )


class Cover(NamedTuple):
    """The state of the depth-first search."""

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


def exact_cover(board: Board, params: Params) -> Work:
    """Decide each lower bound in turn, where its classes can be listed."""
    return board.at_each_lower_bound(lambda board, p: _decide(board, p, params))


def _decide(board: Board, p: int, params: Params) -> Work:
    candidates = yield from candidates_for(board, p, params.max_candidates)
    if candidates is None:
        return
    is_deep = p > params.max_patient_colors and candidates.n > params.small_graph  # soon or never
    order = board.new_rng().permutation(candidates.n)
    yield from follow(candidates, order, params.patience if is_deep else math.inf)


def follow(candidates: Candidates, order: Array, patience: float = math.inf) -> Work:
    """Search, with ties between classes broken by the vertices' places in `order`."""
    n, p = candidates.n, candidates.p
    cover = yield from _root(candidates.ranked(order))
    status, place = SEARCHING, np.zeros(2, np.int64)
    while status == SEARCHING:
        if patience <= 0:
            yield Skip(p, "its search is too deep to end soon")
            return
        yield from pause()
        status, steps_taken = _search(cover, place, steps_in_slice(STEP_COST))
        spend(STEP_COST * steps_taken)
        patience -= STEP_COST * steps_taken
    if status == COVERED:
        yield coloring_of(cover.members[cover.frames[:p, CHOSEN]], n, "exact_cover")
        return
    steps: bytes | str = TOO_LONG
    if place[1] <= len(cover.trace):
        # The proof names a vertex by its place in `order`, from 1, and a dead end by 0.
        codes = np.append(0, np.argsort(order) + 1).astype("<u2")
        steps = codes[cover.trace[: place[1]]].tobytes()
    yield with_proof(Refuted(p, p, "exact_cover", candidates.recipe("cover", order)), steps)


def _root(candidates: Candidates) -> Generator[None, None, Cover]:
    n, p, members = candidates.n, candidates.p, candidates.members
    cliques = [clique for clique in candidates.cliques if len(clique) < p]
    count, everyone = len(members), np.arange(len(members))
    bits = np.zeros((count, n // 64 + 1), np.uint64)
    for column in members.T.astype(np.uint64):
        bits[everyone, column >> np.uint64(6)] |= (column < n) << (column & np.uint64(63))
    meets = np.zeros(count, np.uint64)
    for i, clique in enumerate(cliques):
        meets |= meeting(clique, members, n) << np.uint64(i)
        yield from pause()
    clique_left = np.zeros((p + 1, len(cliques)), np.int32)
    clique_left[0] = [len(clique) for clique in cliques]
    alive = np.empty(count * (p + 1), np.uint32)  # only a small part is ever touched
    alive[:count] = everyone
    frames = np.zeros((p + 1, 7), np.int64)
    frames[0] = 0, count, -1, 0, 0, candidates.slack, n % p or p
    tally = np.zeros((2, n + 1), np.int64)
    trace = np.empty(MAX_PROOF_BYTES // 2, np.uint16)  # likewise
    spend(sort_work(members.size))
    return Cover(
        members, bits, candidates.shortfall, meets, clique_left, alive, frames, tally, trace
    )


@hot_loop
def _search(cover: Cover, place: Array, budget: int) -> tuple[int, int]:
    """Branch on the vertex that the fewest candidates cover. Return the status and the steps.

    `place` holds the depth, and the nodes so far.
    """
    depth, p, steps = place[0], len(cover.frames) - 1, 0
    while steps < budget:
        if depth == p:
            return COVERED, steps
        frame = cover.frames[depth]
        if frame[VERTEX] < 0:
            _choose_vertex(cover, depth)
            if place[1] < len(cover.trace):
                cover.trace[place[1]] = 0 if frame[CURSOR] == frame[END] else frame[VERTEX] + 1
            place[1] += 1
            steps += (frame[END] - frame[START]) * cover.members.shape[1] + cover.tally.shape[1]
        v, cursor = frame[VERTEX], frame[CURSOR]
        while cursor < frame[END]:
            if cover.bits[cover.alive[cursor], v >> 6] >> np.uint64(v & 63) & np.uint64(1):
                break
            cursor += 1
        if cursor == frame[END]:
            depth -= 1
            if depth < 0:
                return EXHAUSTED, steps
            continue
        frame[CHOSEN], frame[CURSOR] = cover.alive[cursor], cursor + 1
        steps += _descend(cover, depth) * (cover.bits.shape[1] + 2) + cover.clique_left.shape[1]
        depth += 1
    place[0] = depth
    return SEARCHING, steps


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
def _descend(cover: Cover, depth: int) -> int:
    """Fill the next frame with the candidates that go with the chosen one. Count those seen."""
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
    end, seen = frame[END], frame[END] - frame[START]
    for i in range(frame[START], frame[END]):
        row = cover.alive[i]
        if cover.shortfall[row] > slack:
            seen = i - frame[START]
            break
        clash = required & ~cover.meets[row]
        for w in range(cover.bits.shape[1]):
            clash |= cover.bits[row, w] & cover.bits[chosen, w]
        cover.alive[end] = row
        end += (clash == 0) & (sizes_free or (cover.members[row, last] < n) == (large_left > 0))
    child[START], child[END], child[VERTEX] = frame[END], end, -1
    child[SLACK], child[LARGE_LEFT] = slack, large_left
    return signed(seen)


def _share_factor(graph: Graph, params: Params) -> float:
    """On a small graph the local searches are soon done, and this is what closes the gap."""
    return params.small_graph_factor if graph.n <= params.small_graph else 1.0


def _warm_up() -> None:
    run_on_sample(exact_cover, Params())
    list(maximal_cliques(sample(), 1))


EXACT_COVER = Technique(
    name="exact_cover",
    proves=Side.BOTH,
    work=exact_cover,
    params=Params,
    share_factor=_share_factor,
    declines=cannot_list,
    warm_up=_warm_up,
)
