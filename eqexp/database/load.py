"""Loading the records into the database. Only those that have changed are read again."""

import hashlib
import json
import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import compress
from pathlib import Path
from typing import Any

import duckdb
from duckdb import DuckDBPyConnection

from eqexp import __version__
from eqexp._util.workspace import Workspace, bundled
from eqexp.facts import fact_from_json, lower_bound
from eqexp.graphs.catalog import read_table
from eqexp.records.audit.standing import RunStanding, Standings
from eqexp.records.migrations import has_failed
from eqexp.records.record import (
    FORMAT_VERSION,
    DamagedRecordError,
    Json,
    NewerRecordError,
    RunRecord,
    read_record,
)
from eqexp.records.references.bounds import standing_references, warn_of_unread_tables
from eqexp.records.references.suites import suite_rows
from eqexp.records.retractions import retractions
from eqexp.records.store import is_record_name, published_folder, run_id_of
from eqexp.records.trajectory import Trajectory
from eqexp.settings.schema import METHOD_SETTINGS, Settings, given_params

Row = tuple[str, str | None, bool]  # setting, value, has_effect


class ParameterSets:
    """The distinct sets of parameters. A run has hundreds, and most runs have the same."""

    def __init__(self, stored: Iterable[str]) -> None:
        self._seen = set(stored)
        self._new: list[Json] = []

    def add(self, record: RunRecord) -> str:
        """Note the record's set of parameters, and return its digest."""
        settings, effective = record.settings, record.summary.get("params") or {}
        tables = ("params", "model_params", "cut_params", "own_names")
        named = {name: settings.get(name) or {} for name in tables}
        digest = hashlib.sha256(json.dumps([named, effective]).encode()).hexdigest()[:32]
        if digest not in self._seen:
            self._seen.add(digest)
            rows = json.dumps(_rows(named, effective), separators=(",", ":"))
            self._new.append({"parameter_set": digest, "parameters": rows})
        return digest

    def take_new(self) -> list[Json]:
        """Return the rows of `internal.parameter_sets` that were added since the last call."""
        new, self._new = self._new, []
        return new


def _rows(named: Json, effective: Json) -> list[Row]:
    """Return the parameters that the run used, and those that were set without effect."""
    try:
        values = given_params(Settings(**named)) | effective
    except (TypeError, AttributeError):  # in a record from elsewhere
        return []
    return [(key, as_text(value), key in effective) for key, value in values.items()]


def _without_effect(stored: Json) -> list[str]:
    """Return the settings that cannot affect the run, whichever model it has."""
    settings = Settings(**{x.field: stored[x.field] for x in METHOD_SETTINGS if x.field in stored})
    return [
        setting.name
        for setting in METHOD_SETTINGS
        if any(not case.loads_model and case.applies(settings) for case in setting.no_effect)
    ]


def as_text(value: object) -> str | None:
    """Return a parameter's value as the view `run_settings` shows it.

    >>> as_text(2.0), as_text(True), as_text(None)
    ('2', 'true', None)
    """
    if value is None or isinstance(value, str):
        return value
    return json.dumps(value).removesuffix(".0")


REFERENCE_TABLES = {
    "internal.catalog": "catalog",
    "internal.published_bounds": "literature",
    "internal.sources": "sources",
    "paper_table1": "paper_table1",
    "paper_table2": "paper_table2",
}
NO_BOUNDS = dict.fromkeys(
    (
        "lb_star",
        "beta0",
        "beta0_how",
        "root_bound",
        "final_gap",
        "progress",
        "lp_bound",
        "lp_before_cuts",
    )
)


class Inputs:
    """What the database is built from. The records are only listed, until `row` reads them.

    With `write`, the cache of the suites' graphs is updated.
    """

    def __init__(self, workspace: Workspace, *, write: bool = False) -> None:
        self.root = workspace.root
        self.folders = {"workspace": workspace.records, "published": published_folder()}
        scripts = bundled("analysis") / "views"
        self.views = [path.read_text("utf-8") for path in sorted(scripts.glob("[0-9]*.sql"))]
        self.derivation = (scripts / "derive.sql").read_text("utf-8")
        self.references = {table: read_table(name) for table, name in REFERENCE_TABLES.items()}
        self.warnings: list[str] = []  # of what the user has provided, and is left out
        warn_of_unread_tables(workspace, self.warnings.append)
        entered = standing_references(workspace, self.warnings.append)
        self.small_tables = {  # each update fills them anew
            "retractions": retractions(workspace),
            "internal.entered_bounds": [row for reference in entered for row in reference.rows()],
            "internal.suites": suite_rows(workspace, self.warnings.append, write=write),
        }
        self.standings = Standings(workspace, self.folders["published"])
        trust = self.standings.trust
        # A new key judges the verdicts and the workspace's runs anew. Shipped runs have no seal.
        self.verdict_stamps = {k: f"{stamp} {trust.name}" for k, stamp in trust.stamps().items()}
        self.stamps = {
            f"workspace/{name}": f"{stamp} {trust.name}"
            for name, stamp in _stamps(workspace.records).items()
        }
        for name, stamp in _stamps(self.folders["published"]).items():
            self.stamps[f"published/{name}"] = stamp
            if (twin := f"workspace/{run_id_of(Path(name))}.json") in self.stamps:
                self.stamps[twin] += f" {stamp}"  # its standing depends on the shipped run

    def definition(self) -> str:
        """Return a digest of the views and references. If it changes, all is built afresh."""
        return _digest(__version__, FORMAT_VERSION, self.views, self.derivation, self.references)

    def contents(self) -> str:
        """Return a digest that changes whenever a record, a verdict or a small table does."""
        return _digest(self.stamps, self.small_tables, self.verdict_stamps)

    def row(self, file: str, parameter_sets: ParameterSets) -> Json:
        """Read one of the files in `stamps`, and return its row of `internal.files`."""
        origin, _, name = file.partition("/")
        try:
            record = read_record(self.folders[origin] / name)
            standing = self.standings.of(record, shipped=origin == "published")
            if standing.run == "failed" and (clash := self.standings.clash(record)):
                raise DamagedRecordError(f"{name} is damaged: {clash}")
            row = _flatten(record, name, standing, self.standings.verified(record, standing))
            row["parameter_set"] = parameter_sets.add(record)
        except (DamagedRecordError, NewerRecordError) as error:
            row = {"problem": str(error).removeprefix(f"{self.root}{os.sep}")}
            if isinstance(error.__cause__, OSError):  # it may pass: look again next time
                self.stamps[file] = "unread"
        return row | {"file": file, "stamp": self.stamps[file], "origin": origin}


def _stamps(folder: Path) -> dict[str, str]:
    stamps = {}
    with suppress(FileNotFoundError, NotADirectoryError), os.scandir(folder) as entries:
        for entry in entries:
            if is_record_name(entry.name):
                try:
                    status = entry.stat()
                except FileNotFoundError:
                    continue
                stamps[entry.name] = f"{status.st_mtime_ns} {status.st_ino} {status.st_size}"
    return stamps


def _flatten(record: RunRecord, name: str, standing: RunStanding, verified: list[bool]) -> Json:
    if any(fact["p_to"] > record.n for fact in record.facts):
        raise DamagedRecordError(f"{name} is damaged: a fact has more colors than vertices")
    solved = [step for step in record.steps if isinstance(step, dict) and step.get("solver")]

    def used(key: str) -> str | None:
        return "+".join(dict.fromkeys(str(step[key]) for step in solved if step.get(key))) or None

    row: Json = vars(record) | {
        "experiment": record.config.get("experiment_name"),
        "solver": used("solver"),
        "solver_version": used("solver_version"),
        "solver_params": solved[-1].get("solver_params") if solved else None,
        "all_settings": record.settings,
        "without_effect": _without_effect(record.settings),
        "summary": {key: value for key, value in record.summary.items() if key != "params"},
        "failed": _has_failed(record),
        "standing": standing.run,
        "doubt": standing.doubt,
        "facts": [
            fact | {"colors": None, "certificate": None, "standing": of_fact, "verified": passed}
            for fact, of_fact, passed in zip(record.facts, standing.facts, verified, strict=True)
        ],
        "verified_lb": lower_bound(map(fact_from_json, compress(record.facts, verified))),
        "labels": None,
        "progress": None,
    }
    if standing.run == "failed":
        row |= {"lb": None, "ub": None, "summary": row["summary"] | NO_BOUNDS}
        row["steps"] = [step | NO_BOUNDS for step in record.steps if isinstance(step, dict)]
    else:
        trajectory = Trajectory(record)
        row |= {"speed": trajectory.figures(), "trajectory": trajectory.points}
        row |= {"lb_star_changes": trajectory.lb_star, "decided_changes": trajectory.decided}
        row["dual_bound_changes"] = trajectory.dual_bounds
    return row


def _has_failed(record: RunRecord) -> bool:
    try:
        return has_failed(record) or record.error == "its process died"
    except (AttributeError, TypeError):  # the steps of a record from elsewhere may hold anything
        return False


def _digest(*values: object) -> str:
    return hashlib.sha256(ascii(values).encode()).hexdigest()


BATCH = 250  # records at once; DuckDB needs a hundred times their size to parse them


def create(connection: DuckDBPyConnection, inputs: Inputs) -> None:
    """Create the tables and views in an empty database, and fill in the references."""
    for script in inputs.views:
        connection.execute(script)
    for table, rows in inputs.references.items():
        _insert(connection, table, [{k: v or None for k, v in row.items()} for row in rows])
    connection.execute("INSERT INTO internal.state VALUES (?, NULL)", [inputs.definition()])


def update(connection: DuckDBPyConnection, inputs: Inputs) -> None:
    """Load the records that have changed, and derive the leaderboard again."""
    connection.begin()
    _forget_rejudged(connection, inputs)
    loaded = dict(connection.execute("SELECT file, stamp FROM internal.files").fetchall())
    stale = [file for file, stamp in loaded.items() if inputs.stamps.get(file) != stamp]
    fresh = [file for file, stamp in inputs.stamps.items() if loaded.get(file) != stamp]
    if stale:
        sql = "DELETE FROM internal.files WHERE file IN (SELECT unnest(?::JSON::TEXT[]))"
        connection.execute(sql, [_json(stale)])
    stored = connection.execute("SELECT parameter_set FROM internal.parameter_sets").fetchall()
    sets = ParameterSets(digest for (digest,) in stored)
    for start in range(0, len(fresh), BATCH):
        rows = [inputs.row(file, sets) for file in fresh[start : start + BATCH]]
        _insert(connection, "internal.files", rows)
        _insert(connection, "internal.parameter_sets", sets.take_new())
    for table, rows in inputs.small_tables.items():
        connection.execute(f"DELETE FROM {table}")
        _insert(connection, table, rows)
    connection.execute(inputs.derivation)
    connection.execute("UPDATE internal.state SET contents = ?", [inputs.contents()])
    connection.commit()


def state(connection: DuckDBPyConnection) -> tuple[str | None, str | None]:
    """Return the digests of the definition and the contents that the database was built from."""
    try:
        rows = connection.execute("SELECT definition, contents FROM internal.state").fetchall()
    except duckdb.Error:
        return None, None
    return (rows[0][0], rows[0][1]) if rows else (None, None)


def _forget_rejudged(connection: DuckDBPyConnection, inputs: Inputs) -> None:
    """Drop the records of each graph that has new verdicts, so that they are read again."""
    loaded = connection.execute("SELECT fingerprint, stamp FROM internal.verdict_files").fetchall()
    if changed := {graph for graph, _ in set(loaded) ^ set(inputs.verdict_stamps.items())}:
        sql = "DELETE FROM internal.files WHERE fingerprint IN (SELECT unnest(?::JSON::TEXT[]))"
        connection.execute(sql, [_json(list(changed))])
        connection.execute("DELETE FROM internal.verdict_files")
        rows = [{"fingerprint": k, "stamp": v} for k, v in inputs.verdict_stamps.items()]
        _insert(connection, "internal.verdict_files", rows)


def _insert(connection: DuckDBPyConnection, table: str, rows: Sequence[Json]) -> None:
    """Keys that the table lacks are dropped, and a value of the wrong type becomes NULL."""
    if rows:
        shape = {name: kind for name, kind, *_ in connection.sql(f"DESCRIBE {table}").fetchall()}
        connection.execute(
            f"INSERT INTO {table} SELECT unnest(from_json(?, ?), max_depth := 2)",
            [_json(rows), json.dumps([shape])],
        )


def _json(value: Any) -> str:
    # A file name in a legacy encoding holds characters that UTF-8 cannot.
    return json.dumps(value, ensure_ascii=False).encode(errors="replace").decode()
