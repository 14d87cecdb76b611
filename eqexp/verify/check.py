"""Rechecking one fact against its graph, in exact integer arithmetic."""

from dataclasses import replace

from eqexp.facts import Colored, Fact, Refuted, coloring_flaw, needs_replay
from eqexp.graphs.graph import Graph
from eqexp.verify.direct import (
    check_bipartition,
    check_clique,
    check_counting,
    check_join,
    check_mycielski,
)
from eqexp.verify.forms import (
    counting_of,
    cover_of,
    diagonal_of,
    mycielskian_of,
    order_of,
    parts_of,
    proof_named_in,
    recipe_of,
    weights_of,
)
from eqexp.verify.semidefinite import check_semidefinite
from eqexp.verify.verdict import FlawError, OutOfTimeError, TooLargeError, Verdict

# The types that name a proof file, each with the function that reads the rest of its certificate.
NEED_A_PROOF = {
    "branching": order_of,
    "cover": cover_of,
    "splits": cover_of,
    "drat": recipe_of,
    "semidefinite": diagonal_of,
}
# Certificates of any other type are quick, and are checked whenever a fact is recorded or merged.
NEED_A_SEARCH = ("weights", *NEED_A_PROOF)


def check_fact(graph: Graph, fact: Fact, seconds: float | None = None) -> Verdict:
    """Check a coloring or a refutation against its graph.

    Args:
        seconds: A limit for a search, or for the replay of a proof.

    Returns:
        The verdict. A false fact gets the status "failed" and a reason; it raises nothing.

    Example:
        >>> path = Graph.from_edges(3, [(0, 1), (1, 2)])
        >>> check_fact(path, Colored((1, 2, 1), "mine")).status
        'verified'
    """
    try:
        if isinstance(fact, Colored):
            _check_coloring(graph, fact)
        elif fact.p_to > graph.max_degree:
            raise FlawError(f"any graph of maximum degree {graph.max_degree} has such a coloring")
        elif fact.certificate is None:
            whose = "a solver's" if fact.trusted else "an untrusted plug-in's"
            why = f": {fact.why_uncertified}" if fact.why_uncertified else ""
            return Verdict("solver", f"it rests on {whose} word{why}")
        else:
            _check_certificate(graph, fact, seconds)
    except FlawError as flaw:
        return Verdict("failed", str(flaw))
    except OutOfTimeError:
        return Verdict("out_of_time", f"it takes more than {seconds:g} s")
    except TooLargeError as error:
        return Verdict("unchecked", str(error))
    except MemoryError:
        return Verdict("unchecked", "there is not enough memory for its check")
    return Verdict("verified")


def check_quickly(graph: Graph, fact: Fact) -> Verdict:
    """As `check_fact`, but a certificate that needs a search is only seen to be well formed."""
    if isinstance(fact, Colored) or not any(_is_of(fact, name) for name in NEED_A_SEARCH):
        return check_fact(graph, fact)
    claim = check_fact(graph, replace(fact, certificate=None))
    if claim.status == "failed":
        return claim
    return check_form(graph.n, fact) or Verdict("out_of_time", "its check needs a search")


def quick_flaw(graph: Graph, fact: Fact) -> str | None:
    """Return what is wrong with the fact, as far as that shows without a search, or None."""
    verdict = check_quickly(graph, fact)
    # One that needs no search counts as verified from here on, so it must have passed.
    is_quick = not (isinstance(fact, Refuted) and needs_replay(fact.certificate))
    is_flawed = verdict.status == "failed" or (is_quick and verdict.status == "unchecked")
    return verdict.reason if is_flawed else None


def check_form(n: int, fact: Fact) -> Verdict | None:
    """Check what needs no graph. Returns None, or the verdict if no graph of n vertices passes."""
    try:
        if isinstance(fact, Refuted) and fact.certificate:
            if _is_of(fact, "weights"):
                weights_of(fact.certificate, n)
            elif _is_of(fact, "mycielski"):
                mycielskian_of(fact.certificate, n, fact.p_to)
            elif _is_of(fact, "counting"):
                counting_of(fact, n)
            elif _is_of(fact, "join"):
                parts_of(fact.certificate, n)
            for name, form in NEED_A_PROOF.items():
                if _is_of(fact, name):
                    proof_named_in(fact.certificate)
                    form(fact, n)
    except FlawError as flaw:
        return Verdict("failed", str(flaw))
    except TooLargeError as error:
        return Verdict("unchecked", str(error))
    return None


def _is_of(fact: Refuted, certificate_type: str) -> bool:
    return isinstance(fact.certificate, dict) and fact.certificate.get("type") == certificate_type


def _check_coloring(graph: Graph, fact: Colored) -> None:
    if any(type(color) is not int for color in fact.colors):
        raise FlawError("its colors are not all integers")
    if flaw := coloring_flaw(graph, fact.colors):
        raise FlawError(flaw)


def _check_certificate(graph: Graph, fact: Refuted, seconds: float | None) -> None:
    """One that refutes p refutes every smaller p too, unless its check is given the whole fact.

    Those that need Numba are imported late.
    """
    certificate, p = fact.certificate or {}, fact.p_to
    match certificate:
        case {"type": "clique"}:
            check_clique(graph, certificate, p)
        case {"type": "mycielski"}:
            check_mycielski(graph, certificate, p)
        case {"type": "bipartition"}:
            check_bipartition(graph, p)
        case {"type": "counting"}:
            check_counting(graph, fact)
        case {"type": "join"}:
            check_join(graph, fact)
        case {"type": "semidefinite"}:
            check_semidefinite(graph, fact, seconds)
        case {"type": "weights"}:
            from eqexp.verify.weights import check_weights

            check_weights(graph, certificate, p, seconds)
        case {"type": "branching"}:
            from eqexp.verify.branching import check_branching

            check_branching(graph, fact, seconds)
        case {"type": "cover"}:
            from eqexp.verify.cover import check_cover

            check_cover(graph, fact, seconds)
        case {"type": "splits"}:
            from eqexp.verify.cover import check_splits

            check_splits(graph, fact, seconds)
        case {"type": "drat"}:
            from eqexp.verify.drat import check_drat

            check_drat(graph, fact, seconds)
        case _:
            raise FlawError("its certificate is of no type that this eqexp knows")
