"""The results of a workspace as a database that is current and that no query can alter."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Self, TypeVar

import duckdb
from duckdb import DuckDBPyConnection

from eqexp._util.workspace import Workspace
from eqexp.database import cache
from eqexp.database.load import Inputs
from eqexp.errors import EqexpError, InputError
from eqexp.output import Table, plain
from eqexp.records.journal import recover_runs
from eqexp.records.record import Json
from eqexp.records.store import Warn

if TYPE_CHECKING:
    from pandas import DataFrame

T = TypeVar("T")
Parameters = Sequence[Any] | dict[str, Any]
MOST_WARNINGS = 10
_CONFLICTS = """
SELECT format('CONFLICT on {}: {} has a coloring with {} colors, which {} rules out. {}',
              instance, colored_by, p, refuted_by, coalesce(
    (SELECT 'If a reference is wrong: eqexp retract ' || string_agg(id, ' or ' ORDER BY id)
     FROM internal.entered_bounds e
     WHERE e.fingerprint = c.fingerprint AND CASE side
         WHEN 'upper' THEN value = p AND colored_run_id IS NULL
         ELSE value = p_to + 1 AND source = refuted_by END),
    'Recheck with eqexp verify; withdraw a run with eqexp retract.'))
FROM conflicts c"""


def warn_on_stderr(message: str) -> None:
    """Print a warning as one line on stderr."""
    print(f"eqexp: {plain(message)}", file=sys.stderr)


class Database:
    """The workspace's results as read-only SQL views. Use it in a `with` block.

    Opening it reads the records that have changed. A query raises InputError if it is malformed, or
    tries to write or to use a file.

    Args:
        warn: Called for each record that is skipped, and if the files cannot be updated.
        write: Whether to update the database files. Without it, no file is touched.
    """

    def __init__(self, workspace: Workspace, warn: Warn = warn_on_stderr, *, write: bool = True):
        self.workspace, self._warn = workspace, warn
        # Looking at the leaderboard in some folder must not turn it into a workspace.
        self._write = write and workspace.exists()
        if self._write:
            recover_runs(workspace)
        self._connection = self._open()
        if self._write:
            running = self.table("SELECT run_id FROM internal.files WHERE status = 'running'").rows
            if running and recover_runs(workspace, also=[run_id for (run_id,) in running]):
                self._reopen()
        for warning in self._input_warnings:
            warn(warning)
        self._warn_of("SELECT 'skipped a run: ' || problem FROM skipped_records", "skipped_records")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._connection.close()

    def table(self, sql: str, parameters: Parameters = ()) -> Table:
        """Return the result of a query as a table."""

        def fetch(result: DuckDBPyConnection) -> Table:
            return Table([column[0] for column in result.description], result.fetchall())

        return self._query(sql, parameters, fetch)

    def dicts(self, sql: str, parameters: Sequence[Any] = ()) -> list[Json]:
        """Return the result of a query as one dict for each row."""
        return self.table(sql, parameters).dicts()

    def frame(self, sql: str, parameters: Sequence[Any] = ()) -> DataFrame:
        """Return the result of a query as a DataFrame."""
        return self._query(sql, parameters, lambda result: result.df())

    def warn_of_conflicts(self) -> None:
        """Warn of what is left out of the bounds: claims in conflict, and unchecked facts."""
        # Planning the query of the conflicts takes longer than all the rest of opening.
        if self.table("FROM internal.first_claims WHERE disputed LIMIT 1").rows:
            self._warn_of(_CONFLICTS, "conflicts")
        ((waiting,),) = self.table("SELECT count(*) FROM internal.waiting").rows
        if waiting:
            facts = (
                "1 fact from elsewhere does"
                if waiting == 1
                else f"{waiting:,} facts from elsewhere do"
            )
            self._warn(
                f"{facts} not count until checked by `eqexp verify`; see"
                ' eqexp sql "FROM unchecked_facts"'
            )

    def _warn_of(self, sql: str, view: str) -> None:
        lines = sorted({line for (line,) in self.table(sql).rows})
        for line in lines[:MOST_WARNINGS]:
            self._warn(line)
        if len(lines) > MOST_WARNINGS:
            self._warn(f'and {len(lines) - MOST_WARNINGS} more: eqexp sql "FROM {view}"')

    def _query(
        self, sql: str, parameters: Parameters, fetch: Callable[[DuckDBPyConnection], T]
    ) -> T:
        def run() -> T:
            return fetch(self._connection.execute(sql, parameters))

        try:
            self._refuse_writes(sql)
            try:
                return self._interruptibly(run)
            except (duckdb.IOException, duckdb.FatalException, duckdb.SerializationException):
                self._reopen(afresh=True)  # damage inside the file shows only when it is read
                return self._interruptibly(run)
        except duckdb.PermissionException as error:
            raise InputError(
                "a query cannot use files: open analysis/results.duckdb in DuckDB for that"
            ) from error
        except (duckdb.ProgrammingError, duckdb.DataError, duckdb.NotSupportedError) as error:
            raise InputError(_one_line(error)) from error
        except duckdb.Error as error:
            raise EqexpError(_one_line(error)) from error

    def _interruptibly(self, query: Callable[[], T]) -> T:
        """Query from another thread: if DuckDB hears Ctrl-C itself, it may hang."""
        with ThreadPoolExecutor(1) as pool:
            pool.submit(lambda: None).result()  # the thread must exist before a query is queued
            try:
                return pool.submit(query).result()
            except KeyboardInterrupt:
                ended = pool.submit(lambda: None)
                while wait([ended], timeout=0.01).not_done:
                    self._connection.interrupt()
                raise

    def _refuse_writes(self, sql: str) -> None:
        if re.search("[\ud800-\udfff]", sql):
            raise InputError("the query is not UTF-8 text")
        statements = self._connection.extract_statements(sql)
        if not statements:
            raise InputError("the query is empty")
        for statement in statements:
            kind = statement.type.name
            explained = re.match(r"(?is)\s*explain(\s+analy[sz]e)?\s(.*)", statement.query)
            if kind == "EXPLAIN" and explained:  # EXPLAIN ANALYZE runs its statement
                self._refuse_writes(explained[2])
            elif kind not in ("SELECT", "MULTI"):  # DuckDB calls a PIVOT query MULTI
                raise InputError(f"the results are read-only: {kind} is not allowed, only queries")

    def _reopen(self, *, afresh: bool = False) -> None:
        self._connection.close()
        self._connection = self._open(afresh=afresh)

    def _open(self, *, afresh: bool = False) -> DuckDBPyConnection:
        try:
            inputs = Inputs(self.workspace, write=self._write)
        except OSError as error:
            raise EqexpError(f"cannot list the runs: {error}") from error
        self._input_warnings = inputs.warnings
        path = cache.cache_path(self.workspace)
        connection = cache.connect()
        is_current = not afresh and cache.attach_if_current(connection, path, inputs)
        if self._write:
            public = self.workspace.database
            try:
                was_copy = not is_current and cache.is_copy(public, path)
                if not is_current:
                    self._write_cache(inputs, afresh)
                    is_current = cache.attach_if_current(connection, path, inputs)
                cache.share(path, public, was_copy=was_copy)
            except OSError as error:
                self._warn(f"could not update {public}: {error.strerror}")
            except duckdb.Error as error:
                self._warn(f"could not update {public}: {_one_line(error)}")
        if not is_current:
            connection.close()
            try:
                connection = cache.in_memory(None if afresh else path, inputs)
            except duckdb.Error:  # the file is missing or corrupt
                connection = cache.in_memory(None, inputs)
        connection.execute("SET enable_external_access = false; SET lock_configuration = true")
        return connection

    def _write_cache(self, inputs: Inputs, afresh: bool) -> None:
        path = cache.cache_path(self.workspace)
        if not afresh:
            with suppress(duckdb.Error):  # corrupt, or of another version
                return cache.write_cache(path, inputs)
        return cache.write_cache(path, inputs, afresh=True)


def refresh(workspace: Workspace, warn: Warn = warn_on_stderr) -> None:
    """Bring analysis/results.duckdb up to date and warn of any conflict."""
    with Database(workspace, warn) as database:
        database.warn_of_conflicts()


def _one_line(error: Exception) -> str:
    return " ".join(str(error).partition("\nLINE ")[0].split())


if TYPE_CHECKING:
    from pandas import DataFrame

Home = str | os.PathLike[str] | None


def view(name: str, home: Home = None) -> DataFrame:
    """Return one SQL view as a DataFrame.

    Args:
        name: The view, such as "leaderboard" or "runs". docs/sql.md lists them.
        home: The workspace's folder. By default it is found as on the command line.

    Raises:
        InputError: If there is no such view.
    """
    with Database(Workspace.find(home)) as database:
        names = [row[0] for row in database.table("SHOW TABLES").rows]
        if name not in names:
            raise InputError(f"there is no view {name!r}; the views are {', '.join(names)}")
        return database.frame(f"FROM {name}")


def query(sql: str, home: Home = None, *, parameters: Sequence[Any] = ()) -> DataFrame:
    """Return the result of an SQL query over the views as a DataFrame.

    Args:
        sql: A query in DuckDB's dialect. It can neither write nor use files.
        home: The workspace's folder. By default it is found as on the command line.
        parameters: A value for each `?` in the query.

    Raises:
        InputError: If the query is malformed or not allowed.
    """
    with Database(Workspace.find(home)) as database:
        return database.frame(sql, parameters)
