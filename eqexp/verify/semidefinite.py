"""The semidefinite certificate: an integer matrix S that is 0 at each pair that is no edge.

If S is positive semidefinite and its entries sum to more than p times its trace, the graph has no
proper p-coloring. For if X is 1 at the pairs that share a class, and J is all ones, then pX - J is
positive semidefinite. So its inner product with S, which is p·trace - sum, is not negative.

The check multiplies each row and column by a power of 2, which keeps S definite or indefinite. It
then finds an integer matrix R for which E = S - RᵀR is diagonally dominant, with no negative
diagonal entry. RᵀR and E are positive semidefinite, and so is their sum. R is a rounded Cholesky
factor, but the argument holds for any R, so no error of LAPACK can make a false matrix pass.

E is computed in float64, which holds every integer up to 2⁵³, and it is exact:

- A scaled entry is an integer of at most 50 bits times a power of 2. It is checked to be below 2⁵².
- Each column of R is checked to have a squared norm below 2⁵². That is a sum of integers that are
  not negative. It is exact up to 2⁵³, and rounding never takes it back below. NaN and ∞ fail.
- By Cauchy and Schwarz, the products in an entry of RᵀR then have absolute values that sum to less
  than 2⁵². So every partial sum is exact, in any order and with or without fused multiply-add, and
  so is its difference from an entry of S.
- A row sum of |E| is again a sum of integers that are not negative. It is exact, or at least 2⁵³,
  which is more than twice any diagonal entry.
- A BLAS that uses Strassen's method or fewer bits might round all the same. So vᵀ(S - E)v is
  compared with |Rv|² for a random v, in NumPy's own integers modulo 2⁶⁴, as in Freivalds' test.
"""

import time

import numpy as np
from numpy.typing import NDArray

from eqexp.facts import Refuted
from eqexp.graphs.graph import Graph
from eqexp.verify.forms import diagonal_of
from eqexp.verify.proof_file import steps_of
from eqexp.verify.verdict import FlawError, OutOfTimeError, TooLargeError

Matrix = NDArray[np.float64]

BLOCK = 128  # rows that are factored at once
LIMIT = 2.0**52
NOT_DEFINITE = "its matrix is not positive definite, or too nearly singular to show that it is"


def check_semidefinite(graph: Graph, fact: Refuted, seconds: float | None) -> None:
    """Raise FlawError unless the matrix is positive semidefinite, and its sum exceeds p·trace."""
    deadline = np.inf if seconds is None else time.monotonic() + seconds
    listed, entries = diagonal_of(fact, graph.n), entries_of(graph, fact)
    trace = sum(listed)
    total = trace + 2 * int(entries.sum(dtype=np.int64))  # m·2¹⁵ is far below 2⁶³
    if total <= fact.p_to * trace:
        raise FlawError(f"its matrix sums to {total}, and p times its trace is {fact.p_to * trace}")
    matrix = _scaled_matrix(graph, np.array(listed, np.int64), entries)
    with np.errstate(all="ignore"):  # what is not finite fails a comparison
        _check_definite(matrix, deadline)


def entries_of(graph: Graph, fact: Refuted) -> NDArray[np.int16]:
    """Return the matrix's entry at each edge, or raise FlawError."""
    content = steps_of(fact)
    if len(content) != 2 * graph.m:
        raise FlawError(f"its proof has {len(content)} bytes and the graph has {graph.m} edges")
    return content.view("<i2")


def _scaled_matrix(graph: Graph, diagonal: NDArray[np.int64], entries: NDArray[np.int16]) -> Matrix:
    """Return the upper triangle, without rows of zeros, scaled to a diagonal from 2⁵⁰ to 2⁵²."""
    is_kept = diagonal > 0
    place, kept = np.cumsum(is_kept) - 1, diagonal[is_kept]
    scale = np.array([1 << (52 - value.bit_length()) // 2 for value in kept.tolist()], np.float64)
    matrix = np.zeros((len(kept), len(kept)))
    np.fill_diagonal(matrix, kept * scale * scale)
    for start in range(0, graph.m, 1 << 20):  # in parts, to save memory
        used = start + np.flatnonzero(entries[start : start + (1 << 20)])
        ends = graph.edges[used]
        if not is_kept[ends].all():
            raise FlawError("its matrix has an entry in a row whose diagonal is 0")
        u, v = place[ends].T
        matrix[u, v] = values = entries[used] * scale[u] * scale[v]
        if not (np.abs(values) < LIMIT).all():
            raise FlawError(NOT_DEFINITE)
    return matrix


def _check_definite(matrix: Matrix, deadline: float) -> None:
    """Replace the upper triangle of S by R, block by block, and check those rows of E."""
    k = len(matrix)
    squared_norms, row_sums = np.zeros(k), np.zeros(k)
    probe = np.random.default_rng().integers(2**64, size=k, dtype=np.uint64)
    mismatch = 0
    for start in range(0, k, BLOCK):
        size = min(BLOCK, k - start)
        end = start + size
        rows = matrix[start:end, start:].copy()
        rows[:, :size] += np.triu(rows[:, :size], 1).T
        rest = rows - np.matmul(matrix[:start, start:end].T, matrix[:start, start:])
        # Rounding R moves an entry of E by up to about 2²⁶, so the diagonal keeps that for each.
        matrix[start:end, start:] = factor = _factor_rows(rest, room=(k + 64) * 2.0**26)
        squared_norms[start:] += (factor * factor).sum(axis=0)
        if not (squared_norms < LIMIT).all():
            raise FlawError(NOT_DEFINITE)
        rest -= np.matmul(factor[:, :size].T, factor)
        sizes = np.abs(rest)
        row_sums[start:end] += sizes.sum(axis=1)
        row_sums[end:] += sizes[:, size:].sum(axis=0)
        if not (row_sums[start:end] <= 2 * rest.diagonal()).all():
            raise FlawError(NOT_DEFINITE)
        mismatch += _mismatch(rows - rest, factor, probe[start:])
        if end < k and time.monotonic() >= deadline:
            raise OutOfTimeError
    if mismatch % 2**64:
        raise TooLargeError("this machine's BLAS does not multiply integers of its size exactly")


def _factor_rows(rest: Matrix, room: float) -> Matrix:
    """Return the next rows of the Cholesky factor, rounded, with `room` taken off the diagonal."""
    size = len(rest)
    try:
        corner = np.rint(np.linalg.cholesky(rest[:, :size] - room * np.eye(size)))
        return np.hstack([corner.T, np.rint(np.linalg.inv(corner) @ rest[:, size:])])
    except np.linalg.LinAlgError:
        raise FlawError(NOT_DEFINITE) from None


def _mismatch(product: Matrix, factor: Matrix, probe: NDArray[np.uint64]) -> int:
    """Return these rows' part of vᵀ(S - E)v - |Rv|², modulo 2⁶⁴."""
    size = len(factor)
    mirrored = np.concatenate([probe[:size], 2 * probe[size:]])  # for the lower triangle
    image = factor.astype(np.int64).view(np.uint64) @ probe
    form = probe[:size] @ (product.astype(np.int64).view(np.uint64) @ mirrored)
    return int(form) - int(image @ image)
