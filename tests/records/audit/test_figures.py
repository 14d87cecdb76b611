"""Every number in a record follows from its facts and from the start bounds that it states."""

import copy
from dataclasses import asdict, replace

import pytest

from eqexp._util.workspace import Workspace
from eqexp.formats.store import save_graph
from eqexp.graphs.generate import generator
from eqexp.methods.run import run_method
from eqexp.records.audit.record_checker import figures_flaw
from eqexp.records.record import read_record, write_record
from eqexp.records.recorder import Recorder
from eqexp.records.store import published_paths, read_records, record_path, record_paths
from eqexp.settings.schema import Settings
from eqexp.sweeps.finished_runs import FinishedRuns
from tests.builders import K333, add_run, make_run, select

pytestmark = pytest.mark.usefixtures("opened_before")
MYCIEL3 = generator("myciel3")[1]()  # it needs 4 colors
BASE = Settings(solver="highs", bounds="trivial", formulation="paper", time_limit=20)


def real_run(workspace, graph, watch=lambda record: None, **settings):
    settings = replace(BASE, **settings)
    save_graph(graph, workspace.graphs)
    recorder = Recorder(workspace, make_run(on=graph, settings=asdict(settings)), print)
    recorder.record.status = "running"
    recorder.start_clock()
    run_method(graph, settings, lambda event: (recorder.add(event), watch(recorder.record)))
    recorder.finish("finished", None)
    return read_record(record_path(workspace, recorder.record.run_id))


@pytest.mark.parametrize(
    ("graph", "settings"),
    [
        (MYCIEL3, {"model": "M1", "solver": "gurobi", "stop": "root"}),
        (MYCIEL3, {"model": "M2", "big_m": "n", "solver": "cpsat", "renumber": 1}),
        (MYCIEL3, {"model": "M2", "assumed_ub": 3}),
        (MYCIEL3, {"model": "M2P", "formulation": "tight"}),
        (MYCIEL3, {"model": "assignment", "solver": "gurobi"}),
        (MYCIEL3, {"model": "pop"}),
        (MYCIEL3, {"model": "M2", "bounds": "literature", "published_lb": 4}),
        (MYCIEL3, {"method": "two_stage", "step2": "M2"}),
        (MYCIEL3, {"method": "auto", "bounds": "computed"}),
        (K333, {"model": "M2", "p": 4}),
        (K333, {"model": "M2P", "p": 5}),
        (K333, {"model": "M2", "assumed_lb": 7}),
        (K333, {"model": "M1P", "assumed_lb": 4}),
        (K333, {"method": "two_stage", "assumed_lb": 4}),
        (K333, {"method": "two_stage", "bounds": "best", "published_lb": 4}),
        (K333, {"model": "M2", "bounds": "best", "published_lb": 2, "published_ub": 2}),
    ],
)
def test_an_honest_run_passes_wherever_it_is_cut_off(workspace, graph, settings):
    flaws = []
    record = real_run(
        workspace, graph, lambda cut: flaws.append(figures_flaw(cut, graph.max_degree)), **settings
    )
    assert {*flaws, figures_flaw(record, graph.max_degree)} == {None}


def test_the_shipped_runs_pass():
    records = list(read_records(published_paths(), pytest.fail))
    # A run's first upper bound is Δ + 1, unless it started from a better one.
    # Each starts from Δ + 1. A certification has no progress, and stays there.
    flaws = {figures_flaw(r, (r.progress[0]["ub"] if r.progress else r.ub) - 1) for r in records}
    assert len(records) > 300 and flaws == {None}


@pytest.fixture(scope="module")
def honest(tmp_path_factory):
    return real_run(Workspace(tmp_path_factory.mktemp("honest")), MYCIEL3, model="M2")


FORGERIES = {
    "lb": lambda r: setattr(r, "lb", r.lb + 1),
    "ub raised": lambda r: setattr(r, "ub", r.ub + 1),
    "ub lowered": lambda r: setattr(r, "ub", r.ub - 1),
    "lb of a stopped run": lambda r: vars(r).update(lb=5, status="time_limit"),
    "lb_star": lambda r: r.summary.update(lb_star=5),
    "lb_star as assumed": lambda r: r.summary.update(lb_star=5, lb_star_assumed=True),
    "lb_star as text": lambda r: r.summary.update(lb_star="5"),
    "lb_star without steps": lambda r: (r.steps.clear(), r.summary.update(lb_star=5)),
    "beta0": lambda r: r.summary.update(beta0=2),
    "step": lambda r: [part.update(beta0=2, lb_star=6) for part in (r.summary, r.steps[0])],
    "dual bound": lambda r: r.steps[0].update(root_bound=2.0),
    "infeasible step": lambda r: r.steps.append({"index": 1, "p": 4, "status": "infeasible"}),
    "progress": lambda r: r.progress[-1].update(lb=5),
    "early progress": lambda r: r.progress[0].update(lb=4),
    "start bound": lambda r: r.settings.update(published_lb=4),
    "literature": lambda r: r.settings.update(bounds="literature", published_lb=9),
    "dropped fact": lambda r: r.facts.remove(next(f for f in r.facts if f["evidence"] == "solver")),
    "import": lambda r: setattr(r, "source", "someone"),
}


@pytest.mark.parametrize("forge", FORGERIES.values(), ids=FORGERIES)
def test_a_figure_that_does_not_follow_is_found(honest, forge):
    forge(record := copy.deepcopy(honest))
    assert figures_flaw(record, MYCIEL3.max_degree)


def test_merge_refuses_raised_figures_and_verify_takes_them_out_of_the_views(
    honest, workspace, command, tmp_path
):
    other = Workspace(tmp_path / "other")
    save_graph(MYCIEL3, other.graphs)
    forged = replace(honest, lb=5, seal=None)
    write_record(forged, record_path(other, forged.run_id))
    assert "its lb is 5" in command("merge", other.root, code=1).err
    assert record_paths(workspace) == []

    write_record(forged, record_path(workspace, forged.run_id))
    assert (
        "does not count: its lb is 5, and its facts and start bounds give 4"
        in command("verify", code=1).out
    )
    sql = "SELECT standing, lb, ub, runs.lb_star, steps.lb_star FROM runs JOIN steps USING (run_id)"
    assert select(workspace, sql) == [("failed", None, None, None, None)]


def test_a_sweep_does_not_take_a_run_with_edited_figures_as_done(workspace):
    key = "ab" * 32
    record = add_run(workspace, run_id=key[:16], config_key=key, lb=1)
    assert FinishedRuns(workspace).find(key) == record
    write_record(replace(record, lb=5), record_path(workspace, record.run_id))
    assert FinishedRuns(workspace).find(key) is None
