"""From a run's record back to the overrides that repeat it."""

import json
import re
import shlex
from collections.abc import Iterator, Sequence
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from eqexp import __version__
from eqexp._util.atomic_write import write_atomically
from eqexp._util.dotted_keys import dotted_items, key_of
from eqexp._util.plugins import Plugin, make_importable
from eqexp._util.processes import available_cores
from eqexp._util.workspace import Workspace
from eqexp.errors import EqexpError, InputError
from eqexp.formats.base.layout import Layout
from eqexp.formats.readers.dimacs import dimacs_text
from eqexp.formats.store import load_graph
from eqexp.graphs import catalog
from eqexp.records.audit.standing import Standings
from eqexp.records.certifications import certified_runs
from eqexp.records.plugin_sources import source_folder, source_name
from eqexp.records.record import Json, RunRecord
from eqexp.records.references.graph_names import find_instance
from eqexp.records.store import Warn
from eqexp.settings.schema import GROUPS
from eqexp.solvers.credentials import HIDDEN
from eqexp.sweeps.config.composer import Composer
from eqexp.sweeps.config.overrides import spelled
from eqexp.sweeps.config.request import Request

OF_THE_GRAPH = ("instance", "suite", "input_format", "input")


def differences(record: RunRecord) -> list[str]:
    """Return the record's settings that are not eqexp's defaults, as they would be typed."""
    return list(_overrides(record.config, Composer(), skip=("suite", "rerun")))


def overrides_to_repeat(
    record: RunRecord, changes: Sequence[str], multirun: bool, workspace: Workspace, warn: Warn
) -> list[str]:
    """Return the overrides with which `eqexp run` repeats a recorded run.

    Args:
        record: The run.
        changes: Overrides that replace the run's own.
        multirun: Whether the command is a sweep, which must not skip the run as done.
        workspace: Where the graph's copy is, in case its file is gone.
        warn: Called with each reason why the new run may differ.

    Raises:
        InputError: If the record is an import, or its graph or a plug-in cannot be found.
    """
    if record.source is not None or not record.config:
        kind = "a certification" if certified_runs(record) else "an import"
        raise InputError(f"run {record.run_id} is {kind}, and has no settings to repeat")
    changed = {key_of(change) for change in changes}
    config = _with_plugins_by_name(record)
    if (threads := record.settings.get("threads")) != available_cores():
        config["threads"] = threads
    skip = {"suite", "rerun", "hydra", *changed}  # Hydra's keys in a forged record would run code
    if "suite" in changed:
        skip.add("instance")
    if not changed & {"instance", "suite"} and not _finds_its_graph(record, workspace):
        config = {key: value for key, value in config.items() if key not in OF_THE_GRAPH}
        config["instance"] = _stored_graph(record, workspace)
    if not Standings(workspace).is_own(record):  # someone else's trust is not this workspace's
        skip |= {"trusted", "model.trusted", "solver.trusted"}
    for notice in _differences_to_expect(record):
        warn(notice)
    kept = list(_overrides(config, Request([], workspace=workspace).composer(), skip))
    for plugin in record.plugins:
        if any(_target_of(plugin) in override for override in kept):
            _check_plugin(plugin, workspace, warn)
    is_sweep = multirun or "hydra.mode" in changed  # only a sweep skips what is done
    if is_sweep and "rerun" not in changed:
        return [*kept, *changes, "rerun=true"]
    return [*kept, *changes]


def _target_of(plugin: Json) -> str:
    return str(plugin.get("kept_as") or plugin.get("target"))


def _with_plugins_by_name(record: RunRecord) -> Json:
    """Return the config, with module.NAME for each plug-in that was passed as an object."""
    targets = {
        plugin["name"]: plugin["kept_as"] for plugin in record.plugins if "kept_as" in plugin
    }

    def named(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(named, value))
        return targets.get(value, value) if isinstance(value, str) else value

    config = dict(record.config)
    for key in config.keys() & {"step2", "techniques", "without", "cuts"}:
        config[key] = named(config[key])
    for group in config.keys() & {"model", "solver"}:
        if target := targets.get(config[group].get("name")):
            config[group] = config[group] | {"_target_": target}
    return config


def _check_plugin(plugin: Json, workspace: Workspace, warn: Warn) -> None:
    """Raise InputError if the plug-in's module is not here, and warn if it has changed."""
    if not (name := source_name(plugin)) or not (folder := source_folder(workspace, name)).exists():
        return
    target = _target_of(plugin)
    if "." not in target:
        raise InputError(
            f"{target} was passed as an object without a name in a module. Its source is in"
            f" {folder}; make a plug-in of that, and name it as module.NAME"
        )
    make_importable([Path.cwd(), workspace.root])
    if not find_spec(top := target.partition(".")[0]):
        raise InputError(
            f"the run needs the module {top}, and eqexp never runs the copy that it keeps. Read"
            f" it, and then copy it here: cp -R {shlex.quote(f'{folder}/.')} ."
        )
    today = Plugin.named(plugin["role"], plugin["name"], target, trusted=False)
    if "kept_as" not in plugin and today.digest != plugin["digest"]:
        warn(f"{target} has changed since the run, whose source is in {folder}")


def _differences_to_expect(record: RunRecord) -> Iterator[str]:
    if not record.code_version.startswith(f"{__version__}+"):
        yield f"the run was made with eqexp {record.code_version}, so its results may differ"
    if record.settings.get("least_conflicts"):
        yield "--least-conflicts belongs to eqexp solve, and is not repeated"
    if record.settings.get("backtracking"):
        yield "eqexp solve settled it by backtracking, and this run uses the portfolio"
    for key, value in dotted_items(record.config):
        if value == HIDDEN:
            yield f"{key} is named like a secret, and was not recorded; give it again"
    if environment := record.settings.get("environment"):
        names = str(environment).rpartition("#")[0]
        yield f"hydra.job.env_set gave it {names}, whose values were not recorded; give them again"
    if "best" in (record.settings.get("bounds"), record.settings.get("start")):
        yield "it starts from what is best now, which may be better than it was then"


def _overrides(config: Json, composer: Composer, skip: Sequence[str] | set[str]) -> Iterator[str]:
    """A config group is chosen by its name if it has such a file, and is filled in otherwise."""
    defaults = dict(dotted_items(composer.resolve(composer.compose([]))))
    choices = []
    for group in (group for group in GROUPS if group not in skip and group in config):
        name = str(config[group].get("name", ""))
        if re.fullmatch(r"\w+", name) and name != defaults.get(f"{group}.name"):
            with suppress(InputError):
                composer.compose([choice := f"{group}={name}"])
                choices.append(choice)
    yield from choices
    defaults = dict(dotted_items(composer.resolve(composer.compose(choices))))
    # An older record lacks the later keys, which then had eqexp's own defaults.
    wanted = dict(dotted_items((plain := Composer()).resolve(plain.compose([])) | config))
    for key in {**wanted, **defaults}:
        if any(key == name or key.startswith(f"{name}.") for name in skip):
            continue
        if key not in wanted:
            if defaults[key] is not None:
                yield f"~{key}"
        elif wanted[key] not in (defaults.get(key), HIDDEN):
            yield f"{'' if key in defaults else '+'}{key}={spelled(wanted[key])}"


def _finds_its_graph(record: RunRecord, workspace: Workspace) -> bool:
    config = record.config
    name = str(config["instance"])
    entry = catalog.by_name(name)
    if entry and not Path(name).exists():
        return entry.fingerprint == record.fingerprint
    try:
        layout = Layout.of(config.get("input_format"), **config.get("input") or {})
        graph = find_instance(workspace, name, None, layout).graph
    except EqexpError:
        return False
    return graph.fingerprint == record.fingerprint


def _stored_graph(record: RunRecord, workspace: Workspace) -> str:
    """A file with the run's own name and labels, where a cluster's nodes can read it too."""
    if not (graph := load_graph(record.fingerprint, workspace.graphs)):
        if entry := catalog.by_fingerprint(record.fingerprint):
            return entry.name
        raise InputError(
            f"{record.config['instance']} is gone or has changed, and the workspace has no copy "
            "of its graph; name the file with instance=FILE"
        )
    name, labels = re.sub(r"[/\0]", "_", record.instance), record.labels
    if labels is None:
        name, content = f"{name}.col", dimacs_text(graph)
    else:
        edges = [[labels[u], labels[v]] for u, v in graph.edges.tolist()]
        name, content = f"{name}.json", json.dumps({"nodes": labels, "edges": edges}).encode()
    write_atomically(path := workspace.outputs / record.run_id / name, [content])
    return str(path)
