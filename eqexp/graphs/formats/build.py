"""The last step of every reader: from the pairs that a file lists to a graph."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from eqexp.graphs.graph import Graph, check_size


def numbered_graph(
    n: int, pairs: NDArray[np.int64], notices: list[str], labels: Sequence[str] | None = None
) -> Graph:
    if loops := int((pairs[:, 0] == pairs[:, 1]).sum()):
        notices.append(f"ignored {loops:,} self-loop{'s' * (loops != 1)}")
    return Graph.from_edges(n, pairs, labels)


def labeled_graph(
    vertices: Iterable[str], tails: Sequence[str], heads: Sequence[str], notices: list[str]
) -> Graph:
    """Number the vertices by their labels, so that the order of a file's lines does not matter."""
    labels = sorted(vertices)
    check_size(len(labels))
    are_integers = all(map(re.compile("[-+]?[0-9]{1,100}").fullmatch, labels))
    labels.sort(key=int if are_integers else _natural_order)
    number = {label: index for index, label in enumerate(labels)}.__getitem__
    ends = [np.fromiter(map(number, side), np.int64, len(side)) for side in (tails, heads)]
    return numbered_graph(len(labels), np.column_stack(ends), notices, labels)


def _natural_order(label: str) -> str:
    """Sorts v2 before v10."""
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(20), label)
