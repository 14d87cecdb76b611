"""The interpreter from which `warm_client.py` has its processes forked."""

import atexit
import fcntl
import gc
import importlib
import marshal
import os
import pkgutil
import runpy
import select
import shlex
import signal
import socket
import subprocess
import sys
import tempfile
import warnings
from contextlib import contextmanager, suppress
from pathlib import Path

from tests import warm_client

LIBRARIES = ("duckdb", "pandas", "submitit", "mlflow.cli", "mlflow.store.tracking.sqlalchemy_store")
FIRST_FREE_DESCRIPTOR = 200


def warm_python():
    """Return the path of the program that stands in for `python`. An `eqexp` is beside it."""
    return os.environ["EQEXP_TEST_PYTHON"]


@contextmanager
def serving():
    """Run the server for this process and its children. It loads nothing until it is needed."""
    with tempfile.TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX) as listener:
        listener.bind(f"{folder}/socket")
        listener.listen()
        Path(folder, "circumstances").write_text(warm_client.circumstances())
        client = shlex.join([sys.executable, "-I", "-S", warm_client.__file__, folder])
        python = Path(folder, "python")
        for program, start in ((python, client), (python.with_name("eqexp"), f"{client} -m eqexp")):
            program.write_text(f'#!/bin/sh\nexec {start} "$@"\n')
            program.chmod(0o755)
        with subprocess.Popen(
            [sys.executable, "-m", __name__, str(listener.fileno()), python],
            stdin=subprocess.PIPE,  # whose end ends the server
            pass_fds=[listener.fileno()],
            cwd=Path(__file__).parent.parent,
            process_group=0,
        ):
            listener.close()
            os.environ["EQEXP_TEST_PYTHON"] = str(python)
            yield


def load_everything():
    """Import eqexp and its libraries, and load the kernels."""
    import eqexp
    from eqexp.methods.replay import compile_checkers
    from eqexp.methods.run import warm_up
    from eqexp.settings.schema import Settings
    from eqexp.sweeps.config.composer import Composer

    for module in pkgutil.walk_packages(eqexp.__path__, "eqexp."):
        if module.name not in ("eqexp.__main__", "eqexp.tracking.ui_app"):  # MLflow's server
            importlib.import_module(module.name)
    for name in LIBRARIES:
        importlib.import_module(name)
    warm_up(Settings(method="auto"))
    compile_checkers()
    Composer().compose(["seed=0"])


def forked_request(listener):
    """Fork for each client, and tell it the exit code. Return only in a fork, with its request."""
    clients = {}  # by the process ids of their forks
    while True:
        waiting = [sys.stdin, listener, *clients.values()]
        ready, _, _ = select.select(waiting, [], [], 0.01 if clients else None)
        if sys.stdin in ready:
            os._exit(0)
        for pid, client in list(clients.items()):
            if client in ready:  # it was killed
                os.kill(pid, signal.SIGKILL)
            ended, status = os.waitpid(pid, os.WNOHANG)
            if ended:
                with suppress(ConnectionError), clients.pop(pid):
                    client.sendall(b"%d\n" % os.waitstatus_to_exitcode(status))
        if listener not in ready:
            continue
        client, _ = listener.accept()
        size, descriptors, _, _ = socket.recv_fds(client, 4, 100)
        with suppress(EOFError, ConnectionError, PermissionError):  # the client was killed
            request = marshal.loads(client.recv(int.from_bytes(size), socket.MSG_WAITALL))
            if not (pid := os.fork()):
                for each in (listener, client, *clients.values()):
                    each.close()
                return request, descriptors
            clients[pid] = client
            os.setpgid(pid, request["group"])
            client.sendall(b"%d %d\n" % (pid, os.getpgrp()))
        for descriptor in descriptors:
            os.close(descriptor)


def take_the_place(request, descriptors):
    """Give this process what the client had inherited."""
    os.setpgid(0, request["group"])  # as the server does, since either may come first
    os.chdir(request["folder"])
    os.umask(request["umask"])
    os.environ.clear()
    os.environ.update(request["environment"])
    for number in request["ignored"]:
        signal.signal(number, signal.SIG_IGN)

    copies = [fcntl.fcntl(each, fcntl.F_DUPFD, FIRST_FREE_DESCRIPTOR) for each in descriptors]
    for descriptor in descriptors:
        os.close(descriptor)
    for copy, number in zip(copies, request["descriptors"], strict=True):
        os.dup2(copy, number)
        os.close(copy)
    is_unbuffered = "-u" in request["options"] or os.environ.get("PYTHONUNBUFFERED")
    sys.stdin = os.fdopen(0, closefd=False)
    sys.stdout = os.fdopen(1, "w", 1 if is_unbuffered else -1, closefd=False)
    sys.stderr = os.fdopen(2, "w", 1, errors="backslashreplace", closefd=False)

    if "-P" not in request["options"] and not os.environ.get("PYTHONSAFEPATH"):
        sys.path.insert(0, request["folder"])
    sys.argv = list(request["command"])


def main():
    code = 1

    @atexit.register  # first, so that it is called last
    def exit_without_unloading():
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError, ValueError):
                stream.flush()
        os._exit(code)

    del sys.path[0]
    listener, python = socket.socket(fileno=int(sys.argv[1])), sys.argv[2]
    if sys.stdin in select.select([sys.stdin, listener], [], [])[0]:  # no test has needed it
        return
    gc.disable()
    load_everything()
    gc.freeze()
    gc.enable()
    sys.executable = python
    # The only other threads are those of DuckDB's default connection, which eqexp never uses.
    warnings.filterwarnings("ignore", ".*use of fork", DeprecationWarning)

    take_the_place(*forked_request(listener))
    if "." in sys.argv[0]:
        sys.modules.pop(sys.argv[0], None)  # it runs as __main__
    try:
        runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
        code = 0
    except SystemExit as end:
        code = end.code or 0 if isinstance(end.code, int | None) else 1
        raise


if __name__ == "__main__":
    main()
