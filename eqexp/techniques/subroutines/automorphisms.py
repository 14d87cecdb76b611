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
from eqexp.kernels.jit import Array
from eqexp.search import Board, spend
from eqexp.techniques.subroutines import bliss

MAX_SECONDS = 20
POLL_SECONDS = 0.02
PATIENT_POLLS = 250  # the other techniques wait so long, so that the run repeats
START_COST = 0.2  # of the process
DRAWS = 60  # pairs of random elements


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
    for _ in range(steps):  # the product replacement algorithm
        i, j = rng.choice(len(pool), 2, replace=False)
        pool[i] = pool[i][pool[j]]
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
    members = [np.arange(len(elements[0]))]
    known = {members[0].tobytes()}
    for member in members:
        for product in (member[element] for element in elements):
            if product.tobytes() not in known:
                known.add(product.tobytes())
                members.append(product)
        if len(members) > max_order:
            break
    _spend_products((len(elements) + 1) * len(members), len(members[0]))
    if len(members) > max_order:
        return None
    return np.array(sorted(members, key=lambda member: member.astype(">u4").tobytes()))


def _of_small_order(element: Array, rng: np.random.Generator, max_order: int) -> Array:
    """A power of the element whose order is small, if it has one."""
    powers = [element]
    while len(powers) < 60 and (powers[-1] != np.arange(len(element))).any():
        powers.append(powers[-1][element])
    _spend_products(len(powers) + 5, len(element))
    orders = [order for order in range(2, max_order + 1) if len(powers) % order == 0]
    return powers[len(powers) // int(rng.choice(orders)) - 1] if orders else element


def _spend_products(count: int, n: int) -> None:
    spend(OBJECT_COST * count + scan_work(count * n))


def _distinct(groups: list[Array]) -> list[Array]:
    return list({group.tobytes(): group for group in groups}.values())
