"""From a file to plain text: compression, encodings and line ends."""

import codecs
import gzip
import io
import re
import zlib
from pathlib import Path

from eqexp.errors import InputError

MAX_BYTES = 1 << 30

# UTF-32 first: its little-endian mark starts with that of UTF-16.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
ARCHIVE = re.compile(rb"PK\x03\x04|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|\xd0\xcf\x11\xe0")
TOO_LARGE = f"the file holds more than the limit of {MAX_BYTES >> 30} GiB"


def read_bytes(path: Path) -> bytes:
    """The file's content, unpacked if it is gzipped."""
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(TOO_LARGE)
        with path.open("rb") as file:
            data = _read_within_limit(file)
        if data.startswith(b"\x1f\x8b"):
            data = _read_within_limit(gzip.GzipFile(fileobj=io.BytesIO(data)))
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError("the gzip data is truncated or damaged") from None
    except OSError as error:
        raise InputError(error.strerror) from None
    if ARCHIVE.match(data):
        raise InputError("this is an archive or a workbook; unpack it, or save it as CSV")
    return data


def decode(data: bytes) -> tuple[str, list[str]]:
    """The text with \\n for every line end, and a notice if its encoding had to be guessed."""
    guess = []
    marked = _marked_encoding(data)
    try:
        text = data.decode(marked or "utf-8")
    except (UnicodeError, LookupError):
        if marked:
            raise InputError(
                f"the file is not valid {marked}: it is truncated or damaged"
            ) from None
        try:
            text = data.decode("cp1252")
        except UnicodeError:
            text = data.decode("latin-1")
        guess = ["not UTF-8, so read as Western European; save it as UTF-8 if labels look wrong"]
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    if "\0" in text or re.search("[\x01-\x08\x0e-\x1a]", text[:10_000]):
        raise InputError("this is neither text nor DIMACS binary")
    return re.sub("\r+\n|\r", "\n", text) if "\r" in text else text, guess


def excerpt(text: str) -> str:
    """A piece of the user's file, fit for a one-line message."""
    return repr(text if len(text) <= 40 else text[:40] + "…")


def _read_within_limit(file: io.BufferedIOBase) -> bytes:
    content = io.BytesIO()
    while block := file.read(1 << 20):
        content.write(block)
        if content.tell() > MAX_BYTES:
            raise InputError(TOO_LARGE)
    return content.getvalue()


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero byte in every ASCII character.
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > 8 * min(even, odd) + min(len(data), 2000) // 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    declared = re.match(rb"<\?xml[^>]*encoding=[\"'](?!utf)([\w-]+)", data, re.IGNORECASE)
    return declared[1].decode() if declared else None
