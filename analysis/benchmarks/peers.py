"""Colors and time of `eqexp.solve` beside networkx, gcol, Warp and plain CP-SAT on M2P.

    pip install gcol warp-lang
    python analysis/benchmarks/peers.py [INSTANCE ...] [--time-limit 60]

Each runs in a fresh process that is ended at the limit, and every coloring is checked. A cell is
the fewest colors and the seconds at which they were found. gcol and CP-SAT need a number of
colors: they go up from a greedy coloring's until they succeed, then down one at a time, with twice
the effort after each failure. Warp balances its own coloring, over more and more classes until
their sizes differ by at most one. `first_coloring.py` compares with it on large graphs.
"""

import multiprocessing
import time

import gcol
import networkx as nx
import numpy as np
import warp as wp
from arguments import parse
from first_coloring import warp_coloring

import eqexp
from eqexp._util.workspace import Workspace
from eqexp.facts import Colored, coloring_flaw
from eqexp.formats.instances import load_instance
from eqexp.methods.run import run_method, warm_up
from eqexp.output import Table, print_table
from eqexp.settings.schema import Settings

INSTANCES = (
    *("myciel7", "queen12_12", "r125.5", "DSJC125.5", "DSJC250.5", "le450_15c", "mulsol.i.2"),
    *("school1", "wap06a"),
)


def with_eqexp(graph, network, limit, report):
    def on_fact(fact):
        if isinstance(fact, Colored):
            report(fact.colors)

    eqexp.solve(network, limit, on_fact=on_fact)


def with_networkx(graph, network, limit, report):
    coloring = nx.equitable_color(network, graph.max_degree + 1)
    report([coloring[v] for v in range(graph.n)])


def with_gcol(graph, network, limit, report):
    def attempt(p, effort):
        try:
            coloring = gcol.equitable_node_k_coloring(network, p, opt_alg=2, it_limit=1000 * effort)
        except ValueError:
            return False
        return report([coloring[v] for v in range(graph.n)])

    descend(network, attempt)


def with_warp(graph, network, limit, report):
    p = 1
    while not report(colors := warp_coloring(graph.n, graph.edges, p)) and p < graph.n:
        p = max(p, int(colors.max()) + 1) + 1


def with_cpsat(graph, network, limit, report):
    def attempt(p, effort):
        plain = {"model": "M2P", "formulation": "paper", "solver": "cpsat", "bounds": "trivial"}
        cores = multiprocessing.cpu_count()
        settings = Settings(**plain, p=p, time_limit=limit * effort / 3, threads=cores)
        best = run_method(graph, settings).best
        return best is not None and report(best.colors)

    descend(network, attempt)


def descend(network, attempt):
    p, stride = max(nx.greedy_color(network).values()) + 1, 1
    while not attempt(p, 1):
        p, stride = min(p + stride, len(network)), 2 * stride
    effort = 1
    while p > 1:
        p, effort = (p - 1, effort) if attempt(p - 1, effort) else (p, 2 * effort)


def contend(contender, graph, limit, best, started):
    network = nx.empty_graph(graph.n)
    network.add_edges_from(graph.edges.tolist())
    warm_up(Settings(method="auto"))
    wp.init()

    def report(classes):
        coloring = Colored.from_classes(np.array(classes), contender.__name__)
        valid = coloring_flaw(graph, coloring.colors) is None
        if valid and coloring.p < best[0] and (seconds := time.perf_counter() - began) <= limit:
            best[:] = coloring.p, seconds
        return valid

    began = time.perf_counter()
    started.set()
    contender(graph, network, limit, report)


def measure(contender, graph, limit):
    context = multiprocessing.get_context("spawn")
    best, started = context.Array("d", [np.inf, 0], lock=False), context.Event()
    process = context.Process(target=contend, args=(contender, graph, limit, best, started))
    process.start()
    started.wait(600)
    process.join(limit)
    process.kill()
    return "none" if best[0] == np.inf else f"{best[0]:.0f} ({best[1]:.2f} s)"


def main():
    args = parse(__doc__, INSTANCES, time_limit=60.0)
    contenders = {
        "eqexp": with_eqexp,
        "networkx": with_networkx,
        "gcol": with_gcol,
        "Warp": with_warp,
        "CP-SAT": with_cpsat,
    }
    rows = []
    for name in args.instances:
        graph = load_instance(name, Workspace.find().instances).graph
        rows.append([name, *(measure(c, graph, args.time_limit) for c in contenders.values())])
    print_table(Table(("graph", *contenders), rows), args.format)


if __name__ == "__main__":
    main()
