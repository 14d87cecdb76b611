"""What callbacks, loggers and sweepers print in the launcher's process, passed on line by line."""

import os
import tempfile
from collections.abc import Callable


class Relay:
    def __init__(self, tell: Callable[[str], None]) -> None:
        self.file = tempfile.TemporaryFile()  # noqa: SIM115
        self._tell, self._offset = tell, 0

    def pass_on(self, *, to_the_end: bool = False) -> None:
        size = os.fstat(self.file.fileno()).st_size
        text = os.pread(self.file.fileno(), size - self._offset, self._offset)
        if not to_the_end:
            text = text[: text.rfind(b"\n") + 1]
        self._offset += len(text)
        for line in text.decode(errors="replace").splitlines():
            self._tell(line)

    def close(self) -> None:
        self.file.close()
