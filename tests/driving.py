"""Run one technique by itself, with no portfolio around it."""

import itertools

from hypothesis import strategies as st

from eqexp.facts import Colored, Refuted
from eqexp.graphs.generate import generator
from eqexp.search import IDLE, Board, SharedJob
from eqexp.techniques.cliques.maximum import find_clique
from tests.exhaustive import NAMED, random_graph

small_graphs = st.sampled_from(list(NAMED.values())) | st.builds(
    random_graph,
    st.integers(2, 11),
    st.sampled_from([0.15, 0.3, 0.5, 0.7, 0.9]),
    st.integers(0, 999),
)


def facts_about(graph, p, technique, turns=2000):
    """What the technique finds when p alone is open, until it decides p or has nothing to do."""
    board, facts = Board(graph), []
    board.open, board.clique = [p], find_clique(graph)
    work = technique(board)
    for yielded in itertools.islice(work, turns):
        if isinstance(yielded, Colored | Refuted):
            facts.append(yielded)
            if decides(yielded, p):
                break
        elif yielded is IDLE:
            break
        while isinstance(yielded, SharedJob) and yielded.has_work:
            yielded.advance()
    work.close()
    return facts


def decides(fact, p):
    return fact.p == p if isinstance(fact, Colored) else fact.covers(p)


def refutes(graph, p, technique):
    return any(isinstance(f, Refuted) and f.covers(p) for f in facts_about(graph, p, technique))


def finish(work):
    """The value that a generator returns."""
    while True:
        try:
            next(work)
        except StopIteration as finished:
            return finished.value


def generate(name):
    return generator(name)[1]()
