"""The plots, and the page of a sweep that shows them."""

from math import inf

import numpy as np
import pytest

import eqexp
from eqexp.records.sweeps import SweepRecord, write_sweep
from eqexp.reports.plots import KINDS

pytestmark = pytest.mark.usefixtures("opened_before")
AWKWARD = r"_$\frac$<img src=x>"
OVER_TIME = [kind for kind in KINDS if kind != "setting"]


@pytest.fixture
def sweep(timed_run):
    """On g1 `a` is twice as fast. On g2 it never gets there, and on g3 it was stopped."""
    timed_run(1, "a", (0.5, 4, 8), (1, 6, 8))
    timed_run(1, AWKWARD, (2, 6, 8))
    timed_run(2, "a", (0.1, 5, 10))
    timed_run(2, AWKWARD, (5, 5, 5))
    timed_run(3, "a", run={"status": "interrupted", "error": "<b>SIGTERM"})
    timed_run(3, AWKWARD, (1, 1, 2))


def heights(figure, x):
    """Of each curve at x, in the order of the values."""
    curves = (line.get_data() for line in figure.axes[0].lines)
    return [ys[np.searchsorted(xs, x, side="right") - 1] for xs, ys in curves]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_a_profile_ranks_times_to_the_best_bound_and_keeps_the_runs_that_missed_it(sweep, caplog):
    figure = eqexp.plot("profile", "without")
    assert [heights(figure, x) for x in (1, 2, inf)] == [[0.5, 0.5], [1, 0.5], [1, 0.5]]
    assert legend(figure) == [f"{AWKWARD} (2 of 2)", "a (1 of 2)"]
    assert "2 runs left out" in figure.legends[0].get_title().get_text()
    assert "Left out 1 run on g3: interrupted" in caplog.text


def test_a_cactus_counts_runs(sweep):
    figure = eqexp.plot("cactus", "without")
    assert [heights(figure, x) for x in (0.9, 1, 2, inf)] == [[0, 0], [0, 1], [1, 1], [2, 1]]


def test_a_scatter_puts_a_run_that_never_got_there_beyond_all_times(sweep):
    axes = eqexp.plot("scatter", "without", against="a").axes[0]
    never = axes.get_xticks()[-1]
    assert axes.get_xticklabels()[-1].get_text() == "never"
    assert sorted(axes.lines[0].get_xydata().tolist()) == [[1, 2], [never, 5]]
    assert never > 5


def test_a_target_is_the_best_of_all_seeds_unless_it_is_given(timed_run):
    for seed, ub in enumerate((8, 9)):
        timed_run(1, "a", (1, 5, 10), (3, 5, ub), seed=seed)
        timed_run(1, "b", (2, 5, 9), seed=seed)
    assert heights(eqexp.plot("target", "without", bound="ub"), inf) == [0.5, 0]
    assert heights(eqexp.plot("target", "without", bound="ub", target=9), 2) == [0, 1]


def test_anytime_shows_one_graphs_bounds_and_the_mean_gap_of_several(sweep):
    assert heights(eqexp.plot("anytime", "without", instance="g1"), 3) == [6, 8, 6, 8]
    figure = eqexp.plot("anytime", "without")
    assert [heights(figure, x) for x in (0.05, 3)] == [[1, 1], [0.625, 0.375]]


def test_the_band_reaches_from_the_worst_seed_to_the_best(timed_run):
    for seed, ub in enumerate((7, 8, 12)):
        timed_run(1, "a", (1, 5, ub), seed=seed)
        timed_run(1, "b", (1, 5, 6), seed=seed)
    figure = eqexp.plot("anytime", "without", bound="ub")
    assert heights(figure, 5) == [9, 6]
    assert set(figure.axes[0].collections[0].get_paths()[0].vertices[:, 1]) == {7, 12}


@pytest.mark.parametrize("kind", OVER_TIME)
def test_each_plot_is_written_in_each_format(sweep, command, tmp_path, kind):
    for suffix, start in {"pdf": b"%PDF", "svg": b"<?xml", "png": b"\x89PNG"}.items():
        printed = command("plot", kind, "--by", "without", "--output", f"x.{suffix}")
        assert (tmp_path / f"x.{suffix}").read_bytes().startswith(start)
        assert "Left out 1 run on g3: interrupted" in printed.out
    # Saved by the user, outside eqexp's style, a label is still no formula.
    eqexp.plot(kind, "without", bound="gap_integral").savefig(tmp_path / "own.png")


def test_python_writes_the_plot_to_a_file(sweep, tmp_path):
    eqexp.plot("cactus", "without", output=tmp_path / "x.pdf")
    assert (tmp_path / "x.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["cactus", "-o", "x.jpg"], ".pdf, .svg, .png"),
        (["cactus", "--target", "3"], "only with the plot target"),
        (["target", "--target", "3"], "--instance"),
        (["scatter", "--against", "z"], "choose from"),
    ],
)
def test_bad_input_is_told_what_would_work(sweep, command, tmp_path, arguments, advice):
    assert advice in command("plot", *arguments, "--by", "without", code=2).err
    assert not list(tmp_path.glob("*.*"))


@pytest.mark.slow
def test_a_sweeps_page_shows_it_alone_and_fits_a_phone(sweep, timed_run, workspace, command, page):
    timed_run(9, "a", (1, 1, 2), run={"sweep_id": "t"})
    timed_run(1, "a", (1, 1, 2), run={"name": "g1 auto without=a seed=1 " * 3}, seed=1)
    write_sweep(workspace, SweepRecord("s", keys=["without"], failures={"g4 a": "no such file"}))
    command("report", "--sweep", "s")
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto((workspace.analysis / "sweep.html").as_uri())
    text = page.inner_text("body")
    for part in ("7 runs on 3 graphs", AWKWARD, "<b>SIGTERM", "no such file", "time_limit"):
        assert part in text
    assert "g9" not in text
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth > 0)")
    assert widths == [True] * len(OVER_TIME)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    for name in ("bound", "losses", "lb", "ub"):
        box = page.locator(f"th:text-is('{name}')").first.bounding_box()
        assert box["x"] + box["width"] <= 390, name


def test_a_sweep_without_two_values_or_without_runs_has_a_page(timed_run, workspace, command):
    write_sweep(workspace, SweepRecord("empty", keys=["model"], failures={"g M1": "no such file"}))
    command("report", "--sweep", "empty")
    assert "no such file" in (workspace.analysis / "sweep.html").read_text("utf-8")
    timed_run(1, "a", (1, 2, 3))
    command("report", "--sweep", "s")
    assert "1 run on 1 graph" in (workspace.analysis / "sweep.html").read_text("utf-8")
    assert "neither --mine" in command("report", "--sweep", "s", "--mine", code=2).err
