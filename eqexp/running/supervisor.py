"""Runs a method in a worker process, and holds it to its limits from outside."""

import math
import os
import pickle
import signal
import subprocess
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from multiprocessing.connection import Connection
from pathlib import Path
from typing import IO, Any

from eqexp._util import clock
from eqexp._util.clock import paused_seconds
from eqexp._util.memory import LIMIT_VARIABLE, resident_bytes
from eqexp._util.processes import Child, last_line
from eqexp.graphs.graph import Graph
from eqexp.methods.ledger.events import Died, Ended, Event, Notice, Replaying, Started
from eqexp.running.by_value import pickled
from eqexp.running.signals import Interruption, pause_notice
from eqexp.running.worker import MethodCall
from eqexp.settings.schema import Settings

TICK_SECONDS = 0.05
_REUSE_BELOW_BYTES = 10**9
_SECONDS_BETWEEN_MEASURES = 1.0  # measuring a worker's memory takes longer than a tiny graph does

# None is a tick of the clock.
Observer = Callable[[Event | Started | None], None]


def hard_limit(time_limit: float) -> float:
    """Return the seconds after which a method is killed. The slack lets a solver report a bound."""
    return time_limit + max(2.5, 0.03 * time_limit)


class Supervisor:
    """Keeps its worker warm between runs, and replaces it after any trouble."""

    def __init__(self) -> None:
        self.code_folders: list[str] = []  # where the worker also looks for the user's modules
        self._worker: _Worker | None = None
        self._is_early = False
        self._next_measure = 0.0

    def start_early(self, settings: Settings, memory_limit: int | None) -> None:
        """Start the next run's worker here and now, to load its kernels while the graph is read."""
        self.close()
        # A plug-in's code is loaded with its run, which reports its faults.
        expected = None if settings.plugins else settings
        self._worker = _Worker(*_place(None, memory_limit, shielded=False), expected)
        self._is_early = True

    def run(
        self,
        call: MethodCall,
        memory_limit: int | None,
        folder: Path | None,
        observe: Observer,
        interruption: Interruption,
    ) -> Ended:
        """Have the worker perform the call, with the environment as it is now.

        Args:
            call: What to run.
            memory_limit: The bytes that the worker and its children may use.
            folder: Where the method works; by default the current folder.
            observe: Called with each event, and with None at each tick of the clock.
            interruption: Once it is set, the worker is killed.

        Returns:
            How the run ended. A failure of the worker is no exception here.
        """
        place = _place(folder, memory_limit, interruption.scheduled)
        is_early, self._is_early = self._is_early, False  # imports have set variables since then
        worker = self._worker
        if worker is None or not worker.child.alive or not (is_early or worker.place == place):
            self.close()
            worker = self._worker = _Worker(*place)
        reuse = False
        try:
            worker.start(call, self.code_folders)
            ended = worker.follow(call, memory_limit, observe, interruption)
            reuse = ended.reusable and self._has_room(worker, memory_limit)
            return ended
        finally:
            if not reuse:
                self.close()

    def _has_room(self, worker: "_Worker", memory_limit: int | None) -> bool:
        """Return whether the worker is small enough to reuse, as its memory would count again."""
        if not memory_limit and clock.now() < self._next_measure:
            return True
        self._next_measure = clock.now() + _SECONDS_BETWEEN_MEASURES
        roomy = min(_REUSE_BELOW_BYTES, (memory_limit or 2 * _REUSE_BELOW_BYTES) // 2)
        return worker.memory() < roomy

    def close(self) -> None:
        """End the worker, if there is one."""
        if self._worker is not None:
            self._worker.close()
            self._worker = None


def _place(
    folder: Path | None, memory_limit: int | None, shielded: bool
) -> tuple[Path, dict[str, str], bool]:
    env = {"OPENBLAS_NUM_THREADS": "1"} | dict(os.environ)  # `threads` decides, not BLAS
    env[LIMIT_VARIABLE] = str(memory_limit or "")
    return folder or Path.cwd(), env, shielded


class _Worker:
    def __init__(
        self, folder: Path, env: dict[str, str], shielded: bool, expected: Settings | None = None
    ) -> None:
        self.place = (folder, env, shielded)
        self._output: IO[bytes] = tempfile.TemporaryFile()  # noqa: SIM115
        self._connection: Connection[Any, Any]
        self.child, self._connection = Child.connected(
            "eqexp.running.worker", self._output, env, cwd=folder, shielded=shielded
        )
        self._send(expected)

    def start(self, call: MethodCall, code_folders: list[str]) -> None:
        bare = Graph(call.graph.n, call.graph.edges)  # no labels, no caches
        message = (pickled if call.settings.plugins else pickle.dumps)(replace(call, graph=bare))
        self._send((code_folders, message))

    def follow(
        self,
        call: MethodCall,
        memory_limit: int | None,
        observe: Observer,
        interruption: Interruption,
    ) -> Ended:
        """Pass on the worker's events until it ends, or must be killed."""
        settings, checkpoint = call.settings, call.checkpoint
        deadline, next_tick, paused = math.inf, 0.0, math.inf
        ended, failures = None, []
        while ended is None:
            has_message = self._connection.poll(TICK_SECONDS)
            if (total := paused_seconds()) > paused:
                observe(Notice(pause_notice(total - paused, settings.method != "auto")))
                paused = total
            if has_message:
                message = self._receive()
                if isinstance(message, Ended):
                    return message
                if message is None:
                    with suppress(subprocess.TimeoutExpired):
                        self.child.process.wait(1)  # for its own exit code
                    break
                if isinstance(message, Started):
                    left = settings.time_limit - (checkpoint.seconds if checkpoint else 0)
                    deadline = clock.now() + hard_limit(max(0.0, left))
                    paused = paused_seconds()
                elif isinstance(message, Replaying):  # the run is over, and has kept its limits
                    deadline = math.inf
                elif isinstance(message, Died):
                    failures.append(message.cause)
                observe(message)
            if (moment := clock.now()) >= next_tick:
                next_tick = moment + TICK_SECONDS
                observe(None)
                if interruption or not self.child.alive:
                    break
                if moment > deadline:
                    ended = Ended("failed", failures[0]) if failures else Ended("time_limit")
                elif memory_limit and deadline < math.inf and self.memory() > memory_limit:
                    limit = f"{memory_limit / 1e6:,.0f} MB"  # compiling is not held to it
                    ended = Ended("failed", f"it went over the memory limit of {limit}")
                # On a machine with thousands of processes, measuring memory is slow.
                next_tick += min(0.5, 5 * (clock.now() - moment))
        code = self.child.process.poll()
        self.child.kill_with_strays()
        self._drain(observe)
        if interruption:
            return Ended("interrupted", f"stopped by {interruption.cause}")
        return ended or self._post_mortem(code)

    def memory(self) -> int:
        """Resident bytes of the worker and its descendants."""
        return resident_bytes(self.child.process.pid)

    def close(self) -> None:
        self.child.kill_with_strays()
        self._connection.close()
        self._output.close()

    def _send(self, message: object) -> None:
        with suppress(ConnectionError):  # `follow` finds a worker that is dead already
            self._connection.send(message)

    def _drain(self, observe: Observer) -> None:
        """Take in what the worker sent before it died."""
        while self._connection.poll(0) and (message := self._receive()) is not None:
            if not isinstance(message, Ended):
                observe(message)

    def _receive(self) -> Event | Started | Ended | None:
        """The next message, or None if the worker died before it had sent a whole one."""
        try:
            message: Event | Started | Ended = self._connection.recv()
        except (EOFError, OSError):
            return None
        return message

    def _post_mortem(self, code: int | None) -> Ended:
        if code is None:  # it hung up, and the kill was ours
            cause = f"the solver's process stopped answering: {last_line(self._output)}"
        elif code == -signal.SIGKILL:
            cause = "the solver's process was killed, perhaps for lack of memory"
        elif code < 0:
            cause = f"the solver's process died: {signal.strsignal(-code)}"
        else:
            cause = f"the solver's process exited with code {code}: {last_line(self._output)}"
        self._output.seek(0)
        return Ended("failed", cause, traceback=self._output.read().decode(errors="replace"))
