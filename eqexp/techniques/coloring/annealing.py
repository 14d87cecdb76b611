"""`annealing`: simulated annealing with p colors, under a rising penalty for wrong class sizes.

The energy is `beta` for each conflict, plus a cost for each class by its size, 0 for a right one.
So a coloring of energy 0 is proper and equitable. One vector pass over a class finds the few
vertices that could enter it.

Unlike plain annealing it starts from the proper coloring with the fewest classes, and the classes
that this lacks begin empty. In a cool attempt conflicts cost so much that the start is not
forgotten, and a hot one melts it first. Several values of p compete for attempts, by how near their
earlier ones came.
"""

import math
from bisect import bisect_left
from collections.abc import Generator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eqexp._util.work_meter import CALL_COST, scan_work
from eqexp.facts import Colored
from eqexp.kernels.bits import lowest, without_lowest
from eqexp.kernels.jit import Array, hot_loop, inlined, kernel, signed
from eqexp.kernels.random import chance
from eqexp.kernels.simd import at_most
from eqexp.search import GAIN, IDLE, Board, Work, Yielded, spend
from eqexp.techniques import Side, Technique, by_density, parameter
from eqexp.techniques.coloring.conflict_table import (
    ConflictTable,
    SizeParams,
    adjacency_bits,
    enter,
    leave,
    too_large,
)
from eqexp.techniques.coloring.local_search import in_slices, largest_classes, offer_greedy
from eqexp.techniques.subroutines.warm_up import run_on_sample

FINAL_BETA_RISE, FINAL_PENALTY = 2.5, 8.0  # every attempt ends frozen

WORD_COST = 2.3e-9  # for each word of a class that a sweep passes over
MOVE_COST = 1.1e-8  # for each move that is considered, and for each word of one that is made

MAX_TILT = 2.0


@dataclass(frozen=True)
class TargetParams:
    """The parameters that choose the p and the length of each attempt."""

    sweeps: int = parameter(
        1_000, low=1, high=10**9, meaning="Passes over all classes in the first attempt at a p"
    )
    max_sweeps: int = parameter(
        30_000_000, low=1, high=10**9, meaning="Later attempts grow longer, up to so many passes"
    )
    nearest: int = parameter(
        4, low=1, high=100, meaning="How many values of p just below the best coloring compete"
    )
    leaps: int = parameter(
        4, low=0, high=100, meaning="How many lower values of p, drawn at random, compete with them"
    )
    focus: float = parameter(
        3.0,
        low=0,
        high=10,
        meaning="A p gets work in inverse proportion to this power of the flaws that it ends with",
    )


@dataclass(frozen=True)
class Params(SizeParams, TargetParams):
    """The parameters of `annealing`."""

    cool_beta: float = parameter(
        1.07,
        low=0.1,
        high=5,
        meaning="The price of a conflict in a cool attempt, over the price at which colors freeze",
    )
    hot_beta: float = parameter(
        0.82, low=0.1, high=5, meaning="A hot attempt begins at this price, and rises to the other"
    )
    beta_spread: float = parameter(
        0.08, low=0, high=0.9, meaning="Each attempt varies these prices by up to this fraction"
    )
    first_penalty: float = parameter(
        2.0, low=0.01, high=30, meaning="The price of a wrong class size as a cool attempt begins"
    )
    last_penalty: float = parameter(
        5.5, low=0.01, high=30, meaning="That price before the attempt's last, steep rise"
    )
    hot_penalty: float = parameter(
        0.4, low=0.01, high=10, meaning="A hot attempt multiplies both penalties by this"
    )
    tilting: float = parameter(
        0.4,
        low=0,
        high=2,
        meaning="How fast it learns to charge more for classes that stay too large, or too small",
    )
    steepness: float = parameter(
        1.2,
        low=0.5,
        high=3,
        meaning="The size penalty grows as this power of a class's excess or lack",
    )
    stages: int = parameter(100, low=1, high=10_000, meaning="Steps in which the prices rise")
    pace: float = parameter(
        0.4, low=0.01, high=1, meaning="The chance of taking a move that does no harm"
    )
    headroom: float = parameter(
        4.0,
        low=1,
        high=100,
        meaning="How many times more often it looks for a conflicting move than it takes one",
    )
    near_miss: int = parameter(
        6,
        low=0,
        high=1_000,
        meaning="To end with fewer flaws than this, and than before, earns a larger share",
    )


def annealing(board: Board, params: Params) -> Work:
    """Make one attempt after another, each at the most promising target."""
    rng, attempts = board.new_rng(), board.shared(Attempts)
    board.shared(offer_greedy)  # the first equitable coloring may have far more classes
    while True:
        values = candidates(board, params, rng)
        if not values:
            yield IDLE
            continue
        if board.proper_colorings:
            attempts.start_from(min(board.proper_colorings))
        target = attempts.most_promising(values, params)
        flaws = yield from _attempt(board, params, target, attempts, rng)
        if board.is_open(target.p) and attempts.note(target, flaws) and flaws < params.near_miss:
            yield GAIN


class Target(NamedTuple):
    """What an attempt tries: a number of colors, from a hot or a cool start."""

    p: int
    is_hot: bool


class Attempts:
    """How long each target has been tried, and how near it came. All copies share this.

    Where n/p is nearly whole, a p far below the best can be easier than the next one.
    """

    def __init__(self, _board: Board) -> None:
        self._sweeps: dict[Target, int] = {}
        self._flaws: dict[Target, float] = {}
        self._fewest_flaws: dict[int, float] = {}
        self._tilts: dict[int, float] = {}
        self._classes_at_start = math.inf

    def start_from(self, classes: int) -> None:
        """Note the classes of the best start. With fewer than before, attempts are short again."""
        if classes < self._classes_at_start:
            self._classes_at_start, self._sweeps = classes, {}

    def most_promising(self, values: list[int], params: TargetParams) -> Target:
        """Return the target that is expected to need the fewest sweeps for each color saved."""

        def cost_of_a_color(target: Target) -> float:
            sweeps, colors = self._sweeps.get(target, params.sweeps), 1 + max(values) - target.p
            return float(sweeps * (1 + self._expected_flaws(target)) ** params.focus / colors)

        return min((Target(p, hot) for p in values for hot in (False, True)), key=cost_of_a_color)

    def begin(self, target: Target, params: TargetParams) -> int:
        """Count a new attempt at the target, and return its number of sweeps."""
        so_far = self._sweeps.get(target, 0)
        sweeps = max(params.sweeps, min(params.max_sweeps, so_far // 2))
        self._sweeps[target] = so_far + sweeps
        return sweeps

    def note(self, target: Target, flaws: float) -> bool:
        """Record how an attempt ended, and return whether it beat the earlier ones at its p."""
        self._flaws[target] = (self._flaws.get(target, flaws) + flaws) / 2
        before = self._fewest_flaws.get(target.p, flaws)
        self._fewest_flaws[target.p] = min(before, flaws)
        return flaws < before

    def tilt(self, p: int) -> float:
        """The logarithm of a factor that makes a large class cost more, and a small one less."""
        nearest = min([*self._tilts], key=lambda other: abs(other - p), default=None)
        return 0.0 if nearest is None else self._tilts[nearest]

    def lean(self, p: int, change: float) -> None:
        """Change the tilt of p, within its limits."""
        self._tilts[p] = max(-MAX_TILT, min(MAX_TILT, self.tilt(p) + change))

    def _expected_flaws(self, target: Target) -> float:
        """A new target gets an optimistic guess, from the next one above it."""
        tried = [
            other for other in [*self._flaws] if other.is_hot == target.is_hot and other >= target
        ]
        if not tried:
            return 0.0
        if target in tried:
            return self._flaws[target]
        return self._flaws[min(tried)] / 2


def _attempt(
    board: Board, params: Params, target: Target, attempts: Attempts, rng: np.random.Generator
) -> Generator[Yielded, None, float]:
    """Returns its fewest flaws: conflicts, and vertices that classes lack or have in excess."""
    n, p, proper = board.graph.n, target.p, board.fewest_proper()
    start = np.full(n, -1, np.int32) if proper is None else largest_classes(proper, p, rng)
    state = ConflictTable.empty(board.shared(adjacency_bits), p, rng)
    per_stage = max(1, attempts.begin(target, params) // params.stages)
    prices = _prices(n, target, attempts.tilt(p), params, rng)
    search = _Annealing(state, start, params, prices, per_stage)
    color = yield from board.while_open(p, in_slices(search, per_stage * params.stages))
    attempts.lean(p, params.tilting * search.imbalance)
    yield None if color is None else Colored.from_classes(color, "annealing")
    return search.fewest_flaws


def _prices(n: int, target: Target, tilt: float, params: Params, rng: np.random.Generator) -> Array:
    """For each stage, the prices of a conflict, of a lacking vertex and of one in excess.

    The constants were fitted on random graphs with 12 to 418 colors.
    """
    freezing = (1.6 + 1.3 * math.log(target.p)) * (1 + params.beta_spread * rng.uniform(-1, 1))
    first_beta = params.hot_beta if target.is_hot else params.cool_beta
    betas = freezing * np.linspace(first_beta, params.cool_beta, params.stages)
    # A large class must be free to stray further from its size, or no vertex could move.
    softness = min(1.5, (11 * target.p / n) ** (rng.random() + target.is_hot))
    softness *= params.hot_penalty if target.is_hot else 1
    penalties = softness * np.linspace(params.first_penalty, params.last_penalty, params.stages)
    # Above the price of a conflict, a penalty would only turn wrong sizes into conflicts.
    sides = np.minimum(np.outer(penalties, np.exp([-tilt, tilt])), 0.85 * betas[:, None])
    ending = np.linspace(1, 0, params.stages)[::-1, None] ** 8
    sides *= np.maximum(1, FINAL_PENALTY / sides) ** ending
    return np.column_stack([betas[:, None] + FINAL_BETA_RISE * ending, sides])


class Schedule(NamedTuple):
    """What the kernel needs of an attempt, beside the coloring."""

    prices: Array  # a row for each stage
    per_stage: int  # sweeps
    violations: Array  # see `violations_by_size`
    steep: Array  # the same, raised to the steepness
    headroom: float
    pace: float
    flaws: Array  # at the end of each stage: conflicts, lacking vertices, and those in excess


class _Annealing:
    """A local search whose moves are whole sweeps."""

    def __init__(
        self, state: ConflictTable, start: Array, params: Params, prices: Array, per_stage: int
    ) -> None:
        spend(scan_work(prices.size))
        self.moves, self._state, self._is_solved = 0, state, False
        self._conflicts = state.load(start)
        violations = violations_by_size(len(start), len(state.size))
        self._schedule = Schedule(
            prices,
            per_stage,
            violations,
            violations**params.steepness,
            float(params.headroom),
            float(params.pace),
            flaws=np.zeros((len(prices), 3)),
        )

    @property
    def fewest_flaws(self) -> float:
        """The fewest at the end of a stage."""
        ended = self._schedule.flaws[: self.moves // self._schedule.per_stage]
        return 0.0 if self._is_solved else float(ended.sum(axis=1).min(initial=math.inf))

    @property
    def imbalance(self) -> float:
        """From -1, if classes were only ever too small, to 1, if only too large."""
        _, lack, excess = self._schedule.flaws.sum(axis=0).tolist()
        return float((excess - lack) / max(1.0, excess + lack))

    def run(self, moves: int) -> Array | None:
        self._conflicts, self._is_solved, work = _anneal(
            self._state, self._schedule, self._conflicts, self.moves, self.moves + moves
        )
        self.moves += moves
        spend(CALL_COST + work)
        return self._state.color if self._is_solved else None


def candidates(board: Board, params: TargetParams, rng: np.random.Generator) -> list[int]:
    """Return the highest open values of p, and a few lower ones that the best start may reach."""
    values, proper = board.open, board.fewest_proper()
    fewest = 1 if proper is None else int(proper.max()) + 1
    within_reach = list(values[bisect_left(values, fewest - 1) :]) or list(values[-1:])
    leaps = rng.permutation(within_reach[: -params.nearest])[: params.leaps].tolist()
    return sorted(leaps + within_reach[-params.nearest :])


def violations_by_size(n: int, p: int) -> Array:
    """Two rows: the vertices that a class of each size lacks, and those that it has in excess."""
    sizes = np.arange(n + 2.0)
    return np.asarray(np.maximum(0, [n // p - sizes, sizes + -n // p]))


@kernel
def _anneal(
    state: ConflictTable, schedule: Schedule, conflicts: int, move: int, last_move: int
) -> tuple[int, bool, float]:
    """Return the conflicts, whether the coloring is proper and equitable, and the work."""
    prices, per_stage, violations, steep, headroom, pace, flaws = schedule
    p, words = state.members.shape
    costs, odds, work = np.empty(steep.shape[1]), np.empty((2, p)), 0.0
    while move < last_move:
        stage, done = divmod(move, per_stage)
        batch = min(last_move - move, per_stage - done)
        for size in range(len(costs)):
            costs[size] = prices[stage, 1] * steep[0, size] + prices[stage, 2] * steep[1, size]
        conflicts, wrong_sizes, sweeps, tried, made = sweep(
            state, costs, odds, conflicts, prices[stage, 0], headroom, pace, batch
        )
        move += batch
        work += WORD_COST * (sweeps * p * words + len(costs)) + MOVE_COST * (tried + made * words)
        if conflicts == 0 and wrong_sizes == 0:
            return 0, True, work
        if done + batch == per_stage:
            flaws[stage, 0] = conflicts
            for size in state.size:
                flaws[stage, 1] += violations[0, size]
                flaws[stage, 2] += violations[1, size]
    return conflicts, False, work


@hot_loop
def sweep(
    state: ConflictTable,
    costs: Array,
    odds: Array,
    conflicts: int,
    beta: float,
    headroom: float,
    pace: float,
    sweeps: int,
) -> tuple[int, int, int, int, int]:
    """Return the conflicts and the classes of a wrong size, early if there are none of either.

    Then come the counts of its work: sweeps begun, moves considered and moves made.
    `odds` is room for two rows with a number for each class.
    """
    size, words = state.size, state.adjacent.shape[1]
    violations, penalty = 0, math.exp(-beta)
    for c in range(len(size)):
        violations += costs[size[c]] > 0
        _set_odds(odds, costs, c, size[c])
    considered = made = 0
    for done in range(sweeps):
        best_exit = 0.0
        for c in range(len(size)):
            best_exit = max(best_exit, odds[1, c])
        for c in range(len(size)):
            if conflicts == 0 and violations == 0:
                return 0, 0, done + 1, considered, made
            # A move that adds a conflict is rarely taken, so it is rarely looked for, and then
            # taken with a chance that is larger by as much. The headroom is for finding several.
            look = min(1.0, headroom * penalty * odds[0, c] * best_exit)
            slack = 1 if chance(state.rng) < look else 0
            for w in range(words):
                word = at_most(state.counts, c, w, state.clashes, slack)
                word &= ~state.members[np.uint64(c), np.uint64(w)]
                while word:
                    v = (w << 6) + lowest(word)
                    word = without_lowest(word)
                    considered += 1
                    vertex = np.uint64(v)
                    source = np.uint64(state.color[vertex])
                    added = signed(state.counts[c, vertex]) - signed(state.clashes[0, vertex])
                    ratio = odds[0, c] * odds[1, source]
                    if added > 0:
                        ratio = min(1.0, ratio * penalty) / look if added <= slack else 0.0
                    elif added < 0:
                        ratio /= penalty if added == -1 else penalty * penalty
                    # Moves always taken would march in step with the sweep, and heat it up.
                    if chance(state.rng) < pace * min(1.0, ratio):
                        made += 1
                        slack -= added > 0  # two in one look would be far too likely
                        violations -= int(costs[size[c]] > 0) + int(costs[size[source]] > 0)
                        conflicts -= leave(state, v)
                        conflicts += enter(state, v, c)
                        violations += int(costs[size[c]] > 0) + int(costs[size[source]] > 0)
                        _set_odds(odds, costs, c, size[c])
                        _set_odds(odds, costs, signed(source), size[source])
    return conflicts, violations, sweeps, considered, made


@inlined
def _set_odds(odds: Array, costs: Array, c: int, size: int) -> None:
    """The Boltzmann factors of entering class c, and of leaving it."""
    entry, leaving = costs[size] - costs[size + 1], costs[size] - costs[max(0, size - 1)]
    odds[0, c] = math.exp(entry) if entry else 1.0
    odds[1, c] = math.exp(leaving) if leaving else 1.0


ANNEALING = Technique(
    name="annealing",
    proves=Side.UPPER,
    work=annealing,
    params=Params,
    share_factor=by_density(sparse=2.0, dense=3.0),
    declines=too_large,
    warm_up=lambda: run_on_sample(annealing, Params()),
    is_random=True,
)
