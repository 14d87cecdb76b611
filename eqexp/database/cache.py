"""The database files: a private one that eqexp reads, and a copy of it for everyone else.

Neither is ever changed in place. A new version is renamed over the old one, so readers
block nobody, and any number of processes may do so at once without a lock. Whatever a user does to
analysis/results.duckdb, holding it or editing it, cannot reach the leaderboard.
"""

import errno
import filecmp
import shutil
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from eqexp._util.atomic_write import pieces_of, write_atomically
from eqexp._util.workspace import Workspace
from eqexp.database import load
from eqexp.database.load import Inputs

ABANDONED_SECONDS = 3600
# A draft needs no write-ahead log. The old storage format opens in tools that lag behind DuckDB.
WRITING = "RECOVERY_MODE 'no_wal_writes', STORAGE_VERSION 'v1.0.0'"
_OBJECTS = """
    SELECT schema_name, name FROM (
        SELECT database_name, schema_name, table_name AS name FROM duckdb_tables()
        UNION ALL SELECT database_name, schema_name, view_name FROM duckdb_views()
        UNION ALL SELECT database_name, schema_name, function_name FROM duckdb_functions()
    ) WHERE database_name = 'results'"""


def cache_path(workspace: Workspace) -> Path:
    """Return the private database file, which is the one that eqexp reads."""
    return workspace.cache / "results.duckdb"


def attach_if_current(connection: DuckDBPyConnection, path: Path, inputs: Inputs) -> bool:
    """Attach the file read-only if it was built from these inputs, and return whether it was."""
    with suppress(duckdb.Error):
        _attach(connection, path, "READ_ONLY")
        if load.state(connection) == (inputs.definition(), inputs.contents()):
            return True
        connection.execute("USE memory; DETACH results")
    return False


def write_cache(path: Path, inputs: Inputs, *, afresh: bool = False) -> None:
    """Replace the file with an updated copy, or with `afresh` with one that is built anew."""
    # Not beside the file: DuckDB takes a ? in a path that it writes for the start of a URL's query.
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, path.name)
        if not afresh:
            with suppress(FileNotFoundError):
                shutil.copyfile(path, draft)
        with connect() as connection:
            _attach(connection, draft, WRITING)
            _bring_up_to_date(connection, inputs)
            connection.execute("CHECKPOINT results")  # closing would hide a full disk
        _install(draft, path)


def in_memory(path: Path | None, inputs: Inputs) -> DuckDBPyConnection:
    """Return a current database that writes no file. It starts from the one at `path`, if any."""
    connection = connect()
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


def is_copy(public: Path, path: Path) -> bool:
    """Whether `public` is the database at `path`, with no change waiting in a write-ahead log."""
    with suppress(FileNotFoundError):
        return not _log_of(public).exists() and filecmp.cmp(public, path, shallow=False)
    return False


def share(path: Path, public: Path, *, was_copy: bool) -> None:
    """Make `public` a copy of `path`, or raise FileExistsError if it holds something of the user's.

    `was_copy` says that it was a copy of the version before, which may have had other views.
    """
    if is_copy(public, path):
        return
    if public.exists() and public.stat().st_size and not was_copy:
        theirs = _objects_in(public)
        if ("internal", "state") not in theirs or not theirs <= _objects_in(path):
            raise FileExistsError(errno.EEXIST, "it holds what eqexp did not write; move it away")
    _install(path, public)


def _objects_in(path: Path) -> set[tuple[str, str]]:
    """The schema and name of each table, view and macro, or none if DuckDB cannot open the file."""
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copyfile(path, Path(folder, path.name))  # another program may have locked it
        with suppress(FileNotFoundError):
            shutil.copyfile(_log_of(path), _log_of(copy))
        with suppress(duckdb.Error), connect() as connection:
            _attach(connection, copy, "READ_ONLY")
            return set(connection.execute(_OBJECTS).fetchall())
    return set()


def _log_of(path: Path) -> Path:
    return Path(f"{path}.wal")


def _install(source: Path, path: Path) -> None:
    for draft in path.parent.glob(f".{path.name}.*.tmp"):  # of a process that was killed
        with suppress(OSError):
            if time.time() - draft.stat().st_ctime > ABANDONED_SECONDS:
                draft.unlink()
    write_atomically(path, pieces_of(source))
    _log_of(path).unlink(missing_ok=True)  # DuckDB would replay it on the new file


def _bring_up_to_date(connection: DuckDBPyConnection, inputs: Inputs) -> None:
    if load.state(connection)[0] != inputs.definition():
        load.create(connection, inputs)  # this fails on a database of another version
    load.update(connection, inputs)


def connect() -> DuckDBPyConnection:
    """Return a connection to a new, empty DuckDB."""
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
