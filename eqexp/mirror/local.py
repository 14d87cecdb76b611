"""The workspace's own SQLite store: making it, upgrading it, and what MLflow has no call for."""

import re
import shutil
import sqlite3
from collections.abc import Iterable
from contextlib import closing
from importlib.resources import files
from pathlib import Path

from eqexp._util.workspace import Workspace
from eqexp.errors import EqexpError
from eqexp.records.store import Warn


def local_file(workspace: Workspace) -> Path:
    return workspace.mlruns / "mlflow.db"


def artifact_root(workspace: Workspace) -> Path:
    return workspace.mlruns / "artifacts"


def sqlite_uri(path: Path) -> str:
    return "sqlite:///" + str(path).replace("%", "%25").replace("?", "%3F")


def prepare_local_store(workspace: Workspace, warn: Warn) -> None:
    path, artifacts = local_file(workspace), artifact_root(workspace).as_uri()
    if not path.exists() or not path.stat().st_size:
        _create(path, artifacts)
    elif revision := _outdated_revision(path):
        backup = _upgrade(path, revision)
        warn(f"upgraded the MLflow store for this version of MLflow; the old one is {backup}")
    _follow_a_move(path, artifacts)


def erase(path: Path, mlflow_id: str, params: Iterable[str], metrics: Iterable[str]) -> None:
    """Take these keys off a run. MLflow's API can only add."""
    with closing(_connect(path)) as db, db:
        metrics = list(metrics)
        for table, keys in ("params", params), ("metrics", metrics), ("latest_metrics", metrics):
            rows = [(mlflow_id, key) for key in keys]
            db.executemany(f"DELETE FROM {table} WHERE run_uuid = ? AND key = ?", rows)


def _connect(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(path, timeout=60)


def _fresh_draft(path: Path) -> Path:
    """Creating and upgrading take seconds, and what is cut short must not pass for a store."""
    for leftover in path.parent.glob("mlflow.draft*"):
        leftover.unlink()
    return path.with_name("mlflow.draft")


def _create(path: Path, artifacts: str) -> None:
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    draft = _fresh_draft(path)
    for journal in path.parent.glob("mlflow.db-*"):
        journal.unlink()
    store = SqlAlchemyStore(sqlite_uri(draft), artifacts)  # type: ignore[no-untyped-call]
    store.engine.dispose()
    draft.replace(path)


def _outdated_revision(path: Path) -> str | None:
    """Asked before MLflow opens the file, which would migrate some old stores with no backup."""
    from alembic.script import ScriptDirectory

    with closing(_connect(path)) as db:
        (revision,) = db.execute("SELECT version_num FROM alembic_version").fetchone()
    migrations = ScriptDirectory(str(files("mlflow.store") / "db_migrations"))
    if revision == migrations.get_current_head():
        return None
    if revision not in {migration.revision for migration in migrations.walk_revisions()}:
        raise EqexpError(
            "a newer MLflow wrote this store; upgrade MLflow,"
            " or move the file away and it is rebuilt without your notes"
        )
    return str(revision)


def _upgrade(path: Path, revision: str) -> Path:
    """Run `mlflow db upgrade` on a copy, and return where the old store is kept."""
    from mlflow.db import commands

    draft, backup = _fresh_draft(path), path.with_name(f"mlflow.{revision}.backup.db")
    with closing(_connect(path)) as old, closing(_connect(draft)) as copy:
        old.backup(copy)
    shutil.copyfile(draft, backup)
    try:
        commands.main(["upgrade", sqlite_uri(draft)], standalone_mode=False)
    except Exception as error:
        raise EqexpError(
            "MLflow could not upgrade this older store, which is unchanged; move the file away"
            f" and it is rebuilt without your notes. MLflow says: {error}"
        ) from error
    draft.replace(path)
    return backup


def _follow_a_move(path: Path, artifacts: str) -> None:
    """MLflow stores absolute artifact paths."""
    with closing(_connect(path)) as db, db:
        for (place,) in db.execute("SELECT DISTINCT artifact_location FROM experiments").fetchall():
            # An experiment that eqexp did not make has a folder of its own, named by its id.
            found = re.fullmatch(r"(file:.*/mlruns/artifacts)(/\d+)?", place)
            if found and (old := found[1]) != artifacts:
                for table, column in ("experiments", "artifact_location"), ("runs", "artifact_uri"):
                    db.execute(
                        f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1)"
                        f" WHERE substr({column}, 1, length(:old)) = :old",
                        {"old": old, "new": artifacts},
                    )
