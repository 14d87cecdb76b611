"""The proof files that certificates name. Each is called by its SHA-256, and never changes."""

import base64
import hashlib
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from eqexp._util.atomic_write import write_atomically
from eqexp._util.workspace import Workspace
from eqexp.facts import Refuted
from eqexp.records.record import RunRecord
from eqexp.records.store import published_folder


def digest_in(certificate: object) -> str | None:
    digest = certificate.get("proof") if isinstance(certificate, dict) else None
    return digest if isinstance(digest, str) and re.fullmatch("[0-9a-f]{64}", digest) else None


def digests_in(record: RunRecord) -> list[str]:
    return [digest for fact in record.facts if (digest := digest_in(fact.get("certificate")))]


def is_intact(proof: bytes | None, digest: str | None) -> bool:
    return proof is not None and hashlib.sha256(proof).hexdigest() == digest


def is_left_out(record: RunRecord, digest: str | None) -> bool:
    """Whether the record ships only the recipe."""
    return digest in record.proofs and record.proofs[digest] is None


def save_proof(folder: Path, proof: bytes) -> None:
    path = folder / f"{hashlib.sha256(proof).hexdigest()}.gz"
    with suppress(OSError):
        if path.read_bytes() == proof:
            return
    write_atomically(path, [proof])


class Proofs:
    """Looks in a record itself, in some folders, and among those that ship with eqexp.

    Last, it looks inside the `others`: any copy of a run may bring the proofs that another lacks.
    """

    def __init__(self, *folders: Path, others: Callable[[], Iterable[RunRecord]] = tuple) -> None:
        self._folders: Sequence[Path] = [*folders, published_folder() / "proofs"]
        self._others = others

    @classmethod
    def of(cls, workspace: Workspace) -> "Proofs":
        return cls(workspace.proofs)

    def find(self, record: RunRecord, digest: str) -> bytes | None:
        """An intact copy if there is one, or else any, which the checker will call altered."""
        found = None
        for found in self._copies(record, digest):
            if is_intact(found, digest):
                break
        return found

    def intact(self, record: RunRecord, digest: str) -> bytes | None:
        proof = self.find(record, digest)
        return proof if is_intact(proof, digest) else None

    def is_left_out(self, record: RunRecord, digest: str) -> bool:
        """Whether any copy ships only the recipe."""
        return any(is_left_out(copy, digest) for copy in (record, *self._carriers))

    def attached(self, record: RunRecord, fact: Refuted) -> Refuted:
        digest = digest_in(fact.certificate)
        return replace(fact, proof=self.find(record, digest)) if digest else fact

    def standalone(self, record: RunRecord) -> RunRecord:
        """The record with its proofs inside, for a file that goes elsewhere."""
        found = ((digest, self.find(record, digest)) for digest in digests_in(record))
        inside = {digest: base64.b64encode(proof).decode() for digest, proof in found if proof}
        return replace(record, proofs=record.proofs | inside)

    @cached_property
    def _carriers(self) -> list[RunRecord]:
        return [record for record in self._others() if record.proofs]

    def _copies(self, record: RunRecord, digest: str) -> Iterator[bytes]:
        yield from _inside(record, digest)
        for folder in self._folders:
            with suppress(OSError):
                yield (folder / f"{digest}.gz").read_bytes()
        for carrier in self._carriers:
            yield from _inside(carrier, digest)


def _inside(record: RunRecord, digest: str) -> Iterator[bytes]:
    with suppress(KeyError, TypeError, ValueError):
        yield base64.b64decode(record.proofs[digest])
