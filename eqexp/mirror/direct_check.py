"""Whether `direct.py` leaves the same rows and files as the installed MLflow does."""

import re
import shutil
import sqlite3
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from eqexp.mirror.connection import Connection
from eqexp.mirror.direct import DirectConnection
from eqexp.mirror.entry import Entry
from eqexp.mirror.metrics import Point
from eqexp.mirror.sqlite_file import sqlite_uri, transaction

_ENDED = Entry(
    key="a",
    name="ended β",
    status="KILLED",
    start=1000,
    end=4000,
    dataset={"name": "g", "digest": "12", "source_type": "local", "source": "{}", "profile": "[]"},
    params={"m": "20", "M": "", "solver.params.x-y z": "β" * 6000},
    metrics=[
        Point("lb", 3, 3000, 2),
        Point("lb", 3, 3000, 2),
        Point("lb", 4, 2900, 2),
        Point("lb", 5, 3100, 1),
        Point("gap", 0.25, 4000, 0),
    ],
    tags={"first": "replaced", "mlflow.parentRunId": "b", "error": "\udcff'"},
    artifacts={"record.json": b"{}", "solver.log": b"\xff"},
)
_RUNNING = replace(_ENDED, key="b", name="running", status="RUNNING", end=None, artifacts={})


def direct_writing_agrees(empty_store: Path) -> bool:
    """Make the same calls in both ways, each on a copy of the store in a folder beside it."""
    from mlflow import MlflowException

    try:
        expected = _outcome(empty_store, "api", lambda path: Connection(sqlite_uri(path)))
        return _outcome(empty_store, "direct", DirectConnection) == expected
    except (sqlite3.Error, MlflowException):  # a table has changed, or what MLflow accepts
        return False


def contents(store: Path, artifacts: Path) -> list[str]:
    """Every row and file, with the folder, the clock's times and the random ids taken out."""
    ids: dict[str, str] = {}
    with transaction(store) as db:
        lines = list(db.iterdump())
        for table in "runs", "datasets", "inputs":
            for number, (made_up, *_) in enumerate(db.execute(f"SELECT * FROM {table}")):
                ids[made_up] = f"{table}{number}"
    files = filter(Path.is_file, artifacts.rglob("*"))
    lines += [f"{file.as_uri()} {file.read_bytes()!r}" for file in files]
    lines = [line.replace(artifacts.as_uri(), "") for line in lines]
    varying = re.compile(r"\b([0-9a-f]{32}|\d{13})\b")
    return sorted(varying.sub(lambda found: ids.get(found[0], ""), line) for line in lines)


def _outcome(empty_store: Path, name: str, connect: Callable[[Path], Connection]) -> object:
    store, artifacts = empty_store.with_name(f"{name}.db"), empty_store.with_name(f"{name} ö 5%")
    connection = connect(shutil.copyfile(empty_store, store))
    home = connection.create_experiment("check", artifacts.as_uri(), {"kind": "a", "view": "b"})
    connection.set_experiment_tag(home.id, "view", "c")
    answers: list[object] = []
    for entry in _ENDED, _RUNNING:
        answers.append(connection.runs_tagged(home.id, "key", entry.key))
        run = connection.create_run(home.id, entry.name, entry.start, {"first": "x", "key": "z"})
        connection.log(run, entry, ("receipt", "y"))
        answers.append((run.name, run.status, run.tags))
    found = [connection.experiment(home.id), connection.experiment_named(home.name)]
    for each in *found, *connection.experiments():
        answers.append(each and (each.id, each.name, each.is_deleted, each.tags))
    answers += [connection.experiment("99"), connection.experiment_named("Check")]
    return answers, contents(store, artifacts)
