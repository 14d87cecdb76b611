"""The parameters of techniques and models, made comparable across runs that have different ones."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache

from eqexp.methods.settings import Settings
from eqexp.methods.settings.params import effective_params
from eqexp.records.record import Json
from eqexp.results.parameters import as_text
from eqexp.techniques.registry import GROUPS, built_in

_PREFIXES = ("params.", "model.params.")


def recorded_key(key: str, rows: Sequence[Json]) -> str:
    """The key with a plug-in's own name for module.NAME, as the records have it."""
    for row in rows:
        names = json.loads(row["own_names"] or "{}")
        for name in names if isinstance(names, dict) else ():
            if key.startswith(f"params.{name}."):
                return key.replace(f"params.{name}.", f"params.{names[name]}.", 1)
    return key


def align_parameters(
    key: str,
    rows: Sequence[Json],
    settings: Mapping[str, dict[str, str]],
    idle: Mapping[str, set[str]],
) -> None:
    """Keep `key` and the parameters that vary, as without effect on a run that lacks them."""
    own = {
        row["run_id"]: [name for name in settings[row["run_id"]] if name.startswith(_PREFIXES)]
        for row in rows
    }
    values = defaultdict(set)
    for row in rows if any(own.values()) else ():
        chosen = settings[run_id := row["run_id"]]
        if row["method"] == "auto" and not own[run_id]:  # recorded before there were parameters
            chosen |= (defaults := _defaults(row["techniques"] or "all"))
            own[run_id] = list(defaults)
        for name in own[run_id]:
            values[name].add(chosen[name])
    kept = {name for name, found in values.items() if len(found) > 1 or name == key}
    for run_id, names in own.items():
        for name in set(names) - kept:
            del settings[run_id][name]
            idle[run_id].discard(name)
        idle[run_id].update(kept - set(names))


@cache
def _defaults(techniques: str) -> dict[str, str]:
    known = tuple(name for name in techniques.split(",") if name in GROUPS or name in built_in())
    params = effective_params(Settings(method="auto", techniques=known))
    return {name: as_text(value) or "unset" for name, value in params.items()}
