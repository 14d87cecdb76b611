import json
import math
import re
import shutil
import subprocess

import pytest

from tests.builders import add_run, model_run


@pytest.fixture(autouse=True)
def _without_the_shipped_runs(published):
    pass


@pytest.fixture
def page(browser):
    """A tab that must log no error and ask for nothing but the file that it opens."""
    page, complaints = browser.new_page(), []
    page.on("pageerror", lambda error: complaints.append(error))
    page.on("console", lambda message: complaints.append(message.text))
    page.on(
        "request",
        lambda r: r.url.startswith(("file:", "blob:", "data:")) or complaints.append(r.url),
    )
    yield page
    page.close()
    assert complaints == []


@pytest.fixture
def compile_pages(tmp_path):
    """Typeset in `article` with booktabs alone, and fail on anything that leaves the page."""
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not on PATH")

    def run(pieces, points=10):
        preamble = (
            rf"\documentclass[{points}pt]{{article}}\usepackage{{booktabs}}\begin{{document}}"
        )
        text = "\n\\clearpage\n".join([preamble, *pieces, r"\end{document}"])
        (tmp_path / "tables.tex").write_text(text, encoding="utf-8")
        command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "tables.tex"]
        log = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace").stdout
        assert re.findall(r"^(?:!|Overfull).*", log, re.MULTILINE) == []
        assert "Output written" in log

    return run


@pytest.fixture
def job(workspace):
    """Store a run of the sweep "s" on the made-up graph that a letter from a to f names."""

    def add(graph, model, lb_star, seconds=1.0, *facts, step=(), summary=(), run=(), **settings):
        fields = model_run(model, lb_star, seconds, **{"solver": "auto"} | settings)
        fields["steps"][0].update(step)
        fields["summary"].update(summary)
        about = {"instance": graph, "fingerprint": graph * 64, "sweep_id": "s"}
        return add_run(workspace, *facts, **fields | about | dict(run))

    return add


@pytest.fixture
def timed_run(workspace):
    """Store a portfolio run of the sweep "s" on the graph of a number, from (time, lb, ub) points.

    Its value is that of `without`, and its work is a tenth of its seconds.
    """

    def add(graph, value, *points, run=(), **settings):
        chosen = {"method": "auto", "techniques": ["all"], "without": [value], "time_limit": 10.0}
        fields = {
            "instance": f"g{graph}",
            "name": f"g{graph} {value}",
            "fingerprint": f"{graph:064x}",
            "sweep_id": "s",
            "status": "time_limit",
            "settings": chosen | {"seed": 0, "bounds": "computed"} | settings,
            "summary": {"work": 1.0, "left_out": [value], "params": {"params.tabu.share": 1}},
            "progress": [
                {"seconds": s, "work": s / 10, "lb": lb, "ub": ub} for s, lb, ub in points
            ],
            "wall_seconds": 10.0,
        }
        if points:
            fields["lb"], fields["ub"] = points[-1][1:]
        return add_run(workspace, **fields | dict(run))

    return add


@pytest.fixture
def rows_of(command):
    """The rows of `eqexp compare without`, and its notes."""

    def run(*options):
        printed = command("compare", "without", "--format", "json", *options)
        return json.loads(printed.out), printed.err

    return run


@pytest.fixture
def solved(workspace):
    """Store a run of the sweep "s" on the graph of a number, whose model has this dual bound.

    It bounds the largest class, with n = 100, k₀ = 3 and k = 20, or without `M` the colors.
    """

    def add(graph, model, bound, seconds=1.0, *, M=34, step=(), run=(), **settings):  # noqa: N803
        beta0 = int(bound + 1e-3) if bound and M else None
        lb_star = bound and (-(-100 // beta0) if M else math.ceil(bound))
        is_lp = settings.get("stop") == "lp"
        figures = {"k0": 3, "k": 20, "big_m": M, "beta0": beta0, "lb_star": lb_star}
        figures |= {"lp_bound" if is_lp else "root_bound": bound}
        figures |= {"beta0_how": beta0 and ("lp" if is_lp else "root")} | dict(step)
        fields = model_run(model, lb_star, seconds, **settings)
        fields["steps"][0] |= figures
        fields["summary"] |= figures
        about = {"instance": f"g{graph}", "fingerprint": f"{graph:064x}", "sweep_id": "s"}
        return add_run(workspace, **fields | about | {"name": f"g{graph} {model}"} | dict(run))

    return add
