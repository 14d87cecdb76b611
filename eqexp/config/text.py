"""Keys whose values are text. Hydra and YAML would read the label 1.10 as the number 1.1."""

import re
from collections.abc import Iterator
from contextlib import suppress
from fnmatch import fnmatchcase
from typing import Any

import yaml
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from eqexp.config.overrides import key_of
from eqexp.config.selection import QUOTED

# Dotted keys, or patterns of them. Each holds text as it was typed, a list of such, or null.
TEXT_KEYS = (
    *("instance", "suite", "input_format", "experiment_name", "experiment"),
    *("input.columns", "input.sheet", "input.where", "input.split", "input.delimiter"),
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
    return any(fnmatchcase(key, pattern) for pattern in TEXT_KEYS)


def as_typed(override: str) -> str:
    """The override with the quotes that make Hydra take a text key's values as they stand."""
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
    """The numbers and truth values that Hydra and YAML make of the text if it has no quotes."""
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
            value = OmegaConf.to_container(parent)[name]  # type: ignore[index]
            if isinstance(value, int | float) and is_text(key.removeprefix(_SWEPT)):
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


def with_text(value: Any, key: str = "") -> Any:
    """A resolved config in which even a number from range(…) or ${seed} is text, if its key is."""
    if isinstance(value, dict):
        return {k: with_text(v, f"{key}.{k}" if key else str(k)) for k, v in value.items()}
    if isinstance(value, list):
        return [with_text(item, key) for item in value]
    return str(value) if isinstance(value, int | float) and is_text(key) else value
