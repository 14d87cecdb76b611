from types import SimpleNamespace

from eqexp.cli.summary import sweep_table
from eqexp.running.mailbox import Report


def test_a_narrow_terminal_keeps_one_line_for_each_job():
    jobs = [SimpleNamespace(label="model=M2P formulation=paper")]
    reports = {0: Report("DSJC125.1", "time_limit", "551c939219367b29", 4, 6, 32, 4, seconds=1.0)}
    assert "551c939219367b29" in sweep_table(jobs, reports, None)
    header, rule, _ = sweep_table(jobs, reports, 80).splitlines()
    assert len(rule) <= 80
    assert {"settings", "lb_star", "lb", "ub"} <= set(header.split())


def test_a_sweep_marks_a_bound_that_rests_on_the_users_word(eqexp):
    settings = ("instance=myciel3", "model=M2P", "bounds=trivial", "bounds.lb=2,5")
    output = eqexp("run", "-m", *settings).stdout
    proved, assumed = output.splitlines()[2:4]
    assert "*" not in proved
    assert "5*" in assumed.split()
    assert "* not proved" in output
