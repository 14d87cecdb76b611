"""Exact searches for a maximum clique, and for all cliques of one size.

This is bit-parallel branch and bound with a greedy coloring bound, as in San Segundo's BBMC. A
clique that needs t more vertices must take one outside any t - 1 stable sets, so a node peels those
off greedily and branches on what is left.

The search is split into one piece for each vertex of a degeneracy order, so that threads can share
it. Nearly all nodes have few candidates: from 128 down, the subgraph is renumbered into two words
and the search runs in registers.
"""

import math
import threading

import numpy as np

from eqexp._util.work_meter import CALL_COST, OBJECT_COST, SLICE, sort_work, spent
from eqexp.graphs.graph import Graph, sorted_keys
from eqexp.kernels.bits import Word, bit, count_bits, highest, lowest, without_lowest
from eqexp.kernels.jit import Array, hot_loop, inlined, kernel, signed
from eqexp.kernels.orders import core_order
from eqexp.search import spend

FIRST_NODES_PER_ROOT = 2**19
MAX_NODES_PER_ROOT = 2**23
USUAL_CLIQUES_PER_ROOT = 2**18
JOB_SLICES = 30
BATCH_WORK, MAX_BATCH = SLICE / 2, 4_096  # small pieces go to the kernel together
LOOK_BACK = 0.85  # a forecast compares the work so far with that for this part of the pieces

WORD_COST, VERTEX_COST = 1.1e-9, 3.7e-9  # of the steps that the kernel counts
ROOT_WORDS = 400  # stand for the arrays that a piece allocates

NARROW = 128
# The places in `counts`: nodes, which count down, the words and cells that the setup and the wide
# search touch, and the vertices and pairs that the narrow search handles.
NODES_LEFT, WORDS, VERTICES = range(3)


class RootedSearch:
    """An exact search in pieces, one per vertex, that any number of threads can share.

    The pieces come in order of growing size. One that outgrows its allowance of nodes starts over
    with twice as many, so that no call takes long; past a limit the search is given up.
    """

    def __init__(self, graph: Graph) -> None:
        self.n = graph.n
        self._order, _ = core_order(graph)
        u, v = np.argsort(self._order).astype(np.int32)[graph.edges].T
        keys = sorted_keys(graph.n, np.maximum(u, v), np.minimum(u, v))
        self._earlier = (keys % graph.n).astype(np.uint32)
        self._starts = np.searchsorted(keys, graph.n * np.arange(graph.n + 1, dtype=keys.dtype))
        self._roots = [range(graph.n)]  # a stack of those that wait
        self._searched, self._batch = 0, 1
        self._work_by_root = np.zeros(graph.n)
        self.hopeless = False
        self._nodes_per_root = FIRST_NODES_PER_ROOT
        self._lock = threading.Lock()
        spend(sort_work(graph.n + graph.m))

    @property
    def complete(self) -> bool:
        """Whether every piece has been searched to its end."""
        return self._searched == self.n

    @property
    def has_work(self) -> bool:
        """Whether a piece is waiting for a thread."""
        return bool(self._roots) and not self.hopeless

    @property
    def work_done(self) -> float:
        """The work of the latest search of each piece, summed."""
        return float(self._work_by_root.sum())

    @property
    def work_to_go(self) -> float:
        """The expected rest of the work, if it grows as a power of the number of pieces."""
        done = self._searched
        before, now = (self._work_by_root[:end].sum() for end in (int(done * LOOK_BACK), done))
        if before < SLICE:
            return math.inf
        power = 1.1 * math.log(now / before) / -math.log(LOOK_BACK)  # the power creeps up, too
        return float(now * math.expm1(min(100, power * math.log(self.n / done))))

    def job(self, slices: int = JOB_SLICES, can_finish: bool = False) -> "SearchJob":
        """Return so many slices of this search, for a technique to yield."""
        return SearchJob(self, slices, can_finish)

    def advance(self) -> None:
        """Search pieces for a slice of work."""
        until = spent() + SLICE
        position = np.full(self.n, -1)
        while spent() < until:
            with self._lock:
                if not self.has_work:
                    return
                waiting, nodes = self._roots.pop(), self._nodes_per_root
                roots = waiting[: self._batch]
                if rest := waiting[self._batch :]:
                    self._roots.append(rest)
            began = spent()
            spend(OBJECT_COST)
            try:
                finished = self._search(roots, position, nodes)
            except MemoryError:
                self.hopeless = True  # this piece is lost, so no one may wait for the end
                raise
            with self._lock:
                each = (spent() - began) / len(roots)
                self._work_by_root[roots.start : roots.stop] = each
                if finished:
                    self._searched += len(roots)
                    # The pieces grow fast, so the last ones speak only for the next few.
                    near = min(self._searched // 16, MAX_BATCH)
                    self._batch = max(1, min(int(BATCH_WORK / each), near))
                    continue
                self._roots.append(roots)
                self._batch = 1
                if len(roots) == 1:
                    self._nodes_per_root = min(MAX_NODES_PER_ROOT, 2 * nodes)
                    self.hopeless |= nodes == MAX_NODES_PER_ROOT

    def _search(self, roots: range, position: Array, nodes: int) -> bool:
        """Search these pieces, and say whether so many nodes were enough for all."""
        raise NotImplementedError

    def _cliques(
        self, roots: range, position: Array, nodes: int, size: int, limit: int
    ) -> Array | None:
        # Room for `limit` cliques can be hundreds of megabytes, and few roots need it.
        for room in (min(limit, USUAL_CLIQUES_PER_ROOT), limit):
            found, counts = np.empty((room, size), np.int32), np.array([nodes, 0, 0])
            count = _cliques_at_roots(
                self._starts, self._earlier, roots.start, roots.stop, position, found, counts
            )
            if count < room or room == limit:
                break
        _, words, vertices = counts.tolist()
        spend(CALL_COST + WORD_COST * words + VERTEX_COST * (vertices + count * size))
        if counts[NODES_LEFT] <= 0:
            return None
        return np.asarray(self._order[found[:count]].astype(np.uint32))


class SearchJob:
    """A `SharedJob` of some slices of a search, after which its technique may stop."""

    def __init__(self, search: RootedSearch, slices: int, can_finish: bool) -> None:
        self._search, self._work_left, self.can_finish = search, slices * SLICE, can_finish

    @property
    def has_work(self) -> bool:
        """Whether both the slices and the search have something left."""
        return self._work_left > 0 and self._search.has_work

    def advance(self) -> None:
        """Do one slice of the search."""
        before = spent()
        self._search.advance()
        used = spent() - before  # one hard piece can take many slices
        self._work_left -= max(used, SLICE)


class LargestClique(RootedSearch):
    """The search for a clique larger than both `clique` and `floor` vertices."""

    def __init__(self, graph: Graph, clique: list[int], floor: int = 0) -> None:
        super().__init__(graph)
        self.clique, self._floor = clique, floor

    @property
    def limit(self) -> int:
        """A size that no clique exceeds, once the search is complete."""
        return max(self._floor, len(self.clique))

    def offer(self, clique: list[int]) -> None:
        """Take the clique as the incumbent if it is larger."""
        with self._lock:
            self.clique = max(self.clique, clique, key=len)

    def _search(self, roots: range, position: Array, nodes: int) -> bool:
        while True:
            larger = self._cliques(roots, position, nodes, self.limit + 1, limit=1)
            if larger is None:
                return False
            if not len(larger):
                return True
            self.offer(larger[0].tolist())


class AllCliques(RootedSearch):
    """Lists the cliques of one size, and gives up when it expects more than `limit`."""

    def __init__(self, graph: Graph, size: int, limit: int) -> None:
        super().__init__(graph)
        self.size, self.limit = size, limit
        self._count = 0
        self._batches = [np.empty((0, size), np.uint32)]

    @property
    def cliques(self) -> Array:
        """The cliques found so far, one in each row."""
        with self._lock:
            if len(self._batches) > 1:
                self._batches = [np.concatenate(self._batches)]
            return self._batches[0]

    def _search(self, roots: range, position: Array, nodes: int) -> bool:
        batch = self._cliques(roots, position, nodes, self.size, self.limit + 1)
        if batch is None:
            return False
        with self._lock:
            self._batches.append(batch)
            self._count += len(batch)
            # In a random graph the count grows with the vertices to the power of the size.
            share = (roots.stop / self.n) ** (self.size / 2)
            if self._count > self.limit * max(share, 0.05):
                self.hopeless = True
                self._batches = [batch[:0]]
            return not self.hopeless


@kernel
def _cliques_at_roots(
    starts: Array,
    earlier: Array,
    first: int,
    last: int,
    position: Array,
    found: Array,
    counts: Array,
) -> int:
    count = 0
    for root in range(first, last):
        count += cliques_at_root(starts, earlier, root, position, found[count:], counts)
        counts[WORDS] += 8
        if count == len(found) or counts[NODES_LEFT] <= 0:
            break
    return count


@kernel
def cliques_at_root(
    starts: Array, earlier: Array, root: int, position: Array, found: Array, counts: Array
) -> int:
    """Fill rows of `found` with the cliques whose last vertex is `root`, and return how many.

    `earlier` lists each vertex's lower-numbered neighbors. `position` is scratch space, all -1.
    The search ends early when `found` is full or when no nodes are left.
    """
    size = found.shape[1]
    members = earlier[starts[root] : starts[root + 1]]
    if size == 1:
        found[0, 0] = root
        return 1
    if len(members) < size - 1:
        return 0
    rows, names = _dense_core(starts, earlier, members, position, size - 2)
    counts[WORDS] += ROOT_WORDS + len(members) ** 2 + len(names) ** 2
    for v in members:
        counts[WORDS] += starts[v + 1] - starts[v]
    if len(names) < size - 1:
        return 0
    clique = np.empty(size, np.int32)
    clique[0] = root
    stacks = np.zeros((2, size + 1, rows.shape[1]), np.uint64)
    for v in range(len(names)):
        stacks[0, 1, v >> 6] |= bit(v)
    scratch = (
        np.empty(rows.shape[1], np.uint64),
        np.empty((NARROW, 2), np.uint64),
        np.empty(NARROW, np.int32),
        np.empty(len(names), np.uint8),
        np.empty((size + 1, 4), np.uint64),
    )
    return _search_wide(rows, names, stacks[0], stacks[1], scratch, clique, found, counts)


@kernel
def _dense_core(
    starts: Array, earlier: Array, members: Array, position: Array, least_degree: int
) -> tuple[Array, Array]:
    """The bitset rows and names of the members' subgraph, cut to its core, densest first."""
    k = len(members)
    adjacent = np.zeros((k + 1, k + 1), np.uint8)  # non-members land in the spare last column
    for i in range(k):
        position[members[i]] = i
    for i in range(k):
        for u in earlier[starts[members[i]] : starts[members[i] + 1]]:
            adjacent[i, position[u]] = 1
    degree = np.zeros(k, np.int32)
    for i in range(k):
        position[members[i]] = -1
        for j in range(i):
            adjacent[j, i] = adjacent[i, j]
            degree[i] += adjacent[i, j]
            degree[j] += adjacent[i, j]
    order = np.empty(k, np.int64)
    kept = 0
    for left in range(k, 0, -1):
        least = np.int32(2**30)
        for i in range(k):
            least = min(least, degree[i])
        v = k - 1
        while degree[v] != least:
            v -= 1
        if kept == 0 and least >= least_degree:
            kept = left
        order[left - 1] = v
        degree[v] = 2**30
        for i in range(k):
            degree[i] -= adjacent[v, i]
    rows = np.zeros((kept, (kept + 63) >> 6), np.uint64)
    names = np.empty(kept, np.int32)
    for i in range(kept):
        names[i] = members[order[i]]
        for j in range(kept):
            rows[i, j >> 6] |= bit(j) * np.uint64(adjacent[order[i], order[j]])
    return rows, names


@hot_loop
def _search_wide(
    rows: Array,
    names: Array,
    candidates: Array,
    branches: Array,
    scratch: tuple[Array, Array, Array, Array, Array],
    clique: Array,
    found: Array,
    counts: Array,
) -> int:
    free, narrow_rows, narrow_names, narrow_index, narrow_stack = scratch
    size, words = len(clique), rows.shape[1]
    # With plain literals, Numba would compile the callees a second time for those very values.
    count, depth, entering = signed(0), signed(1), True
    while depth > 0 and count < len(found) and counts[NODES_LEFT] > 0:
        counts[NODES_LEFT] -= 1
        here, todo = candidates[depth], branches[depth]
        if entering:
            entering = False
            if depth == size:
                count = _keep(clique, found, count)
                depth -= 1
                continue
            k = signed(0)
            for w in range(words):
                todo[w] = here[w]
                k += count_bits(here[w])
            _peel_wide(rows, todo, free, size - depth - 1)
            counts[WORDS] += (k + size - depth) * (words + 2)
            choices = 0
            for w in range(words):
                choices += count_bits(todo[w])
            # Renumbering pays only where enough of a subtree lies below.
            if k <= NARROW and choices > 8:
                counts[VERTICES] += k * (k - 1) // 2
                _renumber(rows, names, here, narrow_rows, narrow_names, narrow_index)
                count = _search_narrow(
                    narrow_rows, narrow_names, k, narrow_stack, clique, depth, found, count, counts
                )
                depth -= 1
                continue
        w = words - 1
        while w >= 0 and not todo[w]:
            w -= 1
        if w < 0:
            depth -= 1
            continue
        v = (w << 6) + highest(todo[w])
        todo[w] ^= bit(v)
        here[w] ^= bit(v)
        clique[depth] = names[v]
        depth += 1
        entering = True
        for w in range(words):
            candidates[depth, w] = here[w] & rows[v, w]
    return count


@inlined
def _peel_wide(rows: Array, left: Array, free: Array, stable_sets: int) -> None:
    words = len(left)
    for _ in range(stable_sets):
        for w in range(words):
            free[w] = left[w]
        for w in range(words):
            word = free[w]
            while word:
                v = (w << 6) + lowest(word)
                left[w] ^= bit(v)
                word = without_lowest(word) & ~rows[v, w]
                for later in range(w + 1, words):
                    free[later] &= ~rows[v, later]


@inlined
def _renumber(
    rows: Array, names: Array, members: Array, new_rows: Array, new_names: Array, index: Array
) -> None:
    """Copy the members' subgraph into two-word rows, by falling degree."""
    k = 0
    for w in range(len(members)):
        word = members[w]
        while word:
            v = (w << 6) + lowest(word)
            word = without_lowest(word)
            missing = NARROW
            for x in range(len(members)):
                missing -= count_bits(rows[v, x] & members[x])
            new_rows[k, 0] = missing << 32 | v
            k += 1
    for i in range(k):
        rank = 0
        for j in range(k):
            rank += new_rows[j, 0] < new_rows[i, 0]
        new_names[rank] = signed(new_rows[i, 0]) & 0xFFFFFFFF
        index[new_names[rank]] = rank
    for i in range(k):
        v = new_names[i]
        new_names[i] = names[v]
        low = both = np.uint64(0)
        for w in range(len(members)):
            word = rows[v, w] & members[w]
            while word:
                j = index[(w << 6) + lowest(word)]
                word = without_lowest(word)
                both ^= bit(j)
                low ^= bit(j) * np.uint64(j < 64)
        new_rows[i, 0], new_rows[i, 1] = low, both ^ low


@hot_loop
def _search_narrow(
    rows: Array,
    names: Array,
    k: int,
    stack: Array,
    clique: Array,
    top: int,
    found: Array,
    count: int,
    counts: Array,
) -> int:
    size, depth = len(clique), top
    low = high = np.uint64(0)
    for v in range(min(k, 64)):
        low |= bit(v)
    for v in range(64, k):
        high |= bit(v)
    todo_low, todo_high = _peel_narrow(rows, low, high, size - depth - 1)
    while True:
        if todo_high:
            v = 64 + highest(todo_high)
            todo_high ^= bit(v)
            high ^= bit(v)
        elif todo_low:
            v = highest(todo_low)
            todo_low ^= bit(v)
            low ^= bit(v)
        else:
            depth -= 1
            counts[NODES_LEFT] -= 1
            if depth < top or counts[NODES_LEFT] <= 0:
                return count
            low, high = stack[depth, 0], stack[depth, 1]
            todo_low, todo_high = stack[depth, 2], stack[depth, 3]
            continue
        clique[depth] = names[v]
        if depth + 1 == size:
            count = _keep(clique, found, count)
            if count == len(found):
                return count
            continue
        next_low, next_high = low & rows[v, 0], high & rows[v, 1]
        counts[VERTICES] += 4 + count_bits(next_low) + count_bits(next_high)
        left_low, left_high = _peel_narrow(rows, next_low, next_high, size - depth - 2)
        if left_low | left_high:
            stack[depth, 0], stack[depth, 1] = low, high
            stack[depth, 2], stack[depth, 3] = todo_low, todo_high
            low, high, todo_low, todo_high = next_low, next_high, left_low, left_high
            depth += 1


@inlined
def _peel_narrow(rows: Array, low: Word, high: Word, stable_sets: int) -> tuple[Word, Word]:
    for still_to_peel in range(stable_sets, 0, -1):
        if count_bits(low) + count_bits(high) <= still_to_peel:
            return np.uint64(0), np.uint64(0)
        free_low, free_high = low, high
        while free_low:
            v = lowest(free_low)
            low ^= bit(v)
            free_low = without_lowest(free_low) & ~rows[v, 0]
            free_high &= ~rows[v, 1]
        while free_high:
            v = lowest(free_high)
            high ^= bit(v)
            free_high = without_lowest(free_high) & ~rows[64 + v, 1]
    return low, high


@inlined
def _keep(clique: Array, found: Array, count: int) -> int:
    for i in range(len(clique)):
        found[count, i] = clique[i]
    return count + 1
