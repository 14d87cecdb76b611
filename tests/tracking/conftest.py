"""The tests start from copies of one workspace, as a store is slow to make."""

from contextlib import ExitStack

import pytest

from eqexp._util.workspace import Workspace
from tests.processes import ENDLESS, QUICK, Command
from tests.tracking.stores import copy_workspace

TWO_STAGE = ("instance=myciel3", *QUICK, "method=two_stage", "model=M2", "stop=root")
SWEEP = ("-m", *TWO_STAGE, "+solver.params.mip_heuristic_effort=0.2")


@pytest.fixture(autouse=True)
def _upgrading_in_a_fork(warm_children):
    pass


@pytest.fixture(scope="session")
def original(tmp_path_factory):
    """Three commands that start at once on a fresh workspace."""
    home = tmp_path_factory.mktemp("original") / "my wörk (100%)"
    with pytest.MonkeyPatch.context() as patch, ExitStack() as stack:
        patch.setenv("EQEXP_HOME", str(home))
        patch.setenv("EQEXP_MLFLOW", "on")
        patch.delenv("MLFLOW_TRACKING_URI", raising=False)
        runs = [
            SWEEP,
            (*ENDLESS, "memory_limit=1MB"),
            (*TWO_STAGE, "p=99"),
        ]
        commands = [stack.enter_context(Command("run", *run, warm=True)) for run in runs]
        for code, command in enumerate(commands):
            command.finish(code)
            assert "MLflow" not in command.stderr
    return Workspace(home)


@pytest.fixture
def copy(original, workspace, monkeypatch):
    monkeypatch.setenv("EQEXP_MLFLOW", "on")
    copy_workspace(original, workspace)
    return workspace
