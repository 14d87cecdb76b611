"""M2: the assignment model for the largest class."""

from eqexp.models.blocks import assigned_colors, maximize_first_class
from eqexp.models.model import Goal, Model, Problem
from eqexp.models.program import Program


def m2(problem: Problem, k: int, big_m: int) -> Program:
    """Maximize the first class of an equitable coloring with at most k colors."""
    problem.check_size(k, per_vertex=6, per_conflict=1 if problem.tight else 1.5)
    program = Program()
    sizes = assigned_colors(program, problem, k).sum(axis=0)
    maximize_first_class(program, problem, sizes[0], sizes[1:], big_m)
    return program


MODEL = Model("M2", Goal.LARGEST_CLASS, m2)
