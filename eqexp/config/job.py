"""One composed configuration, checked and turned into the settings of a method."""

from __future__ import annotations

import difflib
import re
from dataclasses import dataclass

from eqexp.errors import InputError
from eqexp.graphs.formats.names import check_format
from eqexp.methods.keys import METHOD_KEYS, settings_from
from eqexp.methods.settings import Settings
from eqexp.tracking.record import Json

KEYS = {
    *METHOD_KEYS,
    *("instance", "suite", "input_format", "memory_limit", "rerun", "experiment_name"),
}


@dataclass(frozen=True)
class Job:
    config: Json  # resolved, without Hydra's own keys
    settings: Settings  # the runner adds the published bounds and the default threads
    memory_limit: int | None  # bytes
    rerun: bool
    swept: tuple[str, ...] = ()  # the overrides that tell it from the other jobs of its sweep

    @property
    def label(self) -> str:
        return " ".join(self.swept)

    @property
    def instance(self) -> str:
        return str(self.config["instance"])

    @classmethod
    def from_config(cls, config: Json, swept: tuple[str, ...] = ()) -> Job:
        from eqexp.methods.run import validate

        values = _flatten(config)
        if unknown := sorted(values.keys() - KEYS):  # added with +, it would change nothing
            raise unknown_key(unknown[0])
        if not isinstance(rerun := values.get("rerun", False), bool):
            raise InputError(f"rerun must be true or false, not {rerun!r}")
        check_format(values.get("input_format"))
        validate(settings := settings_from(values))
        return cls(config, settings, _bytes(values.get("memory_limit")), rerun, swept)


def unknown_key(key: str) -> InputError:
    nearest = difflib.get_close_matches(key, {k.removesuffix(".name") for k in KEYS}, n=1)
    hint = f"did you mean {nearest[0]}?" if nearest else "`eqexp run --help` lists the settings"
    return InputError(f"unknown setting {key!r}; {hint}")


def _flatten(config: Json) -> Json:
    flat: Json = {}
    for key, node in config.items():
        if isinstance(node, dict) and key not in KEYS:
            flat |= {f"{key}.{part}": value for part, value in node.items()}
        else:
            flat[key] = node
    return flat


def _bytes(size: object) -> int | None:
    if size is None:
        return None
    match = re.fullmatch(r"(\d+\.?\d*) ?([kmgt])(i?)b?", str(size).lower())
    if not match or float(match[1]) == 0:
        raise InputError(f"memory_limit must be a size such as 500MB or 4GB, not {size!r}")
    return int(float(match[1]) * (1024 if match[3] else 1000) ** ("kmgt".index(match[2]) + 1))
