"""Comparing β₀, the LP and root bounds, nodes and seconds, and the layout of Table 1."""

import io
import json
import re
import warnings
from math import inf

import pandas as pd
import pytest
from matplotlib import font_manager
from matplotlib.figure import Figure

import eqexp
from eqexp.errors import InputError
from eqexp.output import FORMATS, Table, render
from eqexp.reports.plots import KINDS
from tests.reports.test_plots import heights, legend

pytestmark = pytest.mark.usefixtures("opened_before")
SCORE = ["wins", "ties", "losses"]
AT_LIMIT = {"status": "time_limit"}
INFEASIBLE = {"status": "infeasible", "lb_star": 21}
TABLE1 = ("compare", "model", "--per-graph", "--bound", "beta0,lb_star,seconds")


@pytest.fixture
def compared(workspace):
    """The named columns of `eqexp.compare`."""

    def run(columns, key="model", **options):
        frame = eqexp.compare(key, **options)[columns]
        return frame.astype(object).where(frame.notna(), None).values.tolist()

    return run


def test_eight_wins_on_the_lp_are_significant_though_lb_star_ties(solved, compared, command):
    for graph in range(8):
        solved(graph, "M2", 30.9, stop="lp")
        solved(graph, "M2", 30.5 - graph / 100, stop="lp", cuts=["clique"])
    test = [*SCORE, "p_holm"]
    assert compared(test, "cuts", against="null") == [[8, 0, 0, 2 / 256]]
    assert compared(test, "cuts", against="unset", bound="lb_star") == [[0, 8, 0, 1]]
    assert re.search(r"^unset +8 .* 30\.900 ", command("compare", "cuts").out, re.MULTILINE)


def test_float_noise_is_a_tie_in_every_table(solved, compared):
    for graph in range(8):
        solved(graph, "M1", 30.5, stop="lp")
        solved(graph, "M2", 30.5 - 2e-6, stop="lp")
    assert compared(SCORE) == [[0, 8, 0]] * 2
    assert compared(["ties", "difference", "ci_low", "p_value"], against="M1") == [[8, 0, 0, 1]]
    assert compared(["is_best", "successes"], per_graph=True) == [[True, 1]] * 16


@pytest.mark.parametrize(("bound", "stop"), [("lp_bound", "lp"), ("root_bound", "root")])
def test_the_goal_says_which_way_is_better_and_two_goals_are_refused(solved, compared, bound, stop):
    solved(1, "M1", 30.5, stop=stop)
    solved(1, "M2", 25.5, stop=stop)
    solved(1, "assignment", 4.5, M=None, stop=stop)
    solved(1, "pop", 2.5, M=None, stop=stop)
    assert compared(["wins"], bound=bound, only=["M1", "M2"]) == [[0], [1]]
    assert compared(["wins"], bound=bound, only=["assignment", "pop"]) == [[1], [0]]
    with pytest.raises(InputError, match="M2 bounds the largest class and pop bounds the number"):
        eqexp.compare("model", bound=bound)
    assert "on LB*" in eqexp.compare("model").attrs["notes"][0]


@pytest.mark.parametrize(
    ("other", "bound", "reason"),
    [
        ({"M": None}, "beta0", "mine does not bound the largest class"),
        ({"step": {"p": 4}}, "root_bound", "mine only tests each p"),
        ({}, "lp_bound", "stop=lp or with cuts"),
        ({}, "nodes", "no solver counted"),
        ({}, "beta0,nodes", "no solver counted"),
        ({}, "beta0,seconds", "only with --per-graph"),
        ({}, "beta", "choose from lb_star"),
    ],
)
def test_a_figure_that_the_runs_cannot_have_is_refused(solved, command, other, bound, reason):
    solved(1, "M2", 25)
    solved(1, "mine", 25, **other)
    assert reason in command("compare", "model", "--bound", bound, code=2).err


def test_the_nodes_of_two_solvers_are_not_compared(solved, command):
    for solver in ("cpsat", "highs"):
        solved(1, "M2", 25, solver=solver, step={"solver": solver, "nodes": 5})
    assert "its own way" in command("compare", "solver", "--bound", "nodes", code=2).err


@pytest.mark.parametrize("bound", ["beta0", "lp_bound"])
def test_infeasible_wins_and_missing_loses_but_neither_enters_a_mean(solved, compared, bound):
    lp = {"stop": "lp"}
    for graph, m1, m2 in [(1, 20, 30), (2, 20, None), (3, None, None), (4, 20, None)]:
        solved(graph, "M1", m1, **lp)
        solved(graph, "M2", m2, step=INFEASIBLE if graph == 4 else {}, **lp)
    assert compared([*SCORE, "bound", "averaged"], bound=bound) == [
        [2, 1, 1, 20, 1],
        [1, 1, 2, 30, 1],
    ]
    assert compared([*SCORE, "difference"], bound=bound, against="M1") == [[1, 1, 2, 10]]
    cells = compared(["best", "is_best", "missing", "infeasible"], bound=bound, per_graph=True)
    assert cells[4:] == [*[[None, False, 1, 0]] * 2, [20, False, 0, 0], [None, True, 0, 1]]
    notes = " ".join(eqexp.compare("model", bound=bound).attrs["notes"])
    assert "3 runs of M1, M2 got no" in notes and "1 run of M2 found the model infeasible" in notes
    for kind in KINDS.keys() - {"setting"}:
        eqexp.plot(kind, "model", bound=bound)


@pytest.mark.parametrize("bound", ["nodes", "seconds"])
@pytest.mark.parametrize(
    "end", [{"run": AT_LIMIT}, {"run": {"status": "failed"}}, {"status": "stopped"}], ids=str
)
def test_a_run_that_did_not_finish_is_not_the_cheaper_one(solved, compared, bound, end):
    for graph in range(6):
        solved(graph, "M1", 25, 50.0, step={"nodes": 9000})
        step = {"nodes": 3, "status": end.get("status", "time_limit")}
        solved(graph, "M2", 25, 2.0, step=step, run=end.get("run", {}))
    assert compared([*SCORE, "bound"], bound=bound) == [[6, 0, 0, None], [0, 0, 6, None]]
    assert compared(["losses", "p_value"], bound=bound, against="M1") == [[6, 2 / 64]]
    assert heights(eqexp.plot("cactus", "model", bound=bound), inf) == [6, 0]


def test_two_runs_at_the_limit_tie_and_costs_have_a_geometric_mean(solved, compared):
    for graph, nodes in enumerate([(0, 100), (300, 700), (5, 9)]):
        for model, each in zip(("M1", "M2"), nodes, strict=True):
            solved(graph, model, 25, step={"nodes": each}, run=AT_LIMIT if graph == 2 else {})
    assert compared([*SCORE, "bound"], bound="nodes") == [[2, 1, 0, 100], [0, 1, 2, 300]]
    profile = eqexp.plot("profile", "model", bound="nodes")
    assert [heights(profile, x) for x in (2, 2.5, 100)] == [[2 / 3, 0], [2 / 3, 1 / 3], [2 / 3] * 2]


def test_a_portfolio_that_gave_up_early_is_not_faster(timed_run, compared):
    timed_run(1, "a", (1, 5, 9), run={"status": "finished", "wall_seconds": 1.0})
    timed_run(1, "b", (8, 6, 6), run={"status": "finished", "wall_seconds": 8.0})
    assert compared(["wins"], "without", bound="seconds") == [[0], [1]]


@pytest.mark.parametrize("bound", ["beta0", "root_bound", "seconds"])
def test_a_plugins_word_wins_on_no_figure(solved, compared, bound):
    solved(1, "M2", 25, 9.0)
    solved(1, "mine", 10, 1.0, step={"lb_star_assumed": True})
    assert compared(["wins", "assumed_wins"], bound=bound) == [[0, 0], [0, 1]]


def test_the_time_to_a_dual_bound_is_not_that_of_the_whole_run(solved, compared):
    for model, points in {"M1": [(1, 30.5), (2, 25.5)], "M2": [(4, 25.9), (7, 25.5)]}.items():
        progress = [{"seconds": seconds, "dual_bound": bound} for seconds, bound in points]
        solved(1, model, 25.5, 60.0, step={"seconds": 0.5, "progress": progress}, run=AT_LIMIT)
    assert compared(["seconds_to_best"], bound="beta0") == [[2.5], [4.5]]
    assert compared(["seconds_to_best"], bound="root_bound") == [[2.5], [7.5]]


@pytest.fixture
def table1(solved):
    solved(1, "M1", 25, 2.5, step={"beta0_how": "optimal"})
    solved(1, "my_model", 20, 120.0, step={"beta0_how": "bound"}, run=AT_LIMIT)
    solved(2, "M1", 25, run={"status": "failed"})
    solved(2, "my_model", None, 3.0, step=INFEASIBLE)


def test_a_list_of_figures_gives_the_layout_of_table_1(table1, command):
    groups, names, _, *rows = command(*TABLE1).out.splitlines()[:5]
    assert groups.replace("-", "").split() == ["M1", "my_model"]
    assert [line.split() for line in (names, *rows)] == [
        ["instance", "n", "m", "LB", "UB", *["β₀", "LB*", "seconds"] * 2],
        ["g1", "100", "500", "3", "20", "25i", "4", "2.50*", "20b*", "5*", "120.00†"],
        ["g2", "100", "500", "3", "20", "failed", "infeasible*", "21*", "3.00*"],
    ]
    first, second = json.loads(command(*TABLE1, "--format", "json").out)
    assert [first[f"my_model {x}"] for x in ("beta0", "seconds", "finished")] == [20, 120, 0]
    assert (second["M1 lb_star"], second["M1 failed"], second["my_model infeasible"]) == (
        None,
        1,
        1,
    )
    assert "| M1 β₀ |" in re.sub(" +", " ", command(*TABLE1, "--format", "markdown").out)


@pytest.mark.slow
def test_table_1_compiles_in_one_piece(table1, command, compile_pages):
    text = command(*TABLE1, "--format", "latex").out
    assert text.count(r"\toprule") == 1 and r"\multicolumn{3}{c}{my\_model}" in text
    compile_pages([text])


def test_a_groups_name_stands_above_its_columns_in_every_format():
    table = Table(["g", "a", "b", "a"], [["x", 1, 2, 3]], ["", "long name", "long name", "c"])
    assert render(table).splitlines() == [
        "   long name  c",
        "g       a  b  a",
        "-  ------  -  -",
        "x       1  2  3",
    ]
    assert all("long name" in render(table, format) for format in FORMATS)


@pytest.mark.parametrize(
    ("arguments", "options"),
    [
        ("", {}),
        ("--against M1 --bound beta0", {"against": "M1", "bound": "beta0"}),
        ("--per-graph --instance g1", {"per_graph": True, "instance": "g1"}),
        ("--per-graph --bound beta0,seconds", {"per_graph": True, "bound": ["beta0", "seconds"]}),
    ],
)
def test_python_returns_the_commands_table(table1, command, arguments, options):
    printed = command("compare", "model", "--format", "csv", *arguments.split()).out
    returned = eqexp.compare("model", **options).to_csv(index=False)
    pd.testing.assert_frame_equal(*(pd.read_csv(io.StringIO(x)) for x in (printed, returned)))


def add_big_m(solved, graph, **settings):
    """β₀ is half of M, which is given by two rules and a number."""
    for rule, m in (("lemma2", 34), ("n", 100), ("constant", 50)):
        asked = {"big_m_value": m} if rule == "constant" else {}
        all_settings = {"method": "model", "model": "M2", "big_m": rule} | asked | settings
        solved(graph, "M2", m / 2 + graph, M=m, run={"settings": all_settings})


def test_beta0_is_drawn_against_the_m_that_was_used(solved, compared):
    for graph in (0, 1):
        add_big_m(solved, graph)
    figure = eqexp.plot("setting", "big_m")
    curves = [line.get_xydata().tolist() for line in figure.axes[0].lines]
    assert curves == [[[34, 17], [50, 25], [100, 50]], [[34, 18], [50, 26], [100, 51]]]
    assert (legend(figure), figure.axes[0].get_ylabel()) == (["g0", "g1"], "β₀")
    assert compared(["big_m"], "big_m", against=50) == [["lemma2"], ["n"]]


def test_many_graphs_are_averaged_against_the_multiple_of_m(solved):
    for graph in range(13):
        add_big_m(solved, graph)
    (line,) = eqexp.plot("setting", "big_m").axes[0].lines
    assert line.get_xydata().ravel() == pytest.approx([1, 23, 50 / 34, 31, 100 / 34, 56])


def test_a_setting_plot_needs_numbers_and_has_a_curve_for_each_other_value(solved):
    for model in ("M1", "M2"):
        for limit in (5.0, 10.0):
            solved(1, model, 100 / limit, time_limit=limit)
    figure = eqexp.plot("setting", "time_limit")
    assert legend(figure) == ["g1, model=M1", "g1, model=M2"]
    assert figure.axes[0].lines[0].get_xydata().tolist() == [[5, 5], [10, 10]]
    with pytest.raises(InputError, match="model=M1 is not a number"):
        eqexp.plot("setting", "model")


@pytest.mark.parametrize("kind", KINDS)
def test_a_plot_goes_onto_the_users_axes_and_leaves_the_rest(solved, kind):
    add_big_m(solved, 1)
    figure = Figure(figsize=(8, 3))
    left, right = figure.subplots(1, 2)
    assert eqexp.plot(kind, "big_m", ax=right) is figure
    assert right.lines and right.get_legend() and not (left.lines or figure.legends)
    assert figure.get_size_inches().tolist() == [8, 3]


def test_a_label_gets_an_installed_font_that_has_it(solved, caplog, tmp_path):
    fonts = map(font_manager.get_font, font_manager.findSystemFonts())
    if not any(font.get_char_index(ord("图")) for font in fonts):
        pytest.skip("no font for Chinese is installed")
    for model in ("M1", "图"):
        solved(1, model, 25)
    with warnings.catch_warnings(action="error"):
        eqexp.plot("scatter", "model").savefig(tmp_path / "plot.pdf")  # it warns of each box
    assert caplog.text == ""


def test_a_character_that_no_font_has_is_named(solved, command, monkeypatch):
    for model in ("M1", "\U00013000"):
        solved(1, model, 25)
    monkeypatch.setattr(font_manager, "findSystemFonts", list)
    assert "No installed font has \U00013000" in command("plot", "cactus", "--by", "model").out


def test_a_switch_that_is_off_is_called_false(solved, compared):
    for model in ("M1", "M2"):
        for is_on in (False, True):
            solved(1, model, 25, warm_start=is_on)
    assert compared(["warm_start"], "warm_start", where={"model": "M1"}) == [["false"], ["true"]]
    assert compared(["runs"], where={"warm_start": False}) == [[1], [1]]


@pytest.mark.slow
def test_real_relaxations_are_compared_by_their_cuts_and_drawn_against_m(command, compared):
    sweep = "run -m instance=queen5_5 formulation=paper bounds=trivial stop=lp solver=highs"
    command(*sweep.split(), "threads=1", "cuts=null,clique", "big_m=lemma2,n,12")
    rows = compared(["cuts", "wins", "bound"], "cuts", where={"big_m": 12})
    assert rows[0] == ["clique", 1, pytest.approx(5)] and rows[1][:2] == ["unset", 0]
    figure = eqexp.plot("setting", "big_m")
    assert legend(figure) == ["queen5_5, cuts=clique", "queen5_5, cuts=unset"]
    assert figure.axes[0].lines[0].get_xydata().tolist() == [[9, 5], [12, 5], [25, 5]]
