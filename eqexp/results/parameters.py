"""A record's parameters as rows for the view `run_settings`."""

import json

from eqexp.methods.settings import Settings, given_params
from eqexp.records.record import Json, RunRecord


def parameter_rows(record: RunRecord) -> list[Json]:
    """Those that the run had, and those that were set in vain."""
    settings, effective = record.settings, record.summary.get("params") or {}
    named: Json = {
        name: settings.get(name) or {} for name in ("params", "model_params", "own_names")
    }
    try:
        values = given_params(Settings(**named)) | effective
    except (TypeError, AttributeError):  # in a record from elsewhere
        return []
    return [
        {"setting": key, "value": as_text(value), "has_effect": key in effective}
        for key, value in values.items()
    ]


def as_text(value: object) -> str | None:
    if value is None or isinstance(value, str):
        return value
    return json.dumps(value).removesuffix(".0")
