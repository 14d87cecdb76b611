"""The names of the input formats. Importing this costs nothing, so any parser may."""

from eqexp.errors import InputError

INPUT_FORMATS = (
    "dimacs",
    "edges",
    "adjacency",
    "matrix",
    "mtx",
    "metis",
    "pace",
    "memberships",
    "gml",
    "gexf",
    "pajek",
    "graphml",
    "graph6",
)


def check_format(name: object) -> None:
    """Refuse anything but a format's name, or None, which has the format recognized."""
    if name is not None and name not in INPUT_FORMATS:
        raise InputError(f"unknown input format {name!r}; choose from {', '.join(INPUT_FORMATS)}")
