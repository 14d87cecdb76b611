"""The tutorial on cuts runs as written, and its claims hold."""

import re

import pytest

import eqexp
from tests.test_tutorials import DOCS, follow

pytestmark = pytest.mark.slow


def test_your_own_cuts(workspace, tmp_path):
    source = re.search(r"```python\n(.*?)```", (DOCS / "cuts.md").read_text("utf-8"), re.S)[1]
    (tmp_path / "mine.py").write_text(source)
    follow("cuts.md", tmp_path)

    table = eqexp.compare("cuts", bound="lp_bound", against="mine.triangles")
    assert table[["wins", "losses"]].to_numpy().tolist() == [[8, 0], [0, 8]]
    assert table["p_holm"].round(3).tolist() == [0.016, 0.016]
    assert (tmp_path / "table.tex").read_text().count(r"gnp30\_0.5\_") == 8
    runs = eqexp.query("FROM runs WHERE experiment = 'cuts' AND method = 'model'")
    assert (len(runs), runs["uncertified"].sum(), runs["repeatable"].all()) == (24, 0, True)

    exec(source.replace("<= color.used", "<= 0"), false := {})
    with pytest.raises(AssertionError, match="cuts off the equitable coloring"):
        eqexp.testing.check(false["triangles"])
