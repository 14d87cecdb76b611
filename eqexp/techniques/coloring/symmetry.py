"""`symmetry`: look for a coloring that a small group of automorphisms maps to itself.

This is the method of prescribed automorphisms, which Kramer and Mesner used to find designs. The
images of each class are equal or disjoint, so the search is an exact cover by whole orbits of
classes, and far shallower.

The groups are drawn at random. Where the orbits are too many to list, each round fixes a few random
ones first. A search that fails refutes nothing, since a coloring need not be symmetric.
"""

from collections import Counter
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eqexp._util.work_meter import CALL_COST, scan_work, sort_work
from eqexp.facts import Colored, ceil_div
from eqexp.graphs.graph import Graph
from eqexp.kernels.bits import bit, count_bits, distinct_rows, lowest, pack, unpack, without_lowest
from eqexp.kernels.jit import Array, hot_loop, inlined, signed
from eqexp.kernels.random import below, random_state
from eqexp.search import IDLE, WAKE, Board, Skip, Work, pause, spend, steps_in_slice
from eqexp.techniques import Side, Technique, parameter
from eqexp.techniques.subroutines.automorphisms import generators, small_groups, subgroups
from eqexp.techniques.subroutines.candidates import large_cliques
from eqexp.techniques.subroutines.maximal_cliques import maximal_cliques
from eqexp.techniques.subroutines.warm_up import sample

IDLE_ROUND = 16  # a round that finds no classes to choose from counts as so many

LISTING_STEP_COST, COVER_STEP_COST = 4e-9, 1e-9
CELLS_AT_ONCE = 10_000_000  # of the classes that are unpacked

SEARCHING, COVERED, EXHAUSTED, NEEDS_ROOM = range(4)


@dataclass(frozen=True)
class Limits:
    """The parameters that limit one `OrbitSearch`."""

    max_listed: int
    listing_nodes: int
    cover_work: float
    patience: int


@dataclass(frozen=True)
class Params:
    """The parameters of `symmetry`."""

    max_vertices: int = parameter(
        1_000, low=1, high=3_000, meaning="It declines a graph with more vertices"
    )
    max_class_size: int = parameter(32, low=1, high=100, meaning="It skips a p with larger classes")
    max_groups: int = parameter(
        24, low=1, high=120, meaning="How many groups it tries at the lower bound"
    )
    max_order: int = parameter(
        8, low=2, high=24, meaning="The most elements of a group that leaves some vertex in place"
    )
    max_fixed_share: float = parameter(
        0.25,
        low=0.001,
        high=1,
        meaning="A group must leave less than this part of the vertices in place",
    )
    max_free_order: int = parameter(
        30,
        low=2,
        high=60,
        meaning="The most elements of a group tried just below the best coloring",
    )
    near_the_top: float = parameter(
        0.93, low=0, high=1, meaning="The least p tried there, as a part of the highest open p"
    )
    draws: int = parameter(
        4, low=1, high=100, meaning="Draws of groups, among all of which it picks the next to try"
    )
    rounds: int = parameter(
        8, low=1, high=1_000, meaning="Rounds with one group, just below the best coloring"
    )
    max_barren_draws: int = parameter(
        8, low=1, high=1_000, meaning="Draws of groups that bring nothing new before it rests"
    )
    max_listed: int = parameter(
        200_000,
        low=1,
        high=400_000,
        meaning="With more classes to choose from, it first fixes some at random",
    )
    listing_nodes: int = parameter(
        12_000_000, low=1, high=10**10, meaning="The most nodes of one listing of classes"
    )
    cover_work: float = parameter(
        1.5, low=0.001, high=1e6, meaning="The most work for one search among the listed classes"
    )
    patience: int = parameter(
        6, low=1, high=10_000, meaning="Rounds in which no class fits before it drops a group"
    )

    @property
    def limits(self) -> Limits:
        """The limits of each `OrbitSearch`."""
        return Limits(self.max_listed, self.listing_nodes, self.cover_work, self.patience)


def symmetry(board: Board, params: Params) -> Work:
    """Find the automorphisms, and try each lower bound with small groups of them."""
    rng = board.new_rng()
    known = yield from generators(board)
    if isinstance(known, str):
        yield Skip(board.lb, known)
        return
    drawn = small_groups(known, rng, params.max_order)
    moving = [group for group in drawn if _moves_most(group, params)]
    if not moving:
        yield Skip(board.lb, "no small group of automorphisms moves most vertices")
        return
    board.shared(known_generators).extend(known)
    yield WAKE
    chosen = sorted(moving, key=len, reverse=True)[: params.max_groups]
    yield from board.at_each_lower_bound(
        lambda board, p: with_groups(board, p, chosen, params, rng)
    )


def with_groups(
    board: Board, p: int, groups: list[Array], params: Params, rng: np.random.Generator
) -> Work:
    """Search for a p-coloring with each of the groups in turns, until all have failed."""
    graph = board.graph
    if graph.n > params.max_class_size * p:
        yield Skip(p, f"its classes have more than {params.max_class_size} vertices")
        return
    listed = yield from large_cliques(board, p)
    cliques = np.zeros((len(listed), graph.n), np.bool_)
    for row, clique in zip(cliques, listed, strict=True):
        row[clique] = True
    searches = []
    for group in groups:
        searches.append(OrbitSearch(graph, p, group, subgroups(group), cliques, params.limits, rng))
        yield from pause(CALL_COST)
    turns = dict.fromkeys(searches, 0.0)
    while searches := [search for search in searches if search.has_hope]:
        search = min(searches, key=turns.__getitem__)
        found = yield from search.round()
        yield found
        # A larger group leaves a smaller search, which is likelier to end well.
        turns[search] += (1 if search.had_choices else IDLE_ROUND) / max(1, len(search.group) - 1)


def below_the_best(board: Board, params: Params) -> Work:
    """Try larger groups too, each at the highest open p that is a multiple of its order."""
    graph, rng, known = board.graph, board.new_rng(), board.shared(known_generators)
    no_cliques, exhausted, failed_draws = np.zeros((0, graph.n), np.bool_), set(), 0
    tries: Counter[tuple[int, bool, int]] = Counter()  # by the group's order and kind, and p
    while True:
        if not known or failed_draws >= params.max_barren_draws:
            failed_draws = min(failed_draws, params.max_barren_draws - 1)
            yield IDLE
        drawn = []
        for _ in range(params.draws):  # the large groups that move every vertex are rare
            drawn += small_groups(known, rng, params.max_free_order)
            yield from pause()
        targets = []
        for group in drawn:
            is_small = len(group) <= params.max_order
            if _fixed_share(group) == 0 or (is_small and _moves_most(group, params)):
                multiple = _multiple_near_the_top(board, len(group), params)
                if multiple and (hash(group.tobytes()), multiple) not in exhausted:
                    targets.append((group, multiple))
        failed_draws = 0 if targets else failed_draws + 1
        yield from pause(CALL_COST * (1 + len(drawn)))
        if not targets:
            continue
        # The larger the group, the quicker the search, above all if no vertex stays in place.
        # But a large one may ask for too low a p, so a kind that has failed gives way to others.
        kinds = [(len(group), _fixed_share(group) > 0, p) for group, p in targets]
        odds = np.array([(k[0] / (1 + k[1] + tries[k])) ** 3.0 / kinds.count(k) for k in kinds])
        chosen = rng.choice(len(targets), p=odds / odds.sum())
        group, p = targets[chosen]
        tries[kinds[chosen]] += 1
        stabilizers = subgroups(group) if _fixed_share(group) else [group[:1]]
        search = OrbitSearch(graph, p, group, stabilizers, no_cliques, params.limits, rng)
        for _ in range(params.rounds):
            if search.has_hope:
                found = yield from board.while_open(p, search.round())
                yield found
        if not search.has_hope:
            exhausted.add((hash(group.tobytes()), p))


def known_generators(board: Board) -> list[Array]:
    """Return the shared list of the group's generators. It is empty until `symmetry` has them."""
    return []


def _fixed_share(group: Array) -> float:
    return float((group[1:] == group[0]).mean())


def _moves_most(group: Array, params: Params) -> bool:
    """A vertex that stays in place ties its class down."""
    return _fixed_share(group) < params.max_fixed_share


def _multiple_near_the_top(board: Board, order: int, params: Params) -> int | None:
    top = board.open[-1] if board.open else 0
    p = top - top % order
    is_worthwhile = (
        p > board.lb
        and p >= params.near_the_top * top
        and board.graph.n <= params.max_class_size * p
    )
    return p if is_worthwhile and board.is_open(p) else None


def _declines(graph: Graph, params: Params) -> str | None:
    if graph.n > params.max_vertices:
        return f"more than {params.max_vertices:,} vertices"
    adjacent, looks = graph.adjacency().astype(np.int64), graph.degrees
    for _ in range(2):  # vertices that look different are in different orbits
        looks = np.unique(adjacent @ (looks + 1) ** 3, return_inverse=True)[1]
    if looks.max() > 0.75 * graph.n:
        return "its vertices look too different to be symmetric"
    return None


def _warm_up() -> None:
    list(maximal_cliques(sample(), 1))
    graph, rng = sample(), np.random.default_rng(0)
    alone = np.arange(graph.n)[None, :]
    no_cliques = np.zeros((0, graph.n), np.bool_)
    list(OrbitSearch(graph, 5, alone, subgroups(alone), no_cliques, Params().limits, rng).round())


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
        neighbors = adjacent.take(subgroup, axis=0).any(axis=0)
        classes = len(group) // len(subgroup)
        has_full_orbit = orbit.sum(axis=1) == classes * piece.sum(axis=1)
        is_stable = ~(neighbors & piece).any(axis=1)
        usable = has_full_orbit & is_stable
        return cls(classes, usable, pack(piece), pack(neighbors | orbit))


class OrbitSearch:
    """An exact cover by whole orbits of classes, for one p and one group."""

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
        self._to_fix = self._empty_rounds = 0

    def round(self) -> Generator[None, None, Colored | None]:
        """Fix some random orbits, and cover the rest with others. Returns any coloring found."""
        self.had_choices = False
        yield from self._prepare()
        fixed, left, classes_left = [], np.ones(self._n, np.bool_), self._p
        for _ in range(self._to_fix):
            stabilizer = self._stabilizers[0]
            found, _ = yield from self._list(stabilizer, left, classes_left, limit=1)
            if not len(found):
                self._note_empty_round()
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
            spend(scan_work(self._graph.edges.size))
            for subgroup in missing:
                self._stabilizers.append(_Stabilizer.of(adjacent, self.group, subgroup))
                yield from pause(scan_work(adjacent.size))

    def _note_empty_round(self) -> None:
        self._empty_rounds += 1
        self.has_hope = self._empty_rounds < self._limits.patience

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
        state = Listing(
            stabilizer.piece,
            stabilizer.blocks,
            pack(tight),
            frames,
            found,
            counters,
            random_state(self._rng),
        )
        spend(scan_work(self._cliques.size))
        stride = steps_in_slice(LISTING_STEP_COST * (len(tight) + frames.shape[2] + 2))
        nodes = self._limits.listing_nodes
        for done in range(0, nodes, stride):
            steps = _list_classes(state, small, large, min(stride, nodes - done))
            yield from pause(LISTING_STEP_COST * steps)
            if counters[0] < 0 or counters[2] == limit:
                break
        return found[: counters[2]], bool(counters[0] < 0)

    def _cover(
        self, members: Array, classes: Array, left: Array, classes_left: int
    ) -> Generator[None, None, Array | None]:
        parts, stride = [], CELLS_AT_ONCE // self._n + 1
        for start in range(0, max(1, len(members)), stride):
            part = unpack(members[start : start + stride], self._n)
            parts.append(pack(self._spread(part, self._leaders)))
            yield from pause(scan_work(part.size))
        covers = np.concatenate(parts)
        rows = self._rng.permutation(distinct_rows(np.c_[covers, classes.astype(np.uint64)]))
        alive = np.empty(len(rows) * (self._p + 2) + 1, np.uint32)  # little of it is ever touched
        alive[: len(rows)] = np.arange(len(rows))
        frames = np.zeros((self._p + 2, len(FIELDS)), np.int64)
        frames[0] = 0, len(rows), 0, -1, 0, classes_left
        uncovered = np.repeat(pack(left[None, self._leaders]), self._p + 2, axis=0)
        columns, clashes = np.empty(0, np.uint64), np.empty(len(rows) // 64 + 1, np.uint64)
        depth = np.zeros(1, np.int64)
        state = Covering(
            covers[rows], classes[rows], alive, columns, clashes, frames, uncovered, depth
        )
        yield from pause(sort_work(covers.size) + sort_work(members.size))
        work_left = self._limits.cover_work
        while work_left > 0:
            budget = steps_in_slice(COVER_STEP_COST)
            status, steps = cover_orbits(state, len(self._leaders), budget, self._n // self._p)
            work_left -= COVER_STEP_COST * steps
            yield from pause(COVER_STEP_COST * steps)
            if status == NEEDS_ROOM:
                state = with_more_room(state)
            if status == COVERED:
                picked = rows[alive[frames[: depth[0], CURSOR] - 1]]
                return unpack(members[picked], self._n)
            if status == EXHAUSTED:
                self.has_hope = self._to_fix > 0
                break
        if not len(rows):
            self._note_empty_round()
        return None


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
def _list_classes(state: Listing, small: int, large: int, nodes: int) -> int:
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
    """The state of the exact cover of the vertex orbits."""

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
    """Return the state with more memory, for a search that has stopped with NEEDS_ROOM."""
    more = np.empty(state.frames[state.depth[0] + 1, COLUMNS], np.uint64)
    return state._replace(columns=np.concatenate([state.columns, more]))


@hot_loop
def cover_orbits(state: Covering, items: int, budget: int, width: int) -> tuple[int, int]:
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


SYMMETRY = Technique(
    name="symmetry",
    proves=Side.UPPER,
    work=symmetry,
    params=Params,
    share=12.0,  # it leaves at once where there is no symmetry, and wins by far where there is
    variants=[(6.0, below_the_best)],
    delay=0.004,
    declines=_declines,
    warm_up=_warm_up,
)
