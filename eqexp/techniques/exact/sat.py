"""`sat` and `equitable_sat`: decide the least open p with the SAT solver CaDiCaL.

Both use the direct encoding, with a variable for each vertex and color. To break symmetry, a
clique's colors are fixed, and the other colors first appear in order. Any coloring can be renamed
to meet both rules.

`sat` asks for any proper coloring. That is monotone in p, so a refutation covers all smaller p, and
stays true for the whole graph when vertices of low degree and dominated ones are removed first.
`equitable_sat` adds a totalizer for the size of each class. It removes no vertex, and refutes only
its p. A variant of `sat` keeps only the vertices on which a coloring search fails.

The certificate is a recipe for the formula, with CaDiCaL's DRAT proof.
"""

import math
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from functools import partial

import numpy as np

from eqexp._util.work_meter import CALL_COST, scan_work, sort_work
from eqexp.facts import MAX_PROOF_BYTES, Certificate, Colored, Refuted, ceil_div, with_proof
from eqexp.graphs.graph import Graph
from eqexp.kernels.bits import bit, pack
from eqexp.kernels.jit import Array, kernel
from eqexp.kernels.orders import adjacency_lists
from eqexp.search import WAKE, Board, Skip, Work, pause, spend
from eqexp.techniques import Side, Technique, parameter
from eqexp.techniques.coloring.auction import AUCTION, hard_vertices
from eqexp.techniques.exact.cadical import SOLVE_SLICE, Formula, solve
from eqexp.techniques.subroutines.clique_annealing import quick_clique
from eqexp.techniques.subroutines.warm_up import sample

MAX_VERTICES = 12_000
MAX_CLAUSES = 5_000_000
CLIQUE_SAMPLES = 8
RECIPE_COST = 2e-7  # for each vertex and edge
WORD_COST = 1e-9  # in the search for removable vertices


@dataclass(frozen=True)
class Params:
    """The parameters of `equitable_sat`, which `sat` has too."""

    ordered_vertices: int = parameter(
        40, low=0, high=200, meaning="Over so many vertices, new colors must appear in order"
    )
    slice_work: float = parameter(
        SOLVE_SLICE, low=0.01, high=2, meaning="Work after which CaDiCaL pauses and restarts"
    )
    max_clauses: int = parameter(
        MAX_CLAUSES, low=1, high=MAX_CLAUSES, meaning="It skips a p that needs more clauses"
    )
    max_colors_above_clique: int = parameter(
        6,
        low=0,
        high=10_000,
        meaning="It skips a p that exceeds the clique by more, unless the graph is small",
    )
    small_graph: int = parameter(
        100, low=0, high=MAX_VERTICES, meaning="A graph of up to so many vertices counts as small"
    )


@dataclass(frozen=True)
class OrdinaryParams(Params):
    """The parameters of `sat`."""

    max_vertices: int = parameter(
        MAX_VERTICES,
        low=1,
        high=MAX_VERTICES,
        meaning="Of a graph with more vertices, it tries only the hard part",
    )
    other_cliques: int = parameter(
        10, low=0, high=1000, meaning="Brief tries of a p, each with another clique's colors fixed"
    )
    brief_work: float = parameter(0.6, low=0.1, high=100, meaning="The work of one such try")
    core_work: float = parameter(
        5.0, low=0.1, high=1e6, meaning="The work of a try on the vertices where a coloring fails"
    )


def ordinary_sat(board: Board, params: OrdinaryParams) -> Work:
    """Refute each lower bound in turn, until one has a proper coloring, which is shared."""
    return board.at_each_lower_bound(partial(_decide_ordinary, params=params))


def from_other_cliques(board: Board, params: OrdinaryParams) -> Work:
    """Try each lower bound briefly with the colors of other cliques fixed.

    A proof can be a thousand times shorter if the fixed clique lies where the colors run out.
    """
    graph, rng = board.graph, board.new_rng()

    def clique_at(v: int) -> list[int]:
        near = graph.neighbors(v)
        spend(scan_work(graph.edges.size))
        return [v, *near[quick_clique(graph.induced(near), rng, 0.2)].tolist()]

    def attempt(board: Board, p: int) -> Work:
        if graph.n <= params.small_graph or _whole_graph_obstacle(board, p, params):
            return
        kept = np.setdiff1d(np.flatnonzero(graph.degrees), removable(graph, p, []))
        if not len(kept):
            return
        for _ in range(params.other_cliques):
            cliques = []
            for v in rng.choice(kept, CLIQUE_SAMPLES).tolist():
                cliques.append(clique_at(v))
                yield from pause()
            clique = max(cliques, key=len)
            if len(clique) >= p - 1:
                yield from _decide_ordinary(board, p, params, clique, params.brief_work)

    return board.at_each_lower_bound(attempt)


def on_hard_vertices(board: Board, params: OrdinaryParams) -> Work:
    """Try each lower bound on the vertices where a coloring search fails, at any size of graph.

    If those can be colored after all, the others with the most neighbors among them join.
    """
    graph, rng = board.graph, board.new_rng()

    def attempt(board: Board, p: int) -> Work:
        if graph.n <= params.small_graph or _obstacle(board, p, 0, params):
            return
        core = yield from hard_vertices(board, p)
        while core is not None and 2 * len(core) <= graph.n:  # or it is the main search again
            subgraph, others = graph.induced(core), np.setdiff1d(np.arange(graph.n), core)
            if _obstacle(board, p, subgraph.m * p, params):
                return
            clique = core[quick_clique(subgraph, rng)].tolist()[:p]
            recipe = _recipe(graph, clique, others, params, equitable=False)
            answer = yield from follow(graph, p, recipe, params, params.core_work)
            if answer is None or isinstance(answer, Refuted):
                yield answer
                return
            ties = np.bincount(
                np.concatenate([graph.neighbors(v) for v in core]), minlength=graph.n
            )
            joining = others[np.argsort(-ties[others], kind="stable")[: 1 + len(core) // 2]]
            core = np.append(core, joining)

    return board.at_each_lower_bound(attempt)


def equitable_sat(board: Board, params: Params) -> Work:
    """Decide each lower bound in turn."""
    return board.at_each_lower_bound(partial(_decide_equitable, params=params))


def _obstacle(board: Board, p: int, clauses: int, params: Params) -> Skip | None:
    if clauses > params.max_clauses:
        return Skip(p, f"more than {params.max_clauses:,} clauses")
    # Far above the clique, a large graph is a pigeonhole problem, which resolution cannot do.
    most = params.max_colors_above_clique
    if board.graph.n > params.small_graph and p > len(board.clique) + most:
        return Skip(p, f"more than {most} colors above the clique")
    return None


def _whole_graph_obstacle(board: Board, p: int, params: OrdinaryParams) -> Skip | None:
    if board.graph.n > params.max_vertices:
        return Skip(p, f"only the hard part of more than {params.max_vertices:,} vertices is tried")
    return _obstacle(board, p, board.graph.m * p, params)


def _decide_ordinary(
    board: Board,
    p: int,
    params: OrdinaryParams,
    clique: list[int] | None = None,
    limit: float = math.inf,
) -> Work:
    graph, clique = board.graph, (clique or board.clique)[:p]
    if any(colors <= p for colors in board.proper_colorings):
        return
    if obstacle := _whole_graph_obstacle(board, p, params):
        yield obstacle
        return
    removed = removable(graph, p, clique)
    recipe = _recipe(graph, clique, removed, params, equitable=False)
    answer = yield from follow(graph, p, recipe, params, limit)
    if answer is None or isinstance(answer, Refuted):
        yield answer
        return
    color_removed(graph, answer, removed, p)
    board.offer_proper_coloring(p, answer)
    yield WAKE


def _decide_equitable(board: Board, p: int, params: Params) -> Work:
    graph = board.graph
    if obstacle := _obstacle(board, p, (graph.m + graph.n * p) * p + 2 * graph.n**2, params):
        yield obstacle
        return
    nothing = np.empty(0, np.int64)
    recipe = _recipe(graph, board.clique[:p], nothing, params, equitable=True)
    answer = yield from follow(graph, p, recipe, params)
    if answer is None or isinstance(answer, Refuted):
        yield answer
    else:
        yield Colored.from_classes(answer, "equitable_sat")


def _recipe(
    graph: Graph, clique: list[int], removed: Array, params: Params, equitable: bool
) -> Certificate:
    spend(RECIPE_COST * (graph.n + graph.m))
    kept = np.setdiff1d(np.arange(graph.n), removed)
    start = np.searchsorted(kept, clique)
    first = kept[_most_constrained(graph.induced(kept), start, params.ordered_vertices)]
    order = np.concatenate([first, np.setdiff1d(kept, [*clique, *first])])
    return {
        "type": "drat",
        "equitable": equitable,
        "clique": [int(v) + 1 for v in clique],
        "order": (order + 1).tolist(),
        "ordered": len(first),
        "removed": (removed + 1).tolist(),
    }


def follow(
    whole: Graph, p: int, recipe: Certificate, params: Params, limit: float = math.inf
) -> Generator[None, None, Array | Refuted | None]:
    """Solve the recipe's formula within `limit` work. In a coloring, removed vertices have -1."""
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
        yield from pause(sort_work(graph.m))
    _new_colors_in_order(formula, x[k : k + recipe["ordered"], k:])
    if equitable:
        first, second = np.triu_indices(p, 1)
        both = allowed[:, first] & allowed[:, second]
        formula.clauses.append(-np.c_[x[:, first][both], x[:, second][both]])
        for c in range(p):
            formula.counts.append(
                (x[allowed[:, c], c].tolist(), graph.n // p, ceil_div(graph.n, p))
            )
    answer = yield from _solve(formula, params, limit)
    if answer is None:
        return None
    if not isinstance(answer, list):
        if equitable:
            return with_proof(Refuted(p, p, "equitable_sat", recipe), answer)
        return with_proof(Refuted(1, p, "sat", recipe), answer)
    color = np.full(whole.n, -1, np.int32)
    color[kept] = np.isin(x, answer).argmax(axis=1)
    return color


def _solve(
    formula: Formula, params: Params, limit: float
) -> Generator[None, None, list[int] | bytes | str | None]:
    with closing(solve(formula, MAX_PROOF_BYTES, params.slice_work)) as steps:
        try:
            while limit > 0:
                work = next(steps)
                limit -= work
                yield from pause(work)
        except StopIteration as finished:
            answer: list[int] | bytes | str = finished.value
            return answer
    return None


def _most_constrained(graph: Graph, clique: Array, count: int) -> list[int]:
    """Vertices outside the clique, each with the most neighbors among those before it."""
    links = graph.degrees / graph.n
    order = clique.tolist()
    for i in range(min(graph.n, len(clique) + count)):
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


def removable(graph: Graph, p: int, protected: list[int]) -> Array:
    """Return vertices that cannot matter to ordinary p-colorability, in an order of removal.

    Each has fewer than p neighbors left, or is dominated. They do matter to equity.
    """
    fixed = np.isin(np.arange(graph.n), protected)
    everyone = pack(np.ones((1, graph.n), np.bool_))[0]
    rows = pack(graph.adjacency())
    removed, words = _remove(
        *adjacency_lists(graph), rows, everyone, graph.degrees.copy(), fixed, p
    )
    spend(sort_work(graph.m) + WORD_COST * words)
    return removed


def color_removed(graph: Graph, color: Array, removed: Array, p: int) -> None:
    """Extend a proper coloring of the rest, in place, to the removed vertices (color -1)."""
    spend(CALL_COST * len(removed))
    for v in removed[::-1]:
        color[v] = np.setdiff1d(np.arange(p), color[graph.neighbors(v)])[0]


@kernel
def _remove(
    starts: Array, targets: Array, rows: Array, alive: Array, degree: Array, fixed: Array, p: int
) -> tuple[Array, int]:
    """The removed vertices, and how many words were read."""
    removed, count, before, words = np.empty(len(degree), np.int64), 0, -1, 0
    dominators = np.empty(len(alive), np.uint64)
    while count > before:
        before = count
        for v in range(len(degree)):
            if fixed[v] or not alive[v >> 6] & bit(v):
                continue
            words += (degree[v] + 2) * len(alive)
            # A vertex adjacent to all of v's neighbors can lend v its color.
            for w in range(len(alive)):
                dominators[w] = alive[w]
            dominators[v >> 6] ^= bit(v)
            for u in targets[starts[v] : starts[v + 1]]:
                if alive[u >> 6] & bit(u):
                    for w in range(len(alive)):
                        dominators[w] &= rows[u, w]
            if degree[v] < p or dominators.any():
                alive[v >> 6] ^= bit(v)
                removed[count] = v
                count += 1
                for u in targets[starts[v] : starts[v + 1]]:
                    degree[u] -= 1
    return removed[:count], words


SAT = Technique(
    name="sat",
    proves=Side.LOWER,
    work=ordinary_sat,
    params=OrdinaryParams,
    variants=[(1.0, from_other_cliques), (1.0, on_hard_vertices)],
    delay=0.004,
    warm_up=lambda: (removable(sample(), 3, [0]), AUCTION.warm_up()),
)
EQUITABLE_SAT = Technique(
    name="equitable_sat", proves=Side.BOTH, work=equitable_sat, params=Params, delay=0.006
)
