"""M1: the partial-ordering model for the largest class."""

from eqexp.models.blocks import maximize_first_class, ordered_class_sizes, ordered_colors
from eqexp.models.model import Goal, Model, Problem
from eqexp.models.program import Program


def m1(problem: Problem, k: int, big_m: int) -> Program:
    """Maximize the first class of an equitable coloring with at most k colors."""
    problem.check_size(k, per_vertex=12, per_conflict=2)
    program = Program()
    y, _ = ordered_colors(program, problem, k)
    first, others = ordered_class_sizes(y)
    maximize_first_class(program, problem, first, others, big_m)
    return program


MODEL = Model("M1", Goal.LARGEST_CLASS, m1)
