"""Lines of numbers, converted in bulk, and line by line only to find a flaw."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from eqexp.errors import InputError
from eqexp.reading.formats.text import excerpt

INTEGER = re.compile("[0-9]{1,18}")
# What programs and people write into a cell that has no value.
MISSING = frozenset(
    ("NULL", "null", "\\N", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "None", "none", "-")
) | {"#REF!", "#DIV/0!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!"}
NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)*|[.,]\d+)([eE][-+]?\d+)?")

Line = tuple[int, str]  # its number in the file, and its text


def data_lines(text: str, comment_starts: tuple[str, ...]) -> list[Line]:
    """The lines that are neither blank nor comments."""
    lines = enumerate(map(str.strip, text.split("\n")), 1)
    return [line for line in lines if line[1] and not line[1].startswith(comment_starts)]


def floats(words: Sequence[str]) -> NDArray[np.float64]:
    try:
        return np.fromiter(map(float, words), np.float64, len(words))
    except ValueError:
        flawed = next(word for word in words if as_float(word) is None)
        raise InputError(f"{excerpt(flawed)} is not a number") from None


def as_float(word: str) -> float | None:
    try:
        return float(word)
    except ValueError:
        return None


def are_whole(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    return np.equal(values, np.floor(values)) & (np.abs(values) < 1e15)


def number_columns(
    lines: Sequence[Line], expected: str
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Equally long lines, as their first two columns, which are whole, and all the others."""
    if not lines:
        return np.empty((0, 2), np.int64), np.empty((0, 0))
    try:
        table = np.loadtxt([text for _, text in lines], comments=None, ndmin=2)
        if table.shape[1] > 1 and are_whole(table[:, :2]).all():
            return table[:, :2].astype(np.int64), table[:, 2:]
    except ValueError:
        pass
    width = max(2, len(lines[0][1].split()))
    number, text = next((line for line in lines if not _fits(line[1].split(), width)), lines[0])
    cause = "the file is truncated: " * (number == lines[-1][0] and len(text.split()) < width)
    raise InputError(f"line {number}: {cause}expected {expected}, found {excerpt(text)}")


def _fits(words: list[str], width: int) -> bool:
    are_numbers = all(as_float(word) is not None for word in words[2:])
    return len(words) == width and are_numbers and all(map(INTEGER.fullmatch, words[:2]))
