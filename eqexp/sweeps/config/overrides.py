"""Overrides as text: reading and writing them, and keeping labels as they were typed.

Hydra and YAML would read the label 1.10 as the number 1.1, so the keys that hold text are quoted.
"""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from fnmatch import fnmatchcase
from typing import Any

import yaml
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException
from omegaconf import DictConfig, ListConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from eqexp._util.dotted_keys import key_of, keys_of
from eqexp.errors import InputError
from eqexp.formats.base.layout import OPTIONS, Layout
from eqexp.settings.schema import TEXT_KEYS

QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""


def as_text(value: object) -> str:
    """Return a value as text, and a list as its items between commas."""
    return ",".join(map(str, value)) if isinstance(value, list | ListConfig) else str(value)


def literal(text: str) -> str:
    """Return the config value that resolves to `text`, even if that looks like an interpolation."""
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", text)


def spelled(value: object) -> str:
    """Return the value as it is written in an override.

    >>> spelled(["anna", "my graph", None])
    "[anna,'my graph',null]"
    """
    if isinstance(value, list | tuple):
        return f"[{','.join(map(spelled, value))}]"
    if not isinstance(value, str):
        return json.dumps(value)
    is_word = re.fullmatch(r"[A-Za-z_/][\w./-]*", value, re.ASCII)
    if is_word and value.lower() not in ("null", "true", "false", "inf", "nan"):
        return value
    return QuotedString(literal(value), Quote.single).with_quotes()


def layout_overrides(layout: Layout, given: Iterable[str]) -> list[str]:
    """Return the overrides that stand for reading options such as --columns.

    Raises:
        InputError: If one of them is among the `given` overrides too.
    """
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


# Dotted keys, or patterns of them. Each holds text as it was typed, a list of such, or null.
_TEXT_KEYS = (
    *TEXT_KEYS,
    "experiment",
    *("hydra.run.dir", "hydra.sweep.dir", "hydra.sweep.subdir", "hydra.output_subdir"),
    *("hydra.job.name", "hydra.job.env_set.*", "hydra.sweeper.study_name"),
    *(f"hydra.launcher.{name}" for name in ("name", "account", "partition", "qos", "comment")),
)

_SWEPT = "hydra.sweeper.params."
_CALL = r"(range|interval|glob|sort|shuffle|tag|str|int|float|bool)\(.*\)"
_INTERPOLATION = r"\$\{(?:[^{}]|\{[^{}]*\})*\}"
_WHOLE = rf"\s*(?:{QUOTED}|\[(?:{QUOTED}|[^\]])*\])\s*(?=,|$)"
_ITEM = rf"(?:^|,)({_WHOLE}|(?:\\.|{_INTERPOLATION}|[^,])*)"


def is_text(key: str) -> bool:
    """Return whether a dotted key holds text, even if that looks like a number."""
    return any(fnmatchcase(key, pattern) for pattern in _TEXT_KEYS)


def as_typed(override: str) -> str:
    """Return the override with the quotes that make Hydra take a text key's values as they stand.

    >>> as_typed("experiment_name=1.10,final")
    "experiment_name='1.10',final"
    """
    key, equals, value = override.partition("=")
    if not (equals and is_text(key_of(key))) or re.fullmatch(_CALL, value):
        return override
    if choice := re.fullmatch(r"choice\((.*)\)", value):
        value = choice[1]  # the function would take the quotes off again
    return f"{key}={_quoted(value) if value == ',' else _quoted_items(value)}"


def _quoted_items(items: str) -> str:
    return ",".join(map(_quoted, re.findall(_ITEM, items, re.S)))


def _quoted(item: str) -> str:
    if not item:
        return item
    text = item.strip() or item
    if listed := re.fullmatch(r"\[(.*)\]", text):
        return f"[{_quoted_items(listed[1])}]"
    with suppress(HydraException):
        if text.strip() and isinstance(_hydra_reading(text), str | None):
            return text
    return QuotedString(text, Quote.single).with_quotes()


def _hydra_reading(text: str) -> object:
    return OverridesParser.create().parse_overrides([f"key={text}"])[0].value()


def untyped_readings(text: str) -> Iterator[object]:
    """Yield the numbers and truth values that Hydra and YAML make of the text without quotes."""
    for read in (_hydra_reading, lambda text: OmegaConf.from_dotlist([f"key={text}"]).key):
        with suppress(HydraException, OmegaConfBaseException, yaml.YAMLError):
            if isinstance(value := read(text), int | float):
                yield value


def restore_text(config: DictConfig, source: bytes, package: str) -> None:
    """Give the text keys of a config that was loaded from YAML the spelling of its source."""

    def restore(parent: Any, name: str | int, node: yaml.Node, key: str) -> None:
        if isinstance(parent, DictConfig) and name not in parent.keys():  # noqa: SIM118
            return
        if isinstance(node, yaml.ScalarNode):
            if is_text(key.removeprefix(_SWEPT)):
                value = OmegaConf.to_container(parent)[name]  # type: ignore[index]
                if isinstance(value, int | float):
                    parent[name] = node.value
        elif isinstance(node, yaml.SequenceNode):
            for index, item in enumerate(node.value):
                restore(parent[name], index, item, key)
        else:
            restore_all(parent[name], node, f"{key}.")

    def restore_all(parent: DictConfig, node: yaml.Node, prefix: str) -> None:
        for name, value in node.value:
            restore(parent, name.value, value, f"{prefix}{name.value}")

    inner = OmegaConf.select(config, package)
    root = yaml.compose(source, yaml.SafeLoader)
    if isinstance(root, yaml.MappingNode) and isinstance(inner, DictConfig):
        restore_all(inner, root, f"{package}." if package else "")
