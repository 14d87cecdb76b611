"""What `run` and `solve` share: the tracking around their runs, and one run in the foreground."""

import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from eqexp._util.workspace import Workspace
from eqexp.cli.progress import RunProgress
from eqexp.cli.terminal import StatusLines, warn
from eqexp.errors import EqexpError, InputError
from eqexp.mirror.background import BackgroundMirror
from eqexp.mirror.warning_tags import Doubts
from eqexp.records.recorder import Recorder
from eqexp.running.pauses import pausing_together
from eqexp.running.runner import Outcome, Run, execute
from eqexp.running.signals import catching_signals
from eqexp.running.supervisor import Supervisor


@contextmanager
def tracking(workspace: Workspace) -> Iterator[BackgroundMirror]:
    """MLflow and the database are brought up to date after the results are printed."""
    with BackgroundMirror(workspace, warn) as mirror:
        yield mirror
        sys.stdout.flush()
    from eqexp.results.best import doubts_in  # DuckDB must not delay the run's start
    from eqexp.results.database import Database, refresh

    with Database(workspace, warn) as database:
        database.warn_of_conflicts()
        doubts = doubts_in(database)
    if mirror.catch_up(doubts):  # a record that is copied gains its MLflow id
        refresh(workspace, lambda _: None)


def find_doubts(workspace: Workspace) -> Doubts:
    from eqexp.results.best import doubted_runs

    return doubted_runs(workspace) if workspace.exists() else {}


def run_in_foreground(
    run: Run, mirror: BackgroundMirror, last_word: Callable[[Recorder], None] = lambda _: None
) -> Outcome:
    with (
        catching_signals() as interruption,
        pausing_together(),
        closing(Supervisor()) as supervisor,
        StatusLines() as lines,
    ):
        outcome = execute(run, supervisor, interruption, warn, RunProgress(lines), last_word)
    mirror.add(outcome.record.run_id)
    return outcome


def exit_code(outcome: Outcome) -> int:
    if outcome.error:
        raise (InputError if outcome.exit_code == 2 else EqexpError)(outcome.error)
    return outcome.exit_code
