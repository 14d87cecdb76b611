"""What a method, and the worker around it, tell a listener. Every event can be pickled."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from eqexp.facts import Fact, Refuted


@dataclass(frozen=True)
class Notice:
    """One line for the user."""

    text: str


@dataclass(frozen=True)
class Bounds:
    """The bounds now known: facts and published bounds, never the user's assumptions."""

    lb: int
    ub: int


@dataclass(frozen=True)
class Worked:
    """The run's counted work so far. It comes before each fact."""

    work: float
    from_run: str | None = None  # if the fact is taken over from an earlier run


@dataclass(frozen=True)
class Spent:
    """The counted work by now, which a run that is cut off would not get to tell."""

    work: float


@dataclass(frozen=True)
class Step:
    """One model handed to one solver. It is sent again, whole, each time more is known."""

    index: int
    model: str
    # then optimal, feasible, infeasible, undecided (the solution does not color p), root, lp,
    # time_limit, stopped (for another reason) or failed
    status: str = "running"
    error: str | None = None  # why its solver died
    p: int | None = None  # the number of colors under test
    k: int | None = None
    k0: int | None = None
    big_m: int | None = None
    solver: str | None = None
    solver_version: str | None = None
    solver_params: dict[str, Any] = field(default_factory=dict)
    variables: int | None = None
    rows: int | None = None
    nonzeros: int | None = None
    nodes: int | None = None
    build_seconds: float | None = None
    solve_seconds: float | None = None
    beta0: int | None = None
    beta0_how: str | None = None  # optimal, root or bound, as in the paper's Table 1; or lp
    lb_star: int | None = None
    lp_bound: float | None = None  # the value of the LP relaxation, with the cuts
    lp_before_cuts: float | None = None
    cut_rounds: int | None = None
    cut_rows: int | None = None  # those handed to the solver, which `rows` does not count
    cut_seconds: float | None = None  # they are part of `solve_seconds`
    root_bound: float | None = None  # the dual bound when the root node was done
    final_gap: float | None = None  # between dual bound and incumbent, relative to the incumbent
    # The seconds since the step began, with dual_bound and incumbent (None until known), thinned
    progress: tuple[dict[str, Any], ...] = ()


@dataclass(frozen=True)
class SolverLog:
    """More of the solver's log for the step with this index."""

    index: int
    text: str


@dataclass(frozen=True)
class ProgramLog:
    """More of what the program of an external technique has printed."""

    text: str


@dataclass(frozen=True)
class Summary:
    """Figures of the whole run. Later values replace earlier.

    The models send k, k0, big_m, beta0, beta0_how, lb_star and lp_bound, and the flags
    lb_star_assumed (it rests on the word of the user or of an untrusted plug-in) and timed_out.
    Every run ends with work, repeatable and why_not_repeatable.
    """

    values: Mapping[str, Any]


@dataclass(frozen=True)
class Declined:
    """A technique that was asked for does not try this graph."""

    technique: str
    reason: str


@dataclass(frozen=True)
class Died:
    """A solver or a technique has died. The rest of the run goes on, and it then ends as failed."""

    cause: str


@dataclass(frozen=True)
class Partition:
    """Equal classes that hold some edges. It is no coloring, and so no fact."""

    colors: tuple[int, ...]
    conflicts: int


@dataclass(frozen=True)
class Replaying:
    """The method has ended and the clock stops. Its certificates are now replayed."""


@dataclass(frozen=True)
class Replayed:
    """The checker has passed the fact, or else found the flaw."""

    fact: Refuted
    flaw: str | None = None


Event = (
    Fact
    | Notice
    | Bounds
    | Worked
    | Spent
    | Step
    | SolverLog
    | ProgramLog
    | Summary
    | Declined
    | Died
    | Partition
    | Replaying
    | Replayed
)
Listener = Callable[[Event], None]


@dataclass(frozen=True)
class Started:
    """Warm-up is over, and the time limit runs from now."""


@dataclass(frozen=True)
class Ended:
    """How a run in a worker has ended: finished, time_limit, interrupted or failed."""

    status: str
    error: str | None = None
    bad_input: bool = False
    unsound: bool = False  # a fact has turned out false
    traceback: str | None = None
    reusable: bool = False  # the worker is fit for another job
