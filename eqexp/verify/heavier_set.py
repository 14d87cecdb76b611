"""Whether a stable set of up to `size` vertices outweighs an allowance, on all cores."""

import threading
from collections.abc import Iterator

import numpy as np

from eqexp.graphs.graph import Graph
from eqexp.verify.bits import Integers
from eqexp.verify.clique_cover import has_heavier_subset, ordered, uncovered_at_root
from eqexp.verify.threads import on_all_cores

MAX_VERTICES = 6000  # their adjacency matrix takes 36 MB, and as much again in each thread
MAX_SPLITS = 3

Task = tuple[Integers, int, int]  # the candidates, the allowance, and how many may be chosen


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
    """Weights must be positive. `split_above` changes only how the work is divided."""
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
                if not (task := next(tasks, None)):
                    return False
            vertices, adjacent = ordered(matrix, weights, task[0])
            if task[1] < 0 or has_heavier_subset(adjacent, weights[vertices], *task[1:], stop):
                stop[0] = 1
        return True

    return any(on_all_cores(work, stop, deadline, lambda: (len(top) - len(waiting), len(top))))
