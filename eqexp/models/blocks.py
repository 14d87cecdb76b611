"""Blocks of rows that several formulations share. Vertices run down an array, colors across."""

import numpy as np

from eqexp.facts import ceil_div
from eqexp.models.linear import Linear
from eqexp.models.model import Problem
from eqexp.models.program import Program


def one_color_each(program: Program, x: Linear) -> None:
    """Give each vertex exactly one color, and let the program read its solutions from x."""
    program.add("one_color", x.sum(axis=1) == 1)
    program.colors = x


def no_conflicts(program: Program, problem: Problem, x: Linear, used: Linear | int) -> None:
    """Let each color take at most one vertex of an edge or a clique, and none unless `used`."""
    for cliques in problem.conflicts.by_size():
        program.add("conflict", x[cliques].sum(axis=1) <= used)


def used_colors_first(program: Program, w: Linear) -> None:
    """Break the symmetry: a color is used only if the one before it is."""
    program.add("used_first", w[1:] <= w[:-1])


def assigned_colors(program: Program, problem: Problem, k: int) -> Linear:
    """Add the proper coloring of M2 and M2P, and return x: x[v, i] means that v has color i."""
    x = program.binaries("x", problem.graph.n, k)
    one_color_each(program, x)
    if problem.tight:  # nothing in these two models keeps w from being 1
        no_conflicts(program, problem, x, 1)
    else:
        w = program.binaries("w", k)  # w[i]: color i is used
        no_conflicts(program, problem, x, w)
        used_colors_first(program, w)
    return x


def ordered_colors(program: Program, problem: Problem, k: int) -> tuple[Linear, Linear]:
    """Add a proper coloring by partial ordering. Return y, and the expression that equals x."""
    y = program.binaries("y", problem.graph.n, k)  # y[v, i]: the color of v is above i
    z = program.binaries("z", problem.graph.n, k)  # z[v, i]: the color of v is below i
    program.add("none_below_first", z[:, 0] == 0)
    program.add("none_above_last", y[:, -1] == 0)
    program.add("transitive", y[:, :-1] >= y[:, 1:])
    program.add("above_or_below", y[:, :-1] + z[:, 1:] == 1)
    later = np.tri(k, k, -1)  # later[j, i]: color j is above i
    program.from_colors = {"y": (later, 0), "z": (-later - np.eye(k), 1)}
    other_color = y + z
    for cliques in problem.conflicts.by_size():
        program.add("conflict", other_color[cliques].sum(axis=1) >= cliques.shape[1] - 1)
    program.colors = x = 1 - other_color
    return y, x


def ordered_class_sizes(y: Linear) -> tuple[Linear, Linear]:
    """Return the size of the first class and those of the others, by the paper's Lemma 1."""
    above = y.sum(axis=0)
    return y.shape[0] - above[0], above[:-1] - above[1:]


def clique_takes_first_colors(program: Program, x: Linear, clique: list[int]) -> None:
    """Fix the colors of a clique. This is sound only where the colors are interchangeable."""
    fixed = np.array(clique[: x.shape[1]], dtype=np.int64)
    program.add("clique", x[fixed, np.arange(len(fixed))] == 1)


def class_sizes_between(program: Program, sizes: Linear, least: int, most: int) -> None:
    """Keep each of the sizes from `least` to `most`."""
    program.add("size_at_most", sizes <= most)
    program.add("size_at_least", sizes >= least)


def maximize_first_class(
    program: Program, problem: Problem, first: Linear, others: Linear, big_m: int
) -> None:
    """Make the coloring equitable with the first class a largest one, and maximize that."""
    first_class_largest(program, problem, first, others, big_m)
    program.maximize(first)


def first_class_largest(
    program: Program, problem: Problem, first: Linear, others: Linear, big_m: int
) -> None:
    """Require every other class to be empty, as large as the first, or smaller by one."""
    v = program.binaries("v", *others.shape)  # v[i]: the class after color i is empty
    program.used = 1 - np.eye(len(v) + 1, len(v), -1, dtype=np.int8) @ v  # 1, and then 1 - v
    program.add("first_largest", others <= first)
    program.add("nearly_as_large", others - first + big_m * v >= -1)
    program.add("or_empty", others + big_m * v <= big_m)
    if problem.tight:
        surely_used = max(len(problem.clique), ceil_div(problem.graph.n, big_m))
        program.add("first_at_most", first <= _largest_class_limit(problem, big_m))
        program.add("surely_used", v[: surely_used - 1] == 0)
        program.add("empty_last", v[:-1] <= v[1:])


def _largest_class_limit(problem: Problem, big_m: int) -> int:
    """A clique of ω vertices needs ω classes, and then none has more than ⌈n/ω⌉ vertices."""
    return min(big_m, ceil_div(problem.graph.n, max(1, len(problem.clique))))
