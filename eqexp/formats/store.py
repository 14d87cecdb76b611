"""Graphs kept by fingerprint, so that results can be rechecked after the user's file is gone."""

import io
import re
from pathlib import Path

from eqexp._util.atomic_write import write_atomically
from eqexp.errors import InputError
from eqexp.formats.base.text import read_bytes
from eqexp.formats.readers.dimacs import dimacs_text, read_text
from eqexp.graphs.graph import Graph


def save_graph(graph: Graph, folder: Path) -> Path:
    """Keep the graph as gzipped DIMACS, without its labels, which its copies do not share."""
    from xopen import xopen  # it packs several times as fast as gzip

    path = folder / f"{graph.fingerprint}.col.gz"
    if not _is_intact(path):
        packed = io.BytesIO()
        with xopen(packed, "wb", compresslevel=2, threads=0, format="gz") as file:
            file.write(dimacs_text(graph))
        write_atomically(path, [packed.getvalue()])
    return path


def load_graph(fingerprint: str, folder: Path) -> Graph | None:
    """Return the stored graph, or None if it is missing or is not what its name says."""
    if not re.fullmatch("[0-9a-f]{64}", fingerprint):
        return None
    try:
        graph = read_text(read_bytes(folder / f"{fingerprint}.col.gz")[0].decode(), [])
    except ValueError:
        return None
    return graph if graph.fingerprint == fingerprint else None


def _is_intact(path: Path) -> bool:
    try:
        return read_bytes(path)[0].startswith(b"p edge ")
    except InputError:
        return False
