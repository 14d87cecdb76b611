"""Decide p on a small graph by equitable DSATUR, after Méndez-Díaz, Nasini and Severín."""

import itertools
import math
import time

import numpy as np

from eqexp.facts import MAX_PROOF_BYTES, TOO_LONG, Colored, Fact, Refuted, with_proof
from eqexp.graphs.graph import Graph
from eqexp.kernels.bits import pack
from eqexp.kernels.jit import Array
from eqexp.search import Board, Skip, Work
from eqexp.techniques import Side, Technique, more_vertices_than
from eqexp.techniques.exact import dsatur_kernel as kernel
from eqexp.techniques.warm_up import run_on_sample

MAX_VERTICES = 128
NODES_PER_SLICE = 400_000
FIRST_SLICES = 15  # before the size of the tree is judged
OPTIMISM = 4  # the first branches are the hardest, so that judgment errs on the high side


def dsatur(board: Board) -> Work:
    return board.at_each_lower_bound(_decide)


def _decide(board: Board, p: int) -> Work:
    search, began = Search(board.graph, p, _order(board)), time.monotonic()
    for slices in itertools.count():
        if fact := search.advance():
            yield fact
            return
        now = time.monotonic()
        in_reach = OPTIMISM * (board.deadline - now) * search.share_done
        if slices > FIRST_SLICES and board.deadline < math.inf and now - began > in_reach:
            yield Skip(p, "its tree is too large for the time left")
            return
        yield None


def _order(board: Board) -> Array:
    """A clique comes first, and so is colored by forced moves."""
    graph = board.graph
    rest = np.argsort(-graph.degrees, kind="stable")
    return np.concatenate([board.clique, rest[~np.isin(rest, board.clique)]])


class Search:
    def __init__(self, graph: Graph, p: int, order: Array) -> None:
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
            counters=np.zeros(4, np.int64),
        )

    def advance(self) -> Fact | None:
        tree, p = self._tree, self._p
        status = kernel.search(tree, NODES_PER_SLICE)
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


DSATUR = Technique(
    name="dsatur",
    proves=Side.BOTH,
    work=dsatur,
    share=15.0,
    declines=more_vertices_than(MAX_VERTICES),
    warm_up=lambda: run_on_sample(dsatur),
)
