"""Annealing spreads its work over several p by how near each has come."""

from collections import Counter

from eqexp._util.work_meter import Meter
from eqexp.graphs.generate import gnp
from eqexp.search import GAIN, Board
from eqexp.techniques.local.annealing import Aim, Attempts, Params, annealing


def sweeps_by_p(flaws):
    """What each p gets in 200 attempts, if every attempt at it ends with so many flaws."""
    attempts, params, total = Attempts(None), Params(), Counter()
    for _ in range(200):
        aim = attempts.most_promising(list(flaws), params)
        total[aim.p] += attempts.begin(aim, params)
        attempts.note(aim, flaws[aim.p])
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
    lengths = [attempts.begin(Aim(5, False), params) for _ in range(7)]
    assert lengths == [100, 100, 100, 150, 225, 300, 300]


def test_only_a_nearer_miss_counts_as_a_gain():
    def gains(p):
        board, meter = Board(gnp(125, 0.5, seed=1)), Meter()
        board.open, work, count = [p], annealing(board, Params()), 0
        while meter.total < 0.5:
            with meter.counting():
                count += next(work) is GAIN
        return count

    assert gains(10) == 0
    assert 0 < gains(17) < Params().near_miss
