"""The bipartition certificate: the two sides of the components cannot be stacked evenly."""

from collections import Counter

from eqexp.graphs.graph import Graph
from eqexp.verify.verdict import FlawError


def check_bipartition(graph: Graph, p: int) -> None:
    if p > 2:
        raise FlawError("a bipartition refutes no p above 2")
    starts, targets = graph.csr
    side, differences = [0] * graph.n, Counter[int]()
    for root in range(graph.n):
        if not side[root]:
            side[root], component = 1, [root]
            for v in component:
                for u in targets[starts[v] : starts[v + 1]].tolist():
                    if side[u] == side[v]:
                        return  # an odd cycle: there is no 2-coloring at all
                    if not side[u]:
                        side[u] = -side[v]
                        component.append(u)
            differences[abs(sum(side[v] for v in component))] += 1
    sums = 1  # bit s: the differences of some components add up to s
    for difference, count in differences.items():
        batch = 1
        while count:
            sums |= sums << difference * min(batch, count)
            count, batch = max(0, count - batch), 2 * batch
    if sums >> (sums.bit_length() - 1) // 2 & 1:
        raise FlawError("its components can be stacked into two even classes")
