"""A real run replays its own certificates at its end."""

import pytest

from tests.builders import select
from tests.processes import records

pytestmark = pytest.mark.usefixtures("opened_before")
# It gets past the check of plug-ins, and so stands for a built-in technique.
TECHNIQUE = """
from eqexp.facts import Refuted, weight_certificate
from eqexp.methods.portfolio import plugin_guard
from eqexp.methods import replay
from eqexp.techniques import Side, Technique
from eqexp.verify import stable_sets
from eqexp.verify.verdict import Verdict

plugin_guard.check_fact = lambda *_: Verdict("verified")
replay.LEAST_SECONDS = 60

def work(board):
    yield Refuted(1, 4, "mine", weight_certificate([1] + [{leaf}] * 8))

TECHNIQUE = Technique(name="mine", proves=Side.LOWER, work=work, warm_up=stable_sets.warm_up)
"""


@pytest.mark.parametrize(
    ("leaf", "code", "status", "lb"), [(0, 0, "finished", 5), (1, 1, "failed", 2)]
)
def test_its_verdict_decides_the_run(eqexp, workspace, tmp_path, leaf, code, status, lb):
    (tmp_path / "mine.py").write_text(TECHNIQUE.format(leaf=leaf))
    star = "".join(f"e 1 {v + 2}\n" for v in range(8))
    (tmp_path / "g.col").write_text(f"p edge 9 8\n{star}")
    run = ("instance=g.col", "method=auto", "bounds=trivial", "techniques=mine.TECHNIQUE")
    done = eqexp("run", *run, code=code)
    assert ("cannot refute p = 4" in done.stderr) == bool(code)
    assert [(record.status, record.lb) for record in records(workspace)] == [(status, lb)]
    sql = "SELECT lb, verified_lb FROM leaderboard WHERE instance = 'g'"
    assert select(workspace, sql) == [(lb, lb)]
