"""The CNF that a DRAT certificate's recipe stands for. It is satisfiable if p colors suffice."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, combinations

import numpy as np
from numpy.typing import NDArray

from eqexp.facts import Refuted
from eqexp.graphs.graph import Graph
from eqexp.verify.forms import recipe_of
from eqexp.verify.subgraphs import check_clique
from eqexp.verify.verdict import OutOfTimeError, TooLargeError

MAX_CLAUSES = 30_000_000


@dataclass(frozen=True)
class Cnf:
    variables: int
    literals: NDArray[np.int32]  # each clause ends in 0


def formula_of(graph: Graph, fact: Refuted, seconds: float | None = None) -> Cnf:
    """Raise FlawError unless all that the recipe leaves out or fixes is sound."""
    recipe, p = recipe_of(fact, graph.n), fact.p_to
    check_clique(graph, {"vertices": recipe.clique}, -1)
    kept = graph.induced(np.array([*recipe.clique, *recipe.order], np.int64) - 1)
    n, k = kept.n, len(recipe.clique)
    if (kept.m + n) * p + recipe.equitable * n * (p * p // 2 + 4 * n) > MAX_CLAUSES:
        raise TooLargeError(f"its formula has more than {MAX_CLAUSES:,} clauses")

    x = np.arange(1, n * p + 1).reshape(n, p)
    blocks = [x, -x[kept.edges].transpose(0, 2, 1).reshape(-1, 2)]
    blocks.append(np.where(np.eye(k, p, dtype=np.bool_), x[:k], -x[:k]).reshape(-1, 1))
    fresh = _Variables(x.size, seconds)
    clauses = list(_first_appearances(x[k : k + recipe.ordered, k:].tolist(), fresh))
    if recipe.equitable:
        blocks.append(
            -x[:, np.array(list(combinations(range(p), 2)), np.int64).reshape(-1, 2)].reshape(-1, 2)
        )
        for c in range(p):
            takers = np.delete(x[:, c], kept.neighbors(c)) if c < k else x[k:, c]
            clauses += _between(takers.tolist(), n // p, -(-n // p), fresh)
    ended = [np.pad(block, ((0, 0), (0, 1))).ravel() for block in blocks]
    ended.append(np.fromiter(chain.from_iterable([*c, 0] for c in clauses), np.int64))
    return Cnf(fresh.count, np.concatenate(ended).astype(np.int32))


class _Variables:
    """Hands out new variables. The counters ask as they grow, so it keeps the clock too."""

    def __init__(self, count: int, seconds: float | None) -> None:
        self.count = count
        self._deadline = math.inf if seconds is None else time.monotonic() + seconds

    def take(self, count: int) -> list[int]:
        if time.monotonic() > self._deadline:
            raise OutOfTimeError
        self.count += count
        return list(range(self.count - count + 1, self.count + 1))


def _first_appearances(rows: list[list[int]], fresh: _Variables) -> Iterator[list[int]]:
    """A free color may appear only after the one before it has."""
    before: list[int] = []  # for each free color: an earlier vertex has it
    for row in rows:
        seen = fresh.take(len(row))
        for c, literal in enumerate(row):
            yield [-seen[c], literal, *before[c : c + 1]]
            if c:
                yield [-literal, *before[c - 1 : c]]
        before = seen


def _between(literals: list[int], least: int, most: int, fresh: _Variables) -> list[list[int]]:
    """A totalizer: output i of each part says that more than i of its literals are true."""
    clauses: list[list[int]] = []

    def outputs(part: list[int]) -> list[int]:
        if len(part) <= 1:
            return part
        a, b = outputs(part[: len(part) // 2]), outputs(part[len(part) // 2 :])
        total = fresh.take(min(len(part), most + 1))
        for i in range(len(a) + 1):
            for j in range(min(len(b), len(total) - i) + 1):
                if i + j:
                    clauses.append([*(-v for v in a[:i][-1:] + b[:j][-1:]), total[i + j - 1]])
                if i + j < len(total):
                    clauses.append([*a[i : i + 1], *b[j : j + 1], -total[i + j]])
        return total

    root = outputs(literals)
    return [*clauses, root[least - 1 : least], *([-v] for v in root[most:])]
