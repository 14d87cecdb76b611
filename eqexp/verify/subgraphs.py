"""Certificates that point at a graph of known chromatic number inside the instance."""

import numpy as np
from numpy.typing import NDArray

from eqexp.facts import Certificate
from eqexp.graphs.graph import Graph
from eqexp.verify.forms import mycielskian_of
from eqexp.verify.verdict import FlawError, integers


def check_clique(graph: Graph, certificate: Certificate, p: int) -> None:
    """Raise FlawError unless the vertices are a clique that p colors cannot color."""
    vertices = np.array(integers(certificate, "vertices", 1, graph.n), np.int64) - 1
    if len(np.unique(vertices)) < len(vertices):
        raise FlawError("its clique repeats a vertex")
    if len(vertices) <= p:
        raise FlawError(f"a clique of {len(vertices)} vertices does not refute p = {p}")
    for index, vertex in enumerate(vertices):
        strangers = vertices[:index][~_among(vertices[:index], graph.neighbors(vertex))]
        if len(strangers):
            raise FlawError(f"its vertices {strangers[0] + 1} and {vertex + 1} are not adjacent")


def check_mycielski(graph: Graph, certificate: Certificate, p: int) -> None:
    """Raise FlawError unless the map takes every edge of the Mycielskian to an edge."""
    steps, listed = mycielskian_of(certificate, graph.n, p)
    image = np.array(listed, np.int64) - 1
    ends = np.sort(image[_mycielskian_edges(steps)], axis=1)
    key = np.array([graph.n, 1], np.int64)
    missing = ends[~_among(ends @ key, graph.edges @ key)] + 1
    if len(missing):
        raise FlawError(
            f"it maps an edge to {missing[0, 0]} and {missing[0, 1]}, which are not adjacent"
        )


def _among(values: NDArray[np.int64], rising: NDArray[np.integer]) -> NDArray[np.bool_]:
    """np.isin, without sorting what is sorted already."""
    return np.searchsorted(rising, values, "right") > np.searchsorted(rising, values, "left")


def _mycielskian_edges(steps: list[int]) -> NDArray[np.int64]:
    order, edges = 2, np.array([[0, 1]], np.int64)
    for layers in steps:
        upward = np.concatenate([edges, edges[:, ::-1]]) + np.array([0, order])
        between_layers = upward + order * np.arange(layers - 1).reshape(-1, 1, 1)
        apex = layers * order
        to_apex = np.column_stack([np.arange(apex - order, apex), np.full(order, apex)])
        order, edges = apex + 1, np.concatenate([edges, between_layers.reshape(-1, 2), to_apex])
    return edges
