"""Saved views of MLflow's runs table, which it keeps as tags of the experiment.

A view that the user has saved over is theirs, and is left alone.
"""

import base64
import json
import zlib
from collections.abc import Sequence

from mlflow import MlflowClient, MlflowException
from mlflow.entities import Experiment

from eqexp.records.record import Json
from eqexp.tracking.environment import short_hash
from eqexp.tracking.parameters import as_texts

_TAG = "mlflow.sharedViewState."
_BOUNDS, _GROUPS, _SWEEP = f"{_TAG}eqexp", f"{_TAG}eqexp-groups", f"{_TAG}eqexp-sweep-"
_SWEEPS_LISTED = 20
_SWEPT_COLUMNS = 10  # an older server takes 5,000 characters for a view
# The columns, with their widths in pixels. One that no run has is not shown.
_RESULTS = {"lb": 50, "ub": 50, "wall_seconds": 115, "beta0": 65, "lb_star": 70, "lp_bound": 85}
_SETTINGS = {"instance": 100, "model": 70, "solver_used": 105, "bounds": 90, "M": 60}


def first_page(experiment: Experiment) -> str:
    """Return the address of the experiment's table in the view Bounds, relative to the server's."""
    query = "workflowType=machine_learning&viewStateShareKey=eqexp"
    return f"#/experiments/{experiment.experiment_id}/runs?{query}"


def saved_state(experiment: Experiment, view: str) -> str:
    """Return the JSON of the experiment's view with this key, or "" if it has none."""
    state = str(json.loads(experiment.tags.get(_TAG + view, "{}")).get("state", ""))
    if state.startswith("deflate;"):  # as MLflow's page saves it
        return zlib.decompress(base64.b64decode(state.removeprefix("deflate;"))).decode()
    return state


def save_standard_views(client: MlflowClient, experiment: Experiment, *, published: bool) -> None:
    """Save the view Bounds, and one that groups by sweep or, if `published`, by experiment."""
    name, key = "By sweep", {"mode": "tag", "groupByData": "sweep_id"}
    if published:
        name, key = "By experiment", {"mode": "param", "groupByData": "experiment_name"}
    groups = {"aggregateFunction": "average", "groupByKeys": [key]}
    grouped = _state() | {"groupBy": groups, "useGroupedValuesInCharts": False}
    _save(client, experiment, _BOUNDS, "Bounds", experiment.creation_time or 0, _state())
    _save(client, experiment, _GROUPS, name, experiment.creation_time or 0, grouped)


def save_sweep_view(
    client: MlflowClient, experiment: Experiment, sweep_id: str, started: int, swept: Sequence[str]
) -> None:
    """Save a view of a sweep's runs, with the `swept` keys as columns.

    Only the sweeps that `started` last (in milliseconds) keep their views.
    """
    if "'" in sweep_id:  # MLflow's filters cannot quote a quote
        return
    tag = _SWEEP + short_hash(sweep_id)[:12]
    ages = {key: _created(text) for key, text in experiment.tags.items() if key.startswith(_SWEEP)}
    ours = {tag: started} | {key: age for key, age in ages.items() if age is not None}
    outdated = sorted(ours, key=lambda key: ours[key])[:-_SWEEPS_LISTED]
    if tag not in outdated:
        state = _state(swept) | {"searchFilter": f"tags.sweeps LIKE '%{sweep_id}%'"}
        _save(client, experiment, tag, f"Sweep {sweep_id}", ours[tag], state)
    for key in outdated:
        try:
            if ages.get(key) is not None:
                client.delete_experiment_tag(experiment.experiment_id, key)
        except MlflowException as error:
            if error.get_http_status_code() != 404:  # type: ignore[no-untyped-call]
                raise  # 404: someone else was first, or the server is too old for this call


def _save(
    client: MlflowClient, experiment: Experiment, tag: str, name: str, created: int, state: Json
) -> None:
    view = {"name": name, "createdAt": created, "updatedAt": created}
    text = json.dumps(view | {"state": json.dumps(state, separators=(",", ":"))})
    saved = experiment.tags.get(tag)
    if saved is None or (saved != text and _created(saved) is not None):
        client.set_experiment_tag(experiment.experiment_id, tag, text)


def _created(saved: str) -> int | None:
    """Return when a view was saved, or None if the user has changed it since."""
    try:
        view = json.loads(saved)
        return int(view["createdAt"]) if view["createdAt"] == view["updatedAt"] else None
    except (KeyError, TypeError, ValueError):
        return None


def _state(swept: Sequence[str] = ()) -> Json:
    """The results come before the settings, so that they are in sight on a small screen."""
    names = as_texts({key.lstrip("+"): "" for key in swept[:_SWEPT_COLUMNS]})
    settings = {name: min(300, 50 + 7 * len(name)) for name in names} | _SETTINGS
    columns = {"tags.`caveat`": 80}
    columns |= {f"metrics.`{name}`": width for name, width in _RESULTS.items()}
    columns |= {f"params.`{name}`": width for name, width in settings.items()}
    # Created cannot be hidden, so it is cut down to the status icon.
    first = {"attributes.`Run Name`": 220, "runDateAndNestInfo": 42}
    line = {"type": "LINE", "metricSectionId": "progress", "xAxisKey": "time-relative"}
    line |= {"scaleType": "linear", "xAxisScaleType": "linear", "yAxisKey": "metric"}
    return {
        "selectedColumns": list(columns),
        "columnOrder": [*first, *columns, "duration"],
        "columnWidths": first | columns | {"duration": 90},
        "compareRunSections": [
            {"uuid": "progress", "name": "Bounds over time", "display": True, "isReordered": True},
            {"uuid": "figures", "name": "Model metrics", "display": True, "isReordered": False},
        ],
        "compareRunCharts": [
            line | {"uuid": key, "metricKey": key, "lineSmoothness": 0}
            for key in ("lb", "ub", "dual_bound", "incumbent")
        ],
        "globalLineChartConfig": {"xAxisKey": "time-relative", "lineSmoothness": 0},
    }
