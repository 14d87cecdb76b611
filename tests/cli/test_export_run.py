"""`eqexp export RUN` writes the very model that the run solved."""

import sys

import pytest

from tests.processes import records

pytestmark = pytest.mark.usefixtures("opened_before")
SPY = """
from pathlib import Path
from eqexp.output.model import model_file
from eqexp.solvers.highs import Highs

class Spy(Highs):
    def solve(self, program, options, channel):
        number = len(list(Path().glob("solved*.lp")))
        Path(f"solved{number}.lp").write_bytes(model_file(program, "lp"))
        return super().solve(program, options, channel)
"""
MINE = "from eqexp.models import M2\nMODEL = M2.extended('mine')\n"


@pytest.fixture
def recorded(command, workspace, tmp_path):
    def run(*overrides):
        (tmp_path / "spy.py").write_text(SPY)
        command("run", "instance=gnp12_0.5_3", "solver=spy.Spy", "threads=1", *overrides)
        return records(workspace)[-1]

    return run


@pytest.mark.slow
@pytest.mark.parametrize(
    "overrides",
    [
        "model=M1 big_m.factor=1.5 renumber=4",
        "model=assignment bounds=trivial renumber=2 seed=5",
        "formulation=paper bounds=trivial cuts=[clique,odd_cycle] cut_params.cliques=2 renumber=1",
    ],
)
def test_the_file_is_the_one_that_the_solver_had(recorded, command, tmp_path, overrides):
    record = recorded(*overrides.split())
    assert command("export", record.run_id[:8]).out == (tmp_path / "solved0.lp").read_text()


@pytest.mark.slow
def test_a_later_step_is_chosen_by_its_p(recorded, command, tmp_path):
    record = recorded("instance=myciel3", "model=M2P", "bounds=trivial", "formulation=paper")
    run_id, p = record.run_id, record.steps[1]["p"]
    assert "--colors chooses a p among 3, 4" in command("export", run_id).err
    assert command("export", run_id, "--colors", p).out == (tmp_path / "solved1.lp").read_text()
    for words, cause in [
        (("--colors", 9), "solved no model for p = 9; it tested 3, 4"),
        (("--model", "M1"), "takes no option"),
        (("-o", "a.csv"), "for csv, name its graph"),
    ]:
        assert cause in command("export", run_id, *words, code=2).err


@pytest.mark.slow
def test_a_plug_in_is_exported_until_it_is_edited(recorded, command, tmp_path):
    (tmp_path / "exported.py").write_text(MINE)
    record = recorded("model=exported.MODEL", "big_m=20")
    assert "M = 20" in command("export", record.run_id, "-o", "run.lp").err
    assert (tmp_path / "run.lp").read_text() == (tmp_path / "solved0.lp").read_text()
    (tmp_path / "exported.py").write_text(f"{MINE}# edited\n")
    del sys.modules["exported"]
    assert "has been edited since" in command("export", record.run_id, code=2).err
