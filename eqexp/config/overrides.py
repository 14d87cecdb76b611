"""Reading and writing single overrides as text."""

import re
from collections.abc import Iterable

from hydra.core.override_parser.types import Quote, QuotedString
from omegaconf import DictConfig, ListConfig, OmegaConf


def key_of(override: str) -> str:
    return override.partition("=")[0].lstrip("+~")


def keys_of(overrides: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(map(key_of, overrides)))


def as_text(value: object) -> str:
    """A list as its items between commas, as on the command line."""
    return ",".join(map(str, value)) if isinstance(value, list | ListConfig) else str(value)


def literal(text: str) -> str:
    """The config value that resolves to `text`, even if that looks like an interpolation."""
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", text)


def amend(master: DictConfig, key: str, value: str | None) -> None:
    """Set one of Hydra's own keys as if the command line had, so that each job gets it too."""
    OmegaConf.update(master, key, value)
    text = "null" if value is None else QuotedString(value, Quote.single).with_quotes()
    master.hydra.overrides.hydra.append(f"{key}={text}")
