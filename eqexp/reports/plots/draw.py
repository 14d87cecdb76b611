"""Drawing each kind of plot, and `eqexp.plot`."""

import io
import logging
import os
import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from eqexp._util.atomic_write import write_atomically
from eqexp._util.messages import count
from eqexp._util.workspace import Workspace
from eqexp.database.database import Database, Home
from eqexp.errors import InputError
from eqexp.output import plain
from eqexp.output.files import check_writable, format_of
from eqexp.output.fonts import add_fallback_fonts
from eqexp.reports.comparison.matching import SUPERSEDED
from eqexp.reports.comparison.measures import FINISHED
from eqexp.reports.comparison.result import ASSUMED, Comparison
from eqexp.reports.comparison.selection import as_typed, load_comparison
from eqexp.reports.plots import FORMATS, KINDS, curves, default_bound
from eqexp.reports.plots.canvas import Canvas, label_logarithms, line_style, styled
from eqexp.reports.plots.curves import Floats
from eqexp.reports.plots.setting import against_setting

MOST_VECTOR_MARKS = 3000
PDF_MARK = b"/Creator (eqexp)"

log = logging.getLogger("eqexp")


@dataclass(frozen=True)
class Plot:
    """A figure with its caption."""

    figure: Figure
    caption: str  # what it shows
    warnings: list[str]

    def file(self, format: str) -> bytes:
        """Return the content of a pdf, svg or png file."""
        with styled():
            picture = io.BytesIO()
            self.figure.savefig(picture, format=format, dpi=300, metadata={"Creator": "eqexp"})
        return picture.getvalue()


def draw(
    kind: str,
    comparison: Comparison,
    target: float | None = None,
    against: str | None = None,
    axes: Axes | None = None,
) -> Plot:
    """Draw one of KINDS for a comparison.

    Args:
        target: For the kind "target", the bound to reach.
        against: For the kind "scatter", the baseline.
        axes: Where to draw. By default a new figure is made.

    Raises:
        InputError: If an argument does not fit the kind, or there is nothing to compare.
    """
    if kind not in KINDS:
        raise InputError(f"unknown plot {kind!r}; choose from {', '.join(KINDS)}")
    for option, given, owner in (("a target", target, "target"), ("against", against, "scatter")):
        if given is not None and kind != owner:
            raise InputError(f"{option} goes only with the plot {owner}, not with {kind}")
    if len(comparison.measures) > 1:
        raise InputError("a plot shows one figure, so --bound takes no list")
    comparison.require_runs()
    with styled():
        drawing = _Drawing(comparison, axes)
        if kind == "scatter":
            caption = drawing.scatter(against)
        elif kind == "target":
            caption = drawing.target(target)
        else:
            caption = getattr(drawing, kind)()
        title = "" if kind == "setting" else comparison.short_key
        if left_out := sum(why != SUPERSEDED for why in comparison.matching.left_out.values()):
            title += f" ({count(left_out, 'run')} left out)"
        drawing.add_legend(title.strip())
        lacking = add_fallback_fonts(axes or drawing.figure)
    warnings = [f"No installed font has {lacking}, so the plot shows boxes."] if lacking else []
    return Plot(drawing.figure, caption, warnings)


class _Drawing(Canvas):
    """A method for each of KINDS, which draws it and returns its caption."""

    def __init__(self, comparison: Comparison, axes: Axes | None) -> None:
        super().__init__(axes)
        self.comparison, self.timer = comparison, comparison.timer

    def anytime(self) -> str:
        found, axes = curves.anytime(self.comparison), self.axes
        for value, bands in found.bands.items():
            style = self._style(value)
            for band in bands:
                (line,) = axes.plot(found.moments, band.mean, drawstyle="steps-post", **style)
                edges = (found.moments, band.low, band.high)
                axes.fill_between(*edges, step="post", color=style["color"], alpha=0.12, lw=0)
                self._name(value, line)
        axes.set(xscale="log", xlim=found.moments[[0, -1]])
        axes.set(xlabel=self.timer.clock, ylabel=found.title)
        runs = self.comparison.compared
        graphs = len({run.row["fingerprint"] for run in runs})
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=graphs == 1, steps=[1, 2, 5, 10]))
        label_logarithms(axes.xaxis)
        if len(runs) == graphs * len(found.bands):  # a single seed, so there are no bands
            return "a line is a value's run, or with several graphs the mean over them."
        return (
            "a line is the mean of a value's runs, and its band reaches from the worst to the best"
            " run on a graph. With several graphs, all three are averaged over them."
        )

    def profile(self) -> str:
        self._counts(curves.ratios_to_fastest(self.comparison), 1, as_shares=True)
        unit, best = self.timer.unit, self.timer.best
        self.axes.set(xlabel=f"{unit} to {best}, over the fastest", ylabel="share of runs")
        return (
            f"how often a value has {best} within a factor of the fastest value's {unit}, on the"
            f" same graph and with the same seed. {self._never_reached}"
        )

    def cactus(self) -> str:
        self._counts(curves.times_to_best(self.comparison), self.timer.shortest, as_shares=False)
        self.axes.set(xlabel=self.timer.clock, ylabel=f"runs with {self.timer.best}")
        whose = self._whose(" of any value on the same graph and with the same seed")
        return f"how many runs have {self.timer.best}{whose}. {self._never_reached}"

    def target(self, target: float | None) -> str:
        measure, goal = self.timer.measure, self.timer.best + self._whose(" on their graph")
        if target is not None:
            if measure is FINISHED:
                raise InputError(
                    f"a target is for a bound, not for {self.comparison.measure.title}"
                )
            goal = f"{measure.heading} {'≥' if measure.sign > 0 else '≤'} {target:g}"
        times = curves.times_to_target(self.comparison, target)
        self._counts(times, self.timer.shortest, as_shares=True)
        xlabel = f"{self.timer.clock} to {self.timer.best if target is None else goal}"
        self.axes.set(xlabel=xlabel, ylabel="share of runs")
        return f"the share of runs that have {goal}. {self._never_reached}"

    def scatter(self, against: str | None) -> str:
        comparison, measure = self.comparison, self.comparison.measure
        baseline = (
            comparison.usable_values[0] if against is None else comparison.usable_value(against)
        )
        pairs = curves.pairs_with(comparison, baseline)
        every = np.concatenate(list(pairs.values()))
        if curves.pairs_figures(measure):
            what, side = measure.heading, "above" if measure.sign > 0 else "below"
            shown = every[np.isfinite(every).all(axis=1)]
            low, high = (shown.min(), shown.max()) if shown.size else (0, 1)
            margin = 0.05 * (high - low) or 0.5
            limits, method = (low - margin, high + margin), ""
            if shown.size < every.size:
                method = " There is no point where a run has no finite figure."
        else:
            what, side = self.timer.clock, "below"
            longest = every[np.isfinite(every)].max(initial=10 * self.timer.shortest)
            limits, never = self._axes_up_to_never(longest)
            pairs = {value: np.minimum(points, never) for value, points in pairs.items()}
            whose = self._whose(" of the two")
            method = f" Its place is the {what} until each had {self.timer.best}{whose}."
        for value, points in pairs.items():
            style = self._style(value)
            style.update(linestyle="none", markevery=None)
            (line,) = self.axes.plot(*points.T, rasterized=len(every) > MOST_VECTOR_MARKS, **style)
            self._name(value, line)
        self.axes.plot(limits, limits, color="0.5", linewidth=0.6, zorder=1)
        other = next(iter(pairs)) if len(pairs) == 1 else "each other value"
        xlabel, ylabel = (textwrap.fill(f"{what}, {plain(v)}", 40) for v in (baseline, other))
        self.axes.set(xlim=limits, ylim=limits, xlabel=xlabel, ylabel=ylabel)
        self.make_square()
        point = f"a point is one graph and seed, and one {side} the diagonal beats the baseline."
        return point + method

    def _axes_up_to_never(self, most: float) -> tuple[tuple[float, float], float]:
        """Make both axes logarithmic. Return their limits, and the place of "never" on them."""
        least, axes = self.timer.shortest, self.axes
        never = most * (most / least) ** 0.2  # well beyond the longest time
        ticks = [tick for tick in least * 10.0 ** np.arange(12) if tick <= most]
        axes.set(xscale="log", yscale="log")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_ticks([*ticks, never], [*(f"{tick:g}" for tick in ticks), "never"])
            axis.set_ticks([], minor=True)
        border = np.sqrt(most * never)
        axes.vlines(border, 0, 1, "0.5", ":", lw=0.6, transform=axes.get_xaxis_transform())
        axes.hlines(border, 0, 1, "0.5", ":", lw=0.6, transform=axes.get_yaxis_transform())
        margin = (never / most) ** 0.3
        return (least / margin, never * margin), never

    def setting(self) -> str:
        found, axes = against_setting(self.comparison), self.axes
        for name, curve in found.curves.items():
            style = line_style(name, list(found.curves))
            style.update(markevery=None)
            (self.legend[name],) = axes.plot(*np.reshape(curve, (-1, 2)).T, **style)
        x, y = np.transpose([point for curve in found.curves.values() for point in curve])
        for axis, numbers, set_scale in (
            (axes.xaxis, x, axes.set_xscale),
            (axes.yaxis, y, axes.set_yscale),
        ):
            if 0 < 10 * numbers.min() <= numbers.max():
                set_scale("log")
                label_logarithms(axis)
            elif not (numbers % 1).any():
                axis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        axes.set(xlabel=plain(found.x_title), ylabel=self.comparison.measure.heading)
        return found.caption

    def _style(self, value: str) -> dict[str, Any]:
        """A value looks the same in each plot of a comparison."""
        return line_style(value, self.comparison.usable_values)

    def _name(self, value: str, line: Artist, remark: str = "") -> None:
        doubt = f" {ASSUMED}" if self.comparison.rows[value]["assumed"] else ""
        self.legend[f"{value}{doubt}{remark}"] = line

    def _counts(self, times: dict[str, Floats], start: float, *, as_shares: bool) -> None:
        """Draw how many of each value's times are at most x. An infinite one is never counted."""
        total = max(map(len, times.values()))
        end = 1.3 * max(each[np.isfinite(each)].max(initial=2 * start) for each in times.values())
        for value, each in times.items():
            reached = np.sort(each[np.isfinite(each)])
            x = np.union1d(reached, np.geomspace(start, end, 100))  # room for the markers
            y = np.searchsorted(reached, x, side="right") / (len(each) if as_shares else 1)
            (line,) = self.axes.plot(x, y, drawstyle="steps-post", **self._style(value))
            self._name(value, line, f" ({len(reached):,} of {len(each):,})")
        top = 1 if as_shares else total
        self.axes.set(xscale="log", xlim=(start, end), ylim=(-0.03 * top, 1.03 * top))
        label_logarithms(self.axes.xaxis)
        if not as_shares:
            self.axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))

    def _whose(self, rivals: str) -> str:
        """Return whose best figure is meant. Finishing does not depend on other runs."""
        return "" if self.timer.measure is FINISHED else rivals

    @property
    def _never_reached(self) -> str:
        return (
            "The legend counts the runs that got there; the others never raise their curve. Less"
            f" than {self.timer.shortest} counts as {self.timer.shortest}."
        )


def plot(
    kind: str,
    by: str,
    *,
    ax: Axes | None = None,
    output: str | os.PathLike[str] | None = None,
    sweep: str | Iterable[str] = (),
    bound: str | None = None,
    instance: str | Iterable[str] = (),
    suite: str | None = None,
    only: Iterable[object] = (),
    where: Mapping[str, object] | None = None,
    target: float | None = None,
    against: object = None,
    home: Home = None,
) -> Figure:
    """Draw a figure that compares the values of a swept setting, as `eqexp plot` does.

    `sweep`, `bound`, `instance`, `only`, `where` and `home` choose the runs and the figure as in
    `eqexp.compare`. What is left out is logged as a warning, on the logger `eqexp`.

    Args:
        kind: "anytime", "profile", "cactus", "scatter", "target" or "setting".
        by: The swept setting, such as "model".
        ax: The matplotlib axes to draw on. By default a new figure is made.
        output: A .pdf, .svg or .png file to write the whole figure to.
        target: For the kind "target", the bound to reach.
        against: For the kind "scatter", the baseline.

    Returns:
        The matplotlib figure, which can be changed before it is saved.

    Raises:
        InputError: If the chosen runs cannot be compared by that setting.
    """
    if ax is not None and not isinstance(ax, Axes):
        raise InputError(f"ax must be one matplotlib Axes, not {type(ax).__name__}")
    if output is not None:
        format = format_of(Path(output), FORMATS)
        check_writable(Path(output))
    bound = bound or default_bound(kind, by)
    with Database(Workspace.find(home)) as database:
        comparison = load_comparison(
            database,
            by,
            sweep=sweep,
            bound=bound,
            instance=instance,
            suite=suite,
            only=only,
            where=where,
        )
    drawn = draw(kind, comparison, target, None if against is None else as_typed(against), ax)
    for warning in (*comparison.warnings(explain=True), *drawn.warnings):
        log.warning("%s", warning)
    if output is not None:
        write_atomically(Path(output), [drawn.file(format)])
    return drawn.figure
