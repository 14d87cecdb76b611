"""The partial-ordering model for the ordinary chromatic number, a lower bound on ours."""

from eqexp.models.blocks import clique_takes_first_colors, ordered_colors
from eqexp.models.model import Goal, Model, Problem
from eqexp.models.program import Program


def pop(problem: Problem, k: int) -> Program:
    """Minimize the color of a vertex q that no other vertex's color exceeds."""
    problem.check_size(k, per_vertex=6, per_conflict=2)
    program = Program()
    y, x = ordered_colors(program, problem, k)
    *rest_of_clique, q = problem.clique or [0]
    program.add("q_on_top", y[:q, :-1] <= y[q, :-1])
    program.add("q_on_top", y[q + 1 :, :-1] <= y[q, :-1])
    clique_takes_first_colors(program, x, rest_of_clique)
    program.minimize(y[q].sum() + 1)
    return program


MODEL = Model("pop", Goal.CHROMATIC_NUMBER, pop)
