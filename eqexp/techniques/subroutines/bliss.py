"""The process in which igraph's BLISS finds the generators of a graph's automorphism group."""

import array
import signal
import sys

from eqexp._util.processes import parent_connection

if __name__ == "__main__":
    connection = parent_connection()
    seconds, n, edges = connection.recv()
    signal.alarm(seconds)
    sys.modules["matplotlib"] = None  # type: ignore[assignment]  # igraph would import it, slowly
    import igraph

    ends = array.array("i", edges)
    graph = igraph.Graph(n, list(zip(ends[::2], ends[1::2], strict=True)))
    connection.send(graph.automorphism_group())
