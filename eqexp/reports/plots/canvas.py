"""What all plots share: one column of a paper, and lines that differ also without color."""

import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from eqexp.errors import InputError
from eqexp.output import plain

WIDTH, HEIGHT, LEGEND_LINE = 3.4, 2.3, 0.15  # inches
LEGEND_CHARACTERS = 52
COLORS = ("#000000", "#d55e00", "#0072b2", "#009e73", "#b0558a", "#9a7400")
DASHES = ("-", "--", ":", "-.")
MARKERS = "os^DvPX"
MOST_LINES = len(DASHES) * len(MARKERS)
STYLE: dict[Any, Any] = {
    **{"font.size": 8, "legend.fontsize": 7, "text.parse_math": False, "text.usetex": False},
    **{"axes.spines.top": False, "axes.spines.right": False, "axes.linewidth": 0.6},
    **{"lines.linewidth": 1.1, "lines.markersize": 3.5, "lines.markeredgewidth": 0.7},
    **{"pdf.fonttype": 42, "svg.hashsalt": "eqexp"},  # journals refuse Type 3 fonts
}


@contextmanager
def styled() -> Iterator[None]:
    """Apply the plots' style. A character that no font has is reported by `Plot.warnings`."""
    with mpl.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def line_style(name: str, names: Sequence[str]) -> dict[str, Any]:
    """Return the looks of one among several lines, or raise InputError if they are too many."""
    if len(names) > MOST_LINES:
        raise InputError(
            f"{len(names)} lines are too many to tell apart; choose some with --only or --where"
        )
    i = names.index(name)
    return {
        "color": COLORS[i % len(COLORS)],
        "linestyle": DASHES[i % len(DASHES)],
        "marker": MARKERS[i % len(MARKERS)],
        "markerfacecolor": "none",
        "markevery": (0.2 * (i + 0.5) / len(names), 0.2),
    }


def label_logarithms(axis: Axis) -> None:
    """Label a logarithmic axis with plain numbers, since mathematics in labels is turned off."""
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,), numticks=9))
    axis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:g}"))
    axis.set_minor_formatter(NullFormatter())


class Canvas:
    """A new figure, or the user's axes, with the lines that go into the legend."""

    def __init__(self, axes: Axes | None = None) -> None:
        self._is_ours = axes is None
        if axes is None:
            axes = Figure(figsize=(WIDTH, HEIGHT), layout="constrained").add_subplot()
            axes.tick_params(labelsize=7)
            axes.grid(color="0.9", linewidth=0.5)
            axes.set_axisbelow(True)
        self.axes, self.figure = axes, axes.figure.figure
        self.legend: dict[str, Artist] = {}
        for axis in (axes.xaxis, axes.yaxis):
            axis.label.set_parse_math(False)

    def make_square(self) -> None:
        """Make a new figure about as high as it is wide."""
        if self._is_ours:
            self.figure.set_figheight(WIDTH - 0.3)

    def add_legend(self, title: str) -> None:
        """Put the legend below a new figure, or into the user's axes."""
        texts = (plain(text) for text in (title, *self.legend))
        title, *names = (textwrap.fill(text, LEGEND_CHARACTERS) for text in texts)
        lines = list(self.legend.values())
        labels = ["value"] * len(names)  # matplotlib would drop a name that begins with _
        style: dict[str, Any] = {"title": title, "frameon": False, "handlelength": 3}
        if self._is_ours:
            columns = max(1, min(len(names), 66 // (max(map(len, names)) + 9)))
            style |= {"loc": "outside lower center", "ncols": columns, "columnspacing": 1}
            legend = self.figure.legend(lines, labels, **style)
            rows = -(-len(names) // columns) + bool(title) + "".join([title, *names]).count("\n")
            self.figure.set_figheight(self.figure.get_figheight() + LEGEND_LINE * rows)
        else:
            legend = self.axes.legend(lines, labels, **style)
        for text, name in zip(legend.get_texts(), names, strict=True):
            text.set_text(name)
