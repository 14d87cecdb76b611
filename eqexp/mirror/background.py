"""The mirror beside a run or a sweep."""

import queue
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

from eqexp._util.workspace import Workspace
from eqexp.mirror.error_advice import MirrorError
from eqexp.mirror.placement import note_experiment
from eqexp.mirror.sync import Mirror, mirror_is_on
from eqexp.mirror.warning_tags import Doubts
from eqexp.records.journal import settle
from eqexp.records.store import Warn

_BACKLOG_SECONDS = 10  # what a run or a sweep spends on older records; `eqexp ui` does the rest


class BackgroundMirror:
    """Mirrors ended runs in a thread, so that a slow store delays no result."""

    def __init__(self, workspace: Workspace, warn: Warn) -> None:
        self._workspace, self._warn = workspace, warn
        self._run_ids: queue.Queue[str | None] = queue.Queue()
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._mirror: Mirror | None = None  # once all that was added has been copied
        self._doubts: Doubts = {}

    def __enter__(self) -> Self:
        settle(self._workspace)
        if mirror_is_on():
            self._thread.start()
        return self

    def add(self, run_id: str) -> None:
        note_experiment(self._workspace, run_id)
        self._run_ids.put(run_id)

    def __exit__(self, *_: object) -> None:
        self._run_ids.put(None)
        if self._thread.is_alive():
            self._thread.join()

    def catch_up(self, doubts: Doubts) -> bool:
        """After the block, turn to the older runs. Say whether any was behind."""
        if self._mirror is None:
            return False
        self._doubts = doubts
        with self._warning_of_trouble():
            backlog, deadline = self._mirror.backlog(), time.monotonic() + _BACKLOG_SECONDS
            if not backlog:
                return False
            while backlog and time.monotonic() < deadline:
                self._mirror.copy(backlog.pop(0))
            if backlog:
                self._warn(f"MLflow is behind on {len(backlog):,} runs; `eqexp ui` catches up")
        return True

    def _work(self) -> None:
        with self._warning_of_trouble():
            # The database names the damaged records.
            mirror = Mirror(self._workspace, self._warn, lambda: self._doubts, name_damaged=False)
            while (run_id := self._run_ids.get()) is not None:
                mirror.copy(run_id)
            self._mirror = mirror

    @contextmanager
    def _warning_of_trouble(self) -> Iterator[None]:
        try:
            yield
        except (MirrorError, OSError) as error:
            self._warn(str(error))
