"""The loop of cutting planes, which is the same for every model and solver."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from eqexp._util import clock
from eqexp._util.plugins import find
from eqexp._util.work_meter import spend, spent
from eqexp.cuts import VIOLATION, Point
from eqexp.cuts.registry import load_families
from eqexp.errors import InputError
from eqexp.methods.ledger import Ledger
from eqexp.methods.paper.posed_model import PosedModel
from eqexp.models.program import TOOK_ROWS_AS_BOOL, Program
from eqexp.models.rows import Rows

# The loop ends when so many rounds together have moved the bound by less than this.
STALL_ROUNDS, STALL_GAIN = 20, 1e-3
ROWS_COST = 5e-5  # of making one block of rows


class Separator:
    """The run's families of cuts, applied to one program.

    Attributes:
        should_stop: Asked whenever a family yields, and during each LP.

    Raises:
        InputError: If the model has no `program.colors`.
    """

    def __init__(self, ledger: Ledger, question: PosedModel, program: Program) -> None:
        if program.colors is None:
            raise InputError(f"cuts need program.colors, which {question.model.name} does not set")
        settings = ledger.settings
        self._ledger, self._question, self.program = ledger, question, program
        families = load_families(settings.cuts, settings.plugins)
        self._families = [family.configured(settings.cut_params) for family in families]
        self._graph = ledger.graph.copy()  # a plug-in may write to it
        self.should_stop: Callable[[], bool] = lambda: False
        self._rng = np.random.default_rng(settings.seed)

    def __call__(self, values: NDArray[np.float64]) -> Iterator[Rows]:
        """Yield the rows that the families find for a fractional solution."""
        return self._separate(values, self._question.class_sizes)

    def in_tree(self, values: NDArray[np.float64]) -> Iterator[Rows]:
        """The same at a node of a solver's tree, where no integer solution may be cut off."""
        sizes, big_m = self._question.class_sizes, self._question.big_m
        # As printed, M1 and M2 allow a class of M + 1, though no refutation is about that.
        return self._separate(values, range(sizes.start, big_m + 2) if big_m else sizes)

    def _separate(self, values: NDArray[np.float64], sizes: range) -> Iterator[Rows]:
        ledger = self._ledger
        for family in self._families:
            point = Point(
                self._graph, self.program, values.copy(), [*self._clique], sizes, self._rng
            )
            work, began, blocks = spent(), clock.now(), 0
            for rows in family.separate(point) or ():
                if self.should_stop():
                    return
                if rows is not None:
                    self.program.check(family.name, rows)
                    blocks += 1
                    yield rows
            if self.program.origin.took_rows_as_bool:
                raise InputError(f"the cuts {family.name!r}: {TOOK_ROWS_AS_BOOL}")
            if spent() == work and find(ledger.settings.plugins, "cuts", family.name):
                ledger.mark_unrepeatable(f"the cuts {family.name} did not count their work")
                spend(clock.now() - began)
            spend(blocks * ROWS_COST)

    @cached_property
    def _clique(self) -> list[int]:
        """It adds no fact, so that a bound that the run reports is the model's own."""
        from eqexp.techniques.bounds.clique import find_clique

        ledger = self._ledger
        return find_clique(ledger.graph, ledger.settings.seed, min(1.0, ledger.budget / 10))


@dataclass(frozen=True)
class Round:
    """An LP that was solved to the end. That of round 0 has no cuts."""

    number: int
    bound: float | None  # None if it is infeasible
    cuts: list[Rows]

    @property
    def rows(self) -> int:
        """The number of cuts."""
        return sum(map(len, self.cuts))


def rounds(separator: Separator) -> Iterator[Round]:
    """Solve the LP and add cuts in turn, until none is violated, the bound stalls, or a stop.

    Raises:
        NumericalError: If an LP has no answer that can be trusted.
    """
    from eqexp.solvers.highs import relaxation_of  # slow to import, and most runs do without

    lp = relaxation_of(separator.program, separator.should_stop)
    bounds: list[float] = []
    while (outcome := lp.solve()) != "stopped":
        yield Round(len(bounds), lp.bound if outcome == "optimal" else None, lp.cuts())
        bounds.append(lp.bound)
        has_stalled = (
            len(bounds) > STALL_ROUNDS and abs(bounds[-1] - bounds[-1 - STALL_ROUNDS]) < STALL_GAIN
        )
        if outcome == "infeasible" or has_stalled:
            return
        found = list(separator(lp.values))
        if separator.should_stop() or not lp.add_cuts(found, at_least=VIOLATION):
            return
