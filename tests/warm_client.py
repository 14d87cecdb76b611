"""A stand-in for `python` that runs `-m eqexp…` in a fork of an interpreter that has loaded all.

A real `eqexp run` spends seconds on imports and kernels in each of its three or four processes.
This program hands its arguments, environment, folder, files and process group to `warm_server.py`,
and ends as the fork does. What a fork could not do in the same way goes to the real interpreter.

The fork takes this process's place in its group, gets the signals that are sent here, and is killed
with it. But it has another process id and another parent, so a test that suspends a process, limits
its memory or looks for its relatives needs the real interpreter.
"""

import marshal
import os
import resource
import signal
import socket
import sys

MODULES = (
    "eqexp",
    "mlflow db",
    "submitit.core._submit",
    "joblib.externals.loky.backend.popen_loky_posix",
)
READ_AT_THE_START = ("PYTHON", "NUMBA", "OPENBLAS", "LANG", "LC_", "TZ", "TMPDIR", "HOME", "XDG")
BUT_HARMLESS = ("PYTHONUNBUFFERED", "PYTHONSAFEPATH", "NUMBA_NUM_THREADS")
SIGNALS = [signal.Signals[f"SIG{name}"] for name in ("HUP", "INT", "TERM", "USR1", "USR2", "SEGV")]


def circumstances():
    """Return a text of all that a fork inherits and cannot change."""
    variables = sorted(
        (name, value)
        for name, value in os.environ.items()
        if name.startswith(READ_AT_THE_START) and name not in BUT_HARMLESS
    )
    limits = [resource.getrlimit(kind) for kind in (resource.RLIMIT_AS, resource.RLIMIT_FSIZE)]
    return repr((variables, limits, os.getsid(0), os.uname().nodename))


def inherited_descriptors():
    numbers = map(int, os.listdir("/dev/fd"))  # noqa: PTH208 (pathlib imports more)
    return [number for number in numbers if os.path.exists(f"/dev/fd/{number}")]  # noqa: PTH110


def run_in_a_fork(address, options, command):
    """Return the fork's exit code, which is negative for a signal."""
    request = {
        "options": options,
        "command": command,
        "environment": dict(os.environ),
        "folder": os.getcwd(),  # noqa: PTH109
        "descriptors": inherited_descriptors(),
        "group": os.getpgrp(),
        "umask": os.umask(0),
        "ignored": [int(x) for x in SIGNALS if signal.getsignal(x) == signal.SIG_IGN],
    }
    with socket.socket(socket.AF_UNIX) as server:
        server.connect(address)
        message = marshal.dumps(request)
        socket.send_fds(server, [len(message).to_bytes(4)], request["descriptors"])
        server.sendall(message)
        answers = server.makefile()
        fork, servers_group = map(int, answers.readline().split())
        for number in SIGNALS:
            signal.signal(number, lambda number, _: os.kill(fork, number))
        os.setpgid(0, servers_group)  # or the fork would get its group's signals twice
        return int(answers.readline())


def main(folder, *arguments):
    options, _, command = " ".join(arguments).partition("-m ")
    is_served = options in ("", "-P ", "-u ") and command.startswith(MODULES)
    with open(f"{folder}/circumstances") as file:  # noqa: PTH123
        if not is_served or file.read() != circumstances():
            os.execv(sys.executable, [sys.executable, *arguments])
    code = run_in_a_fork(f"{folder}/socket", options, arguments[arguments.index("-m") + 1 :])
    if code < 0:
        if code != -signal.SIGKILL:
            signal.signal(-code, signal.SIG_DFL)
        signal.raise_signal(-code)
    sys.exit(code)


if __name__ == "__main__":
    main(*sys.argv[1:])
