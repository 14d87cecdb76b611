"""The kinds of value that a setting can take, each with its check and its error message."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

from eqexp._util.dotted_keys import dotted_items
from eqexp.errors import InputError

MAX_INTEGER = 2**31 - 1  # what the solvers take as a seed


class Kind:
    """Any value. The code that uses it checks it, as the registry checks a model's name."""

    from_flag: Callable[[str], Any] = str  # reads the text after a flag

    def __init__(self, placeholder: str = "NAME") -> None:
        self.placeholder = placeholder  # stands for the value in `--help`

    def checked(self, value: Any, name: str) -> Any:
        """Return the value as a run holds it, or raise InputError about the setting `name`."""
        return value


class Text(Kind):
    """Text that stays as it was typed, even if it looks like a number."""


class Boolean(Kind):
    """True or false."""

    def __init__(self) -> None:
        super().__init__("true|false")

    def checked(self, value: Any, name: str) -> bool:
        if not isinstance(value, bool):
            raise InputError(f"{name} must be true or false, not {value!r}")
        return value


class Choice(Kind):
    """One of a few words."""

    def __init__(self, *choices: str) -> None:
        super().__init__("|".join(choices))
        self.choices = choices

    def checked(self, value: Any, name: str) -> Any:
        if value not in self.choices:
            raise InputError(f"unknown {name} {value!r}; choose from {', '.join(self.choices)}")
        return value


class Choices(Choice):
    """One of a few words, or a list of them. A run holds a tuple."""

    def checked(self, value: Any, name: str) -> tuple[str, ...]:
        words = value if isinstance(value, list | tuple) and value else [value]
        for word in words:
            super().checked(word, name)
        return tuple(words)


class Integer(Kind):
    """An integer from `least` to `most`."""

    from_flag = int

    def __init__(self, placeholder: str, least: int = 1, most: int = MAX_INTEGER) -> None:
        super().__init__(placeholder)
        self.least, self.most = least, most

    def checked(self, value: Any, name: str) -> int:
        if type(value) is not int or not self.least <= value <= self.most:
            span = f"from {self.least} to {self.most:,}"
            raise InputError(f"{name} must be an integer {span}, not {value!r}")
        return value


class Amount(Kind):
    """A positive number. A run holds a float, so that 60 and 60.0 are the same experiment."""

    from_flag = float

    def __init__(self, placeholder: str, unit: str) -> None:
        super().__init__(placeholder)
        self.unit = unit

    def checked(self, value: Any, name: str) -> float:
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        if not is_number or not 0 < value < math.inf:
            raise InputError(f"{name} must be a positive number of {self.unit}, not {value!r}")
        return float(value)


class Factor(Kind):
    """A number from 1 to a million. A run holds a float."""

    def checked(self, value: Any, name: str) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float) or not 1 <= value <= 1e6:
            raise InputError(f"{name} must be a number from 1 to 1,000,000, not {value!r}")
        return float(value)


class Size(Kind):
    """A size such as 500MB or 4GiB. A run holds the number of bytes."""

    def checked(self, value: Any, name: str) -> int:
        match = re.fullmatch(r"(\d+\.?\d*) ?([kmgt])(i?)b?", str(value).lower())
        if not match or float(match[1]) == 0:
            raise InputError(f"{name} must be a size such as 500MB or 4GB, not {value!r}")
        number, prefix, is_binary = match.groups()
        base = 1024 if is_binary else 1000
        return int(float(number) * base ** ("kmgt".index(prefix) + 1))


class Names(Kind):
    """A name or a list of names. A run holds a tuple."""

    def checked(self, value: Any, name: str) -> tuple[Any, ...]:
        return tuple(value) if isinstance(value, list | tuple | set) else (value,)


class Table(Kind):
    """Values under names that the schema does not know, such as a solver's own parameters."""

    def __init__(self, placeholder: str, example: str) -> None:
        super().__init__(placeholder)
        self.example = example

    def checked(self, value: Any, name: str) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            raise InputError(f"{name} takes named values, as in +{name}.{self.example}")
        return dict(value)


class Parameters(Table):
    """A table that a run holds by dotted names. Null leaves one, or all, at the default."""

    def checked(self, value: Any, name: str) -> dict[str, Any]:
        values = {}
        for key, each in dotted_items({} if value is None else super().checked(value, name)):
            if each is None:
                continue
            if key in values:
                raise InputError(f"{name}.{key} is given twice")
            values[key] = each
        return values
