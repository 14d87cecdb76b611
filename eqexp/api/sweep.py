"""`eqexp.sweep`: a grid of recorded runs, one after another. It resumes as `eqexp run -m` does."""

import logging
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from pandas import DataFrame

from eqexp._util.dotted_keys import dotted_items
from eqexp._util.interrupts import interruptible
from eqexp._util.plugins import forget_digests
from eqexp._util.workspace import Workspace
from eqexp.api.arguments import (
    RECORD_KEYS,
    RUN_KEYS,
    GivenGraph,
    as_recorded,
    given_graph,
    job_on,
    pop_reading,
)
from eqexp.api.progress import Bar
from eqexp.api.recording import execute_recorded, with_digests
from eqexp.cli.progress import run_state
from eqexp.database.database import Database
from eqexp.database.lookup import doubts_in
from eqexp.errors import InputError
from eqexp.records.recorder import Recorder
from eqexp.records.references.suites import suite_addresses
from eqexp.records.sweeps import SweepRecord, write_sweep
from eqexp.running.run import RecordedResult, prepare_on
from eqexp.running.signals import keeping
from eqexp.settings.job import Job
from eqexp.settings.parsing import config_with, values_from_arguments
from eqexp.solvers.credentials import redacted
from eqexp.sweeps.config.instances import expand
from eqexp.sweeps.config.overrides import spelled
from eqexp.sweeps.config.plan import check_names
from eqexp.sweeps.config.unused_settings import notices_of_jobs
from eqexp.sweeps.finished_runs import FinishedRuns
from eqexp.sweeps.job import job_lock
from eqexp.tracking.background import BackgroundMirror

log = logging.getLogger("eqexp")

_KEYS = RUN_KEYS | RECORD_KEYS | {"rerun", "instance", "suite"}


class _Variant(NamedTuple):
    """One combination of the listed values."""

    job: Job
    swept: dict[str, Any]  # by dotted keys


@keeping()
def sweep(**settings: Any) -> DataFrame:
    """Run and record each combination of the listed values, but for those that are done already.

    Args:
        **settings: Those of `eqexp.run` with `record=True`, and `rerun`. A list, a tuple or a range
            is swept, so one run's several techniques are a list within a list. `suite` or
            `instance` gives the graphs: a name, a path, a folder, a pattern or a graph, a list of
            these, or a dict of them by name.

    Returns:
        The rows of the view `runs`, in the order of the jobs, also of those that failed. They have
        a column for each swept setting, `skipped`, and this sweep's id in `sweep_id`.

    Raises:
        InputError: If a graph or a setting is bad. No job has started then.
        KeyboardInterrupt: After Ctrl-C, with the rows so far as its `partial`.
    """
    reading = pop_reading(settings)
    instance, suite = settings.pop("instance", None), settings.pop("suite", None)
    with interruptible():  # this imports native libraries
        variants = _variants(settings)
    graphs = _graphs(instance, suite, reading)
    shown = {"instance": [graph.instance.name for graph in graphs]}
    shown |= {key: as_recorded(value) for key, value in settings.items()}
    call = ", ".join(f"{key}={value!r}" for key, value in redacted(shown, {}).items())
    return _Sweep(Workspace.find(), list(product(graphs, variants)), f"eqexp.sweep({call})").run()


def _variants(settings: dict[str, Any]) -> list[_Variant]:
    forget_digests()
    variants = []
    for arguments, swept in _combinations(settings, ""):
        values = values_from_arguments(arguments, _KEYS, "eqexp.sweep")
        overrides = _overrides(as_recorded(values))
        job = Job.from_config(config_with(values), overrides, _spelled(swept), among_others=True)
        variants.append(_Variant(with_digests(job), swept))
    jobs = [variant.job for variant in variants]
    check_names(jobs)
    _check_distinct(jobs)
    for notice in notices_of_jobs(jobs, counted=True):
        log.warning("%s", notice)
    return variants


def _overrides(nested: Mapping[str, Any]) -> tuple[str, ...]:
    return tuple(f"{key}={value}" for key, value in dotted_items(nested))


def _spelled(swept: Mapping[str, Any]) -> tuple[str, ...]:
    return tuple(f"{key}={spelled(value)}" for key, value in swept.items())


def _combinations(value: Any, key: str) -> list[tuple[Any, dict[str, Any]]]:
    """Return the value with each choice from the lists in it, and that choice by dotted keys.

    >>> _combinations({"goal": {"lb": [3, 4]}}, "")
    [({'goal': {'lb': 3}}, {'goal.lb': 3}), ({'goal': {'lb': 4}}, {'goal.lb': 4})]
    """
    if isinstance(value, Mapping):
        keys = (f"{key}.{as_recorded(name)}".lstrip(".") for name in value)
        combinations = []
        for chosen in product(*map(_combinations, value.values(), keys)):
            whole = dict(zip(value, (part for part, _ in chosen), strict=True))
            combinations.append((whole, {k: v for _, swept in chosen for k, v in swept.items()}))
        return combinations
    if isinstance(value, str) or not isinstance(value, Iterable):
        return [(value, {})]
    choices = [each.tolist() if isinstance(each, np.generic) else each for each in value]
    if not choices:
        raise InputError(f"{key} is an empty list, so there is nothing to run")
    if len(choices) == 1:
        return [(choices[0], {})]
    return [(each, {key.removesuffix(".name"): as_recorded(each)}) for each in choices]


def _check_distinct(jobs: Sequence[Job]) -> None:
    """Results go by a plug-in's name, so two of one name would pass for one."""
    digests: dict[tuple[str, str], str] = {}
    for plugin in (plugin for job in jobs for plugin in job.settings.plugins):
        if digests.setdefault((plugin.role, plugin.name), plugin.digest) != plugin.digest:
            raise InputError(f"two different plug-ins are called {plugin.name}; rename one")


def _graphs(instance: Any, suite: Any, reading: Mapping[str, Any]) -> list[GivenGraph]:
    if (instance is None) == (suite is None):
        raise InputError('give the graphs either as instance=["anna", graph] or as suite="paper"')
    if suite is not None:
        suites = suite.split(",") if isinstance(suite, str) else suite
        names = [name for x in suites for name in suite_addresses(Workspace.find(), x.strip())]
        graphs = [given_graph(name, reading) for name in dict.fromkeys(names)]
    elif type(instance) is dict:
        graphs = [given_graph(graph, reading, str(name)) for name, graph in instance.items()]
    else:
        graphs = []
        for each in instance if isinstance(instance, list | tuple | Iterator) else [instance]:
            is_name = isinstance(each, str | os.PathLike)
            for graph in expand(os.fspath(each), log.warning) if is_name else [each]:
                graphs.append(given_graph(graph, reading))
    if not graphs:
        raise InputError("no graph is given, so there is nothing to run")
    return graphs


class _Sweep:
    """Runs the jobs, lists their runs in the workspace, and makes the table of them."""

    def __init__(
        self, workspace: Workspace, jobs: list[tuple[GivenGraph, _Variant]], call: str
    ) -> None:
        self._workspace, self._jobs = workspace, jobs
        self._record = SweepRecord(keys=list(jobs[0][1].swept), command=call)
        self._ended: list[tuple[str, bool]] = []  # each job's run, and whether it was skipped
        self._mirror, self._bar = BackgroundMirror(workspace, log.warning), Bar()

    def run(self) -> DataFrame:
        with keeping(self._table):
            with self._mirror, self._bar:
                for graph, variant in self._jobs:
                    self._run_job(graph, job_on(graph, variant.job))
                self._show(f"sweep {self._record.sweep_id}")
            with Database(self._workspace, log.warning) as database:
                database.warn_of_conflicts()
                self._mirror.catch_up(doubts_in(database))
            return self._table()

    def _run_job(self, graph: GivenGraph, job: Job) -> None:
        run = prepare_on(graph.instance, self._workspace, job)
        run = replace(run, sweep_id=self._record.sweep_id)
        name = " ".join([graph.instance.name, *job.swept])

        def show(recorder: Recorder) -> None:
            self._show(run_state(recorder, name))

        def on_end(result: RecordedResult) -> None:
            self._add(result.record.run_id, skipped=False)
            self._mirror.add(result.record.run_id)
            if result.error:
                log.warning("%s: failed: %s", name, result.error)

        self._show(name)
        with job_lock(run, partial(log.warning, "%s: waiting for another process", name)):
            finished = FinishedRuns(self._workspace)
            if done := finished.same_as(run):
                if doubt := finished.standings.of(done).doubt:
                    log.warning("%s: run %s: %s", name, done.run_id, doubt)
                self._add(done.run_id, skipped=True)
            else:
                execute_recorded(run, show, on_end)

    def _add(self, run_id: str, *, skipped: bool) -> None:
        self._ended.append((run_id, skipped))
        if run_id not in self._record.run_ids:
            self._record.run_ids.append(run_id)
            write_sweep(self._workspace, self._record)

    def _show(self, state: str) -> None:
        done, size = len(self._ended), len(self._jobs)
        skipped = sum(is_skipped for _, is_skipped in self._ended)
        tally = f"{done} of {size} jobs done" + (f", {skipped} skipped" if skipped else "")
        self._bar.show(f"{tally}; {state}", done / size)

    def _table(self) -> DataFrame:
        run_ids = [run_id for run_id, _ in self._ended]
        sql = """SELECT runs.* FROM unnest(?::TEXT[]) WITH ORDINALITY AS jobs (run_id, place)
                 LEFT JOIN runs USING (run_id) ORDER BY place"""
        with Database(self._workspace, lambda _: None) as database:
            frame = database.frame(sql, [run_ids])
        for key in self._record.keys:
            if key not in frame:
                frame[key] = [variant.swept[key] for _, variant in self._jobs[: len(run_ids)]]
        frame["skipped"] = [is_skipped for _, is_skipped in self._ended]
        frame["sweep_id"] = self._record.sweep_id  # a skipped job's record names an earlier one
        return frame
