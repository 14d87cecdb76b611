"""Rechecking one fact against its graph, in exact integer arithmetic."""

from dataclasses import replace

from eqexp.facts import Certificate, Colored, Fact, Refuted, coloring_flaw
from eqexp.graphs.graph import Graph
from eqexp.verify.forms import mycielskian_of, weights_of
from eqexp.verify.subgraphs import check_clique, check_mycielski
from eqexp.verify.verdict import FlawError, OutOfTimeError, TooLargeError, Verdict

# Certificates of any other type are quick, and are checked whenever a fact is recorded or merged.
NEED_A_SEARCH = ("weights",)


def check_fact(graph: Graph, fact: Fact, seconds: float | None = None) -> Verdict:
    """Recheck the fact's evidence. `seconds` limits the search behind a weight certificate."""
    try:
        if isinstance(fact, Colored):
            _check_coloring(graph, fact)
        elif fact.p_to > graph.max_degree:
            raise FlawError(f"any graph of maximum degree {graph.max_degree} has such a coloring")
        elif fact.certificate is None:
            whose = "a solver's" if fact.trusted else "an untrusted plug-in's"
            return Verdict("solver", f"it rests on {whose} word")
        else:
            _check_certificate(graph, fact.certificate, fact.p_to, seconds)
    except FlawError as flaw:
        return Verdict("failed", str(flaw))
    except OutOfTimeError:
        return Verdict("out_of_time", f"it takes more than {seconds:g} s")
    except TooLargeError as error:
        return Verdict("unchecked", str(error))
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
    """What is wrong with the fact, as far as can be told without a search."""
    verdict = check_quickly(graph, fact)
    return verdict.reason if verdict.status == "failed" else None


def check_form(n: int, fact: Fact) -> Verdict | None:
    """Why the certificate cannot pass on any graph of n vertices, if that shows without one."""
    try:
        if isinstance(fact, Refuted) and fact.certificate:
            if _is_of(fact, "weights"):
                weights_of(fact.certificate, n)
            elif _is_of(fact, "mycielski"):
                mycielskian_of(fact.certificate, n, fact.p_to)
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


def _check_certificate(
    graph: Graph, certificate: Certificate, p: int, seconds: float | None
) -> None:
    """Each kind of certificate that refutes p refutes every smaller p as well."""
    match certificate:
        case {"type": "clique"}:
            check_clique(graph, certificate, p)
        case {"type": "mycielski"}:
            check_mycielski(graph, certificate, p)
        case {"type": "weights"}:
            from eqexp.verify.weights import check_weights  # the only one that needs Numba

            check_weights(graph, certificate, p, seconds)
        case _:
            raise FlawError("its certificate is not of the type clique, mycielski or weights")
