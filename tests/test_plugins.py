"""Users' own models, solvers and techniques, on the real command line and from Python."""

import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import eqexp as api
from eqexp.facts import Refuted, weight_certificate
from eqexp.methods.ledger import UnsoundFactError
from eqexp.models.m2p import MODEL as M2P
from eqexp.techniques import Side, Technique
from eqexp.testing.oracle import NAMED
from tests.processes import records
from tests.warm_server import warm_python

pytestmark = pytest.mark.usefixtures("opened_before")
# It forbids what an equitable coloring allows, and so "refutes" every p below 5.
WRONG = """
from dataclasses import replace
from pathlib import Path
from eqexp.models.m2p import MODEL as M2P

Path(__file__).with_name("imported").touch()

def build(problem, p):
    program = M2P.build(problem, p)
    if p < 5:
        program.add("never", program.binaries("y", 1) >= 2)
    return program

MODEL = replace(M2P, build=build)
"""
RUN = ("run", "instance=myciel3", "bounds=trivial", "formulation=paper", "solver=highs")


def test_a_bare_refutation_shows_in_its_run_and_counts_only_if_trusted(eqexp, workspace, tmp_path):
    (tmp_path / "mine.py").write_text(WRONG)
    (tmp_path / "g.col").write_text("p edge 6 5\n" + "".join(f"e 1 {v}\n" for v in range(2, 7)))
    run = ("run", "instance=g.col", *RUN[2:], "model=mine.MODEL")
    printed = eqexp(*run).stdout
    (record,) = records(workspace)
    assert (record.lb, record.summary["lb_star"], record.summary["lb_star_assumed"]) == (2, 5, True)
    assert re.search(r"LB\* = 5.*mine.MODEL", printed)
    query = ("sql", "SELECT lb FROM leaderboard WHERE instance = 'g'", "--format", "csv")
    assert eqexp(*query).stdout.split() == ["lb", "2"]
    steps = eqexp("sql", "SELECT status FROM steps WHERE p = 4", "--format", "csv")
    assert steps.stdout.split() == ["status", "untrusted"]
    eqexp(*run, "trusted=true")
    assert eqexp(*query).stdout.split() == ["lb", "5"]


@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_a_sweep_runs_an_edited_plug_in_again(eqexp, workspace, launcher):
    source = workspace.root / "mine.py"
    source.write_text("from eqexp.solvers.highs import SOLVER\n")
    sweep = (*RUN[:-1], "-m", "model=M2P", "solver=mine.SOLVER", f"hydra/launcher={launcher}")
    eqexp(*sweep)
    source.write_text("from eqexp.solvers.cpsat import SOLVER\n")
    assert "1 finished" in eqexp(*sweep).stdout
    first, second = records(workspace)
    assert first.plugins[0]["digest"] != second.plugins[0]["digest"]
    assert {step["solver"] for step in second.steps} == {"mine.SOLVER"}
    assert (second.lb, second.summary["lb_star"]) == (3, 4)
    if launcher == "joblib":
        assert "1 skipped" in eqexp(*sweep).stdout


def test_reading_merging_and_verifying_import_nothing(eqexp, workspace, tmp_path):
    (tmp_path / "mine.py").write_text(WRONG)
    eqexp(*RUN, "model=mine.MODEL", "p=3")
    (tmp_path / "imported").unlink()
    other = {"EQEXP_HOME": tmp_path / "other", "PYTHONPATH": tmp_path}
    for command in (("merge", workspace.root), ("verify",), ("sql", "FROM runs")):
        eqexp(*command, env=other)
    assert not (tmp_path / "imported").exists()


def test_an_exception_fails_the_run_with_the_users_traceback(workspace, tmp_path):
    (tmp_path / "mine.py").write_text(WRONG.replace("program = M2P", "program = 1 / 0 + M2P"))
    command = [warm_python(), "-m", "eqexp", *RUN, "model=mine.MODEL"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1
    assert re.search(r'mine.py", line 9, in build.*ZeroDivisionError', done.stderr, re.DOTALL)
    assert records(workspace)[0].status == "failed"


@pytest.mark.parametrize(
    ("source", "setting", "cause"),
    [
        (None, {"model": "absent.MODEL"}, "no module absent"),
        ("x = = 1", {"model": "broken.MODEL"}, "importing broken failed.*SyntaxError"),
        ("import nowhere", {"model": "needy.MODEL"}, "needy.py, line 1: ModuleNotFoundError"),
        ("", {"model": "blank.MODEL"}, "does not define MODEL"),
        ("MODEL = 3", {"model": "number.MODEL"}, "not a Model"),
        ("SOLVER = 3", {"solver": "thin.SOLVER"}, "no solver: it lacks exact"),
        (None, {"model": M2P}, "built-in model"),
        (None, {"model": {"name": "M2", "trusted": True}}, "built in"),
    ],
)
def test_a_plug_in_that_cannot_be_used_is_refused_with_the_cause(workspace, source, setting, cause):
    if source is not None:
        (workspace.root / f"{next(iter(setting.values())).split('.')[0]}.py").write_text(source)
    with pytest.raises(api.InputError, match=cause):
        api.run("myciel3", **setting)


def saying(*facts):
    def work(board):
        board.clique = list(range(board.graph.n))  # no clique, and it must mislead no one
        yield from facts

    return Technique(name="mine", proves=Side.LOWER, work=work)


def test_a_techniques_certificate_counts_once_it_is_checked_in_full():
    true = Refuted(1, 3, "any", weight_certificate([1, 0, 0, 0, 0, 0, 0]))
    result = api.run(NAMED["star"], method="auto", bounds="trivial", techniques=saying(true))
    assert (result.lb, result.facts[-1].technique) == (4, "mine")
    false = replace(true, certificate=weight_certificate([1] * 7))
    with pytest.raises(UnsoundFactError, match="mine cannot refute p = 3"):
        api.run(NAMED["star"], method="auto", bounds="trivial", techniques=saying(false))


def test_a_techniques_bare_word_steers_no_other_technique():
    alone = api.run("myciel4", method="auto", techniques=saying(Refuted(3, 4, "any")))
    assert (alone.lb, alone.lb_star, alone.lb_star_assumed) == (3, 5, True)
    joined = api.run("myciel4", method="auto", techniques=[saying(Refuted(3, 4, "any")), "sat"])
    assert joined.lb == 5
    assert "sat" in {fact.technique for fact in joined.facts}


def test_the_manuals_technique_passes_the_check_and_joins_the_portfolio(workspace):
    page = (Path(__file__).parent.parent / "docs/plugins.md").read_text(encoding="utf-8")
    source = re.search(r"This is `luck.py`:\s*```python\n(.*?)```", page, re.DOTALL)[1]
    (workspace.root / "luck.py").write_text(source)
    sys.modules.pop("luck", None)
    assert api.solve(NAMED["groetzsch"], techniques=["all", "luck.TECHNIQUE"]).ub == 4
    assert api.testing.check(sys.modules["luck"].TECHNIQUE) is None


@pytest.mark.parametrize(
    "line", ["from sizes import SLACK", "def build():\n    import sizes", "import between"]
)
def test_the_digest_follows_every_import_from_the_folder(tmp_path, line):
    (tmp_path / "mine.py").write_text(f"import numpy\n{line}\nMODEL = None\n")
    (tmp_path / "between.py").write_text("import mine\nfrom sizes import *\n")
    code = (
        "from eqexp._util.plugins import Plugin as P; print(P.named('model', 'm', 'mine.MODEL', 0))"
    )

    def described_after(name, text):
        (tmp_path / name).write_text(text)
        return subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path)

    first = described_after("sizes.py", "SLACK = 1\n")
    assert described_after("unused.py", "") == first
    assert described_after("sizes.py", "SLACK = 2\n") != first
