"""The seconds that `eqexp solve` spends outside its search, until it answers and until it exits.

    python analysis/benchmarks/large_file.py FILE ... [--repeats 3] [--time-limit 3] [--source DIR]

Each figure is a median. The workspace has an MLflow store, and has not seen the graph.
`--source` names a folder with another version of eqexp, to time that one.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from arguments import parse

from eqexp._util.workspace import Workspace
from eqexp.output import Table, print_table
from eqexp.records.record import read_record
from eqexp.records.store import record_paths


def solve(workspace, file, time_limit, source):
    """The seconds of the search, and the others until the answer and until the exit."""
    before = set(record_paths(workspace))
    shutil.rmtree(workspace.graphs, ignore_errors=True)
    env = os.environ | {"EQEXP_HOME": str(workspace.root), "EQEXP_MLFLOW": "on"}
    env.pop("MLFLOW_TRACKING_URI", None)
    if source:
        env["PYTHONPATH"] = source
    command = [sys.executable, "-P", "-m", "eqexp", "solve", file, f"-t{time_limit}"]
    began = time.perf_counter()
    with subprocess.Popen(
        command, env=env, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as run:
        run.stdout.readline()
        answered = time.perf_counter()
        run.communicate()
    ended = time.perf_counter()
    (record,) = map(read_record, set(record_paths(workspace)) - before)
    assert run.returncode == 0
    assert record.mlflow_run_id
    search = record.wall_seconds
    return search, answered - began - search, ended - began - search


def main():
    args = parse(__doc__, [], repeats=3, time_limit=3.0, source="")
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        workspace = Workspace(Path(folder))
        solve(workspace, "gnp300_0.01_1", 0.1, args.source)  # makes the store and the kernels
        for file in args.instances:
            turns = [
                solve(workspace, file, args.time_limit, args.source) for _ in range(args.repeats)
            ]
            rows.append([Path(file).name, *np.median(turns, axis=0).round(2).tolist()])
    print_table(Table(("file", "search", "rest to answer", "rest to exit"), rows), args.format)


if __name__ == "__main__":
    main()
