"""Exactly p equal classes with as few edges inside them as can be found."""

from itertools import chain

import numpy as np

from eqexp.facts import Colored
from eqexp.kernels.jit import Array
from eqexp.methods.ledger import Ledger
from eqexp.methods.ledger.events import Partition
from eqexp.search import Board, Work
from eqexp.techniques.local.classes import MAX_TABLE_CELLS
from eqexp.techniques.local.searches import MAX_MOVES, in_slices
from eqexp.techniques.local.tabu import TabuSearch

NAME = "least_conflicts"
FIRST_DEPTH = 20_000  # moves before a restart; it grows
PATIENCE_PER_VERTEX = 50_000  # moves without a gain, once p is refuted


def least_conflicts(ledger: Ledger, board: Board, p: int) -> Work:
    graph, rng = ledger.graph, board.new_rng()
    best = _dealt(ledger, p)
    fewest = len(graph.edges_within(best))
    ledger.tell(Partition(tuple((best + 1).tolist()), fewest))
    moves, last_gain, depth = 0, 0, FIRST_DEPTH

    def is_over() -> bool:
        is_stale = moves > 3 * last_gain + PATIENCE_PER_VERTEX * graph.n
        is_least = fewest <= max(1, _unavoidable(len(board.clique), p))
        return p in ledger.colored or (ledger.is_refuted(p) and (is_stale or is_least))

    while fewest and p > 1 and graph.n * p <= MAX_TABLE_CELLS and not is_over():
        start = best if rng.random() < 0.5 else rng.permutation(best)
        search, before = TabuSearch(graph, start, p, rng, strict=True), moves
        for _ in chain(in_slices(search, depth), [None]):
            moves = before + search.moves
            if search.best_cost < fewest:
                best, fewest, last_gain = search.best.copy(), search.best_cost, moves
                ledger.tell(Partition(tuple((best + 1).tolist()), fewest))
            if not fewest or is_over():
                break
            yield None
        depth = min(MAX_MOVES, depth * 5 // 4)
    if not fewest:
        yield Colored.from_classes(best, NAME)


def _dealt(ledger: Ledger, p: int) -> Array:
    """The best coloring's classes in a row, cut into p equal parts."""
    n = ledger.graph.n
    in_a_row = np.argsort(ledger.best.colors, kind="stable") if ledger.best else np.arange(n)
    part = np.empty(n, np.int32)
    part[in_a_row] = np.arange(n) * p // n
    return part


def _unavoidable(clique: int, p: int) -> int:
    each, more = divmod(clique, p)
    return p * each * (each - 1) // 2 + more * each
