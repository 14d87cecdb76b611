"""`eqexp ui`: MLflow's web UI for this workspace."""

import signal
import time
from contextlib import suppress

from eqexp.cli.parser import Parser
from eqexp.errors import InputError
from eqexp.workspace import Workspace

_REFRESH_SECONDS = 3


def main(argv: list[str]) -> int:
    parser = Parser(
        prog="eqexp ui",
        description="Bring MLflow up to date with the run records, and serve it on 127.0.0.1.",
    )
    parser.add_argument("--port", type=int, help="default: the first free port from 5000")
    parser.add_argument("--sync", action="store_true", help="bring MLflow up to date and exit")
    args = parser.parse_args(argv)
    if args.port is not None and not 0 <= args.port <= 65535:
        raise InputError(f"--port must be from 0 to 65535, not {args.port}")

    from eqexp.cli.terminal import count, warn
    from eqexp.tracking.mlflow.mirror import Mirror, MirrorError
    from eqexp.tracking.mlflow.server import HOST, free_port, serving
    from eqexp.tracking.mlflow.store import server_uri, store_name

    workspace = Workspace.find()
    port = None if args.sync or server_uri() else free_port(args.port)
    warn(f"opening MLflow at {store_name(workspace)}")
    mirror = Mirror(workspace, warn)
    if backlog := mirror.backlog():
        warn(f"copying {count(len(backlog), 'run')} to MLflow")
    if port is None:
        for run_id in backlog:
            mirror.copy(run_id)
        print(f"MLflow at {store_name(workspace)} is up to date.")
        return 0

    for number in (signal.SIGINT, signal.SIGTERM):  # a script's background job ignores SIGINT
        signal.signal(number, signal.default_int_handler)
    with suppress(KeyboardInterrupt), serving(workspace, port) as server:
        page = f"experiments/{mirror.store.experiment_id}/runs?workflowType=machine_learning"
        print(f"http://{HOST}:{port}/#/{page}", flush=True)
        warn("serving until Ctrl-C")
        last_trouble = None
        while server.alive:
            began = time.monotonic()
            try:
                for run_id in mirror.backlog():
                    mirror.copy(run_id, live=True)
            except MirrorError as error:
                if str(error) != last_trouble:
                    warn(last_trouble := str(error))
            busy = min(time.monotonic() - began, _REFRESH_SECONDS)
            time.sleep(_REFRESH_SECONDS + 5 * busy)  # leave the cores to the runs
    return 0
