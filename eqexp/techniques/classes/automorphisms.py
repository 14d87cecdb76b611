"""Small groups of a graph's automorphisms.

The generators come from igraph's BLISS, in a process of its own: on a few graphs it takes very
long, and it cannot be paused.
"""

import itertools
import json
import signal
import subprocess
import sys
import tempfile
from collections.abc import Generator, Sequence
from contextlib import suppress

import numpy as np

from eqexp.graphs.graph import Graph
from eqexp.kernels.jit import Array
from eqexp.search import SLICE_SECONDS

MAX_SECONDS = 20

_SCRIPT = """
import json, signal, sys
signal.alarm(int(sys.argv[1]))
sys.modules["matplotlib"] = None  # igraph would import it, slowly, for drawing
import igraph
n, edges = json.load(sys.stdin)
json.dump(igraph.Graph(n, edges).automorphism_group(), sys.stdout)
"""


def generators(graph: Graph) -> Generator[None, None, list[Array] | str]:
    """Permutations that generate the group, or a text that says why they were not found."""
    with (
        tempfile.TemporaryFile("w+") as question,
        tempfile.TemporaryFile("w+") as answer,
        tempfile.TemporaryFile("w+", errors="replace") as errors,
    ):
        json.dump([graph.n, graph.edges.tolist()], question)
        question.seek(0)
        command = [sys.executable, "-P", "-c", _SCRIPT, str(MAX_SECONDS)]
        with subprocess.Popen(command, stdin=question, stdout=answer, stderr=errors) as child:
            try:
                while child.returncode is None:
                    with suppress(subprocess.TimeoutExpired):
                        child.wait(SLICE_SECONDS)
                    yield
            finally:
                child.kill()
        if child.returncode == -signal.SIGALRM:
            return f"finding the automorphisms takes more than {MAX_SECONDS} s"
        if child.returncode:
            errors.seek(0)
            cause = errors.read().strip().rpartition("\n")[2] or f"exit code {child.returncode}"
            return f"igraph failed to find the automorphisms: {cause}"
        answer.seek(0)
        return [np.array(image) for image in json.load(answer)]


def small_groups(
    made_of: Sequence[Array], rng: np.random.Generator, max_order: int, draws: int = 60
) -> list[Array]:
    """Different groups that one or two random elements generate, each with a permutation a row."""
    pool, elements = [*made_of, *made_of], []
    for _ in range(10 * len(made_of) + 2 * draws if made_of else 0):  # product replacement
        i, j = rng.choice(len(pool), 2, replace=False)
        pool[i] = pool[i][pool[j]]
        elements.append(pool[i])
    elements = [_of_small_order(element, rng, max_order) for element in elements[-2 * draws :]]
    pairs = zip(elements[::2], elements[1::2], strict=True)
    drawn = [closure(chosen, max_order) for pair in pairs for chosen in (pair, pair[:1])]
    return _distinct([group for group in drawn if group is not None and len(group) > 1])


def subgroups(group: Array) -> list[Array]:
    """Those that two elements generate, and the group. The smallest comes first."""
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
            return None
    return np.unique(members, axis=0)


def _of_small_order(element: Array, rng: np.random.Generator, max_order: int) -> Array:
    """A power of the element whose order is small, if it has one."""
    powers = [element]
    while len(powers) < 60 and (powers[-1] != np.arange(len(element))).any():
        powers.append(powers[-1][element])
    orders = [order for order in range(2, max_order + 1) if len(powers) % order == 0]
    return powers[len(powers) // int(rng.choice(orders)) - 1] if orders else element


def _distinct(groups: list[Array]) -> list[Array]:
    return list({group.tobytes(): group for group in groups}.values())
