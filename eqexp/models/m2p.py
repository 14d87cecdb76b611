"""M2P: the assignment model as a test of p."""

from eqexp.facts import ceil_div
from eqexp.models.blocks import assigned_colors, class_sizes_between, clique_takes_first_colors
from eqexp.models.model import Goal, Model, Problem
from eqexp.models.program import Program


def m2p(problem: Problem, p: int) -> Program:
    """Decide whether the graph has an equitable p-coloring."""
    problem.check_size(p, per_vertex=3, per_conflict=1 if problem.tight else 1.5)
    n, program = problem.graph.n, Program()
    x = assigned_colors(program, problem, p)
    class_sizes_between(program, x.sum(axis=0), n // p, ceil_div(n, p))
    clique_takes_first_colors(program, x, problem.clique)
    return program


MODEL = Model("M2P", Goal.DECIDE, m2p)
