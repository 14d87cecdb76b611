"""A coloring as a picture: the classes are arcs of a circle, and the edges run between them."""

import io
import warnings
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.path import Path
from numpy.typing import NDArray

from eqexp.graphs.graph import Graph
from eqexp.output import plain
from eqexp.output.fonts import add_fallback_fonts

MAX_LABELED_VERTICES = 150
MAX_LABEL_LENGTH = 20
MAX_DRAWN_EDGES = 8000
MAX_VECTOR_MARKS = 3000  # more would make an SVG slow to open
CONFLICT_PAINT = "#dc2626"
STYLE = {"svg.fonttype": "none", "svg.hashsalt": "eqexp", "text.parse_math": False}

Floats = NDArray[np.float64]


def drawing(name: str, graph: Graph, colors: Sequence[int], format: str) -> bytes:
    """Return an svg or png picture of the coloring. Edges within a class are red."""
    color = np.array(colors) - 1
    angles = _angles(color)
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    with mpl.rc_context(STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(8, 8))
        axes = figure.add_axes((0, 0, 1, 1), xlim=(-1.4, 1.4), ylim=(-1.4, 1.4))
        axes.set_axis_off()
        _draw_edges(axes, graph, points)
        _draw_conflicts(axes, graph.edges_within(color), points)
        _draw_vertices(axes, points, color)
        _draw_labels(axes, graph, color, angles)
        extent = axes.get_tightbbox() or figure.bbox  # long labels reach beyond the axes
        top = extent.y1 / figure.bbox.height
        figure.text(0.5, top + 0.045, plain(name), ha="center", size=16, weight="bold")
        figure.text(0.5, top + 0.015, _caption(graph, color), ha="center", size=11)
        add_fallback_fonts(figure)
        picture = io.BytesIO()
        figure.savefig(picture, format=format, dpi=150, bbox_inches="tight", pad_inches=0.25)
    return picture.getvalue()


def _angles(color: NDArray[np.int64]) -> Floats:
    """Clockwise from the top, class by class, with a gap after each."""
    n, p = len(color), color.max() + 1
    gap = max(0.7, 0.12 * n / p)
    place = np.argsort(np.argsort(color, kind="stable")) + gap * color + (gap + 1) / 2
    return np.asarray(np.pi / 2 - 2 * np.pi * place / (n + gap * p))


def _draw_edges(axes: Axes, graph: Graph, points: Floats) -> None:
    edges = np.random.default_rng(0).permutation(graph.edges)[:MAX_DRAWN_EDGES]
    width, alpha = 0.8 if len(edges) < 500 else 0.3, min(0.6, 8 / np.sqrt(1 + len(edges)))
    _draw_curves(axes, points[edges], 0.3, edgecolors="#334155", linewidths=width, alpha=alpha)


def _draw_conflicts(axes: Axes, edges: NDArray[np.integer], points: Floats) -> None:
    if len(edges):
        ends, width = points[edges[:MAX_DRAWN_EDGES]], 1.6 if len(edges) < 100 else 0.5
        _draw_curves(axes, ends, 0.38, edgecolors=CONFLICT_PAINT, linewidths=width)


def _draw_curves(axes: Axes, ends: Floats, straightness: float, **style: Any) -> None:
    codes = [Path.MOVETO, Path.CURVE3, Path.CURVE3]
    paths = [Path([a, straightness * (a + b), b], codes) for a, b in ends]
    many = len(paths) > MAX_VECTOR_MARKS
    curves = PathCollection(paths, facecolors="none", rasterized=many, **style)
    axes.add_collection(curves, autolim=False)


def _draw_vertices(axes: Axes, points: Floats, color: NDArray[np.int64]) -> None:
    if color.max() < 10:
        paint = mpl.colormaps["tab10"](color)
    else:  # steps of the golden ratio keep neighboring arcs far apart in hue
        paint = mpl.colormaps["turbo"](0.05 + 0.9 * (color * 0.618034 % 1))
    diameter = np.clip(900 / len(points), 6, 20)
    many = len(points) > MAX_VECTOR_MARKS
    x, y = points.T
    axes.scatter(x, y, s=diameter**2, c=paint, linewidths=0, zorder=2, rasterized=many)


def _draw_labels(axes: Axes, graph: Graph, color: NDArray[np.int64], angles: Floats) -> None:
    """The vertices' labels where they fit; else the classes' numbers, where those do."""
    if graph.n <= MAX_LABELED_VERTICES:
        texts = [_shortened(plain(label)) for label in graph.labels]
    else:
        angles = np.asarray(np.bincount(color, angles) / np.bincount(color))
        texts = [f"color {i + 1}" for i in range(len(angles))]
    if len(texts) > MAX_LABELED_VERTICES:
        return
    for text, angle in zip(texts, angles, strict=True):
        on_left = np.cos(angle) < 0
        axes.text(
            1.07 * np.cos(angle),
            1.07 * np.sin(angle),
            text,
            rotation=np.degrees(angle) + 180 * on_left,
            rotation_mode="anchor",
            ha="right" if on_left else "left",
            va="center",
            size=min(10, 950 / len(texts)),
        )


def _shortened(label: str) -> str:
    return label if len(label) <= MAX_LABEL_LENGTH else label[: MAX_LABEL_LENGTH - 1] + "…"


def _caption(graph: Graph, color: NDArray[np.int64]) -> str:
    sizes, counts = np.unique(np.bincount(color), return_counts=True)
    classes = " and ".join(
        f"{count:,} of size {size:,}" for size, count in zip(sizes, counts, strict=True)
    )
    p = int(color.max()) + 1
    caption = f"{p:,} equitable {'class' if p == 1 else 'classes'}: {classes}"
    if conflicts := len(graph.edges_within(color)):
        caption += f"; no coloring, with {conflicts:,} of the edges inside classes (red)"
    if graph.m > MAX_DRAWN_EDGES:
        caption += f" ({MAX_DRAWN_EDGES:,} of {graph.m:,} edges drawn)"
    return caption
