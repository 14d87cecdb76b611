"""The subspace of a program's variables in which interchangeable colors have equal values.

An LP with that symmetry has an optimum there: for M1 and M2, with 2n variables in place of nk.
Which colors are interchangeable is only guessed. `Relaxation` finds out if the guess is wrong.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array

from eqexp.models.program import Program

Vector = NDArray[np.float64]


class Subspace:
    """The points `basis @ u + shift`, for u from `lower` to `upper`.

    It is made in two steps. First, the blocks of `program.from_colors` give way to one variable for
    each vertex and color, which loses no solution. Then the colors of each group share theirs.

    Args:
        equations: The program's equality rows. Without them, this is the whole space.
    """

    def __init__(self, program: Program, equations: "csr_array[np.float64] | None" = None) -> None:
        self._program, blocks = program, program.variable_blocks
        colors = None if equations is None else program.colors
        self._derived = {} if colors is None else program.from_colors
        self.shift = np.zeros(program.variables)
        is_kept = np.ones(program.variables, dtype=bool)
        for name, (_, constant) in self._derived.items():
            is_kept[blocks[name]], self.shift[blocks[name]] = False, constant
        self._kept = np.flatnonzero(is_kept)
        self._kept_bounds = [side[self._kept] for side in program.variable_bounds()]

        first_alike = np.arange(program.variables)
        groups = np.arange(0)
        if colors is not None and equations is not None:
            per_color = self._blocks_by_color(colors.shape[1])
            groups = self._groups(per_color, [program.costs(), equations.sum(axis=0)])
            for block in per_color:
                for color in range(-block.shape[-1], 0):
                    first_alike[block[..., color]] = block[..., groups[color] - len(groups)]
        _, shared = np.unique(first_alike[self._kept], return_inverse=True)
        count = shared.max(initial=-1) + 1
        self.lower, self.upper = np.full(count, -np.inf), np.full(count, np.inf)
        np.maximum.at(self.lower, shared, self._kept_bounds[0])
        np.minimum.at(self.upper, shared, self._kept_bounds[1])
        entries: list[tuple[NDArray[Any], ...]] = [(self._kept, shared, np.ones(len(shared)))]
        for first in np.unique(groups) if self._derived else ():
            assert colors is not None
            of_vertex = len(self.lower) + np.arange(colors.shape[0])[:, None]
            self.lower = np.r_[self.lower, np.zeros(len(of_vertex))]
            self.upper = np.r_[self.upper, np.ones(len(of_vertex))]
            for name, (matrix, _) in self._derived.items():
                weights = matrix[groups == first].sum(axis=0)
                entries.append(np.broadcast_arrays(blocks[name], of_vertex, weights))
        rows, columns, values = (np.concatenate([e[i].ravel() for e in entries]) for i in range(3))
        shape = (program.variables, len(self.lower))
        self.basis = csr_array(coo_array((values, (rows, columns)), shape=shape))
        self.basis.eliminate_zeros()

    def least(self, costs: Vector) -> float:
        """Return a lower bound on `costs @ x` for every solution x, in the subspace or not."""
        kept = costs[self._kept]
        ends = np.where(kept > 0, *self._kept_bounds)
        counted = np.isfinite(ends) | (np.abs(kept) > 1e-9)  # less is rounding, on a free variable
        of_colors = np.minimum(self._on_colors(costs), 0).sum()
        return float(kept[counted] @ ends[counted] + of_colors + costs @ self.shift)

    def _on_colors(self, costs: Vector) -> Vector:
        """Return what the costs of the derived blocks come to for each vertex and color."""
        blocks = self._program.variable_blocks
        parts = (costs[blocks[name]] @ matrix.T for name, (matrix, _) in self._derived.items())
        return np.asarray(sum(parts))

    def _blocks_by_color(self, k: int) -> list[NDArray[np.int32]]:
        """Return the blocks whose last axis runs over the colors, or over all but the first."""
        blocks = self._program.variable_blocks.items()
        return [
            block
            for name, block in blocks
            if name not in self._derived and block.shape[-1:] in ((k,), (k - 1,))
        ]

    def _groups(self, per_color: list[NDArray[np.int32]], marks: list[Vector]) -> NDArray[np.intp]:
        """Return, for each color, the first one whose variables have the same marks."""
        assert self._program.colors is not None
        k, firsts = self._program.colors.shape[1], dict[bytes, int]()
        tables = [mark[block] for mark in marks for block in per_color]
        tables += [self._on_colors(mark) for mark in marks if self._derived]
        groups = []
        for color in range(k):
            own = (table[..., color - k] for table in tables if table.shape[-1] >= k - color)
            groups.append(firsts.setdefault(b"".join((x + 0.0).tobytes() for x in own), color))
        return np.array(groups)
