"""`mycielski`: find a generalized Mycielskian in the graph.

By Stiebitz's theorem, j generalized Mycielski steps from K₂ give the chromatic number j + 2. The
certificate is a map of such a graph into the instance that preserves edges, so any proper coloring
of the instance would color it too. The bound can be far above the clique number.

The search is a heuristic that peels off one step at a time, from its apex. The breadth-first levels
around the apex are the layers, and the edges within a level are the base, in which the search goes
on. Each base vertex gets the copy in the next layer that covers most of its neighbors, and edges
that the copies do not cover are dropped. So what is peeled is always in the graph, however many
other vertices stand around it.
"""

from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, shortest_path

from eqexp.facts import Refuted, mycielski_certificate
from eqexp.graphs.graph import MAX_EDGES, Graph
from eqexp.kernels.jit import Array, inlined, kernel
from eqexp.kernels.orders import adjacency_lists, core_order
from eqexp.search import IDLE, Board, Skip, Work, pause, spend
from eqexp.techniques import Side, Technique, parameter
from eqexp.techniques.subroutines.clique_annealing import quick_clique
from eqexp.techniques.subroutines.greedy import greedy_coloring
from eqexp.techniques.subroutines.warm_up import run_on_sample, sample

STEP_COST, ITEM_COST = 3e-4, 9e-8  # of a step in SciPy, and of each vertex and edge in it
PATH_COST = 2e-9  # for each path of two edges, in counting 4-cycles

Embedding = tuple[list[int], Array]  # layer counts, and where each vertex goes


@dataclass(frozen=True)
class Params:
    """The parameters of `mycielski`."""

    first_apexes: int = parameter(
        3, low=1, high=100, meaning="Apexes tried at each step of a search in the first round"
    )
    first_peels: int = parameter(
        60, low=1, high=10_000, meaning="Apexes tried in all by a search in the first round"
    )
    second_apexes: int = parameter(
        12, low=1, high=100, meaning="Apexes tried at each step of a search in the second round"
    )
    second_peels: int = parameter(
        400, low=1, high=10_000, meaning="Apexes tried in all by a search in the second round"
    )
    max_layers: int = parameter(12, low=1, high=100, meaning="The most layers in one step")
    components: int = parameter(
        3, low=1, high=100, meaning="How many components of a step's base are searched"
    )
    clique_effort: float = parameter(
        0.2, low=0, high=10, meaning="The length of the search for a clique in each base"
    )
    max_paths: int = parameter(  # bounds the work of each step
        10**8, low=0, high=10**9, meaning="It declines a graph with more paths of two edges"
    )


@dataclass(frozen=True)
class Peeled:
    """One Mycielski step found in a graph: its base, the copies of that, and its apex."""

    base: Graph
    copies: Array  # copies[i, v]: base vertex v in layer i
    apex: int

    def extend(self, inner: Embedding) -> Embedding:
        """Turn a Mycielskian in the base into one with this further step."""
        layers, image = inner
        return [*layers, len(self.copies)], np.append(self.copies[:, image], self.apex)


def mycielskians(board: Board, params: Params) -> Work:
    """Refute the least open p by a Mycielskian that needs p + 1 colors, until none is found."""
    rng = board.new_rng()
    rounds = (params.first_apexes, params.first_peels), (params.second_apexes, params.second_peels)
    for apexes, peels in rounds:
        for graph in _cleaned(board.graph):
            while True:
                while not board.open:
                    yield IDLE
                colors = board.lb + 1
                found = yield from _Search(apexes, peels, rng, params).embed(graph, colors)
                if found is None:
                    break
                if _edge_count(found[0]) > MAX_EDGES:  # the checker builds it
                    yield Skip(colors - 1, f"its Mycielskian has more than {MAX_EDGES:,} edges")
                    break
                yield Refuted(1, colors - 1, "mycielski", mycielski_certificate(*found))


def _edge_count(steps: list[int]) -> int:
    """A map may repeat vertices, so a Mycielskian can have more edges than the graph."""
    vertices, edges = 2, 1
    for layers in steps:
        vertices, edges = layers * vertices + 1, (2 * layers - 1) * edges + vertices
    return edges


def _cleaned(graph: Graph) -> Iterator[Graph]:
    """The graph, then without the edges in few 4-cycles: stray ones would shift the levels."""
    yield graph
    for least in (1, 2, 4):
        squares = _squares_through_edges(*adjacency_lists(graph), graph.m)
        spend(PATH_COST * _paths(graph))
        if (squares < least).any():
            spend(_step_work(graph.n + graph.m))
            graph = Graph.from_edges(graph.n, graph.edges[squares >= least])
            yield graph


def _paths(graph: Graph) -> int:
    return int((graph.degrees**2).sum())


def _step_work(items: int) -> float:
    return STEP_COST + ITEM_COST * items


@kernel
def _squares_through_edges(starts: Array, targets: Array, m: int) -> Array:
    """For each edge, in the graph's order, the number of 4-cycles that it lies in."""
    n = len(starts) - 1
    squares, paths, edge = np.zeros(m, np.int64), np.zeros(n, np.int64), 0
    for u in range(n):
        around = targets[starts[u] : starts[u + 1]]
        for x in around:
            for y in targets[starts[x] : starts[x + 1]]:
                paths[y] += y != u
        for v in around:
            if v > u:
                for y in targets[starts[v] : starts[v + 1]]:
                    squares[edge] += max(0, paths[y] - 1)
                edge += 1
        for x in around:
            for y in targets[starts[x] : starts[x + 1]]:
                paths[y] = 0
    return squares


class _Search:
    def __init__(self, apexes: int, peels: int, rng: np.random.Generator, params: Params) -> None:
        self._apexes, self._peels_left, self._rng, self._params = apexes, peels, rng, params

    def embed(self, graph: Graph, colors: int) -> Generator[None, None, Embedding | None]:
        """Find a Mycielskian with this chromatic number, if luck and the allowance permit."""
        if colors == 2:
            return ([], graph.edges[0]) if graph.m else None
        yield from pause()
        core = np.flatnonzero(core_order(graph)[1] >= colors - 1)
        if not len(core):
            return None
        spend(_step_work(graph.n + graph.m))
        outer_degrees, graph = graph.degrees[core], graph.induced(core)
        if greedy_coloring(graph).max() + 1 < colors:
            return None
        clique = quick_clique(graph, self._rng, self._params.clique_effort)
        if len(clique) >= colors:  # a step with one layer adds a vertex adjacent to all
            return [1] * (colors - 2), core[clique[:colors]]
        matrix = _matrix(graph)
        # An apex has the most neighbors; those outside the core break ties.
        for apex in np.lexsort((-outer_degrees, -graph.degrees))[: self._apexes].tolist():
            if self._peels_left <= 0:
                break
            self._peels_left -= 1
            steps = yield from _peel(graph, matrix, apex, self._params)
            for peeled in sorted(steps, key=lambda found: -found.base.m):
                inner = yield from self.embed(peeled.base, colors - 1)
                if inner:
                    layers, image = peeled.extend(inner)
                    return layers, core[image]
        return None


def _peel(
    graph: Graph, matrix: "csr_array[np.int32]", apex: int, params: Params
) -> Generator[None, None, list[Peeled]]:
    """The step with this apex for each number of layers that leaves a base."""
    level = shortest_path(matrix, indices=apex, unweighted=True)
    edge_levels = level[graph.edges]
    within = edge_levels[:, 0] == edge_levels[:, 1]
    yield from pause(_step_work(graph.n + graph.m))
    steps: list[Peeled] = []
    for layers in range(1, min(params.max_layers, int(level[level < np.inf].max())) + 1):
        edges = graph.edges[within & (edge_levels[:, 0] == layers)]
        if not len(edges):
            continue
        vertices = np.flatnonzero(np.bincount(edges.ravel()))
        base, copies = Graph.from_edges(len(vertices), np.searchsorted(vertices, edges)), [vertices]
        yield from pause(_step_work(base.n + base.m))
        for distance in range(layers - 1, 0, -1):
            layer = np.flatnonzero(level == distance)
            layer = layer[np.argsort(graph.degrees[layer], kind="stable")]  # hubs lose ties
            above, kept, paths = _next_copies(*graph.csr, *base.csr, base.edges, copies[-1], layer)
            yield from pause(_step_work(base.m) + PATH_COST * (graph.n + 2 * paths))
            base = Graph.from_edges(base.n, base.edges[kept])
            copies.append(above)
            if not base.m:
                break
        else:
            steps += _by_component(Peeled(base, np.array(copies), apex), params.components)
    return steps


@kernel
def _next_copies(
    starts: Array,
    targets: Array,
    base_starts: Array,
    base_targets: Array,
    base_edges: Array,
    below: Array,
    layer: Array,
) -> tuple[Array, Array, int]:
    """Copy each base vertex to the first of `layer` that sees the most copies of its neighbors.

    Also returns a flag for each edge of the base whose two copies exist, and the paths followed.
    """
    place = np.full(len(starts) - 1, -1)
    for i, v in enumerate(layer):
        place[v] = i
    above, seen, paths = np.empty(len(below), np.int64), np.zeros(len(layer), np.int64), 0
    for v in range(len(below)):
        best = 0
        for step in (1, -1):  # count, and then clear the counts again
            for u in base_targets[base_starts[v] : base_starts[v + 1]]:
                for x in targets[starts[below[u]] : starts[below[u] + 1]]:
                    i, paths = place[x], paths + 1
                    if i >= 0:
                        seen[i] += step
                        if step > 0 and (seen[i], -i) > (seen[best], -best):
                            best = i
        above[v] = layer[best]
    kept = np.empty(len(base_edges), np.bool_)
    for i in range(len(kept)):
        u, v = base_edges[i, 0], base_edges[i, 1]
        kept[i] = _is_edge(starts, targets, below[u], above[v])
        kept[i] &= _is_edge(starts, targets, above[u], below[v])
    return above, kept, paths


@inlined
def _is_edge(starts: Array, targets: Array, u: int, v: int) -> bool:
    low, high = starts[u], starts[u + 1]
    while low < high:
        middle = (low + high) >> 1
        if targets[middle] == v:
            return True
        low, high = (middle + 1, high) if targets[middle] < v else (low, middle)
    return False


def _by_component(peeled: Peeled, most: int) -> Iterator[Peeled]:
    spend(STEP_COST)
    _, component = connected_components(_matrix(peeled.base))
    edge_counts = np.bincount(component[peeled.base.edges[:, 0]])
    for label in np.argsort(-edge_counts)[: min(most, np.count_nonzero(edge_counts))]:
        spend(_step_work(peeled.base.n + peeled.base.m))
        members = np.flatnonzero(component == label)
        yield Peeled(peeled.base.induced(members), peeled.copies[:, members], peeled.apex)


def _matrix(graph: Graph) -> "csr_array[np.int32]":
    starts, targets = graph.csr
    entries = np.ones(len(targets), np.int32), targets.copy(), starts.astype(np.int32)
    return csr_array(entries, shape=(graph.n, graph.n))


def _declines(graph: Graph, params: Params) -> str | None:
    too_many = _paths(graph) > params.max_paths
    return f"more than {params.max_paths:,} paths of two edges" if too_many else None


def _warm_up() -> None:
    run_on_sample(mycielskians, Params())
    list(_peel(sample(), _matrix(sample()), sample().n - 1, Params()))


MYCIELSKI = Technique(
    name="mycielski",
    proves=Side.LOWER,
    work=mycielskians,
    params=Params,
    share=3.0,
    declines=_declines,
    warm_up=_warm_up,
)
