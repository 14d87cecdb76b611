"""Does a stable set outweigh a given allowance? An exact search that threads can share."""

import threading
from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

import numpy as np

from eqexp.kernels.bits import unpack
from eqexp.kernels.jit import Array
from eqexp.kernels.random import random_state
from eqexp.search import pause, spend, steps_in_slice
from eqexp.techniques.core.tree import FOUND, PAUSED, Tree, new_tree, probe, search

STEP_COST = 6e-9  # a vertex put into a clique, or a word of a bitset
TREE_STEPS = 6000  # to begin a task, besides one for each pair of its vertices
SPLIT_WORK = 2e-3  # a branch with so much work pays for its own order and smaller bitsets
SAMPLES, PROBES = 12, 100
MAX_SPLITS = 3


class Task(NamedTuple):
    """The stable sets of `chosen` and some of `vertices`."""

    chosen: list[int]
    vertices: Array
    allowance: int


class HeavySetSearch:
    """Looks at the sets of up to `size` vertices. `found` is one that is too heavy."""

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
        self._top = list(self._branches(Task([], np.flatnonzero(weights), allowance)))
        self._tasks = self._divided(iter(self._top))
        self._paused: list[tuple[Task, Tree]] = []
        self._unfinished, self._is_all_taken = 0, False

    @property
    def has_work(self) -> bool:
        is_left = bool(self._paused) or not self._is_all_taken
        return self.found is None and is_left and self._is_wanted()

    @property
    def has_proved(self) -> bool:
        """That no stable set outweighs the allowance."""
        return self._is_all_taken and self._unfinished == 0

    def estimate_work(self, rng: np.random.Generator) -> Generator[None, None, float]:
        """From a sample of the top branches, which also tells which tasks are worth dividing."""
        stride, random, total = max(1, len(self._top) // SAMPLES), random_state(rng), 0.0
        for task in self._top[stride // 2 :: stride]:
            tree = self._tree(task)
            steps, taken = probe(tree, PROBES, random)
            total += steps + _steps_to_begin(task)
            if steps * STEP_COST > SPLIT_WORK * max(1, len(_branch_places(tree))):
                self.split_above = min(self.split_above, len(task.vertices))
            yield from pause(taken * STEP_COST)
        return STEP_COST * total * stride

    def advance(self) -> None:
        steps = steps_in_slice(STEP_COST)
        while steps > 0 and (taken := self._take()):
            task, tree = taken
            if tree is None:
                tree, steps = self._tree(task), steps - _steps_to_begin(task)
            status, done = (FOUND, 0) if task.allowance < 0 else search(tree, max(1, steps))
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
            is_large = len(task.vertices) > self.split_above and len(task.chosen) < MAX_SPLITS
            if is_large and task.allowance >= 0:
                yield from self._divided(self._branches(task))
            else:
                yield task

    def _branches(self, task: Task) -> Iterator[Task]:
        tree = self._tree(task)
        is_left = np.ones(len(tree.vertices), np.bool_)
        for place in _branch_places(tree)[::-1]:
            is_left[place], vertex = False, int(tree.vertices[place])
            others = tree.vertices[is_left & (self._adjacent[vertex][tree.vertices] == 0)]
            yield Task([*task.chosen, vertex], others, task.allowance - int(tree.weights[place]))

    def _tree(self, task: Task) -> Tree:
        spend(STEP_COST * _steps_to_begin(task))
        room = self._size - len(task.chosen)
        return new_tree(self._adjacent, self._weights, task.vertices, task.allowance, room)


def _steps_to_begin(task: Task) -> int:
    return TREE_STEPS + len(task.vertices) ** 2 // 2


def _branch_places(tree: Tree) -> Array:
    """Those of the root, before the search has begun."""
    return _places(tree.branches[tree.top[0]])


def _places(bits: Array) -> Array:
    return np.flatnonzero(unpack(bits[None], 64 * len(bits)))
