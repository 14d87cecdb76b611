"""The least open p as a SAT problem: ordinary colorability, or equitable colorability."""

from collections.abc import Generator

import numpy as np

from eqexp.facts import Colored, Refuted, ceil_div
from eqexp.graphs.graph import Graph
from eqexp.kernels.jit import Array
from eqexp.search import WAKE, Board, Work
from eqexp.techniques.exact.cadical import Formula, solve
from eqexp.techniques.exact.reduction import color_removed, removable

MAX_VERTICES = 12_000
MAX_CLAUSES = 5_000_000
MAX_EQUITABLE_VARIABLES = 30_000
MAX_COLORS_ABOVE_CLIQUE = 6
ORDERED_VERTICES = 40  # how far the breaking of color symmetry reaches


def ordinary_sat(board: Board) -> Work:
    """Colorability is monotone: a refutation covers all smaller p, and a coloring all larger."""
    return board.at_each_lower_bound(_decide_ordinary)


def equitable_sat(board: Board) -> Work:
    return board.at_each_lower_bound(_decide_equitable)


def _is_hopeless(board: Board, p: int) -> bool:
    """Far above the clique, a large graph is a pigeonhole problem, which resolution cannot do."""
    return board.graph.n > 100 and p > len(board.clique) + MAX_COLORS_ABOVE_CLIQUE


def _decide_ordinary(board: Board, p: int) -> Work:
    graph, clique = board.graph, board.clique[:p]
    if graph.n > MAX_VERTICES or graph.m * p > MAX_CLAUSES or board.proper_colorings:
        return
    if _is_hopeless(board, p):
        return
    removed = removable(graph, p, clique)
    kept = np.setdiff1d(np.arange(graph.n), removed)
    core_color = yield from _color(graph.induced(kept), p, np.searchsorted(kept, clique), False)
    if core_color is None:
        yield Refuted(1, p, "sat")
        return
    color = np.full(graph.n, -1, np.int32)
    color[kept] = core_color
    color_removed(graph, color, removed, p)
    board.offer_proper_coloring(p, color)
    yield WAKE


def _decide_equitable(board: Board, p: int) -> Work:
    graph = board.graph
    if (graph.m + graph.n * p) * p > MAX_CLAUSES or graph.n * p > MAX_EQUITABLE_VARIABLES:
        return
    if _is_hopeless(board, p):
        return
    color = yield from _color(graph, p, np.array(board.clique[:p]), True)
    if color is None:
        yield Refuted(p, p, "equitable_sat")
    else:
        yield Colored.from_classes(color, "equitable_sat")


def _color(
    graph: Graph, p: int, clique: Array, equitable: bool
) -> Generator[None, None, Array | None]:
    x = np.arange(1, graph.n * p + 1).reshape(graph.n, p)  # x[v, c]: vertex v has color c
    allowed = np.ones(x.shape, np.bool_)
    for c, v in enumerate(clique):
        allowed[v] &= np.arange(p) == c
        allowed[graph.neighbors(v), c] = False
    formula = Formula(x.size, [-x[~allowed][:, None], x])
    for c in range(p):
        contested = graph.edges[allowed[graph.edges, c].all(axis=1)]
        formula.clauses.append(-x[contested, c])
    _new_colors_in_order(formula, x[_most_constrained(graph, clique)][:, len(clique) :])
    if equitable:
        first, second = np.triu_indices(p, 1)
        both = allowed[:, first] & allowed[:, second]
        formula.clauses.append(-np.c_[x[:, first][both], x[:, second][both]])
        for c in range(p):
            formula.counts.append(
                (x[allowed[:, c], c].tolist(), graph.n // p, ceil_div(graph.n, p))
            )
    true = yield from solve(formula)
    return None if true is None else np.isin(x, true).argmax(axis=1)


def _most_constrained(graph: Graph, clique: Array) -> list[int]:
    """Vertices outside the clique, each with the most neighbors among those before it."""
    links = graph.degrees / graph.n
    order = clique.tolist()
    for i in range(min(graph.n, len(clique) + ORDERED_VERTICES)):
        if i == len(order):
            order.append(int(links.argmax()))
        links[graph.neighbors(order[i])] += 1
        links[order[i]] = -np.inf
    return list(order[len(clique) :])


def _new_colors_in_order(formula: Formula, x: Array) -> None:
    """The colors outside the clique are alike, so let them make their first appearances in turn."""
    if x.shape[0] < 1 or x.shape[1] < 2:
        return
    seen = formula.variables + 1 + np.arange(x.size).reshape(x.shape)  # by this vertex or before
    formula.variables += x.size

    def clauses(*literals: Array) -> Array:
        return np.stack(literals, axis=-1).reshape(-1, len(literals))

    formula.clauses += [
        clauses(-x[0, 1:]),
        clauses(-seen[0], x[0]),
        clauses(-seen[1:], seen[:-1], x[1:]),
        clauses(-x[1:, 1:], seen[:-1, :-1]),
    ]
