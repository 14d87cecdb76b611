"""Hands checked jobs to the launcher that the user chose, fitted to their cores and time."""

import copy
import math
from contextlib import nullcontext, suppress
from typing import Self

from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobStatus
from hydra.types import HydraContext
from omegaconf import DictConfig

from eqexp._util.processes import available_cores, safe_path
from eqexp.config.job import Job
from eqexp.config.objective import value_of
from eqexp.config.plan import Plan
from eqexp.config.unused_settings import sets_timeout
from eqexp.errors import EqexpError
from eqexp.running.identity import stand_in_for
from eqexp.running.runner import prepare
from eqexp.running.supervisor import hard_limit
from eqexp.running.sweep.job import Task
from eqexp.running.sweep.job_reports import JobReports, Report

_SPARE_MINUTES = 15  # for reading the graph and compiling, on top of the time limit


class Dispatcher:
    def __init__(self, plan: Plan, job_reports: JobReports, context: HydraContext) -> None:
        self.job_reports, self._plan, self._context = job_reports, plan, context
        self._detached = plan.launcher not in ("basic", "joblib")
        self._parallel_jobs = 0  # the first batch decides, so that all trials get equal cores

    def run(self, jobs: dict[int, Job]) -> dict[int, JobReturn]:
        returns = self._done_already(jobs) if self._detached else {}
        if not (waiting := [number for number in jobs if number not in returns]):
            return returns
        plan, request = self._plan, self._plan.request
        size = plan.master.hydra.sweeper.get("max_batch_size") if plan.is_grid else None
        size = min(size or len(waiting), len(waiting))
        config = self._fitted([jobs[number] for number in waiting], size)
        if plan.launcher == "submitit_local":  # it starts all that it is given at once
            size = self._parallel_jobs
        for start in range(0, len(waiting), size):
            batch = {number: jobs[number] for number in waiting[start : start + size]}
            task = Task(
                *(request.workspace, self.job_reports, batch, request.cwd, plan.name),
                keeps_output=plan.keeps_output,
                parallel_jobs=self._parallel_jobs,
                detached=self._detached,
            )
            launcher = Plugins.instance().instantiate_launcher(self._context, task, config)
            overrides = [job.overrides for job in batch.values()]
            with nullcontext() if plan.launcher == "basic" else safe_path():
                results = launcher.launch(overrides, _Numbers([*batch]))
            returns |= zip(batch, results, strict=True)
        return returns

    def _done_already(self, jobs: dict[int, Job]) -> dict[int, JobReturn]:
        """Fetch graphs where there is a network, and keep finished jobs out of the queue."""
        workspace, returns = self._plan.request.workspace, {}
        for number, job in jobs.items():
            with suppress(EqexpError):  # the job itself reports that
                keys = prepare(workspace, job, lambda _: None).equal_keys()
                if done := stand_in_for(job, workspace, keys):
                    report = Report(job.instance, swept=list(job.swept))
                    self.job_reports.post(number, report.skip(done, workspace))
                    returns[number] = JobReturn(job.overrides, status=JobStatus.COMPLETED)
                    returns[number].return_value = value_of(done, job.objectives)
        return returns

    def _fitted(self, jobs: list[Job], at_once: int) -> DictConfig:
        config, kind = copy.deepcopy(self._plan.master), self._plan.launcher
        options = config.hydra.launcher
        threads = max(job.settings.threads for job in jobs)
        fitting = max(1, available_cores() // threads)
        wanted = fitting if kind == "submitit_local" else 1
        if kind == "joblib":
            wanted = options.n_jobs if options.n_jobs > 0 else max(1, fitting + 1 + options.n_jobs)
        self._parallel_jobs = self._parallel_jobs or min(wanted, at_once)
        if kind == "joblib":
            options.n_jobs = min(wanted, self._parallel_jobs)
            # After skipped jobs, "auto" would queue long ones together.
            if options.batch_size == "auto":
                options.batch_size = "1"
        if kind.startswith("submitit") and not sets_timeout(self._plan.request, config):
            minutes = max(hard_limit(job.settings.time_limit) for job in jobs) / 60
            options.timeout_min = max(options.timeout_min, math.ceil(minutes) + _SPARE_MINUTES)
        if kind == "submitit_slurm" and options.cpus_per_task is None:
            options.cpus_per_task = threads
        return config


class _Numbers(int):
    """The first job's number, to which launchers add a job's position to get its own.

    A resumed sweep has gaps, and `hydra.job.num` must stay what it was, as seeds and folders
    depend on it.
    """

    _numbers: list[int]

    def __new__(cls, numbers: list[int]) -> Self:
        first = super().__new__(cls, numbers[0])
        first._numbers = numbers
        return first

    def __add__(self, position: int) -> int:
        return self._numbers[position]

    __radd__ = __add__

    def __reduce__(self) -> tuple[type, tuple[list[int]]]:
        return type(self), (self._numbers,)
