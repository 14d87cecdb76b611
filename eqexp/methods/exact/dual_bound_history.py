"""A step's dual bound and incumbent over time, in few enough points to send again and again."""

from dataclasses import dataclass
from typing import Any

MAX_POINTS = 100


@dataclass(frozen=True)
class _Point:
    seconds: float
    dual_bound: float | None
    incumbent: int | None
    milestone: bool


class Progress:
    def __init__(self) -> None:
        self._points: list[_Point] = []

    def add(
        self, seconds: float, dual_bound: float | None, incumbent: int | None, milestone: bool
    ) -> None:
        """Note a change. A milestone, such as a new integer bound, outlasts the others."""
        points = self._points
        points.append(_Point(seconds, dual_bound, incumbent, milestone))
        if len(points) > MAX_POINTS:
            del points[min(range(1, len(points) - 1), key=self._worth)]

    @property
    def rows(self) -> tuple[dict[str, Any], ...]:
        return tuple(
            {"seconds": round(p.seconds, 3), "dual_bound": p.dual_bound, "incumbent": p.incumbent}
            for p in self._points
        )

    def _worth(self, index: int) -> tuple[bool, float]:
        """Without this point, a chart would show the one before it for so much longer."""
        before, point, after = self._points[index - 1 : index + 2]
        change = abs((point.dual_bound or 0) - (before.dual_bound or 0))
        change += abs((point.incumbent or 0) - (before.incumbent or 0))
        return point.milestone, change * (after.seconds - point.seconds)
