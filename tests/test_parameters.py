"""Parameters, ablation, work limits and `start`, from the command line to the comparison."""

import json
import logging
import sys
from dataclasses import asdict, dataclass

import networkx as nx
import pytest

import eqexp
from eqexp._util.workspace import bundled
from eqexp.cli.summary import print_run
from eqexp.errors import InputError
from eqexp.records.record import write_record
from eqexp.records.retractions import retract
from eqexp.records.store import read_records, record_path, record_paths
from eqexp.records.trust import Trust
from eqexp.running.identity import config_key
from eqexp.settings.schema import Settings
from eqexp.sweeps.config.plan import make_plan
from eqexp.sweeps.config.request import Request
from eqexp.techniques import Side, Technique, parameter
from eqexp.techniques.registry import built_in
from eqexp.tracking.entry import run_entry
from tests.builders import K333, K333_IN_3, K333_TRIANGLE, add_run, make_run, model_run, select

pytestmark = pytest.mark.slow

TUNED = """
from dataclasses import dataclass

from eqexp import parameter
from eqexp.models import m2p
from eqexp.models.model import Goal, Model
from eqexp.search import pause
from eqexp.techniques import Side, Technique


@dataclass(frozen=True)
class Params:
    steps: int = parameter(2, low=1, high=50, meaning="Steps before it ends")
    cost: float = parameter(0.25, low=0.125, high=4)

    def __post_init__(self):
        if self.steps * self.cost > 150:
            raise ValueError("that is too much work")


def work(board, params):
    for _ in range(params.steps):
        yield from pause(params.cost)


def build(problem, p, params):
    program = m2p.MODEL.build(problem, p)
    program.add("spare", program.binaries("spare", params.steps) <= 1)
    return program


TECHNIQUE = Technique(name="idler", proves=Side.UPPER, work=work, params=Params)
MODEL = Model("padded", Goal.DECIDE, build, params=Params)
FORGETFUL = Model("forgetful", Goal.DECIDE, m2p.MODEL.build, params=Params)
"""
AUTO = ("instance=myciel3", "method=auto", "threads=1")
OWN = (*AUTO, "techniques=tuned.TECHNIQUE", "bounds=trivial")


@pytest.fixture(autouse=True)
def tuned(tmp_path, monkeypatch):
    (tmp_path / "tuned.py").write_text(TUNED)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path, str(tmp_path)])
    yield
    sys.modules.pop("tuned", None)


def plan(*overrides):
    return make_plan(Request(list(overrides), multirun=True))


def keys(*overrides):
    return [config_key("a" * 64, job, job.settings) for job in plan(*overrides).jobs]


def rows(command, *arguments):
    return json.loads(command(*arguments, "--format", "json").out)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ((*AUTO, "+params.tabbu.share=2"), "did you mean params.tabu?"),
        ((*AUTO, "+params.tabu.shar=2"), "did you mean params.tabu.share?"),
        ((*AUTO, "+params.tabu.share=1,0"), "params.tabu.share must be a number from 0.001"),
        ((*AUTO, "+params.tabu=2"), "write +params.TECHNIQUE.NAME=VALUE"),
        ((*AUTO, "+tabu.tenure=5"), "+params.tabu.tenure="),
        ((*AUTO, "tabu.share=5"), "+params.tabu.share="),
        ((*AUTO, "without=tabbu"), "did you mean without=tabu?"),
        ((*AUTO, "techniques=[tabu,sat]", "without=[sat,tabu]"), "leaves no technique"),
        ((*AUTO, "without=[tabu"), "cannot read 'without=[tabu'"),
        ((*AUTO, "start=bets"), "choose from scratch, best"),
        ((*OWN, "+params.idler.steps=1.5"), "params.idler.steps must be an integer"),
        ((*OWN, "+params.idler.steps=50", "+params.idler.cost=4"), "too much work"),
        (("instance=anna", "+model.params.steps=1"), "there are none for M2"),
        (("instance=anna", "model=M2,tuned.MODEL", "model.params.step=1"), "model.params.steps?"),
        (("instance=anna", "model=tuned.FORGETFUL"), "must take (problem, k, params)"),
    ],
)
def test_a_slip_is_refused_before_the_first_job(overrides, message):
    with pytest.raises(InputError) as refusal:
        plan(*overrides)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("overrides", "notice"),
    [
        (("instance=anna", "+params.tabu.share=2"), "params.tabu.share has no effect: only"),
        (("instance=anna", "without=tabu"), "without has no effect: only method=auto"),
        ((*AUTO, "without=tabu", "params.tabu.share=2"), "without= leaves tabu out"),
        ((*AUTO, "techniques=tabu", "without=sat"), "techniques= does not choose sat"),
        ((*AUTO, "techniques=upper", "without=[tabu,clique]"), "without=clique has no effect"),
        ((*AUTO, "+model.params.steps=1"), "model.params.steps has no effect"),
        ((*AUTO, "techniques=tabu,tuned.TECHNIQUE", "params.idler.steps=3"), "on 1 of 2 jobs"),
        (("instance=anna", "model=M2,tuned.MODEL", "model.params.steps=3"), "on 1 of 2 jobs"),
        ((*AUTO, "work_limit=600"), "time_limit=60 will probably end the run first"),
    ],
)
def test_what_is_ignored_settings_is_named(overrides, notice):
    (said,) = plan(*overrides).notices
    assert notice in said


def test_the_same_experiment_is_the_same_job():
    (plain,) = keys(*OWN)
    assert keys(*OWN, "params.idler.steps=2,2.0,null", "without=null") == [plain] * 3
    (changed,) = keys(*OWN, "+params.idler.cost=1")
    assert keys(*OWN, "+params.tuned.TECHNIQUE.cost=1.0") == [changed] != [plain]
    first, second, other = keys(*AUTO, "without=[tabu,sat],[sat,tabu,sat],sat")
    assert first == second != other
    model = ("instance=anna", "model=tuned.MODEL")
    default, other = keys(*model, "model.params.steps=2,3")
    assert keys(*model) == [default] != [other]


def test_an_older_config_takes_the_new_keys_and_the_command_line_wins_over_a_file(workspace):
    new = ("without:", "params:", "start:", "work_limit:")
    lines = (bundled("conf") / "config.yaml").read_text().splitlines()
    (workspace.conf / "experiment").mkdir(parents=True)
    (workspace.conf / "config.yaml").write_text(
        "\n".join(line for line in lines if not line.startswith(new))
    )
    (workspace.conf / "experiment/mine.yaml").write_text(
        "# @package _global_\nparams: {tabu: {share: 3}, sat: {share: 4}}"
    )
    given = ("+experiment=mine", "without=clique", "start=best", "work_limit=2")
    job, _ = plan(*AUTO, *given, "+params.sat.share=5,6").jobs
    settings = job.settings
    assert settings.params == {"tabu": {"share": 3}, "sat": {"share": 5}}
    assert (settings.without, settings.start, settings.work_limit) == (("clique",), "best", 2)
    assert job.label == "+params.sat.share=5"


def test_the_techniques_are_listed_with_their_parameters(command):
    listed = rows(command, "techniques")
    assert {row["technique"] for row in listed if row["parameter"] == "share"} == set(built_in())
    assert rows(command, "techniques", "tuned.TECHNIQUE")[1] == {
        "technique": "idler",
        "parameter": "steps",
        "default": 2,
        "low": 1,
        "high": 50,
        "meaning": "Steps before it ends",
    }
    assert "0.125" in command("techniques", "tuned.TECHNIQUE").out
    assert "did you mean tabu" in command("techniques", "tabbu", code=2).err


@pytest.mark.usefixtures("opened_before")
def test_a_swept_parameter_reaches_the_technique_the_record_and_the_comparison(command, workspace):
    command("run", "-m", *OWN, "work_limit=5")
    printed = command("run", "-m", *OWN, "work_limit=5", "params.tuned.TECHNIQUE.steps=2,4,40")
    assert "1 reached the work limit, 1 skipped" in printed.out
    sql = """SELECT value, out_of_work, repeatable, work > value::INT / 4, start, built_on
             FROM run_settings JOIN runs USING (run_id)
             WHERE setting = 'params.idler.steps' AND has_effect ORDER BY value"""
    assert select(workspace, sql) == [
        ("2", False, True, True, "scratch", []),
        ("4", False, True, True, "scratch", []),
        ("40", True, True, False, "scratch", []),
    ]
    assert select(workspace, "SELECT count(*) = count(work) FROM facts") == [(True,)]
    for key in ("params.idler.steps", "params.tuned.TECHNIQUE.steps"):
        compared = rows(command, "compare", key)
        assert [(row[key], row["runs"]) for row in compared] == [(2, 1), (4, 1), (40, 1)]

    records = read_records(record_paths(workspace), print)
    (record,) = (record for record in records if record.summary["out_of_work"])
    assert record.summary["work"] == pytest.approx(5, abs=0.3)
    assert record.summary["params"] == {
        "params.idler.share": 1,
        "params.idler.steps": 40,
        "params.idler.cost": 0.25,
    }
    entry = run_entry(record, workspace.logs)
    assert {k: v for k, v in entry.params.items() if "params" in k} == {"params.idler.steps": "40"}
    assert (entry.params["start"], entry.tags["repeatable"]) == ("scratch", "True")
    assert [point.key for point in entry.metrics if point.key in ("work", "work_idler")] == ["work"]


@pytest.mark.usefixtures("opened_before")
def test_a_models_parameter_reaches_its_program(command, workspace):
    sweep = ("instance=myciel3", "model=M2P,tuned.MODEL", "model.params.steps=2,7", "p=4")
    command("run", "-m", *sweep, "solver=highs", "bounds=trivial", "formulation=paper")
    sizes = select(workspace, "SELECT DISTINCT variables FROM steps ORDER BY 1")
    assert [size - sizes[0][0] for (size,) in sizes] == [0, 2, 7]
    compared = rows(command, "compare", "model.params.steps")
    assert [(row["runs"], row["left_out"]) for row in compared] == [(1, 1), (1, 1)]
    for record in read_records(record_paths(workspace), print):
        is_own = record.settings["model"] != "M2P"
        assert ("model.params.steps" in run_entry(record, workspace.logs).params) == is_own
    lp = command("export", "myciel3", "--model", "tuned.MODEL", "--param", "steps=9").out
    assert "spare_8" in lp or "spare_9" in lp


@pytest.fixture
def auto_run(workspace, opened_before, published):
    def add(ub, effective=None, summary=(), **settings):
        chosen = asdict(Settings(method="auto", **settings))
        if effective is None:  # as the release recorded it
            chosen = {k: v for k, v in chosen.items() if k not in ("start", "without", "params")}
        summary = dict(summary) | ({"params": effective} if effective else {})
        add_run(workspace, settings=chosen, summary=summary, lb=1, ub=ub, sweep_id="s")

    return add


def scores(command, key):
    return {row[key]: (row["runs"], row["wins"]) for row in rows(command, "compare", key)}


def test_an_ablation_is_compared_like_with_like(auto_run, command):
    both = {"params.tabu.share": 2.0, "params.sat.share": 1.0}
    auto_run(5, both)
    auto_run(6, {"params.sat.share": 1.0}, {"left_out": ["tabu"]}, without=("tabu",))
    auto_run(7, {"params.tabu.share": 2.0}, {"left_out": ["sat"]}, without=("sat",))
    auto_run(9, {"params.tabu.share": 9.0}, {"left_out": ["sat"]}, without=("sat",))
    assert scores(command, "without") == {"unset": (1, 1), "tabu": (1, 0), "sat": (1, 0)}


def test_a_run_from_before_parameters_has_the_defaults(auto_run, command):
    default = built_in()["sat"].parameters["share"].default or "unset"
    auto_run(5, techniques=("sat", "clique"))
    auto_run(6, {"params.sat.share": 99.0}, techniques=("clique", "sat"))
    assert scores(command, "params.sat.share") == {default: (1, 1), 99: (1, 0)}


def test_a_run_that_built_on_others_is_kept_apart(auto_run, command, workspace):
    for seed, start, ub in [(0, "scratch", 6), (1, "scratch", 7), (0, "best", 6), (1, "best", 3)]:
        built_on = {"built_on": "a1,b2"} if start == "best" else {}
        auto_run(ub, {"params.sat.share": 1.0}, built_on, seed=seed, start=start)
    assert scores(command, "seed") == {0: (1, 1), 1: (1, 0)}
    assert "begins from what earlier runs found" in command("compare", "start", code=2).err
    sql = "SELECT DISTINCT built_on FROM runs WHERE start = 'best'"
    assert select(workspace, sql) == [(["a1", "b2"],)]
    for model in ("M1", "M2"):
        add_run(workspace, on="myciel4", **model_run(model, 4, start="best", experiment="big_m"))
    assert select(workspace, "SELECT count(*) FROM internal.paper_runs") == [(0,)]
    sql = "SELECT DISTINCT left_out FROM matched_runs"
    assert select(workspace, sql) == [("it built on earlier runs",)]


def test_what_was_taken_over_falls_with_the_run_that_found_it(workspace, opened_before, published):
    first = add_run(workspace, K333_IN_3, K333_TRIANGLE, on=K333, lb=3, ub=3)
    result = eqexp.run(K333, method="auto", techniques="tabu", start="best", bounds="trivial")
    assert (result.built_on, result.lb, result.ub) == ((first.run_id,), 3, 3)

    later = make_run(K333_IN_3, K333_TRIANGLE, on=K333, summary={"built_on": first.run_id})
    for fact in later.facts:
        fact["from_run"] = first.run_id
    later.seal = Trust(workspace).established().seal_for(later)
    write_record(later, record_path(workspace, later.run_id))
    sql = "SELECT standing FROM runs WHERE run_id = ?"
    assert select(workspace, sql, later.run_id) == [("ok",)]
    retract(workspace, first.run_id, "a test")
    assert select(workspace, sql, later.run_id) == [("start_fallen",)]
    assert select(workspace, "SELECT count(*) FROM facts") == [(0,)]


@pytest.mark.parametrize(
    ("summary", "words"),
    [
        ({"out_of_work": True, "work": 9.0}, "ended at its work limit of 9"),
        ({"out_of_work": False, "work": 2.0}, "cut short by the time limit, at 2.0 of its 9"),
        ({"built_on": "a1,b2"}, "It built on runs a1, b2."),
    ],
)
def test_the_summary_says_which_limit_came_first(summary, words, capsys):
    print_run(make_run(status="time_limit", settings={"work_limit": 9.0}, summary=summary))
    assert words in " ".join(capsys.readouterr().out.split())


def test_from_python(caplog):
    import tuned

    graph, own = nx.mycielski_graph(4), {"techniques": tuned.TECHNIQUE, "threads": 1}
    short, long = (
        eqexp.run(graph, method="auto", bounds="trivial", params={"idler": {"steps": n}}, **own)
        for n in (1, 5)
    )
    assert long.work - short.work == pytest.approx(1, abs=0.01)
    assert long.repeatable
    exact = {"p": 4, "solver": "highs", "formulation": "paper", "bounds": "trivial"}
    short, long = (
        eqexp.run(graph, model={"name": tuned.MODEL, "params": {"steps": n}}, **exact).steps[0]
        for n in (1, 5)
    )
    assert long.variables - short.variables == 4
    own["techniques"] = [tuned.TECHNIQUE, "tabu"]
    with caplog.at_level(logging.WARNING, "eqexp"):
        eqexp.solve(graph, without="tabu", params={"tabu": {"share": 2}}, work_limit=1, **own)
    assert "without= leaves tabu out" in caplog.text
    with pytest.raises(InputError, match=r"did you mean params\.tabu"):
        eqexp.solve(graph, params={"tabbu": {"share": 2}})


def test_the_check_finds_what_only_other_values_break():
    @dataclass(frozen=True)
    class Params:
        daring: int = parameter(0, low=0, high=3)

    def work(board, params):
        if params.daring:
            yield eqexp.Refuted(board.lb, board.lb, "rash")

    rash = Technique(name="rash", proves=Side.LOWER, work=work, params=Params)
    with pytest.raises(AssertionError, match=r"params \{'daring': [123]\}"):
        eqexp.testing.check(rash)
