import networkx as nx
import pytest

from eqexp.errors import InputError
from eqexp.reading.instances import load_instance


def test_a_random_graph_is_the_same_in_every_release(tmp_path):
    graph = load_instance("gnp70_0.3_5", tmp_path).graph
    assert (graph.n, graph.m) == (70, 731)
    assert graph.fingerprint == "2ae1f284be59b9ad1c68153174e63c2dbf9100c205a0dbcd7c963bf8edf8aaf3"


@pytest.mark.parametrize(("n", "p", "seed"), [(1, 0.5, 0), (9, 0, 1), (9, 1, 1), (40, 0.05, 2**40)])
def test_a_random_graph_is_that_of_networkx(tmp_path, n, p, seed):
    graph = load_instance(f"gnp{n}_{p}_{seed}", tmp_path).graph
    assert graph.n == n
    assert list(map(tuple, graph.edges.tolist())) == sorted(nx.gnp_random_graph(n, p, seed).edges)


def test_a_random_graph_has_one_name(tmp_path):
    assert load_instance("GNP70_0.30_05", tmp_path).name == "gnp70_0.3_5"


@pytest.mark.parametrize(
    ("name", "cause"),
    [("gnp9_30_1", "from 0 to 1"), ("gnp999999_0.0_1", "limit"), ("gnp20000_0.9_1", "limit")],
)
def test_an_impossible_random_graph_is_refused(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        load_instance(name, tmp_path)
