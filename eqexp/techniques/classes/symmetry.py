"""Look for a coloring that a small group of automorphisms maps to itself.

The images of each class are then equal or disjoint, so the search is an exact cover by whole orbits
of classes, and far shallower. A search that fails refutes nothing.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from eqexp.graphs.graph import Graph
from eqexp.kernels.jit import Array
from eqexp.search import IDLE, WAKE, Board, Skip, Work, pause
from eqexp.techniques import Side, Technique, parameter
from eqexp.techniques.classes.automorphisms import generators, small_groups, subgroups
from eqexp.techniques.classes.candidates import large_cliques
from eqexp.techniques.classes.orbit_search import Limits, OrbitSearch
from eqexp.techniques.warm_up import sample

GROUP_COST = 3e-5  # of judging one
IDLE_ROUND = 16  # a round that finds no classes to choose from counts as so many


@dataclass(frozen=True)
class Params:
    max_vertices: int = parameter(
        1_000, low=1, high=3_000, meaning="It declines a graph with more vertices"
    )
    max_class_size: int = parameter(32, low=1, high=100, meaning="It skips a p with larger classes")
    max_groups: int = parameter(
        24, low=1, high=120, meaning="How many groups it tries at the lower bound"
    )
    max_order: int = parameter(
        8, low=2, high=24, meaning="The most elements of a group that leaves some vertex in place"
    )
    max_fixed_share: float = parameter(
        0.25,
        low=0.001,
        high=1,
        meaning="A group must leave less than this part of the vertices in place",
    )
    max_free_order: int = parameter(
        30,
        low=2,
        high=60,
        meaning="The most elements of a group tried just below the best coloring",
    )
    near_the_top: float = parameter(
        0.93, low=0, high=1, meaning="The least p tried there, as a part of the highest open p"
    )
    draws: int = parameter(
        4, low=1, high=100, meaning="Draws of groups, among all of which it picks the next to try"
    )
    rounds: int = parameter(
        8, low=1, high=1_000, meaning="Rounds with one group, just below the best coloring"
    )
    max_barren_draws: int = parameter(
        8, low=1, high=1_000, meaning="Draws of groups that bring nothing new before it rests"
    )
    max_listed: int = parameter(
        200_000,
        low=1,
        high=400_000,
        meaning="With more classes to choose from, it first fixes some at random",
    )
    listing_nodes: int = parameter(
        12_000_000, low=1, high=10**10, meaning="The most nodes of one listing of classes"
    )
    cover_work: float = parameter(
        1.5, low=0.001, high=1e6, meaning="The most work for one search among the listed classes"
    )
    patience: int = parameter(
        6, low=1, high=10_000, meaning="Rounds in which no class fits before it drops a group"
    )

    @property
    def limits(self) -> Limits:
        return Limits(self.max_listed, self.listing_nodes, self.cover_work, self.patience)


DEFAULTS = Params()


def symmetry(board: Board, params: Params = DEFAULTS) -> Work:
    rng = board.new_rng()
    made_of = yield from generators(board)
    if isinstance(made_of, str):
        yield Skip(board.lb, made_of)
        return
    drawn = small_groups(made_of, rng, params.max_order)
    moving = [group for group in drawn if _moves_most(group, params)]
    if not moving:
        yield Skip(board.lb, "no small group of automorphisms moves most vertices")
        return
    board.shared(known_generators).extend(made_of)
    yield WAKE
    chosen = sorted(moving, key=len, reverse=True)[: params.max_groups]
    yield from board.at_each_lower_bound(
        lambda board, p: with_groups(board, p, chosen, params, rng)
    )


def with_groups(
    board: Board, p: int, groups: list[Array], params: Params, rng: np.random.Generator
) -> Work:
    graph = board.graph
    if graph.n > params.max_class_size * p:
        yield Skip(p, f"its classes have more than {params.max_class_size} vertices")
        return
    listed = yield from large_cliques(board, p)
    cliques = np.zeros((len(listed), graph.n), np.bool_)
    for row, clique in zip(cliques, listed, strict=True):
        row[clique] = True
    searches = []
    for group in groups:
        searches.append(OrbitSearch(graph, p, group, subgroups(group), cliques, params.limits, rng))
        yield from pause(GROUP_COST)
    turns = dict.fromkeys(searches, 0.0)
    while searches := [search for search in searches if search.has_hope]:
        search = min(searches, key=turns.__getitem__)
        yield (yield from search.round())
        # A larger group leaves a smaller search, which is likelier to end well.
        turns[search] += (1 if search.had_choices else IDLE_ROUND) / max(1, len(search.group) - 1)


def below_the_best(board: Board, params: Params = DEFAULTS) -> Work:
    """Try larger groups too, each at the highest open p that is a multiple of its order."""
    graph, rng, made_of = board.graph, board.new_rng(), board.shared(known_generators)
    no_cliques, spent, barren = np.zeros((0, graph.n), np.bool_), set(), 0
    tries: Counter[tuple[int, bool, int]] = Counter()  # by the group's order and kind, and p
    while True:
        if not made_of or barren >= params.max_barren_draws:
            barren = min(barren, params.max_barren_draws - 1)
            yield IDLE
        drawn = []
        for _ in range(params.draws):  # the large groups that move every vertex are rare
            drawn += small_groups(made_of, rng, params.max_free_order)
            yield from pause()
        aims = [
            (group, p)
            for group in drawn
            if _fixed_share(group) == 0
            or (len(group) <= params.max_order and _moves_most(group, params))
            if (p := _multiple_near_the_top(board, len(group), params))
            if (hash(group.tobytes()), p) not in spent
        ]
        barren = 0 if aims else barren + 1
        yield from pause(GROUP_COST * (1 + len(drawn)))
        if not aims:
            continue
        # The larger the group, the quicker the search, above all if no vertex stays in place.
        # But a large one may ask for too low a p, so a kind that has failed gives way to others.
        kinds = [(len(group), _fixed_share(group) > 0, p) for group, p in aims]
        odds = np.array([(k[0] / (1 + k[1] + tries[k])) ** 3.0 / kinds.count(k) for k in kinds])
        group, p = aims[chosen := rng.choice(len(aims), p=odds / odds.sum())]
        tries[kinds[chosen]] += 1
        stabilizers = subgroups(group) if _fixed_share(group) else [group[:1]]
        search = OrbitSearch(graph, p, group, stabilizers, no_cliques, params.limits, rng)
        for _ in range(params.rounds):
            if search.has_hope:
                yield (yield from board.while_open(p, search.round()))
        if not search.has_hope:
            spent.add((hash(group.tobytes()), p))


def known_generators(board: Board) -> list[Array]:
    """Empty until `symmetry` has them."""
    return []


def _fixed_share(group: Array) -> float:
    return float((group[1:] == group[0]).mean())


def _moves_most(group: Array, params: Params) -> bool:
    """A vertex that stays in place ties its class down."""
    return _fixed_share(group) < params.max_fixed_share


def _multiple_near_the_top(board: Board, order: int, params: Params) -> int | None:
    top = board.open[-1] if board.open else 0
    p = top - top % order
    is_worthwhile = (
        p > board.lb
        and p >= params.near_the_top * top
        and board.graph.n <= params.max_class_size * p
    )
    return p if is_worthwhile and board.is_open(p) else None


def _declines(graph: Graph, params: Params = DEFAULTS) -> str | None:
    if graph.n > params.max_vertices:
        return f"more than {params.max_vertices:,} vertices"
    adjacent, looks = graph.adjacency().astype(np.int64), graph.degrees
    for _ in range(2):  # vertices that look different are in different orbits
        looks = np.unique(adjacent @ (looks + 1) ** 3, return_inverse=True)[1]
    return (
        "its vertices look too different to be symmetric" if looks.max() > 0.75 * graph.n else None
    )


def _warm_up() -> None:
    graph, rng = sample(), np.random.default_rng(0)
    alone = np.arange(graph.n)[None, :]
    no_cliques = np.zeros((0, graph.n), np.bool_)
    list(OrbitSearch(graph, 5, alone, [alone], no_cliques, DEFAULTS.limits, rng).round())


SYMMETRY = Technique(
    name="symmetry",
    proves=Side.UPPER,
    work=symmetry,
    params=Params,
    share=12.0,  # it leaves at once where there is no symmetry, and wins by far where there is
    sidelines=[(6.0, below_the_best)],
    delay=0.004,
    declines=_declines,
    warm_up=_warm_up,
)
