"""Which format a file name asks for, and writing the file."""

import os
from collections.abc import Sequence
from pathlib import Path

from eqexp.atomic import write_atomically
from eqexp.errors import InputError

MODEL_FORMATS = ("lp", "mps")
COLORING_FORMATS = ("csv", "json", "svg", "png")


def format_of(path: Path, formats: Sequence[str] = COLORING_FORMATS) -> str:
    if (format := path.suffix.lower().removeprefix(".")) not in formats:
        suffixes = ", ".join(f".{format}" for format in formats)
        raise InputError(f"the name {path} must end in one of {suffixes}")
    return format


def check_writable(path: Path, source: str | None = None) -> None:
    """Refuse a hopeless path, or that of the graph's own file, before the work is done."""
    if path.is_dir():
        raise InputError(f"{path} is a folder")
    if source and os.path.isfile(source) and path.exists() and path.samefile(source):  # noqa: PTH113
        raise InputError(f"{path} is the graph's own file; choose another name")
    folder = next(folder for folder in path.absolute().parents if folder.exists())
    if not folder.is_dir() or not os.access(path if path.exists() else folder, os.W_OK):
        raise InputError(f"cannot write {path}")


def write_file(path: Path, content: bytes) -> None:
    if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
        path.write_bytes(content)
    else:
        write_atomically(path.resolve(), [content])
