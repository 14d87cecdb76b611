"""A model with its constants, and what a solver's answers to it prove."""

import math
from dataclasses import dataclass
from fractions import Fraction

from eqexp.errors import InputError
from eqexp.facts import DUAL_TOLERANCE, Refuted, ceil_div
from eqexp.models.model import Goal, Model
from eqexp.settings.schema import Settings


@dataclass(frozen=True)
class PosedModel:
    """A model for n vertices and from k₀ to k colors, with its M if it has one."""

    model: Model
    n: int
    k0: int
    k: int
    big_m: int | None = None
    p: int | None = None  # set for a test of p, which ends at the first solution

    @classmethod
    def test(cls, model: Model, n: int, p: int) -> "PosedModel":
        """Return the model posed as a test of exactly p colors."""
        return cls(model, n, p, p, ceil_div(n, p) if model.goal is Goal.LARGEST_CLASS else None, p)

    @classmethod
    def optimum(cls, model: Model, n: int, k0: int, k: int, settings: Settings) -> "PosedModel":
        """Return the model posed for its optimum. Raise InputError if M is unsoundly small."""
        if model.goal is not Goal.LARGEST_CLASS:
            return cls(model, n, k0, k)
        least = ceil_div(n, k0)
        multiple = math.ceil(Fraction(str(settings.big_m_factor or 1)) * least)  # 1.1 × 10 is 11
        big_m = {"lemma2": multiple, "n": n}.get(settings.big_m, settings.big_m_value or 0)
        if big_m < least:
            raise InputError(
                f"big_m.value={big_m} would make LB* unsound: with {n} vertices and the lower "
                f"bound {k0}, M must be at least {least}"
            )
        return cls(model, n, k0, k, big_m)

    @property
    def maximizes(self) -> bool:
        """Whether the objective is the size of the largest class."""
        return self.model.goal is Goal.LARGEST_CLASS

    @property
    def fewest_colors(self) -> int:
        """Every equitable coloring with this many colors, up to k, is a solution."""
        if self.big_m:
            return ceil_div(self.n, self.big_m)
        return self.k if self.model.goal is Goal.DECIDE else 1

    @property
    def class_sizes(self) -> range:
        """The sizes that a class which is not empty can have, in the colorings asked about."""
        if self.model.goal is Goal.CHROMATIC_NUMBER:
            return range(1, self.n + 1)
        return range(self.n // self.k, ceil_div(self.n, self.fewest_colors) + 1)

    def rounded(self, dual_bound: float) -> int | None:
        """Return the integer bound on the objective, or None if the dual bound says nothing."""
        if self.model.goal is Goal.DECIDE or not math.isfinite(dual_bound):
            return None
        if self.maximizes:
            beta0 = math.floor(dual_bound + DUAL_TOLERANCE)
            return min(beta0, self.n) if beta0 >= 1 else None
        return max(1, math.ceil(dual_bound - DUAL_TOLERANCE))

    def lb_star(self, bound: int) -> int:
        """Return the lower bound on the colors that an integer bound on the objective gives."""
        colors = ceil_div(self.n, bound) if self.maximizes else bound
        return min(self.k + 1, colors)

    def beta0(self, bound: int) -> int | None:
        """Return the bound on the largest class, or None if it leaves no solution with k colors."""
        return bound if self.maximizes and self.lb_star(bound) <= self.k else None

    def objective(self, colors: int) -> int | None:
        """Return the objective's value for a coloring with so many colors, if there is one."""
        if self.model.goal is Goal.DECIDE:
            return None
        return ceil_div(self.n, colors) if self.maximizes else colors

    def refutation(self, lb_star: int) -> Refuted | None:
        """Return the fact that follows if no solution has fewer than `lb_star` colors, or None."""
        if lb_star <= self.fewest_colors:
            return None
        return Refuted(self.fewest_colors, lb_star - 1, self.model.name)
