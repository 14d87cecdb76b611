"""A user's model or solver that is wrong is told so, and proves nothing by it."""

import threading

import numpy as np
import pytest

from eqexp._util.plugins import Plugin
from eqexp.errors import EqexpError
from eqexp.graphs.generate import gnp
from eqexp.methods.ledger.events import Step
from eqexp.models.blocks import assigned_colors, one_color_each
from eqexp.models.m2 import m2
from eqexp.models.m2p import m2p
from eqexp.models.model import Goal, Model
from eqexp.models.program import Program
from eqexp.solvers.highs import Highs
from eqexp.solvers.interface import DualBound, Finished, Solution, Started
from eqexp.testing.oracle import NAMED
from tests.watching import SOLVERS, watch

STAR = NAMED["star"]


def run_model(build, goal=Goal.DECIDE, graph=STAR, **options):
    plugin = Plugin.holding("model", Model("mine", goal, build), trusted=False)
    return watch(graph, model=plugin.name, plugins=(plugin,), **options)


def run_solver(solve, **options):
    solver = type("Mine", (Highs,), {"name": "mine", "solve": staticmethod(solve)})()
    plugin = Plugin.holding("solver", solver, trusted=True)
    return watch(STAR, solver=plugin.name, plugins=(plugin,), formulation="paper", **options)


def without_equity(problem, p):
    assigned_colors(program := Program(), problem, p)
    return program


def without_conflicts(problem, k):
    program = Program()
    one_color_each(program, x := program.binaries("x", problem.graph.n, k))
    program.minimize(x[:, 1:].sum().sum() + 1)
    return program


def with_class_of(class_of, build=m2p):
    def changed(*arguments):
        program = build(*arguments)
        program.class_of = class_of
        return program

    return changed


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_solution_that_is_not_equitable_decides_nothing(solver):
    run = run_model(without_equity, p=2, solver=solver)
    (notice,) = run.notices
    assert notice.startswith("a solution of mine was dropped: its class sizes run from 1 to 6")
    assert (run.steps[0].status, run.ledger.colored) == ("undecided", set())


@pytest.mark.parametrize("goal", [Goal.CHROMATIC_NUMBER, Goal.FEWEST_COLORS])
def test_a_solution_with_a_conflict_is_neither_an_incumbent_nor_an_optimum(goal):
    run = run_model(without_conflicts, goal)
    assert "both have color" in run.notices[0]
    assert (run.steps[0].status, run.steps[0].final_gap) == ("stopped", None)
    assert not any(point["incumbent"] for point in run.steps[0].progress)


@pytest.mark.parametrize("classes", [None, [], np.eye(7)])
def test_classes_that_are_not_one_for_each_vertex_are_dropped(classes):
    run = run_model(with_class_of(lambda solution: classes), p=4)
    assert "class_of gave an array of shape" in run.notices[0]
    assert not run.ledger.colored


def unsummed_objective(problem, k):
    program = Program()
    program.minimize(assigned_colors(program, problem, k)[:, 0])
    return program


@pytest.mark.parametrize(
    ("build", "goal", "message"),
    [
        (lambda problem, p: None, Goal.DECIDE, "must return a Program .* not NoneType"),
        (lambda problem, p: Program(), Goal.DECIDE, "has no rows"),
        (with_class_of(None), Goal.DECIDE, "must set program.class_of"),
        (m2p, Goal.FEWEST_COLORS, "must call program.minimize"),
        (lambda problem, k: m2(problem, k, 7), Goal.FEWEST_COLORS, "must call program.minimize"),
        (unsummed_objective, Goal.FEWEST_COLORS, "a single expression"),
    ],
)
def test_a_program_that_cannot_answer_is_refused_with_the_cause(build, goal, message):
    with pytest.raises(EqexpError, match=f"the model mine .*{message}"):
        run_model(build, goal)


def test_a_row_without_variables_is_refused():
    with pytest.raises(TypeError, match="'size' must compare variables"):
        Program().add("size", True)


def test_an_exception_in_class_of_surfaces_and_stops_the_solver():
    build = with_class_of(lambda solution: 1 // 0, m2)
    graph, options = gnp(30, 0.4, seed=0), {"formulation": "paper", "time_limit": 600}
    with pytest.raises(ZeroDivisionError) as raised:
        run_model(build, Goal.LARGEST_CLASS, graph, solver="cpsat", **options)
    for thread in threading.enumerate():
        if thread.name == "eqexp-cpsat":
            thread.join(30)
            assert not thread.is_alive()
    assert raised.traceback[-1].name == "<lambda>"


def test_an_exception_in_a_solver_surfaces():
    with pytest.raises(ZeroDivisionError):
        run_solver(lambda program, options, channel: 1 // 0)


@pytest.mark.parametrize("end", [None, Finished("optimal")])
def test_a_solver_must_end_with_a_known_status(end):
    with pytest.raises(EqexpError, match="must return Finished"):
        run_solver(lambda program, options, channel: end)


def test_a_solver_needs_only_the_plain_messages_and_its_junk_counts_for_nothing():
    def solve(program, options, channel):
        channel.send(Started({"a_parameter_of_its_own": 1}))
        for bound in (float("inf"), float("nan"), 3.5):
            channel.send(DualBound(bound))
        channel.send(Solution(np.ones(3, dtype=bool)))
        return Finished("root")

    run = run_solver(solve)
    step = run.of_type(Step)[-1]
    assert (step.status, step.beta0, step.root_bound, len(step.progress)) == ("root", 3, 3.5, 1)
    assert "it has 3 values for" in run.notices[0]
