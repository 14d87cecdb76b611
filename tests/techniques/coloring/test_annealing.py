"""Annealing spreads its work over several p by how near each has come."""

from collections import Counter

import pytest

from eqexp._util.work_meter import Meter
from eqexp.graphs.generate import gnp
from eqexp.search import GAIN, Board
from eqexp.techniques.coloring.annealing import Attempts, Params, Target, annealing

pytestmark = pytest.mark.slow


def sweeps_by_p(flaws):
    """What each p gets in 200 attempts, if every attempt at it ends with so many flaws."""
    attempts, params, total = Attempts(None), Params(), Counter()
    for _ in range(200):
        target = attempts.most_promising(list(flaws), params)
        total[target.p] += attempts.begin(target, params)
        attempts.note(target, flaws[target.p])
    return total


def test_a_p_that_comes_nearer_gets_most_of_the_work_even_below_a_hard_one():
    total = sweeps_by_p({162: 12, 163: 2, 166: 9, 167: 20, 168: 8})
    assert total[163] > 0.8 * total.total()
    assert len(total) == 5


def test_of_two_that_come_as_near_the_lower_gets_more():
    total = sweeps_by_p({10: 3, 15: 3})
    assert total[10] > total[15] > 0


def test_attempts_grow_up_to_the_limit():
    attempts, params = Attempts(None), Params(sweeps=100, max_sweeps=300)
    lengths = [attempts.begin(Target(5, False), params) for _ in range(7)]
    assert lengths == [100, 100, 100, 150, 225, 300, 300]


def worked_on(graph, p):
    """The board after half a unit of work at p alone, and the gains that were cltargeted."""
    board, meter = Board(graph), Meter()
    board.open, work, gains = [p], annealing(board, Params()), 0
    while meter.total < 0.5:
        with meter.counting():
            gains += next(work) is GAIN
    return board, gains


def test_only_a_nearer_miss_counts_as_a_gain():
    assert worked_on(gnp(125, 0.5, seed=1), 10)[1] == 0
    assert 0 < worked_on(gnp(125, 0.5, seed=1), 17)[1] <= Params().near_miss


@pytest.mark.parametrize(("n", "sign"), [(16 * 8 - 1, 1), (16 * 7 + 1, -1)])
def test_it_learns_to_charge_more_beyond_the_size_that_most_classes_have(n, sign):
    board, _ = worked_on(gnp(n, 0.5, seed=1), 16)
    assert sign * board.shared(Attempts).tilt(16) > 0.5


def test_attempts_are_short_again_from_a_start_with_fewer_classes():
    attempts, params, target = Attempts(None), Params(sweeps=100), Target(5, False)
    attempts.start_from(5)
    longest = max(attempts.begin(target, params) for _ in range(8))
    attempts.start_from(5)
    assert attempts.begin(target, params) > longest
    attempts.start_from(4)
    assert attempts.begin(target, params) == 100
