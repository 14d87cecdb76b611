"""The manual's Python runs in a real Jupyter kernel."""

import re
from pathlib import Path

import pytest
from jupyter_client.manager import start_new_kernel

from tests.builders import add_run, model_run

pytestmark = pytest.mark.slow
DOCS = Path(__file__).parent.parent / "docs"


def test_the_manuals_python_runs_and_results_show_as_tables(workspace, tmp_path):
    add_run(workspace, **model_run("M2", 7))
    (tmp_path / "conflicts.csv").write_text("source,target\nann,bo\nbo,cy\n")
    (tmp_path / "tabucol").touch(mode=0o755)
    pages = "".join((DOCS / name).read_text("utf-8") for name in ("python.md", "sql.md"))
    cells = [*re.findall(r"```python\n(.*?)```", pages, re.DOTALL), "result", "solution"]
    shown = []
    manager, client = start_new_kernel(kernel_name="python3", cwd=tmp_path)
    try:
        for cell in cells:
            reply = client.execute_interactive(cell, output_hook=shown.append, timeout=280)
            assert reply["content"]["status"] == "ok", reply["content"]
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    values = [m["content"]["data"] for m in shown if m["msg_type"] == "execute_result"]
    # With 4 colors and with 5, the largest class has 3 vertices, so either is an optimum of M2.
    assert values[-2]["text/plain"].startswith(("Result(lb=4, ub=4,", "Result(lb=4, ub=5,"))
    assert "β₀ = 3, LB* = 4" in values[-2]["text/html"]
    assert "<table>" in values[-1]["text/html"]
