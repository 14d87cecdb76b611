"""Mirroring beside a command, without delaying its answer."""

from __future__ import annotations

import os
import queue
import threading
import time
from typing import TYPE_CHECKING, Self

from eqexp._util.processes import available_cores
from eqexp._util.workspace import Workspace
from eqexp.records.journal import recover_runs
from eqexp.records.store import Warn
from eqexp.tracking.caveats import Doubts
from eqexp.tracking.environment import MirrorError, is_server, note_experiment

if TYPE_CHECKING:
    from eqexp.tracking.mirror import Mirror

_ANSWER_SECONDS = 3  # importing MLflow would slow down a command that is printing its answer
_BACKLOG_SECONDS = 10  # what a command spends on older records; `eqexp ui` does the rest


class BackgroundMirror:
    """A context in which a thread mirrors the runs that are added. Its end waits for the thread.

    Trouble with the store is told to `warn`, and is never raised.
    """

    def __init__(self, workspace: Workspace, warn: Warn) -> None:
        self._workspace, self._warn = workspace, warn
        self._run_ids: queue.Queue[str | None] = queue.Queue()
        self._is_wanted, self._is_urgent = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._mirror: Mirror | None = None  # once all that was added has been copied

    def __enter__(self) -> Self:
        recover_runs(self._workspace)
        if _is_on():
            self._thread.start()
        return self

    def open_early(self) -> None:
        """Have the store opened now, if another core can do that while a worker starts."""
        if available_cores() > 1:
            self._open_now()

    def add(self, run_id: str) -> None:
        """Have a run that has ended copied."""
        note_experiment(self._workspace, run_id)
        self._run_ids.put(run_id)
        self._is_wanted.set()

    def __exit__(self, *_: object) -> None:
        self._run_ids.put(None)
        self._open_now()
        if self._thread.is_alive():
            self._thread.join()

    def catch_up(self, doubts: Doubts) -> bool:
        """After the block, copy older runs for a few seconds. Return whether any was behind."""
        if self._mirror is None:
            return False
        try:
            backlog, deadline = self._mirror.backlog(doubts), time.monotonic() + _BACKLOG_SECONDS
            if not backlog:
                return False
            while backlog and time.monotonic() < deadline:
                self._mirror.copy(backlog.pop(0))
            if backlog:
                self._warn(f"MLflow is behind on {len(backlog):,} runs; `eqexp ui` catches up")
        except (MirrorError, OSError) as error:
            self._warn(str(error))
        return True

    def _open_now(self) -> None:
        self._is_wanted.set()
        self._is_urgent.set()

    def _work(self) -> None:
        self._is_wanted.wait()
        self._is_urgent.wait(_ANSWER_SECONDS)
        from eqexp.tracking.mirror import Mirror

        try:
            mirror = Mirror(self._workspace, self._warn, quiet=True)  # the database names damage
            for run_id in iter(self._run_ids.get, None):
                mirror.copy(run_id)
            self._mirror = mirror
        except (MirrorError, OSError) as error:
            self._warn(str(error))


def mirror_to_server(workspace: Workspace, run_id: str, warn: Warn) -> None:
    """Copy a cluster job's run if the store is a server, since a job must never open SQLite."""
    note_experiment(workspace, run_id)
    if is_server() and _is_on():
        from eqexp.tracking.mirror import Mirror

        try:
            Mirror(workspace, warn).copy(run_id)
        except MirrorError as error:
            warn(str(error))


def _is_on() -> bool:
    return os.environ.get("EQEXP_MLFLOW", "").lower() not in ("off", "0", "false", "no")
