"""McKay's graph6 and sparse6: a matrix's upper triangle, or edges, six bits to a character.

networkx's readers go bit by bit, and build the vertices before their number can be checked.
"""

import re

import numpy as np
from numpy.typing import NDArray

from eqexp.errors import InputError
from eqexp.graphs.graph import Graph, check_size
from eqexp.reading.formats.build import numbered_graph

HEADERS = (">>graph6<<", ">>sparse6<<")


def is_graph6(text: str) -> bool:
    """Whether the text has equally long lines in the alphabet, or lines that start with a colon."""
    if re.fullmatch(r"(?::[?-~]++\s*+)++", text):
        return True
    return re.fullmatch(r"[?-~\n]+", text) is not None and len(set(map(len, text.split()))) == 1


def split(text: str) -> list[str]:
    """The graphs of a collection, each as a file of its own would hold it."""
    return re.findall(r"\S+\s?", re.sub("|".join(HEADERS), "", text))


def read(text: str, notices: list[str]) -> Graph:
    words = [word.strip() for word in split(text)]
    if not words or not all(re.fullmatch(":?[?-~]+", word) for word in words):
        raise InputError("this is not graph6, which has only the characters from ? to ~")
    if len(words) > 1:
        raise InputError(
            f"the file is a collection of {len(words):,} graphs; add #1 to its name for the first, "
            "or take them all with `eqexp run -m instance=FILE`"
        )
    word = words[0].removeprefix(":")
    digits = np.frombuffer(word.encode(), np.uint8) - 63
    start, end = (2, 8) if word.startswith("~~") else (1, 4) if digits[0] == 63 else (0, 1)
    n = sum(int(digit) << 6 * place for place, digit in enumerate(digits[start:end][::-1]))
    check_size(n)
    if word == words[0]:
        return _from_triangle(n, digits, end)
    if len(digits) < end:
        raise InputError("the sparse6 text is truncated")
    if not text[-1].isspace():  # nothing else shows that it was cut
        notices.append("the sparse6 text has no line end: is it complete?")
    return numbered_graph(n, _sparse_pairs(n, digits[end:]), notices)


def _sparse_pairs(n: int, digits: NDArray[np.uint8]) -> NDArray[np.int64]:
    """Each item is a bit that advances the current vertex, and a vertex to join or to jump to."""
    width = max(1, (n - 1).bit_length())
    count = 6 * len(digits) // (width + 1)
    check_size(n, count - n)
    bits = np.unpackbits(digits).reshape(-1, 8)[:, 2:].ravel()
    items = bits[: count * (width + 1)].reshape(count, width + 1)
    others = np.zeros(count, np.int64)
    for column in items.T[1:]:
        others = 2 * others + column
    advances = np.cumsum(items[:, 0], dtype=np.int64)
    jumped = np.maximum.accumulate(np.concatenate([[0], others - advances]).clip(0))
    current = advances + jumped[:-1]
    is_past_end = np.maximum(current, others) >= n
    if (width + 1) * is_past_end.sum() > 5:
        raise InputError("the sparse6 text is damaged: it goes on past the last vertex")
    return np.column_stack([others, current])[(others <= current) & ~is_past_end]


def _from_triangle(n: int, digits: NDArray[np.uint8], end: int) -> Graph:
    """`end` is where the number of vertices ends."""
    cells = n * (n - 1) // 2
    expected = end + (cells + 5) // 6
    if len(digits) != expected:
        flaw = "truncated" if len(digits) < expected else "too long"
        raise InputError(
            f"the graph6 text is {flaw}: {n:,} vertices take {expected:,} characters "
            f"and it has {len(digits):,}"
        )
    matrix = digits[end:]
    check_size(n, int(np.bitwise_count(matrix).sum()))
    used = np.flatnonzero(matrix)
    digit, bit = np.nonzero(np.unpackbits(matrix[used]).reshape(-1, 8)[:, 2:])
    positions = 6 * used[digit] + bit
    if (positions >= cells).any():
        raise InputError("the graph6 text is damaged: its padding is not zero")
    column_starts = np.arange(n) * (np.arange(n) - 1) // 2
    columns = np.searchsorted(column_starts, positions, side="right") - 1
    return Graph.from_edges(n, np.column_stack([positions - column_starts[columns], columns]))
