"""The names of the techniques that `method=auto` can use."""

import difflib
from collections.abc import Iterable

from eqexp.errors import InputError

REFUTING = ("clique", "stability", "class_size", "mycielski", "partition_lp", "sat")
DECIDING = ("exact_cover", "partition_ip", "equitable_sat", "M2P")
COLORING = ("weighting", "partial", "tabu", "memetic", "rebalance", "decimation")

GROUPS = {
    "all": REFUTING + DECIDING + COLORING,
    "lower": REFUTING + DECIDING,
    "upper": DECIDING + COLORING,
}


def resolve(names: Iterable[str]) -> tuple[str, ...]:
    """The techniques that these names of techniques and groups stand for."""
    chosen: set[str] = set()
    for name in names:
        if name not in GROUPS and name not in GROUPS["all"]:
            known = [*GROUPS, *GROUPS["all"]]
            near = difflib.get_close_matches(str(name), known, n=1)
            advice = f"did you mean {near[0]}?" if near else f"choose from {', '.join(known)}"
            raise InputError(f"unknown technique {name!r}; {advice}")
        chosen.update(GROUPS.get(name, [name]))
    if not chosen:
        raise InputError("techniques names no technique")
    return tuple(name for name in GROUPS["all"] if name in chosen)
