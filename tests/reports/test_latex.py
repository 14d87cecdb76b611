import re
import string

import pytest

from eqexp.output import Marked, Table, render
from eqexp.output.latex import latex_notes
from tests.builders import add_run, colored, model_run

AWKWARD = '[a_1] & \\input{x} 5% #~^<|>"`$ é ș ß χ ≥ 图 ą --'


def test_special_characters_are_text():
    text = render(Table(["name"], [[r"[a_1] & \input{x} 5% --é图"]]), "latex")
    assert r"{[}a\_1{]} \& \textbackslash{}input\{x\} 5\% -{}-\'{e}{[}U+56FE{]} \\" in text


def test_numbers_are_flush_right_and_their_marks_hang():
    text = render(Table(["name", "lb"], [["a", Marked(34, "*")], ["b", -7]]), "latex")
    assert text.splitlines()[2:] == [
        *(r"\noindent\begin{tabular}{lr}", r"\toprule", r"name & lb \\", r"\midrule"),
        *(r"a & 34\rlap{\textsuperscript{{*}}} \\", r"b & $-$7 \\"),
        *(r"\bottomrule", r"\end{tabular}}"),
    ]


def test_cutting_a_table_loses_no_cell_and_repeats_the_first_column():
    rows = [[f"row{i}", *(10**6 + 100 * i + j for j in range(30))] for i in range(90)]
    text = render(Table(["name", *(f"c{j}" for j in range(30))], rows), "latex")
    numbers = sorted(map(int, re.findall(r"\d{7}", text)))
    assert numbers == [number for row in rows for number in row[1:]]
    assert text.count("name &") == text.count(r"\toprule") == 3 * text.count("row0 &") > 3


def test_each_panel_repeats_the_setting_that_tells_a_graphs_rows_apart():
    rows = [[graph, 9, model, "ok", *[10**6] * 20] for graph in "gh" for model in ("M1", "M2")]
    text = render(Table(["instance", "n", "model", "status", *"c" * 20], rows), "latex")
    assert text.count("g & M2 &") == text.count(r"\toprule") > 1
    assert text.count("status") == 1


@pytest.mark.slow
@pytest.mark.parametrize("points", [10, 11, 12])
def test_any_table_fits_the_page(compile_pages, points):
    printable = [c for c in string.printable if c.isprintable()] + list("éÆœβΩ–—…₀†×“")
    tables = [
        Table(["a"], []),
        Table([AWKWARD, "n"], [[AWKWARD, 1], ["(a)", None], ["word " * 900, 10**90]]),
        *(Table(["a", "b"], [[c * 99, c * 99]]) for c in printable),
        # From one that just fits in the largest type to one that needs panels.
        *(Table(["n"] * k, [[1234.5] * k] * 60) for k in range(7, 15)),
    ]
    notes = latex_notes([AWKWARD, "f" * 400, "queen16_16, " * 60])
    compile_pages([*(render(table, "latex") for table in tables), notes], points)


@pytest.mark.slow
@pytest.mark.usefixtures("opened_before")
def test_every_command_fits_the_page(workspace, command, compile_pages):
    add_run(workspace, colored(5), instance=AWKWARD * 3)
    for model in ("M1", "M2"):
        fields = model_run(model, 25, 1799.0)
        add_run(workspace, on="flat300_28_0", sweep_id="s", **fields)
        add_run(workspace, on="r125.5", **model_run(model, 25, experiment="big_m"))
    commands = [
        *(("paper", table) for table in ("table1", "table2", "big_m")),
        *(("sql", "--example", name) for name in ("m1_vs_m2", "performance_profile")),
        *(("leaderboard",), ("sql", "FROM runs"), ("instances", "list"), ("compare", "model")),
    ]
    pieces = [command(*arguments, "--format", "latex").out for arguments in commands]
    compile_pages(pieces)
    assert pieces[0].count(r"\toprule") == 1  # Table 1 is in one piece, as in the paper
    assert r"\begin{tabular}{lrrrrrrrrrrrrr}" in pieces[0]
