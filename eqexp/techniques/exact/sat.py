"""The least open p as a SAT problem: ordinary colorability, or equitable colorability."""

from collections.abc import Generator

import numpy as np

from eqexp.facts import Colored, Refuted, ceil_div
from eqexp.graphs.graph import Graph
from eqexp.kernels.jit import Array
from eqexp.search import WAKE, Board, Skip, Work
from eqexp.techniques import Side, Technique, more_vertices_than
from eqexp.techniques.exact.cadical import Formula, solve
from eqexp.techniques.exact.reduction import color_removed, removable
from eqexp.techniques.rehearsal import sample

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


def _obstacle(board: Board, p: int, clauses: int) -> Skip | None:
    if clauses > MAX_CLAUSES:
        return Skip(p, f"more than {MAX_CLAUSES:,} clauses")
    # Far above the clique, a large graph is a pigeonhole problem, which resolution cannot do.
    if board.graph.n > 100 and p > len(board.clique) + MAX_COLORS_ABOVE_CLIQUE:
        return Skip(p, f"more than {MAX_COLORS_ABOVE_CLIQUE} colors above the clique")
    return None


def _decide_ordinary(board: Board, p: int) -> Work:
    graph, clique = board.graph, board.clique[:p]
    if board.proper_colorings:
        return
    if obstacle := _obstacle(board, p, graph.m * p):
        yield obstacle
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
    if graph.n * p > MAX_EQUITABLE_VARIABLES:
        yield Skip(p, f"more than {MAX_EQUITABLE_VARIABLES:,} variables")
        return
    if obstacle := _obstacle(board, p, (graph.m + graph.n * p) * p):
        yield obstacle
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


SAT = Technique(
    name="sat",
    proves=Side.LOWER,
    work=ordinary_sat,
    delay=0.2,
    declines=more_vertices_than(MAX_VERTICES),
    warm_up=lambda: removable(sample(), 3, [0]),
)
EQUITABLE_SAT = Technique(name="equitable_sat", proves=Side.BOTH, work=equitable_sat, delay=0.3)
