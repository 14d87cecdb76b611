"""Seconds to a first balanced coloring of a graph in memory, for `eqexp.solve` and NVIDIA's Warp.

    pip install warp-lang
    python analysis/benchmarks/first_coloring.py [INSTANCE ...] [--repeats 3]

Both are warm, work on one core, and take turns. A cell is the median time and the colors, and every
coloring is checked. The clock stops when `on_fact` has eqexp's coloring, or when Warp returns.
A graph is given as the tool's own object, and as a NumPy array of its edges, in order or shuffled.
Warp's classes may differ by more than one, and `spread` says by how much.
"""

import statistics
import time

import numpy as np
import warp as wp
from arguments import parse

import eqexp
from eqexp.facts import coloring_flaw
from eqexp.output import Table, print_table

INSTANCES = ("trimesh950_950", "quadmesh700_700", "gnp20000_0.002_1")


def with_eqexp(given, graph):
    found, began = [], time.perf_counter()

    def on_fact(fact):
        found.append((time.perf_counter() - began, fact))

    eqexp.solve(given, 0.001, threads=1, on_fact=on_fact)
    seconds, coloring = found[0]
    assert coloring_flaw(graph, coloring.colors) is None
    return seconds, coloring.p, 1


def with_warp(given, graph):
    began = time.perf_counter()
    colors = warp_coloring(graph.n, given)
    seconds, sizes = time.perf_counter() - began, np.bincount(colors)
    assert not len(graph.edges_within(colors))
    return seconds, len(sizes), int(np.ptp(sizes))


def warp_coloring(n, edges, least=1):
    """Return Warp's default coloring, balanced as far as it can, over `least` classes or more."""
    if not isinstance(edges, wp.array):
        edges = wp.array(edges, dtype=wp.int32, device="cpu")
    colors = wp.empty(n, dtype=wp.int32, device="cpu")
    p = max(least, wp.utils.graph_coloring_assign(edges, colors))
    wp.utils.graph_coloring_balance(edges, colors, p, target_max_min_ratio=1.0)
    return colors.numpy()


def main():
    args = parse(__doc__, INSTANCES, repeats=3)
    eqexp.solve("queen5_5")  # loads the kernels
    wp.init()
    rows = []
    for name in args.instances:
        graph = eqexp.load(name)
        if not graph.degrees.all():  # an array of edges cannot name an isolated vertex
            graph = graph.induced(np.flatnonzero(graph.degrees))
        shuffled = np.random.default_rng(0).permutation(graph.edges)
        forms = {
            "own": (graph, wp.array(graph.edges, dtype=wp.int32, device="cpu")),
            "array": (graph.edges, graph.edges),
            "shuffled": (shuffled, shuffled),
        }
        for form, (ours, theirs) in forms.items():
            turns = [
                (with_eqexp(ours, graph), with_warp(theirs, graph)) for _ in range(args.repeats)
            ]
            (seconds, colors, _), (peer, peer_colors, spread) = (
                map(statistics.median_low, zip(*runs, strict=True))
                for runs in zip(*turns, strict=True)
            )
            cells = f"{seconds:.3f} s ({colors})", f"{peer:.3f} s ({peer_colors})"
            rows.append([name.rpartition("/")[2], form, *cells, spread, round(seconds / peer, 2)])
    print_table(Table(("graph", "form", "eqexp", "Warp", "spread", "ratio"), rows), args.format)


if __name__ == "__main__":
    main()
