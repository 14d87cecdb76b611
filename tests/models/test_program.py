import tracemalloc

import numpy as np
import pytest

from eqexp.errors import InputError
from eqexp.graphs.generate import gnp
from eqexp.graphs.graph import Graph
from eqexp.models.model import Problem
from eqexp.models.program import ModelTooLargeError, Program
from eqexp.models.registry import load_model, model_names
from eqexp.testing.oracle import NAMED
from tests.watching import MODELS


def test_rows_broadcast_and_repeated_variables_add_up():
    program = Program()
    x = program.binaries("x", 3)
    program.add("row", 2 * x[:2] + 1 <= x[0] - x[2])
    assert program.matrix().toarray().tolist() == [[1, 0, 1], [-1, 2, 1]]
    assert program.senses().tolist() == ["<", "<"]
    assert program.right_sides().tolist() == [-1, -1]
    assert program.row_names() == ["row_1", "row_2"]


def test_an_ellipsis_and_a_negative_axis_mean_what_they_do_in_numpy():
    program = Program()
    x, y = program.binaries("x", 3, 2), program.binaries("y", 3, 2)
    values = np.random.default_rng(0).random(12) < 0.5
    difference = values[:6].reshape(3, 2).astype(int) - values[6:].reshape(3, 2)
    for taken in (lambda a: a[..., 0], lambda a: a[..., None], lambda a: a.sum(axis=-1)):
        assert np.array_equal(taken(x - y).value(values), taken(difference))
    with pytest.raises(IndexError):
        x[0, 0, 0]


def test_the_printed_models_have_the_papers_rows_and_variables():
    graph, k = NAMED["groetzsch"], 4
    n, m = graph.n, graph.m
    ordering = 2 * n + 2 * n * (k - 1) + m * k
    expected = {
        "M1": (2 * n * k + k - 1, ordering + 3 * (k - 1)),
        "M1P": (2 * n * k + 2 * k, ordering + 2 * k),
        "M2": (n * k + 2 * k - 1, n + m * k + 4 * (k - 1)),
        "M2P": (n * k + k, n + m * k + k - 1 + 2 * k),
    }
    for name, size in expected.items():
        program = load_model(name).program(Problem(graph), k, 4)
        assert (program.variables, program.rows) == size


@pytest.mark.parametrize("name", MODELS)
def test_an_oversized_model_is_refused_before_it_is_allocated(name):
    model, problem = load_model(name), Problem(gnp(1200, 0.3, seed=0))
    tracemalloc.start()
    try:
        with pytest.raises(ModelTooLargeError, match="the limit is 100,000,000"):
            model.program(problem, 1000, 2)
        assert tracemalloc.get_traced_memory()[1] < 3_000_000
    finally:
        tracemalloc.stop()


def test_representatives_refuses_a_large_sparse_graph_without_its_adjacency_matrix():
    graph = Graph.from_edges(1_000_000, np.array([[0, 1]]))
    with pytest.raises(ModelTooLargeError, match="variables"):
        load_model("representatives").program(Problem(graph), 2)


def test_the_registry_finds_each_model_by_its_file():
    assert sorted(model_names()) == sorted(MODELS)
    with pytest.raises(InputError, match="unknown model 'cover'"):
        load_model("cover")
