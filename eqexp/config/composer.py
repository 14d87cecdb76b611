"""Hydra's composition of conf/, with its errors reduced to one line.

`hydra.main` would parse instance names, write outputs/ and hide a sweep's jobs until they run,
so this uses the classes behind it. pyproject.toml pins Hydra's minor version for that reason.
"""

import difflib
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml
from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra._internal.utils import create_config_search_path
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.utils import setup_globals
from hydra.errors import HydraException, OverrideParseException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from eqexp.config.job import unknown_key
from eqexp.data import bundled
from eqexp.errors import InputError
from eqexp.tracking.record import Json


class Composer:
    def __init__(self, config_dir: Path | None = None, config_name: str = "config") -> None:
        version.setbase("1.3")
        setup_globals()
        search_path = create_config_search_path(str(bundled("conf")))
        if config_dir is not None:
            if not config_dir.is_dir():
                raise InputError(f"--config-dir: {config_dir} is not a folder")
            search_path.prepend("command-line", f"file://{config_dir.resolve()}", anchor="main")
        self.loader = ConfigLoaderImpl(search_path)
        self.config_name = config_name

    def compose(self, overrides: Sequence[str], *, sweep: bool = False) -> DictConfig:
        """With `sweep`, the overrides that list several values are left out."""
        mode = RunMode.MULTIRUN if sweep else RunMode.RUN
        with self._one_line_errors():
            cfg = self.loader.load_configuration(self.config_name, list(overrides), mode)
        if cfg.hydra.job.name == "UNKNOWN_NAME":
            cfg.hydra.job.name = "eqexp"
        return cfg

    def combinations(self, overrides: Sequence[str]) -> list[list[str]]:
        """The overrides of each job of a sweep. For the same key, the last one given counts."""
        with self._one_line_errors():
            parsed = OverridesParser.create(self.loader).parse_overrides(list(overrides))
            return BasicSweeper.split_arguments(parsed, None)[0]

    def resolve(self, cfg: DictConfig) -> Json:
        """The job's own keys as plain values."""
        own = OmegaConf.masked_copy(cfg, [str(key) for key in cfg if key != "hydra"])
        with self._one_line_errors():
            config: Any = OmegaConf.to_container(own, resolve=True, throw_on_missing=True)
        return dict(config)

    @contextmanager
    def _one_line_errors(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                yield
        except OverrideParseException as error:
            raise InputError(
                f"cannot read {error.override!r}: write key=value, and put quotes around a value"
                " with special characters"
            ) from error
        except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError) as error:
            raise self._explain(str(error) or str(error.__cause__)) from error

    def _explain(self, message: str) -> InputError:
        if missing := re.search(r"Could not find '(.+)/([^/']*)'", message):
            group, choice = missing.groups()
            if group == "hydra/launcher" and choice.startswith("submitit"):
                return InputError(f"{choice} needs the slurm extra: pip install '.[slurm]'")
            options = self.loader.get_group_options(group)
            by_lower = {option.lower(): option for option in options}
            nearest = difflib.get_close_matches(choice.lower(), by_lower, n=1)
            hint = f" (did you mean {by_lower[nearest[0]]}?)" if nearest else ""
            return InputError(f"unknown {group} {choice!r}{hint}; choose from {', '.join(options)}")
        if refused := re.search(r"Could not override '(.+?)'\.", message):
            key = refused[1]
            if key == "experiment" or key.startswith(("solver.params.", "hydra.")):
                return InputError(f"{key} is not set by default, so it needs a plus: +{key}=…")
            return unknown_key(key)
        lines = [line.strip() for line in message.split("Config search path")[0].splitlines()]
        return InputError(" ".join(filter(None, lines[:4])).split(" full_key:")[0])
