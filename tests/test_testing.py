"""eqexp.testing passes what is right, and names a graph on which a plug-in is wrong."""

from dataclasses import replace

import pytest

from eqexp.facts import Colored, Refuted, weight_certificate
from eqexp.models.blocks import assigned_colors, class_sizes_between
from eqexp.models.m2 import MODEL as M2
from eqexp.models.m2p import MODEL as M2P
from eqexp.models.program import Program
from eqexp.solvers.cpsat import SOLVER as CPSAT
from eqexp.solvers.interface import Finished
from eqexp.techniques import Side, Technique
from eqexp.techniques.exact.exact_cover import EXACT_COVER
from eqexp.testing import check
from eqexp.testing.oracle import NAMED

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("plugin", [M2P, EXACT_COVER], ids=lambda plugin: plugin.name)
def test_built_in_ones_pass(plugin):
    assert check(plugin) is None


@pytest.mark.parametrize("plugin", [M2, CPSAT], ids=lambda plugin: plugin.name)
def test_graphs_of_ones_own_may_be_given(plugin):
    assert check(plugin, [NAMED["k33"], [("a", "b"), ("b", "c"), ("c", "d")]]) is None


def sized(least, most):
    def build(problem, p):
        program, fair = Program(), problem.graph.n // p
        sizes = assigned_colors(program, problem, p).sum(axis=0)
        class_sizes_between(program, sizes, fair + least, fair + most)
        return program

    return replace(M2P, name="mine", build=build)


def test_a_model_that_cuts_off_colorings_fails_with_a_graph_to_try():
    with pytest.raises(AssertionError, match=r"refute p = \d.*\non eqexp.Graph.from_edges"):
        check(sized(0, 0))


def test_a_model_that_allows_uneven_classes_fails():
    with pytest.raises(AssertionError, match="mine on auto"):
        check(sized(-1, 2))


def test_a_solver_that_calls_everything_infeasible_fails():
    class Pessimist(type(CPSAT)):
        name = "pessimist"

        def solve(self, program, options, channel):
            return Finished("infeasible")

    with pytest.raises(AssertionError, match="pessimist"):
        check(Pessimist())


@pytest.mark.parametrize(
    ("fact", "cause"),
    [
        (lambda n, p: Refuted(p, p, "mine"), "refuted p|maximum degree"),
        (lambda n, p: Refuted(1, p, "mine", weight_certificate([1] * n)), "can carry"),
        (lambda n, p: Colored((1,) * n, "mine"), "bad coloring"),
    ],
)
def test_a_technique_with_a_false_fact_fails(fact, cause):
    def work(board):
        yield fact(board.graph.n, board.lb)

    with pytest.raises(AssertionError, match=cause):
        check(Technique(name="mine", proves=Side.BOTH, work=work), [NAMED["k33"]])


def test_an_exception_keeps_its_type_and_gains_the_graph():
    with pytest.raises(ZeroDivisionError) as raised:
        check(replace(M2P, name="mine", build=lambda problem, p: 1 / 0))
    assert "from_edges(1, [])" in raised.value.__notes__[0]
