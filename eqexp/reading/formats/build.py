"""The last step of every reader: from the pairs that a file lists to a graph."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from eqexp._util.messages import count
from eqexp.errors import InputError
from eqexp.graphs.graph import Graph, check_size
from eqexp.reading.formats.numbers import INTEGER
from eqexp.reading.formats.text import excerpt


@dataclass(frozen=True)
class Reading:
    """One way to read a file."""

    format: str
    graph: Graph
    notices: list[str] = field(default_factory=list)
    is_certain: bool = False  # the file has a structure that no other format has by chance


def numbering(labels: Collection[str], n: int) -> int | None:
    """0 or 1, if the labels lie among the n numbers from there."""
    start = 0 if "0" in labels else 1
    fits = all(INTEGER.fullmatch(label) and int(label) < start + n for label in labels)
    return start if fits else None


def numbered_graph(
    n: int, pairs: NDArray[np.int64], notices: list[str], labels: Sequence[str] | None = None
) -> Graph:
    if loops := int((pairs[:, 0] == pairs[:, 1]).sum()):
        notices.append(f"ignored {count(loops, 'self-loop')}")
    return Graph.from_edges(n, pairs, labels)


def counted_graph(
    n: int, ends: NDArray[np.int64], line_of: Callable[[int], int], notices: list[str]
) -> Graph:
    """From edges as a file numbers them: from 1, or from 0 if 0 occurs and n does not."""
    from_zero = len(ends) > 0 and ends.min() == 0 and ends.max() < n
    pairs = ends if from_zero else ends - 1
    if len(outside := np.argwhere((pairs < 0) | (pairs >= n))):
        edge, side = outside[0]
        raise InputError(
            f"line {line_of(edge)}: vertex {ends[edge, side]} is out of range 1 to {n}"
        )
    if from_zero:
        notices.append("vertices are numbered from 0, not from 1")
    return numbered_graph(n, pairs, notices, list(map(str, range(n))) if from_zero else None)


def labeled_graph(
    vertices: Iterable[str], tails: Sequence[str], heads: Sequence[str], notices: list[str]
) -> Graph:
    """Number the vertices by their labels, so that the order of a file's lines does not matter."""
    labels = sorted_labels(vertices)
    return numbered_graph(len(labels), _numbered(labels, tails, heads), notices, labels)


def in_label_order(labels: Sequence[str], pairs: NDArray[np.int64], notices: list[str]) -> Graph:
    """As `labeled_graph`, from pairs of positions among the labels."""
    ordered = sorted_labels(labels)
    return numbered_graph(len(labels), _numbered(ordered, labels)[:, 0][pairs], notices, ordered)


def declared_graph(
    nodes: Sequence[str],
    tails: Sequence[str],
    heads: Sequence[str],
    notices: list[str],
    labels: Sequence[str] = (),
) -> Graph:
    """From a file that declares each node. Labels replace the ids if each node has its own."""
    declared = Counter(nodes)
    if len(declared) < len(nodes):
        raise InputError(f"the node {excerpt(declared.most_common(1)[0][0])} is declared twice")
    if unknown := {*tails, *heads} - declared.keys():
        raise InputError(f"an edge names the node {excerpt(min(unknown))}, which is not declared")
    if len({*labels} - {""}) == len(nodes):
        return in_label_order(labels, _numbered(nodes, tails, heads), notices)
    if any(labels):
        notices.append("labels repeat or are missing, so vertices are called by their ids")
    return labeled_graph(nodes, tails, heads, notices)


def sorted_labels(vertices: Iterable[str]) -> list[str]:
    labels = sorted(vertices)
    check_size(len(labels))
    are_integers = all(map(re.compile("[-+]?[0-9]{1,100}").fullmatch, labels))
    labels.sort(key=int if are_integers else _natural_order)
    return labels


def _numbered(labels: Sequence[str], *columns: Sequence[str]) -> NDArray[np.int64]:
    number = {label: index for index, label in enumerate(labels)}.__getitem__
    return np.column_stack(
        [np.fromiter(map(number, side), np.int64, len(side)) for side in columns]
    )


def _natural_order(label: str) -> str:
    """Sorts v2 before v10."""
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(20), label)
