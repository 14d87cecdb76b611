"""The way into every method: warm up, run, and check the certificates."""

import math
from collections.abc import Callable, Sequence

from eqexp._util.interrupts import interruptible
from eqexp.errors import EqexpError
from eqexp.facts import EarlierFact
from eqexp.graphs.graph import Graph
from eqexp.methods import replay
from eqexp.methods.ledger import Checkpoint, Ledger
from eqexp.methods.ledger.events import Listener, Notice, Spent, Summary
from eqexp.methods.ledger.start_bounds import set_start_bounds
from eqexp.methods.paper.methods import run_model, run_two_stage
from eqexp.methods.renumber import shuffled
from eqexp.settings.schema import Settings
from eqexp.settings.validation import check_fits


def warm_up(settings: Settings, listener: Listener | None = None) -> None:
    """Import and compile what the run needs, so that the clock need not run meanwhile."""
    with interruptible():
        from eqexp.methods.warm_up import import_and_compile

        import_and_compile(settings, lambda text: listener(Notice(text)) if listener else None)


def run_method(
    graph: Graph,
    settings: Settings,
    listener: Listener | None = None,
    earlier: Sequence[EarlierFact] = (),
    checkpoint: Checkpoint | None = None,
    on_start: Callable[[Ledger], None] = lambda _: None,
    replay_in_full: bool = False,
) -> Ledger:
    """Run the method until it is done or at its limit, and then replay its certificates.

    Args:
        graph: All events and the returned ledger are about it, even with `renumber`.
        settings: They have passed `validate`.
        listener: Called with each event, from any thread.
        earlier: Facts of other runs to start from.
        checkpoint: How far the run had come, if it was requeued.
        on_start: Called with the ledger before the method starts.
        replay_in_full: Whether the replay may take more than a moment.

    Raises:
        InputError: If the settings do not fit the graph.
        UnsoundFactError: If a fact is false.
        EqexpError: If a solver or a technique has died.
    """
    if settings.renumber is None:
        result = ledger = Ledger(graph, settings, listener, checkpoint)
    else:
        result = Ledger(graph, settings, checkpoint=checkpoint)
        ledger, earlier = shuffled(result, settings.renumber, listener, earlier, checkpoint)
    check_fits(graph, settings)
    result.meter = ledger.meter
    on_start(result)

    def stop() -> None:
        ledger.deadline = -math.inf

    def check() -> None:
        seconds = None if replay_in_full else replay.QUICK_SECONDS
        replay.replay_certificates(result, listener or (lambda _: None), seconds)

    try:
        with interruptible(stop), ledger.meter.counting():
            _run(ledger, earlier)
    except Exception:
        ledger.tell(Spent(round(ledger.meter.total, 6)))
        check()  # a failed run keeps its facts, so they need the check too
        raise
    _tell_work(ledger)
    result.why_not_repeatable = ledger.why_not_repeatable
    check()
    if ledger.failures:
        raise EqexpError("; ".join(ledger.failures))
    return result


def _tell_work(ledger: Ledger) -> None:
    settings, reason = ledger.settings, ledger.why_not_repeatable
    if settings.threads > 1:
        reason = f"it ran on {settings.threads} threads"
    elif ledger.remaining == 0:
        reason = "the time limit came first"
    if settings.work_limit and reason and (settings.threads == 1 or ledger.remaining == 0):
        ledger.tell(Notice(f"the run is not repeatable: {reason}"))
    ledger.why_not_repeatable = reason
    figures = {"work": round(ledger.meter.total, 6), "out_of_work": ledger.is_out_of_work}
    ledger.tell(Summary({**figures, "repeatable": not reason, "why_not_repeatable": reason}))


def _run(ledger: Ledger, earlier: Sequence[EarlierFact]) -> None:
    set_start_bounds(ledger)
    ledger.take_over(earlier)  # second, since the run needs its clique even if that bounds less
    if ledger.settings.method == "auto":
        from eqexp.methods.portfolio.auto import run_auto

        run_auto(ledger)
    elif ledger.settings.method == "two_stage":
        run_two_stage(ledger)
    else:
        run_model(ledger)
