"""One composed configuration, checked and turned into the settings of a method."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from eqexp.config import objective
from eqexp.config.keys import check_keys, flatten
from eqexp.config.overrides import keys_of
from eqexp.config.text import with_text
from eqexp.errors import InputError
from eqexp.methods.keys import settings_from
from eqexp.methods.settings import Settings
from eqexp.reading.tables.layout import OPTIONS, Layout
from eqexp.solvers.credentials import redacted
from eqexp.tracking.record import Json


@dataclass(frozen=True)
class Job:
    config: Json  # resolved, without Hydra's own keys
    settings: Settings  # the runner adds the published bounds and the default threads
    layout: Layout  # of the graph's file
    memory_limit: int | None  # bytes
    rerun: bool
    objectives: tuple[str, ...]
    in_vain: dict[str, str]  # the keys that were set and have no effect, with the reasons
    overrides: tuple[str, ...] = ()  # from which Hydra composes it
    swept: tuple[str, ...] = ()  # those that tell it from the other jobs of its sweep
    interpolates: bool = False  # its values may differ where and when it starts

    @property
    def instance(self) -> str:
        return str(self.config["instance"])

    @property
    def label(self) -> str:
        return " ".join(self.swept)

    @classmethod
    def from_config(
        cls, config: Json, overrides: tuple[str, ...] = (), swept: tuple[str, ...] = ()
    ) -> Job:
        from eqexp.methods.relevance import set_in_vain
        from eqexp.methods.validation import validate

        config = with_text(config)
        check_keys(values := flatten(config))
        if not isinstance(rerun := values.get("rerun", False), bool):
            raise InputError(f"rerun must be true or false, not {rerun!r}")
        options = {key: values.get(f"input.{key}") for key in OPTIONS}
        layout = Layout.of(values.get("input_format"), **options)
        validate(settings := settings_from(values))
        settings = with_techniques(settings, sorted(set(settings.techniques)))
        objectives = objective.objectives_from(values.get("objective", objective.DEFAULT), settings)
        in_vain = set_in_vain(settings, [key.removesuffix(".name") for key in keys_of(overrides)])
        memory_limit = _bytes(values.get("memory_limit"))
        swept = redacted(swept, settings.solver_params)  # they are shown, and stored as a name
        return cls(
            config, settings, layout, memory_limit, rerun, objectives, in_vain, overrides, swept
        )


def with_techniques(settings: Settings, names: Sequence[str]) -> Settings:
    """The same techniques in this order, which their plug-ins follow."""
    plugins = sorted(
        settings.plugins, key=lambda p: names.index(p.name) if p.role == "technique" else -1
    )
    return replace(settings, techniques=tuple(names), plugins=tuple(plugins))


def _bytes(size: object) -> int | None:
    if size is None:
        return None
    match = re.fullmatch(r"(\d+\.?\d*) ?([kmgt])(i?)b?", str(size).lower())
    if not match or float(match[1]) == 0:
        raise InputError(f"memory_limit must be a size such as 500MB or 4GB, not {size!r}")
    return int(float(match[1]) * (1024 if match[3] else 1000) ** ("kmgt".index(match[2]) + 1))
