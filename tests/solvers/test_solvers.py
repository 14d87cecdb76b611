import threading
import time

import numpy as np
import pytest
from ortools.sat.python import cp_model

import eqexp
from eqexp.errors import EqexpError, InputError
from eqexp.facts import Colored, Refuted
from eqexp.graphs.generate import gnp
from eqexp.methods.ledger.events import SolverLog, Step
from eqexp.models import Program
from eqexp.models.m2 import m2
from eqexp.models.model import Problem
from eqexp.solvers import cpsat_model, interface
from eqexp.solvers.interface import DualBound, Finished, Options, Started, solve
from eqexp.solvers.registry import candidates, check_solver
from eqexp.testing.oracle import NAMED
from tests.exhaustive import assert_all_true
from tests.watching import SOLVERS, watch

HARD = gnp(45, 0.5, seed=3)  # with few colors, it is within the free Gurobi license
STAR = NAMED["star"]


def hard_program():
    return m2(Problem(gnp(60, 0.3, seed=3), [0]), 7, 20)


def by_solver(run):
    return [f for f in run.of_type(Refuted) if f.evidence == "solver"]


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_step_reports_the_solver_its_log_and_its_parameters_and_prints_nothing(solver, capfd):
    loud = {"gurobi": "LogToConsole", "highs": "log_to_console", "cpsat": "log_to_stdout"}[solver]
    run = watch(STAR, solver=solver, seed=17, solver_params={loud: True})
    (step,) = run.steps
    assert (step.solver, step.status, step.beta0) == (solver, "optimal", 2)
    assert step.solver_version[0].isdigit()
    assert 17 in step.solver_params.values()
    assert min(step.nodes, step.build_seconds, step.solve_seconds) >= 0
    assert len("".join(log.text for log in run.of_type(SolverLog)).splitlines()) > 10
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("solver", SOLVERS)
def test_facts_arrive_while_the_step_is_running(solver):
    events = watch(STAR, solver=solver, formulation="paper").events
    end = next(i for i, e in enumerate(events) if isinstance(e, Step) and e.status != "running")
    assert {type(e) for e in events[:end] if getattr(e, "technique", "") == "M2"} == {
        Colored,
        Refuted,
    }


@pytest.mark.parametrize("name", SOLVERS)
def test_a_solver_streams_bounds_and_stops_when_asked(name):
    (solver,), messages = candidates(name), []

    def has_a_bound():
        return any(isinstance(message, DualBound) for message in messages)

    for message in solve(solver, hard_program(), Options(time.monotonic() + 100), has_a_bound):
        messages.append(message)
    assert has_a_bound()
    assert messages[-1].status == "ended"


@pytest.mark.parametrize(
    ("solver", "params"),
    [
        ("gurobi", {"TimeLimit": 0}),
        ("highs", {"time_limit": 0}),
        ("cpsat", {"max_time_in_seconds": 0}),
    ],
)
def test_a_solver_stopped_before_it_has_a_bound_proves_nothing(solver, params):
    run = watch(NAMED["groetzsch"], solver=solver, solver_params=params, formulation="paper")
    assert (run.steps[0].status, run.summary["beta0"]) == ("time_limit", None)
    assert run.summary["timed_out"]
    assert "lb_star" not in run.summary
    assert not by_solver(run)


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_root_stop_ends_with_a_weaker_bound(solver):
    params = {"gurobi": {"Cuts": 0, "Presolve": 0}, "highs": {"presolve": "off"}, "cpsat": {}}
    options = {"solver": solver, "solver_params": params[solver], "formulation": "paper"}
    run = watch(NAMED["groetzsch"], model="M1", stop="root", **options)
    assert (run.steps[0].status, run.summary["beta0_how"]) == ("root", "root")
    assert run.summary["beta0"] > 3


@pytest.mark.parametrize(
    ("solver", "model", "params"),
    [
        ("gurobi", "M2", {"Cutoff": 100}),
        ("gurobi", "assignment", {"cutoff": 1}),
        ("gurobi", "M2P", {"Cutoff": -1}),
        ("gurobi", "pop", {"PoolSearchMode": 2}),
        ("gurobi", "M2", {"IntFeasTol": 0.1}),
        ("highs", "assignment", {"objective_bound": 1}),
        ("highs", "M2P", {"objective_bound": -1}),
        ("highs", "M2", {"mip_feasibility_tolerance": 0.4}),
        ("highs", "M2", {"solve_relaxation": True}),
        ("cpsat", "M2", {"use_exact_lp_reason": False}),
    ],
)
def test_a_parameter_that_may_hide_solutions_refutes_nothing(solver, model, params):
    run = watch(STAR, model=model, solver=solver, solver_params=params)
    assert not by_solver(run)
    assert run.steps[0].status != "infeasible"
    assert "its bounds do not" in run.notices[0]


@pytest.mark.parametrize(
    ("solver", "params"),
    [
        ("gurobi", {"MIPGap": 10}),
        ("gurobi", {"SolutionLimit": 1}),
        ("gurobi", {"BestObjStop": 1}),
        ("gurobi", {"NodeLimit": 0}),
        ("highs", {"mip_rel_gap": 10}),
        ("highs", {"mip_abs_gap": 5}),
        ("highs", {"mip_max_improving_sols": 1}),
        ("highs", {"mip_max_nodes": 0}),
        ("cpsat", {"absolute_gap_limit": 5}),
        ("cpsat", {"stop_after_first_solution": True}),
        ("cpsat", {"stop_after_presolve": True}),
    ],
)
def test_a_gap_or_a_limit_never_passes_an_incumbent_off_as_the_optimum(solver, params):
    for seed, model in enumerate(["M2", "M1", "assignment", "pop"]):
        graph = gnp(10, 0.3, seed)
        run = watch(graph, model=model, solver=solver, solver_params=params, big_m="n")
        assert_all_true(graph, run.ledger.facts)
        assert not run.notices


@pytest.mark.parametrize("method", ["model", "two_stage"])
def test_a_solver_that_gives_up_fails_the_run_and_its_earlier_bound_stays(monkeypatch, method):
    def give_up(self, program, options, channel):
        channel.send(DualBound(2))
        return Finished("failed", error="numerical trouble")

    monkeypatch.setattr(type(candidates("highs")[0]), "solve", give_up)
    with pytest.raises(EqexpError, match="highs failed on M2: numerical trouble") as raised:
        eqexp.run(STAR, solver="highs", method=method, bounds="trivial")
    assert (raised.value.partial.lb, raised.value.partial.verified) == (4, False)


def test_a_huge_m_is_trusted_only_in_exact_arithmetic():
    options = {"big_m": "constant", "big_m_value": 10**9, "formulation": "paper"}
    assert watch(STAR, solver="cpsat", **options).summary["beta0"] == 2
    assert watch(STAR, solver="highs", **options).summary["beta0"] is None


@pytest.mark.parametrize(
    ("solver", "params", "message"),
    [
        ("glpk", {}, "unknown solver 'glpk'; choose from auto, cpsat, gurobi, highs"),
        ("auto", {"Focus": 1}, "'Focus' is not a parameter of gurobi or cpsat or highs"),
        ("gurobi", {"mipfocus": 9}, "MIPFocus takes an integer from 0 to 3"),
        ("gurobi", {"LicenseID": 1}, "Gurobi refuses LicenseID"),
        ("highs", {"MIPFocus": 1}, "not a parameter of highs"),
        ("highs", {"presolve": "maybe"}, "presolve cannot be 'maybe'"),
        ("cpsat", {"num_workers": -1}, "num_workers"),
        ("cpsat", {"search_branching": "BEST"}, "search_branching cannot be 'BEST'"),
    ],
)
def test_an_invalid_solver_or_parameter_is_bad_input(solver, params, message):
    with pytest.raises(InputError, match=message):
        check_solver(solver, params)


@pytest.fixture
def free_license():
    if candidates("gurobi")[0].declines(m2(Problem(HARD), 9, 9)) is None:
        pytest.skip("this Gurobi license takes models of any size")


def test_auto_gives_a_small_model_to_gurobi():
    run = watch(STAR, solver_params={"MIPFocus": 3})
    assert (run.steps[0].solver, run.steps[0].solver_params["MIPFocus"]) == ("gurobi", 3)


def test_auto_takes_no_solver_that_would_ignore_all_parameters(free_license):
    assert watch(STAR, solver_params={"linearization_level": 2}).steps[0].solver == "cpsat"
    with pytest.raises(EqexpError, match="would turn to cpsat, but it has no MIPFocus"):
        watch(HARD, formulation="paper", solver_params={"MIPFocus": 3})


def test_auto_gives_a_refused_model_to_cpsat_with_one_notice(free_license):
    params = {"MIPFocus": 3, "symmetry_level": 2}
    run = watch(HARD, model="M2P", formulation="paper", goal_lb=6, solver_params=params)
    assert [step.solver for step in run.steps] == ["gurobi", "cpsat", "cpsat"]
    assert run.notices == [
        "gurobi runs without symmetry_level, meant for another solver",
        "the Gurobi license stops at 2,000 variables or constraints; using cpsat instead",
        "cpsat runs without MIPFocus, meant for another solver",
    ]


def test_gurobi_by_name_explains_its_limit(free_license):
    with pytest.raises(EqexpError, match="license stops at 2,000") as raised:
        watch(HARD, solver="gurobi", formulation="paper")
    assert not isinstance(raised.value, InputError)


def test_a_solver_that_ignores_its_limit_is_left_behind(monkeypatch):
    monkeypatch.setattr(interface, "GRACE_SECONDS", 0.05)
    released = threading.Event()

    class Deaf:
        name = "deaf"

        def solve(self, program, options, channel):
            channel.send(Started({}))
            released.wait()
            return Finished("infeasible")

    try:
        messages = list(solve(Deaf(), hard_program(), Options(time.monotonic()), lambda: False))
    finally:
        released.set()
    assert messages[-1] == Finished("ended")


def test_cpsat_reads_rows_of_ones_and_minus_ones_as_they_are_written():
    """Some of them become constraints on literals, also where a variable stands twice."""
    rng = np.random.default_rng(0)
    for _ in range(150):
        program = Program()
        x = program.binaries("x", 3)
        chosen, signs = rng.integers(0, 3, 3), rng.choice([-1, 1], 3)
        left, rhs = x[chosen].dot(signs), 1 - int((signs < 0).sum())
        program.add("row", [left <= rhs, left >= rhs, left == rhs][rng.integers(3)])
        values = rng.integers(0, 2, 3)
        program.add("fixed", x == values)
        (lower, upper), sums = program.row_bounds(), program.matrix() @ values
        status = cp_model.CpSolver().solve(cpsat_model.load(program, lambda: False))
        assert (status == cp_model.OPTIMAL) == ((lower <= sums) & (sums <= upper)).all()
