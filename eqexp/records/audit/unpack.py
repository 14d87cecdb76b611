"""Opening a bundle. It may come from anyone, so all of it is checked before any is written."""

import gzip
import re
import shutil
import stat
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from eqexp._util.workspace import Workspace
from eqexp.errors import InputError
from eqexp.graphs import catalog
from eqexp.records.plugin_sources import FILE_NAME, FOLDER_NAME

MAX_FILES = 200_000
MAX_FILE_BYTES = 250_000_000  # both sizes are after unpacking, also of the gzip files inside
MAX_TOTAL_BYTES = 2_000_000_000

SUITE_FILE = r"instances/suites/\w[\w.-]{0,63}\.txt"
_PINNED_NAME = r'"[^/\\~"]+@[0-9a-f]{12}"'
_ID, _DIGEST = r"[\w-]{1,64}", "[0-9a-f]{64}"
_TAKEN = re.compile(
    rf"mlruns/(records/{_ID}\.json(\.gz)?|(sweeps|retractions|references)/{_ID}\.json"
    rf"|graphs/{_DIGEST}\.col\.gz|proofs/{_DIGEST}\.gz|logs/{_ID}/{_ID}\.log"
    rf"|plugins/{FOLDER_NAME}/{FILE_NAME})|{SUITE_FILE}"
)
_DAMAGE = (BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, NotImplementedError, UnicodeError)


class _RefusedError(Exception):
    pass


@contextmanager
def unpacked(path: Path) -> Iterator[Workspace]:
    """Yield a temporary workspace with the bundle's results. Any other file in it is left out.

    Raises:
        InputError: If the file is no bundle, is damaged, holds a link or a path that leads outside
            it, or passes a limit.
    """
    with tempfile.TemporaryDirectory(prefix="eqexp-") as folder:
        try:
            with ZipFile(path) as archive:
                for member in _checked_members(archive):
                    file = Path(folder, member.filename)
                    file.parent.mkdir(parents=True, exist_ok=True)
                    with archive.open(member) as packed, file.open("xb") as copy:
                        shutil.copyfileobj(packed, copy)
        except _RefusedError as error:
            raise InputError(f"{path} is refused: {error}") from None
        except _DAMAGE as error:
            raise InputError(f"{path} is no bundle, or is damaged: {error}") from None
        yield Workspace(Path(folder))


def size_flaw(archive: ZipFile) -> str | None:
    """Return how the archive passes the limits of a bundle, or None. This reads all of it."""
    if len(archive.infolist()) > MAX_FILES:
        return f"it has more than {MAX_FILES:,} files"
    total = 0
    for member in archive.infolist():
        size = _unpacked_size(archive, member)
        total += size
        if size > MAX_FILE_BYTES:
            return f"{member.filename!r} unpacks to more than {MAX_FILE_BYTES / 1e6:,g} MB"
        if total > MAX_TOTAL_BYTES:
            return f"it unpacks to more than {MAX_TOTAL_BYTES / 1e6:,g} MB"
    return None


def names_stored_graph(line: str) -> bool:
    """Return whether a bundle's suite may have this line. A path could lead outside the bundle."""
    return bool(re.fullmatch(_PINNED_NAME, line) or catalog.by_name(line))


def _checked_members(archive: ZipFile) -> list[ZipInfo]:
    """Return the members that belong in a workspace, or raise _RefusedError."""
    names = set()
    for member in archive.infolist():
        if flaw := "is there twice" if member.filename in names else _member_flaw(member):
            raise _RefusedError(f"{member.filename!r} {flaw}")
        names.add(member.filename)
    taken = [member for member in archive.infolist() if _TAKEN.fullmatch(member.filename)]
    if not any(member.filename.startswith("mlruns/records/") for member in taken):
        raise _RefusedError("it has no runs in mlruns/records/; `eqexp bundle` writes a bundle")
    if flaw := size_flaw(archive):
        raise _RefusedError(flaw)
    for member in taken:
        if member.filename.startswith("mlruns/graphs/"):
            # The reader of graphs would go on unpacking whatever else is inside.
            with archive.open(member) as packed, gzip.open(packed) as text:
                if text.read(7) != b"p edge ":
                    raise _RefusedError(f"{member.filename!r} is no graph as eqexp stores one")
        elif member.filename.startswith("instances/"):
            lines = archive.read(member).decode().splitlines()
            if not all(map(names_stored_graph, lines)):
                raise _RefusedError(f"{member.filename!r} names more than stored graphs")
    return taken


def _member_flaw(member: ZipInfo) -> str | None:
    name = member.filename
    if re.match(r"[/\\]|[A-Za-z]:", name) or ".." in re.split(r"[/\\]", name):
        return "leads outside the bundle"
    if stat.S_IFMT(member.external_attr >> 16) not in (0, stat.S_IFREG, stat.S_IFDIR):
        return "is a link or another special file"
    # zipfile puts no bound on what one step of the other methods unpacks.
    if member.compress_type not in (ZIP_STORED, ZIP_DEFLATED) or member.flag_bits & 1:
        return "is encrypted, or packed by another method than deflate"
    return None


def _unpacked_size(archive: ZipFile, member: ZipInfo) -> int:
    """Return the size of a member, or of a gzip file's content. Counting stops past the limit."""
    if member.file_size > MAX_FILE_BYTES:  # zipfile never gives more than this size
        return member.file_size
    size = 0
    with archive.open(member) as packed:
        content = gzip.open(packed) if member.filename.endswith(".gz") else packed  # noqa: SIM115
        while size <= MAX_FILE_BYTES and (piece := content.read(1 << 20)):
            size += len(piece)
    return max(size, member.file_size)
