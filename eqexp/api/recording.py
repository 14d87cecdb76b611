"""Recorded runs from Python. They take the command line's path, in a worker that stays warm."""

import atexit
import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from eqexp._util.plugins import is_installed, own_modules
from eqexp._util.workspace import Workspace
from eqexp.api.progress import Bar
from eqexp.cli import database_update
from eqexp.cli.progress import run_state
from eqexp.errors import EqexpError, InputError
from eqexp.facts import Fact
from eqexp.records.recorder import Recorder
from eqexp.running.by_value import content_digest, pickled
from eqexp.running.run import PreparedRun, RecordedResult, execute_and_record
from eqexp.running.signals import deferring_ctrl_c, keeping
from eqexp.running.supervisor import Supervisor
from eqexp.settings.job import Job
from eqexp.tracking.background import BackgroundMirror

log = logging.getLogger("eqexp")

_SECONDS_BEFORE_A_BAR = 0.5


def with_digests(job: Job) -> Job:
    """Return the job with a digest for each plug-in that is an object, so that an edit shows.

    Raises:
        InputError: If one cannot be sent to a worker.
    """
    plugins = []
    for plugin in job.settings.plugins:
        if not plugin.digest:
            value = plugin.load()
            try:
                pickled(value)
                plugin = replace(plugin, digest=content_digest(value), value=value)
            except Exception as error:  # pickling runs the user's code
                raise InputError(
                    f"a recorded run has a process of its own, and {plugin.name} cannot be sent"
                    f' there ({error}); put it into a module, and give the text "module.NAME"'
                ) from error
        plugins.append(plugin)
    return replace(job, settings=replace(job.settings, plugins=tuple(plugins)))


def record_one(run: PreparedRun, on_fact: Callable[[Fact], None] | None) -> RecordedResult:
    """Run and record one job, and copy it to MLflow.

    Raises:
        EqexpError: If the run fails, with the result so far as its `partial`.
    """
    results: list[RecordedResult] = []
    with (
        keeping(lambda: results[0] if results else None),
        BackgroundMirror(run.workspace, log.warning) as mirror,
        Bar(_SECONDS_BEFORE_A_BAR) as bar,
    ):

        def show(recorder: Recorder) -> None:
            bar.show(run_state(recorder), recorder.seconds / run.settings.time_limit)

        def on_end(result: RecordedResult) -> None:
            results.append(result)
            mirror.add(result.record.run_id)
            bar.show(f"{run.instance.name}: run {result.run_id}, {result.record.status}", 1)
            _update_database_at_exit(run.workspace)

        result = execute_recorded(run, show, on_end, on_fact)
    if result.error:
        error = (InputError if result.exit_code == 2 else EqexpError)(result.error)
        if result.exit_code != 2 and not result.is_unsound:
            error.partial = replace(result, repeatable=False)
        if result.traceback:
            error.add_note(result.traceback)
        raise error
    return result


def execute_recorded(
    run: PreparedRun,
    show: Callable[[Recorder], None],
    on_end: Callable[[RecordedResult], None],
    on_fact: Callable[[Fact], None] | None = None,
) -> RecordedResult:
    """Call `execute_and_record`. After Ctrl-C, `on_end` gets the result before the exception."""
    with deferring_ctrl_c() as interruption, _warm_supervisor(run) as supervisor:
        result = execute_and_record(
            run, supervisor, interruption, log.warning, show, on_fact=on_fact
        )
        on_end(result)
    return result


@dataclass
class _Warm:
    """A supervisor between two runs, and the state of the user's files that its worker may hold."""

    supervisor: Supervisor = field(default_factory=Supervisor)
    versions: dict[str, tuple[str, int]] = field(default_factory=dict)  # by module


_idle: list[_Warm] = []  # as many as threads have recorded at once
os.register_at_fork(after_in_child=_idle.clear)  # the workers are the parent's


@contextmanager
def _warm_supervisor(run: PreparedRun) -> Iterator[Supervisor]:
    """Yield a supervisor whose worker finds the user's modules, as their files are now."""
    try:
        warm = _idle.pop()
    except IndexError:
        warm = _Warm()
    try:
        folders = (str(Path(folder).absolute()) for folder in sys.path)
        warm.supervisor.code_folders = [folder for folder in folders if not is_installed(folder)]
        for module, file in own_modules().items() if run.settings.plugins else ():
            with suppress(OSError):
                version = file, Path(file).stat().st_ctime_ns
                if warm.versions.get(module.__name__, version) != version:
                    warm.supervisor.close()
                warm.versions[module.__name__] = version
        yield warm.supervisor
    finally:
        _idle.append(warm)


@atexit.register
def close_workers() -> None:
    """End the workers that wait for a next run."""
    while _idle:
        _idle.pop().supervisor.close()


def _update_database_at_exit(workspace: Workspace) -> None:
    """That is for other tools: eqexp's own queries do it first, and it takes longer than a run."""
    atexit.unregister(_update_database)
    atexit.register(_update_database, workspace)


def _update_database(workspace: Workspace) -> None:
    if workspace.exists():
        with suppress(ChildProcessError), database_update.updater() as update:
            for warning in update(workspace)[1]:
                log.warning("%s", warning)
