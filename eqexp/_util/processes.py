"""Child processes. A `Child` cannot outlive this process, even if that is killed with SIGKILL."""

import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from pathlib import Path
from typing import IO, Any

# The guard leads the process group and waits on a pipe that only this process holds open. It is
# a separate process because native code can keep a Python thread from ever running.
_GUARD = (
    "trap '' TERM HUP INT USR1 USR2; read _; kill -TERM 0; sleep 1;"
    ' [ -z "$1" ] || rm -rf -- "$1"; kill -KILL 0'
)
# A scheduler signals every process of a job, and only the job's own process is to answer.
_SHIELD = ("/bin/sh", "-c", "trap '' TERM USR1 USR2; exec \"$@\"", "sh")
_SAFE_PATH, _OURS = "PYTHONSAFEPATH", "eqexp"


class Child:
    """`python -m module …` and all that it starts, in a process group with a guard.

    Args:
        *command: The module and its arguments.
        output: A file for what it prints.
        env: Its whole environment.
        pass_fds: File descriptors that it inherits.
        errors: A file for its stderr, which by default goes to `output`.
        cwd: The folder that it works in.
        shielded: Whether it ignores the signals with which a scheduler warns a job.
        is_module: If false, `command` is any program with its arguments.
        scratch: A temporary folder, which the guard deletes if this process dies.
    """

    def __init__(
        self,
        *command: str,
        output: IO[bytes],
        env: Mapping[str, str],
        pass_fds: tuple[int, ...] = (),
        errors: IO[bytes] | None = None,
        cwd: Path | None = None,
        shielded: bool = False,
        is_module: bool = True,
        scratch: Path | None = None,
    ) -> None:
        self._guard = subprocess.Popen(
            ["/bin/sh", "-c", _GUARD, "sh", scratch or ""],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            process_group=0,
        )
        if is_module:  # -P: the user's folder is not a library
            command = (sys.executable, "-P", "-m", *command)
        try:
            self.process = subprocess.Popen(
                [*_SHIELD, *command] if shielded else command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=errors or output,
                cwd=cwd,
                env=env,
                pass_fds=pass_fds,
                process_group=self._guard.pid,
            )
        except OSError:
            self._guard.kill()
            self._guard.communicate()
            raise

    @classmethod
    def connected(
        cls,
        module: str,
        output: IO[bytes],
        env: Mapping[str, str],
        pass_fds: tuple[int, ...] = (),
        **options: Any,
    ) -> "tuple[Child, Connection[Any, Any]]":
        """Start a module, and return it and a connection whose other end is `parent_connection`."""
        ours, theirs = Pipe()
        with theirs:
            fd = theirs.fileno()
            fds = (fd, *pass_fds)
            return cls(module, str(fd), output=output, env=env, pass_fds=fds, **options), ours

    @property
    def alive(self) -> bool:
        """Whether the child itself is still running."""
        return self.process.poll() is None

    def signal(self, number: int) -> None:
        """Send a signal to the child and all that it has started."""
        if self._guard.returncode is None:  # once it is reaped, its number may be another's
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._guard.pid, number)

    def pause(self) -> None:
        """Stop the child and all that it has started, until SIGCONT. The guard stays awake."""
        self.signal(signal.SIGSTOP)
        self._guard.send_signal(signal.SIGCONT)

    def kill_with_strays(self) -> None:
        """Do what `kill` does, also to the processes that have left the group, as `timeout` does.

        The guards of its own children stay, to clean up after them.
        """
        import psutil

        family = []
        if self.alive:
            with suppress(psutil.Error):
                child = psutil.Process(self.process.pid)
                family = [child, *child.children(recursive=True)]
        for process in family:
            with suppress(psutil.Error):
                if not is_guard(process.pid):
                    process.kill()
        self.kill()

    def kill(self) -> None:
        """Kill the child and all that it has started, and wait for its end."""
        self.signal(signal.SIGKILL)
        self.process.wait()
        self._guard.communicate()


@contextmanager
def library_process(
    name: str, module: str, env: Mapping[str, str], pass_fds: tuple[int, ...] = ()
) -> "Iterator[tuple[Child, Connection[Any, Any]]]":
    """Run a module that calls the library `name`, and yield it with its connection.

    Raises:
        ChildProcessError: If it has failed by the end of the block. The message gives the cause.
    """
    with tempfile.TemporaryFile() as output:
        child, connection = Child.connected(module, output, env, pass_fds)
        try:
            yield child, connection
        except (EOFError, OSError):
            with suppress(subprocess.TimeoutExpired):
                child.process.wait(5)  # it has hung up, and its exit code is about to follow
            raise
        finally:
            code = child.process.poll()
            child.kill()
            connection.close()
            if code:
                cause = signal.strsignal(-code) if code < 0 else last_line(output)
                raise ChildProcessError(f"{name}'s process died: {cause or f'exit code {code}'}")


@contextmanager
def safe_path() -> Iterator[None]:
    """Keep the current folder off `sys.path` in the interpreters that a library starts."""
    os.environ[_SAFE_PATH] = os.environ.get(_SAFE_PATH) or _OURS
    try:
        yield
    finally:
        forget_safe_path()


def forget_safe_path() -> None:
    """Undo `safe_path`, so that a script which the user's code starts finds its own modules."""
    if os.environ.get(_SAFE_PATH) == _OURS:
        del os.environ[_SAFE_PATH]


def is_guard(pid: int) -> bool:
    """Return whether the process is the guard of a `Child`."""
    import psutil

    with suppress(psutil.Error):
        return _GUARD in psutil.Process(pid).cmdline()
    return False


def parent_connection() -> "Connection[Any, Any]":
    """In a module that `Child.connected` started, return the connection to its parent."""
    fd = int(sys.argv[1])
    os.set_inheritable(fd, False)
    return Connection(fd)


def last_line(output: IO[bytes]) -> str:
    """Return the last line in a child's output, which usually names the cause of its death."""
    size = os.fstat(output.fileno()).st_size
    tail = os.pread(output.fileno(), 2000, max(0, size - 2000)).decode(errors="replace")
    return tail.strip().rpartition("\n")[2].strip()


def available_cores() -> int:
    """Return how many cores this process may use, within a container's or a cluster's share."""
    from joblib import cpu_count

    return int(cpu_count())
