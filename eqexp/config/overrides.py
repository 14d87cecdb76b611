"""Reading and writing single overrides as text."""

import re
from collections.abc import Iterable

from hydra.core.override_parser.types import Quote, QuotedString
from omegaconf import DictConfig, ListConfig, OmegaConf

from eqexp.errors import InputError
from eqexp.reading.tables.layout import OPTIONS, Layout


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


def layout_overrides(layout: Layout, given: Iterable[str]) -> list[str]:
    """The settings for options such as --columns, which messages about a file advise."""

    def spelled(value: object) -> str:
        if isinstance(value, tuple):
            return f"[{','.join(map(spelled, value))}]"
        is_text = isinstance(value, str)
        return (
            QuotedString(literal(str(value)), Quote.single).with_quotes() if is_text else str(value)
        )

    stated = {"input_format": layout.format} | {f"input.{x}": getattr(layout, x) for x in OPTIONS}
    stated = {key: value for key, value in stated.items() if value is not None}
    if twice := stated.keys() & keys_of(given):
        raise InputError(f"{min(twice)} is given both as a setting and as an option")
    return [f"++{key}={spelled(value)}" for key, value in stated.items()]


def amend(master: DictConfig, key: str, value: str | None) -> None:
    """Set one of Hydra's own keys as if the command line had, so that each job gets it too."""
    OmegaConf.update(master, key, value)
    text = "null" if value is None else QuotedString(value, Quote.single).with_quotes()
    master.hydra.overrides.hydra.append(f"{key}={text}")
