"""The splits certificate: a class is taken or ruled out, until weights refute what is left."""

import time

import numpy as np

from eqexp.facts import Refuted
from eqexp.graphs.graph import Graph
from eqexp.verify.forms import MAX_COVER_WEIGHT
from eqexp.verify.proof_file import COLORABLE, CUT_SHORT, FLAWS, steps_of
from eqexp.verify.usable import sums, usable_classes
from eqexp.verify.verdict import FlawError, OutOfTimeError


def check_splits(graph: Graph, fact: Refuted, seconds: float | None) -> None:
    proof, n = steps_of(fact), graph.n
    steps, read = proof[: len(proof) // 8 * 8].view("<i8"), 0
    members, began = usable_classes(graph, fact, seconds).members, time.monotonic()
    # Each open case: its usable classes, its uncovered vertices, and the classes still needed.
    cases = [(np.ones(len(members), np.bool_), np.ones(n, np.bool_), fact.p_to)]
    while cases:
        if seconds is not None and time.monotonic() - began > seconds:
            raise OutOfTimeError
        usable, uncovered, needed = cases.pop()
        if read == len(steps):
            raise FlawError(FLAWS[CUT_SHORT])
        row, read = int(steps[read]), read + 1
        if row == -1:
            weights, read = steps[read : read + n], read + n
            if (
                len(weights) < n
                or not -MAX_COVER_WEIGHT <= weights.min() <= weights.max() <= MAX_COVER_WEIGHT
            ):
                raise FlawError("its proof has weights that are cut short or too large")
            carried = sums(weights, members[usable])
            if len(carried) and int(weights[uncovered].sum()) <= needed * int(carried.max()):
                raise FlawError("weights in its proof do not refute their case")
            if not (len(carried) or needed or uncovered.any()):
                raise FlawError(FLAWS[COLORABLE])
        elif 0 <= row < len(members) and usable[row] and needed:
            taken, without = np.isin(np.arange(n), members[row]), usable.copy()
            without[row] = False
            cases.append((without, uncovered, needed))
            cases.append((usable & (sums(taken, members) == 0), uncovered & ~taken, needed - 1))
        else:
            raise FlawError("its proof splits on a class that is not usable")
    if 8 * read != len(proof):
        raise FlawError("its proof goes on after its last case")
