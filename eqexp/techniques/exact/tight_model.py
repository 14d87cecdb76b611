"""The least open p by tight M2P on CP-SAT, which cannot pause: it starts over with more time."""

import itertools
import time

from eqexp.facts import Colored, Fact, Refuted
from eqexp.models.m2p import MODEL
from eqexp.models.model import Problem
from eqexp.search import Board, Skip, Work
from eqexp.solvers.interface import Finished, Options, Solution, solve
from eqexp.solvers.registry import candidates
from eqexp.techniques import Side, Technique

MAX_ROWS = 400_000  # m·p
MAX_VARIABLES = 2_000_000  # n·p


def tight_model(board: Board) -> Work:
    return board.at_each_lower_bound(_decide)


def _decide(board: Board, p: int) -> Work:
    graph, rng = board.graph, board.new_rng()
    if graph.m * p > MAX_ROWS or graph.n * p > MAX_VARIABLES:
        yield Skip(p, "the model is too large")
        return
    program = MODEL.program(Problem(graph, board.clique), p)
    (solver,) = candidates("cpsat")
    for attempt in itertools.count():
        deadline = min(time.monotonic() + 2.0**attempt / 2, board.deadline)
        options = Options(deadline, seed=int(rng.integers(2**31)))
        fact: Fact | None = None
        for message in solve(
            solver, program, options, lambda: board.is_over() or not board.is_open(p)
        ):
            match message:
                case Solution(values):
                    fact = Colored.from_classes(program.class_of(values), "M2P")
                case Finished("infeasible"):
                    fact = Refuted(p, p, "M2P")
        yield fact


M2P = Technique(
    name="M2P",
    proves=Side.BOTH,
    work=tight_model,
    share=0.2,
    delay=1.0,
    certifies=False,
    warm_up=lambda: candidates("cpsat"),
)
