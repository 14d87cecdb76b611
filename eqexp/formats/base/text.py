"""From a file to its text, and from text to the lines, numbers and excerpts that readers need."""

import io
import math
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO

from eqexp.errors import InputError

MAX_BYTES = 1 << 30
INTEGER = re.compile("[0-9]{1,18}")
NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)*|[.,]\d+)([eE][-+]?\d+)?")
COMMENTS = re.compile(r"(?:\s|[%#].*|//.*)*+")

Line = tuple[int, str]  # its number in the file, and its text


def read_bytes(path: Path) -> tuple[bytes, str]:
    """Return a file's unpacked content and its name, which in a zip archive is the inner file's."""
    try:
        with path.open("rb") as file:
            data = _within_limit(file)
    except OSError as error:
        raise InputError(error.strerror) from None
    return unpack(data, path.name)


def unpack(data: bytes, name: str) -> tuple[bytes, str]:
    """Like `read_bytes`, for the bytes of a file. Workbooks and NumPy archives stay zipped."""
    from xopen import xopen

    try:
        data = _within_limit(xopen(io.BytesIO(data), "rb", threads=0))
        if members := _zip_members(data):
            if document_format(data):
                return data, name
            member = _only_graph(members)
            data = zipfile.ZipFile(io.BytesIO(data)).read(member)
            data = _within_limit(xopen(io.BytesIO(data), "rb", threads=0))
            name = PurePosixPath(member).name
    except InputError:
        raise
    except Exception as error:  # each compression has errors of its own
        raise InputError(f"the packed file is truncated or damaged ({brief(error)})") from None
    return data, name


def document_format(data: bytes) -> str | None:
    """Return "xlsx" or "npz" if the data is a zip archive of that kind."""
    names = _zip_members(data)
    if "xl/workbook.xml" in names:
        return "xlsx"
    return "npz" if names and all(name.endswith(".npy") for name in names) else None


def decode(data: bytes) -> str:
    """Return the text, with \\n for every line end."""
    from charset_normalizer import from_bytes

    unmarked = ["utf_16_le", "utf_16_be"] if 0 in data[:2] else ["utf_8", "cp1252", "latin_1"]
    if declared := re.match(rb"(?i)<\?xml[^>]*encoding=[\"'](?!utf)([\w-]+)", data):
        unmarked = [declared[1].decode()]
    matches = from_bytes(data, cp_isolation=["utf_16", "utf_32", *unmarked], threshold=math.inf)
    # The library may rank valid UTF-8 second, if it has few accents.
    match = next((x for x in matches if "utf_8" in x.could_be_from_charset), matches.best())
    text = "\0" if match is None else str(match).replace("\ufeff", "").removesuffix("\x1a")
    if "\0" in text or re.search("[\x01-\x08\x0e-\x1a]", text[:10_000]):
        raise InputError("this is not text, a workbook (.xlsx) or another format that eqexp reads")
    return re.sub("\r+\n|\r", "\n", text) if "\r" in text else text


def opening(text: str) -> str:
    """Return the start of the text, past any comments."""
    comments = COMMENTS.match(text)
    start = comments.end() if comments else 0
    return text[start : start + 10_000]


def data_lines(text: str, comment_starts: tuple[str, ...] = ()) -> list[Line]:
    """Return the lines that are neither blank nor comments."""
    lines = enumerate(map(str.strip, text.split("\n")), 1)
    return [line for line in lines if line[1] and not line[1].startswith(comment_starts)]


def unexpected(line: Line, expected: str) -> InputError:
    """Return the error for a line that is not what the format asks for."""
    return InputError(f"line {line[0]}: expected {expected}, found {excerpt(line[1])}")


@contextmanager
def at_line(path: Path, number: int) -> Iterator[None]:
    """Put the file and the line before the message of an InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}, line {number}: {error}") from None


def excerpt(text: str) -> str:
    """Return a piece of the user's file, quoted and short enough for a message."""
    return repr(text if len(text) <= 40 else text[:40] + "…")


def excerpts(texts: Sequence[str]) -> str:
    """Return excerpts of the first dozen texts."""
    return ", ".join(map(excerpt, texts[:12])) + (", …" if len(texts) > 12 else "")


def brief(error: Exception) -> str:
    """Return a library's error as one short line."""
    return " ".join(str(error).split())[:80]


def _within_limit(file: IO[bytes]) -> bytes:
    content = io.BytesIO()
    while block := file.read(1 << 20):
        _check_size(content.tell() + len(block))
        content.write(block)
    return content.getvalue()


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"the file holds more than the limit of {MAX_BYTES >> 30} GiB")


def _zip_members(data: bytes) -> list[str]:
    if not data.startswith(b"PK\x03\x04"):
        return []
    members = zipfile.ZipFile(io.BytesIO(data)).infolist()
    _check_size(sum(member.file_size for member in members))
    # With the other methods, zipfile unpacks past a member's declared size.
    if {member.compress_type for member in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
        raise InputError("the zip archive is not packed with deflate; unpack it first")
    return [member.filename for member in members]


def _only_graph(members: list[str]) -> str:
    files = [x for x in members if not re.search(r"(?i)(^|/)((\.|readme|license)[^/]*)?$", x)]
    if len(files) != 1:
        raise InputError(
            f"the zip archive holds {len(files):,} files ({excerpts(files[:3])}), and is neither "
            "one graph nor a workbook (.xlsx); unpack it, or save the table as CSV"
        )
    return files[0]
