import pytest

from eqexp.cli.summary import print_run
from eqexp.cli.sweep_summary import sweep_table
from eqexp.cli.terminal import wrapped
from eqexp.facts import Refuted
from eqexp.sweeps.job_reports import Report
from tests.builders import colored, make_run, refuted

FOUR_KEYS = ["model=M2P", "big_m=lemma2", "formulation=paper", "+solver.params.MIPFocus=3"]
PLUGIN = {"name": "mine", "trusted": False}


def report(swept, instance="DSJC125.1"):
    figures = {"lb": 4, "ub": 6, "beta0": 32, "lb_star": 4, "seconds": 1.0}
    return Report(
        instance, "time_limit", "551c939219367b29", solver="cpsat", swept=swept, **figures
    )


def test_a_pipe_gets_every_column():
    row = sweep_table([report(FOUR_KEYS)], None).splitlines()[2]
    assert " ".join(FOUR_KEYS) in row
    assert row.split()[-2:] == ["551c939219367b29", "cpsat"]


def test_a_narrow_terminal_keeps_one_line_for_each_job():
    header, rule, row, legend = sweep_table([report(FOUR_KEYS)], 80).splitlines()
    assert len(rule) <= 80
    assert {"settings", "lb_star", "lb", "ub", "solver"} <= set(header.split())
    assert "M2P lemma2 paper 3" in row
    assert legend == "settings: model, big_m, formulation, MIPFocus"


def test_settings_that_cannot_fit_go_below_their_job():
    lines = sweep_table([report(FOUR_KEYS, "latin_square_10_extended")], 80).splitlines()
    assert max(map(len, lines)) <= 80
    assert lines[3].split() == ["model=M2P", "big_m=lemma2", "formulation=paper", "MIPFocus=3"]


def test_a_long_line_breaks_between_words():
    lines = wrapped(line := " ".join(FOUR_KEYS * 2), 40).splitlines()
    assert max(map(len, lines)) <= 40
    assert " ".join(lines).split() == line.split()


def test_a_sweep_marks_the_figures_that_rest_on_the_users_word(command, tmp_path):
    (tmp_path / "c9.txt").write_text("".join(f"{v} {v % 9 + 1}\n" for v in range(1, 10)))
    settings = ("instance=c9.txt", "model=M2", "bounds=trivial", "bounds.ub=9", "bounds.lb=3,7")
    output = command("run", "-m", *settings).out
    proved, assumed = output.splitlines()[2:4]
    assert "*" not in proved
    assert assumed.split()[3:5] == ["2*", "5*"]
    assert "* not proved: it holds only if your bounds.lb is right" in output


@pytest.mark.parametrize(
    ("beta0", "facts", "fields", "ending"),
    [
        (34, [], {"settings": {"assumed_lb": 7}}, "vertices."),
        (
            15,
            [],
            {"settings": {"assumed_lb": 7}},
            "does not count: it holds only if your bounds.lb is right.",
        ),
        (
            15,
            [],
            {"settings": {"assumed_ub": 4}},
            "does not count: it holds only if your bounds.ub is right.",
        ),
        (
            15,
            [Refuted(1, 6, "mine", trusted=False)],
            {"plugins": [PLUGIN]},
            "does not count: it holds only if your untrusted plug-in mine is right.",
        ),
    ],
)
def test_beta0_says_what_it_rests_on(capsys, beta0, facts, fields, ending):
    # As after two_stage, whose second step has replaced LB* by one that is proved.
    summary = {"beta0": beta0, "lb_star": 3, "lb_star_assumed": False}
    print_run(make_run(refuted(1, 2), colored(9), *facts, lb=3, ub=9, summary=summary, **fields))
    lines = capsys.readouterr().out.splitlines()
    assert lines[1].endswith(ending)
    assert lines[2] == "  LB* = 3."


def test_an_untrusted_refutation_decides_nothing(capsys):
    print_run(make_run(Refuted(4, 4, "mine", trusted=False), settings={"p": 4}, plugins=[PLUGIN]))
    headline, reason, _ = capsys.readouterr().out.splitlines()
    assert "unknown" in headline
    assert "does not count: the plug-in is not trusted" in reason


def test_only_a_technique_that_the_user_named_is_shown_as_declined(capsys):
    declined = {"sat": "too many clauses", "tabu": "too large"}
    print_run(make_run(settings={"techniques": ["sat", "upper"]}, declined=declined))
    assert capsys.readouterr().out.splitlines()[1:-1] == ["  sat declined: too many clauses."]
