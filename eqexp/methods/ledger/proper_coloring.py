"""Reporting a coloring that is proper but not equitable, which shows what balance costs."""

from collections.abc import Sequence

from eqexp.methods.ledger import Ledger, UnsoundFactError
from eqexp.methods.ledger.events import Summary


def report_proper_coloring(ledger: Ledger, color: Sequence[int]) -> None:
    """Check the coloring, and report its number of colors if no equitable one has so few.

    It is no fact, and bounds nothing.

    Raises:
        UnsoundFactError: If two neighbors share a color.
    """
    if len(color) != ledger.graph.n or len(ledger.graph.edges_within(color)):
        raise UnsoundFactError("a coloring that was offered as proper is not")
    colors = len(set(color))
    if all(colors < p for p in ledger.colored):
        ledger.tell(Summary({"proper_colors": colors}))
