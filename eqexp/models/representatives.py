"""The representatives model as a test of p: each class is named after one of its vertices."""

import numpy as np
from numpy.typing import NDArray

from eqexp.facts import ceil_div
from eqexp.models.model import Goal, Model, Problem
from eqexp.models.program import Program, check_size


def representatives(problem: Problem, p: int) -> Program:
    """Decide whether the graph has an equitable p-coloring."""
    n, program = problem.graph.n, Program()
    allowed = may_represent(problem)
    heads, members = np.nonzero(allowed)
    x = program.binaries("x", len(heads))  # x[pair[u, v]]: u represents v
    pair = np.zeros((n, n), dtype=np.int32)
    pair[allowed] = np.arange(len(heads))
    leads = x[pair.diagonal()]
    program.add("class_count", leads.sum() == p)
    for v in range(n):
        size = x[pair[v, allowed[v]]].sum()
        program.add("one_representative", x[pair[allowed[:, v], v]].sum() == 1)
        program.add("size_at_most", size <= ceil_div(n, p) * leads[v])
        program.add("size_at_least", size >= n // p * leads[v])
        for cliques in problem.conflicts.within(allowed[v]).by_size():
            program.add("conflict", x[pair[v, cliques]].sum(axis=1) <= leads[v])
    program.class_of = lambda solution: np.bincount(members, heads * x.value(solution))
    return program


def may_represent(problem: Problem) -> NDArray[np.bool_]:
    """Return the matrix of the pairs (u, v) in which u may represent v.

    Any non-neighbor may. In the tight formulation only an earlier one may, with the clique first.
    """
    graph = problem.graph
    pairs = graph.n * (graph.n + 1) // 2 - graph.m
    variables = pairs if problem.tight else 2 * pairs - graph.n
    check_size(variables)
    share = variables / graph.n**2
    check_size(nonzeros=int(1.5 * graph.n * share**2 * len(problem.conflicts.members)))
    allowed = ~graph.adjacency()
    if problem.tight:
        rank = np.arange(graph.n)
        rank[problem.clique] -= graph.n
        allowed &= rank[:, None] <= rank
    return allowed


MODEL = Model("representatives", Goal.DECIDE, representatives)
