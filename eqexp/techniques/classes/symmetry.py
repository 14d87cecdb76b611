"""Look for a coloring that a small group of automorphisms maps to itself.

The images of each class are then equal or disjoint, so the search is an exact cover by whole orbits
of classes, and far shallower. A search that fails refutes nothing.
"""

import numpy as np

from eqexp.graphs.graph import Graph
from eqexp.kernels.jit import Array
from eqexp.search import IDLE, WAKE, Board, Skip, Work
from eqexp.techniques import Side, Technique
from eqexp.techniques.classes.automorphisms import generators, small_groups, subgroups
from eqexp.techniques.classes.candidates import large_cliques
from eqexp.techniques.classes.orbit_search import OrbitSearch
from eqexp.techniques.warm_up import sample

MAX_VERTICES = 1_000
MAX_CLASS_SIZE = 32
MAX_GROUPS = 24
MAX_ORDER = 8
MAX_FREE_ORDER = 30  # of a group that leaves no vertex in place
MAX_BARREN_DRAWS = 8
NEAR_THE_TOP = 0.93  # of the highest open p


def symmetry(board: Board) -> Work:
    rng = board.new_rng()
    made_of = yield from generators(board.graph)
    if isinstance(made_of, str):
        yield Skip(board.lb, made_of)
        return
    moving = list(filter(_moves_most, small_groups(made_of, rng, MAX_ORDER)))
    if not moving:
        yield Skip(board.lb, "no small group of automorphisms moves most vertices")
        return
    board.shared(known_generators).extend(made_of)
    yield WAKE
    chosen = sorted(moving, key=len, reverse=True)[:MAX_GROUPS]
    yield from board.at_each_lower_bound(lambda board, p: with_groups(board, p, chosen, rng))


def with_groups(board: Board, p: int, groups: list[Array], rng: np.random.Generator) -> Work:
    graph = board.graph
    if graph.n > MAX_CLASS_SIZE * p:
        yield Skip(p, f"its classes have more than {MAX_CLASS_SIZE} vertices")
        return
    cliques = np.zeros((len(listed := large_cliques(board, p)), graph.n), np.bool_)
    for row, clique in zip(cliques, listed, strict=True):
        row[clique] = True
    searches = [OrbitSearch(graph, p, group, subgroups(group), cliques, rng) for group in groups]
    while searches := [search for search in searches if search.has_hope]:
        for search in searches:
            # A larger group leaves a smaller search, which is likelier to end well.
            for _ in range(max(1, len(search.group) - 1)):
                if search.has_hope:
                    yield (yield from search.round())


def below_the_best(board: Board) -> Work:
    """Try larger groups too, each at the highest open p that is a multiple of its order."""
    graph, rng, made_of = board.graph, board.new_rng(), board.shared(known_generators)
    no_cliques, spent, barren = np.zeros((0, graph.n), np.bool_), set(), 0
    while True:
        if not made_of or barren >= MAX_BARREN_DRAWS:
            barren = min(barren, MAX_BARREN_DRAWS - 1)
            yield IDLE
        aims = [
            (group, p)
            for group in small_groups(made_of, rng, MAX_FREE_ORDER)
            if _fixed_share(group) == 0 or (len(group) <= MAX_ORDER and _moves_most(group))
            if (p := _multiple_near_the_top(board, len(group)))
            if (hash(group.tobytes()), p) not in spent
        ]
        barren = 0 if aims else barren + 1
        yield None
        if not aims:
            continue
        odds = np.array([len(group) ** 3.0 for group, _ in aims])  # the larger, the quicker
        group, p = aims[rng.choice(len(aims), p=odds / odds.sum())]
        stabilizers = subgroups(group) if _fixed_share(group) else [group[:1]]
        search = OrbitSearch(graph, p, group, stabilizers, no_cliques, rng)
        for _ in range(len(group) + 4):
            if search.has_hope:
                yield (yield from board.while_open(p, search.round()))
        if not search.has_hope:
            spent.add((hash(group.tobytes()), p))


def known_generators(board: Board) -> list[Array]:
    """Empty until `symmetry` has them."""
    return []


def _fixed_share(group: Array) -> float:
    return float((group[1:] == group[0]).mean())


def _moves_most(group: Array) -> bool:
    """A vertex that stays in place ties its class down."""
    return _fixed_share(group) < 0.25


def _multiple_near_the_top(board: Board, order: int) -> int | None:
    top = board.open[-1] if board.open else 0
    p = top - top % order
    is_worthwhile = p > board.lb and p >= NEAR_THE_TOP * top and board.graph.n <= MAX_CLASS_SIZE * p
    return p if is_worthwhile and board.is_open(p) else None


def _declines(graph: Graph) -> str | None:
    if graph.n > MAX_VERTICES:
        return f"more than {MAX_VERTICES:,} vertices"
    adjacent, looks = graph.adjacency().astype(np.int64), graph.degrees
    for _ in range(2):  # vertices that look different are in different orbits
        looks = np.unique(adjacent @ (looks + 1) ** 3, return_inverse=True)[1]
    return (
        "its vertices look too different to be symmetric" if looks.max() > 0.75 * graph.n else None
    )


def _warm_up() -> None:
    graph, rng = sample(), np.random.default_rng(0)
    alone = np.arange(graph.n)[None, :]
    list(OrbitSearch(graph, 5, alone, [alone], np.zeros((0, graph.n), np.bool_), rng).round())


SYMMETRY = Technique(
    name="symmetry",
    proves=Side.UPPER,
    work=symmetry,
    share=3.0,
    sidelines=[(1.5, below_the_best)],
    delay=0.1,
    declines=_declines,
    warm_up=_warm_up,
)
