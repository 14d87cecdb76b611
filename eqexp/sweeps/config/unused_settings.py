"""Finds what a command was given and will not use, so that none of it passes in silence."""

from collections import Counter
from collections.abc import Iterator

from omegaconf import DictConfig

from eqexp._util.dotted_keys import keys_of
from eqexp.errors import InputError
from eqexp.settings.effects import no_effect, without_effect, work_limit_warning
from eqexp.settings.job import Job
from eqexp.settings.parsing import flatten
from eqexp.settings.schema import CUTS, DEFAULT_OBJECTIVE, MODEL, given_params
from eqexp.sweeps.config.composer import Composer
from eqexp.sweeps.config.request import Request, choice, is_grid, launcher_kind, raw


def check_single_run(request: Request, master: DictConfig, count: int) -> None:
    """Refuse a command without -m that needs it, such as one that describes `count` > 1 runs.

    Hydra would ignore a sweeper or a launcher, and run a cluster's job on this machine.
    """
    if not is_grid(master):
        raise InputError(f"hydra/sweeper={choice(master, 'sweeper')} needs -m")
    if count > 1:
        raise InputError(f"this describes {count} runs; add -m to sweep them")
    if launcher_kind(master) != "basic" and "hydra/launcher" in keys_of(request.overrides):
        raise InputError(f"hydra/launcher={choice(master, 'launcher')} needs -m, even for one job")


def unused_settings(
    request: Request, master: DictConfig, jobs: list[Job], composer: Composer
) -> Iterator[str]:
    """Yield a notice for each setting that has no effect, or that may cut a job short."""
    yield from notices_of_jobs(jobs, is_grid(master))
    yield from _of_the_command(request, master, jobs)
    yield from _of_swept_files(master, jobs, composer)
    minutes = master.hydra.launcher.get("timeout_min")
    longest = max(job.settings.time_limit for job in jobs)
    if sets_timeout(request, master) and minutes * 60 < longest:
        yield f"hydra.launcher.timeout_min={minutes} may end a job before time_limit={longest:g}"


def sets_timeout(request: Request, master: DictConfig) -> bool:
    """Return whether submitit's time-out is the user's, from the command line or from a file."""
    given = "hydra.launcher.timeout_min" in keys_of(request.overrides)
    return given or master.hydra.launcher.get("timeout_min", 60) != 60


def notices_of_jobs(jobs: list[Job], counted: bool) -> Iterator[str]:
    """Yield the notices that need no command. Unless `counted`, the jobs are only samples."""
    found = Counter(finding for job in jobs for finding in job.ignored.items())
    for (key, reason), times in found.items():
        some = f" on {times} of {len(jobs)} jobs" if counted else " on some trials"
        yield no_effect(key, reason, "" if times == len(jobs) else some)
    if found and counted:
        repeats = len({repr(job.config) for job in jobs}) - len(set(map(_effective_settings, jobs)))
        if repeats:
            what = "1 job repeats another" if repeats == 1 else f"{repeats} jobs repeat others"
            yield f"so {what}; all are run, so that each value has its results"
    warnings = (work_limit_warning(job.settings, job.config.get("threads")) for job in jobs)
    yield from filter(None, dict.fromkeys(warnings))


def _effective_settings(job: Job) -> str:
    values = flatten(job.config)
    values |= {f"solver.params.{k}": v for k, v in values.pop("solver.params", {}).items()}
    values |= dict.fromkeys(("params", MODEL, CUTS)) | given_params(job.settings)
    idle = set(without_effect(job.settings))
    if "without" in idle:  # it is then as good as unset
        values["without"], idle = None, idle - {"without"}
    return repr({k: v for k, v in values.items() if not {k, k.removesuffix(".name")} & idle})


def _of_the_command(request: Request, master: DictConfig, jobs: list[Job]) -> Iterator[str]:
    given, is_sweep = keys_of(request.overrides), raw(master)["mode"] == "MULTIRUN"
    if "instance" in given and "suite" in given:
        yield no_effect("suite", "instance= names the graphs")
    for key in given:
        if is_sweep and key == "hydra.run.dir" and "hydra.sweep.dir" not in given:
            yield no_effect(key, "a sweep writes to hydra.sweep.dir")
        elif not is_sweep and key.startswith(("hydra.sweep.", "hydra.sweeper.max", "rerun")):
            yield no_effect(key, "it is for sweeps, with -m")
    if not is_sweep and launcher_kind(master) != "basic":
        yield no_effect(f"hydra/launcher={choice(master, 'launcher')}", "it is for sweeps, with -m")
    if "trusted" in given and not any(job.settings.plugins for job in jobs):
        yield no_effect("trusted", "it is for plug-ins of your own")
    is_set = "objective" in given or jobs[0].objectives != (DEFAULT_OBJECTIVE,)
    if is_set and is_grid(master) and not master.hydra.callbacks:
        yield no_effect("objective", "only callbacks and a sweeper such as Optuna read it")


def _of_swept_files(master: DictConfig, jobs: list[Job], composer: Composer) -> Iterator[str]:
    """The command is set up before its jobs are, so a swept file cannot change how it works."""
    with_files = {job.overrides[1:] for job in jobs if "experiment" in keys_of(job.swept)}
    for overrides in sorted(with_files):
        own = raw(composer.compose_job(master, overrides))
        name = own["runtime"]["choices"].get("experiment")
        if own["sweeper"].get("params"):
            yield no_effect(f"hydra.sweeper.params of {name}", "the experiment is itself swept")
        for part in ("launcher", "callbacks"):
            if own[part] != raw(master)[part]:
                yield no_effect(f"hydra.{part} of {name}", "the experiment is itself swept")
