"""Expressions compute what NumPy would, and a mistake in them names its block."""

import numpy as np
import pytest
from scipy import sparse

from eqexp.errors import InputError
from eqexp.models import Program
from eqexp.models.rows import Rows, sparse_rows

A = np.array([[1, 0, 2, 0], [0, 0, 0, 0], [-1, 0.5, 3, 1]])
C = np.array([2, -1, 0.25])

FORMULAS = [
    "sum(x[v, 0] for v in (0, 2, 3)) + sum(y)",
    "sum(x)",
    "x.sum() + np.sum(x) - x.sum(axis=(0, 1)) + np.sum(x, axis=0)",
    "x[[]].sum(axis=0) + 1",
    "2 - x * 2 + (-y) / 4 + (+y)",
    "np.int64(3) * x - y * np.float32(0.5) + np.uint8(2) - np.True_",
    "np.float64(2) - (np.int32(1) + x)",
    "C * x + y / C - C",
    "x - np.array([1, 2, 3], dtype=np.uint8)",
    "(np.arange(4)[:, None] * y + C)[1:, ::-1].sum(axis=0) * [1, 2, 3]",
    "(C * x + C)[2, 1] + (x + C).T[0]",
    "A @ x",
    "A @ (C * x + A.T)[:, 1] - y",
    "A[2] @ x + y @ C + C @ y",
    "(x + 1) @ C",
    "x @ A",
    "(A > 0) @ (x + y + 1)",
    "sparse.csr_array(A) @ x",
    "sparse.coo_matrix(A) @ x[:, 0] + y",
    "y @ sparse.csc_array(A)",
    "sparse.csr_array((2, 4)) @ x + 1",
    "A.T @ (A @ x) - x",
    "10**12 * (10**12 * y)",
]


@pytest.mark.parametrize("formula", FORMULAS)
def test_a_formula_has_numpys_value_also_as_rows(formula):
    program, values = Program(), np.random.default_rng(0).random(15)
    x, y = program.continuous("x", (4, 3)), program.continuous("y", 3)
    wanted = eval(formula, globals() | {"x": values[:12].reshape(4, 3), "y": values[12:]})
    expression = eval(formula, globals() | {"x": x, "y": y})
    assert expression.shape == np.shape(wanted)
    assert expression.value(values) == pytest.approx(wanted)
    program.add("rows", np.float64(7) >= expression)
    assert set(program.senses()) == {"<"}
    assert program.matrix() @ values - program.right_sides() == pytest.approx(np.ravel(wanted) - 7)


def test_a_sparse_matrix_with_one_long_row_stays_sparse():
    program, n = Program(), 30_000
    matrix = sparse.vstack([sparse.eye_array(n), np.ones((1, n))])
    program.add("rows", matrix @ program.binaries("x", n, 2) <= 1)
    assert (program.rows, program.nonzeros) == (2 * n + 2, 4 * n)


def test_rows_do_not_follow_later_changes_of_an_array():
    program, numbers = Program(), np.array([1, 2])
    x = program.binaries("x", 2)
    program.add("rows", [numbers * x <= numbers, numbers @ x <= 3])
    numbers[:] = 9
    assert program.matrix().toarray().tolist() == [[1, 0], [0, 2], [1, 2]]
    assert program.right_sides().tolist() == [1, 2, 3]


def test_blocks_of_any_kind_make_one_matrix():
    x = Program().binaries("x", 4)
    matrix, senses, rhs = sparse_rows(iter([x[:2] == 1, Rows.of_matrix(A, ">", C), x[:0] <= 1]), 4)
    assert matrix.toarray().tolist() == [[1, 0, 0, 0], [0, 1, 0, 0], *A.tolist()]
    assert ("".join(senses), rhs.tolist()) == ("==>>>", [1, 1, *C])
    assert sparse_rows([], 4)[0].shape == (0, 4)


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("x[:, 0] <= x[0]", r"the shapes \(4,\) and \(3,\) do not fit"),
        ("2 * (x[:, 0] + x[0]).sum() - x[0, 0] <= 1", "do not fit"),
        ("x[0, 0] >= sum(A @ x[0] for _ in 'ab')", r"\(3, 4\) and \(3,\)"),
        ("x.sum(axis=1) <= C", "do not fit"),
        ("C <= x.dot(C)", r"\(3,\) and \(4, 3\)"),
        ("x.sum(axis=2) <= 1", "axis 2"),
        ("x.sum(axis=0) <= 4 / 3", "1.33+ is fractional"),
        ("x[0] >= C", "0.25 is fractional"),
        ("x <= np.nan", "NaN"),
        ("x * [1, np.inf, 1] <= 1", "infinite"),
        ("x / 0 <= 1", "divide by zero"),
        ("0 <= x <= 1", "two blocks"),
        ("x[0] == x[1] == x[2]", "two blocks"),
        ("[x[0] <= 1 and x[1] <= 1]", "two blocks"),
        ("0 < x <= 1", "not with <"),
        ("x != 1", "not with <"),
        ("x * x <= 1", "not linear"),
        ("x <= None", "neither a number"),
        ("x <= '1'", "neither a number"),
        ("other <= 1", "another program"),
        ("x + other <= 1", "two programs"),
        ("Rows.of_matrix(np.ones((1, 13)), '<', 1)", "another program"),
    ],
)
@pytest.mark.filterwarnings("ignore:invalid value")
def test_a_mistake_names_the_block_and_adds_nothing(formula, cause):
    program = Program()
    names = {"x": program.binaries("x", 4, 3), "other": Program().binaries("x", 4, 3)}
    with pytest.raises(InputError, match=f"the rows 'mine': .*{cause}"):
        program.add("mine", eval(formula, globals() | names))
    program.add("next", names["x"][0, 0] <= 1)
    assert program.row_names() == ["next_1"]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda p: p.continuous("x", 2), "'x' exist already"),
        (lambda p: p.integers("u", 2, ub=2.5), "'u' are integers, but have a fractional bound"),
        (lambda p: p.integers("u", 2, ub=[1, 2, 3]), r"'u'.*fit the shape \(2,\)"),
        (lambda p: p.continuous("u", lb=3, ub=2), "'u': no number lies"),
        (lambda p: p.continuous("u", lb=np.nan), "'u': no number lies"),
        (lambda p: p.binaries("u", 4 / 2), "'u' cannot have the shape"),
        (lambda p: p.binaries(4, 2), "name first"),
        (lambda p: p.add(p["x"] <= 1, "as in gurobipy"), "name first"),
        (lambda p: p["y"], "no variables 'y'; it has x"),
        (lambda p: p.maximize(p["x"] + C), "the objective: the shapes"),
    ],
)
def test_a_mistake_in_variables_names_them(call, cause):
    (program := Program()).binaries("x", 2)
    with pytest.raises(InputError, match=cause):
        call(program)
    assert program.variables == 2
