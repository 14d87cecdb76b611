"""The functions that read or search a graph take its name too."""

import networkx as nx
import pytest

import eqexp
from eqexp.formats.store import save_graph
from tests.builders import K333, add_run


def test_read_graph_takes_a_name_of_the_catalog_or_of_the_workspace(workspace):
    save_graph(K333, workspace.graphs)
    add_run(workspace, on=K333, instance="lab8")
    assert eqexp.read_graph("lab8").fingerprint == K333.fingerprint
    assert eqexp.read_graph("myciel3").m == 20
    with pytest.raises(eqexp.InputError, match="does not apply to the stored graph"):
        eqexp.read_graph("lab8", format="edges")


def test_the_oracle_takes_a_name_or_a_graph_of_networkx():
    assert not eqexp.testing.is_colorable("myciel3", 3)
    assert eqexp.testing.colorable_counts(nx.star_graph(4)) == {3, 4, 5}
