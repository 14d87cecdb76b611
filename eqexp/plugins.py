"""A user's own model, solver or technique: an object in a module outside the package."""

from dataclasses import dataclass
from typing import Literal

Role = Literal["model", "solver", "technique"]


@dataclass(frozen=True)
class Plugin:
    role: Role
    name: str  # as the settings call it
    target: str  # module.NAME
    digest: str  # of the module's source
    trusted: bool = False  # whether its refutations count without a certificate
