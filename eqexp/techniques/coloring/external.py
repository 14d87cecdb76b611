"""`external`: another program as a technique.

The program runs only during the technique's turns, and is paused between them. So it shares the
run's threads and limits as any other technique does.
"""

import os
import pty
import re
import select
import shlex
import shutil
import signal
import tempfile
import tty
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

import numpy as np

from eqexp._util import clock
from eqexp._util.processes import Child
from eqexp._util.work_meter import SLICE
from eqexp.errors import EqexpError, InputError
from eqexp.facts import Colored
from eqexp.formats.coloring import coloring_in
from eqexp.formats.readers.dimacs import dimacs_text
from eqexp.graphs.graph import Graph
from eqexp.kernels.jit import Array
from eqexp.search import IDLE, Board, Skip, Work, spend
from eqexp.techniques import Side, Technique
from eqexp.techniques.coloring.rebalance import rebalance_in_slices

PLACEHOLDERS = ("graph", "output", "p", "seed", "seconds", "threads")
SCRIPT_SUFFIXES = (".jar", ".jl", ".js", ".pl", ".py", ".R", ".rb", ".sh")
MAX_LOG_BYTES = 10_000_000  # of one call
MAX_SECONDS = 10**8  # fits a C int
SECONDS_TO_WRITE = 0.1  # left between `{seconds}` and the limit
SECONDS_TO_SETTLE = 0.5  # after which an output that has not changed is not being written
REBALANCING_ROUNDS = 10

_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_POLL_SECONDS = 0.005
_READ_COST = 1e-6  # for each vertex: a turn lasts long enough to be worth reading the output


def external(name: str, command: Sequence[object]) -> Technique:
    """Return a technique that runs another program, and takes the colorings that it writes.

    Args:
        name: What the facts call it.
        command: The program and its arguments, which no shell reads. In them, `{graph}` stands for
            a DIMACS file, and `{output}` for the file to which it writes a coloring, as `eqexp
            import` reads one. `{p}`, `{seed}`, `{seconds}` and `{threads}` are whole numbers.

    Raises:
        InputError: If there is no such program, or the command is malformed.
    """
    if not isinstance(command, list | tuple) or not command:
        raise InputError(
            f"the command of {name} must be a list, since no shell splits it:"
            ' ["./solver", "{graph}", "{output}"]'
        )
    words = tuple(map(str, command))
    for word in words:
        for found in _PLACEHOLDER.findall(word):
            if found not in PLACEHOLDERS and word.split() == [word]:  # else it may be a script
                known = ", ".join(f"{{{each}}}" for each in PLACEHOLDERS)
                raise InputError(f"the command of {name} has {{{found}}}; choose from {known}")
    if not _uses(words, "output"):
        raise InputError(f"the command of {name} needs {{output}}, where it writes its coloring")
    if not (program := shutil.which(words[0])):
        raise InputError(f"{name} cannot run {words[0]}: no such program, or it is not executable")
    scripts = [word for word in words[1:] if _is_code(word)]
    work = partial(_work, name, words)
    return Technique(name=name, proves=Side.UPPER, work=work, files=(program, *scripts))


def _uses(command: Sequence[str], placeholder: str) -> bool:
    return any(f"{{{placeholder}}}" in word for word in command)


def _is_code(word: str) -> bool:
    """Other files that a command names may be ones that the program writes."""
    is_file = os.path.isfile(word)  # noqa: PTH113 (Path.is_file raises on an overlong name)
    return is_file and (word.endswith(SCRIPT_SUFFIXES) or os.access(word, os.X_OK))


def _work(name: str, command: Sequence[str], board: Board) -> Work:
    """Call the program once, or with `{p}` once for each open p, from the largest down."""
    board.mark_unrepeatable(f"{name} is another program, whose work is its time")
    if not _uses(command, "p"):
        yield from _call(name, command, board, board.lb)
        return
    tried: set[int] = set()
    while True:
        if p := next((p for p in reversed(board.open) if p not in tried), None):
            tried.add(p)
            yield from board.while_open(p, _call(name, command, board, p))
        else:
            yield IDLE


def _call(name: str, command: Sequence[str], board: Board, p: int) -> Work:
    """Run the program to its end, and yield what follows from each coloring that it writes."""
    threads = board.threads if _uses(command, "threads") else 1
    left = min(board.deadline - clock.now(), board.work_left() * board.threads / threads)
    seconds = max(1, int(min(left - SECONDS_TO_WRITE, MAX_SECONDS)))
    numbers = {"p": p, "seed": board.seed, "seconds": seconds, "threads": threads}
    command = _filled(command, **numbers)
    board.log(f"$ {shlex.join(command)}\n")
    with _started(name, command, board, threads) as (program, output):
        code = None
        while code is None:
            began = clock.now()
            code = program.run_for(max(SLICE, _READ_COST * board.graph.n))
            spend((clock.now() - began) * threads)
            if (color := output.new_coloring()) is not None:
                yield from _made_equitable(name, board, color)
            is_suspect = code is None and output.flaw and output.has_settled
            yield Skip(p, f"its output is no coloring: {output.flaw}") if is_suspect else None
        if code:
            how = f"died: {signal.strsignal(-code)}" if code < 0 else f"exited with code {code}"
            raise EqexpError(": ".join(filter(None, [f"{name} {how}", program.last_line])))
        if output.flaw:
            raise EqexpError(f"{name} wrote a bad coloring: {output.flaw}")
        if not output.content.strip():
            yield Skip(p, "it wrote no coloring")


def _filled(command: Sequence[str], **values: object) -> list[str]:
    return [_PLACEHOLDER.sub(lambda x: str(values.get(x[1], x[0])), word) for word in command]


def _made_equitable(name: str, board: Board, color: Array) -> Work:
    """Yield the proper coloring if it is equitable, and rebalance it for the open values of p."""
    sizes, rng = np.bincount(color), board.new_rng()
    if np.ptp(sizes) <= 1:
        yield Colored.from_classes(color, name)
    values, place = [p for p in board.open if p >= len(sizes)], 0
    while values:  # the least first, and then by bisection
        p, moved = values[place], color.copy()
        is_even = yield from rebalance_in_slices(board.graph, moved, p, rng, REBALANCING_ROUNDS)
        if is_even:
            board.log(f"eqexp: rebalanced {len(sizes)} classes into {p} equal ones\n")
            yield Colored.from_classes(moved, name)
        values = values[:place] if is_even else values[place + 1 :]
        place = len(values) // 2


class _Output:
    """The file that the program writes. While that runs, it may be half written at any moment."""

    def __init__(self, path: Path, graph: Graph) -> None:
        self._path, self._graph = path, graph
        self.content = b""
        self.flaw: str | None = None  # why the content is no proper coloring
        self._has_clash = False
        self._changed_at = self._read_at = clock.now()

    @property
    def has_settled(self) -> bool:
        """Whether the content has stayed the same for a while."""
        return self._read_at - self._changed_at >= SECONDS_TO_SETTLE

    @property
    def is_false(self) -> bool:
        """Whether it is a whole coloring, with its last number ended, that is not proper."""
        return self._has_clash and self.has_settled and not self.content[-1:].isdigit()

    def new_coloring(self) -> Array | None:
        """Return the file's classes, from 0, if it has changed and is a proper coloring."""
        before, self._read_at = self.content, clock.now()
        with suppress(FileNotFoundError):
            self.content = self._path.read_bytes()
        if self.content == before:
            return None
        self.flaw, self._has_clash, self._changed_at = None, False, self._read_at
        if not self.content.strip():
            return None
        try:
            color = np.array(coloring_in(self.content, self._graph.labels))
        except ValueError as error:
            self.flaw = str(error)
            return None
        if len(clashes := self._graph.edges_within(color)):
            u, v = clashes[0]
            self.flaw = f"the neighbors {u + 1} and {v + 1} both have color {color[u]}"
            self._has_clash = True
            return None
        return np.unique(color, return_inverse=True)[1].astype(np.int32)


class _Program:
    """A started program, and the terminal from which what it prints goes to the run's log."""

    def __init__(self, child: Child, terminal: int, board: Board) -> None:
        self._child, self._terminal, self._log = child, terminal, board.log
        self._printed, self._tail = 0, b""

    @property
    def last_line(self) -> str:
        """The last line that it has printed, which often says why it failed."""
        return self._tail.decode(errors="replace").strip().rpartition("\n")[2].strip()

    def run_for(self, seconds: float) -> int | None:
        """Let it run, pause it again, and return its exit code if it has ended."""
        end, chunks = clock.now() + seconds, []
        self._child.signal(signal.SIGCONT)
        while self._child.alive and clock.now() < end:
            chunks.append(self._read())
        self._child.pause()
        code = self._child.process.poll()
        while code is not None and clock.now() < end + 1 and (chunk := self._read()):
            chunks.append(chunk)
        self._pass_on(b"".join(chunks))
        return code

    def _read(self) -> bytes:
        is_ready = select.select([self._terminal], [], [], _POLL_SECONDS)[0]
        return os.read(self._terminal, 1 << 16) if is_ready else b""

    def _pass_on(self, printed: bytes) -> None:
        room = MAX_LOG_BYTES - self._printed
        if printed and room >= 0:
            ending = "\neqexp: the rest is left out\n" if len(printed) > room else ""
            self._log(printed[:room].decode(errors="replace") + ending)
        self._printed += len(printed)
        self._tail = (self._tail + printed)[-300:]


@contextmanager
def _started(
    name: str, command: Sequence[str], board: Board, threads: int
) -> Iterator[tuple[_Program, _Output]]:
    """Start the program. At the end, kill it with all that it has started, and delete its files."""
    graph = Graph(board.graph.n, board.graph.edges)  # the program knows the vertices as 1 to n
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="eqexp-")))
        files = {"graph": folder / "graph.col", "output": folder / "coloring.txt"}
        files["graph"].write_bytes(dimacs_text(graph))
        # Into a file or a pipe, C prints in blocks, and a crash or a kill would lose the last.
        ours, theirs = pty.openpty()
        stack.callback(os.close, ours)
        terminal = stack.enter_context(os.fdopen(theirs, "wb"))
        tty.setraw(theirs)
        env = dict(os.environ) | {"OMP_NUM_THREADS": str(threads), "TERM": "dumb"}
        try:
            words = _filled(command, **files)
            child = Child(*words, output=terminal, env=env, is_module=False, scratch=folder)
        except OSError as error:
            raise EqexpError(f"{name} cannot run {command[0]}: {error.strerror}") from error
        stack.callback(child.kill_with_strays)
        output = _Output(files["output"], graph)
        try:
            yield _Program(child, ours, board), output
        except GeneratorExit:  # it is stopped, which excuses only a file that is half written
            if output.is_false:
                raise EqexpError(f"{name} wrote a bad coloring: {output.flaw}") from None
            raise
