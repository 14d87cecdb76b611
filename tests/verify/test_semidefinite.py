"""The checker of semidefinite certificates, on matrices that just pass and that just fail."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from eqexp.facts import Refuted, with_proof
from eqexp.graphs.generate import gnp
from eqexp.graphs.graph import Graph
from eqexp.methods.renumber import mapped_back
from eqexp.verify import semidefinite
from eqexp.verify.check import check_fact, check_form, quick_flaw

C5 = Graph.from_edges(5, [(v, (v + 1) % 5) for v in range(5)])


def claim(p, diagonal, entries):
    fact = Refuted(1, p, "test", {"type": "semidefinite", "diagonal": diagonal})
    return with_proof(fact, np.array(entries, "<i2").tobytes())


def status(graph, p, diagonal, entries):
    return check_fact(graph, claim(p, diagonal, entries)).status


def least_diagonal(graph, entries):
    """The least constant diagonal that makes the matrix positive definite."""
    matrix = np.zeros((graph.n, graph.n))
    matrix[tuple(graph.edges.T)] = entries
    return int(-np.linalg.eigvalsh(matrix + matrix.T)[0]) + 1


def is_definite(graph, diagonal, entries):
    """By elimination in fractions."""
    matrix = np.diag([Fraction(d) for d in diagonal])
    for (u, v), entry in zip(graph.edges, entries, strict=True):
        matrix[u, v] = matrix[v, u] = Fraction(entry)
    while len(matrix) and matrix[0, 0] > 0:
        matrix = matrix[1:, 1:] - np.outer(matrix[0, 1:], matrix[0, 1:]) / matrix[0, 0]
    return not len(matrix)


def test_the_five_cycle_passes_only_between_the_golden_ratio_and_two():
    diagonals = (16_180, 16_181, 19_999, 20_000)
    verdicts = [check_fact(C5, claim(2, [d] * 5, [10_000] * 5)) for d in diagonals]
    assert [v.status for v in verdicts] == ["failed", "verified", "verified", "failed"]
    assert "not positive definite" in verdicts[0].reason
    assert verdicts[3].reason == "its matrix sums to 200000, and p times its trace is 200000"


@pytest.mark.parametrize("n", [30, 129, 300])
def test_one_slightly_negative_eigenvalue_fails(n):
    graph, rng = gnp(n, 0.5, n), np.random.default_rng(n)
    entries = rng.integers(-500, 2000, graph.m)
    least = least_diagonal(graph, entries)
    assert status(graph, 2, [least + 1] * n, entries) == "verified"
    assert status(graph, 2, [least - 1] * n, entries) == "failed"


def test_a_matrix_of_equal_entries_passes_though_its_rounding_errors_add_up():
    graph = gnp(400, 1, 0)
    for entry in (1000, 1023, 3001, 4000):
        assert status(graph, 399, [entry + 1] * 400, [entry] * graph.m) == "verified"


def test_it_agrees_with_exact_elimination_at_very_uneven_scales():
    rng, outcomes = np.random.default_rng(0), []
    graph = gnp(4, 1, 0)
    for _ in range(300):
        scale = 2 ** rng.uniform(0, 7.5, 4)
        diagonal = [int(x * x * rng.uniform(1, 2)) for x in scale]
        entries = [int(scale[u] * scale[v] * rng.uniform(0, 1)) + 1 for u, v in graph.edges]
        entries = np.minimum(entries, 32_767).tolist()
        outcomes.append(is_definite(graph, diagonal, entries))
        assert (status(graph, 1, diagonal, entries) == "verified") == outcomes[-1]
    assert 20 < sum(outcomes) < 280


def test_rows_of_zeros_are_dropped_but_a_zero_diagonal_allows_no_entry():
    graph = Graph.from_edges(50_000, [*C5.edges, (4, 5)])
    diagonal = [17] * 5 + [0] * 49_995
    assert status(graph, 2, diagonal, [10] * 5 + [0]) == "verified"
    assert status(graph, 2, diagonal, [10] * 5 + [1]) == "failed"
    assert status(C5, 2, [0] * 5, [0] * 5) == status(C5, 2, [0] * 5, [1] * 5) == "failed"


def test_nothing_overflows():
    star = Graph.from_edges(301, [(0, v) for v in range(1, 301)])
    for hub, leaf in [(1, 1), (2**15, 1), (1, 2**15), (2**20, 2**15)]:
        assert status(star, 2, [hub] + [leaf] * 300, [32_767] * 300) == "failed"
    assert status(star, 1, [2**50 - 1] + [1] * 300, [32_767] * 300) == "verified"
    assert status(star, 2, [1] * 301, [-32_768] * 300) == "failed"
    # In 64 bits, this trace times p would be negative.
    large = Graph.from_edges(8193, [(0, 1), (0, 2)])
    assert "sums to" in check_fact(large, claim(2, [2**50 - 1] * 8192 + [1], [1, 1])).reason


@pytest.mark.parametrize(
    "diagonal",
    [None, "17", [17] * 4, [17] * 6]
    + [[17] * 4 + [x] for x in (17.0, True, "17", None, [17], -17, 2**50, 2**64 + 17, np.nan)],
)
def test_a_malformed_diagonal_fails_at_once(diagonal):
    fact = claim(2, diagonal, [10] * 5)
    assert quick_flaw(C5, fact)
    assert check_fact(C5, fact).status == "failed"


def test_a_proof_that_is_missing_altered_or_of_another_length_fails():
    fact = claim(2, [17] * 5, [10] * 5)
    wrong = [replace(fact, proof=proof) for proof in (None, claim(2, [], [9] * 5).proof)]
    wrong += [with_proof(fact, (b"\n\0" * 6)[:length]) for length in (0, 8, 9, 11, 12)]
    for each in wrong:
        assert check_fact(C5, each).status == "failed"
        assert check_fact(C5, mapped_back(each, np.arange(5), C5)).status == "failed"


def test_a_matrix_that_is_too_large_or_too_slow_is_not_verified():
    assert check_form(10_001, claim(1, [1] * 10_001, [])).status == "unchecked"
    graph = gnp(200, 1, 0)
    assert check_fact(graph, claim(2, [9] * 200, [1] * graph.m), 0).status == "out_of_time"


@pytest.mark.parametrize("value", [np.nan, np.inf, 0.0, 2.0**26, 2.0**25, 1e200])
def test_no_factor_makes_an_indefinite_matrix_pass(value, monkeypatch):
    def factor_rows(rest, room):
        return np.triu(np.full_like(rest, value))

    monkeypatch.setattr(semidefinite, "_factor_rows", factor_rows)
    assert status(C5, 2, [16] * 5, [10] * 5) == "failed"


def test_a_blas_that_rounds_verifies_nothing(monkeypatch):
    monkeypatch.setattr(np, "matmul", lambda a, b: np.rint(a @ b / 4) * 4)
    graph = gnp(200, 1, 0)
    verdict = check_fact(graph, claim(2, [9] * 200, [1] * graph.m))
    assert (verdict.status, "BLAS" in verdict.reason) == ("unchecked", True)


def test_renumbering_moves_each_entry_with_its_edge():
    graph, rng = gnp(40, 0.5, 1), np.random.default_rng(0)
    order, entries = rng.permutation(40), rng.integers(-500, 2000, graph.m)
    least, shuffled = least_diagonal(graph, entries), graph.induced(order)
    fact = claim(2, [least + v for v in range(1, 41)], entries)
    moved = mapped_back(fact, np.argsort(order), graph)
    assert check_fact(shuffled, fact).status == "failed"
    assert check_fact(shuffled, moved).status == "verified"
    assert mapped_back(moved, order, shuffled) == fact
