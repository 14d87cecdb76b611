"""Small groups of a graph's automorphisms.

The generators come from igraph's BLISS, in a process of its own: on a few graphs it takes very
long, and it can be neither paused nor made to count its work.
"""

import itertools
import os
import signal
from collections.abc import Callable, Generator, Sequence

import numpy as np

from eqexp._util.processes import library_process
from eqexp._util.work_meter import CALL_COST, OBJECT_COST, scan_work, sort_work
from eqexp.kernels.jit import Array, hot_loop
from eqexp.search import Board, spend
from eqexp.techniques.subroutines import bliss

MAX_SECONDS = 20
POLL_SECONDS = 0.02
PATIENT_POLLS = 250  # the other techniques wait so long, so that the run repeats
START_COST = 0.2  # of the process
DRAWS = 60  # pairs of random elements
MAX_POWERS = 60


def generators(board: Board) -> Generator[None, None, list[Array] | str]:
    """Return permutations that generate the group, or a text that says why there are none."""
    graph = board.graph
    try:
        with library_process("igraph", bliss.__name__, os.environ) as (child, connection):
            connection.send((MAX_SECONDS, graph.n, graph.edges.astype(np.intc).tobytes()))
            yield from _wait_for(connection.poll, board)
            spend(START_COST + OBJECT_COST * graph.m)
            images = [np.array(image) for image in connection.recv()]
    except ChildProcessError:
        if child.process.returncode != -signal.SIGALRM:
            raise
        board.mark_unrepeatable("the search for automorphisms was stopped")
        return f"finding the automorphisms takes more than {MAX_SECONDS} s"
    spend(sort_work(graph.n * len(images)))
    return images


def _wait_for(has_answered: Callable[[float], bool], board: Board) -> Generator[None, None, None]:
    """Keep the turn while the child works, unless that takes long or the run is over."""
    for polls in itertools.count():
        if has_answered(POLL_SECONDS):
            return
        if polls == PATIENT_POLLS:
            board.mark_unrepeatable("finding the automorphisms took long")
        if polls >= PATIENT_POLLS or board.is_over():
            spend(POLL_SECONDS)
            yield


def small_groups(
    generating_set: Sequence[Array], rng: np.random.Generator, max_order: int
) -> list[Array]:
    """Return distinct groups that one or two random elements generate.

    Each group is an array with one permutation in each row, and has up to `max_order` of them.
    """
    pool, elements = [*generating_set, *generating_set], []
    steps = 10 * len(generating_set) + 2 * DRAWS if generating_set else 0
    for first, second in rng.random((steps, 2)).tolist():  # the product replacement algorithm
        i = int(first * len(pool))
        pool[i] = pool[i][pool[i - 1 - int(second * (len(pool) - 1))]]
        elements.append(pool[i])
    spend(CALL_COST * len(elements))
    elements = [_of_small_order(element, rng, max_order) for element in elements[-2 * DRAWS :]]
    pairs = zip(elements[::2], elements[1::2], strict=True)
    drawn = [closure(chosen, max_order) for pair in pairs for chosen in (pair, pair[:1])]
    return _distinct([group for group in drawn if group is not None and len(group) > 1])


def subgroups(group: Array) -> list[Array]:
    """Return the subgroups that two elements generate, and the group itself, smallest first."""
    found = (
        closure(pair, len(group)) for pair in itertools.combinations_with_replacement(group, 2)
    )
    return sorted(_distinct([group, *(sub for sub in found if sub is not None)]), key=len)


def closure(elements: Sequence[Array], max_order: int) -> Array | None:
    """The group that these generate, unless it has more than `max_order` elements."""
    members = np.empty((max_order + 1, len(elements[0])), np.int64)
    order = _generate(np.array(elements, np.int64), members)
    _spend_products((len(elements) + 1) * order, members.shape[1])
    if order > max_order:
        return None
    keys = members[:order].astype(">u4").view(f"V{4 * members.shape[1]}")
    return np.asarray(members[keys.ravel().argsort()])


def _of_small_order(element: Array, rng: np.random.Generator, max_order: int) -> Array:
    """A power of the element whose order is small, if it has one."""
    powers = np.empty((MAX_POWERS + 1, len(element)), np.int64)
    own_order = _generate(np.array([element], np.int64), powers)
    _spend_products(own_order + 5, len(element))
    orders = [order for order in range(2, max_order + 1) if own_order % order == 0]
    if own_order > MAX_POWERS or not orders:
        return element
    return np.asarray(powers[own_order // orders[rng.integers(len(orders))]].copy())


@hot_loop
def _generate(elements: Array, members: Array) -> int:
    """Fill the rows with the identity and then the other products, and return how many there are.

    It ends early when the rows are full.
    """
    n, done, count = members.shape[1], 0, 1
    for v in range(n):
        members[0, v] = v
    while done < count:
        for element in elements:
            for v in range(n):
                members[count, v] = members[done, element[v]]
            known, v = 0, 0
            while v < n:  # until a row equals the product, which its own does
                known, v = (
                    (known, v + 1) if members[known, v] == members[count, v] else (known + 1, 0)
                )
            count += known == count
            if count == len(members):
                return count
        done += 1
    return count


def _spend_products(count: int, n: int) -> None:
    spend(OBJECT_COST * count + scan_work(count * n))


def _distinct(groups: list[Array]) -> list[Array]:
    return list({group.tobytes(): group for group in groups}.values())
