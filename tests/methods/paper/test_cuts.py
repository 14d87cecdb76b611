"""`stop=lp` and `cuts`, from the settings to a run's figures."""

from dataclasses import dataclass

import networkx as nx
import pytest

import eqexp
from eqexp.cuts import Cuts, clique
from eqexp.graphs.generate import queen
from eqexp.graphs.random_graphs import gnp
from eqexp.methods.ledger import Checkpoint
from eqexp.methods.ledger.events import Step, Summary
from eqexp.methods.run import run_method
from eqexp.models import M2
from eqexp.search import pause
from eqexp.settings.schema import Settings
from eqexp.testing import is_colorable

QUEENS = queen(6, 6)
PAPER = {"formulation": "paper", "threads": 1, "bounds": {"name": "trivial", "ub": 9}}


def run(graph=QUEENS, **settings):
    return eqexp.run(graph, **(PAPER | settings))


def largest_clique(point):
    for color in point.colors:
        yield color.x[point.clique].sum(axis=0) <= color.used


@pytest.mark.parametrize("solver", ["highs", "gurobi", "auto"])
@pytest.mark.parametrize("model", ["M1", "M2"])
def test_the_lp_bound_is_not_rounded(model, solver):
    result = run(nx.mycielski_graph(4), model=model, solver=solver, stop="lp", big_m="n")
    assert (result.lp_bound, result.beta0, result.beta0_how) == (5.5, 5, "lp")
    assert (result.lb_star, result.steps[0].status) == (3, "lp")


def test_auto_takes_highs_where_the_license_does_not_reach():
    step = run(gnp(120, 0.5, 0), stop="lp", bounds="trivial").steps[0]
    assert (step.solver, step.lp_bound) == ("highs", 41)


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_the_record_has_the_bound_before_and_after_the_cuts(solver):
    result = run(queen(5, 5), stop="lp", cuts="clique", solver=solver)
    step = result.steps[0]
    assert (step.lp_before_cuts, step.lp_bound, result.beta0, result.lb) == (10, 5, 5, 5)
    assert (step.solver, step.status, result.beta0_how) == (solver, "lp", "lp")
    assert min(step.cut_rounds, step.cut_rows) > 0
    assert 0 < step.cut_seconds <= step.solve_seconds


@pytest.mark.parametrize("solver", ["highs", "gurobi", "cpsat"])
@pytest.mark.parametrize("model", ["M1", "M2"])
def test_every_solver_finds_the_same_optimum_with_cuts(model, solver):
    cuts = ["clique", "odd_cycle", "neighborhood"]
    bounds = {"name": "trivial", "ub": 6}
    graph = gnp(14, 0.5, 2)
    largest = -(-14 // next(p for p in range(1, 15) if is_colorable(graph, p)))
    result = run(graph, model=model, solver=solver, cuts=cuts, bounds=bounds)
    assert (result.beta0, result.beta0_how) == (largest, "optimal")
    assert result.steps[0].cut_rows > 0
    assert result.lp_bound >= largest


def test_the_families_also_cut_in_gurobis_tree():
    def counting(point):
        points.append(point.values)
        return clique.CUTS.configured({}).separate(point)

    calls = []
    for in_tree in (False, True):
        points, params = [], {"Presolve": 0, "Cuts": 0, "Heuristics": 0, "Symmetry": 0}
        solver = {"name": "gurobi", "params": params}
        settings = {"cuts": counting, "cuts_in_tree": in_tree, "trusted": True}
        assert (
            run(nx.mycielski_graph(5), model="M2P", p=4, solver=solver, **settings).status
            == "refuted"
        )
        calls.append(len(points))
    assert calls[1] > calls[0]


def test_in_the_tree_a_family_is_told_of_the_class_of_m_plus_one():
    def watching(point):
        sizes.add(point.class_sizes)

    sizes, solver = set(), {"name": "gurobi", "params": {"Presolve": 0, "Heuristics": 0}}
    bounds = {"name": "trivial", "ub": 5}
    run(nx.mycielski_graph(4), cuts=watching, cuts_in_tree=True, solver=solver, bounds=bounds)
    assert sizes == {range(2, 5), range(2, 6)}  # M = ⌈11/3⌉


def test_an_untrusted_family_proves_nothing():
    doubted = run(stop="lp", cuts=largest_clique, bounds={"name": "trivial", "ub": 6})
    trusted = run(stop="lp", cuts=largest_clique, bounds={"name": "trivial", "ub": 6}, trusted=True)
    assert (doubted.lb, doubted.lb_star, doubted.lb_star_assumed) == (3, 6, True)
    assert (trusted.lb, trusted.lb_star, trusted.lb_star_assumed) == (6, 6, False)


def test_a_family_takes_its_parameters():
    @dataclass(frozen=True)
    class Params:
        most: int = eqexp.parameter(12, low=1)

    def separate(point, params):
        yield point.program.colors[:, 0].sum() <= params.most

    settings = {"stop": "lp", "cuts": Cuts("mine", separate, Params)}
    assert run(**settings).lp_bound == 12
    assert run(**settings, cut_params={"most": 9}).lp_bound == 9
    with pytest.raises(eqexp.InputError, match=r"did you mean cut_params\.most"):
        run(**settings, cut_params={"mots": 9})


@pytest.mark.parametrize("limit", [{"time_limit": 0.5}, {"work_limit": 0.5}])
def test_the_limits_end_a_family_that_never_would(limit):
    def endless(point):
        while True:
            yield from pause(1e-5)

    result = run(stop="lp", cuts=endless, **limit)
    step = result.steps[0]
    assert (step.status, step.cut_rounds, step.lp_bound) == ("time_limit", 0, 13)
    assert result.beta0_how == "bound"
    assert "time_limit" in limit or result.work < 0.52


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_an_lp_that_is_stopped_early_gives_no_bound(solver):
    result = run(queen(5, 5), stop="lp", solver=solver, work_limit=1e-9)
    assert (result.lp_bound, result.beta0, result.lb_star) == (None, None, None)
    assert result.steps[0].status == "time_limit"


def test_a_run_with_cuts_and_a_work_limit_repeats():
    settings = {"cuts": ["clique", "odd_cycle"], "solver": "cpsat", "work_limit": 0.1}
    first, second = (run(gnp(40, 0.5, 1), bounds="trivial", **settings) for _ in range(2))
    assert first.repeatable
    assert (first.work, first.lp_bound) == (second.work, second.lp_bound)
    assert first.steps[0].cut_rows == second.steps[0].cut_rows


def test_the_tests_of_p_go_up_until_an_lp_is_feasible():
    result = run(model="M2P", stop="lp", cuts="clique")
    assert [step.status for step in result.steps] == ["infeasible"] * 3 + ["lp"]
    assert (result.lb_star, result.lp_bound) == (6, None)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"cuts": "cliques"}, "choose from clique, neighborhood, odd_cycle"),
        ({"cuts": "clique", "model": "representatives"}, "cuts need program.colors"),
        ({"stop": "lp", "solver": "cpsat"}, "cpsat cannot solve the LP relaxation alone"),
        ({"cuts": "clique", "cuts_in_tree": True, "solver": "highs"}, "use solver=gurobi"),
        ({"cuts": lambda point: [point.program.colors <= [1, 2]]}, "shapes .* do not fit"),
    ],
)
def test_what_cannot_be_done_is_refused(settings, message):
    with pytest.raises(eqexp.InputError, match=message):
        run(**settings)


def test_two_families_of_one_name_are_refused():
    def at_most(size):
        return lambda point: [point.program.colors[:, 0].sum() <= size]

    family = at_most(9)
    assert run(stop="lp", cuts=[family, family]).lp_bound == 9
    with pytest.raises(eqexp.InputError, match="two different plug-ins"):
        run(stop="lp", cuts=[family, at_most(8)])


def test_a_family_that_takes_variables_for_their_values_is_refused():
    def mine(point):
        x = point.program.colors
        if x[:, 0].sum() > 6:
            yield x[:, 0].sum() <= 6

    with pytest.raises(eqexp.InputError, match=r"'mine'.*neither true nor false"):
        run(stop="lp", cuts=mine)


@pytest.mark.parametrize(
    "add",
    [
        lambda model, x: model.addSOS(1, x),
        lambda model, x: model.addGenConstrIndicator(x[0], True, x[1] <= 0),
        lambda model, x: model.addConstr(x[0] * x[1] <= 0),
    ],
)
def test_a_hook_that_leaves_no_lp_gives_no_lp_bound(add):
    def hook(model, variables):
        add(model, variables["x"][0].tolist())

    model = M2.extended("mine", gurobi=hook)
    with pytest.raises(eqexp.InputError, match="stop=lp needs a linear model"):
        run(nx.cycle_graph(5), model=model, stop="lp", bounds="trivial")


def test_after_a_requeue_the_lp_bound_is_that_of_the_step_that_is_reported(monkeypatch):
    monkeypatch.setattr("eqexp.methods.paper.steps.CUTS_SHARE", 0)  # no round ends this time
    cut_off = Step(0, "M2", "interrupted", k=3, k0=3, big_m=2, beta0=3, lb_star=2, lp_bound=3.0)
    checkpoint, events = Checkpoint([], seconds=0.0, work=0.0, steps=[cut_off]), []
    settings = Settings(model="M2", solver="highs", cuts=("clique",), bounds="trivial")
    run_method(gnp(5, 0.7, 0), settings, events.append, checkpoint=checkpoint)
    summary = {k: v for x in events if isinstance(x, Summary) for k, v in x.values.items()}
    assert (summary["beta0_how"], summary["lp_bound"]) == ("optimal", None)
