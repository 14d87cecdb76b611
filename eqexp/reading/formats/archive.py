"""Opening what is packed: gzip, bzip2, xz, and a zip archive of one graph."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from pathlib import PurePosixPath

from eqexp.errors import InputError

SIGNATURES = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](1AY|\x17rE)",
    "xz": rb"\xfd7zXZ",
    "zip": rb"PK(\x03\x04|\x05\x06)",
}
# What the standard library raises on damaged data.
DAMAGE = (
    EOFError,
    OSError,
    ValueError,
    NotImplementedError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
)


def packing_of(data: bytes) -> str | None:
    return next((name for name, start in SIGNATURES.items() if re.match(start, data)), None)


def open_packed(data: bytes, packing: str) -> tuple[io.BufferedIOBase, str | None]:
    """A stream of the content, and the content's own file name if it has one."""
    packed = io.BytesIO(data)
    if packing == "gzip":
        return gzip.GzipFile(fileobj=packed), None
    if packing == "bzip2":
        return bz2.BZ2File(packed), None
    if packing == "xz":
        return lzma.LZMAFile(packed), None
    archive = zipfile.ZipFile(packed)
    member = _only_member(archive)
    _check_packing(member)
    stream = archive.open(member)
    assert isinstance(stream, io.BufferedIOBase)
    return stream, PurePosixPath(member.filename).name


def document_kind(data: bytes) -> str | None:
    """ "xlsx" or "npz", for the zip archives that are read as a whole."""
    if packing_of(data) != "zip":
        return None
    names = zipfile.ZipFile(io.BytesIO(data)).namelist()
    if "xl/workbook.xml" in names:
        return "xlsx"
    return "npz" if names and all(name.endswith(".npy") for name in names) else None


def unpacked_size(data: bytes) -> int:
    """As a zip archive declares it. zipfile never reads a member past its declared size."""
    members = zipfile.ZipFile(io.BytesIO(data)).infolist()
    for member in members:
        _check_packing(member)
    return sum(member.file_size for member in members)


def _check_packing(member: zipfile.ZipInfo) -> None:
    if member.flag_bits & 1:
        raise InputError("the zip archive is encrypted; unpack it first")
    # zipfile unpacks the other methods in one piece, which no size limit could stop.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("the zip archive is not packed with deflate; unpack it first")


def _only_member(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    names = archive.namelist()
    if "[Content_Types].xml" in names or "META-INF/manifest.xml" in names:
        raise InputError("this is a document or a workbook, but not .xlsx; save the sheet as CSV")
    members = [
        member
        for member in archive.infolist()
        if not re.search(r"(^|/)((\.|readme|license)[^/]*)?$", member.filename, re.IGNORECASE)
    ]
    if len(members) != 1:
        listed = "".join(f"{member.filename!r:.40}, " for member in members[:3])
        raise InputError(
            f"the zip archive holds {len(members):,} files, {listed}and must hold one graph; "
            "unpack it and name the file"
        )
    return members[0]
