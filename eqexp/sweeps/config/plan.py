"""Every job that a command line asks for, composed and checked before any of them starts."""

import copy
import hashlib
import json
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import Any

from hydra.core.override_parser.types import IntervalSweep, Override
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from eqexp._util.dotted_keys import keys_of
from eqexp.errors import InputError
from eqexp.records.record import Json
from eqexp.records.sweeps import new_sweep_id
from eqexp.settings.job import Job
from eqexp.settings.params import names_given, unknown_names
from eqexp.settings.schema import DIRECTIONS
from eqexp.sweeps.config.composer import Composer, own_keys
from eqexp.sweeps.config.hydra_internals import BasicSweeper, Compositions
from eqexp.sweeps.config.instances import select_instances
from eqexp.sweeps.config.overrides import as_text, as_typed
from eqexp.sweeps.config.request import (
    LauncherKind,
    Request,
    compose_master,
    is_grid,
    launcher_kind,
    place_output,
    raw,
)
from eqexp.sweeps.config.unused_settings import check_single_run, unused_settings

# Only spellings that Hydra and Python read alike.
_NUMBER = re.compile(r"\+{0,2}([\w.]+)=(-?(?:0|[1-9][0-9]*)(\.[0-9]+)?)")


@dataclass
class Plan:
    """A command's config and its checked jobs."""

    request: Request
    master: DictConfig  # the config of the command as a whole
    name: str  # the sweep's id, and the name of Hydra's output folder in the workspace
    launcher: LauncherKind
    keeps_output: bool  # whether each job gets an output folder
    instances: list[str]  # as config values
    compositions: Compositions  # kept, so that the launcher need not compose them again
    # Of a grid, all by their numbers. Another sweeper draws its own, and these are only samples.
    jobs: list[Job] = field(default_factory=list)
    keys: list[str] = field(default_factory=list)  # the swept ones
    notices: list[str] = field(default_factory=list)
    _templates: "_JobTemplates" = field(default_factory=lambda: _JobTemplates())

    @property
    def is_sweep(self) -> bool:
        """Whether the command has -m, or a config that asks for it."""
        return bool(self.master.hydra.mode == RunMode.MULTIRUN)

    @property
    def is_grid(self) -> bool:
        """Whether the jobs are all combinations, and are not drawn by a sweeper such as Optuna."""
        return is_grid(self.master)

    @property
    def max_batch_size(self) -> int | None:
        """The most jobs that the launcher may get at a time, if that is limited."""
        return self.master.hydra.sweeper.get("max_batch_size") if self.is_grid else None

    @property
    def size(self) -> int | None:
        """The number of jobs, if it is known."""
        if self.is_grid:
            return len(self.jobs)
        trials = self.master.hydra.sweeper.get("n_trials")
        return trials * len(self.instances) if isinstance(trials, int) else None

    def composer(self) -> Composer:
        """Return a composer that knows the configs which the plan has composed."""
        composer = self.request.composer()
        composer.loader.compositions = self.compositions
        return composer

    def jobs_of(
        self, composer: Composer, variant: Sequence[str], swept: Sequence[str], numbers: range
    ) -> list[Job]:
        """Return one checked job on each graph. Unless they interpolate, they are checked once.

        Args:
            composer: Composes them.
            variant: Their overrides, without `instance=`.
            swept: Those overrides that tell them from the sweep's other jobs.
            numbers: Their values of `hydra.job.num`.

        Raises:
            InputError: If a setting is bad.
        """
        jobs: list[Job] = []
        varies = False
        for instance, number in zip(self.instances, numbers, strict=True):
            overrides = (f"instance={instance}", *variant)
            if jobs and not varies and "${" not in instance:
                config = jobs[-1].config | {"instance": instance}
                jobs.append(replace(jobs[-1], config=config, overrides=overrides))
                continue
            if not jobs and (alike := self._templates.job_for(overrides, swept)):
                jobs.append(alike)
                continue
            cfg = composer.compose_job(self.master, overrides)
            interpolates = "${" in str(own_keys(cfg, resolve=False))
            varies = interpolates or "${" in str(OmegaConf.to_container(cfg.hydra.job.env_set))
            with composer.as_job(cfg, number):
                config = composer.resolve(cfg)
                job = Job.from_config(config, overrides, tuple(swept), among_others=True)
                environment = _summarized(cfg.hydra.job.env_set)
            jobs.append(replace(job, interpolates=interpolates, environment=environment))
            if not varies:
                self._templates.add(jobs[-1])
        return jobs


def _summarized(variables: DictConfig) -> str | None:
    """Return the variables' names and a digest, such as `A,B#1f0c93ab`. Values may be secrets."""
    pairs = sorted((str(name), str(value)) for name, value in variables.items())
    digest = hashlib.sha256(json.dumps(pairs).encode()).hexdigest()[:8]
    return f"{','.join(name for name, _ in pairs)}#{digest}" if pairs else None


def make_plan(request: Request) -> Plan:
    """Compose and check all the jobs of a command line.

    Raises:
        InputError: If a setting is bad, or the command describes no job.
    """
    composer, name = request.composer(), new_sweep_id()
    master = compose_master(request, composer)
    keeps_output = place_output(master, request, name)
    instances = select_instances(request, master, composer)
    _resolve_now(master, composer)
    launcher, compositions = launcher_kind(master), composer.loader.compositions
    plan = Plan(request, master, name, launcher, keeps_output, instances, compositions)

    hydra = raw(master)
    params = [f"{key}={values}" for key, values in (hydra["sweeper"].get("params") or {}).items()]
    given = composer.parse([*map(as_typed, params), *hydra["overrides"]["task"]])
    variants = _grid(given) if plan.is_grid else _samples(given)
    if not variants:
        raise InputError("this describes no run: a range(…) or a glob(…) is empty")
    total = len(instances) * len(variants)
    if not plan.is_sweep:
        check_single_run(request, master, total)
    shared = set.intersection(*map(set, variants))
    plan.keys = keys_of(o for variant in variants for o in variant if o not in shared)
    columns = []  # one for each variant, with a job for each graph
    for i, variant in enumerate(variants):
        swept = [override for override in variant if override not in shared]
        columns.append(plan.jobs_of(composer, variant, swept, range(i, total, len(variants))))
    plan.jobs = [job for row in zip(*columns, strict=True) for job in row]
    check_names([column[0] for column in columns])
    _set_optuna_direction(master, plan.jobs[0].objectives)
    plan.notices = [*composer.notices, *unused_settings(request, master, plan.jobs, composer)]
    return plan


def _resolve_now(master: DictConfig, composer: Composer) -> None:
    """Resolve `${now:…}` once in the master, whose value all jobs then share."""
    for key in (*map(str, master), "hydra.run.dir", "hydra.sweep.dir"):
        with suppress(InputError), composer.one_line_errors():
            OmegaConf.select(master, key)


def check_names(jobs: Sequence[Job]) -> None:
    """Raise InputError for a technique or a parameter that none of the jobs which name it knows."""
    errors: dict[str, str] = {}
    known: set[str] = set()
    for job in jobs:
        unknown = unknown_names(job.settings)
        errors |= unknown
        known |= names_given(job.settings) - unknown.keys()
    for name, error in errors.items():
        if name not in known:
            raise InputError(error)


def _set_optuna_direction(master: DictConfig, objectives: tuple[str, ...]) -> None:
    """Make Optuna's direction follow the objectives. By default it would minimize a lower bound."""
    sweeper = master.hydra.sweeper
    if not sweeper._target_.endswith(".OptunaSweeper"):
        return
    if isinstance(sweeper.direction, Enum):  # what the user gives is text
        sweeper.direction = [DIRECTIONS[name] for name in objectives]
    directions = as_text(sweeper.direction).split(",")
    if len(directions) != len(objectives) or not set(directions) <= set(DIRECTIONS.values()):
        raise InputError(
            f"hydra.sweeper.direction must be minimize or maximize for each objective"
            f" ({', '.join(objectives)}), not {sweeper.direction}"
        )


def _grid(overrides: list[Override]) -> list[list[str]]:
    """Return the overrides of each combination. For the same key, the last override counts."""
    for override in overrides:
        if override.is_interval_sweep():
            raise InputError(
                f"{override.input_line} needs a sweeper that draws values: add"
                " hydra/sweeper=optuna, or list the values, or give a range(…)"
            )
    return BasicSweeper.split_arguments(overrides, None)[0]


def _samples(overrides: list[Override]) -> list[list[str]]:
    """Return what can be checked before a sweeper draws: each choice and end, one key at a time."""
    options = {override.get_key_element(): _values(override) for override in overrides}
    first = {key: values[0] for key, values in options.items()}
    changes = [{key: value} for key, values in options.items() for value in values[1:]]
    return [[f"{k}={v}" for k, v in (first | change).items()] for change in [{}, *changes]]


def _values(override: Override) -> Sequence[str]:
    if not override.is_sweep_override():
        return [override.get_value_element_as_str()]
    if isinstance(interval := override.value(), IntervalSweep):
        return [str(interval.start), str(interval.end)]
    if not (values := list(override.sweep_string_iterator())):
        raise InputError(f"{override.input_line} has no values")
    return [values[0], values[-1]] if override.is_range_sweep() else values


class _JobTemplates:
    """Makes jobs that differ only in numbers, as with `seed=range(10000)`, without composing each.

    Hydra takes a tenth of a second to compose a job. Each job is still checked, and Hydra composes
    it again when it starts.
    """

    def __init__(self) -> None:
        self._jobs: dict[tuple[object, ...], Job] = {}

    def add(self, job: Job) -> None:
        """Take a job without interpolations as a template, if its numbers stand where they say."""
        shape, numbers = _split(job.overrides)
        if len(keys_of(job.overrides)) < len(job.overrides) or "{" in "".join(job.overrides):
            return  # one override may undo another
        try:
            found = [repr(_parent(job.config, path)[path[-1]]) for path, _ in numbers]
        except (LookupError, TypeError):  # such as the option of a config group
            return
        if found == [repr(value) for _, value in numbers]:
            self._jobs[shape] = job

    def job_for(self, overrides: tuple[str, ...], swept: Sequence[str]) -> Job | None:
        """Return the job with these overrides, or None if no template fits them."""
        shape, numbers = _split(overrides)
        if (template := self._jobs.get(shape)) is None:
            return None
        config = copy.deepcopy(template.config)
        for path, value in numbers:
            _parent(config, path)[path[-1]] = value
        job = Job.from_config(config, overrides, tuple(swept), among_others=True)
        return replace(job, environment=template.environment)


def _split(overrides: Sequence[str]) -> tuple[tuple[object, ...], list[tuple[list[str], float]]]:
    """The overrides without their numbers, and the numbers with their places in the config."""
    shape: list[object] = []
    numbers: list[tuple[list[str], float]] = []
    for override in overrides:
        if number := _NUMBER.fullmatch(override):
            value = float(number[2]) if number[3] else int(number[2])
            numbers.append((number[1].split("."), value))
            shape.append((override.partition("=")[0], type(value)))
        else:
            shape.append(override)
    return tuple(shape), numbers


def _parent(config: Json, path: Sequence[str]) -> Any:
    node: Any = config
    for name in path[:-1]:
        node = node[name]
    return node
