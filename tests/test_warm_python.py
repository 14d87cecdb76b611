"""The stand-in for `python`, on which most tests of commands rest, behaves as the real one does."""

import subprocess
import sys

import pytest

from tests.warm_server import warm_python

pytestmark = pytest.mark.slow
PLUGIN = """
import os, sys
print("mlflow" in sys.modules, os.environ["NOTE"], os.getcwd(), input(), flush=True)
os._exit(7)
"""


def test_a_fork_has_the_folder_environment_streams_and_exit_code_of_a_process(
    tmp_path, monkeypatch
):
    (tmp_path / "telling.py").write_text(PLUGIN)
    monkeypatch.setenv("NOTE", "noted")

    def told(python):
        command = [python, "-m", "eqexp", "techniques", "telling.TECHNIQUE"]
        done = subprocess.run(command, input="typed", cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 7, done.stderr
        return done.stdout

    assert told(sys.executable) == f"False noted {tmp_path} typed\n"
    assert told(warm_python()) == f"True noted {tmp_path} typed\n"
    monkeypatch.setenv("PYTHONHASHSEED", "12345")  # which only a new interpreter heeds
    assert told(warm_python()).startswith("False")
