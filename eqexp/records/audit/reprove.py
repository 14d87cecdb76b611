"""Finding a proof that was too large to ship, from the recipe in its certificate."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from eqexp._util import clock
from eqexp.facts import Colored, Refuted
from eqexp.graphs.graph import Graph
from eqexp.search import Board, Yielded, unshared
from eqexp.techniques.bounds import semidefinite
from eqexp.techniques.exact import dsatur, exact_cover, partition_ip, sat
from eqexp.techniques.subroutines.candidates import sift
from eqexp.techniques.subroutines.stable_sets import list_classes
from eqexp.verify.check import check_fact, check_quickly
from eqexp.verify.verdict import FlawError, OutOfTimeError, Verdict


def check_by_proving_again(
    graph: Graph,
    fact: Refuted,
    seconds: float | None,
    keep: Callable[[bytes], None] = lambda _: None,
) -> Verdict:
    """Check a refutation whose proof was left out, by finding that proof again.

    `keep` gets the proof if it is the very file that the certificate names.
    """
    if (verdict := check_quickly(graph, fact)).status != "out_of_time":
        return verdict
    try:
        found = prove_again(graph, fact, seconds)
    except FlawError as flaw:
        return Verdict("failed", str(flaw))
    except OutOfTimeError:
        return Verdict("out_of_time", f"finding its proof again takes more than {seconds:g} s")
    if found is None:
        return Verdict("unchecked", "its recipe did not lead to a proof")
    if found.proof is not None and found.certificate == fact.certificate:
        keep(found.proof)
    return check_fact(graph, found, seconds)


def prove_again(graph: Graph, fact: Refuted, seconds: float | None) -> Refuted | None:
    """Return the fact with a fresh, unchecked proof from its recipe, or None if none is found.

    Raises:
        FlawError: If the recipe leads to a coloring.
        OutOfTimeError: If the search takes more than `seconds`.
    """
    began = clock.now()
    for yielded in unshared(_search(graph, fact)):
        if isinstance(yielded, Refuted):
            if yielded.certificate is None or not yielded.covers(fact.p_to):
                return None
            return replace(fact, certificate=yielded.certificate, proof=yielded.proof)
        if isinstance(yielded, Colored) and fact.covers(yielded.p):
            raise FlawError(f"its recipe leads to a coloring with {yielded.p} colors")
        if seconds is not None and clock.now() - began > seconds:
            raise OutOfTimeError
    return None


def _search(graph: Graph, fact: Refuted) -> Iterator[Yielded]:
    recipe, p = fact.certificate, fact.p_to
    assert recipe is not None
    if recipe["type"] == "drat":
        answer = yield from sat.follow(graph, p, recipe, sat.Params())
        if not isinstance(answer, Refuted):
            raise FlawError("its formula is satisfiable")
        yield answer
    elif recipe["type"] == "semidefinite":
        yield from semidefinite.follow(graph, p, np.array(recipe["diagonal"]) > 0)
    elif recipe["type"] == "branching":
        if graph.n <= dsatur.MAX_VERTICES:
            search = dsatur.Search(graph, p, np.array(recipe["order"]) - 1, dsatur.Params())
            while True:
                yield search.advance()
    elif listed := (yield from list_classes(Board(graph), p)):
        cliques = [[v - 1 for v in clique] for clique in recipe["cliques"]]
        candidates = yield from sift(graph.n, p, listed, np.array(recipe["weights"]), cliques)
        follow = exact_cover.follow if recipe["type"] == "cover" else partition_ip.follow
        yield from follow(candidates, np.array(recipe["order"]) - 1)
