"""The path of every run: from a job to its graph and settings, and from there to its result.

`prepare` reads the graph and looks up what the run starts from. The run then goes one of three
ways, each of which ends in `worker.perform` and returns what a `Collector` made of its events:

- `execute_here`, in this process, for the Python functions;
- `execute_in_worker`, in a supervised process;
- `execute_and_record`, the same with a record, for the command line, sweeps and `record=True`.
"""

import socket
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property, partial
from itertools import starmap
from pathlib import Path
from typing import Any

from eqexp._util.processes import available_cores
from eqexp._util.workspace import Workspace
from eqexp.errors import EqexpError, InputError
from eqexp.facts import Colored, EarlierFact, Fact
from eqexp.formats.instances import Instance
from eqexp.formats.store import save_graph
from eqexp.graphs.catalog import published_bounds
from eqexp.methods.backtracking import run_backtracking
from eqexp.methods.fallback_coloring import fallback_coloring
from eqexp.methods.ledger import Checkpoint, UnsoundFactError
from eqexp.methods.ledger.events import Bounds, Ended, Event, Notice, Started
from eqexp.methods.run import warm_up
from eqexp.records.plugin_sources import keep_source
from eqexp.records.provenance import code_version, hardware
from eqexp.records.record import RunRecord
from eqexp.records.recorder import Recorder
from eqexp.records.references.bounds import cited_references, standing_references
from eqexp.records.references.graph_names import find_instance
from eqexp.records.store import Warn
from eqexp.running.identity import config_key, run_id_for, run_name
from eqexp.running.result import Collector, Result
from eqexp.running.signals import Interruption, keeping
from eqexp.running.supervisor import Observer, Supervisor
from eqexp.running.worker import MethodCall, Send, perform
from eqexp.settings.effects import no_effect
from eqexp.settings.job import Job
from eqexp.settings.schema import Settings
from eqexp.solvers.credentials import redacted
from eqexp.tracking.environment import note_experiment


@dataclass(frozen=True)
class PreparedRun:
    """A job with its graph and its final settings, ready to start."""

    workspace: Workspace
    job: Job
    instance: Instance
    settings: Settings
    sweep_id: str | None = None
    folder: Path | None = None  # where the method works, if not in the current folder
    nodes: Sequence[Any] | None = None  # a Python caller's names for the vertices
    record: RunRecord | None = None  # of the interrupted run that it goes on with
    checkpoint: Checkpoint | None = None  # and how far that had come

    @cached_property
    def key(self) -> str:
        """The `config_key`, which is equal for runs that repeat each other."""
        fingerprint = self.instance.graph.fingerprint
        return config_key(fingerprint, self.job, self.settings, self.folder or Path())


@dataclass(frozen=True, repr=False, kw_only=True)
class RecordedResult(Result):
    """A result with its record, and with how the run ended."""

    record: RunRecord
    exit_code: int = 0
    error: str | None = None  # why the run failed, or why its record is incomplete
    traceback: str | None = None  # of a failure that may lie in the user's own code
    is_unsound: bool = False  # it failed because a fact was false


def prepare(
    workspace: Workspace, job: Job, warn: Warn, parallel_jobs: int = 1, folder: Path | None = None
) -> PreparedRun:
    """Read the job's graph, and fill in its published bounds and its threads.

    Args:
        workspace: Where graphs and earlier results are found.
        job: What to run.
        warn: Called with each notice about the graph's file.
        parallel_jobs: How many jobs share the cores, unless the job sets `threads`.
        folder: Where the method works; by default the current folder.

    Raises:
        InputError: If the graph cannot be read.
    """
    instance = find_instance(workspace, job.instance, warn, job.layout)
    return prepare_on(instance, workspace, job, parallel_jobs, folder)


def prepare_on(
    instance: Instance,
    workspace: Workspace,
    job: Job,
    parallel_jobs: int = 1,
    folder: Path | None = None,
) -> PreparedRun:
    """Do what `prepare` does, for a graph that is read already."""
    settings = job.settings
    if settings.bounds not in ("computed", "trivial"):  # these need no fingerprint
        settings = with_published_bounds(settings, instance.graph.fingerprint, workspace)
    threads = job.config.get("threads") or max(1, available_cores() // parallel_jobs)
    return PreparedRun(workspace, job, instance, replace(settings, threads=threads), folder=folder)


def execute_here(run: PreparedRun, observe: Send) -> Result:
    """Run in threads of this process, and pass each event to `observe`.

    Raises:
        EqexpError: If a solver or a technique dies, with the result so far as its `partial`; or
            if a fact is false. An exception in a plug-in passes unchanged.
        KeyboardInterrupt: With such a `partial` too.
    """
    call, collector = _method_call(run), _collector(run)

    def send(event: Event | Started) -> None:
        collector.add(event)
        observe(event)

    def so_far() -> Result:
        return replace(collector.result(), repeatable=False)

    warm_up(run.settings, send)
    try:
        with keeping(so_far):
            perform(call, send)
    except EqexpError as error:
        if not isinstance(error, InputError | UnsoundFactError):
            error.partial = so_far()
        raise
    return collector.result()


def execute_in_worker(
    run: PreparedRun, supervisor: Supervisor, interruption: Interruption, observe: Observer
) -> Result:
    """Run in the supervisor's worker, without a record.

    No `eqexp verify` can follow, so all certificates are replayed now.

    Raises:
        EqexpError: If the run fails. It is an InputError if a setting does not fit the graph.
    """
    call, collector = replace(_method_call(run), replay_in_full=True), _collector(run)

    def collect(event: Event | Started | None) -> None:
        if event is not None:
            collector.add(event)
        observe(event)

    ended = supervisor.run(call, run.job.memory_limit, run.folder, collect, interruption)
    if ended.status == "failed":
        raise (InputError if ended.bad_input else EqexpError)(ended.error)
    return collector.result()


def execute_and_record(
    run: PreparedRun,
    supervisor: Supervisor,
    interruption: Interruption,
    warn: Warn,
    show: Callable[[Recorder], None],
    ensure_coloring: bool = False,
    on_fact: Callable[[Fact], None] | None = None,
    meanwhile: Callable[[], None] = lambda: None,
) -> RecordedResult:
    """Run in the supervisor's worker, and keep the run's record up to date on disk.

    Args:
        run: What to run.
        supervisor: It holds the run to its limits.
        interruption: Once it is set, the run ends, and keeps what it has found.
        warn: Called with each notice.
        show: Called many times a second, to show the progress.
        ensure_coloring: Whether to add a greedy coloring if the run ends without any.
        on_fact: Called with a copy of each fact, once that is recorded.
        meanwhile: Called as the run goes to the worker, after which this process mostly waits.

    Returns:
        The result, also of a run that failed.

    Raises:
        EqexpError: If no record can be begun.
    """
    call, collector = _method_call(run), _collector(run)
    recorder = _begin_record(run, warn)

    def observe(event: Event | Started | None) -> None:
        if event is None:
            recorder.tick()
            show(recorder)
            return
        collector.add(event)
        if isinstance(event, Started):
            recorder.start_clock()
        else:
            recorder.add(event)
        if isinstance(event, Notice):
            warn(event.text)
        elif on_fact and isinstance(event, Fact):
            on_fact(event.copy())

    try:
        if run.settings.backtracking:  # it is over before a worker could start
            ended = _backtrack(call, observe)
        else:
            meanwhile()
            ended = supervisor.run(call, run.job.memory_limit, run.folder, observe, interruption)
    except BaseException as error:  # a launcher's time-out may arrive this way
        recorder.finish("interrupted", f"stopped by {type(error).__name__}")
        raise
    if ensure_coloring:
        _add_fallback_coloring(collector.result(), observe)
    ending = _end_record(run, recorder, ended, interruption)
    result = replace(collector.result(), run_id=recorder.record.run_id)
    return RecordedResult(
        **vars(result), record=recorder.record, is_unsound=ended.unsound, **ending
    )


def _collector(run: PreparedRun) -> Collector:
    return Collector(run.instance.graph, run.nodes, run.settings, run.checkpoint)


def _method_call(run: PreparedRun) -> MethodCall:
    return MethodCall(
        run.instance.graph, run.settings, _earlier_facts(run), run.checkpoint, replay_in_full=False
    )


def _earlier_facts(run: PreparedRun) -> list[EarlierFact]:
    """Return the facts that start=best takes over: once, however often the run is requeued."""
    settings, record = run.settings, run.record
    if settings.start != "best" or (record and "built_on" in record.summary):
        return []
    from eqexp.database.lookup import earlier_facts

    every_p = bool(settings.spectrum or settings.min_colors or settings.max_class_size)
    fingerprint = run.instance.graph.fingerprint
    facts = earlier_facts(run.workspace, fingerprint, settings.p, every_p=every_p)
    return [each for each in facts if not record or each.run_id != record.run_id]


def _backtrack(call: MethodCall, send: Send) -> Ended:
    send(Started())
    try:
        run_backtracking(call.graph, call.settings, send)
    except EqexpError as error:
        return Ended("failed", str(error))
    return Ended("finished")


def _add_fallback_coloring(so_far: Result, send: Send) -> None:
    if so_far.best is None:
        coloring = fallback_coloring(so_far.graph, so_far.min_colors or 1)
        colored = [fact.p for fact in so_far.facts if isinstance(fact, Colored)]
        send(coloring)
        send(Bounds(so_far.lb, min(coloring.p, so_far.graph.max_degree + 1, *colored)))


def _begin_record(run: PreparedRun, warn: Warn) -> Recorder:
    try:
        save_graph(run.instance.graph, run.workspace.graphs)
        record = _moved_here(run.record) if run.record else _new_record(run)
        note_experiment(run.workspace, record.run_id)
        return Recorder(run.workspace, record, warn)
    except OSError as error:
        place = run.workspace.mlruns
        raise EqexpError(f"cannot record a run in {place}: {error.strerror}") from error


def _end_record(
    run: PreparedRun, recorder: Recorder, ended: Ended, interruption: Interruption
) -> dict[str, Any]:
    """Finish the record, and return the `exit_code`, `error` and `traceback` that apply."""
    error, traceback = redacted((ended.error, ended.traceback), run.settings.solver_params)
    if traceback:
        recorder.log("error.log", traceback)
    try:
        recorder.finish(ended.status, error)
    except EqexpError as trouble:
        return {"exit_code": 1, "error": str(trouble)}
    if ended.status == "failed":
        shown = traceback if recorder.record.plugins else None
        return {"exit_code": 2 if ended.bad_input else 1, "error": error, "traceback": shown}
    return {"exit_code": interruption.exit_code if ended.status == "interrupted" else 0}


def _moved_here(record: RunRecord) -> RunRecord:
    """Return the record with this machine added: times from two kinds must not pass for one's."""
    if record.code_version != code_version():
        record.notices.append(f"after a requeue, it went on under eqexp {code_version()}")
    kinds = dict.fromkeys([*record.hardware.split(" + "), hardware()])
    return replace(record, host=socket.gethostname(), hardware=" + ".join(kinds))


def _new_record(run: PreparedRun) -> RunRecord:
    graph, settings = run.instance.graph, run.settings
    hidden = partial(redacted, params=settings.solver_params)
    environment = {"environment": run.job.environment} if run.job.environment else {}
    return RunRecord(
        run_id=run_id_for(run.key),
        name=run_name(run.instance.name, run.job),
        instance=run.instance.name,
        fingerprint=graph.fingerprint,
        n=graph.n,
        m=graph.m,
        labels=list(graph.own_labels) if graph.own_labels else None,
        heading=graph.heading,
        summary=cited_references(run.workspace, graph.fingerprint, settings),
        config=hidden(run.job.config),
        settings=hidden(asdict(settings)) | environment,
        config_key=run.key,
        sweep_id=run.sweep_id,
        plugins=[keep_source(run.workspace, plugin) for plugin in settings.plugins],
        code_version=code_version(),
        host=socket.gethostname(),
        hardware=hardware(),
        notices=[*run.instance.notices, *starmap(no_effect, run.job.ignored.items())],
    )


def with_published_bounds(settings: Settings, fingerprint: str, workspace: Workspace) -> Settings:
    """Return the settings with the bounds of `bounds=paper`, `literature` or `best`."""
    if settings.bounds == "best":
        from eqexp.database.lookup import best_bounds

        lb, ub = best_bounds(workspace, fingerprint)
    elif settings.bounds == "paper":
        lb, ub = published_bounds(fingerprint, "paper")
    elif settings.bounds == "literature":
        lb, ub = published_bounds(fingerprint, "literature")
        if any(entered.fingerprint == fingerprint for entered in standing_references(workspace)):
            from eqexp.database.lookup import undisputed_bounds

            lb, ub = undisputed_bounds(workspace, fingerprint)
    else:
        return settings
    return replace(settings, published_lb=lb, published_ub=ub)
