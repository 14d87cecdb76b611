"""Calls a method and reports its events. As a program, it does so for one call after another."""

import faulthandler
import pickle
import threading
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from itertools import count
from typing import Any

from eqexp._util.clock import clock_without_pauses
from eqexp._util.gc_freeze import loading
from eqexp._util.plugins import make_importable
from eqexp._util.processes import parent_connection
from eqexp.errors import EqexpError, InputError
from eqexp.facts import EarlierFact
from eqexp.graphs.graph import Graph
from eqexp.methods.ledger import Checkpoint, Ledger, UnsoundFactError
from eqexp.methods.ledger.events import Ended, Event, Listener, Spent, Started, Summary
from eqexp.methods.run import run_method, warm_up
from eqexp.settings.params import effective_params
from eqexp.settings.schema import Settings
from eqexp.techniques.registry import names_in

_SECONDS_BETWEEN_COUNTS = 1.0


Send = Callable[[Event | Started], None]


@dataclass(frozen=True)
class MethodCall:
    """All that a method needs, in a form that can be sent to a worker process."""

    graph: Graph
    settings: Settings
    earlier: Sequence[EarlierFact]  # facts of other runs to start from
    checkpoint: Checkpoint | None
    replay_in_full: bool  # or else for a moment, and `eqexp verify` does the rest


def perform(call: MethodCall, send: Send) -> str:
    """Run the method, after `warm_up`, and return the status: `finished` or `time_limit`.

    `send` gets each event, from any thread. The errors are those of `run_method`.
    """
    timed_out = False

    def listen(event: Event) -> None:
        nonlocal timed_out
        if isinstance(event, Summary):
            timed_out = bool(event.values.get("timed_out", timed_out))
        send(event)

    send(Summary(_setup(call.settings)))
    send(Started())
    with _reporting_work(send) as follow:
        run_method(
            call.graph,
            call.settings,
            listen,
            earlier=call.earlier,
            checkpoint=call.checkpoint,
            on_start=follow,
            replay_in_full=call.replay_in_full,
        )
    return "time_limit" if timed_out else "finished"


def main() -> None:
    """Perform the calls that the supervisor sends, and end each with `Ended`."""
    faulthandler.enable()
    connection, lock = parent_connection(), threading.Lock()

    def send(message: Event | Started | Ended) -> None:
        with lock:
            connection.send(message)

    with suppress(EOFError, ConnectionError), clock_without_pauses():
        if expected := connection.recv():
            _load_ahead(expected)
        for number in count():
            code_folders, message = connection.recv()
            if code_folders:
                make_importable(code_folders)
            try:
                call: MethodCall = pickle.loads(message)  # it may hold the user's code
                # Pickling forgets this, and Numba would recompile.
                call.graph.edges.flags.writeable = False
                with loading() if number == 0 else nullcontext():
                    warm_up(call.settings, send)
                status = perform(call, send)
                send(Ended(status, reusable=threading.active_count() == 1))
            except UnsoundFactError as error:
                send(Ended("failed", str(error), unsound=True))
            except EqexpError as error:
                send(Ended("failed", str(error), bad_input=isinstance(error, InputError)))
            except MemoryError:
                send(Ended("failed", "out of memory"))
            except Exception as error:
                cause = f"{type(error).__name__}: {error}".splitlines()[0]
                send(Ended("failed", cause, traceback=traceback.format_exc()))


def _load_ahead(settings: Settings) -> None:
    """Warm up as far as the cache goes. Compiling and errors wait for the call, to be reported."""

    def give_up(_announcement: Event) -> None:
        raise EqexpError

    with suppress(Exception), loading():
        warm_up(settings, give_up)


def _setup(settings: Settings) -> dict[str, Any]:
    """Return what the settings come to in this version, which may differ in the next."""
    setup: dict[str, Any] = {}
    if params := effective_params(settings):
        setup["params"] = params
    if settings.method == "auto" and settings.without:
        setup["left_out"] = sorted(names_in(settings.techniques) & names_in(settings.without))
    return setup


@contextmanager
def _reporting_work(tell: Listener) -> Iterator[Callable[[Ledger], None]]:
    """Yield a function that takes the ledger, whose work is then reported every second."""
    ledgers: list[Ledger] = []
    ended = threading.Event()

    def count_now_and_then() -> None:
        with suppress(OSError):  # the supervisor is gone
            while not ended.wait(_SECONDS_BETWEEN_COUNTS):
                for ledger in ledgers:
                    tell(Spent(round(ledger.meter.total, 6)))

    thread = threading.Thread(target=count_now_and_then, daemon=True)
    thread.start()
    try:
        yield ledgers.append
    finally:
        ended.set()
        thread.join()


if __name__ == "__main__":
    main()
