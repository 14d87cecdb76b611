"""A program as CP-SAT's model, which has only bounded integers."""

import itertools
import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray
from ortools.sat.python import cp_model

from eqexp.errors import EqexpError
from eqexp.models.program import Program, is_whole
from eqexp.models.rows import Rows

NO_BOUND = 2**62
LARGEST = 2**31  # of a bound or a coefficient, so that a product of two has room in 64 bits
LARGEST_DENOMINATOR = 10**6
ROWS_BETWEEN_POLLS = 20_000


def obstacle(program: Program) -> str | None:
    """Return what CP-SAT cannot represent exactly in the program, or None."""
    is_integer = program.integrality()
    is_bounded = np.abs(program.variable_bounds()).max(axis=0) <= LARGEST
    for name, columns in program.variable_blocks.items():
        if not is_integer[columns].all():
            return f"CP-SAT has no continuous variables, such as {name!r}"
        if not is_bounded[columns].all():
            return f"CP-SAT needs an lb and a ub within ±{LARGEST:,} for the integers {name!r}"
    if not (is_whole(program.costs()) and is_whole(program.offset)):
        return "CP-SAT takes only integers in the objective"
    for name, rows in program.blocks:
        if _scale(rows) is None:
            return f"CP-SAT cannot write the rows {name!r} in integers"
    return None


def load(program: Program, is_stopping: Callable[[], bool]) -> cp_model.CpModel:
    """Return the model of a program without an `obstacle`. After a stop, it may lack rows."""
    loaded = cp_model.CpModel()
    model, is_binary = loaded.proto, program.is_binary()
    domains = np.transpose(program.variable_bounds())
    model.merge_text_format("variables{domain:[%d,%d]}" * len(domains) % tuple(_integers(domains)))
    if program.objective is not None:
        sign, costs = -1 if program.maximizes else 1, program.costs()
        model.objective.vars.extend(np.flatnonzero(costs).tolist())
        model.objective.coeffs.extend(_integers(sign * costs[costs != 0]))
        model.objective.offset = sign * program.offset
        model.objective.scaling_factor = sign
    for name, rows in program.blocks:
        for text in _texts(rows, is_binary):
            if is_stopping():
                return loaded
            if not model.merge_text_format(text):
                raise EqexpError(f"CP-SAT cannot read the rows {name!r}")
    return loaded


def _scale(rows: Rows) -> int | None:
    """Return the factor that makes the rows' numbers integers, or None if no small one does."""
    scale, numbers = 1, np.append(rows.weights, rows.rhs)
    if not is_whole(numbers):
        for value in np.unique(numbers).tolist():
            fraction = Fraction(value).limit_denominator(LARGEST_DENOMINATOR)
            scale = math.lcm(scale, fraction.denominator)
            if scale > LARGEST_DENOMINATOR or not math.isclose(fraction, value, rel_tol=1e-15):
                return None
    return scale if np.abs(numbers).max() * scale < 2**53 else None


def _texts(rows: Rows, is_binary: NDArray[np.bool_]) -> Iterator[str]:
    """Yield the rows in protobuf's text format, the only way to pass many rows in one call."""
    scale, on_binaries = _scale(rows) or 1, bool(is_binary[rows.columns].all())
    weights, rhs = _integers(scale * rows.weights), _integers(scale * np.ravel(rows.rhs))
    if rows.starts is None and len(rhs) == 1:
        for first in range(0, len(rows), ROWS_BETWEEN_POLLS):
            columns = rows.columns[first : first + ROWS_BETWEEN_POLLS]
            yield _text(columns, weights, rows.sense, rhs[0], on_binaries)
        return
    terms = rows.terms()
    weights, spans = _integers(scale * terms.weights), itertools.pairwise(terms.starts.tolist())
    for (start, end), bound in zip(spans, itertools.cycle(rhs)):
        yield _text(
            terms.columns[None, start:end], weights[start:end], rows.sense, bound, on_binaries
        )


def _text(
    columns: NDArray[np.int32], weights: list[int], sense: str, rhs: int, on_binaries: bool
) -> str:
    """Return a row for each line of `columns`."""
    variables = ",".join(["%d"] * len(weights))
    # As in x + y <= w, which says that at most one of x, y and not w holds. It takes less memory.
    negated = weights.count(-1)
    if on_binaries and weights and {*weights} <= {1, -1} and rhs + negated == 1:
        kind = {"<": "at_most_one", ">": "bool_or", "=": "exactly_one"}[sense]
        row = f"{kind}{{literals:[{variables}]}}"
        columns = np.where(np.array(weights) < 0, -1 - columns, columns)
    else:
        least = -NO_BOUND if sense == "<" else rhs
        most = NO_BOUND if sense == ">" else rhs
        row = f"linear{{vars:[{variables}] coeffs:{weights} domain:[{least},{most}]}}"
    return f"constraints{{{row}}}" * len(columns) % tuple(columns.ravel().tolist())


def _integers(numbers: NDArray[Any]) -> list[int]:
    return [*numbers.round().astype(np.int64).ravel().tolist()]
