import pytest

from eqexp._util.workspace import bundled
from eqexp.errors import InputError
from eqexp.models.registry import model_names
from eqexp.settings.schema import Settings
from eqexp.solvers.registry import solver_names
from eqexp.sweeps.config.plan import make_plan
from eqexp.sweeps.config.request import Request

pytestmark = pytest.mark.slow


def jobs(*overrides, **options):
    return make_plan(Request(list(overrides), **options)).jobs


def test_the_defaults_are_those_of_the_methods():
    assert jobs("instance=anna")[0].settings == Settings()


def test_overrides_reach_the_settings():
    (job,) = jobs(
        *("instance=anna", "method=two_stage", "model=M1", "step2=M1P", "formulation=paper"),
        *("big_m=constant", "big_m.value=40", "bounds=paper", "bounds.lb=4", "goal.ub=12"),
        *("solver=gurobi", "+solver.params.MIPFocus=3", "time_limit=5", "memory_limit=1.5GB"),
    )
    assert job.memory_limit == 1_500_000_000
    assert job.settings == Settings(
        method="two_stage",
        model="M1",
        step2="M1P",
        formulation="paper",
        big_m="constant",
        big_m_value=40,
        bounds="paper",
        assumed_lb=4,
        goal_ub=12,
        solver="gurobi",
        solver_params={"MIPFocus": 3},
        time_limit=5,
    )


@pytest.mark.parametrize(("group", "names"), [("model", model_names), ("solver", solver_names)])
def test_each_model_and_solver_has_its_yaml_file(group, names):
    assert {path.stem for path in (bundled("conf") / group).iterdir()} == set(names())


def test_a_sweep_is_the_product_of_its_lists():
    swept = jobs("instance=anna,jean", "model=M1,M2", "seed=7", multirun=True)
    assert [(job.instance, job.label, job.settings.model) for job in swept] == [
        ("anna", "model=M1", "M1"),
        ("anna", "model=M2", "M2"),
        ("jean", "model=M1", "M1"),
        ("jean", "model=M2", "M2"),
    ]


@pytest.mark.parametrize(
    ("name", "count"),
    [
        *[("table1", 66), ("table2", 66), ("big_m", 132), ("benchmark", 78)],
        *[("ablation", 53 * 30), ("holdout", 24 * 3)],
    ],
)
def test_an_experiment_is_a_labelled_sweep(name, count):
    planned = jobs(f"+experiment={name}")
    assert len(planned) == count
    assert {job.config["experiment_name"] for job in planned} == {name}


def test_the_tuning_is_judged_on_graphs_and_seeds_that_it_did_not_see():
    tuning, holdout = jobs("+experiment=tuning"), jobs("+experiment=holdout")
    assert {job.objectives for job in tuning} == {("work_gap_integral",)}
    assert {job.instance for job in tuning}.isdisjoint(job.instance for job in holdout)
    assert {job.settings.seed for job in tuning}.isdisjoint(job.settings.seed for job in holdout)


def test_the_command_line_narrows_an_experiment():
    (job,) = jobs("+experiment=table1", "instance=myciel4", "model=M1", "time_limit=3")
    assert job.settings == Settings(model="M1", formulation="paper", bounds="paper", time_limit=3)


def test_users_add_their_own_experiments(tmp_path):
    (tmp_path / "experiment").mkdir()
    (tmp_path / "experiment/mine.yaml").write_text(
        "# @package _global_\ninstance: [anna, jean]\nseed: 5\nhydra: {mode: MULTIRUN}\n"
    )
    planned = jobs("+experiment=mine", config_dir=tmp_path)
    assert [(job.instance, job.settings.seed) for job in planned] == [("anna", 5), ("jean", 5)]


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ("model=m2p", "did you mean M2P"),
        ("time_limt=5", "did you mean time_limit"),
        ("+time_limt=5", "did you mean time_limit"),
        ("time_limit=soon", "time_limit must be a positive number"),
        ("time_limit=${nothing}", "nothing"),
        ("time_limit=(5", "cannot read"),
        ("threads=0", "threads must be"),
        ("memory_limit=4", "such as 500MB or 4GB"),
        ("rerun=maybe", "true or false"),
        ("model=M1,M2", "add -m"),
        ("experiment=table1", "needs a plus"),
        ("solver.params.MIPFocus=3", "needs a plus"),
        ("hydra/launcher=slurm", "choose from"),
        ("queen5_5", "key=value"),
    ],
)
def test_a_bad_override_is_named_in_one_line(override, cause):
    with pytest.raises(InputError, match=cause) as caught:
        jobs("instance=anna", override)
    assert "\n" not in str(caught.value)


def test_a_run_needs_a_graph():
    with pytest.raises(InputError, match="name a graph"):
        jobs()


def test_jobs_that_differ_in_numbers_are_those_that_hydra_would_compose():
    swept = ("seed=0,1,-0", "time_limit=5,2.5,7", "+params.tabu.tenure=3,4", "experiment_name=1,2")
    fixed = ("instance=anna", "method=auto", "+hydra.job.env_set.A=b")
    plan = make_plan(Request([*fixed, *swept], multirun=True))
    for job in plan.jobs[::-7]:
        (alone,) = jobs(*job.overrides, fixed[-1])
        assert (repr(job.config), job.settings) == (repr(alone.config), alone.settings)
        assert job.environment == alone.environment
    assert len(plan.compositions) < len(plan.jobs) / 2
    with pytest.raises(InputError, match="time_limit"):
        jobs("instance=anna", "time_limit=5,-1", multirun=True)
    following = jobs("instance=anna", "seed=1,2", "renumber=${seed}", multirun=True)
    assert [job.settings.renumber for job in following] == [1, 2]
