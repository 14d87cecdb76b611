"""Extended models, with every kind of variable, on every solver and in both file formats."""

import re
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import gurobipy as gp
import numpy as np
import pytest

import eqexp
from eqexp._util.plugins import Plugin
from eqexp.errors import EqexpError, InputError
from eqexp.graphs.generate import gnp
from eqexp.methods.ledger.events import SolverLog
from eqexp.models import M1, M1P, M2, M2P, Goal, Model, Program
from eqexp.models.blocks import one_color_each
from eqexp.models.model import Problem
from eqexp.models.registry import load_model
from eqexp.output.model import model_file
from eqexp.solvers.interface import Options, Solution, solve
from eqexp.solvers.registry import candidates
from eqexp.testing import check
from eqexp.testing.oracle import NAMED
from tests.output.test_model import optimum_in_gurobi, optimum_in_highs
from tests.watching import MODELS, SOLVERS, watch

pytestmark = pytest.mark.slow
STAR = NAMED["star"]  # χ_eq is 4, with classes of at most two
WITH_COLORS = [name for name in MODELS if name != "representatives"]


def run(model, graph=STAR, **options):
    plugin = Plugin.holding("model", model, trusted=True)
    return watch(graph, model=plugin.name, plugins=(plugin,), **options)


def solutions(program, solver, **options):
    told = solve(candidates(solver)[0], program, Options(time.monotonic() + 60, **options), bool)
    return [message.values for message in told if isinstance(message, Solution)]


def cliques(program, problem, *constants):
    program.add("edges", program.colors[problem.graph.edges].sum(axis=1) <= program.used)


def with_integers(program, problem, k, big_m):
    n, sizes = problem.graph.n, program.colors.sum(axis=0)
    size = program.integers("size", k, ub=n)
    spare = program.integers("spare", lb=-3, ub=-2)
    program.add("size", size / 3 == sizes / 3)
    program.add("total", np.full(k, 0.1) @ size <= n / 10 + 0.05)
    program.add("no_clause", size[0] + spare + spare + spare <= n - 8)
    program.add("no_at_most_one", size[-1] + program.integers("minus", lb=-n, ub=0) <= 1)
    program.maximize(size[0])


def with_continuous(program, problem, k, big_m):
    half = program.continuous("half")
    program.add("half", half <= program.colors[:, 0].sum() / 2)
    program.maximize(2 * half)


@pytest.mark.parametrize("base", [M1, M2, M1P, M2P], ids=lambda model: model.name)
def test_a_row_is_written_once_for_all_of_the_papers_models(base):
    assert check(base.extended("mine", cliques), [STAR, gnp(1, 0, 0)]) is None


@pytest.mark.parametrize("clique", [None, [0, 1]])
@pytest.mark.parametrize("name", WITH_COLORS)
def test_colors_and_used_say_what_a_solution_is(name, clique):
    program = load_model(name).program(Problem(STAR, clique), 5, 3)
    if name in ("M1", "M2", "assignment"):
        program.add("four", program.used[4] == 0)
    for solution in solutions(program, "highs"):
        colors, used = program.colors.value(solution), program.used.value(solution)
        assert np.array_equal(colors, np.eye(5)[program.class_of(solution)])
        assert (colors.max(axis=0) <= used).all()
    assert used.tolist() == [1, 1, 1, 1, int(name not in ("M1", "M2", "assignment"))]


def test_a_false_row_is_found_by_the_check_and_counts_only_if_trusted():
    wrong = M2P.extended("mine", lambda pr, _, p: pr.add("apart", pr.colors[1:].sum(axis=0) <= 1))
    with pytest.raises(AssertionError, match="refuted p = 4"):
        check(wrong, [STAR])
    result = eqexp.run(STAR, model=wrong, bounds="trivial", formulation="paper", threads=1)
    assert (result.lb, result.lb_star, result.lb_star_assumed) == (2, 7, True)


def test_parameters_reach_the_rows_of_each_extension_and_the_hook():
    @dataclass(frozen=True)
    class First:
        a: int = eqexp.parameter(1)

    @dataclass(frozen=True)
    class Second(First):
        b: int = eqexp.parameter(2)

    seen = []
    first = M2.extended(
        "first", lambda program, problem, k, m, params: seen.append(params.a), First
    )
    plain = first.extended("plain", lambda program, problem, k, m: seen.append(k))
    last = plain.extended(
        "last",
        lambda program, problem, k, m, params: seen.append(params.b),
        Second,
        gurobi=lambda model, variables, params: seen.append(params),
    )
    run(last, model_params={"a": 5, "b": 6})
    assert seen == [5, 7, 6, Second(5, 6)]
    with pytest.raises(InputError, match="must be a subclass"):
        last.extended("mine", params=First)


@pytest.mark.parametrize(
    ("add_rows", "cause"),
    [
        (lambda pr, problem, p: None, r"must take \(program, problem, k, big_m\)"),
        (lambda pr, *_: pr.colors[0] <= 1, "must call program.add"),
        (lambda pr, *_: pr.maximize(pr.objective - 0.1 * pr["v"].sum()), "has a fraction"),
        (lambda pr, *_: pr.maximize(Program().binaries("x")), "another program"),
        (lambda pr, *_: pr if pr["v"][0] == 1 else None, "neither true nor false"),
        (lambda pr, *_: setattr(pr, "colors", pr.colors[1:]), r"colors of shape \(6, 7\)"),
    ],
)
def test_a_wrong_extension_is_refused_with_the_cause(add_rows, cause):
    with pytest.raises(EqexpError, match=cause):
        run(M2.extended("mine", add_rows))


@pytest.mark.parametrize(
    ("add_rows", "solver"),
    [(with_integers, s) for s in SOLVERS] + [(with_continuous, s) for s in ("gurobi", "highs")],
)
def test_new_variables_leave_bounds_and_colorings_true(add_rows, solver):
    assert check(M2.extended("mine", add_rows), [STAR], solver=solver) is None


@pytest.mark.parametrize("format", ["lp", "mps"])
@pytest.mark.parametrize("add_rows", [with_integers, with_continuous])
def test_a_file_has_the_new_variables_under_names_that_any_reader_takes(add_rows, format, tmp_path):
    program = M2.extended("mine", add_rows).program(Problem(STAR), 5, 4)
    names = ("max", "one", "x_1_1", "e1", "2 β", "inf", "free", "End")
    odd = sum(program.integers(name, lb=-np.inf if name == "free" else -1) for name in names)
    program.add("my rows", [odd <= 2.0, program["free"] <= -4, program.used[0] <= 1])
    program.maximize(program.objective + odd - 2)
    (path := tmp_path / f"model.{format}").write_bytes(model_file(program, format))
    assert optimum_in_gurobi(path) == optimum_in_highs(path) == pytest.approx(2)
    assert "my_rows_1" in path.read_text()


@pytest.mark.parametrize(
    ("add_rows", "cause"),
    [
        (with_continuous, "no continuous variables, such as 'half'"),
        (lambda pr, *_: pr.add("r", pr.integers("u") >= 1), "a ub .* the integers 'u'"),
        (lambda pr, *_: pr.add("r", np.pi * pr["v"] <= 4), "the rows 'r' in integers"),
    ],
)
def test_what_cpsat_cannot_represent_goes_on_to_highs(add_rows, cause, monkeypatch):
    monkeypatch.setattr(type(candidates("gurobi")[0]), "declines", lambda *_: "no license")
    with pytest.raises(EqexpError, match=cause):
        run(M2.extended("mine", add_rows), solver="cpsat")
    done = run(M2.extended("mine", add_rows))
    assert (done.steps[0].solver, done.summary["beta0"]) == ("highs", 2)
    assert re.fullmatch(f"no license; CP-SAT.*{cause}; using highs instead", done.notices[0])


@pytest.mark.parametrize("solver", ["gurobi", "highs"])
@pytest.mark.parametrize("kind", [Program.integers, Program.continuous])
def test_an_unbounded_model_is_not_taken_for_an_infeasible_one(kind, solver):
    model = M2.extended("mine", lambda program, *_: program.maximize(kind(program, "t")))
    with pytest.raises(EqexpError, match="may be unbounded") as raised:
        eqexp.run(STAR, model=model, solver=solver, trusted=True, bounds="trivial", threads=1)
    assert raised.value.partial.lb == 2


def test_a_coefficient_that_a_solver_would_drop_makes_its_bounds_count_for_nothing():
    model = M2.extended("mine", lambda pr, *_: pr.add("r", 1e-10 * pr.continuous("t") >= 1))
    done = run(model, solver="highs")
    assert done.ledger.lb == 2
    assert "a coefficient below" in done.notices[0]


def test_the_hook_gets_the_variables_and_its_lazy_rows_reject_solutions():
    def without_conflicts(problem, k, big_m):
        return M2.build(Problem(eqexp.Graph.from_edges(problem.graph.n, [])), k, big_m)

    def hook(model, variables):
        x, edges = variables["x"], model._problem.graph.edges
        model.Params.LazyConstraints, model.Params.TimeLimit = 1, 10**6

        def callback(model, where):
            if where == gp.GRB.Callback.MIPSOL:
                for edge, i in np.argwhere(model.cbGetSolution(x)[edges].sum(axis=1) > 1.5):
                    model.cbLazy(gp.quicksum(x[edges[edge], i].tolist()) <= 1)

        return callback

    model = Model("mine", Goal.LARGEST_CLASS, without_conflicts, gurobi=hook)
    assert check(model, [STAR]) is None
    done = run(model, formulation="paper")
    assert done.notices == ["the run's own settings replace TimeLimit of the model's hook"]
    assert done.steps[0].solver_params["LazyConstraints"] == 1
    for solver in ("highs", "cpsat"):
        with pytest.raises(InputError, match=f"{solver} cannot run the model's gurobi= hook"):
            run(model, solver=solver)


def test_a_hooks_false_word_is_untrusted_and_its_exception_surfaces():
    def forbid(model, variables):
        model.addConstr(variables["x"].sum() == 0)

    result = eqexp.run(STAR, model=M2.extended("mine", gurobi=forbid), bounds="trivial", p=4)
    assert (result.lb, result.status) == (2, "unknown")
    with pytest.raises(ZeroDivisionError):
        run(M2.extended("mine", gurobi=lambda model, variables: lambda model, where: 1 // 0))


def test_gurobi_adds_the_cuts_that_it_is_given_beside_a_users_callback():
    graph, places = gnp(14, 0.6, seed=1), set()
    model = M2.extended("mine", gurobi=lambda *_: lambda model, where: places.add(where))
    program = model.program(Problem(graph), 7, 14)

    def separate(values):
        assert values.shape == (program.variables,)
        yield program.colors[:, 0].sum() <= 0  # false, and so its effect shows

    params = {"Heuristics": 0, "Presolve": 0}
    assert solutions(program, "gurobi", params=params)
    assert not solutions(program, "gurobi", params=params, separate=separate)
    assert gp.GRB.Callback.MIPNODE in places


TAKEN = {
    "gurobi": "Loaded user MIP start",
    "highs": "tolerances of 1e-06: feasible",
    "cpsat": "hint is complete and is feasible",
}


def took_start(done, step=0):
    log = "".join(log.text for log in done.of_type(SolverLog) if log.index == step)
    return TAKEN[done.steps[step].solver] in log


@pytest.mark.parametrize("formulation", ["paper", "tight"])
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("name", WITH_COLORS)
def test_each_solver_accepts_the_warm_start_of_each_model(name, solver, formulation):
    options = {"model": name, "solver": solver, "formulation": formulation, "bounds": "computed"}
    p = 4 if name.endswith("P") else None
    done = watch(NAMED["groetzsch"], warm_start=True, p=p, assumed_ub=None if p else 5, **options)
    assert took_start(done)
    assert not done.notices


def test_a_warm_start_finds_the_order_and_the_values_that_a_users_rows_need():
    def build(problem, k):
        program = Program()
        one_color_each(program, x := program.binaries("x", problem.graph.n, k))
        program.add("conflict", x[problem.graph.edges].sum(axis=1) <= 1)
        program.add("hub_in_third", x[0, 2] == 1)
        count = program.continuous("count")
        program.add("count", x @ np.arange(1, k + 1) <= count)
        program.minimize(count)
        return program

    options = {"bounds": "computed", "warm_start": True, "solver": "highs"}
    assert took_start(run(Model("mine", Goal.CHROMATIC_NUMBER, build), **options))


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        (M2.extended("mine"), {"bounds": "trivial"}, "no coloring with 2 to 7 colors is at hand"),
        (M2P.extended("mine"), {}, "exactly p colors"),
        (load_model("representatives").extended("mine"), {}, "no program.colors"),
        (
            M2.extended("mine", lambda pr, *_: pr.add("five", pr["v"][:4] == 0)),
            {"assumed_ub": 5},
            "its rows exclude the 4-coloring at hand, in every order",
        ),
    ],
)
def test_a_missing_warm_start_is_said_once(model, options, cause):
    (notice,) = run(model, warm_start=True, **{"bounds": "computed"} | options).notices
    assert re.match(f"mine gets no warm start: .*{cause}", notice)


def example(containing, workspace):
    page = (Path(__file__).parents[2] / "docs/plugins.md").read_text(encoding="utf-8")
    blocks = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    name = "example_" + re.sub(r"\W", "_", containing)
    (workspace.root / f"{name}.py").write_text(next(x for x in blocks if containing in x))
    return name


@pytest.mark.parametrize("containing", ["M2.extended", "def build", "gurobi=hook"])
def test_the_manuals_models_work(containing, workspace):
    name = example(containing, workspace)
    assert eqexp.run(STAR, model=f"{name}.MODEL", bounds="trivial", threads=1).lb_star == 4
    assert check(sys.modules[name].MODEL, [STAR]) is None


def test_the_manuals_solver_works(workspace):
    name = example("SOLVER =", workspace)
    result = eqexp.run(STAR, solver=f"{name}.SOLVER", warm_start=True, threads=1)
    assert (result.lb, result.lb_star, result.ub) == (2, 4, 4)
    assert "takes no start" in result.notices[0]
    assert check(sys.modules[name].SOLVER, [STAR]) is None
