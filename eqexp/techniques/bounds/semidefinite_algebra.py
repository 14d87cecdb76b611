"""Dense linear algebra in float32 that counts its work, and pauses between blocks of rows.

LAPACK could not be interrupted for seconds. Nearly all the time here goes to NumPy's matrix
product, which is as fast and releases the interpreter lock.
"""

from collections.abc import Callable, Generator

import numpy as np

from eqexp.kernels.jit import Array
from eqexp.search import pause

BLOCK = 128
FLOP_COST = 1.4e-11
BLOCK_COST = 6e-4  # of factoring and inverting a block on the diagonal


def factor(matrix: Array) -> Generator[None, None, bool]:
    """Replace the upper triangle by its Cholesky factor, and return whether it has one.

    The blocks on the diagonal are left inverted, as `invert` needs them.
    """
    k = len(matrix)
    for start in range(0, k, BLOCK):
        size = min(BLOCK, k - start)
        end = start + size
        rest = matrix[start:end, start:] - matrix[:start, start:end].T @ matrix[:start, start:]
        yield from pause(BLOCK_COST * (size / BLOCK) ** 2 + 2 * FLOP_COST * end * rest.size)
        try:
            inverse = np.linalg.inv(np.linalg.cholesky(rest[:, :size], upper=True))
        except np.linalg.LinAlgError:
            return False
        matrix[start:end, start:end] = inverse
        np.matmul(inverse.T, rest[:, size:], out=matrix[start:end, end:])
    return True


def invert(matrix: Array) -> Generator[None, None, None]:
    """Replace what `factor` has left by the whole inverse, with Takahashi's recurrence."""
    k = len(matrix)
    for start in reversed(range(0, k, BLOCK)):
        end = min(k, start + BLOCK)
        corner, rows = matrix[start:end, start:end], matrix[start:end, end:]
        solved = -corner @ rows
        np.matmul(solved, matrix[end:, end:], out=rows)
        corner[:] = corner @ corner.T + rows @ solved.T
        matrix[end:, start:end] = rows.T
        yield from pause(2 * FLOP_COST * (k - start + BLOCK) * rows.size)


def largest_eigenvalue(
    times: Callable[[Array], Array], start: Array, cost: float, steps: int = 10
) -> Generator[None, None, float]:
    """Estimate the largest eigenvalue of an operator whose eigenvalues are real, as Arnoldi did.

    Args:
        times: Applies the operator to a vector, for `cost` in work.
        start: A random vector.
    """
    basis = np.zeros((steps + 1, len(start)), np.float32)
    basis[0] = start / np.linalg.norm(start)
    projected = np.zeros((steps + 1, steps))
    for size in range(1, steps + 1):
        image = times(basis[size - 1])
        yield from pause(cost)
        projected[:size, size - 1] = parts = basis[:size] @ image
        image -= parts @ basis[:size]
        projected[size, size - 1] = length = np.linalg.norm(image)
        if length <= 1e-3 * np.linalg.norm(parts):  # it has few distinct eigenvalues
            break
        basis[size] = image / length
    return float(np.linalg.eigvals(projected[:size, :size]).real.max())
