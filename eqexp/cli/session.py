"""What `run` and `solve` share: the tracking around their runs, and one run in the foreground."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import Any

from eqexp._util.workspace import Workspace
from eqexp.cli import database_update
from eqexp.cli.main import ignoring_a_closed_pipe
from eqexp.cli.progress import RunProgress
from eqexp.cli.terminal import StatusLines, warn
from eqexp.errors import EqexpError, InputError
from eqexp.running.run import PreparedRun, RecordedResult, execute_and_record
from eqexp.running.signals import catching_signals, pausing_together
from eqexp.running.supervisor import Supervisor
from eqexp.tracking.background import BackgroundMirror
from eqexp.tracking.caveats import Doubts


@contextmanager
def tracking(workspace: Workspace) -> Iterator[BackgroundMirror]:
    """Yield the mirror. On exit, after the results are printed, update MLflow and the database.

    Both can be rebuilt from the records, so their trouble does not change the exit code.
    """
    with ExitStack() as mirroring:
        mirror = mirroring.enter_context(BackgroundMirror(workspace, warn))
        yield mirror
        with ignoring_a_closed_pipe():
            sys.stdout.flush()
        try:
            with database_update.updater() as update:
                mirroring.close()  # waits for MLflow, while the updater starts
                doubts, warnings = update(workspace)
                for warning in warnings:
                    warn(warning)
                if mirror.catch_up(doubts):  # a record that is copied gains its MLflow id
                    update(workspace)
        except Exception as error:
            cause = (str(error) or type(error).__name__).splitlines()[0]
            warn(f"could not update the database and MLflow ({cause}); the next command catches up")


def find_doubts(workspace: Workspace) -> Doubts:
    from eqexp.database.lookup import doubted_runs

    return doubted_runs(workspace) if workspace.exists() else {}


def run_in_foreground(
    run: PreparedRun, mirror: BackgroundMirror, supervisor: Supervisor | None = None, **options: Any
) -> RecordedResult:
    """Call `execute_and_record` with progress on the terminal, heeding Ctrl-C and Ctrl-Z.

    It closes the supervisor, and passes on the options.
    """
    with (
        catching_signals() as interruption,
        pausing_together(),
        closing(supervisor or Supervisor()) as supervisor,
        StatusLines() as lines,
    ):
        result = execute_and_record(
            run, supervisor, interruption, warn, RunProgress(lines), **options
        )
    mirror.add(result.record.run_id)
    return result


def exit_code(result: RecordedResult) -> int:
    """Return the command's exit code, or raise the run's error if it has one."""
    if result.error:
        raise (InputError if result.exit_code == 2 else EqexpError)(result.error)
    return result.exit_code
