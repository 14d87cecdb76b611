"""MLflow's web UI for a workspace, on loopback only and behind a token."""

import os
import socket
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException

from eqexp._util.processes import Child, last_line
from eqexp._util.workspace import Workspace
from eqexp.errors import EqexpError
from eqexp.tracking.environment import chosen_uri, without_passwords
from eqexp.tracking.store import artifact_root, local_file, sqlite_uri

HOST = "127.0.0.1"
_USUAL_PORTS = range(5000, 5100)


def free_port(wanted: int | None) -> int:
    """Return the `wanted` port, or else the first free one from 5000. Raises EqexpError."""
    for port in _USUAL_PORTS if wanted is None else [wanted]:
        with socket.socket() as probe:
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            try:
                probe.bind((HOST, port))
            except OSError:
                continue
            return int(probe.getsockname()[1])
    raise EqexpError(f"port {port} is not free; choose another with --port")


@contextmanager
def started(workspace: Workspace, port: int, token: str) -> Iterator[Child]:
    """Run the server during the block, for whoever has the token. It takes seconds to answer.

    Raises EqexpError if it has stopped by the end of the block.
    """
    command = (
        *("mlflow", "server", "--host", HOST, "--port", str(port), "--workers", "1"),
        *("--default-artifact-root", artifact_root(workspace).as_uri(), "--no-serve-artifacts"),
        *("--app-name", "eqexp"),  # ui_app.py, by its entry point in pyproject.toml
        *("--uvicorn-opts", f"--app-dir {os.devnull}"),  # by default it imports from this folder
    )
    # The server calls Docker if it finds it on the PATH, and needs nothing else from there.
    env = dict(os.environ) | {"PATH": os.devnull, "GIT_PYTHON_REFRESH": "quiet"}
    # Not as arguments, since every user of the machine can read a command line.
    env["MLFLOW_BACKEND_STORE_URI"] = chosen_uri() or sqlite_uri(local_file(workspace))
    env["MLFLOW_TRACKING_TOKEN"] = token
    env["PYTHONSAFEPATH"] = "1"  # the user's folder is not a library
    with tempfile.TemporaryFile() as output:
        server = Child(*command, output=output, env=env)
        try:
            yield server
            if not server.alive:
                raise EqexpError(
                    f"the MLflow server stopped: {without_passwords(last_line(output))}"
                )
        finally:
            server.kill()


def wait_until_ready(server: Child, port: int) -> bool:
    """Wait until the server answers on the port. Return False if it stopped first."""
    while server.alive and not _answers(port):
        time.sleep(0.2)
    return server.alive


def _answers(port: int) -> bool:
    connection = HTTPConnection(HOST, port, timeout=5)
    try:
        connection.request("GET", "/health")
        return connection.getresponse().status == HTTPStatus.UNAUTHORIZED  # asked without the token
    except (OSError, HTTPException):
        return False
    finally:
        connection.close()
