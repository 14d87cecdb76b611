"""`clique`: the clique bound. A clique of k vertices refutes every p below k.

That is sound because its vertices need a color each. The certificate is the list of them.

Simulated annealing and an exact branch and bound take turns. Unlike a solver for the maximum
clique, the technique gives up once other bounds are well ahead of the clique.
"""

from dataclasses import dataclass

import numpy as np

from eqexp._util.work_meter import spent
from eqexp.facts import clique_refutation
from eqexp.graphs.graph import Graph
from eqexp.search import Board, Work, pause
from eqexp.techniques import Side, Technique, parameter
from eqexp.techniques.subroutines.clique_annealing import COLD, HOT, CliqueAnnealing
from eqexp.techniques.subroutines.clique_search import JOB_SLICES, LargestClique
from eqexp.techniques.subroutines.warm_up import sample


@dataclass(frozen=True)
class Params:
    """The parameters of `clique`."""

    hot: float = parameter(HOT, low=0.01, high=5, meaning="The annealing's first temperature")
    cold: float = parameter(COLD, low=0.01, high=5, meaning="The annealing's last temperature")
    max_effort: float = parameter(
        8.0, low=1, high=32, meaning="How many times longer than the first an annealing may get"
    )
    exact_slices: int = parameter(
        JOB_SLICES, low=1, high=1000, meaning="Slices of exact search between two annealings"
    )
    give_up_factor: float = parameter(
        1.2,
        low=1,
        high=100,
        meaning="It stops when the lower bound exceeds this times the clique's size, plus 2",
    )


def find_clique(graph: Graph, seed: int = 0, work: float = 1.0) -> list[int]:
    """Return a large clique, usually a maximum one, from up to `work` units of search."""
    rng = np.random.default_rng(seed)
    until = spent() + work
    annealing = CliqueAnnealing(graph)
    search = LargestClique(graph, annealing.run(rng))
    while search.has_work and spent() < until:
        search.advance()
        if search.has_work:
            search.offer(annealing.run(rng))
    return sorted(search.clique)


def maximum_clique(board: Board, params: Params) -> Work:
    """Run annealing and exact search in turn, and yield the refutation of the best clique."""
    graph, rng = board.graph, board.new_rng()
    search = LargestClique(graph, board.clique)
    annealing, effort = CliqueAnnealing(graph, params.hot, params.cold), 1.0
    yield from pause()
    while not search.complete:
        search.offer(annealing.run(rng, effort))
        effort = min(2 * effort, params.max_effort)
        yield search.job(params.exact_slices)
        board.offer_clique(search.clique)
        yield clique_refutation(search.clique) if len(search.clique) > 1 else None
        if board.lb > params.give_up_factor * len(search.clique) + 2:
            return  # other techniques are ahead of any clique that may still turn up


def _warm_up() -> None:
    find_clique(sample(), work=np.inf)
    LargestClique(sample(), [0]).advance()


CLIQUE = Technique(
    name="clique", proves=Side.LOWER, work=maximum_clique, params=Params, warm_up=_warm_up
)
