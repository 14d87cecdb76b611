"""Finding a proof again from its recipe, where the proof itself is too large to ship."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from eqexp.facts import Colored, Fact, Refuted
from eqexp.graphs.graph import Graph
from eqexp.search import Board, SharedJob, Yielded
from eqexp.techniques.classes import exact_cover, partition_ip
from eqexp.techniques.classes.candidates import sift
from eqexp.techniques.cliques.stable_sets import list_classes
from eqexp.techniques.exact import dsatur, sat
from eqexp.verify.check import check_fact, check_quickly
from eqexp.verify.verdict import Verdict


def check_by_proving_again(graph: Graph, fact: Refuted, seconds: float | None) -> Verdict:
    if (verdict := check_quickly(graph, fact)).status != "out_of_time":
        return verdict
    found = prove_again(graph, fact, seconds)
    if isinstance(found, Refuted) and found.proof and found.covers(fact.p_to):
        return check_fact(
            graph, replace(fact, certificate=found.certificate, proof=found.proof), seconds
        )
    if found is None and seconds is not None:
        return Verdict("out_of_time", f"finding its proof again takes more than {seconds:g} s")
    return Verdict("unchecked", "its recipe did not lead to a proof")


def prove_again(graph: Graph, fact: Refuted, seconds: float | None) -> Fact | None:
    """What the recipe's search ends in, or None if time runs out. It still has to be checked."""
    began = time.monotonic()
    for yielded in _search(graph, fact):
        if isinstance(yielded, Colored | Refuted):
            return yielded
        while isinstance(yielded, SharedJob) and yielded.has_work:
            yielded.advance()
        if seconds is not None and time.monotonic() - began > seconds:
            break
    return None


def _search(graph: Graph, fact: Refuted) -> Iterator[Yielded]:
    recipe, p = fact.certificate, fact.p_to
    assert recipe is not None
    if recipe["type"] == "drat":
        answer = yield from sat.follow(graph, p, recipe)
        yield answer if isinstance(answer, Refuted) else None
    elif recipe["type"] == "branching":
        if graph.n <= dsatur.MAX_VERTICES:
            search = dsatur.Search(graph, p, np.array(recipe["order"]) - 1)
            while True:
                yield search.advance()
    elif listed := (yield from list_classes(Board(graph), p)):
        cliques = [[v - 1 for v in clique] for clique in recipe["cliques"]]
        candidates = yield from sift(graph.n, p, listed, np.array(recipe["weights"]), cliques)
        follow = exact_cover.follow if recipe["type"] == "cover" else partition_ip.follow
        yield from follow(candidates, np.array(recipe["order"]) - 1)
