"""GraphML, streamed: networkx builds the whole tree first, and invents undeclared nodes."""

from collections import Counter
from xml.parsers import expat

from eqexp.errors import InputError
from eqexp.graphs.formats.build import labeled_graph
from eqexp.graphs.formats.text import excerpt
from eqexp.graphs.graph import Graph


def read(text: str, notices: list[str]) -> Graph:
    nodes: list[str] = []
    tails: list[str] = []
    heads: list[str] = []
    graphs: list[dict[str, str]] = []
    inside: list[str] = []  # the elements that are open
    parser = expat.ParserCreate()

    def start(name: str, attributes: dict[str, str]) -> None:
        name = name.rpartition(":")[2]
        if not inside and name != "graphml":
            raise InputError(f"this is not GraphML: it starts with the element {excerpt(name)}")
        inside.append(name)
        if "data" in inside:  # an application's own markup
            return
        if name == "edge":
            tails.append(attributes["source"])
            heads.append(attributes["target"])
        elif name == "node":
            nodes.append(attributes["id"])
        elif name == "graph":
            graphs.append(attributes)
        elif name == "hyperedge":
            raise InputError(f"line {parser.CurrentLineNumber}: hyperedges are not supported")

    def refuse_entities(*_: object) -> None:
        raise InputError("XML entity declarations are not supported")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: inside.pop()
    parser.EntityDeclHandler = refuse_entities
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise InputError(f"the GraphML is truncated or malformed: {error}") from None
    except KeyError as error:
        line = parser.CurrentLineNumber
        raise InputError(f"line {line}: <{inside[-1]}> lacks the attribute {error}") from None

    if len(graphs) != 1:
        raise InputError(
            f"the file holds {len(graphs)} graphs, nested ones included; it must hold one"
        )
    declared = Counter(nodes)
    if len(declared) < len(nodes):
        raise InputError(f"the node {excerpt(declared.most_common(1)[0][0])} is declared twice")
    if unknown := {*tails, *heads} - declared.keys():
        raise InputError(f"an edge names the node {excerpt(min(unknown))}, which is not declared")
    if graphs[0].get("edgedefault") == "directed":
        notices.append("edge directions are ignored")
    return labeled_graph(nodes, tails, heads, notices)
