"""Hydra's composition of the config folders, with its errors reduced to one line."""

import os
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import yaml
from hydra import version
from hydra.core.config_loader import ConfigLoader
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.core.utils import JobRuntime, env_override, setup_globals
from hydra.errors import HydraException, OverrideParseException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf, read_write
from omegaconf.errors import OmegaConfBaseException

from eqexp._util.dotted_keys import key_of
from eqexp._util.messages import nearest
from eqexp._util.plugins import make_importable
from eqexp._util.workspace import bundled
from eqexp.errors import InputError
from eqexp.records.record import Json
from eqexp.settings.parsing import in_defaults, unknown_key
from eqexp.settings.schema import GROUPS, SCHEMA
from eqexp.sweeps.config.hydra_internals import Loader, create_config_search_path

APP = "eqexp"
_EXTRAS = {"hydra/launcher/submitit": "slurm", "hydra/sweeper/optuna": "optuna"}
_TROUBLE = (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError, KeyError)


class Composer:
    """Composes configs. Its methods raise InputError for whatever Hydra refuses.

    Args:
        config_dir: The folder of `--config-dir`, whose files come before all others.
        config_name: The primary config.
        workspace_conf: The workspace's conf/, whose files come before eqexp's own.
        code_folders: Where the user's plug-ins and callbacks are.

    Attributes:
        notices: Warnings for the user, Hydra's among them, that have come up so far.
    """

    def __init__(
        self,
        config_dir: Path | None = None,
        config_name: str = "config",
        workspace_conf: Path | None = None,
        code_folders: Sequence[Path] = (),
    ) -> None:
        version.setbase("1.3")
        setup_globals()
        JobRuntime().set("name", APP)
        make_importable(code_folders)
        self.config_name, self.workspace_conf = config_name, workspace_conf
        self.notices: list[str] = []
        own = bundled("conf")
        path = create_config_search_path(str(own))
        if config_dir is not None:
            if not config_dir.is_dir():
                raise InputError(f"--config-dir: {config_dir} is not a folder")
            path.prepend("command-line", f"file://{config_dir.resolve()}", anchor="main")
        if workspace_conf and workspace_conf.is_dir() and not workspace_conf.samefile(own):
            address = f"file://{workspace_conf}"
            primary = workspace_conf / "config.yaml"
            if _is_foreign(primary):
                path.append("workspace", address, SearchPathQuery(provider="main"))
                self.notices.append(
                    f"{primary} is not used, nor any file there with the name of one of eqexp's:"
                    f" to change the defaults, start from a copy of {own / 'config.yaml'}"
                )
            else:
                path.prepend("workspace", address, anchor="main")
        self.loader = Loader(path, code_folders)

    def compose(self, overrides: Sequence[str], *, sweep: bool = False) -> DictConfig:
        """Return the config. With `sweep`, overrides that list several values are left out."""
        mode = RunMode.MULTIRUN if sweep else RunMode.RUN
        with self.one_line_errors(overrides):
            return self.loader.load_configuration(self.config_name, list(overrides), mode)

    def compose_job(self, master: DictConfig, overrides: Sequence[str]) -> DictConfig:
        """Return the config of the job with these overrides, in the sweep of `master`."""
        with self.one_line_errors(overrides):
            return self.loader.load_sweep_config(master, list(overrides))

    def parse(self, overrides: Sequence[str]) -> list[Override]:
        """Return the overrides as Hydra's grammar reads them."""
        with self.one_line_errors(overrides):
            return OverridesParser.create(self.loader).parse_overrides(list(overrides))

    def resolve(self, cfg: DictConfig) -> Json:
        """Return the job's own keys as plain values, with their interpolations resolved."""
        with self.one_line_errors():
            return own_keys(cfg, resolve=True)

    @contextmanager
    def as_job(self, cfg: DictConfig, number: int = 0) -> Iterator[None]:
        """Let `cfg` resolve as it will in the job of this number, `${hydra:…}` included."""
        holder, hydra = HydraConfig.instance(), cfg.hydra
        before = holder.cfg
        try:
            with self.one_line_errors():
                hydra.job.num, hydra.job.id = number, str(number)
                holder.set_config(cfg)
                swept = hydra.mode == RunMode.MULTIRUN
                folder = Path(hydra.sweep.dir, hydra.sweep.subdir) if swept else hydra.run.dir
                with read_write(hydra):
                    hydra.runtime.output_dir = os.path.abspath(folder)  # noqa: PTH100 (as Hydra)
                holder.set_config(cfg)
                environment = dict(hydra.job.env_set)
            with env_override(environment):
                yield
        finally:
            holder.cfg = before

    @contextmanager
    def one_line_errors(self, overrides: Sequence[str] = ()) -> Iterator[None]:
        """Turn Hydra's errors on these overrides into InputError, and its warnings into notices."""
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                yield
        except InputError:
            raise
        except _TROUBLE as error:
            raise _explain(error, overrides, self.loader, self.workspace_conf) from error
        told = (" ".join(str(w.message).split()) for w in caught if w.category is UserWarning)
        self.notices += [text for text in dict.fromkeys(told) if text not in self.notices]


def own_keys(cfg: DictConfig, *, resolve: bool) -> Json:
    """Return all of a config but its `hydra` part, as plain values."""
    plain: Any = OmegaConf.to_container(
        OmegaConf.masked_copy(cfg, [str(key) for key in cfg if key != "hydra"])
    )
    if not resolve:
        return dict(plain)
    values = {key: cfg[key] for key in plain}  # in `cfg`, which remembers ${now:…}
    return {
        key: OmegaConf.to_container(value, resolve=True, throw_on_missing=True)
        if OmegaConf.is_config(value)
        else value
        for key, value in values.items()
    }


def _is_foreign(primary: Path) -> bool:
    """Whether the file is there and is no copy of eqexp's: it may be another project's."""
    with suppress(OSError, ValueError, yaml.YAMLError):
        content = yaml.safe_load(primary.read_bytes())
        return not (isinstance(content, dict) and {"defaults", "instance"} <= content.keys())
    return False


def _explain(
    error: Exception, overrides: Sequence[str], loader: ConfigLoader, workspace_conf: Path | None
) -> InputError:
    """Return Hydra's error, or a usual slip with its files, as one line that says what to do."""
    message = str(error) or str(error.__cause__)
    if isinstance(error, OverrideParseException):
        return InputError(
            f"cannot read {error.override!r}: write key=value, and put quotes around a value"
            " with special characters"
        )
    if type(error) is KeyError:
        return InputError(f"hydra.job.env_copy names {message}, which is not in the environment")
    if slip := re.search(rf"In '(.+?)': Could not \w+ '\w+/({'|'.join(GROUPS)})[/'@]", message):
        return InputError(f"in {slip[1]}, write {in_defaults(slip[2], '…')}")
    if missing := re.search(r"Could not find '(.+)/([^/']*)'", message):
        return _unknown_choice(missing[1], missing[2], loader, workspace_conf)
    if message.startswith("Config group override must be a string"):
        for override in overrides:
            group, choice = key_of(override), override.partition("=")[2]
            options = loader.get_group_options(group)
            if options and choice not in options and "." not in choice.strip("0123456789."):
                return _unknown_choice(group, choice, loader, workspace_conf)
    if refused := re.search(r"Could not override '(.+?)'\.", message):
        return _not_there(refused[1])
    lines = [line.strip() for line in message.split("Config search path")[0].splitlines()]
    return InputError(" ".join(filter(None, lines[:4])).split(" full_key:")[0])


def _unknown_choice(group: str, choice: str, loader: ConfigLoader, own: Path | None) -> InputError:
    for prefix, extra in _EXTRAS.items():
        if f"{group}/{choice}".startswith(prefix) and not _has(loader, prefix):
            return InputError(
                f"{choice} needs the {extra} extra: in a clone of eqexp, pip install '.[{extra}]'"
            )
    stored = re.compile(r".*\..*|\d+")  # by the loader, for module.NAME and big_m=20
    options = [option for option in loader.get_group_options(group) if not stored.fullmatch(option)]
    hint = f" (did you mean {meant}?)" if (meant := nearest(choice, options)) else ""
    text = f"unknown {group} {choice!r}{hint}; choose from {', '.join(options)}"
    if group == "big_m":
        text += ", or an integer"
    if own and group == "experiment":
        text += f"; your own go in {own / group}/, or in {group}/ of a --config-dir"
    return InputError(text)


def _has(loader: ConfigLoader, prefix: str) -> bool:
    group, _, start = prefix.rpartition("/")
    return any(option.startswith(start) for option in loader.get_group_options(group))


def _not_there(key: str) -> InputError:
    if option := re.fullmatch(r"hydra\.(launcher|sweeper)\.(\w+)", key):
        part, name = option.groups()
        return InputError(
            f"{key}: the chosen {part} has no {name}; hydra/{part}= chooses one, and --cfg hydra"
            " shows its settings"
        )
    if key in SCHEMA or key == "experiment" or key.startswith(("solver.params.", "hydra.")):
        return InputError(f"{key} is not set by default, so it needs a plus: +{key}=…")
    return unknown_key(key)
