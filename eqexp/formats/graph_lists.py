"""The graphs that a command's arguments stand for, one at a time, however many there are.

An argument is one graph, or a collection: a file or a pipe with a line of graph6 for each graph.
"""

import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from eqexp.errors import InputError
from eqexp.formats.base.layout import Layout
from eqexp.formats.base.text import MAX_BYTES, brief, excerpt
from eqexp.formats.files import split_name
from eqexp.formats.instances import Instance, under_catalog_name
from eqexp.formats.read import collection
from eqexp.formats.readers import graph6

Find = Callable[..., Instance]  # takes a name or a path, a function for notices, and `layout`
STDIN = "-"
LONGEST_NAME = 100  # a graph from a pipe is called by its own text, if that is no longer
READ_AHEAD_BYTES, LINE_OVERHEAD_BYTES = 2_000_000, 60
POLL_SECONDS = 0.02

Notify = Callable[[str], None]


@dataclass(frozen=True)
class ListedGraph:
    """A graph that has not been read yet."""

    address: str  # as `instance=` takes it, unless the graph came through a pipe
    load: Callable[[Notify], Instance]  # it raises an InputError that names the place
    is_of_collection: bool = False


class GraphList:
    """The graphs of a command's arguments.

    Iterating gives None now and then while a pipe is silent, so that the caller stays awake.
    """

    def __init__(self, arguments: Sequence[str], find: Find, layout: Layout) -> None:
        if arguments.count(STDIN) > 1:
            raise InputError("- is given twice, and standard input can be read only once")
        self._parts = [(name, _collection(name, layout)) for name in arguments]
        self._find, self._layout = find, layout

    @property
    def size(self) -> int | None:
        """The number of graphs. It is None until every pipe has been read to its end."""
        sizes = [source.size if source else 1 for _, source in self._parts]
        return None if None in sizes else sum(filter(None, sizes))

    @property
    def has_single_graphs(self) -> bool:
        """Whether some argument is no collection."""
        return any(source is None for _, source in self._parts)

    def __iter__(self) -> Iterator[ListedGraph | None]:
        for name, source in self._parts:
            if source:
                yield from source.graphs()
            else:
                yield ListedGraph(name, partial(self._find, name, layout=self._layout))


def _collection(name: str, layout: Layout) -> "_File | _Pipe | None":
    """Return the collection that the argument names, or None if it names one graph."""
    path = Path(os.path.expanduser(name))  # noqa: PTH111 (Path.expanduser raises on "~name")
    if name == STDIN:
        if layout.format not in (None, "graph6"):
            raise InputError(f"- reads graph6 or sparse6, not {layout.format}; name a file instead")
        if os.isatty(0):
            raise InputError("- reads graph6 from a pipe, as in `nauty-geng -c 5 | eqexp … -`")
    elif not os.path.exists(path) or layout.format not in (None, "graph6"):  # noqa: PTH110
        return None
    found: _File | _Pipe
    if name == STDIN or path.is_fifo():
        found = _Pipe(None if name == STDIN else path)
    elif path.is_file() and len(lines := collection(path, layout.format)) > 1:
        found = _File(path, lines)
    else:
        return None
    layout.refuse_table_options(what := f"the graph6 collection {name}")
    layout.refuse(what, "skip_rows", "vertices")
    return found


def _graphs(
    lines: Iterable[str | None], place: str, name_of: Callable[[int, str], tuple[str, str]]
) -> Iterator[ListedGraph | None]:
    """`name_of` gives a graph's address and name, from its position and its text."""
    position = 0
    try:
        for line in lines:
            if line is None:
                yield None
                continue
            position += 1
            address, name = name_of(position, line)
            load = partial(_read_line, line, name, f"{place}, graph {position:,}")
            yield ListedGraph(address, load, is_of_collection=True)
        if not position:
            raise InputError("it holds no graph")
    except InputError as error:
        where = f"{place}, after graph {position:,}" if position else place
        yield ListedGraph(place, partial(_refuse, f"{where}: {error}"), is_of_collection=True)


def _read_line(line: str, name: str, place: str, notify: Notify) -> Instance:
    notices: list[str] = []
    try:
        found = Instance(name, graph6.read(line, notices), format="graph6")
    except InputError as error:
        raise InputError(f"{place}, {excerpt(line)}: {error}") from None
    name = under_catalog_name(found, notices.append)
    for notice in notices:
        notify(f"{place}: {notice}")
    return Instance(name, found.graph, tuple(notices), found.format)


def _refuse(reason: str, _: Notify) -> Instance:
    raise InputError(reason)


class _File:
    def __init__(self, path: Path, lines: list[str]) -> None:
        self.size, self._path, self._lines = len(lines), path, lines

    def graphs(self) -> Iterator[ListedGraph | None]:
        path, stem = self._path, split_name(self._path)[0]
        return _graphs(self._lines, str(path), lambda k, _: (f"{path}#{k}", f"{stem}#{k}"))


class _Pipe:
    """A thread reads a little ahead, which often reaches the end and so tells the size."""

    def __init__(self, path: Path | None) -> None:
        self.size: int | None = None
        self._path = path  # None is standard input
        self._lines: deque[str | InputError | None] = deque()  # None comes last
        self._bytes_read = self._bytes_taken = 0

    def graphs(self) -> Iterator[ListedGraph | None]:
        def name_of(position: int, text: str) -> tuple[str, str]:
            name = text if len(text) <= LONGEST_NAME else f"{stem}#{position}"
            return name, name

        stem = split_name(self._path)[0] if self._path else "stdin"
        threading.Thread(target=self._read, daemon=True).start()
        return _graphs(self._take(), str(self._path or "standard input"), name_of)

    def _read(self) -> None:
        from xopen import xopen

        size = 0
        try:
            # Not sys.stdin: Python aborts at its exit if a thread is still waiting on that.
            with open(self._path or 0, "rb", closefd=bool(self._path)) as file:
                text = xopen(file, "rt", threads=0, encoding="utf-8-sig", errors="replace")
                for line in iter(partial(text.readline, MAX_BYTES), ""):
                    for graph in graph6.lines(line):
                        size += 1
                        self._bytes_read += len(graph) + LINE_OVERHEAD_BYTES
                        self._lines.append(graph)
                    while self._bytes_read - self._bytes_taken > READ_AHEAD_BYTES:
                        time.sleep(POLL_SECONDS)
        except Exception as error:  # each compression has errors of its own
            self._lines.append(InputError(f"it cannot be read ({brief(error) or 'out of memory'})"))
        finally:
            self.size = size
            self._lines.append(None)

    def _take(self) -> Iterator[str | None]:
        while True:
            if not self._lines:
                time.sleep(POLL_SECONDS)
                yield None
            elif (line := self._lines.popleft()) is None:
                return
            elif isinstance(line, InputError):
                raise line
            else:
                self._bytes_taken += len(line) + LINE_OVERHEAD_BYTES
                yield line
