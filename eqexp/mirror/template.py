"""What only the installed MLflow can say about a new store. It takes seconds, so it is cached."""

import base64
import hashlib
import json
import os
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from eqexp._util.atomic_write import write_atomically
from eqexp._util.workspace import Workspace
from eqexp.mirror.sqlite_file import sqlite_uri

_HERE = Path(__file__).parent
_SOURCES = ("connection.py", "direct.py", "direct_check.py", "template.py")
# These change what MLflow writes.
_SETTINGS = ("MLFLOW_ENABLE_WORKSPACES", "MLFLOW_WORKSPACE", "MLFLOW_ACTIVE_MODEL_ID")


class Template(NamedTuple):
    packed_store: str
    revisions: list[str]  # of the schema, the current one first
    allows_direct_writing: bool

    def empty_store(self) -> bytes:
        return zlib.decompress(base64.b64decode(self.packed_store))


def store_template(workspace: Workspace) -> Template:
    name = f"mlflow-{_digest()}.json"
    paths = [folder / name for folder in _cache_folders(workspace)]
    for path in paths:
        with suppress(OSError, ValueError, TypeError):
            return Template(*json.loads(path.read_bytes()))
    template = _make_template()
    for path in paths:
        with suppress(OSError):
            write_atomically(path, [json.dumps(template).encode()])
            break
    return template


def _make_template() -> Template:
    from alembic.script import ScriptDirectory
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    from eqexp.mirror.direct_check import direct_writing_agrees

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder, "empty.db")
        store = SqlAlchemyStore(sqlite_uri(path), "file:///")  # type: ignore[no-untyped-call]
        store.engine.dispose()
        packed = base64.b64encode(zlib.compress(path.read_bytes())).decode()
        migrations = ScriptDirectory(str(_migrations())).walk_revisions()
        return Template(packed, [each.revision for each in migrations], direct_writing_agrees(path))


def _mlflow_folder() -> Path:
    spec = find_spec("mlflow")  # which does not import it
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("MLflow is not installed")
    return Path(spec.origin).parent


def _migrations() -> Path:
    return _mlflow_folder() / "store" / "db_migrations"


def _digest() -> str:
    files = [_mlflow_folder() / "version.py", *(_HERE / name for name in _SOURCES)]
    migrations = sorted(path.name for path in _migrations().glob("versions/*.py"))
    inputs = [*map(Path.read_bytes, files), migrations, *map(os.environ.get, _SETTINGS)]
    return hashlib.sha256(ascii(inputs).encode()).hexdigest()[:16]


def _cache_folders(workspace: Workspace) -> Iterator[Path]:
    yield _HERE / "__pycache__"
    with suppress(RuntimeError):  # a user without a home
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "eqexp")
    yield workspace.mlruns / "cache"
