"""Bringing a workspace's MLflow store up to date in this process, and reading it."""

from functools import partial

from eqexp.cli.session import find_doubts
from eqexp.mirror.store import chosen_experiment, connect, open_experiment, store_lock
from eqexp.mirror.sync import Mirror
from tests.processes import records


def open_store(workspace, warn=print, *, published=False):
    connection = connect(workspace, warn)
    with store_lock(workspace):
        return open_experiment(connection, workspace, chosen_experiment(), published=published)


def catch_up(workspace):
    """The warnings."""
    warnings = []
    mirror = Mirror(workspace, warnings.append, partial(find_doubts, workspace))
    for run_id in mirror.backlog():
        mirror.copy(run_id)
    return warnings


def finished(workspace):
    return next(run for run in records(workspace) if run.status == "finished")


def search(workspace, query="", **which):
    store = open_store(workspace, **which)
    return store.client.search_runs([store.experiment_id], query)


def parents(workspace, **which):
    return [run for run in search(workspace, **which) if "mlflow.parentRunId" not in run.data.tags]


def shown(workspace, run_id):
    (run,) = search(workspace, f"tags.eqexp_run_id = '{run_id}'")
    return run


def client_of(workspace):
    return open_store(workspace).client
