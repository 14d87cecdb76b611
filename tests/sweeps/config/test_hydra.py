"""What a Hydra user types, as far as it is settled before any job starts."""

import pickle
import re
from pathlib import Path

import pytest
import yaml

import eqexp
from eqexp._util.workspace import bundled
from eqexp.errors import InputError
from eqexp.running.identity import config_key, run_name
from eqexp.sweeps.config.plan import make_plan
from eqexp.sweeps.config.request import Request

pytestmark = pytest.mark.slow
GLOBAL = "# @package _global_\n"


@pytest.fixture
def conf(workspace):
    def write(name, text):
        (path := workspace.conf / f"{name}.yaml").parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)

    return write


def plan(*words, **options):
    overrides = [word for word in words if word != "-m"]
    return make_plan(Request(overrides, multirun="-m" in words, **options))


def test_private_interfaces_stand_in_one_file_and_nothing_is_patched():
    private = re.compile(r"hydra\._internal|\._return_value|submitit\.core|unittest")
    files = Path(eqexp.__file__).parent.rglob("*.py")
    users = [path.name for path in files if private.search(path.read_text(encoding="utf-8"))]
    assert users == ["hydra_internals.py"]


def test_a_stored_run_keeps_its_key():
    (job,) = plan("instance=anna", "model=M2P", "big_m=n", "objective=lb").jobs
    assert config_key("a" * 64, job, job.settings)[:16] == "c4d5d88af93cf27a"


def test_gurobis_parameter_file_is_part_of_the_key(tmp_path):
    (job,) = plan("instance=anna").jobs
    without = config_key("a" * 64, job, job.settings, tmp_path)
    (tmp_path / "gurobi.env").write_text("Cuts 0")
    assert config_key("a" * 64, job, job.settings, tmp_path) != without


def test_interpolations_differ_from_job_to_job():
    overrides = ("instance=anna,gnp9_0.5_${seed}", "model=M1,M2", "seed=${hydra:job.num}")
    jobs = plan("-m", *overrides, "experiment_name=${now:%f}").jobs
    assert [job.settings.seed for job in jobs] == [0, 1, 2, 3]
    assert [job.instance for job in jobs] == ["anna", "anna", "gnp9_0.5_2", "gnp9_0.5_3"]
    assert len({job.config["experiment_name"] for job in jobs}) == 1


def test_an_interpolated_folder_stands_for_its_graphs(tmp_path):
    (tmp_path / "g").mkdir()
    (tmp_path / "g/a.col").touch()
    (tmp_path / "g/notes.docx").touch()
    planned = plan("-m", f"instance=${{oc.env:NOT_SET,{tmp_path}}}/g")
    assert [Path(job.instance).name for job in planned.jobs] == ["a.col"]
    assert "notes.docx" in planned.notices[0]


def test_the_workspace_has_its_own_conf(conf, tmp_path):
    conf("experiment/mine", GLOBAL + "instance: anna\nseed: 5")
    conf("solver/highs", "name: highs\nparams: {presolve: 'off'}")
    (job,) = plan("+experiment=mine", "solver=highs").jobs
    assert (job.settings.seed, job.settings.solver_params) == (5, {"presolve": "off"})

    (tmp_path / "experiment").mkdir()
    (tmp_path / "experiment/mine.yaml").write_text(GLOBAL + "instance: jean")
    assert plan("+experiment=mine", config_dir=tmp_path).jobs[0].instance == "jean"


def test_only_a_copy_of_the_primary_config_replaces_it(conf):
    conf("config", (bundled("conf") / "config.yaml").read_text().replace("seed: 0", "seed: 8"))
    assert plan("instance=anna").jobs[0].settings.seed == 8
    conf("config", "learning_rate: 0.1")
    assert "config.yaml is not used" in plan("instance=anna").notices[0]


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        (GLOBAL + "model: M1", "`- override /model: M1` under `defaults:`"),
        (GLOBAL + "defaults: [model: M1]", "`- override /model: …` under `defaults:`"),
        (GLOBAL + "defaults: [override model: M1]", "`- override /model: …` under `defaults:`"),
        (GLOBAL + "big_m: 5", "big_m: {name: constant, value: 5}"),
        ("seed: 5", "must begin with the line `# @package _global_`"),
    ],
)
def test_a_slip_in_an_experiments_file_gets_its_cure(conf, text, advice):
    conf("experiment/mine", text)
    with pytest.raises(InputError, match=re.escape(advice)):
        plan("instance=anna", "+experiment=mine")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("big_m=5.5", "choose from constant, lemma2, n, or an integer"),
        ("M=5", "did you mean big_m?"),
        ("bounds=5", "unknown bounds '5'"),
        ("lb=5", "did you mean bounds.lb or goal.lb"),
        ("+experiment=mine", "conf/experiment/, or in experiment/ of a --config-dir"),
        ("input_format=png", "unknown input format"),
        ("objective=speed", "unknown objective 'speed'"),
        ("objective=lb_star method=auto", "needs a model"),
        ("-m seed=interval(0,1)", "add hydra/sweeper=optuna"),
        ("-m hydra.sweeper.n_trials=3", "the chosen sweeper has no n_trials"),
        ("-m +hydra.sweeper.n_trials=3", "hydra.sweeper.n_trials is no setting"),
        ("hydra/sweeper=optuna", "hydra/sweeper=optuna needs -m"),
        ("-m hydra/sweeper=optuna seed=interval(0,1)", "seed must be an integer"),
        ("-m hydra/sweeper=optuna hydra.sweeper.direction=up", "minimize or maximize"),
        ("hydra/launcher=submitit_slurm", "needs -m"),
        ("-m hydra/launcher=submitit_slurm hydra.launcher.nodes=2", "nodes must be 1"),
        ("hydra.job.num=3", "hydra.job.num cannot be set"),
        ("hydra.job.env_copy=[NOT_SET]", "env_copy names 'NOT_SET'"),
        ("+hydra.job.env_set.EQEXP_HOME=elsewhere", "set it in the shell"),
    ],
)
def test_what_cannot_be_honored_is_refused_by_name(words, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        plan("instance=anna", *words.split())


@pytest.mark.parametrize(
    ("words", "key"),
    [
        ("method=auto model=M2", "model"),
        ("+solver.params.TimeLimit=100 time_limit=2", "solver.params.TimeLimit"),
        ("suite=paper", "suite"),
        ("objective=lb", "objective"),
        ("trusted=true", "trusted"),
        ("hydra.sweep.dir=out", "hydra.sweep.dir"),
        ("-m hydra.run.dir=out", "hydra.run.dir"),
        ("-m +experiment=table1,benchmark model=M1 formulation=tight", "hydra.sweeper.params"),
        ("method=auto p=12 bounds.lb=5", "bounds.lb"),
    ],
)
def test_a_setting_without_effect_is_named(words, key):
    notices = plan("instance=anna", *words.split()).notices
    assert any(notice.startswith(key) and "has no effect" in notice for notice in notices)


def test_twins_are_counted_and_kept():
    planned = plan("-m", "instance=anna,jean", "model=M2,M2P", "big_m=lemma2,n")
    assert len(planned.jobs) == 8
    assert planned.notices[0].startswith("big_m has no effect on 4 of 8 jobs")
    assert "2 jobs repeat others" in planned.notices[1]
    assert plan("instance=anna", "model=M2", "big_m=lemma2", "bounds=computed").notices == []


def test_names_tell_the_runs_of_a_sweep_apart():
    jobs = plan("-m", "instance=anna", "solver=auto,gurobi", "+solver.params.MIPFocus=0,3").jobs
    assert run_name("anna", jobs[-1]) == "anna M2 gurobi MIPFocus=3"


def test_optunas_direction_follows_the_objective_unless_it_is_given():
    tuning = ("-m", "instance=anna", "hydra/sweeper=optuna")
    sweeper = plan(*tuning, "objective=[lb,wall_seconds]").master.hydra.sweeper
    assert sweeper.direction == ["maximize", "minimize"]
    sweeper = plan(*tuning, "objective=lb", "hydra.sweeper.direction=minimize").master.hydra.sweeper
    assert sweeper.direction == "minimize"


def test_a_model_of_ones_own_is_named_by_a_file_or_by_its_module(conf, workspace):
    (workspace.root / "named_twice.py").write_text("from eqexp.models.m2p import MODEL\n")
    conf("model/mine", "name: mine\n_target_: named_twice.MODEL")
    jobs = plan("-m", "instance=anna", "model=mine,named_twice.MODEL").jobs
    assert [job.settings.model for job in jobs] == ["mine", "named_twice.MODEL"]
    assert {job.settings.plugins[0].target for job in jobs} == {"named_twice.MODEL"}


def test_a_launchers_process_composes_a_dotted_name_too():
    planned = plan("-m", "instance=anna")
    loader = pickle.loads(pickle.dumps(planned.composer().loader.for_pickling()))
    solver = loader.load_sweep_config(planned.master, ["solver=far.SOLVER"]).solver
    assert solver == {"name": "far.SOLVER", "_target_": "far.SOLVER", "params": {}}


def test_cfg_resolves_on_request(command):
    words = ("run", "instance=anna", "seed=${hydra:job.num}", "--cfg")
    assert yaml.safe_load(command(*words, "job").out)["seed"] == "${hydra:job.num}"
    resolved = yaml.safe_load(command(*words, "all", "--resolve").out)
    assert (resolved["seed"], resolved["hydra"]["job"]["name"]) == (0, "eqexp")
    assert command(*words, "job", "--package", "model").out == "# @package model\nname: M2\n"


def test_hydra_tells_about_itself(command, conf, workspace):
    conf("experiment/mine", GLOBAL)
    assert str(workspace.conf) in command("run", "--info", "searchpath").out
    shown = command("run", "instance=a b.col", "model=M1", "seed=1,2", "--info")
    assert "model/M1" in shown.out
    assert "without what is swept: seed=1,2" in shown.err
    assert "hydra/launcher: basic" in command("run", "--hydra-help").out
    assert "--config-dir" in command("run", "-cp", "conf", code=2).err
