"""All that eqexp uses of Hydra's private interfaces. pyproject.toml pins Hydra's minor version.

`hydra.main` would parse the names of graphs, hide a sweep's jobs until they run, and stop at the
first that fails. So eqexp uses what stands behind it:

- `ConfigLoaderImpl`, the only `ConfigLoader`. `hydra.compose` cannot compose a sweep, and gives no
  loader to hand to a launcher.
- Its method `_load_single_config`, the only place between reading a file and merging it. There a
  label such as 1.10 gets its spelling back.
- `create_config_search_path`, which adds Hydra's own configs and those of its plug-ins.
- `BasicSweeper`, whose `split_arguments` lists a grid without running it.
- `Callbacks`, which every launcher takes as part of its `HydraContext`.
- `Hydra`, which prints `--info` and `--hydra-help`.
- `JobReturn._return_value`, because the public property raises a job's error and prints its
  overrides, which may hold a password.
"""

import copy
import pickle
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

from hydra._internal.callbacks import Callbacks
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.config_store import ConfigStore
from hydra.core.default_element import ResultDefault
from hydra.core.utils import JobReturn
from hydra.errors import MissingConfigException, OverrideParseException
from hydra.plugins.config_source import ConfigResult
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf, open_dict

from eqexp._util.dotted_keys import key_of
from eqexp._util.plugins import make_importable
from eqexp.sweeps.config.overrides import restore_text

__all__ = [
    "BasicSweeper",
    "Callbacks",
    "Compositions",
    "Hydra",
    "Loader",
    "create_config_search_path",
    "error_of",
]

Compositions = dict[tuple[object, ...], bytes]  # pickled configs, by what they were composed from

_INSTANCE = "instance="
_PLUGIN_GROUPS: dict[str, dict[str, Any]] = {"model": {}, "solver": {"params": {}}}
# Set with or without a plus, whether or not a file has them: an older config.yaml lacks them all.
_FREELY_SET = re.compile(
    r"\+?((params|model\.params|cut_params|input)(\.[^=]+)?"
    r"|without|start|work_limit|warm_start|cuts|cuts_in_tree|big_m\.factor)="
)


def error_of(failed: JobReturn) -> Exception:
    """Return the error that a failed job raised."""
    error: Exception = failed._return_value
    return error


class Loader(ConfigLoaderImpl):
    """Hydra's config loader, with what eqexp adds. Every launcher composes its jobs through it.

    Composing takes a tenth of a second, so it is done once for all the graphs of a sweep.

    Args:
        search_path: The folders of configs.
        code_folders: Where the user's plug-ins and callbacks are.
    """

    def __init__(self, search_path: ConfigSearchPath, code_folders: Sequence[Path]) -> None:
        super().__init__(search_path)
        self.compositions: Compositions = {}
        self._store = ConfigStore.instance()  # in a launcher's process, the loader reads a copy
        self._code_folders, self._remembers = code_folders, True

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Make the user's code importable: a launcher unpickles the callbacks next."""
        vars(self).update(state)
        make_importable(self._code_folders)

    def for_pickling(self) -> Self:
        """Return a copy that is small enough to be sent along with every job.

        It remembers nothing: there Hydra reloads its plug-ins, whose classes then do not pickle.
        """
        loader = copy.copy(self)
        loader.compositions, loader._remembers = {}, False
        return loader

    def load_configuration(
        self,
        config_name: str | None,
        overrides: list[str],
        run_mode: RunMode,
        from_shell: bool = True,
        validate_sweep_overrides: bool = True,
    ) -> DictConfig:
        """Compose a config. `instance=` bypasses Hydra's grammar, which rejects many file names."""
        rest = [override for override in overrides if not override.startswith(_INSTANCE)]
        key = (config_name, run_mode, *rest)
        if key in self.compositions:
            cfg: DictConfig = pickle.loads(self.compositions[key])
        else:
            cfg = self._compose(config_name, rest, run_mode)
            if self._remembers:
                self.compositions[key] = pickle.dumps(cfg)
        for override in overrides:
            if override.startswith(_INSTANCE):
                _set_instance(cfg, override)
        return cfg

    def _load_single_config(self, default: ResultDefault, repo: Any) -> ConfigResult:
        loaded = super()._load_single_config(default, repo)
        scheme, _, folder = loaded.path.partition("://")
        if scheme == "file" and isinstance(loaded.config, DictConfig):
            path = Path(folder, f"{str(default.config_path).removesuffix('.yaml')}.yaml")
            restore_text(loaded.config, path.read_bytes(), default.package or "")
        return loaded

    def _compose(self, name: str | None, overrides: list[str], mode: RunMode) -> DictConfig:
        """Compose anew. An option such as `model=module.NAME` or `big_m=20` needs no file."""
        stored = set()
        forced = [f"++{o.lstrip('+')}" if _FREELY_SET.match(o) else o for o in overrides]
        forced = [re.sub(r"^big_m=(\d+)$", r"big_m='\1'", o) for o in forced]  # options are text
        typed = dict(zip(forced, overrides, strict=True))
        while True:
            try:
                cfg = super().load_configuration(name, forced, mode)
            except OverrideParseException as error:
                error.override = typed.get(error.override, error.override)
                raise
            except MissingConfigException as error:
                group, _, target = (error.missing_cfg_file or "").partition("/")
                if not (node := _option_without_file(group, target)) or (group, target) in stored:
                    raise
                stored.add((group, target))
                for store in {self._store, ConfigStore.instance()}:
                    store.store(target, node, group)
            else:
                if forced != overrides:
                    _set_overrides(cfg, [typed.get(o, o) for o in _overrides_of(cfg)])
                return cfg


def _option_without_file(group: str, option: str) -> dict[str, Any] | None:
    if group == "big_m" and option.isdecimal():
        return {"name": "constant", "value": int(option), "factor": None}
    if group in _PLUGIN_GROUPS and "." in option:
        return {"name": option, "_target_": option} | _PLUGIN_GROUPS[group]
    return None


def _set_instance(cfg: DictConfig, override: str) -> None:
    with open_dict(cfg):
        cfg.instance, cfg.suite = override.removeprefix(_INSTANCE), None
    _set_overrides(cfg, [override, *_overrides_of(cfg)])


def _overrides_of(cfg: DictConfig) -> list[str]:
    given: Any = OmegaConf.to_container(cfg.hydra.overrides.task)
    return list(given)


def _set_overrides(cfg: DictConfig, given: list[str]) -> None:
    cfg.hydra.overrides.task = given
    style = cfg.hydra.job.config.override_dirname
    named = sorted(entry for entry in given if key_of(entry) not in style.exclude_keys)
    cfg.hydra.job.override_dirname = style.item_sep.join(named).replace("=", style.kv_sep)
