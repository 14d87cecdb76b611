"""Proofs that are replayed: true ones pass, and no mutation gets a false claim accepted."""

import gzip
import random
from dataclasses import replace
from functools import cache

import dratify
import networkx as nx
import numpy as np
import pytest
from pysat.solvers import Minisat22

from eqexp.facts import Refuted, fact_to_json, with_proof
from eqexp.graphs.generate import gnp
from eqexp.graphs.graph import Graph
from eqexp.methods.renumber import mapped_back
from eqexp.output.proof import cnf_file, drat_file
from eqexp.records.audit.reprove import check_by_proving_again, prove_again
from eqexp.testing.driving import facts_about
from eqexp.testing.oracle import (
    NAMED,
    from_networkx,
    has_proper_coloring,
    is_colorable,
)
from eqexp.verify.check import check_fact
from eqexp.verify.drat import formula_of
from tests.driving import work_of
from tests.limits import file_size_limit
from tests.verify import page_checker

pytestmark = pytest.mark.slow
exact_cover = work_of("exact_cover")
partition_ip = work_of("partition_ip")
dsatur = work_of("dsatur")
equitable_sat = work_of("equitable_sat")
ordinary_sat = work_of("sat")

every_prover = pytest.mark.parametrize(
    "technique", [dsatur, exact_cover, partition_ip, ordinary_sat, equitable_sat]
)
GROETZSCH = NAMED["groetzsch"]


@cache
def proofs(technique):
    """Graphs, each with a proof that the p just below its least is too few."""
    found = []
    for graph in (GROETZSCH, *(gnp(11 + seed % 3, 0.5, seed) for seed in range(40))):
        p = next(p for p in range(2, graph.n) if is_colorable(graph, p)) - 1
        if (
            len(found) < 6
            and len(max(nx.find_cliques(nx.Graph(graph.edges.tolist())), key=len)) <= p
        ):
            facts = facts_about(graph, p, technique)
            found += [(graph, fact) for fact in facts if getattr(fact, "proof", None)]
    assert len(found) >= 3
    return found


def status(graph, fact):
    return check_fact(graph, fact).status


def steps(fact):
    return gzip.decompress(fact.proof)


@every_prover
def test_a_proof_passes_also_renumbered_and_when_found_again(technique):
    for graph, fact in proofs(technique):
        assert status(graph, fact) == "verified"
        order = np.random.default_rng(0).permutation(graph.n)
        assert status(graph.induced(np.argsort(order)), mapped_back(fact, order)) == "verified"
        assert status(graph, prove_again(graph, replace(fact, proof=None), None)) == "verified"


@pytest.mark.parametrize("technique", [dsatur, exact_cover, partition_ip, equitable_sat])
@pytest.mark.parametrize(("n", "density", "p"), [(66, 0.3, 6), (70, 0.75, 17), (38, 0.5, 7)])
def test_search_and_checker_agree_on_deep_trees_and_sets_of_several_words(technique, n, density, p):
    graph = gnp(n, density, seed=3)
    (fact,) = facts_about(graph, p, technique)
    assert (fact.p_to, status(graph, fact)) == (p, "verified")


@every_prover
def test_a_missing_cut_or_altered_proof_fails(technique):
    graph = (
        from_networkx(nx.mycielski_graph(5))
        if technique not in (exact_cover, partition_ip)
        else GROETZSCH
    )
    (fact,) = facts_about(graph, 3 if graph is GROETZSCH else 4, technique)
    for proof in (None, fact.proof[:-1], fact.proof + b"\0", gzip.compress(b"")):
        assert status(graph, replace(fact, proof=proof)) == "failed"
    assert status(graph, with_proof(fact, b"")) == "failed"


def mutated_steps(data, rng):
    data = bytearray(data)
    for _ in range(rng.randrange(3)):
        at = rng.randrange(len(data) + 1)
        data[at : at + rng.choice([0, 1, 2, 40])] = rng.choice(
            [
                b"",
                b"\0",
                b"\0\0",
                b"a\0",
                bytes([rng.randrange(30)]),
                rng.randbytes(2),
                b"\xff" * 8,
                bytes(8),
                data[:at][-9:],
            ]
        )
    return bytes(data)


def mutated_recipe(recipe, n, rng):
    recipe = {
        key: list(value) if isinstance(value, list) else value for key, value in recipe.items()
    }
    key = rng.choice([key for key in recipe if key not in ("proof", "bytes")])
    value, vertices = recipe[key], rng.sample(range(1, n + 1), rng.randrange(5))
    if key == "weights":
        recipe[key] = [weight + rng.choice([0, 0, 1, -1, 2**20, -(2**32)]) for weight in value]
    elif key == "cliques":
        recipe[key] = [*value, vertices]
    elif key in ("clique", "removed"):  # move a vertex over from the order
        value += [recipe["order"].pop(rng.randrange(len(recipe["order"])))]
    elif key == "order":
        value[rng.randrange(len(value))] = rng.choice([*value, 0, n + 1])
    else:
        recipe[key] = rng.choice(
            [True, False, 0, n, -1, "drat", "cover", "splits", "branching", None]
        )
    return recipe


@every_prover
def test_no_mutation_of_proof_recipe_claim_or_graph_gets_a_false_claim_accepted(technique):
    rng, false_claims = random.Random(0), 0
    for graph, fact in proofs(technique):
        for _ in range(250):
            kept = [edge for edge in graph.edges.tolist() if rng.random() > 0.04]
            other = Graph.from_edges(graph.n, kept)
            p = fact.p_to + (rng.random() < 0.3)
            claim = replace(fact, p_from=rng.choice([p, p, min(p, fact.p_from), 1]), p_to=p)
            if rng.random() < 0.5:
                claim = replace(claim, certificate=mutated_recipe(claim.certificate, graph.n, rng))
            claim = with_proof(claim, mutated_steps(steps(fact), rng))
            if any(is_colorable(other, q) for q in range(claim.p_from, p + 1)):
                false_claims += 1
                assert status(other, claim) == "failed"
    assert false_claims > 200


@pytest.mark.parametrize("technique", [dsatur, exact_cover, partition_ip, equitable_sat])
def test_a_proof_about_one_p_says_nothing_of_those_below(technique):
    fact = facts_about(NAMED["k333"], 4, technique)[-1]
    assert (
        check_by_proving_again(NAMED["k333"], replace(fact, proof=None), None).status == "verified"
    )
    assert status(NAMED["k333"], fact) == "verified"
    assert status(NAMED["k333"], replace(fact, p_from=3)) == "failed"


def test_an_equitable_formula_may_not_leave_vertices_out():
    """K₁,₃ needs three colors, and with two isolated vertices only two."""
    claw = from_networkx(nx.star_graph(3))
    (fact,) = facts_about(claw, 2, equitable_sat)
    padded = replace(fact, certificate=fact.certificate | {"removed": [5, 6]})
    assert "removes" in check_fact(Graph.from_edges(6, claw.edges), padded).reason


@pytest.mark.parametrize("equitable", [False, True])
def test_the_formula_is_satisfiable_exactly_if_there_is_a_coloring(equitable):
    rng = random.Random(1)
    for seed in range(120):
        graph = gnp(rng.randrange(2, 10), rng.random(), seed)
        p, order = rng.randrange(1, graph.n + 1), rng.sample(range(1, graph.n + 1), graph.n)
        clique = (graph.edges[0] + 1).tolist()[: rng.randrange(min(p, 2) + 1)] if graph.m else []
        order = [v for v in order if v not in clique]
        recipe = {"clique": clique, "order": order, "removed": [], "equitable": equitable}
        recipe["ordered"] = rng.randrange(len(order) + 1)
        literals = formula_of(graph, Refuted(p, p, "test", recipe)).literals
        clauses = np.split(literals, np.flatnonzero(literals == 0)[:-1] + 1)
        with Minisat22() as solver:
            solver.append_formula(clause[:-1].tolist() for clause in clauses)
            assert solver.solve() == (is_colorable if equitable else has_proper_coloring)(graph, p)


@pytest.mark.parametrize("technique", [ordinary_sat, equitable_sat])
def test_an_independent_checker_accepts_the_exported_files(technique):
    myciel4 = from_networkx(nx.mycielski_graph(5))
    for graph, fact in [*proofs(technique), (myciel4, *facts_about(myciel4, 4, technique))]:
        formula = dratify.parse_dimacs(cnf_file(graph, fact).decode())
        assert dratify.check_proof(formula, drat_file(graph, fact).decode()).ok


@pytest.mark.parametrize(
    ("technique", "module"),
    [
        (dsatur, "exact.dsatur"),
        (partition_ip, "exact.partition_ip"),
        (exact_cover, "exact.exact_cover"),
        (ordinary_sat, "exact.sat"),
    ],
)
def test_past_the_size_cap_a_fact_stays_a_solvers_word_and_says_why(technique, module, monkeypatch):
    monkeypatch.setattr(f"eqexp.techniques.{module}.MAX_PROOF_BYTES", 2)
    (fact,) = facts_about(GROETZSCH, 3, technique)
    assert (fact.evidence, fact.proof) == ("solver", None)
    assert "proof would pass" in check_fact(GROETZSCH, fact).reason


@every_prover
def test_a_proof_is_whole_where_no_file_can_be_written(technique):
    proofs(technique)  # loads the kernels
    with file_size_limit(0):
        (fact,) = facts_about(GROETZSCH, 3, technique)
    assert status(GROETZSCH, fact) == "verified"


def test_a_sat_proof_that_arrives_in_part_is_a_solvers_word(monkeypatch):
    def broken(*_):
        raise OSError

    # The duplicate keeps the solver's end open, so that it goes on to its answer.
    kept = []
    monkeypatch.setattr("socket.socket.recv", lambda self, *_: broken(kept.append(self.dup())))
    (fact,) = facts_about(NAMED["odd_cycle"], 2, ordinary_sat)
    kept[0].close()
    assert (fact.evidence, fact.why_uncertified) == (
        "solver",
        "its proof could not be read to its end",
    )


@every_prover
def test_a_checker_written_from_the_manual_alone_agrees(technique):
    for graph, fact in proofs(technique):
        edges = {(u + 1, v + 1) for pair in graph.edges.tolist() for u, v in (pair, pair[::-1])}
        assert page_checker.holds(fact_to_json(fact), graph.n, edges, steps(fact))


@every_prover
def test_a_false_claim_that_ships_only_its_recipe_fails(technique):
    graph, fact = proofs(technique)[0]
    p = next(p for p in range(1, graph.n) if is_colorable(graph, p))
    recipe = fact.certificate | (
        {"weights": [0] * graph.n} if "weights" in fact.certificate else {}
    )
    claim = replace(fact, p_from=p, p_to=p, proof=None, certificate=recipe)
    assert check_by_proving_again(graph, claim, 100).status == "failed"


def test_building_a_large_formula_heeds_the_time_limit():
    graph = from_networkx(nx.path_graph(1_500))
    order = list(range(1, 1_501))
    recipe = {
        "type": "drat",
        "equitable": True,
        "clique": [],
        "order": order,
        "ordered": 0,
        "removed": [],
    }
    assert (
        check_fact(graph, with_proof(Refuted(2, 2, "test", recipe), b""), 0).status == "out_of_time"
    )
