"""One way to read a file."""

from dataclasses import dataclass, field

from eqexp.errors import InputError
from eqexp.graphs.graph import Graph


@dataclass(frozen=True)
class Reading:
    format: str
    graph: Graph
    notices: list[str] = field(default_factory=list)
    is_certain: bool = False  # the file has a structure that no other format has by chance


class UndecidedError(InputError):
    """The file fits a format, but in two ways. No other format may take it for that reason."""
