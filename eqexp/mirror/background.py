"""The mirror beside a run or a sweep."""

import queue
import threading
import time
from typing import Self

from eqexp._util.workspace import Workspace
from eqexp.mirror.backlog import FindDoubts
from eqexp.mirror.error_advice import MirrorError
from eqexp.mirror.placement import note_experiment
from eqexp.mirror.sync import Mirror, mirror_is_on
from eqexp.records.journal import settle
from eqexp.records.store import Warn

_BACKLOG_SECONDS = 10  # what a run or a sweep spends on older records; `eqexp ui` does the rest


class BackgroundMirror:
    """Mirrors ended runs in a thread, so that MLflow's slow start delays no result."""

    def __init__(self, workspace: Workspace, warn: Warn, find_doubts: FindDoubts) -> None:
        self._workspace, self._warn, self._find_doubts = workspace, warn, find_doubts
        self._run_ids: queue.Queue[str | None] = queue.Queue()
        self._thread = threading.Thread(target=self._work, daemon=True)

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

    def _work(self) -> None:
        try:
            # The database names the damaged records.
            mirror = Mirror(self._workspace, self._warn, self._find_doubts, name_damaged=False)
            while (run_id := self._run_ids.get()) is not None:
                mirror.copy(run_id)
            backlog, deadline = mirror.backlog(), time.monotonic() + _BACKLOG_SECONDS
            while backlog and time.monotonic() < deadline:
                mirror.copy(backlog.pop(0))
            if backlog:
                self._warn(f"MLflow is behind on {len(backlog):,} runs; `eqexp ui` catches up")
        except (MirrorError, OSError) as error:
            self._warn(str(error))
