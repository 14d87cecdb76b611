"""A run's settings as MLflow parameters, under the names that the user types."""

import json
import re

from eqexp._util.dotted_keys import dotted_items
from eqexp.records.audit.merge import UNFINISHED
from eqexp.records.record import Json, RunRecord
from eqexp.settings.effects import ignored_settings, recorded_settings, without_effect
from eqexp.settings.schema import given_params

RESOLVED = {"k": "k", "k0": "k0", "big_m": "M"}  # by their names in a record's summary
_SOLVER = "solver.params."


def run_parameters(record: RunRecord) -> dict[str, str]:
    """Return the settings that are set and had an effect, and what the run made of them.

    MLflow cannot change a parameter, so a run that has not ended gets only those that are final.
    """
    settings = recorded_settings(record.settings)
    used = {"instance": record.instance, "n": record.n, "m": record.m, "params": None}
    used["threads"] = record.settings.get("threads")
    used["without"] = ",".join(settings.without) or None
    used["cuts"] = ",".join(settings.cuts) or None
    method = {"method": record.settings.get("method")}  # an import has no config
    given = as_texts(method | record.config | used | given_params(settings))
    unused = tuple(f"{legal_key(key)}." for key in _confirmed(without_effect(settings), record))
    params = {key: text for key, text in given.items() if not f"{key}.".startswith(unused)}
    if record.status == "running" or record.error == UNFINISHED:
        return {key: text for key, text in params.items() if not key.startswith(_SOLVER)}

    first = next((step for step in record.steps if step.get("solver")), {})
    spellings = {key.lower(): key for key in params if key.startswith(_SOLVER)}
    resolved = first | record.summary | {"solver": record.solvers_used()}
    for key, text in _resolved(resolved).items():
        key = spellings.get(key.lower(), key)
        if not _is_same(text, params.get(key, "")):
            params[key] = text
    return params


def step_parameters(record: RunRecord, step: Json) -> dict[str, str]:
    """Return the parameters of the child run for one model that the run solved."""
    params = {"instance": record.instance, "model": step["model"], "p": step["p"]}
    return as_texts(params | {"bounds": record.settings.get("bounds")}) | _resolved(step)


def set_without_effect(record: RunRecord) -> dict[str, str]:
    """Return the settings that the user gave and that had no effect, each with the reason."""
    return _confirmed(ignored_settings(recorded_settings(record.settings)), record)


def as_texts(values: Json, prefix: str = "") -> dict[str, str]:
    """Flatten nested values to texts by dotted keys, without None. `model.name` becomes `model`."""
    texts: dict[str, str] = {}
    for key, value in dotted_items(values, prefix):
        if value is not None:
            name = re.sub(r"^(big_m|bounds|method|model|solver)\.name$", r"\1", key)
            texts[legal_key(name)] = value if isinstance(value, str) else json.dumps(value)
    return texts


def legal_key(name: str) -> str:
    """Return the name with _ for each character that MLflow refuses in a key."""
    return re.sub(r"[^\w.\- ]", "_", name)[:240]


def _resolved(step: Json) -> dict[str, str]:
    names = RESOLVED | {"solver": "solver_used", "solver_version": "solver_version"}
    params = as_texts({shown: step.get(name) for name, shown in names.items()})
    return params | as_texts(step.get("solver_params") or {}, _SOLVER)


def _confirmed(reasons: dict[str, str], record: RunRecord) -> dict[str, str]:
    """Drop the parameters of a plug-in's model that the record shows to have been used."""
    if record.settings.get("method") == "auto":
        return reasons
    used = record.summary.get("params") or {}
    return {key: reason for key, reason in reasons.items() if key not in used}


def _is_same(used: str, typed: str) -> bool:
    """A solver gives back 3.0 for 3, and 1 for true."""
    try:
        return bool(json.loads(used) == json.loads(typed))
    except ValueError:
        return False
