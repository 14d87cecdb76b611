"""Which experiment each run is in. A run stays where it was first logged."""

from __future__ import annotations

import hashlib
import json
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from eqexp._util.atomic_write import write_atomically
from eqexp._util.workspace import Workspace
from eqexp.mirror.connection import Experiment
from eqexp.mirror.store import (
    Choice,
    Store,
    chosen_experiment,
    connect,
    find_experiment,
    open_experiment,
    store_lock,
)
from eqexp.mirror.uri import chosen_uri, public_uri
from eqexp.mirror.views import Views, shows_published
from eqexp.records.store import Warn


def note_experiment(workspace: Workspace, run_id: str) -> None:
    """Keep the experiment that a run was started for, since another command may mirror it."""
    path, choice = _choice_path(workspace, run_id), chosen_experiment()
    if any(choice) and not path.exists():
        with suppress(OSError):  # the run matters more than its place
            path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(path, [json.dumps([*choice, 1000 * time.time()]).encode()])


class Placement:
    """The experiments of a store, and an index of the runs that were copied to them.

    The index has a line `run stamp experiment` for each copy, and the last one counts. It saves
    asking MLflow, and tells a run that `mlflow gc` removed from one that was never there. A store
    that is made anew gets a new index.
    """

    def __init__(self, workspace: Workspace, warn: Warn, *, published: bool) -> None:
        self._workspace, self._published = workspace, published
        self._connection = connect(workspace, warn)
        self._copies: dict[str, dict[str, str]] = {}  # run: experiment: stamp
        self._stores: dict[str, Store | None] = {}  # None if the experiment is deleted
        self._removed: set[str] = set()  # the experiments that are gone for good
        self._views: dict[str, Views] = {}
        self._read_up_to = 0
        # MLflow makes experiment 0 with the store, so its age tells one store from the next.
        first = self._connection.experiment("0")
        self._born = (first.created or None) if first else None
        with store_lock(workspace):
            if not self._index(published).exists():
                self._start_indexes()
            self.refresh()
            self.store = self._open_main()
            self._stores[self.store.key] = self.store
            self.views(self.store)

    def refresh(self) -> None:
        """Hear of what other processes copied, and of deleted and restored experiments."""
        self._stores.clear()
        self.read_index()

    def read_index(self) -> None:
        path = self._index(self._published)
        size = path.stat().st_size if path.exists() else 0
        if size < self._read_up_to:
            self._copies, self._read_up_to = {}, 0
        if size > self._read_up_to:
            with path.open("rb") as index:
                index.seek(self._read_up_to)
                text, end, _ = index.read().rpartition(b"\n")
            self._read_up_to += len(text + end)
            for run_id, stamp, key in _rows(text, 3):
                self._copies.setdefault(run_id, {})[key] = stamp

    def run_ids(self) -> set[str]:
        return set(self._copies)

    def homes(self, run_id: str) -> list[Store] | None:
        """The experiments that have the run and are not deleted, or None if it was never copied.

        There are several if eqexp 0.2 copied it again after the experiment's name changed.
        """
        stores = {key: self._store(key) for key in self._copies.get(run_id, ())}
        # Shipped runs come back when asked for. And of a store of unknown age, all may be lost.
        if not stores.keys() - (self._removed if self._published or not self._born else set()):
            return None
        return list(filter(None, stores.values()))

    def is_behind(self, run_id: str, stamp: str) -> bool:
        homes = self.homes(run_id)
        return homes is None or any(self._copies[run_id][home.key] != stamp for home in homes)

    def note(self, run_id: str, stamp: str, home: Store) -> None:
        if self._copies.get(run_id, {}).get(home.key) != stamp:
            self._index(self._published).parent.mkdir(exist_ok=True)
            with self._index(self._published).open("a") as index:
                index.write(f"{run_id} {stamp} {home.key}\n")
            self.read_index()

    def likely_homes(self, mlflow_run_id: str | None) -> list[Store]:
        """Where to look for a run that the index lacks. Others' experiments are left alone."""
        keys = {self.store.key, *self._stores}
        if self.store.file:
            keys |= {
                self._at(experiment).key
                for experiment in self._connection.experiments()
                if shows_published(experiment) == self._published
            }
        elif mlflow_run_id and (run := self._connection.run(mlflow_run_id)):
            home = self._connection.experiment(run.experiment_id)
            keys |= {self._at(home).key} if home else set()
        return list(filter(None, map(self._store, sorted(keys))))

    def new_home(self, run_id: str) -> Store:
        """The experiment that the run was started for, or else today's."""
        choice = chosen_experiment()
        with suppress(OSError, ValueError):
            name, experiment_id, noted = json.loads(
                _choice_path(self._workspace, run_id).read_bytes()
            )
            if experiment_id is None:
                choice = Choice(name, None)
            elif found := self._connection.experiment(experiment_id):
                is_the_same = found.created <= noted
                choice = Choice(None, experiment_id) if is_the_same else choice
        if self._published or choice == chosen_experiment():
            if self._store(self.store.key) is None:  # deleted while `eqexp ui` was serving
                self.store = self._open_main()
            store = self.store
        else:
            store = open_experiment(self._connection, self._workspace, choice)
        self._stores[store.key] = store
        return store

    def views(self, store: Store) -> Views:
        if store.key not in self._views:
            self._views[store.key] = Views(store)
            self._views[store.key].add_standard(published=self._published)
        return self._views[store.key]

    def has_published_runs(self) -> bool:
        return any(map(self._store, self._published_keys())) or (
            (found := find_experiment(self._connection, chosen_experiment(), published=True))
            is not None
            and not found.is_deleted
        )

    def _open_main(self) -> Store:
        if self._published and (
            homes := list(filter(None, map(self._store, self._published_keys())))
        ):
            return homes[-1]
        choice = chosen_experiment()
        return open_experiment(self._connection, self._workspace, choice, published=self._published)

    def _published_keys(self) -> list[str]:
        path = self._index(published=True)
        rows = _rows(path.read_bytes(), 3) if path.exists() else ()
        return list(dict.fromkeys(key for _, _, key in rows))

    def _store(self, key: str) -> Store | None:
        if key not in self._stores:
            found = self._connection.experiment(key.partition(":")[0])
            if found is None or self._at(found).key != key:
                self._removed.add(key)
                self._stores[key] = None
            else:
                self._stores[key] = None if found.is_deleted else self._at(found)
        return self._stores[key]

    def _at(self, experiment: Experiment) -> Store:
        return Store.of(self._connection, self._workspace, experiment)

    def _index(self, published: bool) -> Path:
        name = _hash(f"{self._born} {public_uri()}") + (".published" if published else "")
        return _folder(self._workspace) / f"{name}.index"

    def _start_indexes(self) -> None:
        """Take over the indexes of eqexp 0.2, which kept one for each experiment."""
        folder, lines = _folder(self._workspace), {False: [""], True: [""]}
        folder.mkdir(exist_ok=True)
        for experiment in self._connection.experiments() if any(folder.glob("*.txt")) else ():
            store = self._at(experiment)
            name = _hash(f"{store.experiment_id} {store.created} {chosen_uri() or ''}")
            if (older := folder / f"{name}.txt").exists():
                lines[shows_published(experiment)] += [
                    f"{run_id} {stamp} {store.key}\n"
                    for run_id, stamp in _rows(older.read_bytes(), 2)
                ]
        for published, text in lines.items():
            if not self._index(published).exists():
                write_atomically(self._index(published), map(str.encode, text))


def _rows(text: bytes, width: int) -> Iterator[list[str]]:
    rows = (line.rsplit(" ", width - 1) for line in text.decode(errors="replace").splitlines())
    return (row for row in rows if len(row) == width)


def _choice_path(workspace: Workspace, run_id: str) -> Path:
    return _folder(workspace) / "chosen" / f"{_hash(f'{run_id} {public_uri()}')}.json"


def _folder(workspace: Workspace) -> Path:
    return workspace.mlruns / "mirrored"


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]
