"""Hands checked jobs to the launcher that the user chose, fitted to their cores and time."""

import copy
import math
from collections.abc import Iterator, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import cache
from itertools import groupby

from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobStatus
from hydra.types import HydraContext
from omegaconf import DictConfig

from eqexp._util.dotted_keys import keys_of
from eqexp._util.processes import available_cores, safe_path
from eqexp.errors import EqexpError
from eqexp.formats.base.layout import Layout
from eqexp.records.record import read_record
from eqexp.records.references.graph_names import find_instance
from eqexp.records.store import record_path
from eqexp.running.identity import config_key
from eqexp.running.run import with_published_bounds
from eqexp.running.supervisor import hard_limit
from eqexp.settings.job import Job
from eqexp.settings.schema import Settings
from eqexp.sweeps.config.plan import Plan
from eqexp.sweeps.config.unused_settings import sets_timeout
from eqexp.sweeps.finished_runs import FinishedRuns
from eqexp.sweeps.hydra_job import Value, value_of
from eqexp.sweeps.job import Task
from eqexp.sweeps.job_reports import JobReports, Report
from eqexp.sweeps.slurm_batches import Array, Batches

_SPARE_MINUTES = 15  # for reading the graph and compiling, on top of the time limit


class Dispatcher:
    """Runs the jobs of one sweep with its launcher. Jobs are always keyed by `hydra.job.num`."""

    def __init__(self, plan: Plan, job_reports: JobReports, context: HydraContext) -> None:
        self.job_reports, self._plan, self._context = job_reports, plan, context
        self._workspace = plan.request.workspace
        self._detached = plan.launcher not in ("basic", "joblib")
        self._parallel_jobs = 0  # the first batch decides, so that all trials get equal cores

    def run(self, jobs: dict[int, Job]) -> dict[int, JobReturn]:
        """Run the jobs, wait for all of them, and return their results.

        A grid on SLURM returns only those of the jobs that were done, since nobody reads them.
        """
        plan = self._plan
        fingerprints = self._fetch_graphs(jobs) if self._detached else {}
        # With other launchers a job finds out itself that it is done, so that no gaps arise.
        is_submitit = plan.launcher in ("submitit_slurm", "submitit_local")
        returns = self._skip_finished(jobs, fingerprints) if is_submitit else {}
        waiting = {number: job for number, job in jobs.items() if number not in returns}
        if not waiting:
            return returns
        size = min(plan.max_batch_size or len(waiting), len(waiting))
        config = self._fitted_config(list(waiting.values()), size)
        if plan.launcher == "submitit_slurm":
            return returns | self._run_on_slurm(waiting, fingerprints, config)
        if plan.launcher == "submitit_local":  # it starts all that it is given at once
            size = self._parallel_jobs
        run_batch = self._run_with_submitit if is_submitit else self._run_with_hydra
        numbers = list(waiting)
        for start in range(0, len(numbers), size):
            batch = {number: jobs[number] for number in numbers[start : start + size]}
            returns |= zip(batch, run_batch(batch, config), strict=True)
        return returns

    def _task(self, jobs: dict[int, Job]) -> Task:
        return Task(
            workspace=self._workspace,
            job_reports=self.job_reports,
            jobs=jobs,
            cwd=self._plan.request.cwd,
            sweep_id=self._plan.name,
            keeps_output=self._plan.keeps_output,
            parallel_jobs=self._parallel_jobs,
            detached=self._detached,
        )

    def _run_with_hydra(self, jobs: dict[int, Job], config: DictConfig) -> list[JobReturn]:
        """Launch once for each stretch of numbers, since a launcher counts up from the first."""
        launcher = Plugins.instance().instantiate_launcher(self._context, self._task(jobs), config)
        returns: list[JobReturn] = []
        for numbers in consecutive(list(jobs)):
            with nullcontext() if self._plan.launcher == "basic" else safe_path():
                returns += launcher.launch([jobs[n].overrides for n in numbers], numbers[0])
        return returns

    def _run_with_submitit(self, jobs: dict[int, Job], config: DictConfig) -> list[JobReturn]:
        from eqexp.sweeps.submitit_jobs import submit  # submitit is an extra

        return [job.result() for job in submit("local", self._task(jobs), self._context, config)]

    def _run_on_slurm(
        self, jobs: dict[int, Job], fingerprints: dict[int, str], config: DictConfig
    ) -> dict[int, JobReturn]:
        from eqexp.sweeps.submitit_jobs import private_folder, submit  # submitit is an extra

        def submit_array(numbers: Sequence[int], parallelism: int) -> Array:
            config.hydra.launcher.array_parallelism = parallelism
            task = self._task({number: jobs[number] for number in numbers})
            submitted = submit("slurm", task, self._context, config)
            return Array(
                job_ids=[job.job_id for job in submitted],
                folder=private_folder(config.hydra.launcher),
                logs=[job.paths.stderr for job in submitted],
            )

        keys = {}
        for number, job in jobs.items():
            # Without the published bounds, which may move while the job is in the queue.
            key = config_key(fingerprints.get(number, job.instance), job, job.settings)
            keys[number] = f"{key} {job.rerun} {job.objectives}"
        Batches(self._plan, jobs, keys, submit_array).run()
        if self._plan.is_grid:
            return {}
        return {number: self._reported_result(number, job) for number, job in jobs.items()}

    def _reported_result(self, number: int, job: Job) -> JobReturn:
        report = self.job_reports.read(number)
        if report is None:
            return job_return(job.overrides, EqexpError("it left no report"))
        if report.exit_code or not report.run_id:
            return job_return(job.overrides, EqexpError(report.error))
        record = read_record(record_path(self._workspace, report.run_id))
        return job_return(job.overrides, value_of(record, job.objectives))

    def _fetch_graphs(self, jobs: dict[int, Job]) -> dict[int, str]:
        """Load the graphs here, where there is a network, and return their fingerprints.

        A job whose graph cannot be read is left out. It reports that itself when it runs.
        """

        @cache
        def fingerprint_of(name: str, layout: Layout) -> str:
            return find_instance(self._workspace, name, None, layout).graph.fingerprint

        fingerprints = {}
        for number, job in jobs.items():
            with suppress(EqexpError):
                fingerprints[number] = fingerprint_of(job.instance, job.layout)
        return fingerprints

    def _skip_finished(
        self, jobs: dict[int, Job], fingerprints: dict[int, str]
    ) -> dict[int, JobReturn]:
        """Report the jobs that are done as skipped, and return their results."""
        finished, returns = FinishedRuns(self._workspace), {}

        @cache
        def published(fingerprint: str, bounds: str) -> Settings:
            return with_published_bounds(Settings(bounds=bounds), fingerprint, self._workspace)

        for number, fingerprint in fingerprints.items():
            job = jobs[number]
            with suppress(EqexpError):  # the job itself reports that
                given = published(fingerprint, job.settings.bounds)
                settings = replace(
                    job.settings, published_lb=given.published_lb, published_ub=given.published_ub
                )
                if done := finished.for_job(fingerprint, job, settings):
                    self.job_reports.post(number, Report.of(job).skip(done, finished.standings))
                    returns[number] = job_return(job.overrides, value_of(done, job.objectives))
        return returns

    def _fitted_config(self, jobs: list[Job], at_once: int) -> DictConfig:
        """Return the sweep's config, with the launcher's unset settings chosen for these jobs."""
        config, kind = copy.deepcopy(self._plan.master), self._plan.launcher
        launcher = config.hydra.launcher
        threads = max(job.settings.threads for job in jobs)
        fitting = max(1, available_cores() // threads)
        if kind == "joblib" and launcher.n_jobs > 0:
            wanted = launcher.n_jobs
        elif kind == "joblib":  # -1 means all that fit, -2 all but one, and so on
            wanted = max(1, fitting + 1 + launcher.n_jobs)
        else:
            wanted = fitting if kind == "submitit_local" else 1
        self._parallel_jobs = self._parallel_jobs or min(wanted, at_once)
        if kind == "joblib":
            launcher.n_jobs = min(wanted, self._parallel_jobs)
            # After skipped jobs, "auto" would queue long ones together.
            if launcher.batch_size == "auto":
                launcher.batch_size = "1"
        if "submitit_folder" in launcher:
            self._fit_submitit(config, jobs, threads)
        return config

    def _fit_submitit(self, config: DictConfig, jobs: list[Job], threads: int) -> None:
        launcher, request = config.hydra.launcher, self._plan.request
        is_slurm = "partition" in launcher
        if is_slurm and launcher.cpus_per_task is None:
            launcher.cpus_per_task = threads
        if sets_timeout(request, config):
            return
        minutes = max(hard_limit(job.settings.time_limit) for job in jobs) / 60
        launcher.timeout_min = max(launcher.timeout_min, math.ceil(minutes) + _SPARE_MINUTES)
        # submitit takes a preemption in the last fifth of that for a time-out, which is final.
        if is_slurm and "hydra.launcher.max_num_timeout" not in keys_of(request.overrides):
            launcher.max_num_timeout = launcher.max_num_timeout or 1


def job_return(overrides: Sequence[str], result: Value | Exception) -> JobReturn:
    """Return a job's value or error in the form in which Hydra's launchers return it."""
    status = JobStatus.FAILED if isinstance(result, Exception) else JobStatus.COMPLETED
    returned = JobReturn(overrides, status=status)
    returned.return_value = result
    return returned


def consecutive(numbers: list[int]) -> Iterator[list[int]]:
    """Split the numbers where they do not count up by one.

    >>> list(consecutive([0, 1, 4, 6, 7]))
    [[0, 1], [4], [6, 7]]
    """
    for _, stretch in groupby(enumerate(numbers), key=lambda pair: pair[1] - pair[0]):
        yield [number for _, number in stretch]
