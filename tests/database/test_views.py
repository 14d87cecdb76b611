import random

import pytest

from eqexp.database.lookup import best_bounds
from eqexp.facts import Colored, lower_bound
from eqexp.graphs.catalog import by_name, published_bounds, suite
from eqexp.records.record import write_record
from eqexp.records.retractions import retract
from tests.builders import add_run, colored, make_run, model_run, refuted, select, standing

pytestmark = pytest.mark.usefixtures("opened_before")
OPEN = "inithx.i.2"  # 31 to 35 in the bundled references


def test_bounds_agree_with_the_definition_on_random_facts(workspace):
    rng, expected = random.Random(1), {}
    for graph in range(150):
        spans = [
            (p, p + rng.randrange(3)) for p in rng.choices(range(1, 10), k=rng.randrange(1, 9))
        ]
        facts = [refuted(*span, certified=rng.random() < 0.5) for span in spans]
        facts += [colored(p) for p in rng.choices(range(4, 16), k=rng.randrange(3))]
        rng.shuffle(facts)
        for part in (facts[::2], facts[1::2]):
            add_run(workspace, *part, fingerprint=f"{graph:064x}")
        ps = [fact.p for fact in facts if isinstance(fact, Colored)]
        sound = [f for f in facts if isinstance(f, Colored) or not any(map(f.covers, ps))]
        lb, ub = lower_bound(sound), min(ps, default=None)
        certified = lower_bound(f for f in sound if f.evidence == "certificate")
        expected[f"{graph:064x}"] = (lb, ub, lb, ub, certified, lb == ub, sound != facts)
    rows = select(
        workspace,
        """SELECT fingerprint, lb, ub, own_lb, own_ub, coalesce(certified_lb, 1), closed, conflict
           FROM leaderboard WHERE suite IS NULL""",
    )
    assert {row[0]: row[1:] for row in rows} == expected


def test_without_runs_the_leaderboard_is_the_literature(workspace):
    sql = "SELECT fingerprint, lb, ub, gap FROM leaderboard WHERE suite IN ('paper', 'benchmark')"
    rows = select(workspace, sql)
    assert {row[0]: row[1:3] for row in rows} == {
        entry.fingerprint: published_bounds(entry.fingerprint, "literature")
        for entry in suite("benchmark")
    }
    assert (sum(row[3] for row in rows), sum(row[3] == 0 for row in rows)) == (222, 53)


def test_a_range_above_a_hole_counts_once_the_hole_is_filled(workspace):
    add_run(workspace, refuted(1, 3), refuted(5, 8))
    assert standing(workspace, "lb") == (4,)
    filler = add_run(workspace, refuted(4, 4))
    assert standing(workspace, "lb, lb_source") == (9, f"run {filler.run_id}")


def test_a_fact_extends_a_published_bound_and_own_bounds_do_without_it(workspace):
    add_run(workspace, refuted(1, 20), refuted(31, 32), colored(40), on=OPEN)
    columns = "lb, ub, own_lb, own_ub, literature_lb, literature_ub"
    assert standing(workspace, columns, OPEN) == (33, 35, 21, 40, 31, 35)


def test_the_bounds_that_a_run_reports_do_not_reach_the_leaderboard(workspace):
    add_run(workspace, lb=50, ub=60, summary={"lb_star": 50})
    assert standing(workspace, "lb, ub, own_lb, closed") == (1, None, None, False)


def test_a_graph_is_known_by_its_fingerprint_and_not_by_its_name(workspace):
    add_run(workspace, colored(34), on=OPEN, instance="renamed")
    add_run(workspace, colored(5), instance=OPEN)
    sql = "SELECT n, ub, literature_ub FROM leaderboard WHERE instance = ? ORDER BY n"
    assert select(workspace, sql, OPEN) == [(100, 5, None), (645, 34, 35)]


def test_history_lists_improvements_only(workspace):
    first = add_run(workspace, refuted(1, 30), colored(40), refuted(31, 31), on=OPEN).run_id
    second = add_run(workspace, refuted(31, 31), colored(34), colored(35), on=OPEN).run_id
    sql = "SELECT side, lb, ub, run_id, found_at IS NULL FROM bound_history WHERE instance = ?"
    assert select(workspace, sql, OPEN)[-3:] == [
        ("ub", 31, 35, None, True),
        ("lb", 32, 35, first, False),
        ("ub", 32, 34, second, False),
    ]


def test_published_runs_give_own_bounds_and_are_not_the_workspaces_runs(workspace, published):
    shipped, both = make_run(refuted(1, 4)), add_run(workspace, colored(7))
    for record in (shipped, both):
        write_record(record, published / f"{record.run_id}.json.gz")
    assert standing(workspace, "own_lb, own_ub, runs") == (5, 7, 1)
    assert select(workspace, "SELECT run_id FROM runs") == [(both.run_id,)]
    assert select(workspace, "SELECT count(*) FROM facts") == [(2,)]


@pytest.mark.parametrize(("lb", "assumed"), [(3, True), (7, False)])
def test_a_step_is_flagged_if_its_lb_star_is_above_what_the_run_proved(workspace, lb, assumed):
    add_run(workspace, steps=[{"index": 0, "model": "M2", "lb_star": 7}], lb=lb)
    assert select(workspace, "SELECT lb_star, lb_star_assumed FROM steps") == [(7, assumed)]


@pytest.mark.parametrize(("lb", "assumed"), [(19, True), (20, False)])
def test_beta0_is_flagged_if_the_run_did_not_prove_the_colors_it_implies(workspace, lb, assumed):
    add_run(workspace, steps=[{"index": 0, "beta0": 5}], summary={"beta0": 5}, lb=lb)
    sql = "SELECT runs.beta0_assumed, steps.beta0_assumed FROM runs JOIN steps USING (run_id)"
    assert select(workspace, sql) == [(assumed, assumed)]


def test_a_test_of_p_is_feasible_only_with_a_p_coloring(workspace):
    add_run(
        workspace, colored(3), steps=[{"index": p, "p": p, "status": "feasible"} for p in (3, 4)]
    )
    assert select(workspace, "SELECT status FROM steps ORDER BY p") == [
        ("feasible",),
        ("undecided",),
    ]


def test_a_solvers_progress_has_a_row_for_each_change(workspace):
    progress = [{"seconds": 0.5, "dual_bound": 7.5, "incumbent": None}]
    progress.append({"seconds": 2, "dual_bound": 6, "incumbent": 5})
    step = {"index": 0, "model": "M2", "solver": "highs", "progress": progress}
    add_run(workspace, steps=[step, {"index": 1}], run_id="a")
    assert select(workspace, "FROM solver_progress ORDER BY seconds") == [
        ("a", "g", 0, "M2", "highs", 0.5, 7.5, None),
        ("a", "g", 0, "M2", "highs", 2.0, 6.0, 5),
    ]


def test_a_run_names_the_solvers_that_it_used(workspace):
    fields = model_run("M2", 7, solver="auto")
    fields["steps"].insert(0, {"index": 1, "solver": "gurobi", "status": "running"})
    fields["steps"][1]["solver_params"] = {"workers": 2}
    add_run(workspace, **fields, status="interrupted")
    sql = "SELECT solver, solver_params->>'workers', lb_star FROM runs"
    assert select(workspace, sql) == [("gurobi+cpsat", "2", 7)]
    assert select(workspace, "SELECT status FROM steps ORDER BY step") == [
        ("optimal",),
        ("interrupted",),
    ]


@pytest.mark.parametrize(
    ("facts", "bounds"),
    [
        pytest.param([refuted(31, 34), colored(33)], (31, 33), id="a refutation"),
        pytest.param([colored(30)], (30, 30), id="a published lower bound"),
    ],
)
def test_a_lower_bound_that_a_coloring_contradicts_is_never_used(workspace, facts, bounds):
    for fact in facts:
        add_run(workspace, fact, on=OPEN)
    assert standing(workspace, "lb, ub, conflict", OPEN) == (*bounds, True)
    assert best_bounds(workspace, by_name(OPEN).fingerprint) == bounds


def test_a_refutation_and_a_published_coloring_that_disagree_both_fall(workspace):
    add_run(workspace, refuted(31, 35), on=OPEN)
    assert standing(workspace, "lb, ub, conflict", OPEN) == (31, 36, True)


def test_a_refuted_p_above_the_best_coloring_is_no_conflict(workspace):
    add_run(workspace, refuted(1, 2), colored(3), refuted(4, 5))
    assert standing(workspace, "lb, ub, conflict") == (3, 3, False)


def test_retracting_the_false_run_ends_the_conflict_and_keeps_its_history(workspace):
    add_run(workspace, refuted(1, 4), colored(6))
    false = add_run(workspace, refuted(5, 7)).run_id
    retract(workspace, false, "solver bug")
    assert standing(workspace, "lb, ub, conflict") == (5, 6, False)
    sql = """SELECT runs.retracted, p_to, reason FROM runs
             JOIN all_facts USING (run_id) JOIN retractions USING (run_id)"""
    assert select(workspace, sql) == [(True, 7, "solver bug")]
