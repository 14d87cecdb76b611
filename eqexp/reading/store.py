"""Graphs kept by fingerprint, so that results can be rechecked after the user's file is gone."""

import gzip
import io
import re
import zlib
from pathlib import Path

import numpy as np

from eqexp._util.atomic_write import write_atomically
from eqexp.errors import InputError
from eqexp.graphs.graph import Graph
from eqexp.reading.formats.dimacs import dimacs_text
from eqexp.reading.formats.text import read_named_bytes


def save_graph(graph: Graph, folder: Path) -> Path:
    """Keep the graph as gzipped DIMACS, without its labels, which its copies do not share."""
    path = folder / f"{graph.fingerprint}.col.gz"
    if not _is_intact(path):
        write_atomically(path, [gzip.compress(dimacs_text(graph), compresslevel=3, mtime=0)])
    return path


def load_graph(fingerprint: str, folder: Path) -> Graph | None:
    """The stored graph, or None if it is missing or is not what its name says."""
    if not re.fullmatch("[0-9a-f]{64}", fingerprint):
        return None
    try:
        graph = _parsed(read_named_bytes(folder / f"{fingerprint}.col.gz")[0])
    except (InputError, ValueError):
        return None
    return graph if graph.fingerprint == fingerprint else None


def _parsed(data: bytes) -> Graph:
    """Only what `save_graph` writes. The general reader takes far more memory."""
    if not (header := re.match(rb"p edge ([0-9]{1,9}) [0-9]+\n", data)):
        raise ValueError("not a stored graph")
    if not data.startswith(b"e ", header.end()):
        return Graph.from_edges(int(header[1]), [])
    ends = np.loadtxt(io.BytesIO(data), np.int32, skiprows=1, usecols=(1, 2), ndmin=2)
    return Graph.from_edges(int(header[1]), ends - 1)


def _is_intact(path: Path) -> bool:
    try:
        return bool(gzip.decompress(path.read_bytes()))
    except (OSError, EOFError, zlib.error):
        return False
