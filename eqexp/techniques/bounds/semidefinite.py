"""`semidefinite`: Lovász's bound ϑ, which grows as √n on random graphs, where weights stall.

Take a positive semidefinite matrix that is 0 at each pair of vertices that is no edge. If its sum
exceeds p times its trace, there is no proper p-coloring. The certificate is that matrix, rounded.

A step on k vertices costs k³, so the technique works on cores that double in size. The small ones
give early bounds, and predict what the largest can reach. It ends once that is no gain.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from eqexp._util.blas import one_blas_thread
from eqexp._util.memory import bytes_left
from eqexp._util.work_meter import scan_work
from eqexp.graphs.graph import Graph
from eqexp.kernels.jit import Array
from eqexp.kernels.orders import core_order
from eqexp.search import Board, Work, Yielded, pause
from eqexp.techniques import Side, Technique, parameter
from eqexp.techniques.bounds.semidefinite_barrier import Barrier, Core, step_work
from eqexp.techniques.subroutines.warm_up import sample

MIN_CORE = 200  # a smaller one is not worth halving for
FIRST_STEPS = 5  # reach about 90% of ϑ; before that, the ratio rises too fast to pay for a proof
MIN_GAIN = 1.02  # from one proof file to the next
TREND_STEPS = 15  # from here on, the last third of the steps gains more than all later ones
PAIR_BYTES, EDGE_BYTES = 8, 120  # the first is the checker's, which needs more than the search


@dataclass(frozen=True)
class Params:
    """The parameters of `semidefinite`."""

    max_vertices: int = parameter(5000, low=2, high=10_000, meaning="Vertices of the largest core")
    max_edges: int = parameter(
        4_000_000, low=1, high=8_000_000, meaning="Edges of the largest core"
    )
    max_steps: int = parameter(100, low=FIRST_STEPS, high=1000, meaning="Steps on one core")


def semidefinite(board: Board, params: Params) -> Work:
    """Refute what each core can, for as long as the largest one promises a better bound."""
    rng = board.new_rng()
    with one_blas_thread():
        cores = yield from _cores(board, params, rng)
        for core in cores:
            # On random graphs, ϑ grows a little faster than Hoffman's bound, up to twice that.
            hoffman = cores[-1].hoffman
            growth = (hoffman / core.hoffman) ** 1.25
            is_promising = yield from _climb(board, Barrier(core, rng), growth, params.max_steps)
            is_tight = math.isclose(hoffman, board.lb, rel_tol=1e-4)  # as for a Latin square
            if not is_promising or is_tight or 2 * hoffman <= board.lb:
                return


def follow(graph: Graph, p: int, is_in_core: Array) -> Work:
    """Look for a matrix on the given core that refutes p."""
    edges = np.flatnonzero(is_in_core[graph.edges].all(axis=1))
    if not len(edges):
        return
    core, rng = Core(graph, np.flatnonzero(is_in_core), edges), np.random.default_rng(0)
    yield from core.estimate(rng)
    barrier = Barrier(core, rng)
    while barrier.steps < 1000 and not barrier.has_converged:
        yield from barrier.step()
        yield (yield from barrier.refutation(p))


def _cores(
    board: Board, params: Params, rng: np.random.Generator
) -> Generator[None, None, list[Core]]:
    """Return the cores to work on, rising in size and in Hoffman's bound."""
    graph = board.graph
    order, core_numbers = core_order(graph)
    # Outside the p-core, each vertex in turn finds one of p colors free. And vertices that are far
    # sparser than the rest add little but slow steps.
    pool = np.count_nonzero(core_numbers >= max(board.lb, core_numbers.max() / 2))
    yield from pause()
    if not pool:
        return []
    rank = np.empty(graph.n, np.int32)
    rank[order] = np.arange(graph.n)
    edge_rank = np.maximum(rank[graph.edges[:, 0]], rank[graph.edges[:, 1]])
    edge_counts = np.bincount(edge_rank, minlength=pool)[: min(pool, params.max_vertices)].cumsum()
    yield from pause(scan_work(3 * graph.m))
    sizes = [_largest_size(board, params, edge_counts)]
    while sizes[0] >= 2 * MIN_CORE:
        sizes.insert(0, sizes[0] // 2)
    cores: list[Core] = []
    for k in sizes:
        if k and edge_counts[k - 1]:
            core = Core(graph, np.flatnonzero(rank < k), np.flatnonzero(edge_rank < k))
            yield from pause(scan_work(graph.n + graph.m // 4))
            yield from core.estimate(rng)
            if not cores or core.hoffman > 1.05 * cores[-1].hoffman:
                cores.append(core)
    return cores


def _largest_size(board: Board, params: Params, edge_counts: Array) -> int:
    """Return how many vertices the limits allow. The first k have `edge_counts[k - 1]` edges."""
    sizes = np.arange(1, len(edge_counts) + 1)
    # With fewer than ten steps in a good half of the time, a smaller core would get further.
    fits = 10 * step_work(sizes, edge_counts) <= 0.6 * board.work_left()
    fits &= edge_counts <= params.max_edges
    fits_memory = PAIR_BYTES * sizes**2 + EDGE_BYTES * edge_counts <= bytes_left() / 2
    if not fits_memory[fits].all():
        board.mark_unrepeatable("semidefinite chose its core by the memory that was left")
    return int(np.count_nonzero(fits & fits_memory))


def _climb(
    board: Board, barrier: Barrier, growth: float, max_steps: int
) -> Generator[Yielded, None, bool]:
    """Yield the refutations of one core, and return whether a larger one may raise the bound.

    The largest core's ϑ is expected to be `growth` times this one's.
    """
    best, refuted = [1.0], 0  # the best ratio after each number of steps, and the last p
    while True:
        yield from barrier.step()
        best.append(max(best[-1], barrier.ratio))
        reach = barrier.ceiling
        if barrier.steps >= TREND_STEPS:
            reach = min(reach, 2 * best[-1] - best[2 * barrier.steps // 3])
        p = int(barrier.ratio / 1.001)  # rounding needs room
        is_spent = barrier.steps >= max_steps or barrier.has_converged
        is_last = is_spent or reach <= p + 1
        is_due = barrier.steps >= FIRST_STEPS and p >= MIN_GAIN * refuted
        if p >= board.lb and (is_due or is_last) and (fact := (yield from barrier.refutation(p))):
            refuted = p
            yield fact
        if growth > 1 and barrier.steps >= FIRST_STEPS and growth * best[-1] > board.lb:
            return True
        if growth * reach <= board.lb or is_spent:
            return False


SEMIDEFINITE = Technique(
    name="semidefinite",
    proves=Side.LOWER,
    work=semidefinite,
    params=Params,
    share=40.0,  # it soon leaves where it cannot win, and needs a whole thread where it can
    share_factor=lambda graph: 1.0 if graph.density < 0.4 else 0.05,  # weights win on dense graphs
    delay=0.004,
    warm_up=lambda: core_order(sample()),
)
