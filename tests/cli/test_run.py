import pytest
import yaml

from eqexp.facts import best_coloring, coloring_flaw
from eqexp.formats.store import load_graph
from tests.processes import ENDLESS, QUICK, records


def test_a_run_is_recorded_and_summed_up(eqexp, workspace, tmp_path):
    done = eqexp("run", "instance=MYCIEL3", "model=M2", "solver=highs")
    (run,) = records(workspace)
    assert (run.name, run.status, run.lb, run.ub) == ("myciel3 M2", "finished", 4, 4)
    assert (run.summary["beta0"], run.summary["lb_star"]) == (3, 4)
    graph = load_graph(run.fingerprint, workspace.graphs)
    assert coloring_flaw(graph, best_coloring(run.parsed_facts()).colors) is None
    assert "optimal: 4 colors" in done.stdout
    assert "β₀ = 3" in done.stdout
    assert workspace.database.exists()
    assert [path.name for path in tmp_path.iterdir()] == ["home"]


@pytest.mark.usefixtures("opened_before")
def test_a_time_out_is_a_result(command, workspace):
    assert "reached its time limit" in command("run", *ENDLESS, "time_limit=0.5").out
    assert records(workspace)[0].status == "time_limit"


def test_a_misspelled_instance_is_one_line_and_no_run(eqexp, workspace):
    (line,) = eqexp("run", "instance=quen5_5", code=2).stderr.splitlines()
    assert "queen5_5" in line
    assert records(workspace) == []


@pytest.mark.usefixtures("opened_before")
def test_a_setting_that_does_not_fit_the_graph_is_a_failed_run(command, workspace):
    (line,) = command("run", "instance=myciel3", *QUICK, "p=12", code=2).err.splitlines()
    (run,) = records(workspace)
    assert run.status == "failed"
    assert run.error in line


def test_the_configuration_can_be_printed(command):
    config = yaml.safe_load(command("run", "instance=125.10", "model=M1", "--cfg", "job").out)
    assert (config["instance"], config["model"]["name"]) == ("125.10", "M1")
