"""The database files: a private one that eqexp reads, and a copy of it for everyone else.

Neither is ever changed in place. A new version is written beside it and renamed over it, so readers
block nobody, and any number of processes may do so at once without a lock. Whatever a user does to
analysis/results.duckdb, holding it or editing it, cannot reach the leaderboard.
"""

import os
import secrets
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from eqexp._util.workspace import Workspace
from eqexp.results import load
from eqexp.results.inputs import Inputs

ABANDONED_SECONDS = 3600
# A draft needs no write-ahead log. The old storage format opens in tools that lag behind DuckDB.
WRITING = "RECOVERY_MODE 'no_wal_writes', STORAGE_VERSION 'v1.0.0'"


def cache_path(workspace: Workspace) -> Path:
    return workspace.mlruns / "cache" / "results.duckdb"


def open_if_current(path: Path, inputs: Inputs) -> DuckDBPyConnection | None:
    if not os.path.lexists(path):  # even connecting takes a noticeable time
        return None
    connection = _connect()
    with suppress(duckdb.Error):
        _attach(connection, path, "READ_ONLY")
        if load.state(connection) == (inputs.definition(), inputs.contents()):
            return connection
    connection.close()
    return None


def write_cache(path: Path, inputs: Inputs, *, afresh: bool = False) -> None:
    with _replacing(path) as target, _writable_by_duckdb(target) as draft:
        if not afresh:
            with suppress(FileNotFoundError):
                shutil.copyfile(path, draft)
        with _connect() as connection:
            _attach(connection, draft, WRITING)
            _bring_up_to_date(connection, inputs)
            connection.execute("CHECKPOINT results")  # closing would hide a full disk


def in_memory(path: Path | None, inputs: Inputs) -> DuckDBPyConnection:
    """A current database that writes no file. It starts from the one at `path`, if given."""
    connection = _connect()
    connection.execute("ATTACH ':memory:' AS results")
    if path is not None:
        _attach(connection, path, "READ_ONLY", name="cached")
        if load.state(connection)[0] == inputs.definition():
            connection.execute("USE results")
            load.create(connection, inputs)
            for table in ("internal.files", "internal.parameter_sets", "internal.verdict_files"):
                connection.execute(f"INSERT INTO {table} FROM cached.{table}")
        connection.execute("USE results; DETACH cached")
    connection.execute("USE results")
    _bring_up_to_date(connection, inputs)
    return connection


def share(path: Path, public: Path) -> None:
    """Make `public` a copy of `path`, unless it still is one."""
    with suppress(FileNotFoundError):
        ours, theirs = path.stat(), public.stat()
        if (ours.st_size, ours.st_mtime_ns) == (theirs.st_size, theirs.st_mtime_ns):
            return
    with _replacing(public) as draft:
        status = path.stat()
        shutil.copyfile(path, draft)
        os.utime(draft, ns=(status.st_atime_ns, status.st_mtime_ns))


def _bring_up_to_date(connection: DuckDBPyConnection, inputs: Inputs) -> None:
    if load.state(connection)[0] != inputs.definition():
        load.create(connection, inputs)  # this fails on a database of another version
    load.update(connection, inputs)


def _connect() -> DuckDBPyConnection:
    # DuckDB would otherwise download extensions, and spill into the current folder.
    connection = duckdb.connect(
        config={"autoinstall_known_extensions": False, "temp_directory": ""}
    )
    connection.execute("SET python_enable_replacements = false")
    # In Jupyter without ipywidgets there is no bar, and even turning it off is an error.
    with suppress(duckdb.InvalidInputException):
        connection.execute("SET enable_progress_bar = false")
    return connection


def _attach(connection: DuckDBPyConnection, path: Path, mode: str, name: str = "results") -> None:
    quoted = str(path).replace("'", "''")
    connection.execute(f"ATTACH '{quoted}' AS {name} (TYPE duckdb, {mode}); USE {name}")


@contextmanager
def _writable_by_duckdb(path: Path) -> Iterator[Path]:
    """DuckDB takes a ? in a path for a URL's, and puts its log's suffix in front of it."""
    if "?" not in str(path):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        yield (elsewhere := Path(folder, path.name))
        shutil.copyfile(elsewhere, path)


@contextmanager
def _replacing(path: Path) -> Iterator[Path]:
    path.parent.mkdir(exist_ok=True)
    for leftover in path.parent.glob(f".{path.name}.*"):  # of a process that was killed
        with suppress(OSError):
            if time.time() - leftover.stat().st_ctime > ABANDONED_SECONDS:
                leftover.unlink()
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}")
    try:
        yield draft
        Path(f"{path}.wal").unlink(missing_ok=True)  # DuckDB would replay it on the new file
        draft.replace(path)
    finally:
        for leftover in (draft, Path(f"{draft}.wal")):
            with suppress(OSError):
                leftover.unlink()
