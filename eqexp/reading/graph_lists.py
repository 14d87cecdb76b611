"""The graphs that a command's arguments stand for, one at a time, however many there are.

An argument is one graph, or a collection: a file or a pipe with a line of graph6 for each graph.
"""

import bz2
import gzip
import io
import lzma
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO, Any

from eqexp.errors import InputError
from eqexp.reading.files import SUFFIXES, split_name
from eqexp.reading.formats import graph6
from eqexp.reading.formats.archive import DAMAGE, packing_of
from eqexp.reading.formats.text import MAX_BYTES, excerpt, marked_encoding, read_named_bytes
from eqexp.reading.instances import Instance, load_instance, under_catalog_name
from eqexp.reading.tables.layout import Layout

STDIN = "-"
LONGEST_NAME = 100  # a graph from a pipe is called by its own text, if that is no longer
READ_AHEAD_BYTES, LINE_OVERHEAD_BYTES = 2_000_000, 60
POLL_SECONDS = 0.02
_UNPACKERS: dict[str, Callable[[IO[bytes]], Any]] = {
    "gzip": gzip.open,
    "bzip2": bz2.open,
    "xz": lzma.open,
}

Notify = Callable[[str], None]


@dataclass(frozen=True)
class ListedGraph:
    address: str  # as `instance=` takes it, unless the graph came through a pipe
    load: Callable[[Notify], Instance]  # it raises an InputError that names the place
    is_of_collection: bool = False


class GraphList:
    """Iterating gives None now and then while a pipe is silent, so that the caller stays awake."""

    def __init__(self, arguments: Sequence[str], folder: Path, layout: Layout) -> None:
        if arguments.count(STDIN) > 1:
            raise InputError("- is given twice, and standard input can be read only once")
        self._parts = [(name, _collection(name, layout)) for name in arguments]
        self._folder, self._layout = folder, layout

    @property
    def size(self) -> int | None:
        """None until every pipe has been read to its end."""
        sizes = [collection.size if collection else 1 for _, collection in self._parts]
        return None if None in sizes else sum(filter(None, sizes))

    @property
    def has_single_graphs(self) -> bool:
        return any(collection is None for _, collection in self._parts)

    def __iter__(self) -> Iterator[ListedGraph | None]:
        for name, collection in self._parts:
            if collection:
                yield from collection.graphs()
            else:
                yield ListedGraph(
                    name, partial(load_instance, name, self._folder, layout=self._layout)
                )


def _collection(name: str, layout: Layout) -> "_File | _Pipe | None":
    """None for one graph. Reading that will also say what is wrong with a file or a name."""
    path = Path(os.path.expanduser(name))  # noqa: PTH111 (Path.expanduser raises on "~name")
    if name == STDIN:
        if layout.format not in (None, "graph6"):
            raise InputError(f"- reads graph6 or sparse6, not {layout.format}; name a file instead")
        if os.isatty(0):
            raise InputError("- reads graph6 from a pipe, as in `nauty-geng -c 5 | eqexp … -`")
    elif not os.path.exists(path) or layout.format not in (None, "graph6"):  # noqa: PTH110
        return None
    if name == STDIN or path.is_fifo():
        layout.refuse_all_but("graph6 from a pipe")
        return _Pipe(None if name == STDIN else path)
    if path.is_file() and (size := _size_of_file(path, layout)) > 1:
        layout.refuse_all_but(f"the graph6 collection {name}")
        return _File(path, size)
    return None


def _size_of_file(path: Path, layout: Layout) -> int:
    """The number of its lines of graph6, good or bad. A file of another format has none."""
    try:
        with path.open("rb") as file:
            lines = filter(graph6.split, _lines(file, path))
            first = list(islice(lines, 2))
            format = layout.format or SUFFIXES.get(split_name(path)[1])
            is_graph6 = format == "graph6" or (not format and _starts_a_collection(first))
            return len(first) + sum(1 for _ in lines) if is_graph6 else 0
    except (InputError, OSError):
        return 0


def _starts_a_collection(lines: Sequence[str]) -> bool:
    with suppress(InputError):
        for line in lines:
            graph6.read(line, [])
        return True
    return "".join(lines).startswith(graph6.HEADERS)


def _lines(file: io.BufferedReader, path: Path | None = None) -> Iterator[str]:
    """Unpacked and decoded as they are read. Only a zip archive is held in memory."""
    try:
        stream: Any = file
        if (packing := packing_of(file.peek(16))) == "zip" and path:
            stream = io.BufferedReader(io.BytesIO(read_named_bytes(path)[0]))
        elif packing in _UNPACKERS:
            stream = _UNPACKERS[packing](file)
        with io.TextIOWrapper(
            stream, marked_encoding(stream.peek(16)) or "utf-8", "replace"
        ) as text:
            for line in iter(partial(text.readline, MAX_BYTES), ""):
                yield line.replace("\ufeff", "").removesuffix("\x1a")
    except (*DAMAGE, LookupError) as error:
        raise InputError(getattr(error, "strerror", None) or "it is truncated or damaged") from None


def _graphs(
    lines: Iterable[str | None], place: str, name_of: Callable[[int, str], tuple[str, str]]
) -> Iterator[ListedGraph | None]:
    """`name_of` gives a graph's address and name. It is counted as FILE#K counts."""
    number = position = 0
    try:
        for line in lines:
            if line is None:
                yield None
                continue
            number += 1
            if words := graph6.split(line):
                address, name = name_of(position + 1, words[0].strip())
                position += len(words)
                load = partial(_read_line, line, name, f"{place}, line {number:,}")
                yield ListedGraph(address, load, is_of_collection=True)
        if not position:
            raise InputError("it holds no graph")
    except InputError as error:
        where = f"{place}, after line {number:,}" if number else place
        yield ListedGraph(place, partial(_refuse, f"{where}: {error}"), is_of_collection=True)


def _read_line(line: str, name: str, place: str, notify: Notify) -> Instance:
    notices: list[str] = []
    try:
        if len(graph6.split(line)) > 1:
            raise InputError("this is not graph6, which has no spaces")
        found = Instance(name, graph6.read(line, notices), format="graph6")
    except InputError as error:
        raise InputError(f"{place}, {excerpt(line.strip())}: {error}") from None
    name = under_catalog_name(found, notices.append)
    for notice in notices:
        notify(f"{place}: {notice}")
    return Instance(name, found.graph, tuple(notices), found.format)


def _refuse(reason: str, _: Notify) -> Instance:
    raise InputError(reason)


@dataclass(frozen=True)
class _File:
    path: Path
    size: int

    def graphs(self) -> Iterator[ListedGraph | None]:
        stem = split_name(self.path)[0]
        with self.path.open("rb") as file:
            lines = _lines(file, self.path)
            yield from _graphs(
                lines, str(self.path), lambda k, _: (f"{self.path}#{k}", f"{stem}#{k}")
            )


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
        size = 0
        try:
            # Not sys.stdin: Python aborts at its exit if a thread is still waiting on that.
            with open(self._path or 0, "rb", closefd=bool(self._path)) as file:
                for line in _lines(file):
                    size += bool(graph6.split(line))
                    self._bytes_read += len(line) + LINE_OVERHEAD_BYTES
                    self._lines.append(line)
                    while self._bytes_read - self._bytes_taken > READ_AHEAD_BYTES:
                        time.sleep(POLL_SECONDS)
        except (InputError, OSError, MemoryError) as error:
            self._lines.append(InputError(str(error) or "it has a line too long for the memory"))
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
