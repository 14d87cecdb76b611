"""The LP relaxation, which is solved in a subspace and with few rows, against the plain one."""

import itertools

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from eqexp.graphs.random_graphs import gnp
from eqexp.models import M1, M1P, M2, M2P
from eqexp.models.model import Problem
from eqexp.models.program import Program
from eqexp.models.registry import load_model, model_names
from eqexp.solvers.highs import relaxation_of
from eqexp.solvers.interface import NumericalError
from eqexp.solvers.symmetry import Subspace
from eqexp.techniques.bounds.clique import find_clique

pytestmark = pytest.mark.slow
GRAPHS = [gnp(n, density, n) for n, density in itertools.product((6, 11, 17), (0.2, 0.5, 0.9))]


@pytest.fixture(autouse=True)
def few_rows_at_once(monkeypatch):
    """So that all but the smallest programs get their rows as they are violated."""
    monkeypatch.setattr("eqexp.solvers.relaxation.ROWS_AT_ONCE", 100)


def plain_value(program):
    """Return the value that SciPy finds with every row and variable, or None if infeasible."""
    sign = -1 if program.maximizes else 1
    rows = LinearConstraint(program.matrix(), *program.row_bounds())
    result = milp(sign * program.costs(), constraints=rows, bounds=program.variable_bounds())
    assert result.status in (0, 2)
    return None if result.status else pytest.approx(sign * result.fun + program.offset, abs=1e-6)


def value(program):
    lp = relaxation_of(program, lambda: False)
    if lp.solve() == "infeasible":
        return None
    lower, upper = program.row_bounds()
    sums = program.matrix() @ lp.values
    assert (lower - 1e-5 <= sums).all()
    assert (sums <= upper + 1e-5).all()
    return lp.bound


def problems(graph):
    return Problem(graph), Problem(graph, find_clique(graph))


@pytest.mark.parametrize("name", model_names())
def test_it_has_the_value_of_the_whole_lp(name):
    for graph in GRAPHS:
        for problem, k in itertools.product(problems(graph), (1, 2, 5)):
            program = load_model(name).program(problem, k, big_m=graph.n // 2)
            assert value(program) == plain_value(program), (graph, k, problem.tight)


@pytest.mark.parametrize("model", [M1, M2])
def test_rows_that_break_the_symmetry_give_no_false_bound(model):
    rng = np.random.default_rng(0)
    for graph, _ in itertools.product(GRAPHS, range(3)):
        program = model.program(Problem(graph), 4, big_m=graph.n)
        x = program.colors
        for color in rng.integers(1, 4, 3):
            program.add("few", x[rng.random(graph.n) < 0.6, color].sum() <= 1)
        program.add("many", x[:, 3].sum() >= 2)
        assert value(program) == plain_value(program)


def test_a_cut_for_one_color_alone_gives_no_false_bound():
    program = M2.program(Problem(GRAPHS[3]), 6, big_m=3)
    lp = relaxation_of(program, lambda: False)
    assert lp.solve() == "optimal"
    cut = program.colors[:, 2].sum() <= 0
    assert lp.add_cuts([cut], at_least=1e-4)
    program.add("cut", cut)
    assert lp.solve() == "optimal"
    assert lp.bound == plain_value(program)


@pytest.mark.parametrize("model", [M1, M2])
def test_the_subspace_has_two_variables_for_a_vertex(model):
    program = model.program(Problem(GRAPHS[-1]), 12, big_m=5)
    equations = program.matrix()[program.senses() == "="]
    assert Subspace(program, equations).basis.shape[1] <= 2 * 17 + 3


@pytest.mark.parametrize(("ordering", "assignment"), [(M1, M2), (M1P, M2P)])
def test_partial_ordering_and_assignment_have_equal_relaxations(ordering, assignment):
    """They agree on their own objective, and on random ones: they allow the same `colors`."""
    rng = np.random.default_rng(1)
    for graph, k in itertools.product(GRAPHS, (2, 3, 5)):
        for problem in problems(graph):
            pair = [model.program(problem, k, graph.n // 2) for model in (ordering, assignment)]
            for _ in range(2):
                assert value(pair[0]) == plain_value(pair[1])
                assert value(pair[1]) == plain_value(pair[0])
                weights = rng.integers(-5, 6, (graph.n, k))
                for program in pair:
                    program.maximize((weights * program.colors).sum())


def test_an_unbounded_lp_gives_no_bound():
    program = Program()
    x = program.continuous("x", 2)
    program.add("apart", x[0] - x[1] <= 1)
    program.maximize(x[0])
    with pytest.raises(NumericalError, match="nbounded"):
        relaxation_of(program, lambda: False).solve()
    program.add("capped", x[1] <= 2.5)
    assert value(program) == pytest.approx(3.5)


def test_an_lp_that_is_stopped_gives_no_bound():
    polls = itertools.count()
    lp = relaxation_of(M2.program(Problem(gnp(60, 0.5, 0)), 12, 20), lambda: next(polls) > 5)
    assert lp.solve() == "stopped"
    assert np.isnan(lp.bound)
