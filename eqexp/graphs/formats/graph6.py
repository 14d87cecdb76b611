"""McKay's graph6 format: the upper triangle of the adjacency matrix, six bits to a character."""

import re

import numpy as np

from eqexp.errors import InputError
from eqexp.graphs.graph import Graph, check_size

HEADER = ">>graph6<<"


def is_graph6(text: str) -> bool:
    """Whether the text starts with the header, or has equally long lines in the alphabet."""
    in_alphabet = re.fullmatch(r"[?-~\n]+", text) is not None
    return text.startswith(HEADER) or (in_alphabet and len(set(map(len, text.split()))) == 1)


def read(text: str) -> Graph:
    words = text.strip().removeprefix(HEADER).split()
    if not words or not all(re.fullmatch("[?-~]+", word) for word in words):
        raise InputError("this is not graph6, which has only the characters from ? to ~")
    if len(words) > 1:
        raise InputError(f"graph6 has one graph on a line, and this file has {len(words):,} lines")
    digits = np.frombuffer(words[0].encode(), np.uint8) - 63
    start, end = (2, 8) if words[0].startswith("~~") else (1, 4) if digits[0] == 63 else (0, 1)
    n = sum(int(digit) << 6 * place for place, digit in enumerate(digits[start:end][::-1]))
    check_size(n)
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
