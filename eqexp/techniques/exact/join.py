"""`join`: refute p from the sizes of the parts of a join.

The parts are the components of the complement. All vertices of different parts are adjacent, so
each part has classes of its own, and must divide into classes of ⌊n/p⌋ and ⌈n/p⌉ vertices, p in
all.

That is the known test for complete multipartite graphs, where it decides every p. In any other join
it is only a necessary condition, and so only refutes.
"""

from collections.abc import Generator
from functools import partial

import numpy as np

from eqexp._util.work_meter import OBJECT_COST, scan_work
from eqexp.facts import Colored, Refuted, ceil_div
from eqexp.graphs.graph import Graph
from eqexp.kernels.jit import Array
from eqexp.search import Board, Work, pause, spend
from eqexp.techniques import Side, Technique


def join(board: Board) -> Work:
    """Test each lower bound in turn, if the graph is a join."""
    graph = board.graph
    if 2 * graph.max_degree < graph.n:  # the smallest part is adjacent to at least half
        return
    part = yield from _parts(graph)
    if part.any():
        yield from board.at_each_lower_bound(partial(_decide, part=part))


def _parts(graph: Graph) -> Generator[None, None, Array]:
    """The components of the complement, numbered from 0."""
    part, unseen, number = np.zeros(graph.n, np.int64), np.arange(graph.n), 0
    while len(unseen):
        newest, unseen = unseen[:1], unseen[1:]
        while len(newest):
            part[newest] = number
            if not len(unseen):
                break
            arcs = np.concatenate([graph.neighbors(v) for v in newest.tolist()])
            is_joined = np.bincount(arcs, minlength=graph.n)[unseen] == len(newest)
            cost = OBJECT_COST * len(newest) + scan_work(len(arcs) + graph.n)
            newest, unseen = unseen[~is_joined], unseen[is_joined]
            yield from pause(cost)
        number += 1
    return part


def _decide(board: Board, p: int, part: Array) -> Work:
    graph, sizes, last = board.graph, np.bincount(part), p - 1
    while _classes_per_part(sizes, graph.n, last + 1) is None:
        last += 1
        yield from pause(scan_work(len(sizes)))
    spend(scan_work(graph.edges.size))
    if last >= p:
        yield Refuted(p, last, "join", {"type": "join", "parts": (part + 1).tolist()})
    elif not len(graph.edges_within(part)):
        counts, place = _classes_per_part(sizes, graph.n, p), np.argsort(np.argsort(part))
        assert counts is not None
        yield Colored.from_classes((counts.cumsum() - counts)[part] + place % counts[part], "join")


def _classes_per_part(sizes: Array, n: int, p: int) -> Array | None:
    """Numbers that sum to p, and that divide each part into classes of the sizes which p needs."""
    fewest, most = -(-sizes // ceil_div(n, p)), sizes // (n // p)
    if (fewest > most).any() or not fewest.sum() <= p <= most.sum():
        return None
    extra = np.minimum(np.cumsum(most - fewest), p - fewest.sum())
    return np.asarray(fewest + np.diff(extra, prepend=0))


JOIN = Technique(name="join", proves=Side.BOTH, work=join, share=10.0)
