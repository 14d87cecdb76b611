"""CaDiCaL in a process of its own, since python-sat holds the GIL while it solves.

Run as a script, this file is that process. It then imports nothing of eqexp, and ends when its
input closes, so it cannot outlive its parent.
"""

import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Generator
from dataclasses import dataclass, field
from typing import Any

SOLVE_SLICE_SECONDS = 0.2  # each slice restarts the search, so they are long
CLAUSES_PER_SLICE = 50_000
SPARE_DISK_BYTES = 50_000_000


@dataclass
class Formula:
    variables: int = 0
    clauses: list[Any] = field(default_factory=list)  # arrays, with a clause in each row
    counts: list[tuple[list[int], int, int]] = field(default_factory=list)  # literals, least, most


def solve(formula: Formula, max_proof_bytes: int) -> Generator[None, None, list[int] | bytes | str]:
    """Yield between slices of work, and return the true variables if there is a solution.

    If there is none, return the proof in binary DRAT, or a text that says why it was not kept.
    """
    command = [sys.executable, "-P", __file__, str(max_proof_bytes)]
    # CaDiCaL would take options from these variables, unrecorded.
    env = {name: value for name, value in os.environ.items() if not name.startswith("CADICAL_")}
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=env) as child:

        def ask(*request: object) -> object:
            assert child.stdin and child.stdout
            pickle.dump(request, child.stdin)
            child.stdin.flush()
            return pickle.load(child.stdout)

        try:
            for block in formula.clauses:
                for start in range(0, len(block), CLAUSES_PER_SLICE):
                    ask("clauses", block[start : start + CLAUSES_PER_SLICE].tolist())
                    yield
            variables: object = formula.variables
            for count in formula.counts:
                variables = ask("count", variables, *count)
                yield
            while (answer := ask("solve")) is None:
                yield
        finally:
            child.kill()
    if isinstance(answer, bytes | str):
        return answer
    assert isinstance(answer, list)
    return [literal for literal in answer if 0 < literal <= formula.variables]


def _count(solver: Any, variables: int, literals: list[int], least: int, most: int) -> int:
    """Add the totalizer of the certificate's format, and return the number of variables."""

    def tally(part: list[int]) -> list[int]:
        nonlocal variables
        if len(part) < 2:
            return part
        middle = len(part) // 2
        left, right = [0, *tally(part[:middle]), 0], [0, *tally(part[middle:]), 0]
        first, length = variables, min(len(part), most + 1)  # first + s: at least s are true
        variables += length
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
    return variables


class _Proof:
    """The temporary file that CaDiCaL traces to. It is dropped once it cannot be kept whole."""

    def __init__(self, solver: Any, limit: int) -> None:
        self._solver, self._limit = solver, limit
        self._why_dropped: str | None = None

    def watch(self) -> None:
        descriptor = self._solver.prfile.fileno()
        if self._why_dropped:
            return
        if os.fstat(descriptor).st_size > self._limit:
            self._why_dropped = f"its proof would pass {self._limit // 10**6} MB"
        elif shutil.disk_usage(tempfile.gettempdir()).free < SPARE_DISK_BYTES:
            self._why_dropped = "the disk had no room for its proof"
        if self._why_dropped:
            os.ftruncate(descriptor, 0)
            os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)

    def result(self) -> bytes | str:
        import pysolvers

        pysolvers.flushpr(self._solver.prfp)  # get_proof would turn it into text, slowly
        self.watch()
        self._solver.prfile.seek(0)
        return self._why_dropped or bytes(self._solver.prfile.read())


def _serve() -> None:
    from pysat.solvers import Cadical195

    solver, conflicts = Cadical195(with_proof=True), 200
    proof = _Proof(solver, int(sys.argv[1]))
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        kind, *arguments = pickle.load(sys.stdin.buffer)
        answer: object = None
        if kind == "clauses":
            solver.append_formula(arguments[0])
        elif kind == "count":
            answer = _count(solver, *arguments)
        else:
            began = time.monotonic()
            solver.conf_budget(conflicts)
            if (is_satisfiable := solver.solve_limited()) is not None:
                answer = solver.get_model() if is_satisfiable else proof.result()
            brief = time.monotonic() - began < SOLVE_SLICE_SECONDS
            conflicts = 2 * conflicts if brief else max(50, conflicts // 2)
        proof.watch()
        pickle.dump(answer, sys.stdout.buffer)
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    import threading

    # Off the main thread, python-sat leaves the handling of signals alone.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_serve).start()
