"""The example notebook, in a real Jupyter kernel."""

import json
from pathlib import Path

import pytest
from jupyter_client.manager import start_new_kernel

from tests.processes import records

NOTEBOOK = Path(__file__).parents[2] / "docs" / "examples" / "sweep.ipynb"


@pytest.mark.slow
def test_it_draws_its_figure_resumes_and_can_be_interrupted(workspace, opened_before, tmp_path):
    cells = json.loads(NOTEBOOK.read_bytes())["cells"]
    code = {cell["id"]: "".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"}
    manager, client = start_new_kernel(kernel_name="python3", cwd=tmp_path)

    def shown_by(source, interrupt_at=None):
        """Run a cell, and return each thing that it displays, by its media types."""
        shown, waiting = [], [interrupt_at] if interrupt_at else []

        def take(message):
            if data := message["content"].get("data"):
                shown.append(data)
                if waiting and waiting[0] in data["text/plain"]:
                    waiting.clear()
                    manager.interrupt_kernel()

        reply = client.execute_interactive(
            source, output_hook=take, stop_on_error=False, timeout=280
        )["content"]
        assert reply.get("ename") == ("KeyboardInterrupt" if interrupt_at else None), reply
        return shown

    try:
        shown = {name: shown_by(source) for name, source in code.items()}
        shown_by(code["technique"])
        *_, resumed, _ = shown_by(code["sweep"])
        shown_by("eqexp.solve('myciel7', 200, techniques=mine, record=True)", interrupt_at="χ_eq")
        (kept,) = shown_by("import sys; sys.last_value.partial")
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    bars = [data["text/html"] for data in shown["sweep"][:-1]]
    assert bars[0].startswith('<progress value="0.000" max="1"></progress> 0 of 8 jobs done')
    assert bars[-1].startswith(
        '<progress value="1.000" max="1"></progress> 8 of 8 jobs done; sweep'
    )
    assert "smallest_class" in shown["compare"][-1]["text/html"]
    assert "image/png" in shown["figure"][-1]
    assert (tmp_path / "techniques.pdf").read_bytes().startswith(b"%PDF")
    assert "8 of 8 jobs done, 8 skipped" in resumed["text/plain"]
    *swept, interrupted = records(workspace)
    assert [run.error for run in swept] == [None] * 8
    assert interrupted.status == "interrupted"
    assert interrupted.run_id in kept["text/plain"]
