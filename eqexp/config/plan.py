"""Every job that a command line asks for, composed and checked before any of them starts."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from eqexp.config.composer import Composer
from eqexp.config.job import Job
from eqexp.config.selection import expand, split_instances, suite_names
from eqexp.errors import InputError

_SELECTORS = ("instance", "suite")


@dataclass(frozen=True)
class Request:
    overrides: list[str]
    multirun: bool = False
    config_dir: Path | None = None
    config_name: str = "config"

    def composer(self) -> Composer:
        return Composer(self.config_dir, self.config_name)

    def split(self) -> tuple[dict[str, str], list[str]]:
        """The values of `instance=` and `suite=`, and the overrides that are left for Hydra."""
        selectors, rest = {}, []
        for override in self.overrides:
            key, equals, value = override.partition("=")
            if equals and key.lstrip("+") in _SELECTORS:
                selectors[key.lstrip("+")] = value
            elif equals or override.startswith("~"):
                rest.append(override)
            else:
                raise InputError(f"cannot read {override!r}: write key=value, as in instance=anna")
        return selectors, rest


@dataclass(frozen=True)
class Plan:
    request: Request
    jobs: list[Job]
    is_sweep: bool
    launcher: str  # the choice of hydra/launcher


def make_plan(request: Request) -> Plan:
    composer = request.composer()
    selectors, overrides = request.split()
    master = composer.compose(overrides, sweep=True)
    is_sweep = request.multirun or master.hydra.mode == RunMode.MULTIRUN
    hydra: Any = OmegaConf.to_container(master.hydra)  # with interpolations left for each job
    swept = {key: str(values) for key, values in (hydra["sweeper"].get("params") or {}).items()}
    in_sweeper = {key: swept.pop(key) for key in _SELECTORS if key in swept}
    instances = _instances(selectors or in_sweeper or _configured(master))

    for_hydra = [f"{key}={values}" for key, values in swept.items()]
    variants = composer.combinations([*for_hydra, *hydra["overrides"]["task"]])
    if not is_sweep and (count := len(instances) * len(variants)) > 1:
        raise InputError(f"this describes {count} runs; add -m to sweep them")

    # Composing is slow, so it is done once for all instances.
    shared = set.intersection(*map(set, variants))
    configs = [
        (
            composer.resolve(composer.compose(variant) if is_sweep or swept else master),
            tuple(override for override in variant if override not in shared),
        )
        for variant in variants
    ]
    jobs = [
        Job.from_config(config | {"instance": instance, "suite": None}, varied)
        for instance in instances
        for config, varied in configs
    ]
    return Plan(request, jobs, is_sweep, master.hydra.runtime.choices["hydra/launcher"])


def _configured(master: DictConfig) -> dict[str, str]:
    for key in _SELECTORS:
        if (value := master.get(key)) is not None:
            is_single = isinstance(value, str | int | float)
            return {key: str(value) if is_single else ",".join(map(str, value))}
    raise InputError("name a graph, as in instance=queen6_6, or sweep a suite: -m suite=paper")


def _instances(selectors: dict[str, str]) -> list[str]:
    if "instance" in selectors:
        names = [name for given in split_instances(selectors["instance"]) for name in expand(given)]
    else:
        names = suite_names(selectors["suite"])
    return list(dict.fromkeys(names))
