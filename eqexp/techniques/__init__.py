"""The members of `method=auto`, grouped by what they work on, and the contract of one."""

from __future__ import annotations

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
    """All that the portfolio knows of a technique. Declaring one in this package enrolls it."""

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
    sidelines: Sequence[tuple[float, Callable[..., Work]]] = ()  # more work, with its shares
    prepares_for: str | None = None  # a technique that starts from its results, and shares rewards
    certifies: bool = True  # false if its refutations rest on a solver's word
    is_random: bool = False  # copies with other seeds make use of further cores

    @property
    def parameters(self) -> dict[str, Parameter]:
        """Its share, and then those that it declares."""
        default = None if callable(self.share) else float(self.share)
        share = Parameter("share", float, default, 0.001, 1000, SHARE_MEANING)
        if "share" in (own := declared(self.params)):
            raise InputError(f"{self.name} declares share, which every technique has already")
        return {"share": share} | own

    def configured(self, values: Mapping[str, Any] | None = None) -> Technique:
        """The technique with these values or the defaults, in functions that take no `params`."""
        chosen = checked_values(self.parameters, values or {}, f"params.{self.name}")
        share, sidelines = chosen.pop("share", self.share), self.sidelines
        if not callable(share) and not callable(self.share) and self.share > 0:
            sidelines = [(part * (share / self.share), work) for part, work in sidelines]
        if self.params is None:
            return replace(self, share=share, sidelines=sidelines)
        params = self.params(**chosen)
        return replace(
            self,
            params=None,
            work=given(self.work, params, 1),
            share=given(share, params, 1) if callable(share) else share,
            share_factor=given(self.share_factor, params, 1),
            declines=given(self.declines, params, 1),
            sidelines=[(part, given(work, params, 1)) for part, work in sidelines],
        )

    def share_on(self, graph: Graph) -> float:
        if not (share := self.share(graph) if callable(self.share) else self.share) > 0:
            raise InputError(f"the share of {self.name} must be positive, not {share!r}")
        return share * self.share_factor(graph)


def more_vertices_than(limit: int) -> Callable[[Graph], str | None]:
    return lambda graph: f"more than {limit:,} vertices" if graph.n > limit else None


def by_density(sparse: float, dense: float) -> Callable[[Graph], float]:
    """A factor for the share that depends on whether a quarter of all pairs are adjacent."""
    return lambda graph: sparse if graph.density < 0.25 else dense
