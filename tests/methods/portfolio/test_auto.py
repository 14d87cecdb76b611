import json
import subprocess
import sys
import threading
from dataclasses import replace

import networkx as nx
import numpy as np
import psutil
import pytest
from hypothesis import given, settings

from eqexp.errors import InputError
from eqexp.facts import Colored, Refuted, coloring_flaw
from eqexp.formats.objects import read_graph
from eqexp.graphs.generate import gnp
from eqexp.methods.ledger import Ledger, UnsoundFactError
from eqexp.methods.ledger.events import Declined, Partition, Summary
from eqexp.methods.run import run_method
from eqexp.settings.schema import Settings
from eqexp.settings.validation import validate
from eqexp.techniques.registry import built_in, names_in
from eqexp.testing.oracle import NAMED, colorable_counts, from_networkx
from eqexp.verify.check import check_fact
from tests.driving import generate, small_graphs
from tests.exhaustive import assert_all_true
from tests.watching import Watched

pytestmark = pytest.mark.slow


def auto(graph, listener=None, **changes):
    chosen = {"method": "auto", "threads": 2, "time_limit": 300} | changes
    return run_method(graph, Settings(**chosen), listener)


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(graph=small_graphs)
def test_closes_every_small_graph_at_its_true_value(graph):
    ledger = auto(graph, bounds="trivial")
    assert_all_true(graph, ledger.facts)
    assert ledger.lb == ledger.best.p == min(colorable_counts(graph))


@pytest.mark.parametrize("p", range(1, 10))
def test_decides_a_fixed_p_though_colorability_is_not_monotone(p):
    ledger = auto(NAMED["k333"], p=p, threads=1)
    assert (p in ledger.colored, ledger.is_refuted(p)) == (p in (3, 6, 7, 8, 9), p in (1, 2, 4, 5))


def test_a_wrong_assumption_proves_nothing():
    graph = generate("queen5_5")
    assert auto(graph, assumed_lb=8, bounds="trivial").lb <= 5


def test_there_is_a_coloring_however_short_the_limit():
    graph = gnp(300, 0.5, seed=0)
    assert coloring_flaw(graph, auto(graph, time_limit=1e-9).best.colors) is None


def test_leaves_no_thread_or_process_behind():
    def alive():
        return set(threading.enumerate()), set(psutil.Process().children(recursive=True))

    threads, processes = alive()
    auto(gnp(120, 0.5, seed=0), time_limit=2, techniques=("sat", "partition_ip", "M2P"))
    assert alive()[0] <= threads
    assert alive()[1] <= processes


def test_only_the_chosen_techniques_run():
    events = []
    ledger = auto(generate("myciel5"), events.append, techniques=("mycielski",))
    assert ledger.lb == 6
    keys = {key for event in events if isinstance(event, Summary) for key in event.values}
    spent = {key for key in keys if key.startswith(("seconds_", "work_"))}
    assert spent == {"seconds_mycielski", "work_mycielski"}


def test_ends_early_when_the_chosen_techniques_have_nothing_left():
    events = []
    assert auto(generate("myciel5"), events.append, techniques=("clique",)).lb == 3
    assert Watched(None, events).summary["timed_out"] is False


def test_a_run_tells_which_techniques_declined_and_why():
    events = []
    cycle = from_networkx(nx.cycle_graph(301))
    auto(cycle, events.append, techniques=("stability", "partition_lp"), p=4)
    assert {event.technique: event.reason for event in events if isinstance(event, Declined)} == {
        "stability": "too large and sparse for an exact stability number",
        "partition_lp": "at p = 4, its classes have more than 64 vertices",
    }


def test_a_misspelled_technique_gets_a_suggestion():
    with pytest.raises(InputError, match="did you mean mycielski"):
        validate(Settings(method="auto", techniques=("mycelski",)))


def test_the_ledger_refuses_what_it_can_see_is_false():
    ledger = Ledger(NAMED["k33"], Settings())
    ledger.add(Colored((1, 1, 1, 2, 2, 2), "test"))
    for fact in (Colored((1, 2, 1, 2, 1, 2), "test"), Refuted(2, 3, "test"), Refuted(4, 4, "test")):
        with pytest.raises(UnsoundFactError):
            ledger.add(fact)
    assert len(ledger.facts) == 1


def test_warming_up_loads_every_kernel_that_a_run_calls():
    script = """
import gc
from numba.core.dispatcher import Dispatcher
from eqexp.graphs.generate import gnp
from eqexp.methods import replay
from eqexp.methods.run import run_method, warm_up
from eqexp.settings.schema import Settings

replay.QUICK_SECONDS = 0  # the checker's kernels are loaded off the clock

def loaded():
    kernels = [k for k in gc.get_objects() if isinstance(k, Dispatcher) and k.stats.cache_path]
    return {(k.py_func, signature) for k in kernels for signature in k.signatures}

settings = Settings(method="auto", time_limit=1.5, threads=2)
warm_up(settings)
before = loaded()
for density in (0.1, 0.5):
    run_method(gnp(170, density, 0), settings)
print(loaded() - before, len(before) - len(dict(before)))
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    # One signature each, or two processes that compile at once could mix them up in the cache.
    assert done.stdout.strip() == "set() 0"


@pytest.mark.parametrize(
    ("name", "optimum"),
    [("mulsol.i.2", 36), ("r250.5", 65), ("DSJC125.9", 44), ("4-FullIns_4", 8), ("le450_15c", 15)],
)
def test_closes_real_graphs_with_evidence_that_checks(dimacs, name, optimum):
    graph = read_graph(dimacs / f"{name}.col")
    ledger = auto(graph, renumber=1)
    assert ledger.lb == ledger.best.p == optimum
    assert {check_fact(graph, fact).status for fact in ledger.facts} <= {"verified", "solver"}


def test_only_m2p_is_outside_the_default_portfolio_and_joins_it_by_name():
    assert built_in().keys() - names_in(Settings().techniques) == {"M2P"}
    assert names_in(["all", "M2P"]) == names_in(["lower", "upper"]) == built_in().keys()


def saying_first(monkeypatch):
    """Let the tight model, which leaves no certificate, be the first to refute."""
    for name, delay in (("M2P", 0.0), ("dsatur", 30.0)):
        monkeypatch.setitem(built_in(), name, replace(built_in()[name], delay=delay))


@pytest.mark.parametrize(("certify", "last"), [(True, "certificate"), (False, "solver")])
def test_a_solvers_word_is_certified_before_the_run_ends(monkeypatch, certify, last):
    saying_first(monkeypatch)
    ledger = auto(NAMED["groetzsch"], techniques=("M2P", "dsatur"), threads=1, certify=certify)
    about_three = [fact for fact in ledger.facts if isinstance(fact, Refuted) and fact.covers(3)]
    assert (about_three[0].technique, about_three[-1].evidence) == ("M2P", last)


@pytest.mark.parametrize(
    ("name", "p", "fewest"),
    [("complete", 2, 4), ("star", 2, 2), ("k333", 4, 1), ("k333", 1, 27), ("groetzsch", 3, 1)],
)
def test_least_conflicts_gives_equal_classes_and_no_fact(name, p, fewest):
    graph, events = NAMED[name], []
    ledger = auto(graph, events.append, p=p, least_conflicts=True)
    partition = [event for event in events if isinstance(event, Partition)][-1]
    assert partition.conflicts == len(graph.edges_within(partition.colors)) == fewest
    sizes = np.bincount(partition.colors)[1:]
    assert (len(sizes), np.ptp(sizes) <= 1) == (p, True)
    assert ledger.is_refuted(p)
    assert p not in ledger.colored


def after_a_miss(missing, settings):
    """The announcements, and the modules whose kernels are loaded, if one step has to compile."""
    script = f"""
import gc, json
from numba import njit
from numba.core.dispatcher import Dispatcher
from eqexp.methods import warm_up
from eqexp.settings.schema import Settings
from eqexp.techniques.registry import built_in

def miss():  # of the cache, without a minute's wait
    njit(lambda: 0)()

{missing}
said = []
warm_up.import_and_compile(Settings({settings}), said.append)
kernels = [k for k in gc.get_objects() if issubclass(type(k), Dispatcher) and k.signatures]
print(json.dumps([len(said), list({{k.__module__.rpartition(".")[2] for k in kernels}})]))
"""
    said, modules = json.loads(subprocess.check_output([sys.executable, "-c", script]))
    return said, set(modules) - {"__main__"}


def test_a_first_run_of_a_model_compiles_only_the_kernels_that_it_uses():
    said, modules = after_a_miss("warm_up._warm_up_clique = miss", "method='model'")
    assert (said, modules - {"orders"}) == (1, {"greedy", "rebalance", "greedy_cover"})


def test_a_portfolio_that_needs_only_a_models_kernels_still_gets_the_checker_compiled():
    missing = "object.__setattr__(built_in()['tabu'], 'warm_up', miss)"
    said, modules = after_a_miss(missing, "method='auto', techniques=('stability',)")
    assert said == 1
    assert modules >= {"stable_sets", "heavier_set", "branching", "cover", "drat", "annealing"}
