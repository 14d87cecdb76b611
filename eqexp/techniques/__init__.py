"""The techniques of `method=auto`, and `Technique`, which declares one.

- `coloring/` has the heuristics that find colorings, and so lower the upper bound.
- `bounds/` has those that refute numbers of colors, and so raise the lower bound.
- `exact/` has those that decide one p either way.
- `subroutines/` has the searches and LPs that several techniques use.

Each technique is in the module of its name, with its Numba kernel. `weighting` shares the module of
`partial`, and `equitable_sat` that of `sat`. `eqexp.search` says how a technique runs. A kernel
counts the steps that dominate its time, and a `*_COST` is about the seconds that one of them takes.
"""

from __future__ import annotations

import importlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Flag, auto
from typing import TYPE_CHECKING, Any

from eqexp.errors import InputError
from eqexp.parameters import Parameter, checked_values, declared, given, parameter

if TYPE_CHECKING:
    from eqexp.graphs.graph import Graph
    from eqexp.search import Work

__all__ = ["Side", "Technique", "by_density", "more_vertices_than", "parameter"]

SHARE_MEANING = "Its part of the work, relative to the other techniques"


class Side(Flag):
    """The bounds that a technique can move."""

    LOWER = auto()
    UPPER = auto()
    BOTH = LOWER | UPPER


@dataclass(frozen=True, kw_only=True)
class Technique:
    """One member of the portfolio. A built-in one is found wherever this package declares it.

    Attributes:
        name: What `techniques=` and the facts call it.
        proves: The bounds that it can move.
        work: A generator function that takes a `Board`, and yields facts and signals.

    The other attributes are optional, and the comments below describe them.
    """

    name: str
    proves: Side
    # Each function takes a board or a graph, and may take the technique's `params` after it.
    work: Callable[..., Work]
    params: type | None = None  # a dataclass whose fields are made by `parameter`
    share: float | Callable[..., float] = 1.0  # of the work, relative to the others
    share_factor: Callable[..., float] = lambda graph: 1.0  # how much this graph suits it
    declines: Callable[..., str | None] = lambda graph: None  # why it does not try a graph
    warm_up: Callable[[], object] = lambda: None  # calls its kernels before any clock starts
    delay: float = 0.0  # work for each unit of share that the others get first
    variants: Sequence[tuple[float, Callable[..., Work]]] = ()  # further searches, by share
    prepares_for: str | None = None  # a technique that starts from its results, and shares rewards
    certifies: bool = True  # false if its refutations rest on a solver's word
    is_random: bool = False  # copies with other seeds make use of further cores
    files: Sequence[str] = ()  # that it runs; if one changes, a sweep repeats its jobs

    @property
    def parameters(self) -> dict[str, Parameter]:
        """Its parameters by name: `share`, and then those that it declares."""
        default = None if callable(self.share) else float(self.share)
        share = Parameter("share", float, default, 0.001, 1000, SHARE_MEANING)
        if "share" in (own := declared(self.params)):
            raise InputError(f"{self.name} declares share, which every technique has already")
        return {"share": share} | own

    def configured(self, values: Mapping[str, Any] | None = None) -> Technique:
        """Return the technique with its parameters bound, so that its functions take no `params`.

        Args:
            values: Values by name. The other parameters keep their defaults.

        Raises:
            InputError: If a name is unknown, or a value is out of its range.
        """
        chosen = checked_values(self.parameters, values or {}, f"params.{self.name}")
        share, variants = chosen.pop("share", self.share), self.variants
        if not callable(share) and not callable(self.share) and self.share > 0:
            variants = [(part * (share / self.share), work) for part, work in variants]
        if self.params is None:
            return replace(self, share=share, variants=variants)
        params = self.params(**chosen)
        return replace(
            self,
            params=None,
            work=given(self.work, params, 1),
            share=given(share, params, 1) if callable(share) else share,
            share_factor=given(self.share_factor, params, 1),
            declines=given(self.declines, params, 1),
            variants=[(part, given(work, params, 1)) for part, work in variants],
        )

    def share_on(self, graph: Graph) -> float:
        """Return the share of a configured technique on this graph.

        Raises:
            InputError: If the declared share is not positive.
        """
        if not (share := self.share(graph) if callable(self.share) else self.share) > 0:
            raise InputError(f"the share of {self.name} must be positive, not {share!r}")
        return share * self.share_factor(graph)


def __getattr__(name: str) -> Any:
    """Offer `external` here, though it builds on this module. It imports Numba, so it waits."""
    if name == "external":
        return importlib.import_module("eqexp.techniques.coloring.external").external
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def more_vertices_than(limit: int) -> Callable[[Graph], str | None]:
    """Return a function for `declines` that refuses a graph with more than `limit` vertices."""
    return lambda graph: f"more than {limit:,} vertices" if graph.n > limit else None


def by_density(sparse: float, dense: float) -> Callable[[Graph], float]:
    """Return a `share_factor` that is `sparse` below a density of 0.25, and else `dense`."""
    return lambda graph: sparse if graph.density < 0.25 else dense
