"""Saved views of MLflow's runs table, which it keeps as tags of the experiment."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from typing import TYPE_CHECKING

from eqexp.mirror.parameters import legal_key
from eqexp.records.record import Json

if TYPE_CHECKING:
    from eqexp.mirror.connection import Experiment
    from eqexp.mirror.store import Store

_TAG = "mlflow.sharedViewState."
_FIRST, _GROUPS, _SWEEP = "eqexp", "eqexp-groups", "eqexp-sweep-"
_SWEEPS_LISTED = 20
_SWEPT_COLUMNS = 10  # an older server takes 5,000 characters for a view
_GROUPS_OF_CONFIG = ("big_m", "bounds", "method", "model", "solver")
_NAME_WIDTH = 260

_RUN_NAME, _CREATED = "attributes.`Run Name`", "runDateAndNestInfo"
_COLUMNS = {  # with their widths in pixels; one that no run has is not shown
    "tags.`caveat`": 90,
    "params.`instance`": 95,
    "params.`model.name`": 105,
    "params.`M`": 62,
    "params.`big_m_value`": 110,
    "params.`bounds.name`": 115,
    "params.`solver_used`": 105,
    "metrics.`beta0`": 65,
    "metrics.`lb_star`": 70,
    "metrics.`lb`": 55,
    "metrics.`ub`": 55,
    "metrics.`wall_seconds`": 115,
    "attributes.`Dataset`": 200,
    "tags.`sweep_id`": 180,
}
_CHARTED = ("lb", "ub", "dual_bound", "incumbent")


def first_page(store: Store) -> str:
    """The address of the runs table, relative to the server's."""
    query = f"workflowType=machine_learning&viewStateShareKey={_FIRST}"
    return f"#/experiments/{store.experiment_id}/runs?{query}"


def shows_published(experiment: Experiment) -> bool:
    """Told by its views if it can be, since it may have been renamed."""
    view = _parsed(experiment.tags.get(_TAG + _GROUPS, "")).get("name")
    if view in ("By experiment", "By sweep"):
        return bool(view == "By experiment")
    return experiment.name.endswith("-published")


class Views:
    """A view that the user has saved over is theirs, and is left alone."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._saved = {
            tag.removeprefix(_TAG): _parsed(value)
            for tag, value in store.experiment_tags.items()
            if tag.startswith(_TAG + _FIRST)
        }

    def add_standard(self, *, published: bool) -> None:
        created = self._store.created
        self._save(_FIRST, "Bounds", created)
        if published:
            self._save(_GROUPS, "By experiment", created, _by("param", "experiment_name"))
        else:
            self._save(_GROUPS, "By sweep", created, _by("tag", "sweep_id"))

    def add_sweep(
        self, sweep_id: str, started: int, swept: Sequence[str] = (), run_name: str = ""
    ) -> None:
        """With the swept keys as columns, and room for the longest name so far."""
        key = _SWEEP + hashlib.sha256(sweep_id.encode(errors="replace")).hexdigest()[:12]
        if "'" in sweep_id:  # MLflow's filters cannot quote a quote
            return
        known = self._saved.get(key, {})
        if not known and not self._make_room(started):
            return
        widths = _parsed(known.get("state", "")).get("columnWidths", {})
        name_width = max(widths.get(_RUN_NAME, _NAME_WIDTH), _width_of(run_name) + 40)
        only = {"searchFilter": f"tags.sweeps LIKE '%{sweep_id}%'"}
        state = _table(_sweep_columns(swept), name_width) | only
        self._save(key, f"Sweep {sweep_id}", known.get("createdAt", started), state)

    def _make_room(self, started: int) -> bool:
        """Say whether a sweep of that time is among the latest."""
        listed = sorted(
            (view["createdAt"], other)
            for other, view in self._saved.items()
            if other.startswith(_SWEEP) and _is_untouched(view)
        )
        if len(listed) >= _SWEEPS_LISTED:
            oldest_started, oldest = listed[0]
            if started <= oldest_started:
                return False
            self._forget(oldest)
        return True

    def _save(self, key: str, name: str, created: int, more: Json | None = None) -> None:
        state = json.dumps(
            _table(_COLUMNS, _NAME_WIDTH) | _charts() | (more or {}), separators=(",", ":")
        )
        view = {"name": name, "createdAt": created, "updatedAt": created, "state": state}
        known = self._saved.get(key)
        if known is None or (known != view and _is_untouched(known)):
            store = self._store
            store.connection.set_experiment_tag(store.experiment_id, _TAG + key, json.dumps(view))
            self._saved[key] = view

    def _forget(self, key: str) -> None:
        from mlflow import MlflowException

        del self._saved[key]
        try:
            self._store.client.delete_experiment_tag(self._store.experiment_id, _TAG + key)
        except MlflowException as error:
            if error.get_http_status_code() != 404:  # type: ignore[no-untyped-call]
                raise  # 404: someone else was first, or the server is too old for this call


def _sweep_columns(swept: Sequence[str]) -> dict[str, int]:
    """A config group such as `model` is logged as `model.name`."""
    names = [legal_key(key.lstrip("+")) for key in swept[:_SWEPT_COLUMNS]]
    names = [f"{name}.name" if name in _GROUPS_OF_CONFIG else name for name in names]
    first = dict(list(_COLUMNS.items())[:2])
    rest = {column: width for column, width in _COLUMNS.items() if column != "tags.`sweep_id`"}
    return first | {f"params.`{name}`": _width_of(name) for name in names} | rest


def _width_of(text: str) -> int:
    return min(700, 40 + 7 * len(text))


def _table(columns: dict[str, int], name_width: int) -> Json:
    """Created cannot be hidden, so it is cut down to the status icon."""
    return {
        "selectedColumns": list(columns),
        "columnOrder": [_RUN_NAME, _CREATED, *columns, "duration"],
        "columnWidths": {_RUN_NAME: name_width, _CREATED: 42, "duration": 90} | columns,
    }


def _charts() -> Json:
    line = {"type": "LINE", "metricSectionId": "progress", "xAxisKey": "time-relative"}
    line |= {"scaleType": "linear", "xAxisScaleType": "linear", "yAxisKey": "metric"}
    return {
        "compareRunSections": [
            {"uuid": "progress", "name": "Bounds over time", "display": True, "isReordered": True},
            {"uuid": "figures", "name": "Model metrics", "display": True, "isReordered": False},
        ],
        "compareRunCharts": [
            line | {"uuid": key, "metricKey": key, "lineSmoothness": 0} for key in _CHARTED
        ],
        "globalLineChartConfig": {"xAxisKey": "time-relative", "lineSmoothness": 0},
    }


def _by(kind: str, key: str) -> Json:
    keys = [{"mode": kind, "groupByData": key}]
    return {
        "groupBy": {"aggregateFunction": "average", "groupByKeys": keys},
        "useGroupedValuesInCharts": False,
    }


def _parsed(text: str) -> Json:
    try:
        return dict(json.loads(text))
    except (ValueError, TypeError):
        return {}


def _is_untouched(view: Json) -> bool:
    return "createdAt" in view and view["createdAt"] == view.get("updatedAt")
