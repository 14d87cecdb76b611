"""Fixtures for commands that read results, run in the test's own process."""

import pytest

from eqexp.cli.main import main
from eqexp.results import inputs


@pytest.fixture
def published(tmp_path, monkeypatch):
    """An empty folder in place of the runs that ship with eqexp."""
    folder = tmp_path / "published"
    monkeypatch.setattr(inputs, "published_folder", lambda: folder)
    return folder


@pytest.fixture
def command(workspace, published, capsys):
    """Run a command in this process, and return what it printed as .out and .err."""

    def run(*arguments, code=0):
        capsys.readouterr()
        returned = main(list(map(str, arguments)))
        printed = capsys.readouterr()
        assert returned == code, printed
        return printed

    return run
