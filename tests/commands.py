"""Fixtures for commands that are run in the test's own process."""

import shutil
import sys
from contextlib import nullcontext

import pytest

from eqexp._util.workspace import Workspace
from eqexp.cli import database_update
from eqexp.cli.main import main
from eqexp.database import cache, load
from tests.warm_server import warm_python


@pytest.fixture
def published(tmp_path, monkeypatch):
    """An empty folder in place of the runs that ship with eqexp."""
    folder = tmp_path / "published"
    monkeypatch.setattr(load, "published_folder", lambda: folder)
    # A child process would find the shipped runs.
    monkeypatch.setattr(database_update, "updater", lambda: nullcontext(database_update.update))
    return folder


@pytest.fixture(scope="session")
def _empty_database(tmp_path_factory):
    nowhere = Workspace(tmp_path_factory.mktemp("empty"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(load, "published_folder", lambda: nowhere.records)
        cache.write_cache(nowhere.root / "empty.duckdb", load.Inputs(nowhere))
    return nowhere.root / "empty.duckdb"


@pytest.fixture(scope="session")
def _database_of_shipped_runs(tmp_path_factory):
    nowhere = Workspace(tmp_path_factory.mktemp("shipped"))
    cache.write_cache(nowhere.root / "shipped.duckdb", load.Inputs(nowhere))
    return nowhere.root / "shipped.duckdb"


@pytest.fixture
def opened_before(workspace, request):
    """The workspace has a database, since creating the views and reading shipped runs is slow."""
    hides_shipped_runs = "published" in request.fixturenames
    database = "_empty_database" if hides_shipped_runs else "_database_of_shipped_runs"
    (path := cache.cache_path(workspace)).parent.mkdir(parents=True)
    shutil.copyfile(request.getfixturevalue(database), path)


@pytest.fixture
def command(workspace, published, capsys, tmp_path, monkeypatch):
    """Run a command in this process, and return what it printed as .out and .err."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, code=0, traceback=False):
        capsys.readouterr()
        with monkeypatch.context() as patch:
            patch.setattr(sys, "executable", warm_python())  # for its worker and its launcher
            returned = main(list(map(str, arguments)))
        printed = capsys.readouterr()
        assert traceback or "Traceback" not in printed.err, printed.err
        assert returned == code, printed
        return printed

    return run
