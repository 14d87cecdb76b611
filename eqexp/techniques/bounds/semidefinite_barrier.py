"""A barrier method for Lovász's ϑ of the complement of a core, and the rounding of its matrix.

The matrix is S = X(I + W)X, where W has a weight for each edge, and X is the diagonal matrix of a
vector x. The method maximizes log(sum S) - (1 + μ)·trace(S)/k + μ·log det(S)/k while μ falls. For
given W the best x takes a few sparse products. W moves by memoryless BFGS, and a step costs one
Cholesky factorization and one inverse. Every iterate is positive definite, and so gives a bound.
"""

import math
from collections.abc import Generator

import numpy as np
from scipy.sparse import csr_array

from eqexp._util.work_meter import CALL_COST, scan_work
from eqexp.facts import Refuted, with_proof
from eqexp.graphs.graph import Graph
from eqexp.kernels.jit import Array
from eqexp.search import pause
from eqexp.techniques.bounds.semidefinite_algebra import (
    FLOP_COST,
    factor,
    invert,
    largest_eigenvalue,
)

FIRST_MU, MU_FACTOR, LAST_MU = 2.0, 0.7, 1e-3  # from a small μ the method stalls
TO_BOUNDARY = 0.6  # the part of the way to a singular matrix that one step may go

EDGE_COST = 1.2e-9  # in a sparse product, or in one pass over the weights
CELL_COST = 1.5e-10  # in a product of the dense matrix and a vector
GZIP_COST = 1.5e-7  # for each edge of the core


def step_work(k: Array, m: Array) -> Array:
    """Return about the work of one step, for cores of k vertices and m edges."""
    return FLOP_COST * k**3.0 + 30 * CELL_COST * k**2.0 + 70 * EDGE_COST * m


class Core:
    """An induced subgraph, as the pattern of a symmetric matrix.

    Args:
        vertices: Its vertices, rising.
        edges: The places of its edges among the graph's, rising. There is at least one.
    """

    hoffman: float

    def __init__(self, graph: Graph, vertices: Array, edges: Array) -> None:
        self.graph, self.vertices, self.edges = graph, vertices, edges
        self.k = k = len(vertices)
        place = np.zeros(graph.n, np.int64)
        place[vertices] = np.arange(k)
        self.u, self.v = (place[graph.edges[edges, end]] for end in (0, 1))
        starts = np.searchsorted(self.u, np.arange(k + 1)).astype(np.int32)
        self.degrees = (np.diff(starts) + np.bincount(self.v, minlength=k)).clip(1)
        # One triangle, and a view of it as the other. `times` gives them their weights.
        pattern = (np.ones(len(edges), np.float32), self.v.astype(np.int32), starts)
        self._upper = csr_array(pattern, shape=(k, k))
        self._lower = self._upper.T
        self.pass_work = 2 * CALL_COST + EDGE_COST * len(edges)

    def times(self, weights: Array, vector: Array) -> Array:
        """Return the product of a vector and the symmetric matrix with these weights."""
        self._upper.data = self._lower.data = weights
        return np.asarray(self._upper @ vector + self._lower @ vector)

    def products(self, vector: Array) -> Array:
        """Return for each edge the product of the vector's entries at its ends."""
        return np.asarray(vector.take(self.u) * vector.take(self.v))

    def normalized_adjacency(self) -> Array:
        """Return the weight 1/√(deg u · deg v) for each edge uv."""
        return self.products(1 / np.sqrt(self.degrees, dtype=np.float32))

    def estimate(self, rng: np.random.Generator) -> Generator[None, None, None]:
        """Set `hoffman`, Hoffman's bound for the normalized adjacency. ϑ is at least about that."""
        negated, start = -self.normalized_adjacency(), rng.standard_normal(self.k, np.float32)
        yield from pause(20 * self.pass_work)
        least = yield from largest_eigenvalue(
            lambda vector: self.times(negated, vector), start, self.pass_work, steps=15
        )
        self.hoffman = 1 + 1 / max(least, 1 / self.k)


class Barrier:
    """The method on one core, which has been estimated.

    Attributes:
        ratio: About the greatest sum over trace that the present weights can give.
        ceiling: (1 + μ) times that. Near the central path, ϑ is no greater.
        steps: How many it has taken.
    """

    def __init__(self, core: Core, rng: np.random.Generator) -> None:
        self._core, self._rng = core, rng
        self.ratio, self.ceiling, self.steps = 1.0, math.inf, 0
        self._mu = FIRST_MU
        self._matrix = np.empty((core.k, core.k), np.float32)  # I + W, then its inverse Z
        self._cells = core.u * core.k + core.v
        self._x = np.sqrt(core.degrees / core.degrees.mean(), dtype=np.float32)
        self._weights = self._inverse = np.zeros(len(core.u), np.float32)  # W and Z at the edges
        self._move = core.normalized_adjacency() * np.float32(0.7 * (core.hoffman - 1))
        self._length = 1.0  # of that move, as a part of the full step
        self._least = 1.0  # eigenvalue of I + W, a little low

    @property
    def has_converged(self) -> bool:
        """Whether further steps would be lost in the rounding errors of float32."""
        return self._mu < LAST_MU or self._least < 1e-5

    def step(self) -> Generator[None, None, None]:
        """Move the weights, update `ratio`, and choose the next move."""
        core, matrix, move = self._core, self._matrix, self._move
        while not (yield from self._is_definite(self._weights + move, 1.0)):
            move /= 2
        yield from invert(matrix)
        self._weights = self._weights + move
        before, self._inverse = self._inverse, matrix.take(self._cells)
        dense_work = CALL_COST + CELL_COST * matrix.size
        self._least = 0.95 / (yield from largest_eigenvalue(matrix.dot, self._noise(), dense_work))

        gradient = yield from self._gradient()
        scaling = core.products(1 / matrix.diagonal())  # about the inverse of the Hessian
        if not self.steps:
            direction = scaling * gradient
        else:
            direction = _bfgs(gradient, scaling, move, before - self._inverse)
        yield from pause(20 * core.pass_work)
        # Z·direction has the eigenvalue -1/t if a step of length t reaches a singular matrix.
        steepness = yield from largest_eigenvalue(
            lambda vector: -(matrix @ core.times(direction, vector)),
            self._noise(),
            dense_work + core.pass_work,
        )
        self._length = TO_BOUNDARY / max(steepness, TO_BOUNDARY)
        self._move = direction * self._length
        self.steps += 1

    def refutation(self, p: int) -> Generator[None, None, Refuted | None]:
        """Round the matrix to a certificate for p, or return None if there is too little room."""
        core, squares = self._core, self._x.astype(np.float64) ** 2
        # The checker needs an eigenvalue of k/2²⁴ to spare, and float32 errs by far less than 1e-4.
        margin = 1e-4 + core.k / 2**23
        room = (1 - self._least) * ((self.ratio - 1) / max(p - 1, 0.5) - 1) - margin
        if room <= 0:
            return None
        # Rounding moves an eigenvalue by about √(degree/3) over the diagonal. Few bits zip well.
        entries = self._weights * core.products(self._x)
        enough = 2 * math.sqrt(core.degrees.max()) / (min(room, 0.1) * np.quantile(squares, 0.1))
        entries = np.rint(entries * np.float32(min(enough, 32_000 / np.abs(entries).max())))
        off_diagonal = 2 * int(entries.sum(dtype=np.float64))
        trace = (off_diagonal - 1) / max(p - 1, 0.5)  # the most that refutes p
        diagonal = (trace * squares / squares.sum()).astype(np.int64)
        yield from pause(10 * core.pass_work)
        if diagonal.min() < 1 or off_diagonal <= (p - 1) * int(diagonal.sum()):
            return None
        normalized = entries * core.products(1 / np.sqrt(diagonal, dtype=np.float32))
        if not (yield from self._is_definite(normalized, 1 - margin)):
            return None

        graph = core.graph
        of_vertices, of_edges = np.zeros(graph.n, np.int64), np.zeros(graph.m, "<i2")
        of_vertices[core.vertices], of_edges[core.edges] = diagonal, entries
        certificate = {"type": "semidefinite", "diagonal": of_vertices.tolist()}
        fact = with_proof(Refuted(1, p, "semidefinite", certificate), of_edges.tobytes())
        yield from pause(GZIP_COST * len(entries) + scan_work(3 * graph.m + 10 * graph.n))
        return fact

    def _gradient(self) -> Generator[None, None, Array]:
        """Improve x, set `ratio`, and return the gradient in W, scaled so that Z counts once."""
        core, x, mu = self._core, self._x, self._mu
        for _ in range(3):
            image = x + core.times(self._weights, x)
            half = image * (core.k / 2 / float(x @ image))
            x = (half + np.sqrt(half * half + mu * (1 + mu))) / (1 + mu)
            yield from pause(core.pass_work)
        self._x = x
        off_diagonal, trace = float(x @ core.times(self._weights, x)), float(x @ x)
        # The diagonal can shrink by the least eigenvalue.
        self.ratio = 1 + off_diagonal / (trace * (1 - self._least))
        self.ceiling = self.ratio * (1 + mu)
        if self._length >= 0.5:  # a short step shows that the last μ is not reached yet
            self._mu *= MU_FACTOR
        return core.products(x) * (core.k / (trace + off_diagonal) / self._mu) + self._inverse

    def _is_definite(self, weights: Array, diagonal: float) -> Generator[None, None, bool]:
        self._matrix.fill(0)
        self._matrix.ravel()[self._cells] = weights
        np.fill_diagonal(self._matrix, diagonal)
        yield from pause(3 * CELL_COST * self._matrix.size + 4 * self._core.pass_work)
        return (yield from factor(self._matrix))

    def _noise(self) -> Array:
        return self._rng.standard_normal(self._core.k, np.float32)


def _bfgs(gradient: Array, scaling: Array, move: Array, change: Array) -> Array:
    """Return the direction of L-BFGS that remembers one move, and the gradient's fall over it."""
    curvature = float(move.dot(change))  # unlike @, this releases the interpreter lock
    if curvature <= 1e-12:
        return np.asarray(scaling * gradient)
    along = float(move.dot(gradient)) / curvature
    size = curvature / float(change.dot(scaling * change))
    direction = size * scaling * (gradient - along * change)
    return np.asarray(direction + (along - float(change.dot(direction)) / curvature) * move)
