"""The least open p as a SAT problem: ordinary colorability, or equitable colorability."""

from collections.abc import Generator

import numpy as np

from eqexp.facts import MAX_PROOF_BYTES, Certificate, Colored, Refuted, ceil_div, with_proof
from eqexp.graphs.graph import Graph
from eqexp.kernels.jit import Array
from eqexp.search import WAKE, Board, Skip, Work
from eqexp.techniques import Side, Technique, more_vertices_than
from eqexp.techniques.exact.cadical import Formula, solve
from eqexp.techniques.exact.reduction import color_removed, removable
from eqexp.techniques.warm_up import sample

MAX_VERTICES = 12_000
MAX_CLAUSES = 5_000_000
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
    if any(colors <= p for colors in board.proper_colorings):
        return
    if obstacle := _obstacle(board, p, graph.m * p):
        yield obstacle
        return
    removed = removable(graph, p, clique)
    answer = yield from follow(graph, p, _recipe(graph, clique, removed, equitable=False))
    if isinstance(answer, Refuted):
        yield answer
        return
    color_removed(graph, answer, removed, p)
    board.offer_proper_coloring(p, answer)
    yield WAKE


def _decide_equitable(board: Board, p: int) -> Work:
    graph = board.graph
    if obstacle := _obstacle(board, p, (graph.m + graph.n * p) * p + 2 * graph.n**2):
        yield obstacle
        return
    nothing = np.empty(0, np.int64)
    answer = yield from follow(graph, p, _recipe(graph, board.clique[:p], nothing, equitable=True))
    yield answer if isinstance(answer, Refuted) else Colored.from_classes(answer, "equitable_sat")


def _recipe(graph: Graph, clique: list[int], removed: Array, equitable: bool) -> Certificate:
    kept = np.setdiff1d(np.arange(graph.n), removed)
    first = kept[_most_constrained(graph.induced(kept), np.searchsorted(kept, clique))]
    order = np.concatenate([first, np.setdiff1d(kept, [*clique, *first])])
    return {
        "type": "drat",
        "equitable": equitable,
        "clique": [int(v) + 1 for v in clique],
        "order": (order + 1).tolist(),
        "ordered": len(first),
        "removed": (removed + 1).tolist(),
    }


def follow(whole: Graph, p: int, recipe: Certificate) -> Generator[None, None, Array | Refuted]:
    """Solve the recipe's formula. In a coloring, the removed vertices have -1."""
    kept, equitable = np.array(recipe["clique"] + recipe["order"]) - 1, recipe["equitable"]
    graph, k = whole.induced(kept), len(recipe["clique"])
    x = np.arange(1, graph.n * p + 1).reshape(graph.n, p)  # x[v, c]: vertex v has color c
    allowed = np.ones(x.shape, np.bool_)
    for c in range(k):
        allowed[c] &= np.arange(p) == c
        allowed[graph.neighbors(c), c] = False
    formula = Formula(x.size, [-x[~allowed][:, None], x])
    for c in range(p):
        contested = graph.edges[allowed[graph.edges, c].all(axis=1)]
        formula.clauses.append(-x[contested, c])
    _new_colors_in_order(formula, x[k : k + recipe["ordered"], k:])
    if equitable:
        first, second = np.triu_indices(p, 1)
        both = allowed[:, first] & allowed[:, second]
        formula.clauses.append(-np.c_[x[:, first][both], x[:, second][both]])
        for c in range(p):
            formula.counts.append(
                (x[allowed[:, c], c].tolist(), graph.n // p, ceil_div(graph.n, p))
            )
    answer = yield from solve(formula, MAX_PROOF_BYTES)
    if not isinstance(answer, list):
        claim = (
            Refuted(p, p, "equitable_sat", recipe) if equitable else Refuted(1, p, "sat", recipe)
        )
        return with_proof(claim, answer)
    color = np.full(whole.n, -1, np.int32)
    color[kept] = np.isin(x, answer).argmax(axis=1)
    return color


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
    if not x.size:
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
