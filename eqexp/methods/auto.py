"""`method=auto`: refutation and search side by side, until the bounds meet."""

import itertools
import threading
from collections.abc import Callable
from functools import partial

import numpy as np

from eqexp.facts import Fact, Refuted
from eqexp.methods.decide import decide
from eqexp.methods.events import Notice, Summary
from eqexp.methods.ledger import Ledger
from eqexp.methods.portfolio import Member, Portfolio
from eqexp.methods.start import large_clique
from eqexp.methods.techniques import resolve
from eqexp.search import Board, Work
from eqexp.techniques.classes.decimation import decimation
from eqexp.techniques.classes.exact_cover import exact_cover
from eqexp.techniques.classes.partition_ip import partition_ip
from eqexp.techniques.classes.partition_lp import partition_lp
from eqexp.techniques.cliques.maximum import maximum_clique
from eqexp.techniques.cliques.mycielski import mycielskians
from eqexp.techniques.cliques.stable_sets import class_sizes, stability_number
from eqexp.techniques.exact.sat import equitable_sat, ordinary_sat
from eqexp.techniques.local.construct import quick_coloring
from eqexp.techniques.local.searches import descend, probe, rebalancing

# These wait for the others' first moments: they are slow to start, and leave no certificate.
DELAYS = {"sat": 0.2, "equitable_sat": 0.3, "partition_ip": 0.2, "M2P": 1.0}
MAX_MODEL_ROWS = 400_000  # m·p, for M2P


def run_auto(ledger: Ledger) -> None:
    graph, settings = ledger.graph, ledger.settings
    if ledger.best is None:
        ledger.add(quick_coloring(graph, settings.seed, ledger.remaining / 10))
    board, lock = Board(graph, settings.seed, ledger.deadline), threading.Lock()
    board.offer_clique(large_clique(ledger))
    board.open, board.best = _open_values(ledger), ledger.best

    def record(fact: Fact) -> bool:
        with lock:
            ledger.add(fact)
            before = board.open
            board.open, board.best = _open_values(ledger), ledger.best
            return board.open != before

    def should_stop() -> bool:
        return not board.open or ledger.remaining == 0 or ledger.goal_reached

    def on_error(member: Member, error: Exception) -> None:
        if not isinstance(error, MemoryError | OSError | EOFError):
            raise error
        ledger.tell(Notice(f"going on without {member.name}, which failed: {error!r}"))

    chosen = resolve(settings.techniques)
    members = [
        Member(name, share, technique(board), clock=DELAYS.get(name, 0.0))
        for name, share, technique in lineup(ledger)
        if name in chosen
    ]
    Portfolio(members, record, should_stop, on_error).run(settings.threads)
    spent = dict.fromkeys((f"seconds_{name}" for name in chosen), 0.0)
    for member in members:
        spent[f"seconds_{member.name}"] += member.seconds
    timed_out = bool(board.open) and ledger.remaining == 0 and not ledger.goal_reached
    ledger.tell(Summary({**spent, "timed_out": timed_out}))


def lineup(ledger: Ledger) -> list[tuple[str, float, Callable[[Board], Work]]]:
    """Each technique with its share of the time."""
    # A search uses one thread, so further cores get further searches, differently seeded.
    copies = max(1, ledger.settings.threads // 2)
    return [
        ("clique", 1.0, maximum_clique),
        ("mycielski", 3.0, mycielskians),
        ("stability", 1.5, stability_number),
        ("class_size", 0.3, class_sizes),
        ("partition_lp", 3.0, partition_lp),
        ("rebalance", 0.3, rebalancing),
        *[
            ("weighting", 2.0, partial(descend, "weighting")),
            ("memetic", 2.0, partial(descend, "memetic")),
            ("tabu", 0.5, partial(descend, "tabu")),
            ("weighting", 0.5, partial(probe, "weighting")),
            ("partial", 0.5, partial(probe, "partial")),
        ]
        * copies,
        ("decimation", 1.0, decimation),
        ("decimation", 1.0, partial(decimation, at_lower_bound=True)),
        ("exact_cover", 1.0, exact_cover),
        ("partition_ip", 2.0, partition_ip),
        ("sat", 1.0, ordinary_sat),
        ("equitable_sat", 1.0, equitable_sat),
        ("M2P", 0.2, lambda board: board.at_each_lower_bound(partial(_tight_model, ledger))),
    ]


def _open_values(ledger: Ledger) -> list[int]:
    """The undecided numbers of colors that the run cares about."""
    settings = ledger.settings
    if settings.p is not None:
        return [] if ledger.is_decided(settings.p) else [settings.p]
    # Δ + 1 bounds from above too, but the user is owed a coloring.
    claims = [settings.assumed_ub, settings.published_ub]
    top = min([*ledger.colored, *(ub for ub in claims if ub and ub >= ledger.start_lb)])
    is_open = np.arange(top) >= ledger.start_lb
    for fact in ledger.facts:
        if isinstance(fact, Refuted):
            is_open[fact.p_from : fact.p_to + 1] = False
    return [int(p) for p in np.flatnonzero(is_open)]


def _tight_model(ledger: Ledger, board: Board, p: int) -> Work:
    """Tight M2P on CP-SAT, which cannot pause: it starts over with twice the time."""
    if board.graph.m * p > MAX_MODEL_ROWS:
        return
    for attempt in itertools.count():
        seconds = min(2.0**attempt / 2, ledger.remaining)
        seed = (ledger.settings.seed + attempt) % 2**31

        def should_stop() -> bool:
            return not board.is_open(p) or ledger.remaining == 0 or ledger.goal_reached

        yield decide(board.graph, p, board.clique, "cpsat", seconds, 1, seed, should_stop)
