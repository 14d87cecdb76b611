"""A solver's solutions, checked before they count, since a model or a solver may be wrong."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from eqexp.facts import Colored, coloring_flaw
from eqexp.methods.ledger import Ledger
from eqexp.models.model import Goal, Model
from eqexp.models.program import Program

DROPPED = "was dropped"


class Solutions:
    def __init__(self, ledger: Ledger, model: Model, say: Callable[[str], None]) -> None:
        self._ledger, self._model, self._say = ledger, model, say
        self.fewest: int | None = None  # colors, of any that the model's goal admits
        self.colored: set[int] = set()  # the numbers of colors of the equitable ones
        self.dropped = False

    def take(self, program: Program, values: NDArray[np.bool_]) -> None:
        graph = self._ledger.graph
        if np.shape(values) != (program.variables,):
            self._drop(f"it has {np.size(values)} values for {program.variables} variables")
        elif (classes := np.asarray(program.class_of(values))).shape != (graph.n,):
            self._drop(f"class_of gave an array of shape {classes.shape} for {graph.n} vertices")
        else:
            self._take_coloring(Colored.from_classes(classes, self._model.name))

    def _take_coloring(self, coloring: Colored) -> None:
        if flaw := coloring_flaw(self._ledger.graph, coloring.colors):
            is_ordinary = self._model.goal is Goal.CHROMATIC_NUMBER
            if not is_ordinary or len(self._ledger.graph.edges_within(coloring.colors)):
                self._drop(flaw)
                return
        else:
            self._ledger.add(coloring)
            self.colored.add(coloring.p)
        self.fewest = min(coloring.p, self.fewest or coloring.p)

    def _drop(self, flaw: str) -> None:
        if not self.dropped:  # a wrong model may have thousands
            self._say(
                f"a solution of {self._model.name} {DROPPED}: {flaw}. It is no equitable coloring"
                " and counts for nothing; check the model's rows and its class_of"
            )
        self.dropped = True
