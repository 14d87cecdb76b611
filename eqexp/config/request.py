"""What the command line of `eqexp run` says, before Hydra has seen it."""

from dataclasses import dataclass, field
from pathlib import Path

from eqexp.config.composer import Composer
from eqexp.config.text import as_typed
from eqexp.errors import InputError
from eqexp.workspace import Workspace

SELECTORS = ("instance", "suite")


@dataclass(frozen=True)
class Request:
    overrides: list[str]
    multirun: bool = False
    config_dir: Path | None = None
    config_name: str = "config"
    workspace: Workspace = field(default_factory=Workspace.find)
    cwd: Path = field(default_factory=Path.cwd)

    def composer(self) -> Composer:
        code = (self.cwd, self.workspace.root)
        return Composer(self.config_dir, self.config_name, self.workspace.conf, code)

    def split(self) -> tuple[dict[str, str], list[str]]:
        """The values of `instance=` and `suite=`, and the overrides that are left for Hydra."""
        selectors, rest = {}, []
        for override in self.overrides:
            key, equals, value = override.partition("=")
            if equals and key.lstrip("+") in SELECTORS:
                selectors[key.lstrip("+")] = value
            elif equals or override.startswith("~"):
                rest.append(as_typed(override))
            else:
                raise InputError(f"cannot read {override!r}: write key=value, as in instance=anna")
        return selectors, rest
