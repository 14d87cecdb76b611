"""The assignment model that minimizes the number of colors of an equitable coloring."""

import numpy as np

from eqexp.models.blocks import (
    clique_takes_first_colors,
    no_conflicts,
    one_color_each,
    used_colors_first,
)
from eqexp.models.linear import Linear
from eqexp.models.model import Goal, Model, Problem
from eqexp.models.program import Program


def assignment(problem: Problem, k: int) -> Program:
    """Find the equitable chromatic number, if it is at most k."""
    problem.check_size(k, per_vertex=5, per_conflict=1.5)
    graph, program = problem.graph, Program()
    x = program.binaries("x", graph.n, k)  # x[v, i]: vertex v has color i
    w = program.binaries("w", k)  # w[i]: color i is used
    program.used = w
    one_color_each(program, x)
    no_conflicts(program, problem, x, w)
    program.add("isolated", x[graph.degrees == 0] <= w)
    used_colors_first(program, w)
    class_sizes_follow_color_count(program, x, w)
    clique_takes_first_colors(program, x, problem.clique)
    program.minimize(w.sum())
    return program


def class_sizes_follow_color_count(program: Program, x: Linear, w: Linear) -> None:
    """With exactly j colors, keep each class between ⌊n/j⌋ and ⌈n/j⌉.

    That is the case where w_j - w_{j+1} = 1. Here the terms are gathered by w_j.
    """
    n, k = x.shape
    sizes = x.sum(axis=0)
    for i in range(k):
        counts = np.arange(i + 1, k + 1)
        program.add("size_at_least", sizes[i] >= w[i:].dot(np.diff(n // counts, prepend=0)))
        program.add("size_at_most", sizes[i] <= w[i:].dot(np.diff(-(-n // counts), prepend=0)))


MODEL = Model("assignment", Goal.FEWEST_COLORS, assignment)
