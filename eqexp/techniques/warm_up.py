"""A tiny run that makes a technique compile or load its kernels."""

import itertools
from collections.abc import Callable

from eqexp.facts import Fact
from eqexp.graphs.graph import Graph
from eqexp.search import Board, Work, unshared


def sample() -> Graph:
    """An odd wheel with a tail: small, yet it takes each kernel to do its work."""
    rim = [(v, v % 7 + 1) for v in range(1, 8)]
    return Graph.from_edges(9, [*rim, *((0, v) for v in range(1, 8)), (7, 8)])


def run_on_sample(work: Callable[[Board], Work]) -> None:
    board = Board(sample())
    board.open = [5]
    for yielded in itertools.islice(unshared(work(board)), 50):
        if isinstance(yielded, Fact):
            return
