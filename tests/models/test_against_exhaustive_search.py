"""Every model, formulation and solver, held to the truth on small graphs."""

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eqexp.facts import Refuted, ceil_div
from eqexp.graphs.generate import gnp
from eqexp.methods.ledger.events import Step
from eqexp.models.model import Problem
from eqexp.models.registry import load_model
from eqexp.testing.oracle import NAMED, colorable_counts, from_networkx
from tests.exhaustive import assert_all_true
from tests.watching import MODELS, SOLVERS, watch

pytestmark = pytest.mark.slow
GRAPHS = [graph for name, graph in NAMED.items() if name != "groetzsch"]
GRAPHS += [gnp(7, 0.3, seed=1), gnp(7, 0.6, seed=2)]

every_solver = pytest.mark.parametrize("solver", SOLVERS)
every_formulation = pytest.mark.parametrize("formulation", ["tight", "paper"])


def chromatic_number(graph):
    network = nx.empty_graph(graph.n)
    network.add_edges_from(graph.edges.tolist())

    def extends(colors, p):
        v = len(colors)
        free = set(range(min(p, v + 1))) - {colors[u] for u in network[v] if u < v}
        return any(v + 1 == graph.n or extends([*colors, color], p) for color in free)

    return next(p for p in range(1, graph.n + 1) if extends([], p))


@every_solver
@every_formulation
@pytest.mark.parametrize("model", MODELS)
def test_a_model_reaches_its_optimum(model, formulation, solver):
    for graph in GRAPHS:
        run = watch(graph, model=model, formulation=formulation, solver=solver)
        assert_all_true(graph, run.ledger.facts)
        least = min(colorable_counts(graph))
        if model in ("M1", "M2"):
            beta0 = ceil_div(graph.n, least)
            assert (run.summary["beta0"], run.summary["beta0_how"]) == (beta0, "optimal")
            assert run.summary["lb_star"] == ceil_div(graph.n, beta0)
        elif model == "pop":
            assert run.summary["lb_star"] == chromatic_number(graph)
        else:
            assert run.summary["lb_star"] == run.ledger.lb == run.ledger.best.p == least
        assert not run.notices


@every_solver
@every_formulation
@pytest.mark.parametrize("model", ["M1P", "M2P", "representatives"])
def test_a_decision_model_decides_each_p_of_a_non_monotone_graph(model, formulation, solver):
    for p in range(1, 10):
        run = watch(NAMED["k333"], model=model, formulation=formulation, solver=solver, p=p)
        assert run.steps[0].status == ("feasible" if p in (3, 6, 7, 8, 9) else "infeasible")
        assert run.ledger.is_decided(p)
        assert run.summary["lb_star"] == 3
        assert_all_true(NAMED["k333"], run.ledger.facts)


@pytest.mark.parametrize("model", ["M1", "M2"])
def test_the_bound_that_a_tight_model_states_holds_for_every_equitable_coloring(model):
    for network in nx.graph_atlas_g()[1:209]:  # all graphs of up to six vertices
        graph = from_networkx(network)
        largest = ceil_div(graph.n, min(colorable_counts(graph)))
        for clique in nx.find_cliques(network):
            program = load_model(model).program(Problem(graph, clique), graph.n, graph.n)
            limit = dict(program.blocks)["first_at_most"].rhs
            assert largest <= limit + program.offset == ceil_div(graph.n, len(clique))


counts = st.none() | st.integers(1, 9)


@every_solver
@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(
    graph=st.builds(gnp, st.integers(1, 7), st.floats(0, 1), st.integers(0, 999)),
    model=st.sampled_from(MODELS),
    step2=st.sampled_from([None, "M2P", "M2", "M1P", "M1"]),
    claims=st.tuples(counts, counts),
    options=st.fixed_dictionaries(
        {
            "formulation": st.sampled_from(["tight", "paper"]),
            "bounds": st.sampled_from(["trivial", "computed"]),
            "big_m": st.sampled_from(["lemma2", "n"]),
            "stop": st.sampled_from(["limit", "root"]),
            "solve_time_limit": st.sampled_from([None, None, 1e-6, 0.002]),
            "renumber": st.none() | st.integers(0, 9),
        }
    ),
)
def test_no_claim_or_early_stop_yields_a_false_bound(solver, graph, model, step2, claims, options):
    lb, ub = sorted(claims) if all(claims) else claims
    if step2 and model in ("M1", "M2"):
        options = options | {"method": "two_stage", "step2": step2}
    run = watch(graph, model=model, solver=solver, assumed_lb=lb, assumed_ub=ub, **options)
    assert_all_true(graph, run.of_type(Refuted) + run.ledger.facts)
    least = min(colorable_counts(graph))
    assert run.ledger.lb <= least <= run.ledger.ub
    assert run.summary.get("lb_star", 1) <= least or run.summary["lb_star_assumed"]
    for step in run.of_type(Step):
        if step.beta0:  # so β₀ is proved exactly when the step's LB* is
            assert step.lb_star == ceil_div(graph.n, step.beta0)
