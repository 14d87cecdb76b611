"""Looks for an equitable coloring that a family of cuts would cut off."""

import random
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from eqexp.errors import InputError
from eqexp.graphs.graph import Graph
from eqexp.methods.ledger import Ledger
from eqexp.methods.ledger.start_bounds import pose
from eqexp.methods.paper.cutting_planes import Separator
from eqexp.methods.paper.posed_model import PosedModel
from eqexp.models.model import Goal
from eqexp.models.program import Program
from eqexp.models.registry import load_model
from eqexp.models.rows import Rows, matrix_of, row_bounds_of, sparse_rows
from eqexp.settings.schema import Settings
from eqexp.solvers.highs import relaxation_of
from eqexp.testing.oracle import colorable_counts, equitable_colorings

OBJECTIVES, ROUNDS = 2, 2  # the fractional solutions are the optima of so many LPs
MOST_ASSIGNMENTS = 50_000  # more colors than χ_eq are tried while kⁿ stays below this


def false_cut(graph: Graph, settings: Settings, rng: random.Random) -> tuple[int, str | None]:
    """Return how many rows the settings' cuts gave, and one with a solution it cuts off, or None.

    The model is posed for χ_eq colors or a few more, with a random lower bound.
    """
    ledger, model = Ledger(graph, settings), load_model(settings.model, settings.plugins)
    n, fewest = graph.n, min(colorable_counts(graph))
    k = rng.choice([fewest, *(k for k in range(fewest + 1, n + 1) if k**n <= MOST_ASSIGNMENTS)])
    if model.goal is Goal.DECIDE:
        question = PosedModel.test(model, n, k)
    else:
        question = PosedModel.optimum(model, n, rng.randint(1, fewest), k, settings)
    program = model.program(pose(ledger), k, question.big_m)
    colorings = equitable_colorings(graph, question.fewest_colors, k)
    solutions = _as_solutions(program, colorings, k)
    is_solution = ~_violated([rows for _, rows in program.blocks], solutions).any(axis=0)
    colorings, solutions = colorings[is_solution], solutions.compress(is_solution, axis=1)
    cuts = list(_cuts(Separator(ledger, question, program), rng))
    counterexamples = np.argwhere(_violated(cuts, solutions))
    count = sum(map(len, cuts))
    if not len(counterexamples):
        return count, None
    row, solution = counterexamples[0]
    posed = f"k={k}" + (f" and M={question.big_m}" if question.big_m else "")
    return count, (
        f"with {posed}, the row {_text(program, cuts, row)} cuts off the equitable coloring"
        f" {(colorings[solution] + 1).tolist()}"
    )


def _cuts(separator: Separator, rng: random.Random) -> Iterator[Rows]:
    """Yield the rows for the LP's own optimum, and for the optima of random objectives."""
    program = separator.program
    assert program.colors is not None
    draws = np.random.default_rng(rng.getrandbits(32))
    for objective in range(OBJECTIVES):
        turned = program.copy()
        if objective:
            favored = draws.integers(0, 4, program.colors.shape)
            turned.maximize((favored * program.colors).sum())
        lp = relaxation_of(turned, lambda: False)
        for _ in range(ROUNDS):
            if lp.solve() != "optimal":
                break
            found = list(separator(lp.values))
            yield from found
            if not lp.add_cuts(found, at_least=1e-6):
                break


def _as_solutions(program: Program, colorings: NDArray[np.int8], k: int) -> NDArray[np.float64]:
    """Return a column for each coloring, with its values for the variables of a built-in model."""
    color, each = colorings[:, :, None], np.arange(k)
    meanings = {
        "x": color == each,
        "y": color > each,
        "z": color < each,
        "v": ~(color == each).any(axis=1)[:, 1:],
        "w": color.max(axis=1) >= each,
    }
    solutions = np.zeros((program.variables, len(colorings)))
    for name, columns in program.variable_blocks.items():
        if name not in meanings or meanings[name].shape[1:] != columns.shape:
            raise InputError(f"cuts cannot be checked on a model with these variables {name!r}")
        solutions[columns] = np.moveaxis(meanings[name], 0, -1)
    return solutions


def _violated(blocks: list[Rows], solutions: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Return whether each row, down, is violated by each solution, across."""
    sums, (lower, upper) = matrix_of(blocks, len(solutions)) @ solutions, row_bounds_of(blocks)
    return np.asarray((sums - upper[:, None] > 1e-9) | (sums - lower[:, None] < -1e-9))


def _text(program: Program, blocks: list[Rows], row: int) -> str:
    matrix, senses, right_sides = sparse_rows(blocks, program.variables)
    names, terms = program.variable_names(), matrix[[row]]
    left = " ".join(f"{x:+g} {names[i]}" for i, x in zip(terms.indices, terms.data, strict=True))
    return f"{left or 0} {senses[row].replace('=', '')}= {right_sides[row]:g}"
