"""The command line of `eqexp run`, and its config as a whole, which Hydra calls the master."""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Literal

from hydra.conf import HydraConf, JobConf, RunDir, SweepDir
from hydra.utils import get_class
from omegaconf import MISSING, DictConfig, OmegaConf

from eqexp._util.dotted_keys import keys_of
from eqexp._util.workspace import Workspace
from eqexp.errors import InputError
from eqexp.records.record import Json
from eqexp.settings.parsing import unknown_key
from eqexp.sweeps.config.composer import Composer, own_keys
from eqexp.sweeps.config.overrides import amend, as_typed, literal

SELECTORS = ("instance", "suite")


@dataclass(frozen=True)
class Request:
    """What the user typed after `eqexp run`, and where."""

    overrides: list[str]
    multirun: bool = False
    config_dir: Path | None = None
    config_name: str = "config"
    workspace: Workspace = field(default_factory=Workspace.find)
    cwd: Path = field(default_factory=Path.cwd)

    def composer(self) -> Composer:
        """Return a composer for the request's folders of configs and code."""
        code = (self.cwd, self.workspace.root)
        return Composer(self.config_dir, self.config_name, self.workspace.conf, code)

    def split(self) -> tuple[dict[str, str], list[str]]:
        """Return the values of `instance=` and `suite=`, and the overrides left for Hydra."""
        selectors, rest = {}, []
        for override in self.overrides:
            key, equals, value = override.partition("=")
            if equals and key.lstrip("+") in SELECTORS:
                selectors[key.lstrip("+")] = value
            elif equals or override.startswith("~"):
                rest.append(as_typed(override))
            else:
                raise InputError(f"cannot read {override!r}: write key=value, as in instance=anna")
        return selectors, rest


LauncherKind = Literal["basic", "joblib", "submitit_local", "submitit_slurm", "other"]

_SUBMITIT = "hydra_plugins.hydra_submitit_launcher.submitit_launcher"
_FILLED_BY_HYDRA = ("hydra.job.num", "hydra.job.id", "hydra.job.override_dirname", "hydra.runtime")
_READ_BY_THE_COMMAND = ("EQEXP_HOME", "EQEXP_MLFLOW", "MLFLOW_")


def compose_master(request: Request, composer: Composer) -> DictConfig:
    """Return the command's config, without the overrides that are swept.

    Raises:
        InputError: If it cannot be composed, or sets a key of Hydra's that cannot be honored.
    """
    overrides = request.split()[1]
    master = None
    if not request.multirun:
        with suppress(InputError):  # it may yet be a sweep. If not, its job reuses this composition
            master = composer.compose(overrides)
    if master is None:
        master = composer.compose(overrides, sweep=True)
    if master.hydra.verbose and master.hydra.hydra_logging.get("root") is None:
        master = composer.compose([*overrides, "hydra/hydra_logging=default"], sweep=True)
    if isinstance(master.get("experiment"), DictConfig):
        raise unknown_key("experiment.")
    with composer.one_line_errors():
        if refusal := next(_refusals(master, keys_of(overrides)), None):
            raise InputError(refusal)
    is_sweep = request.multirun or raw(master)["mode"] == "MULTIRUN"
    amend(master, "hydra.mode", "MULTIRUN" if is_sweep else "RUN")
    return master


def raw(master: DictConfig) -> Json:
    """Return Hydra's own keys as plain values, with their interpolations unresolved."""
    hydra: Any = OmegaConf.to_container(master.hydra, enum_to_str=True)
    return dict(hydra)


def is_grid(master: DictConfig) -> bool:
    """Return whether the sweeper is Hydra's basic one, which runs all combinations."""
    return str(master.hydra.sweeper._target_).endswith(".BasicSweeper")


def choice(master: DictConfig, part: str) -> str:
    """Return the name of the chosen `launcher` or `sweeper`, such as `joblib`."""
    return str(master.hydra.runtime.choices[f"hydra/{part}"])


def launcher_kind(master: DictConfig) -> LauncherKind:
    """Return the kind of the launcher by its class, since a user's own file may have any name.

    Raises:
        InputError: If the class cannot be imported.
    """
    target = master.hydra.launcher._target_
    # Not their subclasses: eqexp calls submitit itself, and would pass over what those add.
    if target == f"{_SUBMITIT}.SlurmLauncher":
        return "submitit_slurm"
    if target == f"{_SUBMITIT}.LocalLauncher":
        return "submitit_local"
    try:
        ancestors = [ancestor.__name__ for ancestor in get_class(target).__mro__]
    except (ImportError, ValueError) as error:
        raise InputError(f"cannot import the launcher {target}") from error
    if "BasicLauncher" in ancestors:
        return "basic"
    return "joblib" if "JoblibLauncher" in ancestors else "other"


def place_output(master: DictConfig, request: Request, folder_name: str) -> bool:
    """Fill in the output folders that the user left unset, and return whether jobs get one each."""
    hydra, workspace, given = raw(master), request.workspace, keys_of(request.overrides)
    mode = "sweep" if hydra["mode"] == "MULTIRUN" else "run"
    wanted = bool(
        hydra[mode]["dir"] != MISSING
        or hydra[mode].get("subdir", ".") not in (".", "${hydra.job.num}")
        or (mode == "sweep" and "hydra.sweep.subdir" in given)
        or hydra["output_subdir"] not in (".hydra", None)
        or (hydra["output_subdir"] and "hydra.output_subdir" in given)
        or hydra["job"]["chdir"]
        or hydra["callbacks"]
        or hydra["job_logging"].get("root")
        or "output_dir" in f"{own_keys(master, resolve=False)} {request.overrides}"
    )
    defaults: dict[str, Path] = {
        "run": workspace.outputs / folder_name if wanted else Path(),
        "sweep": workspace.sweeps / folder_name,
    }
    for part, folder in defaults.items():
        if hydra[part]["dir"] == MISSING:
            amend(master, f"hydra.{part}.dir", literal(str(folder)))
    if not wanted:
        amend(master, "hydra.output_subdir", None)
        amend(master, "hydra.sweep.subdir", ".")
    return wanted


def _refusals(master: DictConfig, given: list[str]) -> Iterator[str]:
    hydra = raw(master)
    for part in ("launcher", "sweeper"):
        if not isinstance(hydra[part], dict) or "_target_" not in hydra[part]:
            yield f"hydra.{part} lacks _target_: start its file with `defaults: [a {part}'s name]`"
    known = {
        "hydra": {*_fields(HydraConf), "env"},
        "hydra.job": _fields(JobConf),
        "hydra.run": _fields(RunDir),
        "hydra.sweep": {*_fields(SweepDir), "mode"},
    }
    if is_grid(master):
        known["hydra.sweeper"] = {"_target_", "max_batch_size", "params"}
        size = master.hydra.sweeper.get("max_batch_size")
        if size is not None and size < 1:
            yield f"hydra.sweeper.max_batch_size must be at least 1, not {size}"
    for node, names in known.items():
        for name in sorted(set(OmegaConf.select(master, node)) - names):
            yield f"{node}.{name} is no setting of Hydra's; --cfg hydra shows them"
    for key in given:
        if key.startswith(_FILLED_BY_HYDRA):
            yield f"{key} cannot be set: Hydra fills it in for each job"
        if key.startswith(("hydra.help.", "hydra/help")):
            yield f"{key} cannot be honored: eqexp run has a --help of its own"
    for name, value in hydra["job"]["env_set"].items():
        if name.startswith(_READ_BY_THE_COMMAND) and os.environ.get(name) != value:
            yield f"hydra.job.env_set.{name} comes too late for the command: set it in the shell"
    if master.hydra.launcher.get("array_parallelism", 1) < 1:
        yield "hydra.launcher.array_parallelism must be at least 1"
    for name in ("tasks_per_node", "nodes"):
        if master.hydra.launcher.get(name, 1) != 1:
            yield f"hydra.launcher.{name} must be 1: a job is one process, and threads= its cores"


def _fields(schema: type) -> set[str]:
    return {field.name for field in fields(schema)}
