"""Decide p by the set-partition integer program over the candidate classes, on HiGHS."""

import threading
from collections.abc import Generator
from queue import SimpleQueue
from time import monotonic
from typing import Any

import highspy
import numpy as np

from eqexp.facts import Refuted
from eqexp.search import SLICE_SECONDS, Board, Skip, Work
from eqexp.techniques import Side, Technique
from eqexp.techniques.classes.candidates import candidates_for
from eqexp.techniques.classes.master import add_columns, silent_highs
from eqexp.techniques.cliques.stable_sets import cannot_list, coloring_of

MAX_CANDIDATES = 30_000


def partition_ip(board: Board) -> Work:
    return board.at_each_lower_bound(_decide)


def _decide(board: Board, p: int) -> Work:
    candidates = yield from candidates_for(board, p)
    if candidates is None:
        return
    if len(candidates.members) > MAX_CANDIDATES:
        yield Skip(p, f"more than {MAX_CANDIDATES:,} classes are possible")
        return
    n, count = candidates.n, len(candidates.members)
    if not count:
        yield Refuted(p, p, "partition_ip")
        return
    # Minimizing the number of classes under a cutoff guides the branching far better than fixing
    # that number does. Row n only soaks up the padding of small classes.
    highs = silent_highs()
    highs.setOptionValue("objective_bound", p + 0.5)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.setOptionValue("time_limit", max(0.0, board.deadline - monotonic()))
    lower, upper = np.append(np.ones(n), -np.inf), np.append(np.ones(n), np.inf)
    highs.addRows(n + 1, lower, upper, 0, np.zeros(n + 1, np.int32), [], [])
    add_columns(highs, candidates.members, np.ones(count))
    highs.changeColsIntegrality(count, np.arange(count, dtype=np.int32), np.ones(count, np.uint8))
    yield from _run_in_slices(highs)
    status = highs.getModelStatus()
    if status == highspy.HighsModelStatus.kOptimal:
        classes = candidates.members[np.array(highs.getSolution().col_value) > 0.5]
        yield coloring_of(classes, n, "partition_ip")
        if len(classes) > p:  # HiGHS may end with an incumbent beyond the cutoff
            yield Refuted(p, p, "partition_ip")
    elif status == highspy.HighsModelStatus.kInfeasible:
        yield Refuted(p, p, "partition_ip")


def _run_in_slices(highs: Any) -> Generator[None, None, None]:
    """HiGHS cannot resume, so it runs in a thread that waits in a callback between slices."""
    paused: SimpleQueue[bool] = SimpleQueue()
    resumed: SimpleQueue[bool] = SimpleQueue()
    pause_at, abandoned = monotonic(), False

    def poll(event: Any) -> None:
        nonlocal pause_at, abandoned
        if not abandoned and monotonic() > pause_at:
            paused.put(True)
            abandoned = not resumed.get()
            pause_at = monotonic() + SLICE_SECONDS
        event.interrupt(abandoned)

    def run() -> None:
        try:
            highs.run()
        finally:
            paused.put(False)

    highs.cbMipInterrupt.subscribe(poll)
    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    try:
        while paused.get():
            yield
            resumed.put(True)
    finally:
        resumed.put(False)
        thread.join()


PARTITION_IP = Technique(
    name="partition_ip",
    proves=Side.BOTH,
    work=partition_ip,
    declines=cannot_list,
    share=2.0,
    delay=0.2,
)
