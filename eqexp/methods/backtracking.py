"""Settles a tiny graph in plain Python, sooner than the portfolio's kernels could be loaded."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from eqexp.facts import Colored, Fact, Refuted, clique_refutation, lower_bound, with_proof
from eqexp.graphs.graph import Graph
from eqexp.methods.ledger import Ledger, UnsoundFactError
from eqexp.methods.ledger.events import Listener, Replayed, Replaying, Summary
from eqexp.methods.ledger.proper_coloring import report_proper_coloring
from eqexp.settings.schema import Settings, least_colors
from eqexp.verify.short_branching import check_short_branching
from eqexp.verify.verdict import FlawError

NAME = "backtracking"
MAX_VERTICES = 256  # a step of a branching certificate is one byte
MAX_STEPS, STEP_COST = 100_000, 5e-7


class _OutOfStepsError(Exception):
    pass


def settles(graph: Graph, settings: Settings) -> bool:
    """Return whether a moment of backtracking answers the run's whole question."""
    needs_portfolio = settings.least_conflicts or settings.work_limit or settings.start == "best"
    if graph.n <= MAX_VERTICES and not needs_portfolio:
        with suppress(_OutOfStepsError):
            _Search(graph).answer(settings)
            return True
    return False


def run_backtracking(graph: Graph, settings: Settings, listener: Listener) -> None:
    """Answer a run that `settles` has passed, and send the events that a worker would."""
    ledger, search = Ledger(graph, settings, listener), _Search(graph)
    for fact in search.answer(settings):
        ledger.add(fact)
    report_proper_coloring(ledger, search.greedy_coloring())
    reason = f"{NAME} settled it, and a rerun uses the portfolio"
    work = round(search.steps * STEP_COST, 6)
    listener(Summary({"work": work, "repeatable": False, "why_not_repeatable": reason}))
    listener(Replaying())
    for fact in ledger.facts:
        if isinstance(fact, Refuted) and fact.proof:
            try:
                check_short_branching(graph, fact)
            except FlawError as flaw:
                listener(Replayed(replace(fact, proof=None), str(flaw)))
                raise UnsoundFactError(f"{NAME} cannot refute p = {fact.p_to}: {flaw}") from flaw
            listener(Replayed(replace(fact, proof=None)))


class _Search:
    """Sets of vertices are the bits of an integer, and a vertex is its place in `_order`."""

    def __init__(self, graph: Graph) -> None:
        self._n, self.steps = graph.n, 0
        self._order = (-graph.degrees).argsort(kind="stable")
        adjacent = graph.induced(self._order)
        self._neighbors = [
            sum(1 << u for u in adjacent.neighbors(v).tolist()) for v in range(graph.n)
        ]

    def answer(self, settings: Settings) -> list[Fact]:
        """The facts that settle χ_eq, and then the p or the least number that was asked for."""
        clique = self._order[max(map(self._clique_from, range(self._n)), key=len)].tolist()
        facts: list[Fact] = [clique_refutation(clique)] if len(clique) > 1 else []

        def is_colored(p: int) -> bool:
            return any(isinstance(fact, Colored) and fact.p == p for fact in facts)

        for least in (1, least_colors(self._n, settings.min_colors, settings.max_class_size) or 1):
            while not is_colored(p := lower_bound(facts, least)):
                facts.append(self._decide(p))
        if settings.p and lower_bound(facts, settings.p) == settings.p:
            facts += [] if is_colored(settings.p) else [self._decide(settings.p)]
        return facts

    def greedy_coloring(self) -> list[int]:
        """Return a proper coloring with classes of any size, in the manner of DSATUR."""
        left, colors = (1 << self._n) - 1, [0] * self._n
        admits: list[int] = []
        while left:
            v, _ = _most_constrained(left, admits)
            c = next((c for c, each in enumerate(admits) if each >> v & 1), len(admits))
            if c == len(admits):
                admits.append(left)
            admits[c] &= ~self._neighbors[v]
            colors[self._order[v]], left = c, left ^ 1 << v
        return colors

    def _clique_from(self, v: int) -> list[int]:
        clique, candidates = [v], self._neighbors[v]
        while candidates:
            clique.append(_first(candidates))
            candidates &= self._neighbors[clique[-1]]
        return clique

    def _decide(self, p: int) -> Fact:
        everyone, colors, trace = (1 << self._n) - 1, [0] * self._n, bytearray()
        if self._extend(everyone, [everyone] * p, [0] * p, colors, trace):
            return Colored.from_classes([colors[i] for i in self._order.argsort()], NAME)
        recipe = {"type": "branching", "order": (self._order + 1).tolist()}
        return with_proof(Refuted(p, p, NAME, recipe), bytes(trace))

    def _extend(
        self, left: int, admits: list[int], sizes: list[int], colors: list[int], trace: bytearray
    ) -> bool:
        """The rules are those of the branching certificate, whose steps go to `trace`."""
        if not left:
            return True
        self.steps += len(sizes) + 4
        if self.steps > MAX_STEPS:
            raise _OutOfStepsError
        fair, large = divmod(self._n, len(sizes))
        if any(
            size + (each & left).bit_count() < fair
            for size, each in zip(sizes, admits, strict=True)
        ):
            return False
        room = fair + (sizes.count(fair + 1) < large)
        with_room = [c for c, size in enumerate(sizes) if size < room and (not c or sizes[c - 1])]
        v, is_forced = _most_constrained(left, [admits[c] for c in with_room])
        options = [c for c in with_room if admits[c] >> v & 1]
        if not is_forced:
            trace.append(v)
        for c in options:
            before, colors[v] = admits[c], c
            admits[c], sizes[c] = before & ~self._neighbors[v], sizes[c] + 1
            if self._extend(left ^ 1 << v, admits, sizes, colors, trace):
                return True
            admits[c], sizes[c] = before, sizes[c] - 1
        return False


def _most_constrained(left: int, admitted: Sequence[int]) -> tuple[int, bool]:
    """The first vertex with the fewest options, counted to four, and whether it has no choice."""
    once = twice = thrice = more = 0
    for each in admitted:
        more |= thrice & each
        thrice |= twice & each
        twice |= once & each
        once |= each
    fewest = left & ~once or left & ~twice or left & ~thrice or left & ~more or left
    return _first(fewest), bool(left & ~twice)


def _first(vertices: int) -> int:
    return (vertices & -vertices).bit_length() - 1
