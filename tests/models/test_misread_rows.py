"""Code that Python or NumPy would turn into other rows than it says is refused."""

import networkx as nx
import numpy as np
import pytest

import eqexp
from eqexp.errors import InputError
from eqexp.models import M2, Program

C, A = np.array([1, 2, 3]), np.arange(6).reshape(2, 3)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (lambda x: max(x) - min(x) <= 1, r"max\(\) or min\(\)"),
        (lambda x: x[0] <= min(x[1], 1), r"max\(\) or min\(\)"),
        (lambda x: [x[v] <= 0 for v in range(3) if x[v] > 0.5] or x <= 1, "neither true nor"),
        (lambda x: 0 < x <= 1, "and not with <"),
        (lambda x: x >= np.mean(x) - 1, "NumPy's functions"),
        (lambda x: np.flip(x) <= x, "NumPy's functions"),
        (lambda x: np.cumsum(x)[-1] <= 1, "NumPy's functions"),
        (lambda x: A.dot(x).sum() <= 1, "NumPy's functions"),
        (lambda x: np.where(C > 1, x, 0).sum() <= 1, "NumPy's functions"),
        (lambda x: np.hstack([x, x]).sum() <= 1, "NumPy's functions"),
    ],
)
def test_it_is_refused_with_the_name_of_the_block(rows, cause):
    program = Program()
    with pytest.raises(InputError, match=f"'mine'.*{cause}"):
        program.add("mine", rows(program.binaries("x", 3)))


def test_gurobipys_pattern_is_not_taken_for_an_axis():
    with pytest.raises(TypeError):
        Program().binaries("x", 3, 2).sum(0, "*")


def test_numpy_still_sums_arrays_and_lists_of_single_expressions():
    program = Program()
    x = program.binaries("x", 3)
    program.add("mine", [np.sum(x) <= 1, np.sum([x[0], x[2]]) <= 1, np.dot(C, list(x)) <= 1])
    assert program.matrix().toarray().tolist() == [[1, 1, 1], [1, 0, 1], [1, 2, 3]]


def test_two_models_of_one_name_are_refused():
    first, second = (M2.extended("mine") for _ in range(2))
    with pytest.raises(InputError, match="two different plug-ins are called mine"):
        eqexp.run(nx.cycle_graph(5), method="two_stage", model=first, step2=second)
