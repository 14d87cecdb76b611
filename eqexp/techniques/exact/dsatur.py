"""Decide p on a small graph by equitable DSATUR, after Méndez-Díaz, Nasini and Severín."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from eqexp.facts import MAX_PROOF_BYTES, TOO_LONG, Colored, Fact, Refuted, with_proof
from eqexp.graphs.graph import Graph
from eqexp.kernels.bits import pack
from eqexp.kernels.jit import Array
from eqexp.search import Board, Skip, Work, spend, steps_in_slice
from eqexp.techniques import Side, Technique, more_vertices_than, parameter
from eqexp.techniques.exact import dsatur_kernel as kernel
from eqexp.techniques.warm_up import run_on_sample

MAX_VERTICES = 128
SET_UP_COST, STEP_COST = 5e-4, 2e-9


def _worth(default: float, options: str) -> float:
    meaning = f"In choosing a vertex, the worth of taking a color from one that has {options} left"
    return parameter(default, low=0, high=100, meaning=meaning)


@dataclass(frozen=True)
class Params:
    worth_of_two: float = _worth(12.0, "two")
    worth_of_three: float = _worth(4.0, "three")
    worth_of_four: float = _worth(2.0, "four")
    worth_of_more: float = _worth(1.0, "more than four")
    first_work: float = parameter(
        0.6, low=0, high=10**6, meaning="Work on each p before the size of its tree is judged"
    )
    # The first branches are the hardest, so the estimate errs on the high side.
    optimism: float = parameter(
        4.0,
        low=0.01,
        high=10**6,
        meaning="It gives up on a tree that seems to need this many times the work that is left",
    )
    max_vertices: int = parameter(
        MAX_VERTICES, low=1, high=MAX_VERTICES, meaning="It declines a graph with more vertices"
    )


DEFAULTS = Params()


def dsatur(board: Board, params: Params = DEFAULTS) -> Work:
    return board.at_each_lower_bound(partial(_decide, params=params))


def _decide(board: Board, p: int, params: Params) -> Work:
    search = Search(board.graph, p, _order(board), params)
    while not (fact := search.advance()):
        left = board.work_left()
        is_judged = search.work > params.first_work and left < math.inf
        if is_judged and search.work > params.optimism * left * search.share_done:
            yield Skip(p, "its tree is too large for the time left")
            return
        yield None
    yield fact


def _order(board: Board) -> Array:
    """A clique comes first, and so is colored by forced moves."""
    graph = board.graph
    rest = np.argsort(-graph.degrees, kind="stable")
    return np.concatenate([board.clique, rest[~np.isin(rest, board.clique)]])


class Search:
    def __init__(self, graph: Graph, p: int, order: Array, params: Params = DEFAULTS) -> None:
        n, self._p, self._order = graph.n, p, order
        adjacent = np.zeros((n + 1, MAX_VERTICES), np.bool_)
        adjacent[:n, :n], adjacent[n, :n] = graph.induced(order).adjacency(), True
        rows = pack(adjacent)
        self._tree = kernel.Tree(
            adjacent=rows[:n],
            admits=np.repeat(rows[n:], p, axis=0),
            size=np.zeros(p, np.int64),
            left=rows[n].copy(),
            path=np.zeros((n, 2), np.int64),
            saved=np.zeros((n, 2), np.uint64),
            progress=np.zeros((n, 2), np.int64),
            trace=np.empty(MAX_PROOF_BYTES, np.uint8),  # memory is taken only as it is written
            counters=np.zeros(5, np.int64),
            worth=(
                float(params.worth_of_two),
                float(params.worth_of_three),
                float(params.worth_of_four),
                float(params.worth_of_more),
            ),
        )
        self.work = 0.0
        spend(SET_UP_COST)

    def advance(self) -> Fact | None:
        tree, p = self._tree, self._p
        status = kernel.search(tree, steps_in_slice(STEP_COST))
        work = STEP_COST * int(tree.counters[kernel.STEPS])
        self.work += work
        spend(work)
        if status == kernel.COLORED:
            color = np.empty(len(self._order), np.int64)
            color[self._order[tree.path[:, 0]]] = tree.path[:, 1]
            return Colored.from_classes(color, "dsatur")
        if status == kernel.EXHAUSTED:
            recipe = {"type": "branching", "order": (self._order + 1).tolist()}
            length = tree.counters[kernel.TRACED]
            steps = tree.trace[:length].tobytes() if length <= len(tree.trace) else TOO_LONG
            return with_proof(Refuted(p, p, "dsatur", recipe), steps)
        return None

    @property
    def share_done(self) -> float:
        """Of the tree, if all branches of a node were alike."""
        tried, options = self._tree.progress[: self._tree.counters[kernel.DEPTH]].T
        return float((tried / np.cumprod(options.astype(np.float64))).sum())


def _declines(graph: Graph, params: Params = DEFAULTS) -> str | None:
    return more_vertices_than(params.max_vertices)(graph)


DSATUR = Technique(
    name="dsatur",
    proves=Side.BOTH,
    work=dsatur,
    params=Params,
    share=15.0,
    declines=_declines,
    warm_up=lambda: run_on_sample(dsatur),
)
