"""Fixtures for a temporary workspace and for the real command line."""

import gc
import os
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from eqexp._util.gc_freeze import collect_rarely
from eqexp._util.workspace import Workspace
from tests.warm_server import serving, warm_python

os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # its idle threads spin, on the cores of other tests
pytest_plugins = ["tests.commands"]
collect_rarely()

# A test with one of these runs a command, builds a database, or reads a benchmark graph.
SLOW_FIXTURES = {"eqexp", "command", "published", "opened_before", "dimacs"}


def pytest_configure(config):
    if not hasattr(config, "workerinput"):  # the workers of xdist share one server
        stack = ExitStack()
        stack.enter_context(serving())
        config.add_cleanup(stack.close)


def pytest_collection_modifyitems(items):
    for item in items:
        if SLOW_FIXTURES.intersection(item.fixturenames):
            item.add_marker(pytest.mark.slow)


def pytest_collection_finish():
    gc.freeze()  # Hypothesis and pytest force collections, which would search every library


@pytest.fixture(autouse=True)
def _away_from_the_checkout(tmp_path, monkeypatch):
    monkeypatch.setenv("EQEXP_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("EQEXP_MLFLOW", "off")  # creating a store takes seconds; its tests opt in
    for name in (
        "MLFLOW_TRACKING_URI",
        "MLFLOW_EXPERIMENT_NAME",
        "MLFLOW_EXPERIMENT_ID",
        "FORCE_COLOR",
    ):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def workspace(tmp_path) -> Workspace:
    """The empty workspace that EQEXP_HOME names."""
    (tmp_path / "home").mkdir(exist_ok=True)
    return Workspace.find()


@pytest.fixture
def eqexp(workspace, tmp_path):
    """Run `eqexp *arguments` in tmp_path and check its exit code, unless `code` is None.

    Its processes are forks of a warm interpreter, unless `cold` asks for new ones.
    warm_client.py says where the two differ.
    """

    def run(*arguments, code=0, env=None, cwd=tmp_path, cold=False, **options):
        done = subprocess.run(
            [sys.executable if cold else warm_python(), "-m", "eqexp", *map(str, arguments)],
            capture_output=True,
            text=True,
            cwd=cwd,
            env=os.environ | {name: str(value) for name, value in (env or {}).items()},
            timeout=300,
            **options,
        )
        assert "Traceback" not in done.stderr, done.stderr
        assert code is None or done.returncode == code, done.stdout + done.stderr
        return done

    return run


@pytest.fixture
def warm_children(monkeypatch):
    """The processes that eqexp starts from the test's own are forks of the warm interpreter."""
    monkeypatch.setattr(sys, "executable", warm_python())


@pytest.fixture(scope="module")
def browser():
    """Chromium, which reaches only 127.0.0.1. Blocking by `page.route` would turn off its cache."""
    api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on PATH")
    offline = ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=offline)


@pytest.fixture(scope="session")
def dimacs() -> Path:
    """The folder of real benchmark graphs."""
    for folder in filter(None, os.environ.get("EQEXP_INSTANCES", "").split(os.pathsep)):
        if (Path(folder) / "DSJC125.1.col").exists():
            return Path(folder).resolve()
    pytest.skip("EQEXP_INSTANCES names no folder with the DIMACS graphs")
