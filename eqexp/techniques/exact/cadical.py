"""CaDiCaL in a process of its own, since python-sat holds the GIL while it solves.

Run as a script, this file is that process. It then imports nothing of eqexp, and ends when its
input closes, so it cannot outlive its parent.
"""

import pickle
import signal
import subprocess
import sys
import time
from collections.abc import Generator
from dataclasses import dataclass, field
from typing import Any

SOLVE_SLICE_SECONDS = 0.2  # each slice restarts the search, so they are long
CLAUSES_PER_SLICE = 50_000


@dataclass
class Formula:
    variables: int = 0
    clauses: list[Any] = field(default_factory=list)  # arrays, with a clause in each row
    counts: list[tuple[list[int], int, int]] = field(default_factory=list)  # literals, least, most


def solve(formula: Formula) -> Generator[None, None, list[int] | None]:
    """Yield between slices of work, and return the true variables, or None if unsatisfiable."""
    command = [sys.executable, "-P", __file__]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:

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
    if answer is False:
        return None
    assert isinstance(answer, list)
    return [literal for literal in answer if 0 < literal <= formula.variables]


def _serve() -> None:
    from pysat.card import CardEnc, EncType
    from pysat.solvers import Cadical195

    solver, conflicts = Cadical195(), 200
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        kind, *arguments = pickle.load(sys.stdin.buffer)
        answer = None
        if kind == "clauses":
            solver.append_formula(arguments[0])
        elif kind == "count":
            answer, literals, least, most = arguments
            if least > len(literals):
                solver.add_clause([])
            for encode, bound in ((CardEnc.atleast, least), (CardEnc.atmost, most)):
                if 0 < bound <= len(literals):
                    encoded = encode(literals, bound, top_id=answer, encoding=EncType.kmtotalizer)
                    solver.append_formula(encoded.clauses)
                    answer = max(answer, encoded.nv)
        else:
            began = time.monotonic()
            solver.conf_budget(conflicts)
            answer = solver.solve_limited() and solver.get_model()
            brief = time.monotonic() - began < SOLVE_SLICE_SECONDS
            conflicts = 2 * conflicts if brief else max(50, conflicts // 2)
        pickle.dump(answer, sys.stdout.buffer)
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    import threading

    # Off the main thread, python-sat leaves the handling of signals alone.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_serve).start()
