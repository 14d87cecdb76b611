import json
import re
import runpy
from pathlib import Path

import networkx as nx

from eqexp.facts import fact_from_json
from eqexp.testing.oracle import from_networkx
from eqexp.verify.check import check_fact

MANUAL = Path(__file__).parents[2] / "docs" / "certificates.md"


def test_the_checker_in_the_manual_agrees_with_eqexp_on_its_examples():
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", MANUAL.read_text("utf-8"), re.DOTALL))
    scope = runpy.run_path(MANUAL.parent / "examples" / "checker.py")
    for graph in (nx.cycle_graph(5), nx.path_graph(5), nx.complete_graph(5), nx.empty_graph(5)):
        edges = {(u + 1, v + 1) for u, v in graph.to_directed().edges}
        for stored in json.loads(blocks["json"]):
            fact = fact_from_json(stored | {"evidence": "certificate", "technique": "manual"})
            verified = check_fact(from_networkx(graph), fact).status == "verified"
            assert scope["holds"](stored, 5, edges) == verified
            assert verified or not nx.is_isomorphic(graph, nx.cycle_graph(5))
