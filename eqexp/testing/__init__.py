"""Hold a model, a solver, a technique or cuts to exhaustive search on small graphs.

def test_my_model():
    eqexp.testing.check(MODEL)
"""

from eqexp.testing.comparison import check
from eqexp.testing.oracle import colorable_counts, is_colorable, small_graphs

__all__ = ["check", "colorable_counts", "is_colorable", "small_graphs"]
