"""CaDiCaL in a process of its own, since python-sat holds the GIL while it solves.

Run as a module, this file is that process. It must start quickly, so it does not import NumPy.

The proof comes through a socket. CaDiCaL ignores a write that fails, so a file could be cut short
with no word.
"""

import math
import os
import socket
import threading
from collections.abc import Generator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from eqexp._util.processes import library_process, parent_connection
from eqexp._util.work_meter import CALL_COST, OBJECT_COST

SOLVE_SLICE = 0.2  # work; each slice restarts the search, so they are long
FIRST_CONFLICTS, LEAST_CONFLICTS = 200, 50
CLAUSES_PER_SLICE = 50_000
PIECE_BYTES = 1 << 20  # large, since the reader has to win the GIL for each

START_COST = 0.08  # of the process
PROPAGATION_COST, CONFLICT_COST = 2.2e-7, 4e-8


@dataclass
class Formula:
    """A CNF with cardinality constraints. Variables are numbered from 1."""

    variables: int = 0
    clauses: list[Any] = field(default_factory=list)  # arrays, with a clause in each row
    counts: list[tuple[list[int], int, int]] = field(default_factory=list)  # literals, least, most


def solve(
    formula: Formula, max_proof_bytes: int, slice_work: float = SOLVE_SLICE
) -> Generator[float, None, list[int] | bytes | str]:
    """Yield the work of each step, and return the true variables if there is a solution.

    If there is none, return the proof in binary DRAT, or a text that says why it was not kept.
    """
    ours, theirs = socket.socketpair()
    proof = _Proof(ours, max_proof_bytes)
    # CaDiCaL would take options from these variables, unrecorded.
    env = {name: value for name, value in os.environ.items() if not name.startswith("CADICAL_")}
    with theirs, library_process("CaDiCaL", __name__, env, (theirs.fileno(),)) as (_, connection):
        connection.send(theirs.fileno())
        theirs.close()  # so that the proof ends with the process

        def ask(*request: object) -> Any:
            connection.send(request)
            return connection.recv()

        yield START_COST
        variables = formula.variables
        for block in formula.clauses:
            for start in range(0, len(block), CLAUSES_PER_SLICE):
                rows = block[start : start + CLAUSES_PER_SLICE]
                ask("clauses", *rows.shape, rows.astype("i").tobytes())
                yield CALL_COST + OBJECT_COST * rows.size
        for count in formula.counts:
            variables, added = ask("count", variables, *count)
            yield CALL_COST + OBJECT_COST * added
        answer, conflicts, before = None, FIRST_CONFLICTS, 0.0
        while answer is None:
            answer, statistics = ask("solve", conflicts)
            so_far = _search_work(statistics)
            work, before = CALL_COST + so_far - before, so_far
            is_brief = work < slice_work
            conflicts = 2 * conflicts if is_brief else max(LEAST_CONFLICTS, conflicts // 2)
            yield work
    if answer is False:
        return proof.result()
    assert isinstance(answer, list)
    return [literal for literal in answer if 0 < literal <= formula.variables]


def _search_work(statistics: dict[str, int]) -> float:
    conflicts = statistics["conflicts"]
    conflict_cost = CONFLICT_COST * math.sqrt(conflicts)  # learned clauses pile up
    return PROPAGATION_COST * statistics["propagations"] + conflict_cost * conflicts


def _count(
    solver: Any, variables: int, literals: list[int], least: int, most: int
) -> tuple[int, int]:
    """Add the totalizer of the certificate's format.

    Return the number of variables, and about how many clauses were added.
    """
    added = 0

    def tally(part: list[int]) -> list[int]:
        nonlocal variables, added
        if len(part) < 2:
            return part
        middle = len(part) // 2
        left, right = [0, *tally(part[:middle]), 0], [0, *tally(part[middle:]), 0]
        first, length = variables, min(len(part), most + 1)  # first + s: at least s are true
        variables += length
        added += 2 * (len(left) - 1) * (len(right) - 1)
        for i in range(len(left) - 1):
            for j in range(len(right) - 1):
                if 0 < i + j <= length:
                    solver.add_clause(list(filter(None, (-left[i], -right[j], first + i + j))))
                if i + j < length:
                    solver.add_clause(
                        list(filter(None, (left[i + 1], right[j + 1], -(first + i + j + 1))))
                    )
        return list(range(first + 1, first + length + 1))

    at_least = tally(literals)
    solver.add_clause([at_least[least - 1]] if least <= len(at_least) else [])
    if most < len(at_least):
        solver.add_clause([-at_least[most]])
    return variables, added


class _Proof:
    """Takes in what CaDiCaL traces, until its process ends. It is kept whole or not at all."""

    def __init__(self, source: socket.socket, limit: int) -> None:
        self._result: bytes | str = "its proof could not be read to its end"
        self._reader = threading.Thread(target=self._read, args=(source, limit), daemon=True)
        self._reader.start()

    def _read(self, source: socket.socket, limit: int) -> None:
        with source, suppress(OSError, MemoryError):
            steps, length = bytearray(), 0
            while piece := source.recv(PIECE_BYTES, socket.MSG_WAITALL):
                length += len(piece)
                if length <= limit:
                    steps += piece
                else:
                    steps.clear()
            too_long = f"its proof would pass {limit // 10**6} MB"
            self._result = bytes(steps) if length <= limit else too_long

    def result(self) -> bytes | str:
        """Wait for the end of the trace, and return it, or why it was not kept."""
        self._reader.join()
        return self._result


def _serve() -> None:
    import pysolvers
    from pysat.solvers import Cadical195

    solver, connection = Cadical195(), parent_connection()
    # This is what with_proof=True does, but for the temporary file.
    solver.prfile = os.fdopen(connection.recv(), "r+b", buffering=0)
    trace = pysolvers.cadical195_tracepr(solver.cadical, solver.prfile)
    while True:
        kind, *arguments = connection.recv()
        answer: object = None
        if kind == "clauses":
            count, width, data = arguments
            literals = memoryview(data).cast("i").tolist()
            solver.append_formula(literals[i * width : (i + 1) * width] for i in range(count))
        elif kind == "count":
            answer = _count(solver, *arguments)
        else:
            solver.conf_budget(arguments[0])
            if (is_satisfiable := solver.solve_limited()) is not None:
                pysolvers.flushpr(trace)
                answer = solver.get_model() if is_satisfiable else False
            answer = answer, solver.accum_stats()
        connection.send(answer)


if __name__ == "__main__":
    _serve()
