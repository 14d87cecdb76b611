"""M1P: the partial-ordering model as a test of p."""

from eqexp.facts import ceil_div
from eqexp.models.blocks import (
    class_sizes_between,
    clique_takes_first_colors,
    ordered_class_sizes,
    ordered_colors,
)
from eqexp.models.model import Goal, Model, Problem
from eqexp.models.program import Program


def m1p(problem: Problem, p: int) -> Program:
    """Decide whether the graph has an equitable p-coloring."""
    problem.check_size(p, per_vertex=8, per_conflict=2)
    n, program = problem.graph.n, Program()
    small, large = n // p, ceil_div(n, p)
    y, x = ordered_colors(program, problem, p)
    first, others = ordered_class_sizes(y)
    if problem.tight:  # the paper's rows 23' to 24''
        class_sizes_between(program, first, small, large)
        class_sizes_between(program, others, small, large)
        clique_takes_first_colors(program, x, problem.clique)
    else:
        v = program.binaries("v", p)  # v[i]: class i is large
        w = program.binaries("w", p)  # w[i]: class i is small
        sizes = large * v + small * w
        program.add("size", others == sizes[1:])
        program.add("first_size", sizes[0] == first)
        program.add("large_or_small", v + w == 1)
    return program


MODEL = Model("M1P", Goal.DECIDE, m1p)
