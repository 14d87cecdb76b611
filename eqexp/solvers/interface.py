"""The contract of a solver, and the one way to run it."""

import contextvars
import queue
import re
import threading
from collections.abc import Callable, Generator, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol, get_args

import numpy as np
from numpy.typing import NDArray

from eqexp._util import clock
from eqexp.errors import EqexpError
from eqexp.models.program import Program
from eqexp.models.rows import Rows

Params = Mapping[str, Any]
Separate = Callable[[NDArray[np.float64]], Iterable[Rows]]  # from a fractional solution to cuts
Status = Literal["infeasible", "root", "lp", "time_limit", "ended", "failed"]

POLL_SECONDS = 0.02
GRACE_SECONDS = 1.5
SAFE_COEFFICIENT = 10**6  # the inverse of the usual feasibility tolerance
UNBOUNDED = "the model may be unbounded; give the variables of its objective finite bounds"


@dataclass(frozen=True)
class Options:
    """The limits and settings of one solve."""

    deadline: float  # on the clock of `clock.now`
    threads: int = 1
    seed: int = 0
    root_only: bool = False
    params: Params = field(default_factory=dict)  # native ones, which win over the above
    work: float | None = None  # a limit in eqexp's units, for a solver that `counts_work`
    start: NDArray[np.float64] | None = None  # a feasible solution, for one that `takes_start`
    separate: Separate | None = None  # for a solver that `cuts_in_tree`
    lp_only: bool = False  # for a solver that `solves_lp`

    @property
    def seconds(self) -> float:
        """The time that is left."""
        return round(max(0.0, self.deadline - clock.now()), 3)


@dataclass(frozen=True)
class Started:
    """The solver holds the model, and runs with these parameters in place of its defaults."""

    params: dict[str, Any]
    notices: tuple[str, ...] = ()  # for the user
    doubt: str | None = None  # why it proves nothing, if Options.params does not show that
    why_not_repeatable: str | None = None  # if its parameters let the clock or threads decide


@dataclass(frozen=True)
class Log:
    """A piece of the solver's log."""

    text: str


@dataclass(frozen=True)
class DualBound:
    """No solution has a better objective. Never a placeholder for a bound not yet known."""

    value: float


@dataclass(frozen=True)
class Worked:
    """The counted work so far. Sending this is optional."""

    work: float


@dataclass(frozen=True)
class RootDone:
    """The latest dual bound is the root node's. Sending this is optional."""


@dataclass(frozen=True, eq=False)
class Solution:
    """A feasible solution, with a value for each variable. `solve` rounds the integers."""

    values: NDArray[Any]


@dataclass(frozen=True)
class Finished:
    """The last message of a solve.

    The status `ended` claims nothing: what was proved has been sent as bounds and solutions.
    `failed` is for every end that is neither an answer nor a limit that the run has set.
    """

    status: Status
    nodes: int | None = None
    work: float | None = None  # counted, in eqexp's units
    out_of_work: bool = False  # the status `time_limit` is that of Options.work, not of the clock
    error: str = "its log says why"  # the cause of the status `failed`
    lp_bound: float | None = None  # with the status `lp`, the optimum of the relaxation


Message = Started | Log | DualBound | Worked | RootDone | Solution | Finished


class RefusedError(EqexpError):
    """A solver turns down a program that it had taken. From then on, it declines it."""


class NumericalError(EqexpError):
    """An LP has ended without an answer, or its answer fails the check."""


class Channel:
    """The queue through which a running solver sends messages, and hears that it must stop.

    In lockstep the solver waits until each message has been handled. A stop then reaches it at the
    same point of its search in every run.
    """

    def __init__(self, lockstep: bool = False) -> None:
        self.messages: queue.SimpleQueue[Message | BaseException] = queue.SimpleQueue()
        self.stopping = False
        self.interrupt: Callable[[], object] = lambda: None  # for a solver that cannot poll
        self._bound: float | None = None
        self._at_root = True
        self._lockstep, self._work = lockstep, 0.0
        self._heard = threading.Semaphore(0)

    def send(self, message: Message) -> None:
        """Pass on a message. In lockstep, wait until it has been handled."""
        self.messages.put(message)
        if self._lockstep and not isinstance(message, Log | Finished) and not self.stopping:
            self._heard.acquire()

    def acknowledge(self, message: Message) -> None:
        """Let a solver go on that waits for this message to be handled."""
        if not isinstance(message, Log | Finished):
            self._heard.release()

    def send_work(self, work: float) -> None:
        """Pass on the work so far, unless little has been added."""
        if work > 1.02 * self._work + 0.001:
            self._work = work
            self.send(Worked(work))

    def send_bound(self, value: float) -> None:
        """Pass on a dual bound, unless it is a repeat or a solver's idea of infinity."""
        if abs(value) < 1e15 and value != self._bound:
            self._bound = value
            self.send(DualBound(value))

    def leave_root(self) -> None:
        """Say that the root node is done, unless that has been said."""
        if self._at_root:
            self._at_root = False
            self.send(RootDone())

    def stop(self) -> None:
        """Ask the solver to end."""
        self.stopping = True
        self.interrupt()
        self._heard.release()


class Solver(Protocol):
    """What eqexp needs of a solver. A subclass needs only a `name` and `solve`.

    A built-in one is `SOLVER` in the module of this package that has its name.
    """

    name: str
    exact: bool = False  # whether it reasons without rounding
    harmless_params: str = ""  # a regular expression: those that leave its bounds and verdicts true

    # It may also set these to True:
    #   counts_work: it obeys Options.work, and reports Finished.work
    #   takes_start: it obeys Options.start
    #   cuts_in_tree: it calls Options.separate
    #   solves_lp: it obeys Options.lp_only, and ends an LP that it has solved with the status `lp`
    #   runs_gurobi_hook: it calls Program.gurobi

    def version(self) -> str:
        """Return the version, which the run records."""
        return "unknown"

    def knows(self, param: str) -> bool:
        """Return whether the solver has a parameter of this name."""
        return False

    def check(self, params: Params) -> None:
        """Raise InputError for a value that one of these known parameters cannot take."""

    def declines(self, program: Program) -> str | None:
        """Return why it cannot take this program, or None if it can."""
        return None

    def solve(self, program: Program, options: Options, channel: Channel) -> Finished:
        """Send what is found as it is found, end soon after a stop, and print nothing."""


def reason_to_doubt(solver: Solver, program: Program, params: Params) -> str | None:
    """Return why the solver's bounds and its "infeasible" would prove nothing, or None."""
    if doubt := doubt_about(solver, params):
        return doubt
    if solver.exact:
        return None
    sizes = np.abs(np.concatenate([[1], *(rows.weights for _, rows in program.blocks)]))
    if sizes.max() > SAFE_COEFFICIENT:
        return f"a coefficient above {SAFE_COEFFICIENT:,} defeats the tolerances of {solver.name}"
    if sizes[sizes > 0].min() < 1 / SAFE_COEFFICIENT:
        return f"a coefficient below 1/{SAFE_COEFFICIENT:,} defeats the tolerances of {solver.name}"
    return None


def doubt_about(solver: Solver, params: Iterable[str]) -> str | None:
    """Return a warning about the first parameter that is not known to be harmless, or None."""
    for name in params:
        if not re.fullmatch(solver.harmless_params, name, re.IGNORECASE):
            return f"{name} might make {solver.name} overlook solutions"
    return None


def solve(
    solver: Solver, program: Program, options: Options, should_stop: Callable[[], bool]
) -> Generator[Message, None, None]:
    """Yield the solver's messages in the caller's thread. The last one is `Finished`.

    The solver gets a thread of its own, so signals and deadlines are heard while it works. One
    that ignores a stop is left to run into its own time limit, unheard.
    """
    channel = Channel(lockstep=options.threads == 1)

    def work() -> None:
        try:
            end = solver.solve(program, options, channel)
            if not isinstance(end, Finished) or end.status not in get_args(Status):
                raise EqexpError(
                    f"the solver {solver.name} returned {end!r}; it must return Finished with one"
                    f" of the statuses {', '.join(get_args(Status))}"
                )
            channel.send(end)
        except BaseException as error:
            channel.messages.put(error)

    context = contextvars.copy_context()  # it holds the run's session
    worker = threading.Thread(target=context.run, args=(work,), name=f"eqexp-{solver.name}")
    worker.start()
    give_up_at, message = float("inf"), None
    try:
        while clock.now() < give_up_at:
            if channel.stopping or should_stop() or options.seconds == 0:
                give_up_at = min(give_up_at, clock.now() + GRACE_SECONDS)
                channel.stop()  # each time: a solver that is just starting may miss one
            if message:
                channel.acknowledge(message)
            try:
                received = channel.messages.get(timeout=POLL_SECONDS)
            except queue.Empty:
                message = None
                continue
            if isinstance(received, Finished | BaseException):
                worker.join()
            if isinstance(received, BaseException):
                raise received
            if isinstance(received, Solution) and np.shape(received.values) == (program.variables,):
                received = Solution(program.rounded(received.values))
            yield (message := received)
            if isinstance(message, Finished):
                return
        yield Finished("ended")
    finally:
        channel.stop()
