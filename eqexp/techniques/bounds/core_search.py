"""The exact search of `core_lp`: does any stable set outweigh a given allowance?

This is branch and bound with a weighted clique cover as its bound. At each node the allowance is
spent on cliques. Each takes the same amount from the weights of all its members, and a stable set
has at most one vertex in it. So the vertices whose weight is used up cannot outweigh the allowance
by themselves, and only the others are branched on.

A dense graph is covered node by node, with bitsets. A sparse one has so few cliques that they are
listed, and the whole list is applied to many nodes at once, one in each lane of a vector. The top
of the tree is split into tasks, which threads can share, and which each get their own order.
"""

import threading
from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

import numpy as np
from numpy import uint16, uint64

from eqexp.kernels.bits import bit, count_bits, highest, lowest, unpack, without_lowest
from eqexp.kernels.jit import Array, hot_loop, inlined, kernel, signed
from eqexp.kernels.random import below, random_state
from eqexp.search import pause, spend, steps_in_slice

STEP_COST = 6e-9  # a vertex put into a clique, or a word of a bitset
TREE_STEPS = 6000  # to begin a task, besides one for each pair of its vertices
SPLIT_WORK = 5e-4  # a branch with so much work pays for its own order and smaller bitsets
SAMPLES = 12  # tasks at each depth, for an estimate
PROBES, LANE_PROBES = 100, 4  # random paths through each, or batches of them
MAX_SPLITS = 8

LANES = 128
LANE_LIMIT = 2**16 - 1
CLIQUES_PER_VERTEX = 32  # with a longer list, the lanes are slower than the bitsets
LARGEST_LISTED = 8
FEW_BRANCHES = 6  # a tree with no more would not fill the lanes
OWN_WEIGHT = 4  # in the order of the vertices, beside that of their neighbors
EXHAUSTED, PAUSED, FOUND = 0, 1, 2


class Task(NamedTuple):
    """The stable sets of `chosen` and some of `vertices`."""

    chosen: list[int]
    vertices: Array
    allowance: int


class Tree(NamedTuple):
    """A depth-first search. The vertices are numbered from those to cover to those to branch on."""

    vertices: Array
    adjacent: Array  # bitsets
    weights: Array
    cliques: Array  # rows of a size and the members, as `_list_cliques` orders them
    # A row for each node: first those that are being covered, and then the stack.
    candidates: Array
    branches: Array
    chosen: Array
    allowance: Array
    room: Array  # for how many more vertices
    top: Array  # one cell: the stack's last row
    # Scratch for one node: the weight not yet covered, a clique's members, and its candidates.
    left: Array
    members: Array
    joinable: Array
    # And for the lanes: that weight, the amounts being handed out, and the bitsets.
    lane_left: Array
    lane_amounts: Array
    lane_bits: Array


class HeavySetSearch:
    """A `SharedJob` over the stable sets of up to `size` vertices.

    `found` is a set that outweighs the allowance, once there is one.
    """

    can_finish = True  # it is begun only if a sample of its tree says so

    def __init__(
        self,
        adjacent: Array,
        weights: Array,
        allowance: int,
        size: int,
        is_wanted: Callable[[], bool] = lambda: True,
    ) -> None:
        self._adjacent, self._weights = adjacent, weights
        lightest = np.cumsum(np.sort(weights[weights > 0]))
        self._size = min(size, 1 + int(np.searchsorted(lightest, allowance, side="right")))
        self._is_wanted, self._lock = is_wanted, threading.Lock()
        self.found: Array | None = None
        self.split_above = len(weights)  # a task with more vertices is divided further
        self._root = Task([], np.flatnonzero(weights), allowance)
        self._tasks = self._divided(self._branches(self._root))
        self._paused: list[tuple[Task, Tree]] = []
        self._unfinished, self._is_all_taken = 0, False

    @property
    def has_work(self) -> bool:
        """Whether a task is waiting, and the answer is still unknown and wanted."""
        is_left = bool(self._paused) or not self._is_all_taken
        return self.found is None and is_left and self._is_wanted()

    @property
    def has_proved(self) -> bool:
        """Whether the search has ended without a set that outweighs the allowance."""
        return self._is_all_taken and self._unfinished == 0

    def estimate_work(self, rng: np.random.Generator) -> Generator[None, None, float]:
        """Estimate the whole search from a sample of the tasks at each depth.

        That also sets `split_above`.
        """
        sample, random, total = [(self._root, 1.0)], random_state(rng), 0.0
        while sample:
            branches: list[tuple[Task, float, float]] = []
            for task, times in sample:
                tree, k = self._tree(task), len(task.vertices)
                steps, taken = probe_tree(tree, random)
                is_long = steps * STEP_COST > SPLIT_WORK * len(_branch_places(tree))
                if _can_split(task) and (is_long or task is self._root):
                    self.split_above = min(self.split_above, k - 1)
                    # The work grows about exponentially with the vertices.
                    branches += [
                        (branch, times, times * (1 + steps) ** (len(branch.vertices) / k))
                        for branch in self._branches(task)
                    ]
                else:
                    total += times * (steps + _steps_to_begin(task))
                yield from pause(taken * STEP_COST)
            sample = _sample(branches)
        return STEP_COST * total

    def advance(self) -> None:
        """Search tasks for one slice."""
        steps = steps_in_slice(STEP_COST)
        while steps > 0 and (taken := self._take()):
            task, tree = taken
            if tree is None:
                tree, steps = self._tree(task), steps - _steps_to_begin(task)
            status, done = (FOUND, 0) if task.allowance < 0 else search_tree(tree, max(1, steps))
            spend(done * STEP_COST)
            steps -= done
            with self._lock:
                if status == FOUND:
                    rest = _places(tree.chosen[0]) if task.allowance >= 0 else np.arange(0)
                    self.found = np.append(tree.vertices[rest], task.chosen)
                elif status == PAUSED:
                    self._paused.append((task, tree))
                else:
                    self._unfinished -= 1

    def _take(self) -> tuple[Task, Tree | None] | None:
        with self._lock:
            if not self.has_work:
                return None
            if self._paused:
                return self._paused.pop()
            if task := next(self._tasks, None):
                self._unfinished += 1
                return task, None
            self._is_all_taken = True
            return None

    def _divided(self, tasks: Iterator[Task]) -> Iterator[Task]:
        for task in tasks:
            if len(task.vertices) > self.split_above and _can_split(task):
                yield from self._divided(self._branches(task))
            else:
                yield task

    def _branches(self, task: Task) -> Iterator[Task]:
        tree = self._tree(task)
        vertices, weights = tree.vertices, tree.weights.tolist()
        is_free = ~unpack(tree.adjacent, len(vertices))
        for place in _branch_places(tree)[::-1].tolist():
            is_free[:, place] = False  # here and in all later branches
            chosen = [*task.chosen, int(vertices[place])]
            yield Task(chosen, vertices[is_free[place]], task.allowance - weights[place])

    def _tree(self, task: Task) -> Tree:
        spend(STEP_COST * _steps_to_begin(task))
        room = self._size - len(task.chosen)
        return new_tree(self._adjacent, self._weights, task.vertices, task.allowance, room)


def _can_split(task: Task) -> bool:
    return task.allowance >= 0 and len(task.chosen) < MAX_SPLITS


def _sample(tasks: list[tuple[Task, float, float]]) -> list[tuple[Task, float]]:
    """Take tasks with the number that each stands for and a guess of its work, and keep a few."""
    if len(tasks) <= SAMPLES:
        return [(task, times) for task, times, _ in tasks]
    tasks = sorted(tasks, key=lambda entry: len(entry[0].vertices))
    guesses = np.cumsum([guess for _, _, guess in tasks])
    stratum = guesses[-1] / SAMPLES
    drawn = [tasks[i] for i in np.searchsorted(guesses, stratum * np.arange(0.5, SAMPLES))]
    return [(task, times * stratum / guess) for task, times, guess in drawn]


def _steps_to_begin(task: Task) -> int:
    return TREE_STEPS + len(task.vertices) ** 2 // 2


def _branch_places(tree: Tree) -> Array:
    """Those of the root, before the search has begun."""
    return _places(tree.branches[tree.top[0]])


def _places(bits: Array) -> Array:
    return np.flatnonzero(unpack(bits[None], 64 * len(bits)))


@kernel
def new_tree(matrix: Array, all_weights: Array, given: Array, allowance: int, room: int) -> Tree:
    """Return a search over the `given` vertices, with its root covered.

    `matrix` is the adjacency in bytes, and `room` the most vertices that a set may have.
    """
    vertices, adjacent = _ordered_bitsets(matrix, all_weights, given)
    (k, words), weights = adjacent.shape, all_weights[vertices]
    left, members, joinable = np.empty(k, np.int64), np.empty(k, np.int64), np.empty(words, uint64)
    root = np.zeros((2, words), uint64)
    for v in range(k):
        root[0, v >> 6] |= bit(v)
    if room > 0:
        _cover(adjacent, weights, root[0], root[1], allowance, True, left, members, joinable)
    cliques = np.empty((CLIQUES_PER_VERTEX * k, 1 + LARGEST_LISTED), uint16)
    listed = _list_cliques(adjacent, cliques) if _count(root[1]) > FEW_BRANCHES else 0
    # A node has the depths below it to itself, but for the others in its batch.
    batch = LANES if listed else 1
    rows = batch * (min(room, k) + 2)
    sets, cells = np.empty((3, rows, words), uint64), np.empty((2, rows), np.int64)
    for i in range(words):
        sets[0, batch, i], sets[1, batch, i], sets[2, batch, i] = root[0, i], root[1, i], 0
    cells[0, batch], cells[1, batch] = allowance, room
    return Tree(
        vertices,
        adjacent,
        weights,
        cliques[:listed],
        sets[0],
        sets[1],
        sets[2],
        cells[0],
        cells[1],
        np.full(1, batch),
        left,
        members,
        joinable,
        np.empty((k, LANES), uint16),
        np.empty((3, LANES), uint16),
        np.zeros((4 * words, LANES), uint16),
    )


@kernel
def _ordered_bitsets(matrix: Array, weights: Array, vertices: Array) -> tuple[Array, Array]:
    """Each vertex excludes the most weight among itself and those before it."""
    k, order = len(vertices), vertices.copy()
    key = np.empty(k, np.int64)
    for i in range(k):
        row, total = matrix[order[i]], OWN_WEIGHT * weights[order[i]]
        for u in vertices:
            total += row[uint64(u)] * weights[uint64(u)]
        key[i] = total
    bitsets, best = np.zeros((k, k // 64 + 1), uint64), 0
    for i in range(k):
        best = i if key[i] > key[best] else best
    for place in range(k - 1, -1, -1):
        v, order[best], key[best] = order[best], order[place], key[place]
        order[place], row, weight, most = v, matrix[v], weights[v], -1
        for i in range(place):
            key[i] -= row[uint64(order[i])] * weight
            if key[i] > most:
                best, most = i, key[i]
    for i in range(k):
        row = matrix[order[i]]
        for j in range(k):
            bitsets[i, j >> 6] |= uint64(row[uint64(order[j])]) << uint64(j & 63)
    return order, bitsets


@kernel
def _list_cliques(adjacent: Array, cliques: Array) -> int:
    """Returns their number, or 0 if they do not fit.

    From the last row back, they come by their first vertex, and then from large to small.
    """
    count = 0
    for first in range(len(adjacent) - 1, -1, -1):
        if count == len(cliques):
            return 0
        cliques[count, 0], cliques[count, 1] = 1, first
        smaller, count = count, count + 1
        while smaller < count:
            size = signed(cliques[smaller, 0])
            last = signed(cliques[smaller, size])
            for i in range(adjacent.shape[1] - 1, (last >> 6) - 1, -1):
                word = ~(bit(last) - uint64(1)) if i == last >> 6 else ~uint64(0)
                for member in range(1, size + 1):
                    word &= adjacent[cliques[smaller, member], i]
                while word:
                    if count == len(cliques) or size == LARGEST_LISTED:
                        return 0
                    v = 64 * i + highest(word)
                    for member in range(1, size + 1):
                        cliques[count, member] = cliques[smaller, member]
                    cliques[count, 0], cliques[count, size + 1] = size + 1, v
                    word, count = word ^ bit(v), count + 1
            smaller += 1
    return count


@inlined
def _count(bits: Array) -> int:
    total = 0
    for word in bits:
        total += count_bits(word)
    return total


@inlined
def _cover(
    adjacent: Array,
    weights: Array,
    candidates: Array,
    uncovered: Array,
    allowance: int,
    rounds_up: bool,
    left: Array,
    members: Array,
    joinable: Array,
) -> int:
    """Find the candidates that the allowance does not cover. Returns the steps taken."""
    words, steps, first = uint64(len(joinable)), 20, uint64(0)
    for i in range(words):
        word = uncovered[i] = candidates[i]
        while word:
            v = uint64(64 * signed(i) + lowest(word))
            left[v], word = weights[v], without_lowest(word)
    while allowance > 0:
        while first < words and not uncovered[first]:
            first += uint64(1)
        if first == words:
            break
        size, least, most = 0, allowance, 0
        for i in range(first, words):
            joinable[i] = uncovered[i]
        for i in range(first, words):
            word = joinable[i]
            while word:
                v = uint64(64 * signed(i) + lowest(word))
                members[uint64(size)], size = v, size + 1
                least, most = min(least, left[v]), max(most, left[v])
                word &= adjacent[v, i]
                for j in range(i + uint64(1), words):
                    joinable[j] &= adjacent[v, j]
        # Paying for the heaviest member spares the many small cliques that the rests would need.
        amount = min(most, allowance) if rounds_up and 4 * least >= 3 * most else least
        allowance -= amount
        steps += (size + 1) * (4 + signed(words - first)) // 4
        for m in range(size):
            v = uint64(members[uint64(m)])
            left[v] -= amount
            uncovered[v >> uint64(6)] ^= uint64(left[v] <= 0) << (v & uint64(63))
    return steps


@hot_loop
def _cover_rows(tree: Tree, count: int) -> int:
    """Find the branches of the first rows. Returns the steps taken."""
    if count > LANES // 16:
        _cover_lanes(tree, count)
        return LANES * _lane_steps(tree)
    steps = 0
    for row in range(count):
        steps += _cover(
            tree.adjacent,
            tree.weights,
            tree.candidates[row],
            tree.branches[row],
            tree.allowance[row],
            len(tree.cliques) == 0,
            tree.left,
            tree.members,
            tree.joinable,
        )
    return steps


@inlined
def _cover_lanes(tree: Tree, count: int) -> None:
    """The allowance pays for each vertex in turn, and its cliques share what was paid."""
    left, bits, cliques = tree.lane_left, tree.lane_bits, tree.cliques
    allowance, paid, amount = tree.lane_amounts[0], tree.lane_amounts[1], tree.lane_amounts[2]
    pieces, shift, row = (len(left) + 15) >> 4, 0, uint64(len(cliques))
    for lane in range(count):
        while tree.allowance[lane] >> shift >= LANE_LIMIT:
            shift += 1
    # To fit 16 bits, allowances are rounded down and weights up, which can only add branches.
    for lane in range(count):
        allowance[lane] = tree.allowance[lane] >> shift
        for i in range(pieces):
            bits[i, lane] = tree.candidates[lane, i >> 2] >> uint64(16 * (i & 3))
    for v in range(len(left)):
        weight = uint16(min(LANE_LIMIT, ((tree.weights[v] - 1) >> shift) + 1))
        own, piece, mask = left[v], bits[v >> 4], uint16(1 << (v & 15))
        for lane in range(LANES):
            own[lane] = weight if piece[lane] & mask else uint16(0)
    for v in range(len(left)):
        own, piece, keep = left[v], bits[v >> 4], uint16(~(1 << (v & 15)))
        for lane in range(LANES):
            weight, available = own[lane], allowance[lane]
            paid[lane] = price = min(weight, available)
            allowance[lane] = available - price
            piece[lane] &= uint16(LANE_LIMIT) if weight > available else keep
        row -= uint64(1)
        while cliques[row, 0] > 1:
            _share(left, cliques[row], paid, amount)
            row -= uint64(1)
    for lane in range(count):
        for i in range(tree.branches.shape[1]):
            word = uint64(0)
            for j in range(4):
                word |= uint64(bits[4 * i + j, lane]) << uint64(16 * j)
            tree.branches[lane, i] = word


@inlined
def _share(left: Array, clique: Array, paid: Array, amount: Array) -> None:
    """Take the same amount from what was paid for the first member and from all the others."""
    size, second = clique[0], left[clique[2]]
    if size == 2:  # nearly all are edges and triangles, which take a single pass
        for lane in range(LANES):
            a, b = paid[lane], second[lane]
            paid[lane], second[lane] = a - min(a, b), b - min(a, b)
    elif size == 3:
        third = left[clique[3]]
        for lane in range(LANES):
            a, b, c = paid[lane], second[lane], third[lane]
            least = min(a, b, c)
            paid[lane], second[lane], third[lane] = a - least, b - least, c - least
    else:
        for lane in range(LANES):
            amount[lane] = paid[lane]
        for v in clique[2 : size + 1]:
            for lane in range(LANES):
                amount[lane] = min(amount[lane], left[v, lane])
        for v in clique[2 : size + 1]:
            for lane in range(LANES):
                left[v, lane] -= amount[lane]
        for lane in range(LANES):
            paid[lane] -= amount[lane]


@inlined
def _lane_steps(tree: Tree) -> int:
    """Those of one node, in the steps of `_cover`."""
    return 10 + (len(tree.cliques) + 2 * len(tree.weights)) // 90


@inlined
def _next_child(tree: Tree, parent: int, row: int) -> bool:
    """Put the parent's next branch in `row`, if any. Later branches go without its vertex."""
    for i in range(tree.branches.shape[1] - 1, -1, -1):
        if tree.branches[parent, i]:
            v = 64 * i + highest(tree.branches[parent, i])
            tree.branches[parent, i] ^= bit(v)
            tree.candidates[parent, i] ^= bit(v)
            for j in range(tree.branches.shape[1]):
                tree.candidates[row, j] = tree.candidates[parent, j] & ~tree.adjacent[v, j]
                tree.chosen[row, j] = tree.chosen[parent, j]
            tree.chosen[row, i] |= bit(v)
            tree.allowance[row] = tree.allowance[parent] - tree.weights[v]
            tree.room[row] = tree.room[parent] - 1
            return True
    return False


@inlined
def _copy(tree: Tree, source: int, target: int) -> None:
    for i in range(tree.branches.shape[1]):
        tree.candidates[target, i] = tree.candidates[source, i]
        tree.branches[target, i] = tree.branches[source, i]
        tree.chosen[target, i] = tree.chosen[source, i]
    tree.allowance[target], tree.room[target] = tree.allowance[source], tree.room[source]


@hot_loop
def search_tree(tree: Tree, budget: int) -> tuple[int, int]:
    """The status, and the steps taken. A set that is found is left in the first row of `chosen`."""
    batch, top, steps = LANES if len(tree.cliques) else 1, tree.top[0], 0
    while top >= batch and steps < budget:
        count = 0
        while count < batch <= top:
            if not _next_child(tree, top, count):
                top -= 1
            elif tree.allowance[count] < 0:
                _copy(tree, count, 0)
                return FOUND, steps
            elif tree.room[count] > 0:
                count += 1
        steps += _cover_rows(tree, count)
        for row in range(count - 1, -1, -1):  # the deepest last, which keeps the stack small
            if _count(tree.branches[row]):
                top += 1
                _copy(tree, row, top)
        steps += 1
    tree.top[0] = top
    return EXHAUSTED if top < batch else PAUSED, steps


@kernel
def probe_tree(tree: Tree, random: Array) -> tuple[float, int]:
    """Knuth's estimate of the tree's steps, from random paths, and the steps taken to get it."""
    batch = root = tree.top[0]
    total, steps, width = 0.0, 0, np.empty(batch)
    probes = PROBES if batch == 1 else LANE_PROBES
    for _ in range(probes):
        for row in range(batch):
            _copy(tree, root, row)
            width[row] = 1
        count = batch
        while count:
            before, count = count, 0
            for row in range(before):
                branches = _count(tree.branches[row])
                if branches:
                    _copy(tree, row, root + 1)
                    for _ in range(1 + below(random, branches)):
                        _next_child(tree, root + 1, count)
                    width[count], steps = width[row] * branches, steps + branches
                    count += tree.allowance[count] >= 0 and tree.room[count] > 0
            done = _cover_rows(tree, count)
            for row in range(count):
                total += width[row] * (_lane_steps(tree) if batch > 1 else done)
            steps += done
    return total / (probes * batch), steps
