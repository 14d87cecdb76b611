"""From a file to plain text: compression, encodings and line ends."""

import codecs
import io
import re
from collections.abc import Sequence
from pathlib import Path

from eqexp.errors import InputError
from eqexp.reading.formats.archive import (
    DAMAGE,
    document_kind,
    open_packed,
    packing_of,
    unpacked_size,
)

MAX_BYTES = 1 << 30
MAX_PACKINGS = 2  # a zip archive may hold a gzipped file

# UTF-32 first: its little-endian mark starts with that of UTF-16.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
COMMENTS = re.compile(r"(?:\s|[%#].*|//.*|/\*(?s:.*?)\*/)*+")
TOO_LARGE = f"the file holds more than the limit of {MAX_BYTES >> 30} GiB"


def read_named_bytes(path: Path) -> tuple[bytes, str]:
    """The file's content, unpacked, and its name: in a zip archive, that of the file inside."""
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(TOO_LARGE)
        with path.open("rb") as file:
            data = _read_within_limit(file)
    except OSError as error:
        raise InputError(error.strerror) from None
    return unpack(data, path.name)


def unpack(data: bytes, name: str) -> tuple[bytes, str]:
    """A workbook or a NumPy archive stays packed, once its size is known to be within the limit."""
    for depth in range(MAX_PACKINGS + 1):
        if not (packing := packing_of(data)):
            break
        try:
            if document_kind(data):
                if unpacked_size(data) > MAX_BYTES:
                    raise InputError(TOO_LARGE)
                break
            if depth == MAX_PACKINGS:
                raise InputError("the file is packed again and again; unpack it first")
            stream, inner_name = open_packed(data, packing)
            data, name = _read_within_limit(stream), inner_name or name
        except InputError:
            raise
        except DAMAGE:
            what = "archive or workbook" if packing == "zip" else "data"
            raise InputError(f"the {packing} {what} is truncated or damaged") from None
    return data, name


def decode(data: bytes) -> tuple[str, list[str]]:
    """The text with \\n for every line end, and a notice if its encoding had to be guessed."""
    guess = []
    marked = marked_encoding(data)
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


def opening(text: str) -> str:
    """The start of the text, past any comments."""
    comments = COMMENTS.match(text)
    start = comments.end() if comments else 0
    return text[start : start + 10_000]


def excerpt(text: str) -> str:
    """A piece of the user's file, fit for a one-line message."""
    return repr(text if len(text) <= 40 else text[:40] + "…")


def excerpts(texts: Sequence[str]) -> str:
    return ", ".join(map(excerpt, texts[:12])) + ", …" * (len(texts) > 12)


def _read_within_limit(file: io.BufferedIOBase) -> bytes:
    content = io.BytesIO()
    while block := file.read(1 << 20):
        content.write(block)
        if content.tell() > MAX_BYTES:
            raise InputError(TOO_LARGE)
    return content.getvalue()


def marked_encoding(data: bytes) -> str | None:
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero byte in every ASCII character.
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > 8 * min(even, odd) + min(len(data), 2000) // 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    declared = re.match(rb"<\?xml[^>]*encoding=[\"'](?!utf)([\w-]+)", data, re.IGNORECASE)
    return declared[1].decode() if declared else None
