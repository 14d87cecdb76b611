"""An exact cover by whole orbits of classes, under one group of automorphisms.

Where the orbits are too many to list, each round fixes a few random ones first.
"""

from collections.abc import Generator, Sequence
from dataclasses import dataclass

import numpy as np

from eqexp.facts import Colored, ceil_div
from eqexp.graphs.graph import Graph
from eqexp.kernels.bits import pack, unpack
from eqexp.kernels.jit import Array
from eqexp.kernels.random import random_state
from eqexp.search import pause, spend, steps_in_slice
from eqexp.techniques.classes import orbit_kernels as kernels

CALL_COST, PAIR_COST = 1e-4, 4e-9
LISTING_STEP_COST, COVER_STEP_COST = 4e-9, 1e-9
SORTING_COST, CELL_COST = 4e-7, 2e-9  # for a class, and for each vertex in or out of it


@dataclass(frozen=True)
class Limits:
    """Parameters of `symmetry`, which says what they mean."""

    max_listed: int
    listing_nodes: int
    cover_work: float
    patience: int


@dataclass(frozen=True)
class _Stabilizer:
    """The classes that this subgroup, and no more of the group, maps to themselves."""

    classes: int  # in the orbit of one
    usable: Array
    piece: Array
    blocks: Array

    @classmethod
    def of(cls, adjacent: Array, group: Array, subgroup: Array) -> "_Stabilizer":
        piece, orbit = (g.min(axis=0)[:, None] == g.min(axis=0) for g in (subgroup, group))
        neighbors = np.logical_or.reduce([adjacent[image] for image in subgroup])
        classes = len(group) // len(subgroup)
        usable = (orbit.sum(axis=1) == classes * piece.sum(axis=1)) & ~(neighbors & piece).any(
            axis=1
        )
        return cls(classes, usable, pack(piece), pack(neighbors | orbit))


class OrbitSearch:
    def __init__(
        self,
        graph: Graph,
        p: int,
        group: Array,
        stabilizers: Sequence[Array],
        cliques: Array,
        limits: Limits,
        rng: np.random.Generator,
    ) -> None:
        """`stabilizers` are the subgroups that may fix a class, the trivial one first."""
        self.group, self.has_hope = group, True
        self.had_choices = False  # in the last round
        self._n, self._p, self._cliques, self._rng = graph.n, p, cliques, rng
        self._graph, self._subgroups, self._limits = graph, stabilizers, limits
        self._stabilizers: list[_Stabilizer] = []
        self._leaders = np.unique(group.min(axis=0))
        self._to_fix = self._barren = 0

    def round(self) -> Generator[None, None, Colored | None]:
        self.had_choices = False
        yield from self._prepare()
        fixed, left, classes_left = [], np.ones(self._n, np.bool_), self._p
        for _ in range(self._to_fix):
            stabilizer = self._stabilizers[0]
            found, _ = yield from self._list(stabilizer, left, classes_left, limit=1)
            if not len(found):
                self._note_barren()
                return None
            found = unpack(found, self._n)
            fixed.append(found[0])
            left &= ~self._spread(found, np.arange(self._n))[0]
            classes_left -= stabilizer.classes
        listings = []
        for stabilizer in self._stabilizers:
            most = self._limits.max_listed
            found, is_whole = yield from self._list(stabilizer, left, classes_left, most)
            if not is_whole:
                self._to_fix += 1
                return None
            listings.append((found, np.full(len(found), stabilizer.classes)))
        members, classes = (np.concatenate(parts) for parts in zip(*listings, strict=True))
        self.had_choices = len(members) > 0
        picked = yield from self._cover(members, classes, left, classes_left)
        if picked is None:
            return None
        color = np.empty(self._n, np.int64)
        for members in (*fixed, *picked):
            for image in self.group:
                color[image[members]] = image[members].min()
        return Colored.from_classes(color, "symmetry")

    def _prepare(self) -> Generator[None, None, None]:
        if missing := self._subgroups[len(self._stabilizers) :]:
            adjacent = self._graph.adjacency()
            spend(2 * PAIR_COST * self._graph.m)
            for subgroup in missing:
                self._stabilizers.append(_Stabilizer.of(adjacent, self.group, subgroup))
                yield from pause(CALL_COST + PAIR_COST * adjacent.size)

    def _note_barren(self) -> None:
        self._barren += 1
        self.has_hope = self._barren < self._limits.patience

    def _spread(self, members: Array, vertices: Array) -> Array:
        """Which of these vertices each class covers, together with its images."""
        return np.asarray(members[:, self.group[:, vertices]].any(axis=1))

    def _list(
        self, stabilizer: _Stabilizer, left: Array, classes_left: int, limit: int
    ) -> Generator[None, None, tuple[Array, bool]]:
        """Bitsets of classes among the vertices left, in random order, and whether that is all."""
        small, large = self._n // self._p, ceil_div(self._n, self._p)
        tight = self._cliques[(self._cliques & left).sum(axis=1) >= classes_left]
        frames = np.zeros((large + 2, 3, stabilizer.piece.shape[1]), np.uint64)
        frames[0, 1] = pack((left & stabilizer.usable)[None, :])
        found, counters = np.empty((limit, frames.shape[2]), np.uint64), np.array([0, 1, 0])
        state = kernels.Listing(
            stabilizer.piece,
            stabilizer.blocks,
            pack(tight),
            frames,
            found,
            counters,
            random_state(self._rng),
        )
        spend(CALL_COST + CELL_COST * self._cliques.size)
        stride = steps_in_slice(LISTING_STEP_COST * (len(tight) + frames.shape[2] + 2))
        for done in range(0, nodes := self._limits.listing_nodes, stride):
            steps = kernels.list_classes(state, small, large, min(stride, nodes - done))
            yield from pause(LISTING_STEP_COST * steps)
            if counters[0] < 0 or counters[2] == limit:
                break
        return found[: counters[2]], bool(counters[0] < 0)

    def _cover(
        self, members: Array, classes: Array, left: Array, classes_left: int
    ) -> Generator[None, None, Array | None]:
        parts, stride = [], steps_in_slice(CELL_COST * self._n)
        for start in range(0, max(1, len(members)), stride):
            part = unpack(members[start : start + stride], self._n)
            parts.append(pack(self._spread(part, self._leaders)))
            yield from pause(CELL_COST * part.size)
        covers = np.concatenate(parts)
        keys = np.ascontiguousarray(np.c_[covers, classes.astype(np.uint64)])
        distinct = np.unique(keys.view(f"V{8 * keys.shape[1]}"), return_index=True)[1]
        rows = self._rng.permutation(distinct)
        alive = np.empty(len(rows) * (self._p + 2) + 1, np.uint32)  # little of it is ever touched
        alive[: len(rows)] = np.arange(len(rows))
        frames = np.zeros((self._p + 2, len(kernels.FIELDS)), np.int64)
        frames[0] = 0, len(rows), 0, -1, 0, classes_left
        uncovered = np.repeat(pack(left[None, self._leaders]), self._p + 2, axis=0)
        columns, clashes = np.empty(0, np.uint64), np.empty(len(rows) // 64 + 1, np.uint64)
        depth = np.zeros(1, np.int64)
        state = kernels.Covering(
            covers[rows], classes[rows], alive, columns, clashes, frames, uncovered, depth
        )
        yield from pause(2 * CALL_COST + SORTING_COST * len(members))
        work_left = self._limits.cover_work
        while work_left > 0:
            budget = steps_in_slice(COVER_STEP_COST)
            status, steps = kernels.cover(state, len(self._leaders), budget, self._n // self._p)
            work_left -= COVER_STEP_COST * steps
            yield from pause(COVER_STEP_COST * steps)
            if status == kernels.NEEDS_ROOM:
                state = kernels.with_more_room(state)
            if status == kernels.COVERED:
                picked = rows[alive[frames[: depth[0], kernels.CURSOR] - 1]]
                return unpack(members[picked], self._n)
            if status == kernels.EXHAUSTED:
                self.has_hope = self._to_fix > 0
                break
        if not len(rows):
            self._note_barren()
        return None
