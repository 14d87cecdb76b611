"""Starting eqexp in the background, to inject faults into its real processes."""

import os
import subprocess
import sys
import time
import uuid
from contextlib import suppress

import psutil

from eqexp.records.record import read_record
from eqexp.records.store import record_paths
from tests.warm_server import warm_python

# myciel7's start bounds are found at once, and no solver then refutes its way up to 8.
HARD = ("model=M2P", "solver=highs", "threads=1", "time_limit=200")
ENDLESS = ("instance=myciel7", *HARD)
QUICK = ("model=M2P", "solver=highs", "bounds=trivial", "formulation=paper", "threads=1")


def wait_for(condition, seconds=150):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.1)
    return value


def records(workspace):
    return sorted(map(read_record, record_paths(workspace)), key=lambda run: run.started_at)


def solving(workspace):
    """The running runs that have facts and have begun a model."""
    return [run for run in records(workspace) if run.status == "running" and run.steps]


class Command:
    """A command in the background, whose descendants can be found even once they are orphans.

    With `warm` its processes are forks, which start seconds sooner. See warm_client.py.
    """

    def __init__(self, *arguments, module="eqexp", warm=False, **options):
        self._mark = uuid.uuid4().hex
        self.process = subprocess.Popen(
            [warm_python() if warm else sys.executable, "-m", module, *map(str, arguments)],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            env=os.environ | {"EQEXP_TEST_MARK": self._mark},
            **options,
        )

    def processes(self, module=None):
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                ours = process.environ().get("EQEXP_TEST_MARK") == self._mark
                if ours and (module is None or module in process.cmdline()):
                    found.append(process)
        return found

    def worker(self):
        return wait_for(lambda: self.processes("eqexp.running.worker"))[0]

    def finish(self, code):
        """Wait for the end, and check that it leaves no traceback and no process."""
        self.stdout, self.stderr = self.process.communicate(timeout=150)
        assert "Traceback" not in self.stderr, self.stderr
        assert self.process.returncode == code, self.stdout + self.stderr
        wait_for(lambda: not self.processes(), 20)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes():
            with suppress(psutil.Error):
                process.kill()
        self.process.communicate()
