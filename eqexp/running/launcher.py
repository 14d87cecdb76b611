"""The child process that hands a sweep's jobs to Hydra's launcher.

It is a process of its own so that everything a launcher starts on this machine is in one process
group, which ends with the command.
"""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

from eqexp.processes import parent_connection
from eqexp.running.runner import available_cores
from eqexp.running.supervisor import hard_limit
from eqexp.running.task import Task

if TYPE_CHECKING:
    from eqexp.config.plan import Request

_SPARE_MINUTES = 15  # for reading the graph and compiling, on top of the time limit


def main() -> None:
    task, request = parent_connection().recv()
    if request is None:  # Hydra's basic launcher is this loop, at the cost of composing again
        for index in task.jobs:
            task.run(index)
    else:
        _launch(task, request)


def _launch(task: Task, request: "Request") -> None:
    from hydra._internal.callbacks import Callbacks
    from hydra.core.plugins import Plugins
    from hydra.types import HydraContext

    composer = request.composer()
    config = composer.compose(request.split()[1], sweep=True)
    options, jobs = config.hydra.launcher, list(task.jobs.items())
    threads = max(job.settings.threads for _, job in jobs)
    fitting = max(1, available_cores() // threads)
    batch_size, parallel_jobs = len(jobs), 1

    if "JoblibLauncher" in options._target_:
        asked = options.n_jobs if options.n_jobs > 0 else max(1, fitting + 1 + options.n_jobs)
        options.n_jobs = parallel_jobs = min(asked, len(jobs))
        options.batch_size = "1"  # after a few skipped jobs, "auto" would queue long ones together
    elif "submitit" in options._target_:
        minutes = max(hard_limit(job.settings.time_limit) for _, job in jobs) / 60
        if not any("timeout_min=" in override for override in request.overrides):
            options.timeout_min = max(options.timeout_min, math.ceil(minutes) + _SPARE_MINUTES)
        if "LocalLauncher" in options._target_:  # it starts all that it is given at once
            batch_size = parallel_jobs = min(fitting, len(jobs))
        elif options.cpus_per_task is None:
            options.cpus_per_task = threads

    context = HydraContext(composer.loader, Callbacks(config))
    for start in range(0, len(jobs), batch_size):
        batch = dict(jobs[start : start + batch_size])
        launcher = Plugins.instance().instantiate_launcher(
            context, replace(task, jobs=batch, parallel_jobs=parallel_jobs), config
        )
        for result in launcher.launch([[] for _ in batch], initial_job_idx=0):
            _ = result.return_value  # raises what the task raised


if __name__ == "__main__":
    main()
